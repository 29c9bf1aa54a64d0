import datetime
import math

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from owlgrid import InputWarning, read_farm_output, read_power_curve, read_wind_speeds
from owlgrid.tables.catalog import read_cables, read_transformers
from owlgrid.tables.numbers import degrees
from owlgrid.tables.positions import read_sites, read_turbines
from owlgrid.tables.table import Dialect
from owlgrid.v1 import problem_pb2

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

EXPECTED = [("Ø1", 1500.5, -200, 3.6), ("007", 2500, 1234.25, 8)]
CLEAN = "id,x,y,MW\nØ1,1500.5,-200,3.6\n007,2500,1234.25,8\n"


def turbines(path, rated_mw=None, **dialect):
    found, _ = read_turbines(path, rated_mw, Dialect(**dialect))
    return [(t.id, t.x_m, t.y_m, t.rated_mw) for t in found.things]


def cables(path, voltage_kv=None, power_factor=1):
    return read_cables(path, voltage_kv, power_factor, Dialect())


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Farm layout, rev. B\n\n" + CLEAN.replace("\n0", "\n,,,\n\n0") + "Total,,,11.6\n",
        CLEAN.replace("\n0", "\nid,x,y,MW\n0") + "\nSource: the survey\n",
        "Rating [kW];NORTHING (km);Easting (UTM 31N);Turbine\n3600;-0,2;1.500,5;Ø1\n"
        "8000;1,23425;2.500;007",
        'name,x_m,y_m,rated_mw\nØ1,"1,500.5",\u2212200,3.6 MW\n="007","2,500",1\xa0234.25,8',
        ",WTG ID,E,N,Power\n,,[m],[m],[kW]\n0,Ø1,1500.5,-200,3600\n1,007,2500,1234.25,8000",
        CLEAN.replace("\nØ", "\n,-,-,-\nØ"),
        CLEAN.replace("x,y,MW", "x (m),y (m),Rating\n,m,m,MW"),
    ],
    ids=range(17),
)
def test_a_table_as_people_save_it_reads_like_a_clean_one(write, content):
    assert turbines(write(content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id;x;y\nA;1.500;0", "row 2, column 'x': '1.500' could be 1.5 or 1500; give --decimal"),
        ('id,x,y\nA,"1,500",0', "could be 1.5 or 1500"),
        ("id,x,y\nA,1,5,2,5", "row 2: has 5 cells under a header of 3"),
        ("id,x,y\nA,1,\n\nB,ten,0", "row 2, column 'y': is empty\ntable.csv, row 4, column 'x'"),
        ("id,x,y\nA,0,0\nA,500,0", "row 3, column 'id': 'A' is also in row 2"),
        ("id,x,y\nA,0,0\nB,0,0", "row 3: has the same position as row 2"),
        ("id,x,y\nA,0,0\nB,0,0\nC,0,0", "every row the same position"),
        ("id,x,y\nA,0,5.98E+06", "has lost digits"),
        ("id,x (ft),y\nA,0,0", "column 'x (ft)': has a unit that is not known"),
        ("id,x,easting,y\nA,0,1,0", "'easting' means the same"),
        ("id,x,y,rating\nA,0,0,360", "too large for 'rating (MW)'"),
        ("id,x,y,MW\nA,0,0,3600 kW", "not in the unit of its heading"),
        ("id,x,y\nA,0,0\n#B,500,0", "may be commented out"),
        ('id,x,y\n"A,0,0\nB,500,0', "row 2 has a quotation mark"),
        ("A,0,0\nB,500,0", "needs a header with 'x (m)' and 'y (m)', or 'latitude'"),
        ("id,x (km),y\n,m,m\nA,0,0", "has a unit that is not known"),
        ("id,x,y\n惇勅表,0,0".encode("gbk"), "line 2 is neither UTF-8 nor Windows-1252"),
        ("id,x,y\nØ1,0,0\n".encode() + "Ø2,0,1".encode("cp1252"), "UTF-8, but line 3 is not"),
        ("id,x,y", "has no rows under its header"),
        ("id,lat,lon,E/W\nA,54,3,W", "'E/W' is part of an angle"),
        ("id,lat,lon\nA,3°W,54°N", "are the columns swapped?"),
        ("id,lat,lon\nA,54°61',3", "minutes and seconds below 60"),
        ("id,lat,lon\nA,5359.25,3", "beyond 90 degrees"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(write, refused, content, message):
    assert message in refused(turbines, write(content), 8)


@pytest.mark.parametrize(("decimal", "x"), [("point", 1.5), ("comma", 1500)])
def test_the_user_settles_the_decimal_mark(write, decimal, x):
    assert turbines(write("id;x;y\nA;1.500;0"), 8, decimal=decimal) == [("A", x, 0, 8)]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(-(10**9), 10**9), st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]))
