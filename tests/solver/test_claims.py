"""What a result says: optimal, infeasible, valid, and why the solve ended."""

import math
import threading
from dataclasses import replace
from pathlib import Path

import pytest

import owlgrid
from owlgrid.v1.solve_pb2 import STATUS_FEASIBLE, STATUS_OPTIMAL
from owlgrid_service.domain.layout import Cable, Layout, Platform
from owlgrid_service.domain.problem import (
    CableType,
    Catalog,
    Farm,
    Problem,
    Site,
    Topology,
    Turbine,
)
from owlgrid_service.domain.solve import Method, Options, Progress, Status, StopReason
from owlgrid_service.instance.tree_bound import SpanningTreeBound
from owlgrid_service.methods import auto, solve
from owlgrid_service.solving.monitor import SolveMonitor
from tests.conftest import FALSE_BOUND
from tests.support.brute_force import brute_force
from tests.support.farms import random_farm
from tests.support.problem_message import problem_message
from tests.support.solver import tune

CASES = Path(__file__).parent / "cases"
TOTALS = {
    "row-infeasible": 1_441_635.55,
    "row-losses": 216_212.91,
    "listed-routes": 997_628.96,
    "full-feeders": 8_586_583.32,
    "collection-curtailed": 3_113_180.78,
    "collection-skipped": 959_918.34,
}
ONE_CABLE = Problem(
    Farm((Turbine("T", (1000, 0), 1),), (Site("S", (0, 0)),)), Catalog((CableType("C", 1, 1),))
)
STRAIGHT = Layout((Cable("T", "S", "C"),), (Platform("S"),))


@pytest.mark.parametrize("method", ["auto", "heuristic", "benders"])
@pytest.mark.parametrize("name", TOTALS)
@pytest.mark.slow
def test_awkward_cases_get_their_optimum(client, name, method):
    problem = owlgrid.load_problem(CASES / f"{name}.json")
    known = client.evaluate(problem, owlgrid.load_layout(CASES / f"{name}.better.json"))
    assert not known.violations
    result = client.solve(problem, method=method, threads=1, gap=1e-5, search_rounds=60)
    assert result.cost.total == pytest.approx(TOTALS[name], rel=1e-4)
    assert result.cost.total <= known.cost.total + 0.01
    assert result.status == (STATUS_FEASIBLE if method == "heuristic" else STATUS_OPTIMAL)


def test_cables_do_not_swap_sides_along_an_obstacle(client):
    problem = owlgrid.load_problem(CASES / "hidden-crossing.json")
    edge = [{"x_m": 0, "y_m": 1200}, {"x_m": 0, "y_m": 1460}]
    cables = [
        {"a": "A", "b": "S", "type": "K", "count": 1, "via": edge},
        {"a": "B", "b": "C", "type": "K", "count": 1, "via": edge},
        {"a": "C", "b": "S", "type": "K", "count": 1},
    ]
    swapped = owlgrid.Layout(cables=cables, platforms=[{"site": "S"}])
    assert [v.rule for v in client.evaluate(problem, swapped).violations] == ["crossing"]
    result = client.solve(problem)
    assert result.cost.total == pytest.approx(825_879, rel=1e-4)
    assert 0.998 * result.cost.total < result.lower_bound


@pytest.mark.parametrize("bound", [1000.1, 1e15, math.inf])
@pytest.mark.parametrize("layout_first", [True, False])
def test_a_bound_above_a_valid_layout_is_logged_and_proves_nothing(solver_log, bound, layout_first):
    events = []
    monitor = SolveMonitor(ONE_CABLE, Options(), events.append)
    steps = [lambda: monitor.submit(STRAIGHT), lambda: monitor.raise_bound(bound)]
    for step in steps if layout_first or bound == math.inf else steps[::-1]:
        step()
    monitor.raise_bound(999.9)
    result = monitor.stop(StopReason.TIME_LIMIT)
    assert (result.status, result.best.layout) == (Status.FEASIBLE, STRAIGHT)
    assert result.lower_bound is None
    assert [e for e in events if isinstance(e, Progress)][-1].lower_bound is None
    assert "defect" in result.warnings[0]
    record = solver_log.pop()
    assert (record["event"], record["log_level"]) == (FALSE_BOUND, "error")


def test_a_bound_above_a_layout_by_rounding_is_a_proof():
    monitor = SolveMonitor(ONE_CABLE, Options(), lambda _: None)
    monitor.submit(STRAIGHT)
    monitor.raise_bound(1000 * (1 + 1e-8))
    result = monitor.stop(StopReason.TIME_LIMIT)
    assert (result.status, result.lower_bound) == (Status.OPTIMAL, 1000)


