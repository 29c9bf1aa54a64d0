"""Zones and assets from GIS files and tables."""

import json

import ezdxf
import pyproj
import pytest
import shapefile
import shapely

from owlgrid import InputWarning, Layout, build_problem, import_problem
from owlgrid.building.plane import positions

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

X, Y, CRS = 450_000, 5_990_000, "EPSG:32631"
TO_DEGREES = pyproj.Transformer.from_crs(CRS, "EPSG:4326", always_xy=True).transform


def box(west, east, reach=300):
    return shapely.box(X + west, Y - reach, X + east, Y + reach)


def line(*points):
    return shapely.LineString([(X + x, Y + y) for x, y in points])


def polygon_of(zone):
    return shapely.Polygon(positions(zone.points))


@pytest.fixture
def case(write):
    """One cable of 2 km at 1 a metre joins the turbine to the site."""
    turbines = write(f"id,x,y,MW\nA,{X + 2000},{Y},8\nOSS,{X},{Y},", "turbines.csv")
    cables = write("id,MW,cost_per_m\nC,40,1", "cables.csv")
    return lambda **options: import_problem(turbines, cables=cables, crs=CRS, **options)


@pytest.fixture
def geojson(write):
    def geojson(*features, degrees=False, name="seabed.geojson"):
        def placed(shape):
            return shapely.transform(shape, TO_DEGREES, interleaved=False) if degrees else shape

        listed = [
            {"type": "Feature", "geometry": placed(shape).__geo_interface__, "properties": fields}
            for shape, fields in features
        ]
        return write(json.dumps({"type": "FeatureCollection", "features": listed}), name)

    return geojson


@pytest.fixture
def extra_cost(client):
    def extra_cost(problem):
        cable = {"a": "A", "b": "OSS", "type": "C", "count": 1}
        verdict = client.evaluate(problem, Layout(platforms=[{"site": "OSS"}], cables=[cable]))
        return verdict.cost.investment - 2000

    return extra_cost


def test_holes_are_free_and_parts_count_once(case, geojson, extra_cost):
    holed = box(100, 1100).difference(box(200, 400, 100)).difference(box(700, 800, 50))
    zone = shapely.MultiPolygon([holed, box(1500, 1700), box(1600, 1800)])
    halves = shapely.MultiLineString([line((1900, -900), (1900, 0)), line((1900, 0), (1950, 900))])
    path = geojson(
        (zone, {"Name": "rock", "Extra cost (M€/km)": 0.01, "failure factor": 1.125e-5}),
        (halves, {"Name": "Total", "Crossing cost (M€)": 0.5}),
        degrees=True,
    )
    problem = case(zones=path, assets=path)
    assert [zone.id for zone in problem.farm.zones][:2] == ["rock", "rock (2)"]
    assert [asset.id for asset in problem.farm.assets] == ["Total"]
    assert extra_cost(problem) == pytest.approx(10 * (700 + 300) + 500_000, abs=1)


def test_a_shapefile_on_another_map_with_short_names(case, tmp_path):
    other = pyproj.CRS("EPSG:23031")
    convert = pyproj.Transformer.from_crs(CRS, other, always_xy=True).transform
    with shapefile.Writer(tmp_path / "soil") as areas:
        areas.field("NAME", "C")
        areas.field("EXTRA_COST", "N")
        areas.field("FAILURE_FA", "N", decimal=1)
        for west, record in (0, ("007", 40, None)), (900, ("007", 0, 2.5)), (1500, ("", None, 0)):
            areas.poly([[convert(*p) for p in box(west, west + 200).exterior.coords][::-1]])
            areas.record(*record)
    (tmp_path / "soil.prj").write_text(other.to_wkt("WKT1_ESRI"))
    zones = case(zones=tmp_path / "soil.shp", zone_cost_per_m=7, zone_failure_factor=3).farm.zones
    assert [(z.id, z.extra_cost_per_m, z.failure_factor) for z in zones] == [
        ("007", 40, 3),
        ("007 (2)", 0, 2.5),
        ("soil 3", 7, 0),
    ]
    assert polygon_of(zones[0]).hausdorff_distance(box(0, 200)) < 5


def test_a_drawing_gives_each_flag_its_layers(case, tmp_path, extra_cost):
    drawing = ezdxf.new()
    for layer, shape in [
        ("ZONE_ROCK", box(100, 200).exterior),
        ("ZONE_SAND", box(300, 500).exterior),
        ("EXCLUSION_ZONE", box(600, 900).exterior),
        ("PIPELINES", line((1000, -500), (1000, 500))),
    ]:
        drawing.modelspace().add_lwpolyline(shape.coords, dxfattribs={"layer": layer})
    drawing.saveas(path := tmp_path / "site.dxf")
    assert extra_cost(case(zones=path, assets=path, zone_cost_per_m=2, crossing_cost=50)) == 650


def test_kml_with_extended_data(case, write):
    course = " ".join("{},{}".format(*TO_DEGREES(X + 900, Y + y)) for y in (-500, 500))
    text = f"""<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Placemark><name>Gas</name>
    <ExtendedData><Data name="crossing_cost"><value>450000</value></Data></ExtendedData>
    <LineString><coordinates>{course}</coordinates></LineString></Placemark></Document></kml>"""
    (asset,) = case(assets=write(text, "gas.kml")).farm.assets
    assert (asset.id, asset.crossing_cost) == ("Gas", 450_000)


