"""The models on their own. With no search to supply the optimum, a wrong bound cannot hide."""

import math
from dataclasses import replace

import pytest

from owlgrid_service.domain.problem import (
    CableType,
    Catalog,
    Farm,
    ListedRoute,
    Problem,
    Rules,
    Site,
    Topology,
    Turbine,
    WindScenario,
)
from owlgrid_service.domain.solve import Method, Options
from owlgrid_service.methods.prepare import build_space
from owlgrid_service.methods.proof import Proof
from owlgrid_service.methods.tracker import Tracker
from owlgrid_service.models import steps
from owlgrid_service.search.search import Search
from owlgrid_service.space.floor import Floor
from owlgrid_service.space.space import Space
from tests.support.brute_force import brute_force
from tests.support.farms import mixed_farm, random_farm

SITE = Site("S", (0, 0))


def prove(problem, method=Method.AUTO, space=None):
    tracker = Tracker(problem, Options(method, time_limit_s=120, gap=1e-6), lambda _: None)
    space = space or build_space(problem)
    floor = Floor(space)
    proof = Proof(space, floor, tracker, Search(space, floor, tracker.offer, tracker.halt))
    proof.run(tracker.deadline)
    return tracker, proof


def assert_proves(problem, optimum, method=Method.AUTO):
    tracker, proof = prove(problem, method)
    assert tracker.upper == pytest.approx(optimum, rel=2e-6)
    assert optimum * (1 - 2e-6) <= proof.bound <= optimum * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(100, 130))
def test_the_model_alone_finds_and_proves_the_optimum(seed):
    problem = mixed_farm(seed)
    optimum = brute_force(problem)
    if optimum is None:
        return
    space = build_space(problem)
    assert Floor(space).total(space.stations) <= optimum.total * (1 + 1e-9)
    assert_proves(problem, optimum.total, Method.BENDERS if seed % 3 == 0 else Method.AUTO)


@pytest.mark.parametrize("seed", range(8))
def test_split_loads_and_rounded_ratings_still_bound(seed, monkeypatch):
    monkeypatch.setattr(steps, "_FINE_STEPS", 0)  # as on a large farm
    topology = [Topology.MESH, Topology.LOOPS][seed % 2]
    problem = random_farm(
        seed, topology=topology, curtailment=seed < 6, mixed_ratings=seed > 3, losses=seed == 2
    )
    assert_proves(problem, brute_force(problem).total)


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
    places = {"A": (500, -400), "B": (500, 400), "C": (1000, 0)}
    turbines = tuple(Turbine(name, at, 5) for name, at in places.items())
    routes = tuple(ListedRoute(*ends) for ends in ("AS", "AB", "CS"))
    cables = CableType("thin", 10, 100, max_length_m=1100), CableType("thick", 20, 150)
    tracker, proof = prove(Problem(Farm(turbines, (SITE,), routes=routes), Catalog(cables)))
    feeder = tracker.best.layout.cables[2]
    assert (feeder.a, feeder.type, bool(feeder.via)) == ("C", "thick", True)
    assert proof.bound == pytest.approx(tracker.upper, rel=2e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_model_that_leaves_out_rescue_limits_still_bounds(seed, monkeypatch):
    monkeypatch.setattr("owlgrid_service.methods.proof._ROUTE_BANDS_A_SECOND", 0)
    problem = random_farm(seed, 3, shore=False, topology=Topology.RINGS)
    problem = replace(problem, economics=replace(problem.economics, energy_price_per_mwh=300))
    assert_proves(problem, brute_force(problem).total)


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


@pytest.mark.parametrize("seed", range(6))
def test_a_ladder_of_many_small_rungs_still_bounds(seed, monkeypatch):
    monkeypatch.setattr("owlgrid_service.methods.branch._FIRST_RUNG", 5)
    problem = random_farm(seed, 4, topology=Topology.LOOPS)
    assert_proves(problem, brute_force(problem).total)