def test_a_solve_with_a_false_bound_keeps_its_layout(solver_log, monkeypatch):
    problem = random_farm(0)
    optimum = solve(problem, Options(), lambda _: None).best.evaluation.cost.total
    monkeypatch.setattr(SpanningTreeBound, "any_of", lambda *_: 1e15)
    result = solve(problem, Options(), lambda _: None)
    assert (result.status, result.lower_bound) == (Status.FEASIBLE, None)
    assert result.best.evaluation.cost.total == pytest.approx(optimum, rel=1e-3)
    assert [r["event"] for r in solver_log if r["log_level"] == "error"] == [FALSE_BOUND]
    solver_log.clear()


def test_an_initial_layout_may_cut_corners_closer_than_the_router():
    turbines = Turbine("T", (200, 0), 1), Turbine("U", (100, 0), 1)
    problem = replace(ONE_CABLE, farm=replace(ONE_CABLE.farm, turbines=turbines))
    cables = Cable("T", "S", "C", via=((109, 30), (91, 30))), Cable("U", "S", "C")
    result = solve(problem, Options(gap=0), lambda _: None, Layout(cables, (Platform("S"),)))
    assert result.status is Status.OPTIMAL
    assert result.lower_bound == pytest.approx(118 + 2 * math.hypot(91, 30))


@pytest.mark.parametrize("platforms", [1, 2])
def test_a_free_cable_with_resistance_is_solved_and_bounded(client, platforms):
    problem = random_farm(2, 2, losses=True, near_shore=True, platforms=platforms, failures=False)
    thin, _, export = problem.catalog.cables
    catalog = replace(problem.catalog, cables=(replace(thin, cost_per_m=0), export))
    message = problem_message(replace(problem, catalog=catalog))
    result = client.solve(message)
    assert "max_export_cables" in result.warnings[0]
    for cable in result.layout.cables:
        cable.count = 10**6 if (cable.b, cable.type) == ("shore", "thin") else cable.count
    more = client.evaluate(message, result.layout)
    assert not more.violations
    assert result.lower_bound <= more.cost.total < result.cost.total


STOPPED = threading.Event()
STOPPED.set()


@pytest.mark.parametrize(
    ("options", "stop", "words"),
    [
        (Options(time_limit_s=1e-3), None, "time limit of 0.001 s passed while the candidate"),
        (Options(), STOPPED, "interrupted"),
        (Options(Method.HEURISTIC, search_rounds=1), None, "search_rounds of 1"),
        (Options(search_rounds=1, memory_mb=1), None, "the model is too large"),
    ],
)
def test_every_ending_without_a_proof_says_why(options, stop, words):
    assert words in solve(random_farm(0, 150), options, lambda _: None, stop=stop).message


def test_the_result_says_whether_its_bound_covers_every_route(client):
    problem = problem_message(random_farm(0, 18, topology=Topology.BRANCHED, shore=False))
    problem.rules.clearance_m = 0
    likely, every = client.solve(problem), client.solve(problem, all_routes=True)
    assert (likely.all_routes, every.all_routes) == (False, True)
    assert likely.candidate_routes < every.candidate_routes == 19 * 18 // 2
    assert every.lower_bound <= likely.cost.total
    with pytest.raises(owlgrid.InvalidInputError, match=r"options.all_routes.*4,095 pairs"):
        client.solve(problem_message(random_farm(0, 90)), all_routes=True)


def test_column_generation_covers_every_route_of_a_small_farm_unasked():
    problem = random_farm(0, 18, topology=Topology.BRANCHED, shore=False, clearance_m=0)
    result = solve(problem, Options(Method.COLUMN_GENERATION, gap=0.01), lambda _: None)
    assert (result.all_routes, result.candidate_routes) == (True, 19 * 18 // 2)


def test_a_mesh_too_large_to_model_is_bounded_by_lagrangian_ascent(monkeypatch, solver_log):
    tune(monkeypatch, auto, binaries_per_second=0)
    problem = random_farm(1, topology=Topology.MESH, shore=False)
    result = solve(problem, Options(search_rounds=3), lambda _: None)
    assert "ascending" in {record["event"] for record in solver_log}
    assert result.lower_bound <= brute_force(problem).total


def test_the_debug_log_tells_the_phases_and_where_the_time_went(solver_log):
    solve(random_farm(1, 6, shore=False), Options(Method.COMPACT, gap=0), lambda _: None)
    last = {record["event"]: record for record in solver_log}
    assert {"routes drawn", "new incumbent", "model built", "root cut", "tree begun"} < set(last)
    assert {"routing_s", "search_s", "building_s", "root_s"} < set(last["time spent"])
    assert {record["log_level"] for record in solver_log} == {"debug"}
