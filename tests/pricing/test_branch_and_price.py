"""Branch, cut and price on its own, so that no search can hide a wrong bound."""

import math
from dataclasses import replace
from itertools import combinations, product

import pytest

from owlgrid_service.domain.layout import Cable, Layout, Platform
from owlgrid_service.domain.problem import CableType, Topology
from owlgrid_service.evaluation import price
from owlgrid_service.instance.diagnosis import why_infeasible
from owlgrid_service.instance.groups import groups_by_number
from owlgrid_service.instance.instance import Instance
from owlgrid_service.pricing.arcs import ArcSpace
from owlgrid_service.pricing.routes import promising_pairs
from owlgrid_service.solving import master_models
from owlgrid_service.solving.lagrangian import LagrangianSolver
from tests.support.brute_force import brute_force
from tests.support.farms import mixed_farm, random_farm, tangled_farm
from tests.support.solver import branch_and_price, context_of, prove, tune, with_independent_rings


@pytest.mark.parametrize("seed", range(212, 240))
def test_it_finds_and_proves_the_optimum_with_every_feature(seed):
    problem = with_independent_rings(mixed_farm(seed))
    optimum, (context, exact) = brute_force(problem), branch_and_price(problem)
    if optimum is None:
        assert why_infeasible(context.instance) or exact.bound == math.inf
        return
    monitor = context.monitor
    assert monitor.lower <= optimum.total * (1 + 1e-8)
    # Between platforms, the bound takes a tie to make up for any outage.
    tolerance = 0.1 if context.instance.has_platform_backup else 1e-5
    assert (monitor.lower, monitor.upper) == pytest.approx([optimum.total] * 2, rel=tolerance)


@pytest.mark.parametrize("seed", range(64, 80))
def test_it_bounds_every_drawing(seed):
    problem = with_independent_rings(tangled_farm(seed, platforms=1))
    optimum, (context, exact) = brute_force(problem), branch_and_price(problem)
    if optimum is None:
        assert why_infeasible(context.instance) or exact.bound == math.inf
        return
    assert 0.98 * prove(problem)[0].lower <= context.monitor.lower <= optimum.total * (1 + 2e-5)


@pytest.mark.parametrize("seed", range(8))
def test_it_agrees_with_the_compact_model_where_it_must_branch(seed):
    topology = [Topology.BRANCHED, Topology.RINGS, Topology.STRINGS, Topology.LOOPS][seed % 4]
    turbines = 7 if topology.has_ties else 13
    problem = random_farm(seed, turbines, topology=topology, shore=False, platforms=1 + seed // 4)
    (context, _), (compact, _) = branch_and_price(problem), prove(problem)
    assert context.monitor.upper == pytest.approx(compact.upper, rel=3e-6)
    assert context.monitor.lower == pytest.approx(compact.lower, rel=3e-6)


@pytest.mark.parametrize("seed", range(2, 5))
def test_no_pair_of_platforms_costs_less_than_its_groups_bound(seed):
    problem = random_farm(seed, 3, platforms=2, losses=seed % 2 == 0, near_shore=seed > 3)
    context = context_of(problem)
    (pair,) = (group for group in groups_by_number(context.instance) if group.least == 2)
    # With free, flawless array cables, only the platforms cost anything.
    strong = CableType("strong", 1e3, 0.0)
    free = replace(
        problem, catalog=replace(problem.catalog, cables=(*problem.catalog.cables, strong))
    )
    designs = [design for option in pair.options for design in option.designs]
    totals = []
    for one, other in combinations(designs, 2):
        for homes in product(("S1", "S2"), repeat=3) if one.site < other.site else ():
            cables = [Cable(f"T{i}", home, "strong") for i, home in enumerate(homes, 1)]
            cables += [
                Cable("T1", "S2" if homes[0] == "S1" else "S1", "strong", normally_open=True)
            ]
            platforms = []
            for site, design in ("S1", one), ("S2", other):
                units = design.transformers
                platforms.append(Platform(site, units.type, units.count if units.type else 0))
                cables.append(Cable(site, "shore", design.export.type, design.export.count))
            loads_mw = 5 * homes.count("S1"), 5 * homes.count("S2")
            if loads_mw[0] <= one.rated_mw and loads_mw[1] <= other.rated_mw:
                totals.append(price(free, Layout(tuple(cables), tuple(platforms))).total)
    assert 0.9 * min(totals) < pair.cost <= min(totals) * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_lagrangian_ascent_comes_near_the_optimum_from_below(seed, monkeypatch):
    tune(monkeypatch, master_models, large_farm=0)
    topology = [Topology.BRANCHED, Topology.STRINGS, Topology.BRANCHED, Topology.LOOPS][seed % 4]
    problem = random_farm(seed, topology=topology, sites=2, mixed_ratings=seed > 3, losses=True)
    optimum, (context, exact) = brute_force(problem), branch_and_price(problem)
    assert {type(solver) for solver in exact.solvers.values()} == {LagrangianSolver}
    least = 0.85 if context.instance.uses_ties else 0.97
    assert least * optimum.total < context.monitor.lower <= optimum.total * (1 + 1e-9)


def test_route_pricing_brings_in_a_route_that_the_optimum_needs(monkeypatch):
    problem = random_farm(2, 5, topology=Topology.BRANCHED, shore=False)
    optimum, graph = brute_force(problem), context_of(problem).instance.graph
    pairs = {graph.pair(cable.a, cable.b) for cable in optimum.layout.cables}
    needed = max(pair for pair in pairs if pair[1] < 5)
    monkeypatch.setattr(
        "owlgrid_service.routing.graph.likely_pairs", lambda *_: graph.considered - {needed}
    )
    instance = Instance(problem)
    assert promising_pairs(ArcSpace(instance, instance.platform_options), math.inf) == [needed]
