"""Bounds on detours, against drawings that were found without the solver's router."""

import math
from itertools import combinations
from random import Random

import numpy as np
import pytest

from owlgrid_service.domain.problem import (
    CableType,
    Catalog,
    Farm,
    ListedRoute,
    Problem,
    Rules,
    Site,
    Turbine,
)
from owlgrid_service.geometry.contacts import drawn_length
from owlgrid_service.instance.detour_costs import DetourCosts, Duty
from owlgrid_service.instance.instance import Instance
from owlgrid_service.routing.candidates import all_pairs
from owlgrid_service.routing.detour_bounds import DetourBounds, pairwise_detours_m
from owlgrid_service.routing.graph import RouteGraph
from tests.support.courses import Courses
from tests.support.farms import random_farm


def least_extra_m(graph, routes):
    groups = DetourBounds(graph, routes, lambda _, metres: metres).conflicts()
    return max((conflicts[-1].cost for conflicts in groups), default=0.0)


@pytest.mark.parametrize("obstacle", [False, True])
@pytest.mark.parametrize("clearance_m", [0, 30, 120])
@pytest.mark.slow
def test_no_drawing_is_shorter_than_its_bounds_and_most_come_close(clearance_m, obstacle):
    shares = []
    for seed in range(4):
        problem = random_farm(
            seed, 5, straight=False, obstacle=obstacle, boundary=obstacle, clearance_m=clearance_m
        )
        graph = RouteGraph(problem.farm, problem.rules).extended(all_pairs(6, 5))
        courses, random = Courses(problem, ["S1"]), Random(seed)
        crossings = zip(graph.crossings.tolist(), pairwise_detours_m(graph), strict=True)
        for pair, detours_m in random.sample(list(crossings), min(6, len(graph.crossings))):
            routes = sorted({*pair, *random.sample(range(len(graph.routes)), 2)})
            ends = tuple(tuple(graph.ids[n] for n in graph.ends[r]) for r in routes)
            for drawing in courses.drawings(ends)[:1]:
                extra_m = {
                    r: drawn_length([courses.at[a], *via, courses.at[b]]) - graph.lengths_m[r]
                    for r, (a, b), via in zip(routes, ends, drawing, strict=True)
                }
                assert (
                    np.array([extra_m[r] for r in pair]) + 1e-6 >= detours_m
                ).any() or not detours_m.all()
                drawn_m = sum(max(metres, 0) for metres in extra_m.values())
                assert least_extra_m(graph, routes) <= drawn_m + 1e-6
                shares += [least_extra_m(graph, routes) / drawn_m] if drawn_m > 50 else []
    assert len(shares) >= 8
    assert np.median(shares) > 0.6


@pytest.mark.parametrize(("clearance_m", "turning_x"), [(30, 900), (0, 300)])
def test_a_feeder_goes_round_a_whole_string_unless_it_may_touch_a_turbine(clearance_m, turning_x):
    places = [(0, 4000), *((x, 2000) for x in (-2100, -1500, -900, -300, 300, 900))]
    turbines = tuple(Turbine(f"T{i}", at, 1.0) for i, at in enumerate(places))
    graph = RouteGraph(Farm(turbines, (Site("S", (0, 0)),)), Rules(clearance_m=clearance_m))
    routes = [graph.route_of[pair] for pair in [(0, 7), *((i, i + 1) for i in range(1, 6))]]
    way_round_m = 2 * math.hypot(turning_x + clearance_m, 2000) - 4000
    assert least_extra_m(graph, routes) == pytest.approx(way_round_m, abs=1)


def test_a_surveyed_route_goes_round_for_nothing():
    places = {"A": (1000, 0), "B": (500, -400), "C": (500, 400)}
    turbines = tuple(Turbine(name, at, 1.0) for name, at in places.items())
    routes = ListedRoute("A", "S"), ListedRoute("B", "C", 800)
    graph = RouteGraph(Farm(turbines, (Site("S", (0, 0)),), routes=routes), Rules())
    ((feeder_m, surveyed_m),) = pairwise_detours_m(graph)
    assert (feeder_m, surveyed_m) == (pytest.approx(2 * math.hypot(500, 430) - 1000, abs=0.1), 0)
    assert least_extra_m(graph, [0, 1]) == 0


def test_a_detour_costs_no_more_than_on_any_kind_that_the_cable_stands_for():
    random = Random(0)
    farm = Farm((Turbine("T", (1000, 0), 5),), (Site("S", (0, 0)),))
    for _ in range(50):
        cables = tuple(
            CableType(
                f"C{i}",
                10,
                random.uniform(100, 200),
                connection_cost=random.uniform(0, 1e5),
                max_length_m=random.choice([None, 1200, 2000]),
            )
            for i in range(3)
        )
        costs = DetourCosts(Instance(Problem(farm, Catalog(cables))), 0)
        best = min(range(3), key=lambda kind: cables[kind].price(1000))
        duty = Duty(best, 5, with_outages=True)
        cost = costs.of(duty)
        for extra_m in 10, 199, 201, 1500, 20_000:
            prices = [c.price(1000 + extra_m) for c in cables if c.reaches(1000 + extra_m)]
            added = min(prices, default=math.inf) - cables[best].price(1000)
            assert 100 * min(extra_m, 1e4) <= cost.at(extra_m) <= added + 1e-6
            assert extra_m > 1e4 or costs.at(extra_m, duty) == pytest.approx(added)
        for one, other in combinations([costs.of(duty._replace(option=k)) for k in range(3)], 2):
            assert not one.at_least(other) or all(
                one.at(m) >= other.at(m) - 1e-6 for m in (10, 500, 1500)
            )
