"""The models on their own. With no search to supply the optimum, a wrong bound cannot hide."""

import math
from dataclasses import replace
from itertools import combinations

import pytest

from owlgrid_service.domain.problem import (
    CableType,
    Catalog,
    Farm,
    ListedRoute,
    Problem,
    Rules,
    Shore,
    Site,
    Topology,
    TransformerType,
    Turbine,
    VoltageClass,
    WindScenario,
)
from owlgrid_service.evaluation import evaluate, price
from owlgrid_service.formulations import load_levels
from owlgrid_service.instance.diagnosis import why_infeasible
from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.layouts import from_layout
from owlgrid_service.instance.tree_bound import SpanningTreeBound
from owlgrid_service.mip import reduced_cost_fixing
from owlgrid_service.routing.drawing import Drawing
from owlgrid_service.solving import compact_models
from owlgrid_service.solving.prepare import prepare
from tests.support.brute_force import brute_force
from tests.support.farms import mixed_farm, random_farm, tangled_farm
from tests.support.solver import doubts, prove, tune

SITE = Site("S", (0, 0))


def assert_proves(problem, optimum, **options):
    """A model that overstates the optimum either misses it, or trips the monitor's check."""
    monitor, exact = prove(problem, **options)
    assert not doubts(monitor)
    assert monitor.upper == pytest.approx(optimum, rel=2e-6)
    assert monitor.lower == pytest.approx(optimum, rel=2e-6)
    return [solver.formulation for solver in exact.solvers.values()]


def runner_up(problem, optimum):
    """The best layout without one of the optimum's cables. As a start, it sets a tight cutoff."""
    first, nodes = optimum.layout.cables[0], [*problem.farm.turbines, *problem.farm.sites]
    routes = problem.farm.routes or [
        ListedRoute(a.id, b.id) for a, b in combinations(nodes, 2) if isinstance(a, Turbine)
    ]
    rest = tuple(route for route in routes if {route.a, route.b} != {first.a, first.b})
    other = brute_force(replace(problem, farm=replace(problem.farm, routes=rest)))
    return other and other.layout


@pytest.mark.parametrize("seed", range(100, 130))
def test_the_model_alone_finds_and_proves_the_optimum(seed):
    problem = mixed_farm(seed)
    optimum, instance = brute_force(problem), prepare(problem).instance
    if optimum is None:
        assert why_infeasible(instance) or prove(problem)[1].bound == math.inf
        return
    tree_bound, built = SpanningTreeBound(instance), from_layout(instance, optimum.layout).platforms
    assert tree_bound.any_of(instance.platform_options) <= optimum.total * (1 + 1e-9)
    assert tree_bound.all_of([instance.option_of(each) for each in built]) <= optimum.total * (
        1 + 1e-9
    )
    start = runner_up(problem, optimum) if seed % 2 else None
    assert_proves(problem, optimum.total, benders=seed % 3 == 0, start=start)


@pytest.mark.parametrize("seed", range(30, 60))
@pytest.mark.slow
def test_the_model_alone_bounds_every_drawing(seed):
    problem = tangled_farm(seed)
    optimum, instance = brute_force(problem), prepare(problem).instance
    if optimum is None:
        assert why_infeasible(instance) or prove(problem)[1].bound == math.inf
        return
    monitor, _ = prove(problem)
    assert monitor.upper <= optimum.total * (1 + 1e-4)
    assert 0.995 * monitor.upper <= monitor.lower <= optimum.total * (1 + 2e-5)


def test_the_tree_bound_of_two_platforms_is_tight_where_both_are_full():
    turbines = Turbine("A", (0, 1000), 5), Turbine("B", (5000, 1000), 5)
    farm = Farm(turbines, (SITE, Site("R", (5000, 0))), Shore("shore", (2500, -9000)))
    cables = CableType("array", 5, 100), CableType("export", 5, 1, VoltageClass.HIGH_AC)
    catalog = Catalog(cables, (TransformerType("unit", 5, 1e6),))
    instance = Instance(Problem(farm, catalog, rules=Rules(max_platforms=2)))
    substations = [option for option in instance.platform_options if not option.collects]
    total = 2 * (1e6 + 1000 * 100 + math.hypot(2500, 9000))
    assert SpanningTreeBound(instance).all_of(substations) == pytest.approx(total)


