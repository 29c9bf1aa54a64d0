"""Obstacles, boundaries and routes from tables of points and from GeoJSON."""

import json
import math
import subprocess
import sys

import pyproj
import pytest
import shapely

from owlgrid import import_problem
from owlgrid.building.plane import positions

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

X, Y, CRS = 470_000, 6_010_000, "EPSG:32631"
TO_DEGREES = pyproj.Transformer.from_crs(CRS, "EPSG:4326", always_xy=True).transform
GRID = "x,y,MW\n" + "\n".join(f"{X + 1000 * i},{Y + 1000 * j},10" for i in (0, 2) for j in (0, 2))
HAZARDS = [("Hulk", 300, 200, 100), ("Anchor", 1750, 250, 50), ("Boiler", 1400, 800, 75)]
REEF = [(300, 300), (700, 300), (700, 700), (300, 700)]
SPOIL = [(1400, 300), (1700, 300), (1700, 600), (1400, 600)]


def polygon(outline):
    return shapely.Polygon(positions(outline.points))


def areas(outlines):
    return [polygon(each).area for each in outlines]


def box(west, south, east, north):
    return shapely.box(X + west, Y + south, X + east, Y + north)


@pytest.fixture
def farm(write):
    turbines = write(GRID, "turbines.csv")
    return lambda **options: import_problem(turbines, crs=CRS, **options).farm


@pytest.fixture
def table(write):
    """Each row is a label, an offset from the farm's corner, and any further cells."""

    def table(header, rows):
        cells = ((name, X + x, Y + y, *rest) for name, x, y, *rest in rows)
        return write("\n".join([header, *(",".join(map(str, row)) for row in cells)]))

    return table


@pytest.fixture
def geojson(write):
    def geojson(*features, convert=TO_DEGREES, **members):
        listed = [
            {
                "geometry": shapely.transform(shape, convert, interleaved=False).__geo_interface__,
                "properties": properties,
            }
            for shape, properties in features
        ]
        return write(json.dumps({"features": listed, **members}), "shapes.geojson")

    return geojson


@pytest.mark.parametrize("flag", ["obstacles", "zones"])
@pytest.mark.parametrize(
    ("heading", "metres"),
    [("Radius (m)", 1), ("Buffer (ft)", 0.3048), ("Diameter", 0.5), ("Safety zone (m)", 1)],
)
def test_points_with_a_radius_are_circles(farm, table, flag, heading, metres):
    rows = [(name, x, y, radius / metres) for name, x, y, radius in HAZARDS]
    found = getattr(farm(**{flag: table(f"Name,Easting,Northing,{heading}", rows)}), flag)
    assert sum(areas(found)) == pytest.approx(56_941, rel=0.005 if flag == "obstacles" else 0.03)
    for outline, (_, x, y, radius) in zip(found, HAZARDS, strict=True):
        clearance = polygon(outline).exterior.distance(shapely.Point(X + x, Y + y))
        assert clearance == pytest.approx(radius, abs=0.01 if flag == "obstacles" else 1)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_a_radius_is_in_true_metres_on_any_map(farm, geojson, crs):
    convert = pyproj.Transformer.from_crs(CRS, crs, always_xy=True).transform
    wrecks = [(shapely.Point(X + 500, Y + 500), {"radius_m": 100}), (shapely.Point(X, Y + 900), {})]
    found = farm(obstacles=geojson(*wrecks, convert=convert, crs=crs), obstacle_radius_m=50)
    assert areas(found.obstacles) == pytest.approx([math.pi * 100**2, math.pi * 50**2], rel=0.005)


@pytest.mark.parametrize(
    "names", [("Hulk", "Anchor", "Boiler"), ("hull", "hull", "rock"), ("UXO-1", "UXO-2", "UXO-3")]
)
def test_separate_points_are_never_one_outline(farm, table, refused, names):
    path = table("Name,x,y", [(name, *row[1:3]) for name, row in zip(names, HAZARDS, strict=True)])
    assert "its rows seem to be separate points" in refused(farm, obstacles=path)
    assert len(farm(obstacles=path, obstacle_radius_m=40).obstacles) == 3


def test_a_point_without_its_radius_is_refused_or_named(farm, table, geojson, refused, told):
    path = table("Name,x,y,radius (m)", [*HAZARDS, ("Mine", 900, 900, "")])
    assert "table.csv, row 5: its rows seem to be separate" in refused(farm, obstacles=path)
    mine = shapely.Point(X + 900, Y + 900), {"name": "Mine"}
    assert "a point has no area without" in refused(farm, obstacles=geojson(mine))
    _, text = told(farm, obstacles=geojson(mine, (box(300, 300, 700, 700), {})))
    assert "!shapes.geojson: left out 1 feature with a point but no 'radius (m)'" in text


def test_numbered_rows_are_corners(farm, table, told):
    found, text = told(farm, obstacles=table("id,x,y", [(n, *p) for n, p in enumerate(REEF)]))
    assert areas(found.obstacles) == [160_000]
    assert "!table.csv: took its rows as corners" in text


