"""The spanning-tree bound: a quick lower bound that needs no model.

Let a metre of cable that carries P MW cost at least a + b P. Then an array costs at least a times
the minimum spanning tree, plus b times each turbine's rating and distance from a platform.
"""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from owlgrid_service.domain.problem import SLACK_MW
from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.platforms import PlatformOption
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.numerics.graphs import sparse_graph

_SLOPES = 17


class SpanningTreeBound:
    """It holds for every route that the farm allows, not only for the candidates."""

    def __init__(self, instance: Instance) -> None:
        self._instance, graph = instance, instance.graph
        self.distances_m = _distances_m(instance)
        if graph.farm.routes:
            ends, lengths_m = graph.ends, graph.bounds[..., 0].min(axis=1)
        else:
            # The candidate pairs hold the Delaunay edges, and so the minimum spanning tree.
            ends = np.array(sorted(graph.considered), dtype=np.int64)
            lengths_m = np.linalg.norm(np.subtract(*graph.points[ends.T]), axis=1)
        inner = ends[:, 1] < instance.turbines
        self._inner, self._lengths_m = ends[inner], lengths_m[inner]
        self._ratings_mw = np.array(instance.ratings_mw)
        self._prices = cache(lambda cable_set: _prices(instance.with_cables(cable_set)))
        self._tree_to_m = cache(lambda sites: self._tree_m(self._to_site_m(sorted(sites))))

    def array(self, platforms: Sequence[PlatformOption]) -> float:
        """No array whose platforms are among these has a lower fixed cost."""
        sites = frozenset(platform.site for platform in platforms)
        return self._price(self._tree_to_m(sites), platforms)

    def rough_array(self, platforms: Sequence[PlatformOption]) -> float:
        """A little lower than `array`, and much quicker on a large farm."""
        return self._price(self._least_tree_m, platforms)

    def any_of(self, platforms: Sequence[PlatformOption]) -> float:
        """No layout whose platforms are among these has a lower total."""
        instance = self._instance
        if instance.max_platforms == 1:
            return min(self.array([each]) + self._only_platform(each) for each in platforms)
        return self.array(platforms) + self.platforms(platforms)

    def platforms(self, platforms: Sequence[PlatformOption]) -> float:
        """What the platforms of such a layout cost at the least."""
        instance = self._instance
        if len(platforms) == 1:
            return self._only_platform(platforms[0])
        fixed = np.concatenate([each.fixed_costs for each in platforms])
        least = float(fixed.min())
        if instance.firm_capacity:
            # Together the platforms carry the whole farm, at best at the lowest price for a MW.
            rated_mw = np.concatenate([each.ratings_mw for each in platforms])
            losses = np.concatenate([each.linear_losses for each in platforms])
            per_mw = fixed / np.minimum(rated_mw, instance.total_mw) + losses
            least = instance.total_mw * float(per_mw.min())
        return least

    def all_of(self, platforms: Sequence[PlatformOption]) -> float:
        """No layout that builds every one of these platforms, and no other, has a lower total."""
        instance = self._instance
        array = self.array(platforms)
        if len(platforms) == 1:
            return array + self._only_platform(platforms[0])
        needed_mw = instance.total_mw * instance.firm_capacity - SLACK_MW
        if sum(each.rated_mw for each in platforms) < needed_mw:
            return np.inf
        # A Lagrangian bound: at any price for a MW of rating, each platform chooses on its own.
        prices = np.array([0.0, *((p.fixed_costs / p.ratings_mw).min() for p in platforms)])
        least = sum((p.fixed_costs - prices[:, None] * p.ratings_mw).min(axis=1) for p in platforms)
        return array + float((least + prices * needed_mw).max())

    def curtailment_budget(self, platforms: Sequence[PlatformOption], total: float) -> float:
        """The most that a layout on these platforms can curtail, in money, within a total."""
        instance, energy = self._instance, self._instance.energy
        total *= 1 + 1e-9  # or rounding could exclude the layout that has this total
        if instance.firm_capacity or instance.max_platforms > 1:
            return total - self.any_of(platforms)
        budget = 0.0
        for platform in platforms:
            costs = platform.yearly_costs(instance.total_mw, energy, firm_capacity=False)
            slacks = total - self.array([platform]) - costs
            for design, slack in zip(platform.designs, slacks.tolist(), strict=True):
                if design.unavailability >= 1:
                    return total
                if slack >= 0:
                    own = float(energy.shortfall(instance.total_mw, design.rated_mw))
                    budget = max(budget, own + slack / (1 - design.unavailability))
        return budget

    def _only_platform(self, platform: PlatformOption) -> float:
        # Curtailment in the array lowers the cost of the platform's outages. It costs more than
        # it saves there, provided that the outage probabilities sum to at most one.
        instance = self._instance
        if instance.firm_capacity or all(each.unavailability <= 1 for each in platform.designs):
            return instance.cheapest_design(platform, instance.total_mw)[0]
        return float(platform.fixed_costs.min())

    def _to_site_m(self, sites: Sequence[int]) -> Floats:
        return np.asarray(self.distances_m[np.array(sites) - self._instance.turbines].min(axis=0))

    @cached_property
    def _least_tree_m(self) -> float:
        return self._tree_m(self.distances_m.min(axis=0))

    def _tree_m(self, to_site_m: Floats) -> float:
        turbines = self._instance.turbines
        tails = np.concatenate([self._inner[:, 0], np.arange(turbines)])
        heads = np.concatenate([self._inner[:, 1], np.full(turbines, turbines)])
        lengths = np.concatenate([self._lengths_m, to_site_m])
        return float(minimum_spanning_tree(sparse_graph(lengths, tails, heads, turbines + 1)).sum())

    def _price(self, tree_m: float, platforms: Sequence[PlatformOption]) -> float:
        to_site_m = self._to_site_m([platform.site for platform in platforms])
        if not np.isfinite(to_site_m).all():
            return np.inf
        mw_metres, sets = to_site_m @ self._ratings_mw, {each.cable_set for each in platforms}
        return min(
            float(fixed + max(a * tree_m + b * mw_metres for a, b in minorants))
            for fixed, minorants in map(self._prices, sets)
        )