def test_the_optimum_curtails_within_the_budget_that_its_total_sets():
    curtailing = 0
    for seed in range(8):
        problem = random_farm(seed, 3, curtailment=True, shore=seed > 2, failures=seed % 2 == 0)
        problem = replace(problem, economics=replace(problem.economics, energy_price_per_mwh=2))
        optimum, instance = brute_force(problem), prepare(problem).instance
        curtailed = 2 * evaluate(problem, optimum.layout).reliability.curtailed_mwh
        assert (
            curtailed
            <= SpanningTreeBound(instance).curtailment_budget(
                instance.platform_options, optimum.total
            )
            + 1e-6
        )
        assert_proves(problem, optimum.total, start=optimum.layout)
        curtailing += curtailed > 0
    assert curtailing >= 4


def test_a_design_that_cannot_be_drawn_stays_in_the_bound(monkeypatch):
    problem = row(6, CableType("C", 15, 200, max_length_m=1500))
    optimum = prove(problem)[0].upper
    monkeypatch.setattr(Drawing, "_route", lambda *_: None)
    monitor, exact = prove(problem)
    assert monitor.best is None
    assert monitor.clock.running  # so it has not been called infeasible
    assert exact.bound == pytest.approx(optimum)
    assert "no way was found to bend" in monitor.why_unproved


def row(turbines, cable):
    line = tuple(Turbine(f"T{i}", (600.0 * i, 0.0), 5) for i in range(1, turbines + 1))
    return Problem(Farm(line, (SITE,)), Catalog((cable,)), rules=Rules(Topology.RINGS))


@pytest.mark.parametrize("seed", range(4))
def test_split_loads_still_bound(seed, monkeypatch):
    tune(monkeypatch, load_levels, exact_pairs=0)  # as on a large farm
    topology = [Topology.MESH, Topology.LOOPS][seed % 2]
    problem = random_farm(seed, topology=topology, curtailment=True, mixed_ratings=seed > 1)
    models = assert_proves(problem, brute_force(problem).total)
    assert all(each.split for each in models)


@pytest.mark.parametrize("seed", range(4))
def test_split_loads_on_ratings_that_are_rounded_down_still_bound(seed, monkeypatch):
    tune(monkeypatch, load_levels, exact_pairs=0)
    problem = random_farm(seed, shore=False, topology=Topology.MESH, curtailment=True)
    problem = replace(
        problem,
        catalog=Catalog((CableType("C", 11, 300, failures_per_km_year=0.01, repair_hours=999),)),
        economics=replace(problem.economics, energy_price_per_mwh=200),
    )
    optimum = brute_force(problem)
    monitor, exact = prove(problem, start=optimum.layout)
    (solver,) = exact.solvers.values()
    assert max(variable.load for variable in solver.formulation.variables) == 2
    assert monitor.lower == pytest.approx(optimum.total, rel=1e-5)


@pytest.mark.parametrize(
    ("rated_mw", "curtailed_mw", "max_load"), [(10, 4, 2), (11, 0.9, 2), (11, 1.1, 3), (12.5, 0, 3)]
)
def test_split_loads_round_down_only_if_no_cut_could_gain_a_load(rated_mw, curtailed_mw, max_load):
    problem = random_farm(0, 9, shore=False, topology=Topology.MESH, curtailment=True)
    instance = Instance(replace(problem, catalog=Catalog((CableType("C", rated_mw, 300),))))
    usable = instance.usable(instance.platform_options, all_built=True)
    # Four cables of 11 MW fall 1 MW short of nine turbines, and two of 12.5 MW carry five.
    budget = float(instance.energy.shortfall(45, 45 - curtailed_mw))
    assert load_levels.LoadLevels(instance, usable, budget).max_protected == [max_load]


def test_split_loads_leave_losses_out_of_the_bound(monkeypatch):
    tune(monkeypatch, load_levels, exact_pairs=0)
    problem = random_farm(0, shore=False, topology=Topology.RINGS, curtailment=True, losses=True)
    optimum, (monitor, _) = brute_force(problem), prove(problem)
    losses = price(problem, optimum.layout).losses
    assert optimum.total - 2 * losses < monitor.lower < optimum.total - losses / 2
    assert "losses" in monitor.why_unproved


@pytest.mark.parametrize("seed", range(6))
def test_rounded_ratings_still_bound(seed, monkeypatch):
    tune(monkeypatch, load_levels, exact_pairs=0, least_levels=4)
    problem = random_farm(seed, shore=False, losses=seed % 2 == 1)
    ratings = zip(problem.farm.turbines, (3.1, 4.7, 5.3, 6.4), strict=True)
    turbines = tuple(replace(turbine, rated_mw=mw) for turbine, mw in ratings)
    problem = replace(problem, farm=replace(problem.farm, turbines=turbines))
    (only,) = assert_proves(problem, brute_force(problem).total)
    assert not only.loads.exact