@pytest.mark.parametrize("flag", ["obstacles", "zones"])
@pytest.mark.parametrize("heading", ["Name", "ID", "polygon", "Type", "Zone"])
def test_outlines_are_told_apart_by_a_name(farm, table, flag, heading):
    rows = [("reef", *p) for p in REEF] + [("spoil", *p) for p in SPOIL]
    found = getattr(farm(**{flag: table(f"{heading},x,y", rows)}), flag)
    assert areas(found) == [160_000, 90_000]


def test_outlines_without_a_header_are_told_apart_too(farm, table):
    rows = [("reef", *p) for p in REEF] + [("spoil", *p) for p in SPOIL]
    assert areas(farm(obstacles=table("", rows)).obstacles) == [160_000, 90_000]


def test_outlines_may_be_interleaved_or_only_closed(farm, table):
    mixed = [row for a, b in zip(REEF, SPOIL, strict=True) for row in (("a", *a), ("b", *b))]
    assert areas(farm(obstacles=table("polygon,x,y", mixed)).obstacles) == [160_000, 90_000]
    closed = [("", *p) for p in (*REEF, REEF[0], *SPOIL, SPOIL[0])]
    assert areas(farm(obstacles=table("note,x,y", closed)).obstacles) == [160_000, 90_000]


def test_a_national_layer_gives_the_obstacles_near_the_farm(farm, geojson, told, refused):
    far = box(0, 259_000, 600, 259_600), {"name": "Far"}
    lane = box(1200, -900_000, 1300, 900_000), {}
    found, text = told(farm, obstacles=geojson((box(300, 300, 700, 700), {}), far, lane))
    reef, lane = map(polygon, found.obstacles)
    assert reef.area == pytest.approx(160_000)
    assert lane.bounds[3] - lane.bounds[1] > 400_000
    assert "!shapes.geojson: left out 1 feature more than 5 km from the farm: 2 ('Far')" in text
    assert "has nothing within 200 km" in refused(farm, obstacles=geojson(far))


def test_a_hole_stays_open_if_the_farm_is_in_it(farm, geojson, told):
    frame = box(-900, -900, 2900, 2900).difference(box(-500, -500, 2500, 2500))
    pond = box(300, 300, 700, 700).difference(box(400, 400, 500, 500))
    found, text = told(farm, obstacles=geojson((frame, {}), (pond, {})))
    assert sum(areas(found.obstacles)) == pytest.approx(frame.area + 160_000, rel=1e-4)
    assert "left out 1 hole that no cable could reach: number 1 of feature 2" in text


def test_an_obstacle_that_crosses_itself_is_mended(farm, table):
    bow_tie = [("a", *REEF[index]) for index in (0, 2, 1, 3)]
    assert areas(farm(obstacles=table("name,x,y", bow_tie)).obstacles) == [40_000, 40_000]


def test_obstacles_need_no_shapely(write, table):
    code = """if True:
        import sys, owlgrid
        sys.modules["shapely"] = None
        print(len(owlgrid.import_problem(sys.argv[1], obstacles=sys.argv[2]).farm.obstacles))"""
    paths = write(GRID, "turbines.csv"), table("Name,x,y,radius (m)", HAZARDS)
    assert subprocess.check_output([sys.executable, "-Wignore", "-c", code, *paths]) == b"3\n"


ROUTE = [(-900, 500), (200, 500), (700, 520), (1300, 480), (2100, 500), (2900, 500)]


def lengths(assets):
    return [round(shapely.LineString(positions(each.points)).length) for each in assets]


def route(names, labels):
    return [(name, *point, label) for name, point, label in zip(names, ROUTE, labels, strict=True)]


@pytest.mark.parametrize("heading", ["Type", "Label"])
def test_a_route_whose_label_changes_has_no_gap(farm, table, heading):
    path = table(f"Name,x,y,{heading}", route(["Fibre 7"] * 6, ["armoured"] * 3 + ["light"] * 3))
    assets = farm(assets=path, crossing_cost=1).assets
    assert (lengths(assets), assets[0].id) == ([3802], "Fibre 7")


def test_a_route_whose_price_changes_has_no_gap(farm, table):
    assets = farm(assets=table("Name,x,y,cost", route("aaaaaa", [5, "", 5, 9, 9, 9]))).assets
    assert (lengths(assets), [each.crossing_cost for each in assets]) == ([2202, 1600], [5, 9])


def test_the_leg_between_two_names_is_named(farm, table, told):
    _, text = told(farm, assets=table("Name,x,y,cost", route("aaabbb", [1] * 6)))
    assert "!table.csv: left out 1 leg between two names" in text
    assert "from row 4 ('a') to row 5 ('b')" in text


