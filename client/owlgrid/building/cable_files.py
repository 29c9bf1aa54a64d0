"""Cable types from several files: tables, and the YAML files of ORBIT's library."""

from collections.abc import Sequence
from pathlib import Path

from owlgrid._importing.inventory import Inventory
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.files.documents import YAML_SUFFIXES, Fields, read_document
from owlgrid.files.messages import describe, number
from owlgrid.files.text import FilePath, quote, refusal, warn
from owlgrid.tables import catalog
from owlgrid.tables.table import Dialect
from owlgrid.v1.problem_pb2 import (
    VOLTAGE_CLASS_HIGH_AC,
    VOLTAGE_CLASS_HIGH_DC,
    VOLTAGE_CLASS_MEDIUM,
    CableType,
)

_MAX_ARRAY_KV = 132
# Each of ORBIT's keys, and whether a file must give it a value above 0.
_FIGURES = {
    "current_capacity": True,
    "rated_voltage": True,
    "cost_per_km": True,
    "ac_resistance": False,
    "capacitance": False,
    "inductance": False,
}


def read_cable_files(
    paths: Sequence[FilePath], voltage_kv: float | None, power_factor: float, dialect: Dialect
) -> list[CableType]:
    """A folder stands for the YAML files in it."""
    cables: list[CableType] = []
    source: dict[str, FilePath] = {}
    faults: list[Fault] = []
    for path in (file for given in paths for file in _files(given)):
        try:
            if Path(path).suffix.lower() in YAML_SUFFIXES:
                found = [_orbit_cable(path, power_factor, dialect.encoding)]
            else:
                found = catalog.read_cables(path, voltage_kv, power_factor, dialect)
        except InvalidInputError as error:
            faults += error.faults
            continue
        for cable in found:
            if cable.id in source:
                cause = f"the id {quote(cable.id)} is also in {source[cable.id]}"
                faults.append(Fault(str(path), cause))
            source[cable.id] = path
        cables += found
    if faults:
        raise InvalidInputError(faults)
    _classify(cables, source)
    medium = (cable for cable in cables if cable.voltage_class == VOLTAGE_CLASS_MEDIUM)
    if len(levels := sorted({cable.voltage_kv for cable in medium if cable.voltage_kv})) > 1:
        shown, where = " and ".join(f"{kv:g}" for kv in levels), ", ".join(map(str, paths))
        warn(f"{where}: array cables of {shown} kV are alternatives; a layout uses one level.")
    return cables


def _files(path: FilePath) -> Sequence[FilePath]:
    if not Path(path).is_dir():
        return [path]
    held = sorted(each for each in Path(path).iterdir() if not each.name.startswith("."))
    files = [each for each in held if each.suffix.lower() in YAML_SUFFIXES]
    if not files:
        raise refusal(path, "is a folder without ORBIT's cable files, which end in .yaml")
    with Inventory(path, "file", (each.name for each in held)) as inventory:
        inventory.use(*(each.name for each in files))
    return files


def _orbit_cable(path: FilePath, power_factor: float, encoding: str | None) -> CableType:
    """An AC cable has no class yet, since that depends on the other cables."""
    document = read_document(path, encoding)
    if not isinstance(document, Fields) or "current_capacity" not in document:
        raise refusal(path, "has no current_capacity, so it is not one of ORBIT's cable files")
    if document.repeated:
        raise refusal(path, f"gives {quote(document.repeated[0])} more than once")
    figures = (_figure(document, key, path) for key in _FIGURES)
    amperes, kv, cost_per_km, resistance, nanofarads, millihenries = figures
    technology = str(document.get("cable_type") or "HVAC").upper()
    if not technology.startswith(("HVAC", "HVDC")):
        raise refusal(f"{path}, cable_type", f"must be HVAC or HVDC, not {quote(technology)}")
    dc = technology.startswith("HVDC")
    # ORBIT describes one pole of a DC link, and lays two.
    poles = 2 if dc else 1
    if dc:
        warn(f"{path}: took a pair of these cables, at ±{kv:g} kV and twice the price.")
    cable = CableType(
        id=Path(path).stem,  # ORBIT goes by this too. Its `name` is not unique.
        rated_mw=catalog.ampere_rating_mw(amperes, poles * kv, power_factor, dc=dc),
        rated_a=amperes,
        cost_per_m=poles * cost_per_km / 1000,
        voltage_kv=poles * kv,
        resistance_ohm_per_km=resistance,
        inductance_mh_per_km=0 if dc else millihenries,
    )
    keys = Inventory(path, "key", document, changes_answer=False)
    keys.use(*_FIGURES, "cable_type")
    if dc:
        keys.leave_out(["capacitance", "inductance"], "for AC only", changes_answer=False)
        cable.voltage_class = VOLTAGE_CLASS_HIGH_DC
    elif nanofarads / 1000 > catalog.MAX_UF_PER_KM:
        keys.leave_out(["capacitance"], f"whose {nanofarads:g} is too large for nF/km")
    else:
        cable.capacitance_uf_per_km = nanofarads / 1000
    keys.report()
    return cable


def _figure(document: Fields, key: str, path: FilePath) -> float:
    node, needed = document.get(key), _FIGURES[key]
    if node is None and not needed:
        return 0.0
    try:
        if (value := number(node)) < 0 or (needed and value == 0):
            raise ValueError("must be positive")
        if key == "rated_voltage" and value > catalog.MAX_KV:
            raise ValueError("must be in kV")
    except ValueError as error:
        raise refusal(f"{path}, {key}", f"{error}, not {describe(node)}") from None
    return value


def _classify(cables: list[CableType], source: dict[str, FilePath]) -> None:
    """ORBIT calls every AC cable HVAC. One of 132 kV is for the array if none is lower."""
    lowest_kv = min((cable.voltage_kv for cable in cables if cable.voltage_kv), default=0)
    array_kv = max(catalog.MAX_MEDIUM_KV, min(lowest_kv, _MAX_ARRAY_KV))
    for cable in (cable for cable in cables if not cable.voltage_class):
        high = cable.voltage_kv > array_kv
        cable.voltage_class = VOLTAGE_CLASS_HIGH_AC if high else VOLTAGE_CLASS_MEDIUM
        if catalog.MAX_MEDIUM_KV < cable.voltage_kv <= _MAX_ARRAY_KV:
            use = "an export cable, since another" if high else "an array cable, since none"
            warn(f"{source[cable.id]}: took it as {use} has a lower voltage.")
