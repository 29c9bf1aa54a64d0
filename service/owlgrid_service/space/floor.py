"""A quick lower bound, from the length that any array needs and the distance its power travels."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from owlgrid_service.domain.arrays import Floats
from owlgrid_service.domain.problem import SLACK_MW
from owlgrid_service.space.cables import CableCosts
from owlgrid_service.space.graphs import sparse_graph
from owlgrid_service.space.space import Space
from owlgrid_service.space.stations import Station


def distances_m(space: Space) -> Floats:
    """A floor on the length of cable between each site (rows) and each turbine."""
    network = space.network
    if network.farm.routes:
        tails, heads = network.ends.T
        graph = sparse_graph(network.lengths_m, tails, heads, len(network.ids))
        return np.asarray(
            dijkstra(graph, directed=False, indices=network.sites)[:, : space.turbines]
        )
    offsets = network.points[space.turbines :, None] - network.points[: space.turbines]
    return np.asarray(np.linalg.norm(offsets, axis=2))


class Floor:
    """Holds for every route that a farm allows, not only for the candidates."""

    def __init__(self, space: Space) -> None:
        self._space, network = space, space.network
        self.distances_m = distances_m(space)
        if network.farm.routes:
            ends, self._lengths_m = network.ends, network.lengths_m
        else:
            # The candidate pairs hold the Delaunay edges, and so the shortest spanning tree.
            ends = np.array(sorted(network.tried), dtype=np.int64)
            self._lengths_m = np.linalg.norm(np.subtract(*network.points[ends.T]), axis=1)
        inner = ends[:, 1] < space.turbines
        self._inner, self._lengths_m = ends[inner], self._lengths_m[inner]
        self._lines, self._ratings_mw = self._price_lines(), np.array(space.ratings_mw)
        self._arrays: dict[frozenset[int], float] = {}
        self._joints = CableCosts(space.problem, space.energy, np.zeros(1)).annuity.min()

    def _price_lines(self) -> list[tuple[float, float]]:
        """Pairs (a, b) such that a metre of cable that carries P MW costs at least a + b P."""
        space = self._space
        per_m, rated_mw = space.cables.annuity_per_m, space.cables.rated_mw
        if not space.firm:
            return [(float(per_m.min()), 0.0)]
        slopes = np.linspace(0, (per_m / rated_mw).min(), 17)
        return [(float((per_m - slope * rated_mw).min()), float(slope)) for slope in slopes]

    def array(self, sites: Sequence[int]) -> float:
        """No array whose platforms are among these sites has a lower annuity."""
        if (key := frozenset(sites)) not in self._arrays:
            self._arrays[key] = self._array(sites)
        return self._arrays[key]

    def rough_array(self, sites: Sequence[int]) -> float:
        """A little lower than `array`, and much quicker on a large farm."""
        return self._price(self._least_tree_m, self._to_site_m(sites))

    def _array(self, sites: Sequence[int]) -> float:
        to_site_m = self._to_site_m(sites)
        return self._price(self._tree_m(to_site_m), to_site_m)

    def _to_site_m(self, sites: Sequence[int]) -> Floats:
        return np.asarray(self.distances_m[np.array(sites) - self._space.turbines].min(axis=0))

    @cached_property
    def _least_tree_m(self) -> float:
        return self._tree_m(self.distances_m.min(axis=0))

    def _tree_m(self, to_site_m: Floats) -> float:
        turbines = self._space.turbines
        tails = np.concatenate([self._inner[:, 0], np.arange(turbines)])
        heads = np.concatenate([self._inner[:, 1], np.full(turbines, turbines)])
        lengths = np.concatenate([self._lengths_m, to_site_m])
        return float(minimum_spanning_tree(sparse_graph(lengths, tails, heads, turbines + 1)).sum())

    def _price(self, tree_m: float, to_site_m: Floats) -> float:
        if not np.isfinite(to_site_m).all():
            return np.inf
        haul = to_site_m @ self._ratings_mw
        joints = self._joints * self._space.turbines
        return float(joints + max(a * tree_m + b * haul for a, b in self._lines))

    def total(self, stations: Sequence[Station]) -> float:
        """No layout whose platforms are among these stations has a lower total."""
        space = self._space
        if space.most_platforms == 1:
            # Curtailment in the array takes no more off a platform's outages than it costs,
            # so long as the platform is up for part of the year.
            return min(self.array([station.site]) + self._platform(station) for station in stations)
        annuity, rated_mw = np.hstack([station.prices for station in stations])
        platforms = float(annuity.min())
        if space.firm:
            # Together the platforms carry the whole farm, at best at the lowest price for a MW.
            heats = [station.linear_heat for station in stations]
            per_mw = annuity / np.minimum(rated_mw, space.total_mw) + np.concatenate(heats)
            platforms = space.total_mw * float(per_mw.min())
        return self.array([station.site for station in stations]) + platforms

    def all_built(self, stations: Sequence[Station]) -> float:
        """No layout that builds every one of these stations, and no other, has a lower total."""
        space = self._space
        array = self.array([station.site for station in stations])
        if len(stations) == 1:
            return array + self._platform(stations[0])
        needed_mw = space.total_mw * space.firm - SLACK_MW
        if sum(station.rated_mw for station in stations) < needed_mw:
            return np.inf
        # A Lagrangian bound: at any price for a MW of rating, each platform chooses on its own.
        offers = [station.prices for station in stations]
        prices = np.array([0.0, *((annuity / rated_mw).min() for annuity, rated_mw in offers)])
        least = sum((cost - prices[:, None] * rated_mw).min(axis=1) for cost, rated_mw in offers)
        return array + float((least + prices * needed_mw).max())

    def curtailment_budget(self, stations: Sequence[Station], total: float) -> float:
        """The most that a layout on these stations can curtail, in money, and cost no more."""
        space, total = self._space, total * (1 + 1e-9)  # or rounding could shut out its own layout
        if space.firm or space.most_platforms > 1:
            return total - self.total(stations)
        budget = 0.0
        for station in stations:
            costs = station.yearly_costs(space.total_mw, space.energy, firm=False)
            slacks = total - self.array([station.site]) - costs
            for equipment, slack in zip(station.equipment, slacks.tolist(), strict=True):
                up = 1 - equipment.bank.risk - equipment.export.risk
                if up <= 0:
                    return total
                if slack >= 0:
                    own = float(space.energy.shortfall(space.total_mw, equipment.rated_mw))
                    budget = max(budget, own + slack / up)
        return budget

    def _platform(self, station: Station) -> float:
        space = self._space
        if space.firm or all(e.bank.risk + e.export.risk <= 1 for e in station.equipment):
            return space.equip(station, space.total_mw, 1)[0]
        return min(e.annuity for e in station.equipment)