@pytest.fixture
def rim(write):
    """The lease is a U, with the site and W1 on one arm and W2 on the other."""
    corners = "0,0 5000,0 5000,5000 3000,5000 3000,1000 2000,1000 2000,5000 0,5000"
    lease = write("x,y\n" + corners.replace(" ", "\n"), "lease.csv")
    cables = write("MW,€/m\n100,400", "cables.csv")

    def rim(x):
        rows = f"id,type,x,y\nHUB,substation,1000,4000\nW1,wtg,{x},4000\nW2,wtg,4000,4000"
        return import_problem(write(rows), rated_mw=10, boundary=lease, cables=cables)

    return rim


def test_a_turbine_just_outside_the_boundary_is_taken_in(rim, told, client):
    problem, text = told(rim, 2000.7)
    assert "!'W1' is 0.7 m outside the boundary, which was moved out to it" in text
    at = {each.id: (each.x_m, each.y_m) for each in (*problem.farm.turbines, *problem.farm.sites)}
    lease = polygon(problem.farm.boundary).buffer(0.01)
    for cable in client.solve(problem).layout.cables:
        assert lease.covers(shapely.LineString([at[cable.a], *positions(cable.via), at[cable.b]]))


def test_a_turbine_well_outside_the_boundary_is_named(rim, told):
    problem, text = told(rim, 2040)
    assert "!'W1' is 40 m outside the boundary, so its cables are not confined" in text
    assert len(problem.farm.boundary.points) == 8


def test_a_parcel_within_another_makes_no_hull(farm, geojson):
    lease = box(-500, -500, 2500, 2500).difference(box(800, 800, 1200, 2500))
    found = farm(boundary=geojson((lease, {}), (box(-99, -99, 99, 99), {}), (lease, {})))
    assert polygon(found.boundary).area == pytest.approx(lease.area)


@pytest.mark.parametrize("heading", ["Zone name", "Feature", "shape_id", "Area ID"])
def test_other_headings_name_outlines_too(farm, table, heading):
    rows = [("reef", *p) for p in REEF] + [("spoil", *p) for p in SPOIL]
    assert areas(farm(obstacles=table(f"{heading},x,y", rows)).obstacles) == [160_000, 90_000]


@pytest.mark.parametrize("heading", ["Vertex", "Point no.", "id"])
@pytest.mark.parametrize("numbers", [(0, 1, 2, 3), (0, 1, 2, 3, 0)])
def test_an_outline_begins_where_the_numbers_begin_again(farm, table, heading, numbers):
    rows = [(n + 1, *outline[n]) for outline in (REEF, SPOIL) for n in numbers]
    assert areas(farm(obstacles=table(f"{heading},x,y", rows)).obstacles) == [160_000, 90_000]


def test_an_empty_row_divides_outlines_that_have_no_name(farm, write, told):
    blocks = ["".join(f"{X + x},{Y + y}\n" for x, y in outline) for outline in (REEF, SPOIL)]
    found, text = told(farm, obstacles=write("x,y\n" + "\n".join(blocks)))
    assert areas(found.obstacles) == [160_000, 90_000]
    assert "!table.csv: took its 2 blocks of rows as separate outlines" in text
    double_spaced = write("x,y\n" + blocks[0].replace("\n", "\n\n"))
    assert areas(farm(obstacles=double_spaced).obstacles) == [160_000]


def test_sizes_or_the_name_of_the_file_cast_doubt_on_corners(farm, table, write, refused, told):
    contacts = [(f"SSS_{n}", x, y, 5, 2) for n, (_, x, y, _) in enumerate(HAZARDS)]
    path = table("ID,x,y,Length (m),Width (m)", contacts)
    assert "its rows seem to be separate points" in refused(farm, obstacles=path)
    path = write("x,y\n" + "".join(f"{X + x},{Y + y}\n" for _, x, y, _ in HAZARDS), "wrecks.csv")
    assert "!wrecks.csv: took its rows as corners" in told(farm, obstacles=path)[1]


@pytest.mark.parametrize("north", [20_000, 300_000])
@pytest.mark.parametrize("flag", ["windio", "turbines"])
def test_a_far_exclusion_of_a_plant_is_left_out(write, told, flag, north):
    outlines = [[(x, y + north) for x, y in SPOIL], REEF]
    if flag == "windio":
        polygons = [dict(zip("xy", zip(*each, strict=True), strict=True)) for each in outlines]
        layouts = [{"coordinates": {"x": [0, 1000], "y": [0, 0]}}]
        plant = {"wind_farm": {"layouts": layouts}, "site": {"exclusions": {"polygons": polygons}}}
    else:
        plant = {"COORDINATE_FORMAT": "planar", "TURBINES": [[0, 0], [1000, 0]]}
        plant["OBSTACLES"] = outlines
    path = write("".join(f"{k}: {json.dumps(v)}\n" for k, v in plant.items()), "plant.yaml")
    problem, text = told(import_problem, rated_mw=10, **{flag: path})
    assert areas(problem.farm.obstacles) == [160_000]
    assert "left out 1 obstacle more than 5 km from the farm" in text