def _distances_m(instance: Instance) -> Floats:
    """A lower bound on the length of cable between each site (rows) and each turbine."""
    graph, turbines = instance.graph, instance.turbines
    if graph.farm.routes:
        tails, heads = graph.ends.T
        listed = sparse_graph(graph.bounds[..., 0].min(axis=1), tails, heads, len(graph.ids))
        return np.asarray(dijkstra(listed, directed=False, indices=graph.sites)[:, :turbines])
    offsets = graph.points[turbines:, None] - graph.points[:turbines]
    return np.asarray(np.linalg.norm(offsets, axis=2))


def _prices(instance: Instance) -> tuple[float, list[tuple[float, float]]]:
    """What the array costs whatever its routes, and the minorants."""
    # Each uplink has its own turbine's riser, and at least the shortest at its other end.
    risers_m = list(instance.problem.farm.risers_m.values())[: len(instance.graph.ids)]
    cables = instance.cables.options
    per_m = min(option.cable.cost_per_m for option in cables)
    risers = per_m * (sum(risers_m[: instance.turbines]) + min(risers_m) * instance.turbines)
    terminations = min(option.cable.connection_cost for option in cables) * instance.turbines
    annuity = instance.problem.economics.annuity_factor * (risers + terminations)
    return instance.cable_set.cost + annuity, _minorants(instance)


def _minorants(instance: Instance) -> list[tuple[float, float]]:
    """Pairs (a, b) such that a metre of cable that carries P MW costs at least a + b P."""
    per_m, rated_mw = instance.cables.cost_per_m, instance.cables.max_load_mw
    if np.isinf(rated_mw).any():
        return [(float(per_m.min()), 0.0)]
    slopes = np.linspace(0, (per_m / rated_mw).min(), _SLOPES)
    return [(float((per_m - slope * rated_mw).min()), float(slope)) for slope in slopes]