def test_any_grouping_of_digits(tmp_path_factory, hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    path = tmp_path_factory.getbasetemp() / "grouped.csv"
    path.write_text(f"x;y\n{text};0", encoding="utf-8")
    assert turbines(path, 8)[0][1] == hundredths / 100


@pytest.mark.parametrize(
    "text",
    [
        "-0.51",
        "-0,51°",
        "0.51 W",
        "0°30.6'W",
        "W0 30,6",
        "-0°30'36\"",
        "0º 30\u2032 36\u2033 w",
        "-0:30:36",
        "-5.100000000000000089e-01",
    ],
)
def test_angles(text):
    assert degrees(text, "ew") == pytest.approx(-0.51)


def test_a_heading_may_name_the_hemisphere(write):
    assert turbines(write("Lat (°S),Long (°W)\n54.5,3.25"), 8) == [("WT1", -3.25, -54.5, 8)]


def test_a_column_that_is_left_out_is_mentioned(write):
    with pytest.warns(InputWarning, match="columns not used: 'Depth'"):
        turbines(write("x,y,Depth\n0,0,30"), 8)


def test_a_workbook_has_a_sheet_for_each_table(tmp_path, refused):
    path = tmp_path / "farm.xlsx"
    rows = [
        ["Title"],
        [],
        ["ID", "X", "Y", "MW"],
        ["Ø1", "1500,5", -200, 3.6],
        [7, 2500, 1234.25, 8],
    ]
    book = workbook(path, Turbines=rows, Sites=[["x", "y", "Cost (M€)"], [1, 2, 1.234]])
    book["Turbines"]["A5"].number_format = "000"
    book["Turbines"]["XFD1048576"].number_format = "0.0"
    book.save(path)
    assert turbines(path) == EXPECTED
    assert read_sites(path, Dialect()).things[0].substation_cost == 1_234_000
    workbook(path, Old=[["x", "y"], [1, 2]], New=[["x", "y"], [3, 4]])
    assert "could be in 'Old' or 'New'" in refused(turbines, path, 8)
    assert turbines(f"{path}#New", 8) == [("WT1", 3, 4, 8)]


def test_cells_that_a_workbook_has_spoilt(tmp_path, refused):
    rows = [["id", "x", "y", "MW"], [datetime.date(2024, 1, 2), "#REF!", 0, "=4*2"]]
    workbook(tmp_path / "farm.xlsx", Turbines=rows)
    message = refused(turbines, tmp_path / "farm.xlsx", 5)
    assert all(cause in message for cause in ("holds a date", "#REF!", "no saved value"))


def test_a_merged_cell_serves_all_its_rows(tmp_path):
    book = workbook(tmp_path / "a.xlsx", T=[["x", "y", "MW"], [0, 0, 8], [500, 0]])
    book["T"].merge_cells("C2:C3")
    book.save(tmp_path / "a.xlsx")
    assert [rating for *_, rating in turbines(tmp_path / "a.xlsx", 5)] == [8, 8]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("cost_per_m", "300"),
        ("Price [EUR/m]", "300"),
        ("€/m", "€ 300"),
        ("Cost per m (€)", "300"),
        ("Cost (€ per m)", "300"),
        ("cost_eur_m", "300"),
        ("Cost ($/km)", "$300000"),
        ("Cost (k€/km)", "300"),
        ("Cost per km (M£)", "0.3"),
        ("Cost (£m/km)", "0.3"),
        ("Cost (MEUR/km)", "0.3"),
    ],
)
def test_prices(write, heading, cell):
    assert cables(write(f"MW,{heading}\n40,{cell}"))[0].cost_per_m == 300


