"""Small files made up after those that registers, loggers and other tools write."""

import json
import math
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import shapely

import owlgrid
from owlgrid.building.plane import nearest_neighbours, positions
from owlgrid.coordinates import to_wgs84
from owlgrid.v1.problem_pb2 import (
    VOLTAGE_CLASS_HIGH_AC,
    VOLTAGE_CLASS_HIGH_DC,
    VOLTAGE_CLASS_MEDIUM,
)
from owlgrid.v1.wind_pb2 import BuildWindScenariosRequest

FILES = Path(__file__).parent / "files"

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")


def told(function, *args, **kwargs):
    """What a reader gives, and its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        return function(*args, **kwargs), " ".join(str(each.message) for each in caught)


def farm_of(path, **options):
    problem, said = told(owlgrid.import_problem, FILES / path, rated_mw=8, **options)
    return problem.farm, said


def ids(things):
    return " ".join(thing.id for thing in things)


def spacings(farm):
    return [math.dist(*pair) for pair in pairwise(positions(farm.turbines))]


@pytest.mark.parametrize(
    ("name", "turbines", "sites"),
    [
        ("prefixed-oss.csv", "GUL_A1 GUL_A2 GUL_B1 GUL_B2", "GUL_OSS"),
        ("other-structures.csv", "A1 A2 B1", "Z1"),
        ("overpass.tsv", "A1 A2", "Z1"),
        ("points.geojson", "A1 A2 B1", "OSS"),
        ("local-and-utm.csv", "A1 A2 B1 B2", "OSS"),
    ],
)
def test_turbines_are_told_from_other_structures(name, turbines, sites):
    farm, _ = farm_of(name)
    assert (ids(farm.turbines), ids(farm.sites), farm.crs) == (turbines, sites, "EPSG:32631")


@pytest.mark.parametrize(
    ("rows", "turbines", "sites"),
    [
        ("A,,0\nB,,1\nNorth OSS-2,,2", "A B", "North OSS-2"),
        ("OSS1_T1,,0\nOSS1_T2,,1\nOSS1,,2", "OSS1_T1 OSS1_T2", "OSS1"),
        ("Cross1,,0\nMoss,,1\nMet Mast 2,,2", "Cross1 Moss", "OSS"),
        ("A,V164,0\nB,spar platform,1\nC,HVDC converter,2", "A B", "C"),
        ("A,WTG,0\nB,WTG,1\nC,spare,2", "A B", "OSS"),
        ("A,turbine,0\nB,onshore substation,1\nOSS3,turbine,2", "A OSS3", "OSS"),
    ],
)
def test_a_row_is_known_by_its_type_or_else_its_name(write, rows, turbines, sites):
    farm, _ = farm_of(write("id,type,x (km),y\n" + rows.replace("\n", ",0\n") + ",0"))
    assert (ids(farm.turbines), ids(farm.sites)) == (turbines, sites)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("other-structures.csv", {}, "2 rows with no turbine or substation: 6 ('M1')"),
        ("other-structures.csv", {}, "7 ('E1')"),
        ("mercator-and-degrees.csv", {}, "its x and y disagree with its degrees"),
        ("poland-x-north.csv", {"crs": "EPSG:2180"}, "give --column x_m=Y --column y_m=X"),
        ("swapped-degrees.csv", {}, "latitude and longitude are not swapped"),
        ("near-overlap.csv", {}, "'A2' and 'A3' stand 0.5 m apart"),
        ("four.csv", {"cables": FILES / "export-only-cables.csv"}, "132 kV as an array cable"),
        ("register-de.csv", {}, "took kW"),
    ],
)
def test_what_is_left_out_or_doubtful_is_told(name, options, words):
    assert words in farm_of(name, **options)[1]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("x,y,MW\n0,0,8\n0,9000,8", "usual spacing is 9,000 m"),
        ("x,y,MW\n0,0,80\n0,900,80", "80 MW is unusual"),
    ],
)
def test_an_implausible_farm_is_told(write, table, words):
    assert words in farm_of(write(table))[1]


def test_a_plain_farm_earns_no_warning(write):
    assert not farm_of("four.csv", sites=write("x,y\n500,500"))[1]


def test_degrees_win_over_mercator_metres():
    assert spacings(farm_of("mercator-and-degrees.csv")[0])[0] == pytest.approx(1000, abs=2)


def test_degrees_that_draw_another_farm_yield_to_the_metres(write):
    rows = [f"{x},{y},{54 + x * 2.8e-5},{2 + y * 4e-6}" for x in (0, 1500, 3000) for y in (0, 1500)]
    farm, said = farm_of(write("\n".join(["x,y,lat,lon", *rows])))
    assert (spacings(farm)[0], "draw different farms" in said) == (1500, True)


def test_one_row_whose_two_positions_differ_is_named(write):
    table = (FILES / "local-and-utm.csv").read_text().replace("2.251302", "2.261302")
    farm, said = farm_of(write(table))
    assert "row 5: x and y are 65" in said
    assert positions(farm.turbines)[-1] == (451000, 5991000)


def test_one_change_of_datum_serves_the_whole_farm():
    farm, _ = farm_of("british-grid.csv", crs="EPSG:27700")
    assert spacings(farm) == pytest.approx([987] * 4, abs=0.5)
    back = to_wgs84(farm.crs)
    assert [back(*at)[0] for at in positions(farm.turbines)[::-4]] == pytest.approx([1.96, 1.9])


def test_a_map_whose_x_is_north(write):
    farm, said = farm_of("poland-x-north.csv", crs="EPSG:2180", columns={"x_m": "Y", "y_m": "X"})
    assert to_wgs84(farm.crs)(*positions(farm.turbines)[0]) == pytest.approx(
        (17.4, 55.05), abs=1e-4
    )
    assert "surveyors" not in said
    farm, said = farm_of(write("X,Y\n6020000,3400000\n6021000,3400000"), crs="EPSG:31467")
    assert positions(farm.turbines)[0] == (3400000, 6020000)
    assert "took X as north" in said


def test_geojson_edges_are_straight_in_degrees():
    farm, _ = farm_of("near-long-edge.csv", boundary=FILES / "long-edge.geojson")
    outline = shapely.Polygon(positions(farm.boundary.points))
    assert outline.contains(shapely.multipoints(positions(farm.turbines)))
    assert outline.exterior.distance(shapely.Point(positions(farm.turbines)[0])) == pytest.approx(
        22.25, abs=0.3
    )


@pytest.mark.parametrize(
    ("name", "options", "rated_mw"),
    [("register-dk.csv", {"crs": "EPSG:25832"}, 3.6), ("register-de.csv", {}, 8.4)],
)
def test_national_registers(name, options, rated_mw):
    farm, _ = farm_of(name, **options)
    assert [turbine.rated_mw for turbine in farm.turbines] == [rated_mw] * 3
    assert farm.turbines[0].id in ("570000000000000011", "SEE900000000001")


def test_the_user_names_columns(write, refused):
    table = write("Nom;Abscisse (km);Ordonnée;Puissance;id\nE1;1;0;6000;7\nE2;2;0;6000;8")
    columns = {"id": "nom", "x_m": "Abscisse", "y_m": "Ordonnée", "rated_mw": "Puissance"}
    second = farm_of(table, columns=columns)[0].turbines[1]
    assert (second.id, second.x_m, second.rated_mw) == ("E2", 2000, 6)
    assert "--column" in refused(farm_of, table)
    assert "has a heading 'Nope'" in refused(farm_of, "four.csv", columns={"id": "Nope"})
    assert "'size' is not one of" in refused(farm_of, "four.csv", columns={"size": "x"})


def test_geojson_points_with_properties_and_other_features(write):
    def feature(shape, coordinates, **properties):
        geometry = shape and {"type": shape, "coordinates": coordinates}
        return {"type": "Feature", "properties": properties, "geometry": geometry}

    features = [
        feature("Point", [450000, 5990000, -30], name="A", rated_mw=3.125, lat=1, lon=2),
        feature(None, None, name="lost"),
        feature("MultiPoint", [[451000, 5990000]], name="B", rated_mw=8),
        feature("Point", [450500, 5991000], name="P", type="substation"),
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:25831"}}
    text = json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})
    farm, said = farm_of(write(text, "farm.geojson"))
    assert [(t.id, t.x_m, t.rated_mw) for t in farm.turbines] == [
        ("A", 450000, 3.125),
        ("B", 451000, 8),
    ]
    assert (ids(farm.sites), farm.crs) == ("P", "EPSG:25831")
    assert "without a point: 2" in said


def test_outlines_from_tables_of_corners(write):
    rocks = write(
        "polygon,x,y\na,100,100\na,200,100\na,200,200\na,100,100\nb,7,300\nb,9,300\nb,9,400"
    )
    farm, _ = farm_of("four.csv", boundary=FILES / "boundary-corners.csv", obstacles=rocks)
    assert positions(farm.boundary.points) == [
        (-500, -500),
        (1500, -500),
        (1500, 1500),
        (-500, 1500),
    ]
    assert [len(obstacle.points) for obstacle in farm.obstacles] == [3, 3]


def test_a_cable_type_column_may_say_dc():
    cables = owlgrid.import_problem(
        FILES / "four.csv", rated_mw=8, cables=FILES / "orbit-style-cables.csv"
    ).catalog.cables
    classes = [VOLTAGE_CLASS_MEDIUM, VOLTAGE_CLASS_HIGH_AC, VOLTAGE_CLASS_HIGH_DC]
    assert [cable.voltage_class for cable in cables] == classes


def test_nearest_neighbours_are_those_of_every_pair():
    points = np.random.default_rng(0).random((60, 2)) * [1, 5]
    apart = np.linalg.norm(points[:, None] - points, axis=2) + 9 * np.eye(60)
    assert [other for _, other in nearest_neighbours(points.tolist())] == apart.argmin(1).tolist()


@pytest.mark.parametrize(
    ("name", "options", "capacity_factor"),
    [
        ("wind-rose.csv", {}, 0.596),
        ("gap-99.csv", {"skip_gaps": True}, 1.0),
        ("knots-column.csv", {"column": "mast1_kn"}, 0.373),
        ("logger-toa5.csv", {"column": "WS_100"}, 0.613),
    ],
)
def test_capacity_factors(client, name, options, capacity_factor):
    request = BuildWindScenariosRequest(
        power_curve=owlgrid.read_power_curve(FILES / "curve.csv"),
        wind_speeds=owlgrid.read_wind_speeds(FILES / name, **options),
    )
    assert client.build_wind_scenarios(request).capacity_factor == pytest.approx(
        capacity_factor, abs=6e-4
    )


@pytest.mark.parametrize(
    ("table", "options", "speeds"),
    [
        ((FILES / "buoy-spaces.txt").read_text(), {}, [8.1, 9.4, 11.6]),
        ((FILES / "era5-uv.csv").read_text(), {}, [10, 5]),
        ("u10,v10,u100,v100\n3,4,6,8", {}, [10]),
        ("u10,v10,u100,v100\n3,4,6,8", {"column": "u10"}, [5]),
        ("U,V\n-3,4", {}, [5]),
        ("t,v\n1,4", {}, [4]),
        ("YY WSPD\n21 MM\n21 -999\n21 999.0\n21 9.9", {"skip_gaps": True}, [9.9]),
        ("hours,ws\n0,7\n1,8", {}, [7, 8]),
        ("ws (km/h)\n99", {}, [27.5]),
        ("WS 80 kn,WS 80m,WS 80\n1,2,3", {"column": "WS 80"}, [3]),
        ("time,ws,frequency\n0,7,50.01\n1,8,49.98", {}, [7, 8]),
    ],
)
def test_series_of_speeds(write, table, options, speeds):
    series = owlgrid.read_wind_speeds(write(table), **options)
    assert (series.speeds_m_s, series.weights) == (speeds, [])


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ((FILES / "gap-99.csv").read_text(), {}, "--skip-gaps"),
        ("time WSPD\n2021-03-01 00:00 8.1", {}, "has 3 cells under a header of 2"),
        ("time,v100\n0,4", {}, "lacks its 'u'"),
        ("time,ws\n0,4", {"column": "other"}, "has no heading 'other'"),
    ],
)
def test_series_that_cannot_be_read(write, refused, table, options, words):
    assert words in refused(owlgrid.read_wind_speeds, write(table), **options)


@pytest.mark.parametrize("weights", [[1], [0, 0], [1, -1]])
def test_weights_that_cannot_be_right(client, refused, weights):
    request = BuildWindScenariosRequest(
        power_curve=owlgrid.read_power_curve(FILES / "curve.csv"),
        wind_speeds={"speeds_m_s": [5, 9], "weights": weights},
    )
    assert "wind_speeds.weights" in refused(client.build_wind_scenarios, request)


def test_a_meter_is_clipped_but_a_wrong_rating_is_not(write, refused):
    output, said = told(owlgrid.read_farm_output, FILES / "metered-output.csv", 32)
    assert (output.power_mw, "clipped 2 of 3" in said) == ([0, 14, 32], True)
    assert "too large" in refused(owlgrid.read_farm_output, FILES / "metered-output.csv", 20)
    assert owlgrid.read_farm_output(write("power (MW)\n99"), 100).power_mw == [99]


def test_a_curve_that_stops_at_rated_output_is_told():
    assert "stops at 11 m/s" in told(owlgrid.read_power_curve, FILES / "curve-ends-at-rated.csv")[1]
    assert not told(owlgrid.read_power_curve, FILES / "curve.csv")[1]
