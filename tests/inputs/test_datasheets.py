"""Cable and transformer tables as datasheets have them, and the units of named columns."""

import math

import openpyxl
import pytest

from owlgrid import import_problem

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

FARM = "id,x,y,MW\nA,0,0,8\nB,1000,0,8"


def megawatts(kv, amperes):
    return pytest.approx(math.sqrt(3) * kv * amperes / 1000)


@pytest.fixture
def cable(write):
    def cable(table, **options):
        farm, cables = write(FARM, "farm.csv"), write(table, "cables.csv")
        return import_problem(farm, cables=cables, **options).catalog.cables[0]

    return cable


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Buried ampacity (A)", 530),
        ("Buried [kA]", 0.53),
        ("buried_amps", 530),
        ("Buried ampacity", 530),
        ("Buried (MVA)", math.sqrt(3) * 66 * 0.53),
    ],
)
def test_a_named_rating_keeps_its_own_unit(cable, heading, cell):
    table = f"kV,{heading},Rating (MW),Cost (€/m)\n66,{cell},99,350"
    found = cable(table, columns={"rated_mw": heading})
    assert (found.rated_mw, found.rated_a) == (megawatts(66, 530), pytest.approx(530))


@pytest.mark.parametrize(
    ("heading", "cost"),
    [
        ("Laid ($/ft)", 120 / 0.3048),
        ("laid_usd_per_ft", 120 / 0.3048),
        ("Laid per foot", 120 / 0.3048),
        ("Laid $/ft", 120 / 0.3048),
        ("Laid (k$/mile)", 120_000 / 1609.344),
        ("Laid per km (k€)", 120),
        ("Laid per km (€)", 0.12),
        ("Laid (€ per km)", 0.12),
        ("Laid (€/km) (2024)", 0.12),
        ("Laid (€)", 120),
        ("Laid", 120),
    ],
)
def test_a_named_price_keeps_its_own_unit(cable, heading, cost):
    found = cable(f"MW,{heading}\n100,120", columns={"cost_per_m": heading})
    assert found.cost_per_m == pytest.approx(cost)


@pytest.mark.parametrize(
    "heading",
    [
        *("Laid ($/yd)", "Laid ($/in)", "Laid (¢/m)", "Laid (k€)", "Laid (€/100 m)"),
        *("laid_per_yard", "Laid per yard ($)", "Laid $/furlong", "Laid per furlong"),
    ],
)
def test_a_named_column_in_an_unknown_unit_is_refused(cable, refused, heading):
    message = refused(cable, f"MW,{heading}\n100,120", columns={"cost_per_m": heading})
    assert f"column '{heading}': has a unit that is not known" in message


def test_a_remark_in_brackets_is_not_passed_over(cable, told):
    found, text = told(cable, "Load (summer),€/m\n90,1", columns={"rated_mw": "Load"})
    assert found.rated_mw == 90
    assert "!cables.csv: 'Load (summer)' states no unit that is known here; took it as" in text


def test_inches_are_not_taken_for_the_word_in(write, refused):
    assert "not known" in refused(import_problem, write("x,y,MW,Riser (in)\n0,0,8,900"))


def test_a_unit_in_a_number_format_counts(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["x", "y", "MW", "Riser"])
    book.active.append([0, 0, 8, 100])
    book.active["D2"].number_format = '#,##0.0\\ "ft"'
    book.save(path := tmp_path / "farm.xlsx")
    assert import_problem(path).farm.turbines[0].riser_m == 30.48


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Voltage (kV)", "38/66 (72.5)"),
        ("Voltage (kV)", "38/66"),
        ("Voltage", "38 / 66(72,5) kV"),
        ("Rated voltage U0/U (Um) [kV]", "38/66/72.5"),
        ("Uo/U (Um)", "66 kV (72.5 kV)"),
    ],
)
def test_a_voltage_as_iec_writes_it(cable, heading, cell):
    found = cable(f"{heading};Current (A);€/m\n{cell};600;420")
    assert (found.voltage_kv, found.rated_mw) == (66, megawatts(66, 600))


