"""Pricing against a list of every real column, each priced by the evaluator."""

import math
from dataclasses import replace
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest

from owlgrid_service.domain.layout import Cable, Layout, Platform
from owlgrid_service.domain.problem import ListedRoute, Topology
from owlgrid_service.evaluation import evaluate
from owlgrid_service.instance import restoration_levels
from owlgrid_service.instance.groups import platform_groups
from owlgrid_service.mip.protocols import Effort
from owlgrid_service.pricing import pricer
from owlgrid_service.pricing.arcs import PROTECTED, UNPROTECTED
from owlgrid_service.pricing.master import SetPartitioningMaster
from owlgrid_service.pricing.pricer import FeederPricer
from owlgrid_service.solving.prepare import prepare
from tests.support.farms import random_farm
from tests.support.solver import tune

TURBINES = 4
FEATURES = {
    "loops": {},
    "rings": {"topology": Topology.RINGS, "losses": True},
    "strings": {"topology": Topology.STRINGS, "connection_costs": True},
    "mixed": {"mixed_ratings": True, "length_limits": True},
}


def master_of(problem):
    instance = prepare(problem).instance
    return SetPartitioningMaster(instance, *platform_groups(instance))


@cache
def farm_and_columns(name):
    """The master, and for each real column its variables and its least cost."""
    problem = random_farm(2, TURBINES, shore=False, crossings=True, **FEATURES[name])
    problem = replace(problem, economics=replace(problem.economics, energy_price_per_mwh=200))
    nodes = combinations([*problem.farm.turbines, *problem.farm.sites], 2)
    routes = tuple(ListedRoute(a.id, b.id) for a, b in nodes)[2:]
    master, columns = master_of(replace(problem, farm=replace(problem.farm, routes=routes))), {}
    arcs, first = master.arcs, master.arcs.adjacency.first
    for uplinks in product(*([None, *range(first[t], first[t + 1])] for t in range(TURBINES))):
        uplinks = {t: arc for t, arc in enumerate(uplinks) if arc is not None}
        paths = {t: path(arcs, uplinks, t) for t in uplinks}
        if uplinks and all(paths.values()):
            for tie in ties(arcs, uplinks, paths):
                columns[variables(arcs, uplinks, paths, tie)] = least_cost(master, uplinks, tie)
    return master, {key: cost for key, cost in columns.items() if cost < math.inf}


def path(arcs, uplinks, node):
    """The turbines on the way to the site, or None if it is never reached."""
    nodes = []
    while node in uplinks and node not in nodes:
        nodes.append(node)
        node = arcs.heads[uplinks[node]]
    return nodes if node >= TURBINES else None


def ties(arcs, uplinks, paths):
    """Each tie that makes these feeders one column, or None for no tie."""
    heads, closed = (
        {nodes[-1] for nodes in paths.values()},
        arcs.adjacency.edge[[*uplinks.values()]],
    )
    yield from [None] * (len(heads) == 1)
    for edge, ends in enumerate(arcs.ends.tolist() if arcs.roles > 1 else []):
        tied = [paths.get(end, [None])[-1] for end in ends if end < TURBINES]
        if edge not in closed and len(tied) == len(heads) and set(tied) == heads:
            yield edge


def variables(arcs, uplinks, paths, tie):
    protected = [] if tie is None else [t for end in arcs.ends[tie] for t in paths.get(end, [])]
    found = [] if tie is None else [arcs.first_tie + tie]
    for turbine, arc in uplinks.items():
        load = sum(arcs.loads.of_turbine[t] for t in paths if turbine in paths[t])
        role = PROTECTED if turbine in protected else UNPROTECTED
        found.append(arcs.variable(arc, role, min(load, arcs.max_load)))
    return tuple(sorted(found))


def least_cost(master, uplinks, tie):
    problem, ids, arcs = master.instance.problem, master.instance.graph.ids, master.arcs
    farm = problem.farm
    turbines, site = (
        tuple(farm.turbines[t] for t in uplinks),
        replace(farm.sites[0], substation_cost=0),
    )
    part = replace(problem, farm=replace(farm, turbines=turbines, sites=(site,)))
    edges = [*arcs.adjacency.edge[[*uplinks.values()]], *[tie] * (tie is not None)]
    least = math.inf
    for types in product(("thin", "thick"), repeat=len(edges)):
        cables = tuple(
            Cable(*(ids[end] for end in arcs.ends[edge]), kind, normally_open=edge == tie)
            for edge, kind in zip(edges, types, strict=True)
        )
        part = replace(part, rules=replace(part.rules, clearance_m=0))
        evaluation = evaluate(part, Layout(cables, (Platform(site.id),)))
        least = least if evaluation.violations else min(least, evaluation.cost.total)
    return least


