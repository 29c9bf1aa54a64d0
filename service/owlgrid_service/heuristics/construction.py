"""The sweep heuristic: full feeders, each in its own sector about its platform.

A sweep joins every turbine, but may break other rules. On a large farm the sectors are too thin to
hold near neighbours, so they need routes of their own. But then they hardly ever cross.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from owlgrid_service.heuristics.state import Solution, Tables
from owlgrid_service.instance.design import Link, spanning_forest
from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.platforms import Configuration
from owlgrid_service.numerics.arrays import Floats, Ints
from owlgrid_service.numerics.graphs import sparse_graph
from owlgrid_service.routing.candidates import Pair


@dataclass(frozen=True)
class SweepParams:
    site_choices: int = 2  # the sweeps of so many of the likeliest get candidate routes
    feeder_sizes: int = 2
    balancing_steps: int = 2000
    # From this many sectors on, turbines also get routes to their neighbours by radius and bearing.
    thin_sectors: int = 14
    polar_neighbours: int = 7
    across_weight: float = 1.5  # the next sector counts as this many places along one


PARAMS = SweepParams()


class AngularSweep:
    """It begins at some share of a turn from due east."""

    def __init__(self, instance: Instance, platforms: Configuration, turn: float) -> None:
        self._instance, self._sites = instance, [platform.site for platform in platforms]
        self._feeder_load = instance.loads.within(
            min(instance.cables.rated_mw.max(), instance.heaviest_mw)
        )
        points = instance.graph.points
        offsets = points[: instance.turbines, None] - points[self._sites]
        self._platform = self._assign(platforms, (offsets**2).sum(axis=2))
        x, y = offsets[np.arange(instance.turbines), self._platform].T
        self._radius = np.hypot(x, y)
        self._bearing = (np.arctan2(y, x) / (2 * np.pi) - turn).round(12) % 1
        self._sectors = [each for p in range(len(platforms)) for each in self._sectors_about(p)]

    def _assign(self, platforms: Configuration, squares_m2: Floats) -> Ints:
        """Each turbine's platform: the nearest, once those with too many are made to seem farther.

        Adding to squared distances gives a power diagram, so each platform's share stays convex.
        """
        instance, loads, own = self._instance, self._instance.loads, self._instance.loads.of_turbine
        feeders = np.array([platform.max_feeders for platform in platforms])
        feeders -= feeders % 2 * instance.requires_ties
        capacity = [loads.within(platform.rated_mw) for platform in platforms]
        room = np.minimum(feeders * self._feeder_load, capacity)
        nearest: Ints = squares_m2.argmin(axis=1)
        for _ in range(PARAMS.balancing_steps if room.sum() >= own.sum() else 0):
            excess = np.bincount(nearest, own, len(platforms)) - room
            if excess[full := excess.argmax()] <= 0:
                break
            members = np.flatnonzero(nearest == full)
            margins = np.partition(squares_m2[members], 1)[:, 1] - squares_m2[members, full]
            order = np.argsort(margins)
            leaving = np.searchsorted(own[members[order]].cumsum(), excess[full])
            last = order[min(leaving, len(order) - 1)]
            # A least step, or two platforms could hand one turbine back and forth for ever.
            squares_m2[:, full] += margins[last] + 1e-3 * float(np.median(margins)) + 1e-6
            nearest[members] = squares_m2[members].argmin(axis=1)
        return nearest

    def _sectors_about(self, platform: int) -> list[list[int]]:
        """Each one's turbines, from the inside out."""
        own = self._instance.loads.of_turbine
        sectors: list[list[int]] = []
        order, room = np.lexsort((self._radius, self._bearing)), 0
        for turbine in order[self._platform[order] == platform].tolist():
            if own[turbine] > room:
                sectors.append([])
                room = self._feeder_load
            sectors[-1].append(turbine)
            room -= own[turbine]
        if self._instance.requires_ties and len(sectors) % 2 and len(sectors[0]) > 1:
            half = len(sectors[0]) // 2
            sectors[:1] = sectors[0][:half], sectors[0][half:]
        return [sorted(sector, key=self._radius.__getitem__) for sector in sectors]

    def _cables(self) -> set[Pair]:
        pairs: list[Pair] = []
        for sector in self._sectors:
            if self._instance.rules.topology.branches:
                points = self._instance.graph.points[sector]
                tree = minimum_spanning_tree(cdist(points, points)).tocoo()
                pairs += [(sector[a], sector[b]) for a, b in zip(tree.row, tree.col, strict=True)]
            else:
                pairs += pairwise(sector)
        return {(min(pair), max(pair)) for pair in pairs}

    def _ties(self) -> list[Pair]:
        tips = [sector[-1] for sector in self._sectors if self._instance.requires_ties]
        return [(min(pair), max(pair)) for pair in zip(tips[::2], tips[1::2], strict=False)]

    def pairs(self) -> set[Pair]:
        """The routes that this sweep needs, and those by which its sectors can trade turbines."""
        feeders = ((first, self._sites[self._platform[first]]) for first, *_ in self._sectors)
        pairs = self._cables().union(self._ties(), feeders)
        for platform in range(len(self._sites)):
            sectors = sum(self._platform[sector[0]] == platform for sector in self._sectors)
            if sectors >= PARAMS.thin_sectors:
                members = np.flatnonzero(self._platform == platform)
                # In these units, a turbine is about one from the next in its sector or beside it.
                across = self._bearing[members].argsort().argsort() * sectors / len(members)
                along = self._radius[members].argsort().argsort() / sectors
                places = np.column_stack([PARAMS.across_weight * across, along])
                nearest = members[KDTree(places).query(places, k=PARAMS.polar_neighbours)[1]]
                found = ((row[0], b) for row in nearest.tolist() for b in row if b != row[0])
                pairs |= {(min(pair), max(pair)) for pair in found}
        return pairs

    def solution(self, tables: Tables) -> Solution | None:
        """None if some turbine cannot be reached, or a required route laid, as the tables allow."""
        graph, turbines = self._instance.graph, self._instance.turbines
        allowed = tables.routes["max_load"] > 0
        if not allowed[graph.required].all():
            return None
        sector_of = np.full(turbines + 1, -1)
        for number, sector in enumerate(self._sectors):
            sector_of[sector] = number
        usable = np.flatnonzero(allowed)
        usable = usable[np.lexsort((graph.lengths_m[usable], ~np.isin(usable, graph.required)))]
        a, b = graph.ends[usable, 0], np.minimum(graph.ends[usable, 1], turbines)
        # A spanning tree by these ranks takes the required routes, joins each sector, enters the
        # sites, and then fills gaps.
        rank = np.where(b == turbines, 2, np.where(sector_of[a] == sector_of[b], 1, 3))
        rank[np.isin(usable, [graph.route_of.get(pair, -1) for pair in self._cables()])] = 0
        rank = np.where(np.isin(usable, graph.required), 0, rank + 1)
        _, first = np.unique(a * (turbines + 1) + b, return_index=True)
        weights = 1 + rank[first] * len(usable) + first
        tree = minimum_spanning_tree(sparse_graph(weights, a[first], b[first], turbines + 1))
        routes = usable[(tree.data.astype(np.int64) - 1) % max(len(usable), 1)]
        uplinks, _ = spanning_forest(graph, [Link(r, 0) for r in routes.tolist()], self._sites)
        if len(uplinks) < turbines:
            return None
        solution = Solution.without_ties(np.array([uplinks[t].route for t in range(turbines)]))
        ties = [*np.setdiff1d(graph.required, routes), *map(graph.route_of.get, self._ties())]
        ties = [route for route in ties if route is not None and allowed[route]]
        for row, route in enumerate(ties[:turbines] if self._instance.uses_ties else []):
            solution.ties[row] = route, tables.best_option[route, 0], 0, 0
        return solution


def sweep_pairs(instance: Instance, ranked: list[Configuration]) -> set[Pair]:
    """The routes of the sweeps from due east, for the likeliest sites at each size of feeder."""
    by_size: dict[float, dict[tuple[int, ...], Configuration]] = defaultdict(dict)
    for platforms in ranked:
        by_sites = by_size[instance.with_cables(platforms[0].cable_set).heaviest_mw]
        by_sites.setdefault(tuple(platform.site for platform in platforms), platforms)
    return {
        pair
        for by_sites in list(by_size.values())[: PARAMS.feeder_sizes]
        for each in list(by_sites.values())[: PARAMS.site_choices]
        for pair in AngularSweep(instance.with_cables(each[0].cable_set), each, 0.0).pairs()
    }
