"""OpenStreetMap data as editors and Overpass save it."""

import osmium
import pyproj
import pytest
import shapely

from owlgrid import import_problem
from owlgrid.building.plane import positions

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

TO_DEGREES = pyproj.Transformer.from_crs("EPSG:32631", "EPSG:4326", always_xy=True).transform
PLACES = dict(enumerate([(0, 0), (2000, 0), (0, 2000)], 1))
PLACES |= dict(enumerate([(-500, -500), (2500, -500), (2500, 2500), (-500, 2500)], 11))
PLACES |= dict(enumerate([(300, 300), (700, 300), (700, 700), (300, 700)], 21))
PLACES |= dict(enumerate([(980, 980), (1020, 980), (1020, 1020), (980, 1020)], 31))


def at(number):
    x, y = PLACES[number]
    return "lon='{:.7f}' lat='{:.7f}'".format(*TO_DEGREES(470_000 + x, 6_010_000 + y))


def tags(**pairs):
    return "".join(f"<tag k='{key}' v='{value}'/>" for key, value in pairs.items())


def turbine(number, marks="", rating="10 MW"):
    own = tags(power="generator", **{"generator:output:electricity": rating})
    return f"<node id='{number}' {marks} {at(number)}>{own}</node>"


def way(number, nodes, **pairs):
    references = "".join(f"<nd ref='{node}'/>" for node in nodes)
    return f"<way id='{number}'>{references}{tags(**pairs)}</way>"


def relation(members, kind="multipolygon"):
    listed = "".join(f"<member type='way' ref='{n}' role='{role}'/>" for n, role in members.items())
    return f"<relation id='1'>{listed}{tags(type=kind, power='plant', name='Tern')}</relation>"


def area(outline):
    return shapely.Polygon(positions(outline.points)).area


TURBINES = "".join(map(turbine, (1, 2, 3)))
CORNERS = "".join(f"<node id='{n}' {at(n)}/>" for n in PLACES if n > 10)
STATION = way(9, [31, 32, 33, 34, 31], power="substation", ref="P")


@pytest.fixture
def read(write, tmp_path):
    def read(*elements, pbf=False, **options):
        path = write(f"<osm version='0.6'>{''.join(elements)}</osm>", "farm.osm")
        if pbf:
            with osmium.SimpleWriter(packed := tmp_path / "farm.osm.pbf") as writer:
                for item in osmium.FileProcessor(path):
                    writer.add(item)
        return import_problem(osm=packed if pbf else path, **options).farm

    return read


@pytest.mark.parametrize("pbf", [False, True])
def test_an_outline_and_a_hole_of_several_ways(read, pbf):
    courses = [[11, 12], [14, 13, 12], [14, 11], [21, 22, 23], [21, 24, 23]]
    ways = (way(number, nodes) for number, nodes in enumerate(courses, 1))
    roles = {3: "outer", 4: "inner", 1: "outer", 5: "inner", 2: ""}
    farm = read(TURBINES, CORNERS, *ways, relation(roles), pbf=pbf)
    assert area(farm.boundary) == pytest.approx(9e6, rel=1e-4)
    assert list(map(area, farm.obstacles)) == pytest.approx([160_000], rel=1e-4)


def test_an_outline_that_does_not_close_is_named(read, told):
    farm, text = told(read, TURBINES, CORNERS, way(1, [11, 12, 13]), relation({1: "outer"}))
    assert not farm.HasField("boundary")
    assert "!farm.osm, r1: left out 1 way with which no ring closes: w1" in text


@pytest.mark.parametrize("mark", ["action='delete'", "visible='false'"])
def test_deleted_turbines_are_left_out(read, told, mark):
    farm, text = told(read, turbine(1), turbine(2, "action='modify'"), turbine(3, mark))
    assert len(farm.turbines) == 2
    assert "left out 1 element marked as deleted: n3" in text


def test_a_site_relation_lists_structures_and_is_no_boundary(read):
    farm = read(TURBINES, CORNERS, STATION, relation({9: ""}, "site"))
    assert (len(farm.turbines), [site.id for site in farm.sites], farm.name) == (3, ["P"], "Tern")
    assert not farm.HasField("boundary")


def test_a_site_relation_may_have_a_perimeter(read):
    edge, roles = way(1, [11, 12, 13, 14, 11]), {9: "", 1: "perimeter"}
    farm = read(TURBINES, CORNERS, STATION, edge, relation(roles, "site"))
    assert area(farm.boundary) == pytest.approx(9e6, rel=1e-4)


def test_overpass_gives_positions_on_ways_and_members(read):
    nodes = "".join(f"<nd ref='{n}' {at(n)}/>" for n in (31, 32, 33, 34, 31))
    station = f"<way id='9'><bounds minlat='54'/>{nodes}{tags(power='substation', ref='P')}</way>"
    members = "".join(
        f"<member type='way' ref='{number}' role='outer'>"
        + "".join(f"<nd {at(n)}/>" for n in course)
        + "</member>"
        for number, course in enumerate([(11, 12, 13), (13, 14, 11)], 1)
    )
    centred = f"<way id='8'><center {at(21)}/><nd ref='77'/>{tags(power='substation')}</way>"
    farm = read(
        TURBINES, station, centred, f"<relation id='1'>{members}{tags(power='plant')}</relation>"
    )
    assert positions(farm.sites) == [
        pytest.approx(place, abs=0.1) for place in [(471_000, 6_011_000), (470_300, 6_010_300)]
    ]
    assert area(farm.boundary) == pytest.approx(9e6, rel=1e-4)


def test_a_way_without_its_nodes_is_named(read, told):
    assert "!farm.osm: left out 1 element whose nodes or ways" in told(read, TURBINES, STATION)[1]


def test_a_rating_in_an_unknown_unit_is_never_passed_over(read, refused, told):
    odd = turbine(1, rating="11000 hp")
    assert "its unit 'hp' is not known" in refused(read, odd)
    assert "'11000 hp' is not in MW, kW or W; took --rated-mw 8" in told(read, odd, rated_mw=8)[1]
    assert read(turbine(1, rating="3,600 kW")).turbines[0].rated_mw == 3.6
