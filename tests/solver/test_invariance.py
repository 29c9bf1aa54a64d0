"""Properties that need no brute force, and so reach larger farms with every feature."""

import cmath
import math
from dataclasses import replace
from random import Random

import pytest

from owlgrid_service.domain.problem import Topology
from owlgrid_service.domain.solve import Options
from owlgrid_service.methods import solve
from tests.support.farms import mixed_farm, tangled_farm

# The router's corners round a turbine keep their bearings when the farm turns.
ROUTER_PLAY = 1e-3


def farm(seed):
    return tangled_farm(seed, 5) if seed % 2 else mixed_farm(seed, 5, curtailment=False)


def bounds(problem):
    """The optimum lies between these. Both are infinite if there is no layout."""
    result = solve(problem, Options(time_limit_s=120, gap=1e-5), lambda _: None)
    if result.infeasible:
        return math.inf, math.inf
    assert result.gap < 0.01
    return result.lower_bound, result.best.evaluation.cost.total


def moved(problem, move):
    def at(point):
        place = move(complex(*point))
        return place.real, place.imag

    def nodes(each):
        return tuple(replace(node, at=at(node.at)) for node in each)

    old = problem.farm
    new = replace(
        old,
        turbines=nodes(old.turbines),
        sites=nodes(old.sites),
        shore=old.shore and nodes([old.shore])[0],
        boundary=old.boundary and tuple(map(at, old.boundary)),
        obstacles=tuple(tuple(map(at, obstacle)) for obstacle in old.obstacles),
    )
    return replace(problem, farm=new)


def reordered(problem, random):
    def shuffled(items):
        return tuple(random.sample(items, len(items)))

    old, catalog = problem.farm, problem.catalog
    routes = [replace(route, a=route.b, b=route.a) for route in old.routes]
    new = replace(
        old, turbines=shuffled(old.turbines), sites=shuffled(old.sites), routes=shuffled(routes)
    )
    return replace(problem, farm=new, catalog=replace(catalog, cables=shuffled(catalog.cables)))


@pytest.mark.parametrize("seed", range(200, 210))
@pytest.mark.slow
def test_a_mirrored_rotated_or_reordered_farm_has_the_same_optimum(seed):
    problem, random = farm(seed), Random(seed)
    turn = cmath.rect(1, random.uniform(0, math.tau))
    twins = [
        problem,
        moved(problem, complex.conjugate),
        moved(problem, lambda place: place * turn + 4e5 + 6e6j),
        reordered(problem, random),
    ]
    lowers, uppers = zip(*map(bounds, twins), strict=True)
    play = 1e-7 if problem.rules.straight_cables else ROUTER_PLAY
    assert max(lowers) <= min(uppers) * (1 + play)
    assert max(uppers) <= min(uppers) * (1 + 1e-5 + play)


def loosenings(problem):
    rules, old = problem.rules, problem.farm
    looser = {Topology.STRINGS: Topology.BRANCHED, Topology.LOOPS: Topology.MESH}
    for change in (
        {
            "topology": looser.get(
                rules.topology,
                Topology.LOOPS if rules.topology is not Topology.MESH else Topology.MESH,
            )
        },
        {"straight_cables": False},
        {"allow_crossings": True},
        {"clearance_m": rules.clearance_m / 3},
        {"max_feeders": None, "max_export_cables": None, "max_transformers": None},
        {"max_platforms": len(old.sites)},
        {"max_parallel_cables": 2},
    ):
        yield replace(problem, rules=replace(rules, **change))
    yield replace(problem, farm=replace(old, obstacles=(), boundary=None))
    cables = tuple(replace(cable, max_length_m=None) for cable in problem.catalog.cables)
    yield replace(problem, catalog=replace(problem.catalog, cables=cables))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(220, 230))
def test_loosening_a_rule_never_raises_the_optimum(seed):
    problem = farm(seed)
    _, upper = bounds(problem)
    looser = [each for each in loosenings(problem) if each != problem]
    for each in Random(seed).sample(looser, 2):
        assert bounds(each)[1] <= upper * (1 + 1e-4)
