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
from owlgrid_service.domain.solve import Method, Options
from owlgrid_service.evaluation import evaluate, price
from owlgrid_service.methods import branch
from owlgrid_service.methods.prepare import build_space
from owlgrid_service.methods.proof import Proof
from owlgrid_service.methods.tracker import Tracker
from owlgrid_service.models import steps
from owlgrid_service.seabed.detours import Drawing
from owlgrid_service.search.search import Search
from owlgrid_service.space.design import from_layout
from owlgrid_service.space.diagnosis import why_infeasible
from owlgrid_service.space.floor import Floor
from owlgrid_service.space.space import Space
from tests.support.brute_force import brute_force
from tests.support.farms import mixed_farm, random_farm, tangled_farm

SITE = Site("S", (0, 0))


def prove(problem, method=Method.AUTO, space=None, start=None):
    tracker = Tracker(problem, Options(method, time_limit_s=120, gap=1e-6), lambda _: None)
    space = space or build_space(problem)
    floor = Floor(space)
    if start:
        tracker.offer(start)
    proof = Proof(space, floor, tracker, Search(space, floor, tracker.offer, tracker.halt))
    proof.run(tracker.deadline)
    return tracker, proof


def assert_proves(problem, optimum, method=Method.AUTO, start=None):
    """A model that overstates the optimum either misses it, or trips the tracker's check."""
    tracker, proof = prove(problem, method, start=start)
    assert not tracker.warnings
    assert tracker.upper == pytest.approx(optimum, rel=2e-6)
    assert tracker.lower == pytest.approx(optimum, rel=2e-6)
    return list(proof._branches.values())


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
    optimum, space = brute_force(problem), build_space(problem)
    if optimum is None:
        assert why_infeasible(space) or prove(problem)[1].bound == math.inf
        return
    floor, built = Floor(space), from_layout(space, optimum.layout).platforms
    assert floor.total(space.stations) <= optimum.total * (1 + 1e-9)
    assert floor.all_built([space.station_of(each) for each in built]) <= optimum.total * (1 + 1e-9)
    start = runner_up(problem, optimum) if seed % 2 else None
    assert_proves(problem, optimum.total, Method.BENDERS if seed % 3 == 0 else Method.AUTO, start)


@pytest.mark.parametrize("seed", range(30, 60))
def test_the_model_alone_bounds_every_drawing(seed):
    problem = tangled_farm(seed)
    optimum, space = brute_force(problem), build_space(problem)
    if optimum is None:
        assert why_infeasible(space) or prove(problem)[1].bound == math.inf
        return
    tracker, _ = prove(problem)
    assert tracker.upper <= optimum.total * (1 + 1e-4)
    assert 0.995 * tracker.upper <= tracker.lower <= optimum.total * (1 + 2e-5)


def test_the_floor_of_two_platforms_is_tight_where_both_are_full():
    turbines = Turbine("A", (0, 1000), 5), Turbine("B", (5000, 1000), 5)
    farm = Farm(turbines, (SITE, Site("R", (5000, 0))), Shore("shore", (2500, -9000)))
    cables = CableType("array", 5, 100), CableType("export", 5, 1, VoltageClass.HIGH_AC)
    catalog = Catalog(cables, (TransformerType("unit", 5, 1e6),))
    space = Space(Problem(farm, catalog, rules=Rules(max_platforms=2)))
    substations = [station for station in space.stations if not station.collects]
    total = 2 * (1e6 + 1000 * 100 + math.hypot(2500, 9000))
    assert Floor(space).all_built(substations) == pytest.approx(total)


def test_the_optimum_curtails_within_the_budget_that_its_total_sets():
    curtailing = 0
    for seed in range(8):
        problem = random_farm(seed, 3, curtailment=True, shore=seed > 2, failures=seed % 2 == 0)
        problem = replace(problem, economics=replace(problem.economics, energy_price_per_mwh=2))
        optimum, space = brute_force(problem), build_space(problem)
        curtailed = 2 * evaluate(problem, optimum.layout).reliability.curtailed_mwh
        assert curtailed <= Floor(space).curtailment_budget(space.stations, optimum.total) + 1e-6
        assert_proves(problem, optimum.total, start=optimum.layout)
        curtailing += curtailed > 0
    assert curtailing >= 4


def test_a_design_that_cannot_be_drawn_stays_in_the_bound(monkeypatch):
    problem = row(6, CableType("C", 15, 200, max_length_m=1500))
    optimum = prove(problem)[0].upper
    monkeypatch.setattr(Drawing, "_route", lambda *_: None)
    tracker, proof = prove(problem)
    assert tracker.best is None
    assert tracker.running  # so it has not been called infeasible
    assert proof.bound == pytest.approx(optimum)
    assert "no way was found to bend" in tracker.cause


def row(turbines, cable):
    line = tuple(Turbine(f"T{i}", (600.0 * i, 0.0), 5) for i in range(1, turbines + 1))
    return Problem(Farm(line, (SITE,)), Catalog((cable,)), rules=Rules(Topology.RINGS))


