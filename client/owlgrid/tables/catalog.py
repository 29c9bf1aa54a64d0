"""Tables of cables and of transformers."""

import math
import re

from owlgrid.files.text import FilePath, quote, warn
from owlgrid.tables._datasheets import between_phases, operating_kv
from owlgrid.tables.columns import Column, money_units, squash
from owlgrid.tables.header import Schema
from owlgrid.tables.positions import FOOT_M, POWER_NAMES, POWER_UNITS
from owlgrid.tables.table import Dialect, Table
from owlgrid.v1.problem_pb2 import (
    VOLTAGE_CLASS_HIGH_AC,
    VOLTAGE_CLASS_HIGH_DC,
    VOLTAGE_CLASS_MEDIUM,
    VOLTAGE_CLASS_UNSPECIFIED,
    CableType,
    TransformerType,
    VoltageClass,
)

MAX_KV = 2200.0
# The highest voltage for equipment in a 66 kV system.
MAX_MEDIUM_KV = 72.5
MAX_UF_PER_KM = 10.0
_CLASSES = {
    **dict.fromkeys(("medium", "mv", "mvac", "array", "interarray"), VOLTAGE_CLASS_MEDIUM),
    **dict.fromkeys(("highac", "hv", "hvac", "high", "export"), VOLTAGE_CLASS_HIGH_AC),
    **dict.fromkeys(("highdc", "hvdc", "dc"), VOLTAGE_CLASS_HIGH_DC),
}