def test_a_table_of_points_with_chosen_columns(case, write, extra_cost):
    rows = [("gas", 500, -50, 9), ("", 500, 50, ""), ("oil", 800, -50, 4), ("oil", 800, 50, 4)]
    table = "Leitung;x;y;Preis (k€)\n" + "\n".join(
        f"{name};{X + x};{Y + y};{cost}" for name, x, y, cost in rows
    )
    problem = case(assets=write(table), columns={"id": "Leitung", "crossing_cost": "Preis"})
    assert [asset.id for asset in problem.farm.assets] == ["gas", "oil"]
    assert extra_cost(problem) == 13_000


def test_ids_of_points_do_not_hide_those_of_shapes(case, write):
    points = [("gas", 500, -50), ("gas", 500, 50), ("oil", 800, -50), ("oil", 800, 50)]
    rows = "".join(f"\n{n},{name},{X + x},{Y + y}" for n, (name, x, y) in enumerate(points))
    assets = case(assets=write("id,pipeline,x,y" + rows)).farm.assets
    assert [asset.id for asset in assets] == ["gas", "oil"]


def test_what_does_nothing_overlaps_or_repeats_is_told(case, geojson):
    rock = box(0, 500), {"id": "rock", "cost_per_m": 5}
    path = geojson(rock, rock, (box(400, 900), {"id": "mud"}), (line((0, 9), (9, 9)), {"id": "x"}))
    with pytest.warns(InputWarning) as caught:
        farm = case(zones=path, assets=path).farm
    told = "\n".join(str(warning.message) for warning in caught)
    assert "no failure factor does nothing: 'mud'" in told
    assert "no crossing cost does nothing: 'x'" in told
    assert "Zones 'rock' and 'mud' overlap" in told
    assert "exact copies of zones, which would add: 2 ('rock')" in told
    assert [zone.id for zone in farm.zones] == ["rock", "mud"]


def test_a_map_of_the_world_is_cut_to_the_farm(case, geojson, refused):
    longitude, _ = TO_DEGREES(X + 1000, Y)
    far = shapely.LineString([(90, 0), (179, 0)]), {}
    near = shapely.LineString([(longitude, -80), (longitude, 80)]), {}
    with pytest.warns(InputWarning, match="left out 1 feature more than 5 km"):
        (asset,) = case(assets=geojson(far, near), crossing_cost=1).farm.assets
    course = shapely.LineString(positions(asset.points))
    assert 10_000 <= course.length < 10_100
    assert course.distance(shapely.Point(X + 1000, Y)) < 1
    assert "has nothing within 200 km" in refused(case, assets=geojson(far))


def test_detailed_outlines_lose_corners(case, geojson):
    circles = [shapely.Point(X + 2000 * n, Y).buffer(900, 200) for n in range(-1, 3)]
    path = geojson(*((circle, {"cost": 1}) for circle in circles))
    zones = case(zones=path).farm.zones
    assert sum(len(zone.points) for zone in zones) <= 500
    assert polygon_of(zones[0]).hausdorff_distance(circles[0]) <= 1
    assert len(case(zones=path, simplify_m=80).farm.zones[0].points) == 8


def test_a_bow_tie_becomes_two_zones(case, geojson, extra_cost):
    bow_tie = shapely.Polygon(line((100, -100), (500, 300), (500, -100), (100, 300)).coords)
    with pytest.warns(InputWarning, match="crosses or touches itself"):
        problem = case(zones=geojson((bow_tie, {"cost": 1})))
    assert extra_cost(problem) == pytest.approx(200)


@pytest.mark.parametrize(
    ("fields", "options", "message"),
    [
        ({"cost": "high"}, {}, "feature 1, column 'cost': 'high' is not a number"),
        ({"cost": 400_000}, {}, "may be per km"),
        ({"cost (per m2)": 4}, {}, "has a unit that is not known"),
        ({"failure_factor": -1}, {}, "must not be negative"),
        ({}, {"columns": {"failure_factor": "risk"}}, "has a heading 'risk'"),
        ({}, {"zone_cost_per_m": -4}, "--zone-cost-per-m: must be at least 0"),
        ({}, {"crossing_cost": 4}, "--crossing-cost: needs --assets"),
    ],
)
def test_faults(case, geojson, refused, fields, options, message):
    assert message in refused(case, zones=geojson((box(0, 500), fields)), **options)


def test_lists(refused):
    farm = {"turbines": [(0, 0)], "rated_mw": 8, "sites": [(0, 500)]}
    corners = [(0, 0), (9, 0), (0, 9)]
    problem = build_problem(
        **farm,
        zones={"rock": {"points": corners, "failure_factor": 2}},
        assets=[{"points": corners, "crossing_cost": 5}],
    )
    (zone,), (asset,) = problem.farm.zones, problem.farm.assets
    assert (zone.id, zone.failure_factor, positions(zone.points)) == ("rock", 2, corners)
    assert (asset.id, asset.crossing_cost, positions(asset.points)) == ("A1", 5, corners)
    assert "zones[0]: must be a dict" in refused(build_problem, **farm, zones=[corners])
