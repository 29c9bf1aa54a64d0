"""The files of ORBIT, WOMBAT and OptiWindNet."""

import math

import pytest

from owlgrid import InputWarning, build_problem, import_problem, load_built_layout
from owlgrid.v1.problem_pb2 import VoltageClass

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

CABLES = "id,MW,cost (per m)\nthin,9,200\nthick,30,300"
WOMBAT = """\
id,substation_id,name,type,longitude,latitude,string,order,distance,upstream_cable
B2,S2,B2,turbine,2.05,54.01,0.0,1.0,0.7,thick.yaml
S1,S2,S1,substation,2,54,9,0,,export.yaml
S2,S2,S2,substation,2.07,54,9,1,,export.yaml
A1,S1,A1,turbine,2.01,54,0,0,0.7,array.yaml
A2,S1,A2,turbine,2.02,54,0,1,0.7,array.yaml
B1,S2,B1,turbine,2.06,54.01,0,0,1.3,array.yaml
"""


def spacing_m(one, other):
    return math.dist((one.x_m, one.y_m), (other.x_m, other.y_m))


def test_strings_go_by_substation_and_order(client, write):
    path = write(WOMBAT, "layout.csv")
    problem = import_problem(path, rated_mw=8, cables=write(CABLES))
    with pytest.warns(InputWarning, match=r"its own lengths, 3\.4 km in all, were not used"):
        layout = load_built_layout(problem, path)
    assert {(cable.a, cable.b): cable.type for cable in layout.cables} == {
        ("A1", "S1"): "thick",
        ("A2", "A1"): "thin",
        ("B1", "S2"): "thick",
        ("B2", "B1"): "thick",  # as the table says, though thin would do
    }
    assert not client.evaluate(problem, layout).violations


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("54,0,1,0.7", "54,0,,0.7", "row 6, column 'order': is empty"),
        ("A2,S1", "A2,S9", "'S9' is not one of the case's sites"),
        ("A2,S1", "A2,", "needs a 'substation id', among 2 sites"),
        (",order,", ",place,", "needs a header with 'string' and 'order'"),
    ],
)
def test_faulty_strings_are_named(write, refused, old, new, message):
    problem = import_problem(write(WOMBAT, "good.csv"), rated_mw=8, cables=write(CABLES))
    assert message in refused(load_built_layout, problem, write(WOMBAT.replace(old, new)))


def test_turbines_of_the_same_order_follow_their_rows(write):
    path = write(WOMBAT.replace("54,0,1,0.7", "54,0,0,0.7"), "layout.csv")
    problem = import_problem(path, rated_mw=8, cables=write(CABLES))
    with pytest.warns(InputWarning, match="row 6: has the same order as row 5"):
        assert ("A2", "A1") in {(c.a, c.b) for c in load_built_layout(problem, path).cables}


def test_strings_alone_serve_a_case_with_one_site(write, refused):
    row = [(1000, 0), (2000, 0), (3000, 0)]
    problem = build_problem(row, rated_mw=5, sites=[(0, 0)], cables=[(20, 300)])
    with pytest.warns(InputWarning) as told:
        layout = load_built_layout(problem, write("id;string;order\nWT2;A;3\nWT1;A;1\nX;A;2"))
    assert [(cable.a, cable.b) for cable in layout.cables] == [("WT1", "S1"), ("WT2", "WT1")]
    assert "1 row that the case has no turbine for: 4 ('X')" in str(told[1].message)
    assert "no line joins 1 turbine to a site: 'WT3'" in str(told[0].message)
    assert "none of the case's" in refused(
        load_built_layout, problem, write("id,string,order\nX,0,0")
    )


@pytest.mark.parametrize(("unit", "scale"), [("km", 1), ("m", 1000)])
def test_distances_under_the_headings_of_degrees(write, unit, scale):
    rows = [f"T{i},OSS,{(14 + 0.9 * i) * scale:g},{-3.5 * scale:g},0,{i}" for i in range(4)]
    head = f"id,substation_id,longitude,latitude,string,order\nOSS,OSS,{13 * scale},{-3 * scale},,"
    with pytest.warns(InputWarning, match=f"for x and y in {unit}, since"):
        farm = import_problem(write("\n".join([head, *rows])), rated_mw=8).farm
    assert (farm.crs, farm.turbines[1].x_m, farm.turbines[1].y_m) == ("", 14_900, -3500)


def test_orbits_older_table_repeats_the_substation_in_each_row(write, refused):
    table = """\
id,substation_id,substation_latitude,substation_longitude,turbine_latitude,turbine_longitude
A1,OSS,54,3,54.01,3
A2,OSS,54,3,54.02,3"""
    farm = import_problem(write(table), rated_mw=8).farm
    assert [site.id for site in farm.sites] == ["OSS"]
    assert spacing_m(farm.sites[0], farm.turbines[1]) == pytest.approx(2225, abs=2)
    moved = write(table.replace("A2,OSS,54", "A2,OSS,54.1"))
    assert "'OSS' has another position" in refused(import_problem, moved, rated_mw=8)