def test_a_choice_of_voltages_is_refused(cable, refused):
    assert "'33/66' is not a number" in refused(cable, "kV,A,€/m\n33/66,600,420")


@pytest.mark.parametrize(
    ("stated", "given", "kv", "warning"),
    [
        (72.5, 66, 66, "72.5 kV is a highest voltage for equipment (Um); took --voltage-kv 66"),
        (36, 30, 30, "took --voltage-kv 30"),
        (72.5, None, 72.5, "72.5 kV was kept, but is usually the highest"),
        (33, 66, 33, "33 kV was kept; --voltage-kv 66 only fills the gaps"),
    ],
)
def test_the_highest_voltage_for_equipment(cable, told, stated, given, kv, warning):
    found, text = told(cable, f"Rated voltage (kV),A,€/m\n{stated},600,420", voltage_kv=given)
    assert (found.voltage_kv, found.rated_mw) == (kv, megawatts(kv, 600))
    assert warning in text


@pytest.mark.parametrize(
    ("headings", "ohms"),
    [
        ("DC resistance at 20°C (Ω/km),AC resistance at 90°C (Ω/km)", 0.063),
        ("AC resistance @ 20 °C (ohm/km),AC resistance @ 90 °C (ohm/km)", 0.063),
        ("Rdc 20C [Ω/km],Max. conductor resistance (AC 90°C) [Ω/km]", 0.063),
        ("Resistance (Ω/km),AC resistance at 90°C (Ω/km)", 0.047),
        ("DC resistance at 20°C (Ω/km),Weight", 0.047),
        ("Weight,Resistance per phase (ohm/kft)", 0.063 / 0.3048),
    ],
)
def test_resistance_at_a_temperature(cable, headings, ohms):
    found = cable(f"kV,A,€/m,{headings}\n66,600,420,0.047,0.063")
    assert found.resistance_ohm_per_km == pytest.approx(ohms)


def test_a_dc_cable_takes_the_dc_resistance(cable):
    table = "class,kV,A,€/m,DC resistance (Ω/km),AC resistance (Ω/km)\nHVDC,640,900,1,0.01,0.02"
    assert cable(table).resistance_ohm_per_km == 0.01


def test_an_unknown_heading_that_resembles_a_missing_one_comes_first(cable, told):
    _, text = told(cable, "MW,€/m,Colour,Hot resistance\n90,1,red,0.06")
    assert "!cables.csv: left out 1 column that may give 'resistance (ohm/km)'" in text
    assert text.endswith("\ncables.csv: columns not used: 'Colour'.")


@pytest.mark.parametrize("delimiter", ",;\t")
def test_unknown_headings_are_quoted_whole(cable, refused, delimiter):
    headings = ["Cable", "Voltage (kV)", "Current rating in seabed (A)"]
    headings += ["Current rating in J-tube (A)", "Supply cost (€/m)", "Installation cost (€/m)"]
    row = ["3x400", "66", "600", "510", "420", "260"]
    message = refused(cable, f"{delimiter.join(headings)}\n{delimiter.join(row)}")
    assert ", ".join(map(repr, headings)) in message


def test_amperes_and_mva_are_kept_beside_the_megawatts(write):
    catalog = import_problem(
        write(FARM),
        cables=write("kV,A,MW,€/m\n66,630,,1\n66,500,50,1\n66,,40,1", "cables.csv"),
        transformers=write("MVA,MW,cost\n150,,1\n,90,1", "transformers.csv"),
        power_factor=0.9,
    ).catalog
    assert [(c.rated_a, c.rated_mw) for c in catalog.cables] == [
        (630, megawatts(66, 567)),
        (500, 50),
        (0, 40),
    ]
    assert [(t.rated_mva, t.rated_mw) for t in catalog.transformers] == [(150, 135), (0, 90)]


def test_a_rating_that_no_cable_has_is_doubted(cable, told):
    assert "4,636 A, which is more than any cable" in told(cable, "kV,MW,€/m\n66,530,1")[1]
