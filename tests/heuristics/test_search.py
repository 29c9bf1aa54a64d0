"""The compiled search against the plain evaluator."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import owlgrid
from benchmarks.scale import crowded_farm
from owlgrid.v1.solve_pb2 import STATUS_FEASIBLE, STOP_REASON_WORK_LIMIT
from owlgrid_service.domain.problem import CableType, Catalog, Problem, Rules, Topology
from owlgrid_service.evaluation import evaluate
from owlgrid_service.heuristics.annealer import Annealer
from owlgrid_service.heuristics.construction import AngularSweep
from owlgrid_service.heuristics.crossings import CrossingPrices
from owlgrid_service.heuristics.schedules import Schedule
from owlgrid_service.instance.layouts import draw
from owlgrid_service.solving.prepare import prepare
from tests.support.farms import random_farm
from tests.support.problem_message import problem_message

FEATURES = [
    {},
    {"losses": True, "connection_costs": True},
    {"mixed_ratings": True, "length_limits": True},
    {"parallels": 2, "obstacle": True, "straight": False},
    {"platforms": 2, "shore": False},
]


def anneal(problem, seed, *, pools=False):
    instance = prepare(problem).instance
    platforms = tuple(s for s in instance.platform_options if not s.collects)[
        : problem.rules.max_platforms
    ]
    annealer = Annealer(
        instance, platforms, CrossingPrices(instance.graph), np.zeros(1, dtype=bool), pooling=pools
    )
    result = annealer.run(
        annealer.first_sweep, np.arange(instance.turbines), Schedule(100_000, 0.5, None, seed)
    )
    return annealer, result


@pytest.mark.parametrize("features", FEATURES, ids=str)
@pytest.mark.parametrize("topology", Topology)
def test_the_running_cost_is_the_evaluators(topology, features):
    for seed in range(3):
        problem = random_farm(seed, 12, topology=topology, **features)
        annealer, result = anneal(problem, seed)
        evaluation = evaluate(problem, draw(annealer.instance, annealer.design_of(result.solution)))
        assert not evaluation.violations
        assert result.cost == pytest.approx(evaluation.cost.total, rel=1e-8)


@pytest.mark.parametrize("topology", Topology)
def test_a_layouts_columns_in_the_pool_add_up_to_it(topology):
    annealer, result = anneal(random_farm(4, 14, topology=topology), 1)
    annealer.add_to_pool(result.solution)
    columns = annealer.pool.columns()
    assert (columns.turbines.sum(axis=1) == 1).all()
    assert columns.costs.sum() == pytest.approx(annealer.array_cost(result.solution))
    rebuilt = columns.solution(np.arange(len(columns.costs)))
    assert annealer.design_of(rebuilt) == annealer.design_of(result.solution)


def test_a_large_farm_among_obstacles_gets_a_layout_in_its_first_round(client):
    problem = crowded_farm(turbines=700, sites=20, outline_points=4000)
    result = client.solve(problem, method="heuristic", threads=1, search_rounds=1, time_limit_s=240)
    assert result.status == STATUS_FEASIBLE


def test_a_sweep_shares_turbines_out_by_the_room_on_each_platform():
    problem = random_farm(3, 60, platforms=3, shore=False, topology=Topology.BRANCHED)
    feeder = int(problem.catalog.cables[1].rated_mw // 5)
    problem = replace(problem, rules=replace(problem.rules, max_feeders=math.ceil(21 / feeder)))
    instance = prepare(problem).instance
    nearest = instance.graph.points[:60, None] - instance.graph.points[60:]
    assert np.bincount(np.linalg.norm(nearest, axis=2).argmin(axis=1)).max() > 24
    pairs = AngularSweep(instance, tuple(instance.platform_options), 0.0).pairs()
    assert max(Counter(b for _, b in pairs if b >= 60).values()) <= problem.rules.max_feeders


@pytest.mark.parametrize("ratings", [(3.6, 8.4, 6.15), (10 / 3, 6.667, 2.5), (math.pi, math.e, 1)])
def test_the_search_fills_a_cable_exactly(client, ratings):
    problem = random_farm(1, 12, shore=False, failures=False, topology=Topology.BRANCHED)
    turbines = tuple(
        replace(t, rated_mw=ratings[i % 3]) for i, t in enumerate(problem.farm.turbines)
    )
    cable = CableType("full", 4 * sum(ratings) + 1e-10, 100)
    problem = Problem(
        replace(problem.farm, turbines=turbines), Catalog((cable,)), rules=Rules(max_feeders=1)
    )
    result = client.solve(problem_message(problem), method="heuristic", search_rounds=3)
    assert result.status == STATUS_FEASIBLE


def test_one_seed_and_a_fixed_amount_of_work_give_one_layout(client):
    problem = problem_message(random_farm(1, 40, straight=False))

    def solve(seed):
        return client.solve(problem, method="heuristic", threads=1, seed=seed, search_rounds=3)

    first = solve(7)
    assert (first.status, first.stop_reason) == (STATUS_FEASIBLE, STOP_REASON_WORK_LIMIT)
    assert not first.HasField("lower_bound")
    assert solve(7).layout == first.layout
    assert solve(8).layout != first.layout


@pytest.mark.parametrize("topology", ["strings", "rings", "branched", "loops"])
@pytest.mark.slow
def test_a_regular_grid_gets_a_layout_although_its_feeders_must_bend(client, topology):
    grid = [(600 * column, 750 * row) for row in range(12) for column in range(12)]
    problem = owlgrid.load_problem("examples/barrow.json")
    del problem.farm.turbines[:], problem.farm.sites[1:]
    for number, (x, y) in enumerate(grid):
        problem.farm.turbines.add(id=f"T{number}", x_m=x, y_m=y, rated_mw=3)
    problem.farm.sites[0].x_m, problem.farm.sites[0].y_m = -600, 3750
    problem.rules.topology = f"TOPOLOGY_{topology.upper()}"
    result = client.solve(problem, method="heuristic", threads=1, search_rounds=6)
    assert any(cable.via for cable in result.layout.cables)
    assert not client.evaluate(problem, result.layout).violations
