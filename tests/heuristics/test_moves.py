"""Each move on its own: it keeps the books right, and a rejected one leaves no trace."""

import math
from dataclasses import replace

import numpy as np
import pytest

from owlgrid_service.domain.problem import Economics, Topology
from owlgrid_service.heuristics.annealer import Annealer
from owlgrid_service.heuristics.crossings import CrossingPrices
from owlgrid_service.heuristics.moves.edge_exchange import (
    exchange,
    exchange_delta,
    mark_path,
    try_edge_exchange,
)
from owlgrid_service.heuristics.moves.tie_change import try_tie_change
from owlgrid_service.heuristics.solutions import save_solution
from owlgrid_service.heuristics.state import OPEN, Solution
from owlgrid_service.numerics.kernels import lean_kernel
from owlgrid_service.solving.prepare import prepare
from tests.support import engineering
from tests.support.farms import random_farm

TURBINES = 12
FARMS = [
    ({"topology": Topology.LOOPS, "mixed_ratings": True, "feeder_limit": True}, math.inf),
    ({"topology": Topology.LOOPS, "losses": True}, 3),
    ({"topology": Topology.RINGS, "platforms": 2}, math.inf),
]


@lean_kernel
def move(t, s, is_tie_change, turbine, threshold, solution):
    if is_tie_change:
        try_tie_change(t, s, turbine, threshold)
    else:
        try_edge_exchange(t, s, turbine, threshold, math.inf)
    save_solution(s, solution)


@lean_kernel
def predict_and_exchange(t, s, turbine, route, host, cut):
    mark_path(t, s, host)
    predicted = exchange_delta(t, s, turbine, route, cut, 0)
    exchange(t, s, turbine, route, cut)
    return predicted


def start(features, limit):
    problem = replace(random_farm(1, TURBINES, **features), economics=Economics(20, 0.04, 400))
    if limit < math.inf:
        problem = engineering.with_rules(problem, max_turbine_cables=limit)
        rules = engineering.branch_cost, engineering.required_routes, engineering.feeder_cost
        problem = engineering.engineered(problem, 2, 1.0, rules)
    instance = prepare(problem).instance
    platforms = tuple(each for each in instance.platform_options if not each.collects)
    annealer = Annealer(
        instance, platforms, CrossingPrices(instance.graph), np.zeros(1, dtype=bool)
    )
    state = annealer.state_of(annealer.first_sweep)
    state.scalars["random"], state.penalties[:] = 88172645463325253, (3e4, 5e4, 7e4, 11e4, 2e4)
    return annealer, state


def penalised(state):
    return state.scalars[0]["cost"] + state.penalties @ state.violations


def walk(annealer, state, kinds, threshold, steps=300):
    """Give the solution after each step."""
    for step in range(steps):
        solution = Solution.without_ties(np.zeros(TURBINES))
        move(
            annealer.tables,
            state,
            kinds[step % len(kinds)],
            step // 2 % TURBINES,
            threshold,
            solution,
        )
        yield solution


@pytest.mark.parametrize(("features", "limit"), FARMS)
@pytest.mark.parametrize("is_tie_change", [False, True])
def test_a_move_keeps_the_cost_and_violations_of_a_fresh_count(features, limit, is_tie_change):
    annealer, state = start(features, limit)
    list(walk(annealer, state, [False, True], 1e4))
    costs = [penalised(state)]
    for solution in walk(annealer, state, [is_tie_change], 3e5):
        fresh = annealer.state_of(solution)
        assert state.scalars[0]["cost"] == pytest.approx(fresh.scalars[0]["cost"], rel=1e-9)
        assert state.violations.tolist() == fresh.violations.tolist()
        costs.append(penalised(state))
    assert len(set(np.round(costs))) > 10
    assert np.diff(costs).max() <= 3e5 + 1e-3


@pytest.mark.parametrize(("features", "limit"), FARMS)
def test_a_rejected_tie_change_leaves_no_trace(features, limit):
    annealer, state = start(features, limit)
    *_, before = walk(annealer, state, [False, True], 1e4, steps=3000)
    assert (state.routes["use"] == OPEN).any()
    cost = penalised(state)
    *_, after = walk(annealer, state, [True], -1e12)
    assert after.ties.tolist() == before.ties.tolist()
    assert penalised(state) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("features", "limit"),
    [
        ({"topology": Topology.STRINGS, "feeder_limit": True}, math.inf),
        ({"topology": Topology.BRANCHED, "platforms": 2, "mixed_ratings": True}, math.inf),
        ({"topology": Topology.BRANCHED}, 2),
    ],
)
def test_without_ties_an_exchanges_estimate_is_exact(features, limit):
    annealer, state = start(features, limit)
    random, routes, made = np.random.default_rng(0), annealer.tables.routes, 0

    def path(node):
        return [node, *path(state.nodes["parent"][node])] if node < TURBINES else []

    for route in random.choice(np.flatnonzero(routes["max_load"] > 0), 400):
        turbine, host = routes[route][["a", "b"]].tolist()
        cuts = [node for node in path(turbine) if node not in path(host)]
        if not cuts or state.routes["use"][route]:
            continue
        before, cut = penalised(state), random.choice(cuts)
        predicted = predict_and_exchange(annealer.tables, state, turbine, route, host, cut)
        assert penalised(state) - before == pytest.approx(predicted, abs=1e-3)
        made += 1
    assert made > 100