def orbit_cable(kv, amperes=500, more=""):
    return f"current_capacity: {amperes}  # A\nrated_voltage: {kv}\ncost_per_km: 400000\n{more}"


def test_orbits_cables_are_classed_together(write, tmp_path):
    turbines = write("x,y\n0,0\n900,0")
    write(orbit_cable(66, more="name: XLPE\nac_resistance: 0.04\ninductance: 0.3"), "a.yaml")
    middle = write(orbit_cable(132), "b.yaml")
    large = write(orbit_cable(220, more="cable_type: HVAC"), "c.yaml")
    write(orbit_cable(320, 2000, "cable_type: HVDC-monopole"), "d.yaml")

    def read(cables):
        catalog = import_problem(turbines, rated_mw=8, cables=cables, power_factor=0.9).catalog
        return {
            c.id: (VoltageClass.Name(c.voltage_class)[14:], round(c.rated_mw, 1), c.cost_per_m)
            for c in catalog.cables
        }

    assert read(tmp_path) == {
        "a": ("MEDIUM", 51.4, 400),
        "b": ("HIGH_AC", 102.9, 400),
        "c": ("HIGH_AC", 171.5, 400),
        "d": ("HIGH_DC", 1280, 800),
    }
    assert read([middle, large])["b"][0] == "MEDIUM"
    assert read(large)["c"][0] == "HIGH_AC"
    first = import_problem(turbines, rated_mw=8, cables=tmp_path).catalog.cables[0]
    assert (first.resistance_ohm_per_km, first.inductance_mh_per_km) == (0.04, 0.3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name: array cable\nfailures: []", "has no current_capacity"),
        (orbit_cable(66, "lots"), "current_capacity: must be a number, not 'lots'"),
        (orbit_cable(66000), "rated_voltage: must be in kV"),
        (orbit_cable(66, more="cable_type: fibre"), "must be HVAC or HVDC"),
        (orbit_cable(66), "the id 'thin' is also in cables.csv"),
    ],
)
def test_a_faulty_cable_file_is_named(write, refused, text, message):
    cables = [write(CABLES, "cables.csv"), write(text, "thin.yaml")]
    assert message in refused(import_problem, write("x,y\n0,0"), rated_mw=8, cables=cables)


SITE = """\
HANDLE: tern
TURBINE:
  - {power_MW: 8, prefix: N-}
  - {power_MW: 7, prefix: S-}
EXTENTS: |-
  53°59'N 3°01'W
  54°03'N 3°01'W
  (54.05, -2.95)
  53°59'N 2°57'W
SUBSTATIONS: |-
  Alpha 54°00.6'N 2°59'W
TURBINES: |-
  S-1 54°00.000'N 3°00.000'W
  N-1 54°01'12"N 3°W
"""


def test_a_site_of_optiwindnet_in_degrees(write):
    farm = import_problem(write(SITE, "Tern.yaml")).farm
    assert (farm.name, farm.crs, farm.sites[0].id) == ("Tern", "EPSG:32630", "Alpha")
    assert [(turbine.id, turbine.rated_mw) for turbine in farm.turbines] == [("S-1", 7), ("N-1", 8)]
    assert farm.turbines[0].x_m == 500_000
    assert spacing_m(*farm.turbines) == pytest.approx(2225, abs=2)
    assert len(farm.boundary.points) == 4


def test_a_site_of_optiwindnet_in_metres(write, refused):
    site = """\
COORDINATE_FORMAT: planar
TURBINE: [{power_MW: 5, qty: 2}, {qty: 1}]
SUBSTATIONS: [[0, -500]]
TURBINES: [[0, 0], [900, 0], [1800, 10]]
OBSTACLES:
  - |-
    100 100
    200;100
    [200, 300]
"""
    farm = import_problem(write(site, "a.yml"), rated_mw=6).farm
    assert [(t.id, t.x_m, t.rated_mw) for t in farm.turbines][1:] == [
        ("WT2", 900, 5),
        ("WT3", 1800, 6),
    ]
    assert [(p.x_m, p.y_m) for p in farm.obstacles[0].points] == [
        (100, 100),
        (200, 100),
        (200, 300),
    ]
    assert "give --rated-mw" in refused(import_problem, write(site, "a.yml"))
    unitless = write(site.replace("00, ", ", "), "a.yml")
    assert "scale them to metres" in refused(import_problem, unitless, rated_mw=6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("S-1 54°00.000'N", "S-1 54° 00.000'N", "TURBINES, entry 1: must be a latitude and"),
        ("54°00.6'N 2°59'W", "5000 6000", "set COORDINATE_FORMAT: planar"),
        ("prefix: S-", "prefix: T-", "one prefix must fit 'S-1', and 0 do"),
        ("power_MW: 8", "power_MW: 8000", "8000 is too large"),
        ("HANDLE: tern", "COORDINATE_FORMAT: utm", "must be latlon or planar"),
    ],
)
def test_a_faulty_site_is_named(write, refused, old, new, message):
    assert message in refused(import_problem, write(SITE.replace(old, new), "a.yaml"))
