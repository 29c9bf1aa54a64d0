"""The engineering rules and costs, against brute force."""

import math
from random import Random

import pytest

import owlgrid
from owlgrid.v1.solve_pb2 import STATUS_INFEASIBLE, STATUS_OPTIMAL
from owlgrid_service.domain.problem import RequiredRoute, Topology
from owlgrid_service.evaluation import evaluate
from owlgrid_service.instance import groups
from owlgrid_service.instance.diagnosis import why_infeasible
from owlgrid_service.instance.instance import Instance
from tests.support import engineering as rules
from tests.support.brute_force import brute_force
from tests.support.engineering import RULES, engineered, with_rules
from tests.support.farms import mixed_farm, random_farm, tangled_farm
from tests.support.problem_message import problem_message
from tests.support.solver import branch_and_price, doubts, prove, with_independent_rings

# For each rule, a farm where it matters, if that is not the plain one of seed 0.
SEEDS = {
    rules.site_max_feeders: 4,
    rules.max_mw: 5,
    rules.input_kv: 5,
    rules.separation_m: 15,
    rules.slack_fraction: 6,
    rules.riser_m: 2,
    rules.dear_zone: 3,
    rules.risky_zone: 5,
    rules.feeder_cost: 4,
    rules.substation_only: 1,
}
SWITCHES = {
    rules.max_mw: {"sites": 2},
    rules.slack_fraction: {"length_limits": True},
    rules.substation_only: {"near_shore": True},
}


def without_and_with(rule):
    seed = SEEDS.get(rule, 0)
    plain = random_farm(seed, 4, **SWITCHES.get(rule, {}))
    if rule is rules.input_kv:
        plain = rules.array_voltage(plain, Random(0))
    return plain, rule(plain, Random(seed))


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.__name__)
def test_each_rule_changes_the_optimum_and_each_method_finds_it(client, rule):
    plain, problem = without_and_with(rule)
    before, optimum = evaluate(problem, brute_force(plain).layout), brute_force(problem).total
    assert before.violations or before.cost.total > optimum * (1 + 1e-5)
    for monitor in prove(problem)[0], branch_and_price(problem)[0].monitor:
        assert (monitor.lower, monitor.upper) == pytest.approx([optimum] * 2, rel=2e-6)
    found = client.solve(problem_message(problem), method="heuristic", threads=1, search_rounds=12)
    assert found.cost.total == pytest.approx(optimum, rel=1e-9)


@pytest.mark.parametrize("seed", range(2))
def test_the_charging_of_a_collection_points_export_is_in_the_bound(seed):
    problem = rules.charging(random_farm(seed, 4, near_shore=True), Random(seed))
    optimum = brute_force(problem)
    parts = evaluate(problem, optimum.layout).reliability.components
    assert not optimum.layout.platforms[0].transformer_count
    assert any(part.charging_mvar for part in parts)
    for monitor in prove(problem)[0], branch_and_price(problem)[0].monitor:
        assert (monitor.lower, monitor.upper) == pytest.approx([optimum.total] * 2, rel=2e-6)


@pytest.mark.parametrize("seed", range(16))
def test_auto_honours_any_mix_of_rules(client, seed):
    problem = engineered(mixed_farm(seed, parallels=1), seed, chance=0.15)
    optimum, result = brute_force(problem), client.solve(problem_message(problem), gap=1e-6)
    assert not doubts(result)
    if optimum:
        assert result.status == STATUS_OPTIMAL
        assert result.cost.total == pytest.approx(optimum.total, rel=2e-6)
    else:
        assert result.status == STATUS_INFEASIBLE


@pytest.mark.parametrize("seed", range(16, 28))
def test_the_models_alone_honour_any_mix_of_rules(seed):
    farm = with_independent_rings(mixed_farm(seed, platforms=1))
    problem = engineered(farm, seed, chance=0.15)
    optimum = brute_force(problem)
    if why_infeasible(Instance(problem)):
        assert optimum is None
        return
    total = optimum.total if optimum else math.inf
    for _, exact in prove(problem), branch_and_price(problem):
        assert exact.bound == pytest.approx(total, rel=2e-6)


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_bound_holds_however_cables_bend_round_zones_and_each_other(client, seed):
    seabed = rules.dear_zone, rules.risky_zone, rules.asset, rules.export_via, rules.separation_m
    farm = tangled_farm(seed, 3, platforms=1, topology=Topology.LOOPS)
    problem = engineered(farm, seed, chance=0.5, rules=seabed)
    optimum, result = brute_force(problem), client.solve(problem_message(problem))
    assert not doubts(result)
    assert result.lower_bound <= (optimum.total if optimum else math.inf) * (1 + 2e-5)
    assert result.gap < 0.02


def test_cable_sets_that_share_a_relaxation_give_the_same_optimum(monkeypatch):
    problem = with_rules(random_farm(0, 4, sites=2), max_cable_types=1)
    monkeypatch.setattr(groups, "_RELAXED_FROM", 2)
    assert all(groups.cover(Instance(problem), groups.platform_groups).values())
    optimum = brute_force(problem).total
    for monitor in prove(problem)[0], branch_and_price(problem)[0].monitor:
        assert (monitor.lower, monitor.upper) == pytest.approx([optimum] * 2, rel=2e-6)


def test_the_search_lays_a_required_loop_of_turbines_in_a_mesh(client):
    loop = tuple(RequiredRoute(*ends) for ends in [("T1", "T2"), ("T2", "T3"), ("T3", "T1")])
    problem = with_rules(
        random_farm(0, 4, topology=Topology.MESH, crossings=True), required_routes=loop
    )
    result = client.solve(problem_message(problem), method="heuristic", threads=1)
    assert result.cost.total == pytest.approx(brute_force(problem).total, rel=1e-9)


@pytest.mark.parametrize(
    ("rule", "field"),
    [(rules.array_voltage, "catalog.cables"), (rules.max_cable_types, "rules.max_cable_types")],
)
def test_a_single_model_refuses_to_choose_among_cable_sets_by_name(client, rule, field):
    message = problem_message(without_and_with(rule)[1])
    with pytest.raises(owlgrid.InvalidInputError, match=f"{field}.* cannot choose"):
        client.solve(message, method="complete", textbook=True)
    with pytest.raises(owlgrid.InvalidInputError, match=f"{field}.* cannot choose"):
        client.export_model(message, method="compact", format="lp")


def test_a_textbook_method_honours_the_other_rules(client):
    chosen = rules.max_turbine_cables, rules.required_routes, rules.branch_cost, rules.feeder_cost
    problem = engineered(random_farm(0, 4, failures=False), 0, 1, (*chosen, rules.max_feeder_mw))
    result = client.solve(problem_message(problem), method="complete", textbook=True, gap=1e-6)
    assert result.status == STATUS_OPTIMAL
    assert result.cost.total == pytest.approx(brute_force(problem).total, rel=2e-6)


def test_the_buildable_example_gets_a_valid_layout_with_its_lanes(client):
    problem = owlgrid.load_problem("examples/buildable.json")
    result = client.solve(problem, method="heuristic", search_rounds=4, threads=1)
    assert result.cost.repairs > 0
    assert not client.evaluate(problem, result.layout).violations