@pytest.mark.parametrize("seed", range(4))
def test_split_loads_still_bound(seed, monkeypatch):
    monkeypatch.setattr(steps, "_FINE_STEPS", 0)  # as on a large farm
    topology = [Topology.MESH, Topology.LOOPS][seed % 2]
    problem = random_farm(seed, topology=topology, curtailment=True, mixed_ratings=seed > 1)
    branches = assert_proves(problem, brute_force(problem).total)
    assert all(each.master.split for each in branches)


def test_split_loads_leave_losses_out_of_the_bound(monkeypatch):
    monkeypatch.setattr(steps, "_FINE_STEPS", 0)
    problem = random_farm(0, shore=False, topology=Topology.RINGS, curtailment=True, losses=True)
    optimum, (tracker, _) = brute_force(problem), prove(problem)
    losses = price(problem, optimum.layout).losses
    assert optimum.total - 2 * losses < tracker.lower < optimum.total - losses / 2
    assert "losses" in tracker.cause


@pytest.mark.parametrize("seed", range(6))
def test_rounded_ratings_still_bound(seed, monkeypatch):
    monkeypatch.setattr(steps, "_FINE_STEPS", 0)
    monkeypatch.setattr(steps, "_LEAST_LEVELS", 4)
    problem = random_farm(seed, shore=False, losses=seed % 2 == 1)
    ratings = zip(problem.farm.turbines, (3.1, 4.7, 5.3, 6.4), strict=True)
    turbines = tuple(replace(turbine, rated_mw=mw) for turbine, mw in ratings)
    problem = replace(problem, farm=replace(problem.farm, turbines=turbines))
    (only,) = assert_proves(problem, brute_force(problem).total)
    assert not only.master.loads.exact


@pytest.mark.parametrize("topology", [Topology.LOOPS, Topology.MESH])
def test_merged_wind_levels_still_bound(topology):
    wind = tuple(WindScenario(level / 20, 400) for level in range(1, 21))
    problem = replace(random_farm(4, topology=topology), wind=wind)
    assert_proves(problem, brute_force(problem).total)


def test_pricing_brings_in_a_route_that_the_optimum_needs(monkeypatch):
    problem = random_farm(2, 5, topology=Topology.BRANCHED, shore=False)
    optimum = brute_force(problem)
    network = build_space(problem).network
    pairs = {network.pair(cable.a, cable.b) for cable in optimum.layout.cables}
    needed = max(pair for pair in pairs if pair[1] < 5)
    monkeypatch.setattr(
        "owlgrid_service.seabed.network.likely_pairs", lambda *_: network.tried - {needed}
    )
    # The floor takes the candidates to hold the shortest spanning tree, which these do not.
    monkeypatch.setattr(Floor, "total", lambda *_: -math.inf)
    tracker, _ = prove(problem, space=Space(problem))
    assert tracker.upper == pytest.approx(optimum.total)
    assert tracker.candidate_routes == len(network.routes)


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
    tracker, proof = prove(Problem(Farm(turbines, (SITE,), routes=routes), Catalog(cables)))
    feeder = tracker.best.layout.cables[2]
    assert (feeder.a, feeder.type, bool(feeder.via)) == ("C", "thick", True)
    assert proof.bound == pytest.approx(tracker.upper, rel=5e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_model_that_leaves_out_rescue_limits_still_bounds(seed, monkeypatch):
    monkeypatch.setattr("owlgrid_service.methods.proof._ROUTE_BANDS_A_SECOND", 0)
    problem = random_farm(seed, 3, shore=False, topology=Topology.RINGS)
    problem = replace(problem, economics=replace(problem.economics, energy_price_per_mwh=300))
    (only,) = assert_proves(problem, brute_force(problem).total)
    assert not len(only.master.model.spare)


def test_a_station_that_no_cable_can_enter_is_passed_over():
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
    tracker, proof = prove(problem)
    assert 150_000 < tracker.upper < 150_500
    assert proof.bound == pytest.approx(tracker.upper, rel=2e-6)


def test_a_ladder_of_many_small_rungs_still_bounds(monkeypatch):
    monkeypatch.setattr(branch, "_FIRST_RUNG", 4)
    monkeypatch.setattr(branch, "_FEW_COLUMNS", 0)
    ceilings, ceiling = [], branch.Branch._ceiling
    monkeypatch.setattr(
        branch.Branch, "_ceiling", lambda self: ceilings.append(ceiling(self)) or ceilings[-1]
    )
    too_low = 0
    for seed in range(8):
        problem = random_farm(seed, 5, shore=False, topology=Topology.RINGS)
        optimum = brute_force(problem).total
        assert_proves(problem, optimum)
        too_low += sum(each < optimum * (1 - 1e-5) for each in ceilings)
        ceilings.clear()
    assert too_low >= 8
