from dataclasses import replace
from pathlib import Path
from random import Random

import pytest
from pytest import approx

from owlgrid import load_layout, load_problem
from owlgrid_service.domain.layout import Cable, ComponentKind, Layout, Platform
from owlgrid_service.domain.problem import Economics, ListedRoute
from owlgrid_service.evaluation import evaluate, price
from owlgrid_service.rpc.conversion import read_layout, read_problem
from tests.evaluation.ladder import FARM, FULL_LOAD_HOURS, PRICE, TIE, layout, problem
from tests.evaluation.layouts import damaged, random_layout
from tests.evaluation.linear_program import lost_mwh, units_of
from tests.support.farms import mixed_farm

EXAMPLES = Path(__file__).parents[2] / "examples"


def not_served_mwh(design, case=None):
    return evaluate(case or problem(), design).reliability.energy_not_served_mwh


def test_investment_and_annuity():
    cost = price(problem(), layout(A2={"type": "thin", "count": 2}))
    assert cost.investment == approx(3 * 200_000 + 2 * 107_000 + 5e6 + 1e6 + 5e6)
    assert cost.annuity == approx(cost.investment * 0.05 * 1.05**20 / (1.05**20 - 1))


def test_without_economics_the_total_is_the_investment():
    assert price(replace(problem(), economics=Economics()), layout()).total == approx(11.8e6)


def test_a_collection_point_has_its_own_price():
    design = layout(S={"type": "mv", "count": 2}, platforms=(Platform("S"),))
    assert price(problem(), design).investment == approx(0.8e6 + 2 * 2e6 + 1e6)


def test_an_array_only_platform_is_a_perfect_sink_at_the_price_of_a_substation():
    case = problem(replace(FARM, shore=None))
    evaluation = evaluate(case, layout(S=None, platforms=(Platform("S"),)))
    assert evaluation.cost.investment == approx(0.8e6 + 5e6)
    assert evaluation.reliability.energy_not_served_mwh == approx(not_served_mwh(layout()))
    assert not evaluation.violations


def test_bends_add_length_and_surveys_replace_it():
    sites = (replace(FARM.sites[0], export_length_m=12_000),)
    farm = replace(
        FARM, sites=sites, routes=(ListedRoute("A1", "A2", 1234), ListedRoute("B1", "B2"))
    )
    design = layout(A2={"via": ((-900, 1400),)}, B2={"via": ((1800, 1300),)})
    parts = evaluate(problem(farm), design).reliability.components
    assert [part.length_m for part in parts[:5]] == approx([1000, 1234, 1000, 2600, 12_000])


def test_a_radial_cable_loses_all_that_is_behind_it():
    parts = evaluate(problem(), layout()).reliability.components
    expected = [0.01 * mw * FULL_LOAD_HOURS for mw in (20, 10, 20, 10, 0, 0, 0)]
    assert [part.energy_not_served_mwh for part in parts] == approx(expected)
    assert [part.load_mw for part in parts] == [20, 10, 20, 10, 40, 40, 40]
    assert [part.kind for part in parts[-3:]] == [
        ComponentKind.EXPORT_CABLE,
        ComponentKind.PLATFORM,
        ComponentKind.TRANSFORMER,
    ]


def test_a_tie_rescues_what_the_other_feeder_has_room_for():
    # Only a failed head cable at full wind loses anything: 40 MW meet a cable of 30 MW.
    assert not_served_mwh(layout(TIE)) == approx(2 * 0.01 * 10 * 1000)


def test_one_of_two_transformers_fails_at_a_time():
    design = layout(kind="lossy", platforms=(Platform("S", "half", 2),))
    assert not_served_mwh(design) == approx(2 * 0.01 * 20 * 1000)


def test_a_tie_reaches_the_spare_capacity_of_another_platform():
    design = layout(
        replace(TIE, b="Z"),
        Cable("Z", "land", "ac"),
        kind="lossy",
        platforms=(Platform("S", "half", 2), Platform("Z", "whole", 1)),
    )
    assert not_served_mwh(design) == 0


def test_a_failure_adds_only_what_curtailment_has_not_taken():
    reliability = evaluate(problem(), layout(A1={"type": "thin"})).reliability
    assert reliability.curtailed_mwh == approx(5 * 1000)
    assert reliability.components[1].energy_not_served_mwh == approx(0.01 * (5 * 1000 + 5 * 4000))


def test_heat_in_ac_and_dc_cables_and_a_converter():
    design = layout(
        TIE,
        kind="lossy",
        A1={"count": 2},
        S={"type": "dc"},
        platforms=(Platform("S", "converter", 1),),
    )
    cables_mw = 0.1 / 2 * 1**2 + 0.1 * 1**2 + 2 * 0.1 * 0.5**2 + 2 * 0.5 * 0.4**2
    heat_mwh = cables_mw * (1000 + 4000 / 4) + 0.02 * 40 * FULL_LOAD_HOURS
    evaluation = evaluate(problem(), design)
    assert evaluation.cost.losses == approx(PRICE * heat_mwh)
    assert evaluation.reliability.generation_ratio == approx(1 - heat_mwh / (40 * FULL_LOAD_HOURS))


@pytest.mark.parametrize("design", [Layout((), ()), layout(S=None), layout(platforms=())])
def test_without_a_way_to_the_shore_all_energy_is_lost(design):
    assert not_served_mwh(design) == approx(40 * FULL_LOAD_HOURS)


def test_barrow_as_built_on_its_assumed_data():
    case = read_problem(load_problem(EXAMPLES / "barrow.json"))
    evaluation = evaluate(case, read_layout(load_layout(EXAMPLES / "barrow-as-built.layout.json")))
    assert evaluation.cost.total == approx(2_059_528, abs=1)
    assert not evaluation.violations


@pytest.mark.parametrize("seed", range(40))
def test_energy_not_served_matches_a_linear_program_for_each_state(seed):
    random = Random(seed)
    case = mixed_farm(seed, turbines=random.randint(3, 9), failures=True)
    design = random_layout(case, random, ties=random.randint(0, 5))
    units = units_of(case, design)
    intact = lost_mwh(case, units)
    added = [
        unit[3] * (lost_mwh(case, units[:i] + units[i + 1 :]) - intact)
        for i, unit in enumerate(units)
    ]
    assert not_served_mwh(design, case) == approx(intact + sum(added), rel=1e-8, abs=1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_the_components_of_even_a_broken_layout_add_up_to_its_costs(seed):
    random = Random(seed)
    case = mixed_farm(seed, turbines=8)
    design = damaged(case, damaged(case, random_layout(case, random), random), random)
    evaluation = evaluate(case, design)
    cost, reliability = evaluation.cost, evaluation.reliability
    parts, value = reliability.components, case.economics.energy_price_per_mwh
    assert cost == price(case, design)
    assert cost.investment == approx(sum(part.investment for part in parts))
    assert cost.losses == approx(value * sum(part.losses_mwh for part in parts))
    failures_mwh = sum(part.energy_not_served_mwh for part in parts)
    assert cost.energy_not_served == approx(value * (reliability.curtailed_mwh + failures_mwh))
