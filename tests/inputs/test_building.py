import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely

from owlgrid import InputWarning, build_problem, import_problem, load_problem
from owlgrid.building.plane import contains, convex_hull
from owlgrid.coordinates import to_wgs84, utm_zone

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

EVERY_FIELD = Path(__file__).parents[1] / "formats/v1/case.json"
METRES = "id,x,y,MW\nA,500000,6000000,8\nB,501000,6000000,8\nC,500000,6001000,8"
DEGREES = "id,lat,lon,MW\nA,54.10,2.95,8\nB,54.11,3.02,8\nC,54.15,2.98,8"


def square(x, y, half):
    return [[x + i * half, y + j * half] for i, j in [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]]


def polygon(*rings, **members):
    return json.dumps({"type": "Polygon", "coordinates": rings, **members})


def test_degrees_become_true_metres_and_go_back(write):
    farm = import_problem(write(DEGREES), shore="54°N 2°30'E").farm
    a, b, _ = [(turbine.x_m, turbine.y_m) for turbine in farm.turbines]
    true_length = pyproj.Geod(ellps="WGS84").inv(2.95, 54.10, 3.02, 54.11)[2]
    assert farm.crs == "EPSG:32631"
    assert math.dist(a, b) == pytest.approx(true_length, rel=5e-4)
    assert to_wgs84(farm.crs)(*a) == pytest.approx((2.95, 54.10), abs=1e-7)
    assert to_wgs84(farm.crs)(farm.shore.x_m, farm.shore.y_m) == pytest.approx((2.5, 54), abs=1e-7)


def test_zones_in_the_south_and_at_the_date_line():
    assert utm_zone([(147, -38.8)]) == "EPSG:32755"
    assert utm_zone([(179.9, 52), (-179.99, 52)]) == "EPSG:32660"


def test_a_map_with_false_metres_is_replaced(write):
    mercator = write("x,y,MW\n334000,7170000,8\n335000,7170000,8")
    with pytest.warns(InputWarning, match="does not give true metres"):
        a, b = import_problem(mercator, crs="EPSG:3857").farm.turbines
    assert math.dist((a.x_m, a.y_m), (b.x_m, b.y_m)) == pytest.approx(589, abs=1)


def test_metres_and_degrees_meet_only_on_a_named_map(write, refused):
    turbines, sites = write(METRES), write("lat,lon\n54.15,3", "sites.csv")
    assert "name the map with --crs" in refused(import_problem, turbines, sites=sites)
    farm = import_problem(turbines, sites=sites, crs="EPSG:25831").farm
    assert (farm.crs, farm.turbines[1].x_m, farm.sites[0].x_m) == ("EPSG:25831", 501000, 500000)


def test_a_table_with_both_kinds_of_position_shows_its_map(write):
    both = write("x,y,lat,lon,MW\n500000,6000000,54.14810,3,8")
    assert import_problem(both).farm.crs == "EPSG:32631"


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (DEGREES.replace("lat,lon", "y,x"), {}, "all turbines lie within"),
        (DEGREES + "\nD,3.0,54.1,8", {}, "'D' is"),
        (METRES, {"crs": "EPSG:4326"}, "not degrees"),
        (METRES, {"crs": "North Sea"}, "not a known coordinate system"),
        (METRES, {"shore": "54.03,2.92"}, "looks like degrees"),
        (METRES, {"shore": "the beach"}, "is not a file, metres like"),
        (METRES, {"power_factor": 95}, "power_factor: must be above 0 and at most 1"),
    ],
    ids=range(7),
)
def test_positions_that_cannot_be_right(write, refused, table, options, message):
    assert message in refused(import_problem, write(table), **options)


def test_the_faults_of_all_files_come_together(write, refused):
    files = {"cables": write("MW,cost/m\n0,1", "c.csv"), "like": write("wnd: {}", "like.yaml")}
    message = refused(import_problem, write("x,y,MW\n0,,8"), **files)
    assert [line.split(",")[0] for line in message.splitlines()] == [
        "table.csv",
        "c.csv",
        "like.yaml",
    ]


def test_like_gives_everything_but_the_farm(write):
    turbines, other = write(METRES), load_problem(EVERY_FIELD)
    problem = import_problem(turbines, like=EVERY_FIELD)
    assert problem.farm == import_problem(turbines).farm
    assert [field.name for field, _ in problem.farm.ListFields()] == ["turbines", "sites"]
    other.farm.CopyFrom(problem.farm)
    assert problem == other


@pytest.mark.parametrize(("shore", "ids"), [(None, ["C1"]), ((470e3, 6e6), ["C1", "AC", "DC"])])
def test_own_cables_borrow_export_cables_only_for_a_shore(write, shore, ids):
    cables = write("MW,cost/m\n40,1", "cables.csv")
    problem = import_problem(write(METRES), cables=cables, like=EVERY_FIELD, shore=shore)
    assert [cable.id for cable in problem.catalog.cables] == ids


def test_a_free_collection_point_beside_a_priced_substation_is_mentioned(write):
    sites = write("x,y,cost\n499000,6000000,9000000", "sites.csv")
    with pytest.warns(InputWarning, match="a platform with no transformer is free"):
        import_problem(write(METRES), sites=sites, shore=(470e3, 6e6))


def test_substations_among_the_turbines_become_sites(write):
    problem = import_problem(write("id,type,x,y\nA,WTG,0,0\nP,OSS,500,0\nQ,OSP,0,500"), rated_mw=8)
    assert [site.id for site in problem.farm.sites] == ["P", "Q"]
    assert (len(problem.farm.turbines), problem.rules.max_platforms) == (1, 2)


