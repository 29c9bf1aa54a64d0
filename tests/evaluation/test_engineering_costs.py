"""Slack, risers, zones, assets, switchgear, repairs and charging, against sums on paper."""

import math
from dataclasses import replace

import pytest

from owlgrid_service.domain.layout import Platform
from owlgrid_service.domain.problem import ArrayVoltage, Asset, Zone
from owlgrid_service.evaluation import evaluate
from owlgrid_service.rpc.conversion import write_layout
from tests.evaluation.ladder import FARM, TIE, layout, problem, with_site, with_types
from tests.support.problem_message import problem_message

# It holds 300 m of A2-A1.
ROCK = Zone("rock", ((-700, 1000), (-500, 1000), (-500, 1300), (-700, 1300)), 400, 3)
SOUTH = Zone("south", ((-900, -2000), (900, -2000), (900, -1000), (-900, -1000)), 50)


def added_investment(case, design=None):
    design = design or layout()
    return evaluate(case, design).cost.investment - evaluate(problem(), design).cost.investment


def parts(case, design=None):
    components = evaluate(case, design or layout()).reliability.components
    return {(part.a, part.b): part for part in reversed(components)}


def test_slack_lengthens_the_route_but_not_the_risers():
    turbines = tuple(replace(turbine, riser_m=50) for turbine in FARM.turbines)
    found = parts(problem(replace(with_site(riser_m=70), turbines=turbines), slack_fraction=0.03))
    lengths_m = [found[ends].length_m for ends in [("A2", "A1"), ("A1", "S"), ("S", "land")]]
    assert lengths_m == pytest.approx([1130, 1150, 10_370])


def test_overlapping_zones_add_their_costs_and_their_risks():
    case = problem(replace(FARM, zones=(ROCK, replace(ROCK, id="again"))))
    cable, down = parts(case)["A2", "A1"], (1 + 2 * 2 * 0.3) / 99
    assert added_investment(case) == pytest.approx(2 * 300 * 400)
    assert cable.unavailability == pytest.approx(down / (1 + down))
    assert cable.energy_not_served_mwh == pytest.approx(cable.unavailability * 10 * 3000)


def test_only_an_export_cable_with_a_course_pays_for_the_seabed():
    bend = ((0, -5000),)
    assert added_investment(problem(replace(FARM, zones=(SOUTH,)))) == 0
    case = problem(replace(with_site(export_via=bend), zones=(SOUTH,)))
    assert added_investment(case, layout(S={"via": bend, "count": 2})) == pytest.approx(2 * 50_000)


@pytest.mark.parametrize(
    ("course", "places"),
    [
        (((-900, 1000), (-300, 1000)), 1),
        (((-900, 1000), (-300, 1200), (-900, 1400)), 2),
        (((-900, 1000), (-600, 1000), (-600, 1200), (-600, 1400), (-900, 1400)), 1),
        (((-900, 1000), (-601, 1000)), 0),
    ],
)
def test_each_separate_meeting_with_an_asset_is_one_crossing(course, places):
    case = problem(replace(FARM, assets=(Asset("pipe", course, 6e5),)))
    assert added_investment(case) == pytest.approx(places * 6e5)


def test_switch_bays_and_the_array_voltage_are_priced():
    case, forked = problem(with_site(feeder_cost=1000)), layout(TIE, B2={"b": "A1"})
    voltages = ArrayVoltage(20, 7), ArrayVoltage(66, 1e6)
    case = replace(case, catalog=replace(case.catalog, branch_cost=100, array_voltages=voltages))
    assert added_investment(case, forked) == pytest.approx(2 * 1000 + 100 + 4 * 7)
    found = evaluate(case, forked)
    assert sum(p.investment for p in found.reliability.components) == found.cost.investment


def test_a_unit_needs_repairs_only_while_it_works():
    terminations = {"repair_cost": 1e6, "termination_failures_per_year": 0.1}
    case = with_types(problem(), mv=terminations, half={"repair_cost": 2e6})
    design = layout(platforms=(replace(layout().platforms[0], transformer_type="half"),))
    cost = evaluate(case, design).cost
    assert cost.repairs == pytest.approx(4 * 0.2 * 99 / 101 * 1e6 + 0.1 * 0.99 * 2e6)
    assert cost.total == cost.annuity + cost.energy_not_served + cost.repairs
    assert evaluate(case.without_failures(), design).cost.repairs == 0


def test_charging_leaves_279_of_314_mw_on_100_km_and_must_be_compensated():
    cable = {"rated_mw": 314.4, "voltage_kv": 220, "capacitance_uf_per_km": 0.19}
    case = with_types(problem(with_site(export_length_m=100_000)), ac=cable)
    case = replace(case, catalog=replace(case.catalog, compensation_cost_per_mvar=10))
    export, mvar = parts(case)["S", "land"], math.tau * 50 * 19e-6 * 220**2
    assert (export.rated_mw, export.charging_mvar) == pytest.approx((279.2, mvar), abs=0.1)
    assert export.investment == pytest.approx(500 * 100_000 + 10 * mvar)


def test_a_medium_voltage_cable_is_compensated_as_an_export_cable_and_not_in_the_array():
    cable = {"voltage_kv": 66, "capacitance_uf_per_km": 0.2}
    case = with_types(problem(with_site(export_length_m=62_000)), mv=cable)
    case = replace(case, catalog=replace(case.catalog, compensation_cost_per_mvar=10))
    found = parts(case, layout(S={"type": "mv", "count": 2}, platforms=(Platform("S"),)))
    export, array, mvar = found["S", "land"], found["A2", "A1"], math.tau * 50 * 12.4e-6 * 66**2
    assert export.charging_mvar == pytest.approx(2 * mvar)
    assert export.rated_mw == pytest.approx(2 * math.sqrt(30**2 - mvar**2 / 4))
    assert export.investment == pytest.approx(2 * (200 * 62_000 + 10 * mvar))
    assert (array.charging_mvar, array.rated_mw, array.investment) == (0, 30, 200 * 1000)


def test_the_service_gives_the_places_of_crossings_and_violations(client):
    pipe = Asset("pipe", ((-900, 1100), (-300, 1100)), 1)
    case = problem(replace(FARM, zones=(ROCK,), assets=(pipe,)), forbidden_routes=(("B1", "B2"),))
    answer = client.evaluate(problem_message(case), write_layout(layout()))
    cable, (violation,) = answer.reliability.components[1], answer.violations
    assert [(each.zone, each.length_m) for each in cable.zones] == [("rock", 300)]
    assert [(c.asset, c.at.x_m, c.at.y_m) for c in cable.crossings] == [("pipe", -600, 1100)]
    assert (violation.at.x_m, violation.at.y_m) == (600, 1300)
