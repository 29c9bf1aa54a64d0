"""Routes round obstacles, turbines and other cables."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, permutations, product

import numpy as np
import pytest
import shapely

from owlgrid_service.domain.problem import Farm, Rules, Site, Turbine
from owlgrid_service.geometry.contacts import crossing_pairs, drawn_length
from owlgrid_service.geometry.outlines import Outlines
from owlgrid_service.routing.drawing import Drawing, DrawnCable
from owlgrid_service.routing.graph import RouteGraph

SQUARE = ((400, -100), (600, -100), (600, 300), (400, 300))


def network_of(turbines, site=(0, 0), rules=None, **outlines):
    turbines = tuple(Turbine(f"T{i}", at, 1.0) for i, at in enumerate(turbines))
    return RouteGraph(Farm(turbines, (Site("S", site),), **outlines), rules or Rules())


def feeder(graph, turbine=0):
    return graph.routes[graph.route_of[turbine, graph.turbines]]


def test_a_route_takes_the_shorter_way_round_an_obstacle():
    route = feeder(network_of([(1000, 0)], obstacles=(SQUARE,)))
    assert route.path[1:-1] == ((600, -100), (400, -100))
    assert route.length_m == pytest.approx(200 + 2 * math.hypot(400, 100))


def box(west, south, east, north):
    return (west, south), (east, south), (east, north), (west, north)


def test_a_route_goes_round_two_obstacles_that_share_an_edge():
    tiles = box(1000, 0, 2000, 800), box(1000, -800, 2000, 0)
    route = feeder(network_of([(3000, 0)], obstacles=tiles))
    assert route.length_m == pytest.approx(1000 + 2 * math.hypot(1000, 800))


def test_a_route_does_not_slip_between_an_obstacle_and_the_boundary():
    outlines = {"boundary": box(0, 0, 6000, 4000), "obstacles": (box(2500, 1200, 3500, 4000),)}
    route = feeder(network_of([(5000, 3400)], site=(1000, 3400), **outlines))
    assert route.length_m == pytest.approx(1000 + 2 * math.hypot(1500, 2200))


def test_obstacles_that_touch_can_wall_a_turbine_in():
    bars = [(700, -300, 800, 300), (1200, -300, 1300, 300), (800, 200, 1200, 300)]
    closed = tuple(box(*bar) for bar in [*bars, (800, -300, 1200, -200)])
    assert not network_of([(1000, 0)], obstacles=closed).routes
    assert network_of([(1000, 0)], obstacles=(*closed[:3], box(801, -300, 1200, -200))).routes


def test_a_straight_cable_cannot_go_round():
    rules = Rules(straight_cables=True)
    assert not network_of([(1000, 0)], rules=rules, obstacles=(SQUARE,)).routes


@pytest.mark.parametrize("turn", [1, -1])
def test_a_route_follows_a_concave_boundary_from_a_turbine_on_its_edge(turn):
    boundary = (
        (-100, -100),
        (400, -100),
        (500, 400),
        (600, -100),
        (1000, -100),
        (1000, 900),
        (-100, 900),
    )
    route = feeder(network_of([(1000.3, 0)], boundary=boundary[::turn]))
    assert route.path[1:-1] == ((500, 400),)


def test_a_platform_outside_the_boundary_is_reached_directly():
    boundary = ((900, -100), (1100, -100), (1100, 100), (900, 100))
    assert len(feeder(network_of([(1000, 0)], boundary=boundary)).path) == 2


def test_a_feeder_keeps_its_clearance_from_a_row_of_turbines():
    route = feeder(network_of([(1500, 0), (1000, 0), (500, 0)]))
    gaps = shapely.distance(shapely.LineString(route.path), shapely.points([(1000, 0), (500, 0)]))
    assert gaps.min() >= 30
    assert route.length_m < 1503


def test_feeders_go_round_the_tip_of_a_string_side_by_side():
    string = [(-900, 500), (-300, 500), (300, 500)]
    graph = network_of([(0, 1000), (250, 1200), *string])
    routes = [graph.route_of[pair] for pair in [(0, 5), (1, 5), (2, 3), (3, 4), (2, 5)]]
    paths = Drawing(graph, dict.fromkeys(routes, DrawnCable(1)), [5]).paths()
    assert not len(crossing_pairs(list(paths.values())))
    assert all(50 < drawn_length(paths[r]) - graph.lengths_m[r] < 250 for r in routes[:2])


def test_a_known_course_replaces_a_longer_one():
    turbines = Turbine("A", (1000, 0), 1.0), Turbine("B", (500, 0), 1.0)
    farm, course = Farm(turbines, (Site("S", (0, 0)),)), ((0, 0), (500, 30.1), (1000, 0))
    assert feeder(RouteGraph(farm, Rules())).length_m > drawn_length(course)
    assert feeder(RouteGraph(farm, Rules(), {("S", "A"): course})).path == course[::-1]


STRETCH = ((0, -100), (0, 0), (100, 0), (200, 50), (200, 150))
CONTACTS = {
    "swaps sides over a stretch": (True, ((-50, 50), (0, 0), (100, 0), (200, 50), (300, 0))),
    "keeps its side over a stretch": (False, ((-50, 50), (0, 0), (100, 0), (200, 50), (100, 99))),
    "swaps within one leg": (True, ((20, 50), (30, 0), (60, 0), (70, -50))),
    "runs along part of a leg": (False, ((20, 50), (30, 0), (60, 0), (70, 50))),
    "runs along a leg in a longer one": (True, ((-100, 0), (300, 0))),
    "has a point just where it crosses": (True, ((50, 50), (50, 0), (40, -50))),
    "touches in mid-leg": (False, ((50, 50), (50, 0), (40, 50))),
    "passes straight through a bend": (True, ((-50, 50), (50, -50))),
    "grazes a bend": (False, ((-50, -50), (50, 50))),
    "shares its last stretch": (False, ((50, -50), (100, 0), (200, 50), (200, 150))),
    "runs on past its end": (False, ((300, 0), (200, 50), (200, 200), (100, 200))),
    "ends on it": (False, ((50, 50), (50, 0))),
    "swaps twice": (True, ((10, 9), (20, 0), (30, 0), (40, -9), (50, 0), (60, 0), (70, 9))),
}


@pytest.mark.parametrize("contact", CONTACTS)
def test_cables_that_touch_cross_only_if_they_swap_sides(contact):
    crosses, other = CONTACTS[contact]
    for turn, flip, one_way, other_way in product((1, 0.6 + 0.8j), (1, -1), (1, -1), (1, -1)):
        moved = [[complex(x, flip * y) * turn + 5e5 for x, y in path] for path in (STRETCH, other)]
        one, two = ([(z.real, z.imag) for z in path] for path in moved)
        for paths in permutations([one[::one_way], two[::other_way]]):
            assert bool(len(crossing_pairs(paths))) == crosses


@pytest.mark.parametrize("seed", range(3))
def test_crossings_are_those_of_plain_geometry(seed):
    paths = [
        tuple(map(tuple, path)) for path in np.random.default_rng(seed).random((40, 3, 2)) * 1e4
    ]
    lines = shapely.linestrings(paths)
    expected = [[a, b] for a, b in combinations(range(40), 2) if lines[a].crosses(lines[b])]
    assert crossing_pairs(paths).tolist() == expected


def test_threads_may_share_the_outlines():
    angles = np.linspace(0, math.tau, 400, endpoint=False)
    star = (2000 + 800 * np.cos(9 * angles))[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    outlines = Outlines(Farm((), (), boundary=tuple(map(tuple, star)), obstacles=(SQUARE,)))
    paths = np.random.default_rng(0).uniform(-1800, 1800, (2000, 2, 2)).tolist()
    alone = outlines.barred(paths)
    with ThreadPoolExecutor(2) as pool:
        assert all(barred == alone for barred in pool.map(outlines.barred, [paths] * 20))