_COST_NAMES = ("cost", "price", "unitcost", "unitprice", "installedcost", "cablecost")
_FAILURE_NAMES = ("failures", "failurerate", "faultrate")
_MW = Column(
    "mw",
    "rating (MW)",
    (*POWER_NAMES, ""),
    POWER_UNITS,
    positive=True,
    role="rated_mw",
    role_unit="mw",
)
_MVA = Column(
    "mva",
    "rating (MVA)",
    (*POWER_NAMES, ""),
    {"mva": 1, "kva": 1e-3},
    positive=True,
    role="rated_mva",
    role_unit="mva",
    _stands_in="rated_mw",
)
_REPAIR = Column(
    "repair",
    "repair time (h)",
    ("repair", "repairtime", "mttr", "timetorepair"),
    {"h": 1, "hr": 1, "hrs": 1, "hours": 1, "d": 24, "days": 24, "weeks": 168},
    role="repair_hours",
    role_unit="h",
)
_REPAIR_COST = Column(
    "repair_cost",
    "repair cost",
    ("repaircost", "costrepair", "repairprice", "costofrepair"),
    money_units({"": 1}),
    role="repair_cost",
)
_MILE_M = 5280 * FOOT_M
_PER_LENGTH = money_units(
    {"m": 1, "km": 1e3, "kft": 1e3 * FOOT_M}
    | dict.fromkeys(("ft", "foot"), FOOT_M)
    | dict.fromkeys(("mi", "mile"), _MILE_M)
)
_VOLTS = {"": 1, "kv": 1, "v": 1e-3}
_MICROFARADS = {"ufkm": 1, "μfkm": 1, "nfkm": 1e-3, "nfm": 1, "pfm": 1e-3}
_OHMS = {"ohmkm": 1, "ohmm": 1e3, "mohmm": 1, "mohmkm": 1e-3}
_OHMS |= dict.fromkeys(("ohmkft", "ohm1000ft"), 1 / FOOT_M)
_OHMS |= dict.fromkeys(("ohmmi", "ohmmile"), 1e3 / _MILE_M)
# Datasheets add these words to the name of a figure of one conductor.
_OF_CONDUCTOR = r"\b(max(imum)?|nominal|conductor|(per )?(phase|core)|of( the)?|(at )?[56]0 ?Hz)\b"
_MILLIHENRIES = {"mhkm": 1, "uhm": 1, "μhm": 1, "uhkm": 1e-3, "μhkm": 1e-3}
_SHORT_CIRCUIT_NAMES = (
    "shortcircuit",
    "shortcircuitcurrent",
    "shortcircuitrating",
    "shortcircuitwithstand",
    "faultcurrent",
    "faultrating",
    "isc",
)
_AMPERES = {"a": 1.0, "amp": 1.0, "amps": 1.0, "ampere": 1.0, "amperes": 1.0, "ka": 1e3}
_CURRENT_NAMES = ("current", "ampacity", "ratedcurrent", "currentrating", "currentcapacity")
_VOLTAGE_NAMES = ("voltage", "ratedvoltage", "nominalvoltage")
_CABLES = Schema(
    "cables",
    "cable",
    (
        Column(
            "id",
            "id",
            ("id", "cableid", "name", "cablename", "cable", "cabletype", "type"),
            role="id",
        ),
        Column("class", "class", ("voltageclass", "class", "use", "role"), role="voltage_class"),
        Column("technology", "AC/DC", ("acdc", "technology", "currenttype")),
        _MW,
        _MVA,
        Column(
            "amperes",
            "current (A)",
            _CURRENT_NAMES,
            _AMPERES | {"": 1},
            positive=True,
            role="rated_a",
            _stands_in="rated_mw",
        ),
        Column("amperes", "rating (A)", (*POWER_NAMES, "i", ""), _AMPERES, positive=True),
        Column(
            "kv",
            "voltage (kV)",
            (*_VOLTAGE_NAMES, *(f"{name}u" for name in _VOLTAGE_NAMES), "u", ""),
            _VOLTS,
            most=MAX_KV,
            role="voltage_kv",
            positive=True,
            _rewrite=between_phases,
        ),
        Column(
            "cost",
            "cost (per m)",
            _COST_NAMES,
            _PER_LENGTH,
            assumed="the price of a metre",
            role="cost_per_m",
            role_unit="m",
        ),
        Column(
            "cost",
            "cost (per m)",
            ("",),
            {unit: factor for unit, factor in _PER_LENGTH.items() if "¤" in unit},
        ),
        Column(
            "connection",
            "connection cost",
            ("connectioncost", "terminationcost"),
            money_units({"": 1}),
            role="connection_cost",
        ),
        Column(
            "failures",
            "failures (per km year)",
            _FAILURE_NAMES,
            {"kmyr": 1, "yrkm": 1, "kma": 1, "100kmyr": 0.01, "yr100km": 0.01},
            assumed="failures per km and year",
            role="failures_per_km_year",
            role_unit="kmyr",
        ),
        _REPAIR,
        _REPAIR_COST,
        Column(
            "terminations",
            "termination failures (per year)",
            ("terminationfailures", "terminationfailurerate", "terminationfaultrate"),
            {"": 1, "yr": 1, "a": 1, "100yr": 0.01},
            role="termination_failures_per_year",
        ),
        Column(
            "capacitance",
            "capacitance (uF/km)",
            ("capacitance", ""),
            _MICROFARADS,
            assumed="microfarads per km, unless it is above 10",
            most=MAX_UF_PER_KM,
            role="capacitance_uf_per_km",
            role_unit="ufkm",
            too_large={"nF/km": 1e-3},
            _qualifiers=_OF_CONDUCTOR,
        ),
        # A bare "C" could be anything.
        Column("capacitance", "C (uF/km)", ("",), {f"c{u}": f for u, f in _MICROFARADS.items()}),
        Column(
            "resistance",
            "resistance (ohm/km)",
            ("resistance", "acresistance", "resistanceac", "rac", "r", ""),
            _OHMS,
            assumed="ohms per km",
            role="resistance_ohm_per_km",
            role_unit="ohmkm",
            _qualifiers=_OF_CONDUCTOR,
        ),
        Column(
            "dc_resistance",
            "DC resistance (ohm/km)",
            ("dcresistance", "resistancedc", "rdc"),
            _OHMS,
            assumed="ohms per km",
            _qualifiers=_OF_CONDUCTOR,
        ),
        Column(
            "reactance",
            "reactance (ohm/km)",
            ("reactance", "inductivereactance"),
            _OHMS,
            assumed="ohms per km",
            role="reactance_ohm_per_km",
            _qualifiers=_OF_CONDUCTOR,
            role_unit="ohmkm",
        ),
        Column("reactance", "X (ohm/km)", ("",), {f"x{u}": f for u, f in _OHMS.items()}),
        Column(
            "inductance",
            "inductance (mH/km)",
            ("inductance", ""),
            _MILLIHENRIES,
            assumed="millihenries per km",
            role="inductance_mh_per_km",
            _qualifiers=_OF_CONDUCTOR,
            role_unit="mhkm",
        ),
        Column("inductance", "L (mH/km)", ("",), {f"l{u}": f for u, f in _MILLIHENRIES.items()}),
        Column(
            "short_circuit",
            "short circuit (kA)",
            _SHORT_CIRCUIT_NAMES,
            {"ka": 1, "ka1s": 1, "1ska": 1, "a": 1e-3},
            assumed="kA",
            most=1e3,
            role="short_circuit_ka",
            role_unit="ka",
        ),
        Column(
            "length",
            "max length (km)",
            ("maxlength", "maximumlength"),
            {"m": 1, "km": 1e3},
            role="max_length_m",
            role_unit="m",
        ),
    ),
    ({"mw", "cost"}, {"amperes", "cost"}, {"mva", "cost"}),
)
_TRANSFORMERS = Schema(
    "transformers",
    "transformer|converter",
    (
        Column("id", "id", ("id", "name", "transformer", "type"), role="id"),
        Column("class", "output", ("output", "class"), role="output"),
        _MW,
        _MVA,
        Column("cost", "cost", _COST_NAMES, money_units({"": 1}), role="cost"),
        Column(
            "failures",
            "failures (per year)",
            _FAILURE_NAMES,
            {"": 1, "yr": 1, "a": 1},
            role="failures_per_year",
        ),
        _REPAIR,
        _REPAIR_COST,
        Column(
            "input",
            "input voltage (kV)",
            ("inputvoltage", "input", "arrayvoltage", "lowvoltage", "lvvoltage", "lvside", "lv"),
            _VOLTS,
            most=MAX_KV,
            role="input_kv",
        ),
        Column(
            "impedance",
            "impedance (%)",
            ("impedance", "shortcircuitimpedance", "shortcircuitvoltage", "uk", "vk"),
            {"%": 0.01, "fraction": 1, "pu": 1},
            assumed="per unit, unless it is above 1",
            most=1,
            role="impedance_pu",
            role_unit="pu",
            too_large={"%": 0.01},
        ),
        Column(
            "loss",
            "loss (%)",
            ("loss", "losses"),
            {"%": 0.01, "fraction": 1, "pu": 1},
            most=1,
            role="loss_fraction",
            role_unit="pu",
        ),
    ),
    ({"mw", "cost"}, {"mva", "cost"}),
)
ROLES = {c.role for schema in (_CABLES, _TRANSFORMERS) for c in schema.columns if c.role}
# Above this, a price without a unit is more likely that of a kilometre.
_MAX_BARE_COST = 20_000
# No submarine cable carries more, so a larger rating is in another unit or for several cables.
_MAX_AMPERES = 3500


