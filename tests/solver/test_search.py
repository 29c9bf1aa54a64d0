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
from owlgrid_service.methods.prepare import build_space
from owlgrid_service.search.annealer import Annealer, Run
from owlgrid_service.search.clashes import Clashes
from owlgrid_service.search.starts import Sweep
from owlgrid_service.space.design import draw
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
    space = build_space(problem)
    plan = tuple(s for s in space.stations if not s.collects)[: problem.rules.max_platforms]
    annealer = Annealer(space, plan, Clashes(space.network), np.zeros(1, dtype=bool), pools)
    found = annealer.run(
        annealer.start(0), np.arange(space.turbines), Run(100_000, 0.5, None, seed)
    )
    return annealer, found


@pytest.mark.parametrize("features", FEATURES, ids=str)
@pytest.mark.parametrize("topology", Topology)
def test_the_running_cost_is_the_evaluators(topology, features):
    for seed in range(3):
        problem = random_farm(seed, 12, topology=topology, **features)
        annealer, found = anneal(problem, seed)
        evaluation = evaluate(problem, draw(annealer.space, annealer.design(found.sketch)))
        assert not evaluation.violations
        assert found.cost == pytest.approx(evaluation.cost.total, rel=1e-8)


@pytest.mark.parametrize("topology", Topology)
def test_a_layouts_parts_in_the_pool_add_up_to_it(topology):
    annealer, found = anneal(random_farm(4, 14, topology=topology), 1)
    annealer.collect(found.sketch)
    parts = annealer.pool.parts()
    assert (parts.turbines.sum(axis=1) == 1).all()
    assert parts.costs.sum() == pytest.approx(annealer.array_cost(found.sketch))
    rebuilt = parts.sketch(np.arange(len(parts.costs)))
    assert annealer.design(rebuilt) == annealer.design(found.sketch)


def test_a_large_farm_among_obstacles_gets_a_layout_in_its_first_round(client):
    problem = crowded_farm(turbines=700, sites=20, outline_points=4000)
    result = client.solve(problem, method="heuristic", threads=1, search_rounds=1, time_limit_s=240)
    assert result.status == STATUS_FEASIBLE


def test_a_sweep_shares_turbines_out_by_the_room_on_each_platform():
    problem = random_farm(3, 60, platforms=3, shore=False, topology=Topology.BRANCHED)
    feeder = int(problem.catalog.cables[1].rated_mw // 5)
    problem = replace(problem, rules=replace(problem.rules, max_feeders=math.ceil(21 / feeder)))
    space = build_space(problem)
    nearest = space.network.points[:60, None] - space.network.points[60:]
    assert np.bincount(np.linalg.norm(nearest, axis=2).argmin(axis=1)).max() > 24
    pairs = Sweep(space, tuple(space.stations), 0.0).pairs()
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