def test_a_proposed_site_keeps_clear_of_turbines_and_obstacles(write):
    grid = write("x,y\n" + "\n".join(f"{x},{y}" for x in (0, 900, 1800) for y in (0, 900, 1800)))
    wreck = write(polygon(square(450, 450, 300)), "wreck.geojson")
    with pytest.warns(InputWarning, match="No sites were given"):
        farm = import_problem(grid, rated_mw=8, obstacles=wreck).farm
    site = shapely.Point(farm.sites[0].x_m, farm.sites[0].y_m)
    assert shapely.box(0, 0, 1800, 1800).difference(shapely.box(150, 150, 750, 750)).contains(site)
    assert min(site.distance(shapely.Point(t.x_m, t.y_m)) for t in farm.turbines) > 400


def test_a_hole_in_the_boundary_is_an_obstacle(write):
    outline = write(polygon(square(3, 54.1, 0.2), square(3, 54.05, 0.01)), "lease.geojson")
    farm = import_problem(write(DEGREES), boundary=outline).farm
    corner = farm.obstacles[0].points[0]
    degrees = [to_wgs84(farm.crs)(point.x_m, point.y_m) for point in farm.boundary.points]
    assert shapely.Polygon(degrees).area == pytest.approx(0.4**2)
    assert to_wgs84(farm.crs)(corner.x_m, corner.y_m) == pytest.approx((2.99, 54.04), abs=1e-7)


def test_geojson_may_name_its_own_map(write):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32631"}}
    outline = write(polygon(square(500e3, 6e6, 9e3), crs=crs), "lease.geojson")
    assert import_problem(write(DEGREES), boundary=outline).farm.boundary.points[0].x_m == 491e3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (polygon(square(54.1, 3, 0.2)), "no turbine is inside this boundary; check for swapped"),
        (polygon([[3, 54], [3, 55], [3, 54]]), "three different corners"),
        (polygon([[3, 54], [3, None], [4, 54]]), "corner 2: must be a number"),
        ('{"type": "LineString", "coordinates": [[3, 54], [3, 55], [4, 54]]}', "an open line"),
        ('{"type": "FeatureCollection", "features": []}', "holds no polygon"),
    ],
    ids=range(5),
)
def test_outlines_that_cannot_be_right(write, refused, text, message):
    assert message in refused(import_problem, write(DEGREES), boundary=write(text, "a.geojson"))


@pytest.mark.parametrize("seed", range(5))
def test_plane_geometry_agrees_with_shapely(seed):
    cloud = [tuple(point) for point in np.random.default_rng(seed).normal(size=(60, 2))]
    assert shapely.Polygon(convex_hull(cloud)).equals(shapely.MultiPoint(cloud).convex_hull)
    star = sorted(cloud[:20], key=lambda point: math.atan2(*point))
    for point in cloud[20:]:
        assert contains(star, point) == shapely.Polygon(star).contains(shapely.Point(point))


def test_arrays_lists_and_messages_give_the_same_case():
    xy = np.array([[0.1, 0], [500, 0]])
    problem = build_problem(
        xy, rated_mw=np.array([8, 9]), sites=xy[:1] - 300, cables=np.array([[40, 300]])
    )
    assert problem == build_problem(
        [{"x_m": 0.1, "rated_mw": 8}, problem.farm.turbines[1]],
        sites={"S1": (-299.9, -300)},
        cables=[(40, 300)],
    )
    assert [(t.id, t.x_m, t.rated_mw) for t in problem.farm.turbines] == [
        ("WT1", 0.1, 8),
        ("WT2", 500, 9),
    ]


def test_every_part_of_a_case_can_come_from_lists():
    problem = build_problem(
        [(0, 0)],
        rated_mw=np.float32(8),
        sites=[(500, 0)],
        shore=np.array([9000, 1]),
        boundary=square(0, 0, 900),
        obstacles=[square(0, 500, 50)],
        transformers=[(60, 1e6)],
        wind=[(1, 2000)],
        economics={"lifetime_years": 25},
        rules={"topology": "rings"},
        like=load_problem(EVERY_FIELD),
    )
    farm = problem.farm
    assert (farm.shore.x_m, farm.boundary.points[1].x_m, farm.obstacles[0].points[0].y_m) == (
        9000,
        900,
        450,
    )
    assert (problem.catalog.transformers[0].cost, problem.catalog.cables[0].id) == (1e6, "MV")
    assert (problem.wind.scenarios[0].hours, problem.rules.topology) == (2000, 2)
    assert problem.economics.lifetime_years == 25


def test_arrays_of_the_wrong_shape(refused):
    message = refused(build_problem, np.zeros((2, 5)), rated_mw=8, sites=[(np.nan, 0)])
    assert "turbines[1]: must be a pair (x_m, y_m), not 5 values" in message
    assert "farm.sites[0].x_m: must be a finite number" in message
    assert "2 values for 1 turbines" in refused(build_problem, [(0, 0)], rated_mw=[8, 9], sites=[])


def test_lists_need_no_heavy_package():
    code = """if True:
        import sys, owlgrid
        owlgrid.build_problem([(0, 0)], rated_mw=8, sites=[(500, 0)])
        print({"numpy", "pyproj", "openpyxl", "windIO", "yaml"} & set(sys.modules))"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