def ampere_rating_mw(amperes: float, kv: float, power_factor: float, *, dc: bool = False) -> float:
    """The MW of a three-phase cable, or of a DC one with `kv` from pole to pole."""
    return round(amperes * kv * (1 if dc else math.sqrt(3) * power_factor) / 1000, 6)


def read_cables(
    path: FilePath, voltage_kv: float | None, power_factor: float, dialect: Dialect
) -> list[CableType]:
    """Cable types. `voltage_kv` serves the rows that give no voltage."""
    table = Table(path, _CABLES, dialect)
    _keep_chosen_rating(table)
    cables = {row: _cable(table, row, name, voltage_kv) for row, name in table.ids("C").items()}
    lowest_kv = min((cable.voltage_kv for cable in cables.values() if cable.voltage_kv), default=0)
    if not lowest_kv:
        # A plain "resistance" is asked for in earnest, and so is refused instead.
        plain = "resistance" in table and not re.search(r"\d", table.heading("resistance"))
        for key in "capacitance", "dc_resistance", *["resistance"] * (not plain):
            table._leave_out_column(key, "for want of a 'voltage (kV)' or --voltage-kv")
    for row, cable in cables.items():
        if not cable.voltage_class:
            cable.voltage_class = _inferred_class(table, row, cable, lowest_kv)
        if cable.voltage_class != VOLTAGE_CLASS_HIGH_DC:
            array = cable.voltage_class == VOLTAGE_CLASS_MEDIUM
            cable.voltage_kv = operating_kv(table, cable.voltage_kv, voltage_kv, array=array)
            _read_ac_figures(table, row, cable)
        cable.resistance_ohm_per_km = _resistance(table, row, cable)
        cable.rated_mw = _cable_rating(table, row, cable, power_factor)
        cable.rated_a = _rated_a(table, row, cable)
    table.finish()
    return list(cables.values())


