"""The cheapest course over zones and assets, and lanes that keep the separation."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.optimize import minimize_scalar

from owlgrid_service.domain.problem import Asset, Farm, Rules, Shore, Site, Turbine, Zone
from owlgrid_service.geometry.contacts import crossing_pairs, drawn_length
from owlgrid_service.geometry.separation import near_pairs
from owlgrid_service.routing.approaches import max_feeders
from owlgrid_service.routing.bundles import Bundles
from owlgrid_service.routing.courses import Weighting
from owlgrid_service.routing.drawing import Drawing, DrawnCable
from owlgrid_service.routing.graph import RouteGraph
from owlgrid_service.routing.spreading import Spreading
from owlgrid_service.routing.surcharges import Weights

# A cable of 100 a metre, whose failures cost half as much again.
WEIGHTS = Weights(price=1 / 150, exposure=1 / 3)
SQUARE = ((400, -100), (600, -100), (600, 300), (400, 300))
WALL = ((1500, -3000), (1600, -3000), (1600, 400), (1500, 400))
ROUND_THE_SQUARE_M = 200 + 2 * math.hypot(400, 100)


def farm_of(*turbines, **seabed):
    turbines = tuple(Turbine(f"T{i}", at, 1.0) for i, at in enumerate(turbines))
    return Farm(turbines, (Site("S", (0, 0)),), **seabed)


def course_to(turbine, **seabed):
    graph = RouteGraph(farm_of(turbine, **seabed), Rules(), None, Weighting((WEIGHTS,), WEIGHTS))
    return graph.routes[0].courses[0].figures


@pytest.mark.parametrize(
    ("figures", "metres"),
    [
        ({"extra_cost_per_m": 15}, 1020),
        ({"extra_cost_per_m": 30}, ROUND_THE_SQUARE_M),
        ({"failure_factor": 1.3}, 1020),
        ({"failure_factor": 1.6}, ROUND_THE_SQUARE_M),
    ],
)
def test_a_course_goes_round_a_zone_when_that_pays(figures, metres):
    course = course_to((1000, 0), zones=(Zone("rock", SQUARE, **figures),))
    assert course.metres(WEIGHTS) == pytest.approx(metres, abs=0.1)


@pytest.mark.parametrize(("price", "metres"), [(1500, 1010), (6000, 2 * math.hypot(500, 100))])
def test_a_course_goes_round_the_end_of_a_pipeline_when_that_pays(price, metres):
    course = course_to((1000, 0), assets=(Asset("pipe", ((500, -100), (500, 900)), price),))
    assert course.metres(WEIGHTS) == pytest.approx(metres, abs=0.5)


def test_a_course_refracts_in_a_dear_strip():
    strip = Zone("sand", ((1000, -9000), (2000, -9000), (2000, 9000), (1000, 9000)), 300)
    best = minimize_scalar(lambda y: 3 * math.hypot(1000, y) + math.hypot(2000, 3000 - y)).fun
    assert best <= course_to((3000, 3000), zones=(strip,)).metres(WEIGHTS) < 1.0005 * best


def test_a_course_leaves_the_straight_line_for_safer_seabed():
    safe = Zone("clay", ((0, 50), (3000, 50), (3000, 400), (0, 400)), failure_factor=0)
    assert course_to((3000, 0), zones=(safe,)).metres(WEIGHTS) < 2100


def test_a_route_goes_round_the_platform_rather_than_cross_its_export_cable():
    farm = farm_of((-500, 400), (-500, -400), shore=Shore("land", (-9000, 0)))
    farm = replace(farm, sites=(Site("S", (0, 0), export_via=((-2000, 0),)),))
    graph = RouteGraph(farm, Rules())
    route = graph.round_exports([2]).routes[graph.route_of[0, 1]]
    assert max(x for x, _ in route.path) >= 30
    assert route.length_m < 2 * math.hypot(500, 400) + 100


def lanes_to(turbines, rules, **seabed):
    graph = RouteGraph(farm_of(*turbines, **seabed), rules)
    feeders = dict.fromkeys(np.flatnonzero(graph.is_feeder).tolist(), DrawnCable(1.0))
    paths = list(Drawing(graph, feeders, graph.sites).paths(reroutes=10).values())
    assert not list(near_pairs(paths, [(0, 0)], rules))
    assert not len(crossing_pairs(paths))
    return paths


def test_feeders_along_a_row_fan_into_lanes_with_few_bends():
    row = [(1000.0 * i, 0.0) for i in range(1, 6)]
    paths = lanes_to(row, Rules(separation_m=100))
    assert max(map(len, paths)) <= 2 + 3
    assert sum(map(drawn_length, paths)) < 1.015 * sum(x for x, _ in row)


def test_feeders_round_an_obstacle_lie_side_by_side():
    paths = lanes_to(
        [(3000, -y) for y in (0, 500, 1000)], Rules(separation_m=80), obstacles=(WALL,)
    )
    gaps_m = sorted(shapely.LineString(path).distance(shapely.Polygon(WALL)) for path in paths)
    assert gaps_m == pytest.approx([0, 80, 160], abs=15)


@pytest.mark.parametrize("obstacles", [(), (WALL,)], ids=["in a fan", "round a corner"])
def test_spreading_alone_parts_a_whole_bundle(obstacles):
    rules = Rules(separation_m=60)
    graph = RouteGraph(farm_of(*((3000, -150 * i) for i in range(7)), obstacles=obstacles), rules)
    feeders = {r: graph.routes[r].path for r in np.flatnonzero(graph.is_feeder).tolist()}
    assert list(near_pairs(list(feeders.values()), [(0, 0)], rules))
    paths = list(Spreading(graph, graph.sites, Bundles(graph, feeders).lines).paths().values())
    assert not list(near_pairs(paths, [(0, 0)], rules))
    assert not len(crossing_pairs(paths))
    assert not graph.outlines.barred(paths)
    assert sum(map(drawn_length, paths)) < 1.1 * sum(map(drawn_length, feeders.values()))


def test_spreading_gives_up_where_a_gap_between_obstacles_is_too_narrow():
    north = ((1500, 450), (1600, 450), (1600, 3000), (1500, 3000))
    farm = farm_of((3000, 0), (3000, -500), obstacles=(WALL, north))
    graph = RouteGraph(farm, Rules(separation_m=60))
    feeders = {r: graph.routes[r].path for r in np.flatnonzero(graph.is_feeder).tolist()}
    assert Spreading(graph, graph.sites, Bundles(graph, feeders).lines).paths() is None


@pytest.mark.parametrize("seed", range(4))
def test_any_star_of_feeders_keeps_the_separation(seed):
    random = np.random.default_rng(seed)
    cells = [divmod(cell, 5) for cell in random.choice(25, 9, replace=False)]
    turbines = (800 * np.add(cells, (1, -2)) + random.uniform(-60, 60, (9, 2))).tolist()
    assert len(lanes_to(map(tuple, turbines), Rules(separation_m=60))) == 9


def test_the_boundary_leaves_room_for_fewer_lanes():
    rules, corner = Rules(separation_m=100), ((0, 0), (3000, 0), (3000, 3000), (0, 3000))
    lane = 2 * math.asin(0.1)
    assert max_feeders(RouteGraph(farm_of((900, 900)), rules), 1) == math.tau // lane
    in_corner = RouteGraph(farm_of((900, 900), boundary=corner), rules)
    assert max_feeders(in_corner, 1) == math.tau / 4 // lane + 1