def test_ratings_in_amperes(write):
    text = "Name,Class,kV,Rating (A),cost/m\na,,66,600,1\nb,,220,800,1\nc,HVDC,640,1900,1"
    found = cables(write(text), power_factor=0.95)
    per_kv_ampere = math.sqrt(3) * 0.95 / 1000
    assert [cable.rated_mw for cable in found] == pytest.approx(
        [66 * 600 * per_kv_ampere, 220 * 800 * per_kv_ampere, 1216]
    )
    assert [cable.voltage_class for cable in found] == [1, 2, 3]
    assert cables(write("Ampacity,cost/m\n600,1"), 33)[0].rated_mw == pytest.approx(34.2946, 1e-5)


def test_every_field_of_the_catalog_reads_under_its_own_name(write):
    cable = problem_pb2.CableType(
        id="A", voltage_class=2, rated_mw=1, cost_per_m=2, connection_cost=3, repair_hours=5,
        failures_per_km_year=4, resistance_ohm_per_km=6, voltage_kv=7, max_length_m=8,
    )  # fmt: skip
    header = ",".join(cable.DESCRIPTOR.fields_by_name)
    assert cables(write(f"{header}\nA,VOLTAGE_CLASS_HIGH_AC,1,2,3,4,5,6,7,8")) == [cable]
    unit = problem_pb2.TransformerType(
        id="T", output=3, rated_mw=1, cost=2, failures_per_year=3, repair_hours=4, loss_fraction=0.5
    )
    header = ",".join(unit.DESCRIPTOR.fields_by_name)
    assert read_transformers(write(f"{header}\nT,DC,1,2,3,4,0.5"), 1, Dialect()) == [unit]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("capacity,cost/m\n7,300", "column 'capacity': needs a unit"),
        ("A,cost/m\n600,300", "needs a 'voltage (kV)', or --voltage-kv"),
        ("MW,cost\n40,364352", "may be per km"),
        ("MW,cost (M€)\n40,0.3", "has a unit that is not known"),
        ("MW,cost/m\n40,-1", "must not be negative"),
        ("MW,cost/m,failure rate\n40,1,0.01", "needs a 'repair time (h)'"),
        ("MW,cost/m,repair time\n40,1,60", "column 'repair time': needs a unit"),
        ("id,MW,cost/m\nHV630,140,1", "may be an export cable"),
    ],
)
def test_doubtful_cables(write, refused, content, message):
    assert message in refused(cables, write(content))


def test_wind_tables(write, refused):
    curve = read_power_curve(write("Wind speed [m/s];Power [kW];Ct\n12;8000;0,4\n3,5;0;0,8"))
    assert [(point.speed_m_s, point.power_mw) for point in curve] == [(3.5, 0), (12, 8)]
    assert read_wind_speeds(write("speed\n7,5\n8,125")).speeds_m_s == [7.5, 8.125]
    mast = write("time,WS 80m (kn),WS 120m (km/h)\n0:00,1,36\n1:00,1,\n2:00,1,72")
    assert "row 3" in refused(read_wind_speeds, mast, column="WS 120m")
    assert read_wind_speeds(mast, column="WS 120m", skip_gaps=True).speeds_m_s == [10, 20]
    assert "'250' is too large" in refused(read_wind_speeds, write("speed\n7\n250"))
    assert read_farm_output(write("Output (%)\n50\n100"), 90).power_mw == [45, 90]