def read_transformers(
    path: FilePath, power_factor: float, dialect: Dialect
) -> list[TransformerType]:
    """Transformer and converter types."""
    table = Table(path, _TRANSFORMERS, dialect)
    _keep_chosen_rating(table)
    transformers = [
        TransformerType(
            id=name,
            output=_stated_class(table, row),
            rated_mw=_power_rating(table, row, power_factor),
            rated_mva=_second_rating(table, row, "mva"),
            cost=table.number(row, "cost"),
            failures_per_year=(failures := table.optional(row, "failures")),
            repair_hours=_repair_hours(table, row, failures),
            loss_fraction=table.optional(row, "loss"),
            repair_cost=table.optional(row, "repair_cost"),
            input_kv=table.optional(row, "input", usual=True),
            impedance_pu=table.optional(row, "impedance", usual=True),
        )
        for row, name in table.ids("TR").items()
    ]
    table.finish()
    return transformers


def doubt_bare_cost(table: Table, row: int, cost_per_m: float) -> None:
    """Refuse a large "cost" whose heading names no length."""
    if cost_per_m > _MAX_BARE_COST and table.unit("cost") in ("", "¤"):
        table.reject(row, "cost", "may be per km; write the heading like 'cost (per km)'")


def _cable(table: Table, row: int, name: str, voltage_kv: float | None) -> CableType:
    cable = CableType(
        id=name,
        voltage_class=_stated_class(table, row),
        cost_per_m=table.number(row, "cost"),
        connection_cost=table.optional(row, "connection"),
        failures_per_km_year=(failures := table.optional(row, "failures")),
        termination_failures_per_year=(at_ends := table.optional(row, "terminations")),
        repair_hours=_repair_hours(table, row, failures + at_ends),
        repair_cost=table.optional(row, "repair_cost"),
        voltage_kv=table.optional(row, "kv", usual=True) or voltage_kv or 0,
        max_length_m=table.optional(row, "length", usual=True),
    )
    doubt_bare_cost(table, row, cable.cost_per_m)
    return cable


def _keep_chosen_rating(table: Table) -> None:
    """A rating that the user has named displaces the table's others."""
    ratings = "mw", "mva", "amperes"
    if not table.is_chosen("mw") and any(map(table.is_chosen, ratings)):
        table.drop(*(key for key in ratings if not table.is_chosen(key)))


def _resistance(table: Table, row: int, cable: CableType) -> float:
    """The DC resistance of a DC cable and the AC resistance of any other, or else the other one."""
    dc = cable.voltage_class == VOLTAGE_CLASS_HIGH_DC
    is_wanted = table.is_blank(row, "resistance") or (dc and not table.is_chosen("resistance"))
    if not is_wanted or table.is_blank(row, "dc_resistance"):
        return table.optional(row, "resistance")
    if not dc:
        warn(
            f"{table.source}: took {quote(table.heading('dc_resistance'))} for AC cables. Their "
            "AC resistance when warm is higher, so losses are understated."
        )
    return table.number(row, "dc_resistance")


def _second_rating(table: Table, row: int, key: str) -> float:
    """A rating in amperes or MVA. Beside one in MW it may be missing, 0 or a word like "TBC"."""
    if key not in table or not re.search("[1-9]", "".join(table.synonyms(row, key))):
        return 0.0
    return table.optional(row, key, usual=True)


def _rated_a(table: Table, row: int, cable: CableType) -> float:
    """The current that the table states in amperes or MVA, or else 0."""
    dc = cable.voltage_class == VOLTAGE_CLASS_HIGH_DC
    mva_per_a = cable.voltage_kv * (1 if dc else math.sqrt(3)) / 1000
    amperes = _second_rating(table, row, "amperes")
    if not mva_per_a:
        return amperes
    amperes = amperes or round(_second_rating(table, row, "mva") / mva_per_a, 6)
    # A datasheet rounds its MW.
    if (needed_a := cable.rated_mw / mva_per_a) > 1.02 * (amperes or _MAX_AMPERES):
        limit = f"its {amperes:,.0f} A" if amperes else "any cable carries"
        warn(
            f"{table.where(row)}: {cable.rated_mw:g} MW at {cable.voltage_kv:g} kV takes "
            f"{needed_a:,.0f} A, which is more than {limit}; check the units."
        )
    return amperes