def random_prices(master, random):
    """Rewards for turbines, and noise on every variable, some of which are forbidden."""
    prices, typical = np.zeros(len(master.generated)), master.estimated_duals()[:TURBINES].mean()
    own = master.arcs.variables
    prices[:own] = np.where(random.random(own) < 0.05, np.inf, random.normal(0, typical / 4, own))
    prices[master.served] = -typical * random.uniform(1, 4, TURBINES)
    prices[master.ties] = -typical * random.uniform(0, 1)
    return np.where(master.matrix.upper > 0, prices, np.inf)


def reduced_costs(master, columns, prices):
    own = master.implied @ prices
    return {key: cost + own[list(key)].sum() for key, cost in columns.items()}


def load_of(master, key):
    arcs = master.arcs
    own = [v for v in key if v < arcs.first_tie]
    return arcs.loads.of_turbine[arcs.adjacency.tail[arcs.arc[own]]].sum()


@pytest.mark.parametrize("name", FEATURES)
def test_exact_pricing_bounds_every_column_and_meets_the_best(name):
    master, columns = farm_and_columns(name)
    pricing, random, met = FeederPricer(master, np.zeros(1, bool)), np.random.default_rng(0), 0
    for _ in range(40):
        prices = random_prices(master, random)
        ratios = (
            cost / load_of(master, key)
            for key, cost in reduced_costs(master, columns, prices).items()
        )
        least_sum = master.arcs.loads.total * min(0, *ratios)
        priced = pricing.price(prices, Effort.EXACT)
        assert priced.exact
        assert priced.least_sum <= least_sum + 1e-6
        assert (priced.columns.reduced_costs(prices) < 0).all()
        met += priced.least_sum == pytest.approx(least_sum, abs=0.01) and least_sum < 0
    assert met >= 10  # In the others, a column that visits a turbine twice is better still.


@pytest.mark.parametrize("name", FEATURES)
def test_a_column_costs_what_the_evaluator_says(name):
    master, columns = farm_and_columns(name)
    pricing, ratios = FeederPricer(master, np.zeros(1, bool)), []
    for key, cost in list(columns.items())[:: len(columns) // 150 + 1]:
        prices = np.zeros(len(master.generated))
        prices[: master.arcs.variables] = np.inf
        prices[list(key)] = -1e6
        found = pricing.price(prices, Effort.EXACT).columns
        own = found.variables[:, : master.arcs.variables]
        same = (own[:, list(key)].toarray() == 1).all(axis=1)
        ratios += [found.costs[same].min() / cost] if same.all() else []
    assert len(ratios) > 20
    assert ratios == pytest.approx(np.ones(len(ratios)), rel=1e-9)


@pytest.mark.parametrize("name", ["loops", "rings", "mixed"])
def test_no_column_is_below_the_least_reduced_cost_of_its_variables(name, monkeypatch):
    tune(monkeypatch, pricer, fixing_gap=1e3)
    master, columns = farm_and_columns(name)
    random, gap = np.random.default_rng(1), 2e4
    for _ in range(10):
        prices = random_prices(master, random) / 6
        least = FeederPricer(master, np.zeros(1, bool)).least_reduced_costs(prices, gap)
        assert (least[np.isfinite(prices)] > 0).any()
        for key, cost in reduced_costs(master, columns, prices).items():
            assert cost >= gap or least[list(key)].max() <= max(cost, 0) + 1e-6


def test_merged_restoration_levels_still_bound(monkeypatch):
    exact, _ = farm_and_columns("mixed")
    tune(monkeypatch, restoration_levels, max_levels=3)
    master, random = master_of(exact.instance.problem), np.random.default_rng(2)
    assert len(master.restoration.leaves) == 3 < len(exact.restoration.leaves)
    for _ in range(20):
        prices = random_prices(master, random)
        sums = [
            FeederPricer(m, np.zeros(1, bool)).price(prices, Effort.EXACT).least_sum
            for m in (master, exact)
        ]
        assert sums[0] <= sums[1] + 1e-6