@pytest.mark.parametrize("topology", [Topology.LOOPS, Topology.MESH])
def test_merged_wind_levels_still_bound(topology):
    wind = tuple(WindScenario(level / 20, 400) for level in range(1, 21))
    problem = replace(random_farm(4, topology=topology), wind=wind)
    assert_proves(problem, brute_force(problem).total)


def test_pricing_brings_in_a_route_that_the_optimum_needs(monkeypatch):
    problem = random_farm(2, 5, topology=Topology.BRANCHED, shore=False)
    optimum = brute_force(problem)
    graph = prepare(problem).instance.graph
    pairs = {graph.pair(cable.a, cable.b) for cable in optimum.layout.cables}
    needed = max(pair for pair in pairs if pair[1] < 5)
    monkeypatch.setattr(
        "owlgrid_service.routing.graph.likely_pairs", lambda *_: graph.considered - {needed}
    )
    # That bound takes the candidates to hold the shortest spanning tree, which these do not.
    monkeypatch.setattr(SpanningTreeBound, "any_of", lambda *_: -math.inf)
    monitor, _ = prove(problem, instance=Instance(problem))
    assert monitor.upper == pytest.approx(optimum.total)
    assert monitor.candidate_routes == len(graph.routes)


def test_a_cable_that_fits_only_a_rounded_load_does_not_hide_a_larger_one():
    turbines = Turbine("A", (1000, 0), 10 / 3), Turbine("B", (2000, 0), 6.667)
    catalog = Catalog((CableType("thin", 10, 100), CableType("thick", 20, 150)))
    problem = Problem(Farm(turbines, (SITE,)), catalog, rules=Rules(straight_cables=True))
    assert_proves(problem, 1000 * 100 + 1000 * 150)


def test_a_feeder_that_a_detour_puts_out_of_reach_takes_another_cable():
    places = {"A": (500, -600), "B": (500, 300), "C": (1000, 0)}
    turbines = tuple(Turbine(name, at, 5) for name, at in places.items())
    routes = tuple(ListedRoute(*ends) for ends in ("AS", "AB", "CS"))
    cables = CableType("thin", 10, 100, max_length_m=1100), CableType("thick", 20, 102)
    monitor, exact = prove(Problem(Farm(turbines, (SITE,), routes=routes), Catalog(cables)))
    feeder = monitor.best.layout.cables[2]
    assert (feeder.a, feeder.type, bool(feeder.via)) == ("C", "thick", True)
    assert exact.bound == pytest.approx(monitor.upper, rel=5e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_model_that_leaves_out_restoration_limits_still_bounds(seed, monkeypatch):
    tune(monkeypatch, compact_models, route_bands_per_second=0)
    problem = random_farm(seed, 3, shore=False, topology=Topology.RINGS)
    problem = replace(problem, economics=replace(problem.economics, energy_price_per_mwh=300))
    (only,) = assert_proves(problem, brute_force(problem).total)
    assert not len(only.model.spare)


def test_a_platform_option_that_no_cable_can_enter_is_passed_over():
    problem = random_farm(0, 2, near_shore=True)
    weak = CableType("weak", 1.0, 1.0)
    problem = replace(
        problem, catalog=replace(problem.catalog, cables=(*problem.catalog.cables, weak))
    )
    assert_proves(problem, brute_force(problem).total)


def test_a_cable_bends_round_a_platform_although_another_site_was_on_offer():
    turbines = Turbine("A", (-500, 0), 5), Turbine("B", (500, 0), 5)
    farm = Farm(turbines, (SITE, Site("dear", (0, 5000), substation_cost=1e7)))
    problem = Problem(farm, Catalog((CableType("C", 10, 100),)), rules=Rules(max_feeders=1))
    monitor, exact = prove(problem)
    assert 150_000 < monitor.upper < 150_500
    assert exact.bound == pytest.approx(monitor.upper, rel=2e-6)


def test_many_small_trial_cutoffs_still_bound(monkeypatch):
    tune(monkeypatch, reduced_cost_fixing, first_columns=4, few_columns=0)
    cutoffs, choose = [], reduced_cost_fixing.TrialCutoffs.next
    monkeypatch.setattr(
        reduced_cost_fixing.TrialCutoffs,
        "next",
        lambda *a: cutoffs.append(choose(*a)) or cutoffs[-1],
    )
    too_low = 0
    for seed in range(8):
        problem = random_farm(seed, 5, shore=False, topology=Topology.RINGS)
        optimum = brute_force(problem).total
        assert_proves(problem, optimum)
        too_low += sum(each < optimum * (1 - 1e-5) for each in cutoffs)
        cutoffs.clear()
    assert too_low >= 8
