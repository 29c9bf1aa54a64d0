"""OpenStreetMap extracts, and built cables drawn as lines."""

import json

import osmium
import pytest

from owlgrid import InputWarning, build_problem, import_problem, load_built_layout

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

TURBINE = {"power": "generator", "generator:source": "wind", "generator:output:electricity": "8 MW"}
# In hundredths of a degree from 54 N, 2 E.
NODES = {
    1: (1, 0, TURBINE | {"ref": "A1"}),
    2: (2, 0, TURBINE | {"ref": "A2", "generator:output:electricity": "6000 kW"}),
    3: (1, 1, TURBINE | {"name": "B1"}),
    4: (2, 1, {"construction:power": "generator"}),
    5: (0, 0.5, {"power": "substation", "ref": "P"}),
    6: (-60, 0, {"power": "substation", "name": "Grid"}),
    7: (0.3, 1, {}),
    8: (5, 5, {"power": "generator", "generator:source": "solar"}),
    **{11 + i: (x, y, {}) for i, (x, y) in enumerate([(-1, -1), (3, -1), (3, 2), (-1, 2)])},
}
CABLE = {"power": "cable"}
WAYS = [
    ([5, 1, 2], CABLE),  # through a whole string
    ([5, 7], CABLE),  # a feeder in two pieces, drawn toward each other
    ([3, 7], CABLE),
    ([3, 4, 2], CABLE),  # closes a loop
    ([5, 6], CABLE | {"voltage": "220000"}),
    ([11, 12, 13, 14, 11], {"power": "plant", "name": "Tern"}),
]


@pytest.fixture(params=["osm", "osm.pbf"])
def extract(request, tmp_path):
    path = tmp_path / f"tern.{request.param}"
    with osmium.SimpleWriter(path) as writer:
        for number, (x, y, tags) in NODES.items():
            place = 2 + x / 100, 54 + y / 100
            writer.add_node(osmium.osm.mutable.Node(id=number, location=place, tags=tags))
        for number, (nodes, tags) in enumerate(WAYS, 1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=nodes, tags=tags))
    return path


def cables(layout):
    return {(c.a, c.b): (c.type, c.normally_open, len(c.via)) for c in layout.cables}


def test_an_extract_gives_the_farm_and_a_valid_layout(client, write, refused, extract):
    assert "1 of its 4 turbines have no" in refused(import_problem, osm=extract)
    types = write("id,MW,cost (per m)\nthin,9,200\nthick,20,300")
    with pytest.warns(InputWarning, match="10 km from the farm: n6 .'power=substation Grid"):
        problem = import_problem(osm=extract, rated_mw=9, cables=types)
    farm = problem.farm
    assert {t.id: t.rated_mw for t in farm.turbines} == {"A1": 8, "A2": 6, "B1": 8, "WT1": 9}
    assert (farm.name, [s.id for s in farm.sites], len(farm.boundary.points)) == ("Tern", ["P"], 4)
    layout = load_built_layout(problem, extract)
    assert cables(layout) == {
        ("A1", "P"): ("thick", False, 0),
        ("A2", "A1"): ("thin", False, 0),
        ("B1", "P"): ("thick", False, 1),
        ("WT1", "B1"): ("thin", False, 0),
        ("WT1", "A2"): ("thin", True, 0),
    }
    assert not client.evaluate(problem, layout).violations


def test_lines_may_stop_short_and_need_no_point_at_a_turbine(write):
    row = [(1000, 0), (2000, 0), (3000, 0), (3000, 900)]
    problem = build_problem(row, rated_mw=5, sites=[(0, 0)], cables=[(20, 300)])
    lines = [[[120, 0], [500, 200], [990, 3], [2930, 0]]]
    path = write(json.dumps({"type": "MultiLineString", "coordinates": lines}), "built.geojson")
    with pytest.warns(InputWarning, match="no line joins 1 turbine to a site: 'WT4'"):
        layout = load_built_layout(problem, path)
    bends = {ends: via for ends, (_, _, via) in cables(layout).items()}
    assert bends == {("WT1", "S1"): 1, ("WT2", "WT1"): 0, ("WT3", "WT2"): 0}


def test_what_gives_no_layout_says_why(write, refused):
    problem = build_problem([(1000, 0)], rated_mw=5, sites=[(0, 0)], cables=[(20, 300)])

    def refusal(points):
        path = write(json.dumps({"type": "LineString", "coordinates": points}), "built.geojson")
        return refused(load_built_layout, problem, path)

    assert "none of its lines joins" in refusal([[5000, 0], [6000, 0]])
    assert "give --crs" in refusal([[2, 54], [2.1, 54]])
    assert "two or more positions" in refusal([[1000, 0]])
    assert "cannot be read as OpenStreetMap" in refused(import_problem, osm=write("<a", "a.osm"))
