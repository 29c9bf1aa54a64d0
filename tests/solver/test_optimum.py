"""Every method against brute force, and against the others, through a real server."""

from dataclasses import replace
from itertools import pairwise

import pytest

from owlgrid.v1.solve_pb2 import STATUS_INFEASIBLE, STATUS_OPTIMAL
from owlgrid_service.domain.problem import Topology
from tests.support.brute_force import brute_force
from tests.support.farms import mixed_farm, random_farm, tangled_farm
from tests.support.problem_message import problem_message
from tests.support.solver import doubts

GAP = 1e-6
# A bound takes each route to be as long as the router draws it, which brute force may undercut.
ROUTER_PLAY = 2e-5
PARTITIONS = ["wind", "state", "both"]
DEFAULT_METHODS = [
    {"method": "auto"},
    {"method": "complete"},
    *({"method": "benders", "partition": partition} for partition in PARTITIONS),
    {"method": "benders", "states_in_master": 3},
]
TEXTBOOK_METHODS = [
    {"method": "complete", "textbook": True},
    *({"method": "benders", "textbook": True, "partition": partition} for partition in PARTITIONS),
    {"method": "benders", "textbook": True, "states_in_master": 1},
]


def solve_and_check(client, problem, optimum, **options):
    """Solve to the end, holding each event against the optimum. Give the result."""
    message = problem_message(problem)
    *events, last = client.stream(message, gap=GAP, time_limit_s=120, **options)
    result = last.result
    assert result.status == STATUS_OPTIMAL, options
    assert not doubts(result), options
    assert result.cost.total == pytest.approx(optimum, rel=2 * GAP), options
    progress = [event.progress for event in events if event.HasField("progress")]
    lowers = [p.lower_bound for p in progress if p.HasField("lower_bound")] + [result.lower_bound]
    uppers = [p.upper_bound for p in progress if p.HasField("upper_bound")] + [result.cost.total]
    assert all(a <= b for a, b in pairwise(lowers)), options
    assert all(a >= b for a, b in pairwise(uppers)), options
    assert max(lowers) <= optimum * (1 + 1e-8), options
    evaluation = client.evaluate(message, result.layout)
    assert not evaluation.violations
    assert evaluation.cost == result.cost
    return result


@pytest.mark.parametrize("seed", range(24))
def test_auto_proves_the_brute_force_optimum(client, seed):
    problem = mixed_farm(seed)
    if optimum := brute_force(problem):
        solve_and_check(client, problem, optimum.total)
    else:
        assert client.solve(problem_message(problem)).status == STATUS_INFEASIBLE


@pytest.mark.parametrize("curtailment", [False, True])
@pytest.mark.parametrize("topology", Topology)
@pytest.mark.slow
def test_default_methods_agree_with_brute_force(client, topology, curtailment):
    problem = random_farm(topology.value, 4, topology=topology, sites=2, curtailment=curtailment)
    optimum = brute_force(problem).total
    for options in DEFAULT_METHODS:
        solve_and_check(client, problem, optimum, **options)
    if not curtailment and topology is not Topology.MESH:
        solve_and_check(client, problem, optimum, method="compact")
        solve_and_check(client, problem, optimum, method="column_generation")


def with_rare_cable_failures(problem):
    """As printed, Benders visits most layouts once the array fails often."""
    cables = tuple(replace(c, failures_per_km_year=0.002) for c in problem.catalog.cables)
    return replace(problem, catalog=replace(problem.catalog, cables=cables))


@pytest.mark.parametrize(
    ("topology", "curtailment"),
    [(Topology.LOOPS, False), (Topology.MESH, True), (Topology.RINGS, False)],
)
def test_textbook_methods_agree_with_brute_force(client, topology, curtailment):
    farm = random_farm(3, 4, topology=topology, curtailment=curtailment, equipment_limits=True)
    problem = with_rare_cable_failures(farm)
    optimum = brute_force(problem).total
    for options in TEXTBOOK_METHODS:
        solve_and_check(client, problem, optimum, **options)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_where_cables_bend_no_method_claims_more_than_brute_force_refutes(client, seed):
    problem = with_rare_cable_failures(tangled_farm(seed))
    optimum, message = brute_force(problem), problem_message(problem)
    others = DEFAULT_METHODS[1:] + TEXTBOOK_METHODS[:2]
    for options in {}, others[seed % len(others)]:
        result = client.solve(message, gap=1e-4, time_limit_s=120, **options)
        assert not doubts(result)
        if optimum is None:
            assert result.status == STATUS_INFEASIBLE
            continue
        assert result.cost.total <= optimum.total * (1 + 1e-4)
        assert 0.99 * result.cost.total <= result.lower_bound <= optimum.total * (1 + ROUTER_PLAY)


def test_each_benders_iteration_reports_its_cuts_and_times(client):
    problem = with_rare_cable_failures(random_farm(1, 4))
    progress = []
    result = client.solve(
        problem_message(problem), method="benders", textbook=True, on_progress=progress.append
    )
    closing = [p for p in progress if p.HasField("cuts")]
    assert [p.iteration for p in closing] == list(range(1, result.iterations + 1))
    assert closing[0].cuts > 0
    assert closing[0].master_s > 0
    assert closing[0].subproblems_s > 0
    assert all(p.HasField("lower_bound") and p.HasField("upper_bound") for p in closing)
