"""Whatever the solver leaves out, of courses, cable types or designs, stays in its bound."""

from dataclasses import replace
from pathlib import Path
from random import Random

import pytest

import owlgrid
from benchmarks import audit
from benchmarks.audit_caps import forced_low
from owlgrid.v1.solve_pb2 import STATUS_OPTIMAL
from owlgrid_service.domain.problem import Shore, Site, Topology, Turbine
from owlgrid_service.evaluation import evaluate
from owlgrid_service.instance.cable_sets import cable_sets
from owlgrid_service.instance.cables import Spans
from owlgrid_service.rpc.conversion import read_layout, read_problem
from tests.support import any_farm, engineering
from tests.support.brute_force import brute_force
from tests.support.engineering import engineered, with_catalog, with_farm, with_rules
from tests.support.farms import random_farm
from tests.support.improvement import improved
from tests.support.solver import branch_and_price, doubts, prove

CASES = Path(__file__).parent / "cases"
TOTALS = {
    "cable-sets-232": 743_607,
    "zone-parallel": 62_581,
    "zone-max-length": 47_404,
    "export-pruned-type": 569_570,
    "asset-surveyed": 46_936,
}


@pytest.mark.parametrize("name", TOTALS)
def test_a_case_with_a_course_or_a_type_that_is_easily_missed_is_proved(client, name):
    problem = owlgrid.load_problem(CASES / f"{name}.json")
    known = client.evaluate(problem, owlgrid.load_layout(CASES / f"{name}.better.json"))
    assert not known.violations
    assert known.cost.total == pytest.approx(TOTALS[name], abs=0.5)
    result = client.solve(problem, threads=1, search_rounds=1)
    assert result.status == STATUS_OPTIMAL
    assert result.lower_bound <= result.cost.total <= known.cost.total + 0.01
    assert not doubts(result)


def case(name):
    return read_problem(owlgrid.load_problem(CASES / f"{name}.json"))


@pytest.mark.parametrize(
    "name", [p.name.split(".")[0] for p in sorted(CASES.glob("courses/*.better.json"))]
)
def test_a_course_that_needs_an_exact_place_is_drawn_and_proved(name):
    problem = case(f"courses/{name}")
    known = read_layout(owlgrid.load_layout(CASES / "courses" / f"{name}.better.json"))
    assert not evaluate(problem, known).violations
    monitor, _ = prove(problem)
    assert 0.995 * monitor.upper <= monitor.lower <= monitor.upper * (1 + 1e-9)
    assert monitor.upper <= audit.with_margin(problem, known)


def one_cable_farm(seed):
    """One turbine, and much between it and the site."""
    random = Random(seed)
    switches = {"topology": Topology.BRANCHED, "parallels": random.choice([1, 2]), "losses": True}
    problem = random_farm(seed, 1, straight=False, shore=False, **switches)
    costs = engineering.slack_fraction, engineering.riser_m, engineering.repair_cost
    problem = any_farm.with_features(
        engineered(problem, seed, 0.3, costs), random, 0.6, any_farm.SEABED
    )
    limits = any_farm.touching_obstacles, any_farm.surveyed_routes, any_farm.length_limits
    return any_farm.with_features(problem, random, 0.3, limits)


def ceiling(problem):
    """No true bound is higher. It comes from courses that owe nothing to the router."""
    return audit.with_margin(problem, improved(problem, brute_force(problem).layout, Random(0)))


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 40))]
)
def test_no_course_beats_the_bound_however_few_the_router_keeps(seed):
    problem = one_cable_farm(seed)
    most = ceiling(problem)
    for caps in (
        (),
        ("courses",),
        ("searches for courses",),
        ("outlines", "courses of a large farm"),
    ):
        with forced_low(caps):
            assert 0.3 * most < prove(problem)[0].lower <= most


def round_the_zone():
    """One cable, which goes round the zone, though a typical cable of its type would cross it."""
    problem = case("zone-parallel")
    return with_catalog(problem, cables=(replace(problem.catalog.cables[0], connection_cost=1e6),))


def test_a_route_with_room_for_one_course_hands_the_others_to_the_bound():
    optimum = prove(round_the_zone())[0].upper
    with forced_low(["courses"]):
        monitor, _ = prove(round_the_zone())
    assert 0.9 * optimum < monitor.lower <= optimum * (1 + 1e-9) < monitor.upper


@pytest.mark.parametrize("seed", range(6))
def test_many_cable_sets_are_proved_with_room_for_two_models(seed):
    problem = random_farm(seed, 4, topology=Topology.BRANCHED, shore=False)
    problem = with_rules(
        any_farm.many_cable_sets(problem, Random(seed)), max_cable_types=1 + seed % 2
    )
    optimum = brute_force(problem).total
    with forced_low(["models"]):
        for monitor in prove(problem)[0], branch_and_price(problem)[0].monitor:
            assert (monitor.lower, monitor.upper) == pytest.approx([optimum] * 2, rel=2e-6)


def test_only_a_type_that_is_worse_in_every_way_is_left_out_of_the_sets():
    problem = with_rules(random_farm(0, 3, shore=False), max_cable_types=1)
    thick = problem.catalog.cables[1]
    dearer = replace(thick, id="dearer", cost_per_m=thick.cost_per_m + 1)
    safer = replace(dearer, id="safer", failures_per_km_year=0.0)
    problem = with_catalog(problem, cables=(thick, replace(thick, id="twin"), dearer, safer))
    assert [each.types for each in cable_sets(problem)] == [{"thick"}, {"safer"}]


def test_a_cable_may_go_round_the_end_of_an_export_cable_at_the_shore():
    site = Site("S", (0, 0), collection_point_cost=1e9, export_via=((500, -3000),))
    turbines, shore = (Turbine("T", (1000, 0), 5),), Shore("land", (500, 300))
    problem = random_farm(0, 1, straight=False, topology=Topology.BRANCHED)
    monitor, _ = prove(with_farm(problem, turbines=turbines, sites=(site,), shore=shore))
    assert all(y > 300 for _, y in monitor.best.layout.cables[0].via)
    assert monitor.lower == pytest.approx(monitor.upper, rel=1e-5)


@pytest.mark.parametrize("clearance_m", [30, 100, 300])
def test_a_wide_clearance_is_rounded_as_closely_as_a_narrow_one(clearance_m):
    turbines = Turbine("near", (700, 30), 5), Turbine("far", (1400, 0), 5)
    problem = random_farm(
        0, 2, straight=False, shore=False, clearance_m=clearance_m, failures=False
    )
    problem = with_farm(problem, turbines=turbines, sites=(Site("S", (0, 0)),))
    problem = with_rules(problem, max_feeder_mw=5, topology=Topology.BRANCHED)
    monitor, _ = prove(problem)
    assert monitor.lower <= audit.with_margin(
        problem, improved(problem, monitor.best.layout, Random(0))
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(audit.SIZES)))
def test_a_slice_of_the_audit_finds_no_false_claim(seed):
    findings = audit.audit(seed, seconds=1.0)
    assert findings.statuses
    assert not findings.faults


def test_the_audit_finds_a_bound_that_rests_on_the_drawn_courses(monkeypatch):
    monkeypatch.setattr(audit, "farm_of", lambda _: round_the_zone())
    monkeypatch.setattr(Spans, "bounding", Spans.drawn)
    with forced_low(["courses"]):
        assert any("claims" in fault for fault in audit.audit(0).faults)
