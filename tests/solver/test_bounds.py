"""The models on their own. With no search to supply the optimum, a wrong bound cannot hide."""

import math
from dataclasses import replace

import pytest

from owlgrid_service.domain.problem import Topology, WindScenario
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