def _cable_rating(table: Table, row: int, cable: CableType, power_factor: float) -> float:
    dc = cable.voltage_class == VOLTAGE_CLASS_HIGH_DC
    by_current = "amperes" in table and table.is_blank(row, "mw") and table.is_blank(row, "mva")
    if (by_current or cable.resistance_ohm_per_km) and not cable.voltage_kv:
        reason = "a rating in amperes" if by_current else "a resistance"
        if table.is_blank(row, "kv"):
            table.reject(row, "kv", f"{reason} needs a 'voltage (kV)', or --voltage-kv")
    if not by_current:
        return _power_rating(table, row, 1 if dc else power_factor)
    if dc:
        warn(f"{table.source}, row {row}: took {cable.voltage_kv:g} kV as from pole to pole.")
    return ampere_rating_mw(table.number(row, "amperes"), cable.voltage_kv, power_factor, dc=dc)


def _read_ac_figures(table: Table, row: int, cable: CableType) -> None:
    """These mean nothing for a DC cable, so its cells are not read."""
    cable.reactance_ohm_per_km = table.optional(row, "reactance", usual=True)
    cable.inductance_mh_per_km = table.optional(row, "inductance", usual=True)
    cable.short_circuit_ka = table.optional(row, "short_circuit", usual=True)
    usual = cable.voltage_class != VOLTAGE_CLASS_HIGH_AC
    capacitance = table.optional(row, "capacitance", usual=usual)
    if capacitance and not cable.voltage_kv:
        warn(f"{table.where(row)}: took a capacitance of 0, for want of a 'voltage (kV)'.")
    else:
        cable.capacitance_uf_per_km = capacitance


def _power_rating(table: Table, row: int, power_factor: float) -> float:
    if "mva" in table and table.is_blank(row, "mw"):
        return round(table.number(row, "mva") * power_factor, 6)
    return table.number(row, "mw")


def _repair_hours(table: Table, row: int, failures: float) -> float:
    if failures and table.is_blank(row, "repair"):
        table.reject(row, "repair", "a failure rate needs a 'repair time (h)'")
    return table.optional(row, "repair", usual=True)


def _stated_class(table: Table, row: int) -> VoltageClass.ValueType:
    if table.is_blank(row, "class"):
        return VOLTAGE_CLASS_UNSPECIFIED
    text = table.text(row, "class")
    if (found := _CLASSES.get(squash(text).removeprefix("voltageclass"))) is None:
        table.reject(row, "class", f"{quote(text)} must be medium, high AC or high DC")
    return found or VOLTAGE_CLASS_UNSPECIFIED


def _inferred_class(
    table: Table, row: int, cable: CableType, lowest_kv: float
) -> VoltageClass.ValueType:
    """Medium up to 66 kV, or at the table's lowest voltage, since some arrays run at 132 kV."""
    # A column such as ORBIT's "cable_type" may hold the technology. Its "HVAC" includes 66 kV.
    for text in (*table.synonyms(row, "id"), table.shown(row, "technology")):
        if text != cable.id and re.match(r"(hv)?dc(?![a-z])", text, re.IGNORECASE):
            return VOLTAGE_CLASS_HIGH_DC
    high = cable.voltage_kv > max(MAX_MEDIUM_KV, lowest_kv)
    if re.search("(?<![a-z])(hv)?dc(?![a-z])" if high else r"^(hv|dc)|export", cable.id, re.I):
        cause = f"{quote(cable.id)} may be an export cable"
        table.reject(row, "id", f"{cause}; give its 'class' as medium, high AC or high DC")
    elif high:
        warn(f"{table.source}: took {quote(cable.id)} as an AC export cable, by its voltage.")
    elif cable.voltage_kv > MAX_MEDIUM_KV:
        warn(
            f"{table.source}: took {quote(cable.id)} of {cable.voltage_kv:g} kV as an array cable, "
            "since none has a lower voltage. If it is for export, give its 'class'."
        )
    return VOLTAGE_CLASS_HIGH_AC if high else VOLTAGE_CLASS_MEDIUM
