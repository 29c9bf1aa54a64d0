import json
from collections import Counter

import pyproj
import pytest
from shapely.geometry import shape

import owlgrid
from tests.outputs.farms import TRICKY_NAMES, grid_farm


def features_of(problem, layout):
    collection = json.loads(owlgrid.layout_geojson(problem, layout))
    assert collection["type"] == "FeatureCollection"
    return collection["features"]


def test_everything_is_there_as_longitude_then_latitude(grid):
    features = features_of(*grid)
    assert Counter(feature["properties"]["kind"] for feature in features) == {
        **{"boundary": 1, "obstacle": 1, "turbine": 24, "substation": 1, "unbuilt site": 1},
        **{"array cable": 24, "tie": 2, "export cable": 1, "shore": 1},
    }
    first = next(feature for feature in features if feature["properties"].get("id") == "A01")
    # It stands on the central meridian of UTM zone 31.
    assert first["geometry"]["coordinates"] == pytest.approx([3, 54.148104], abs=1e-6)


def test_cables_are_as_long_on_the_globe_as_they_are_priced(grid):
    cables = [feature for feature in features_of(*grid) if "length_m" in feature["properties"]]
    on_globe = [pyproj.Geod(ellps="WGS84").geometry_length(shape(c["geometry"])) for c in cables]
    assert len(cables) == 27
    assert on_globe == pytest.approx([c["properties"]["length_m"] for c in cables], rel=0.001)


def test_rings_are_closed_and_anticlockwise_whichever_way_they_were_given(grid):
    for feature in features_of(*grid)[:2]:
        (ring,) = feature["geometry"]["coordinates"]
        assert ring[0] == ring[-1]
        assert shape(feature["geometry"]).exterior.is_ccw


def test_a_cable_across_the_date_line_stays_short():
    problem, layout = grid_farm(2, 4, 2)
    problem.farm.crs = "+proj=tmerc +lon_0=179.99 +x_0=500000 +datum=WGS84"
    assert max(shape(f["geometry"]).length for f in features_of(problem, layout)) < 2


def test_names_come_back_unchanged_and_hold_no_markup(tricky):
    assert "<" not in owlgrid.layout_geojson(*tricky)
    values = {value for f in features_of(*tricky) for value in f["properties"].values()}
    assert set(TRICKY_NAMES) <= values


def test_a_case_without_a_coordinate_system_is_refused():
    problem, layout = grid_farm(2, 4, 2)
    problem.farm.crs = ""
    with pytest.raises(owlgrid.InvalidInputError, match=r"farm\.crs"):
        owlgrid.layout_geojson(problem, layout)
