"""The graph that columns are priced on, and the master's variables for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.loads import Loads
from owlgrid_service.instance.platforms import PlatformOption
from owlgrid_service.numerics.arrays import Flags, Floats, Ints

UNPROTECTED, PROTECTED = range(2)
Index = TypeVar("Index", int, Ints)


@dataclass(frozen=True)
class ArcParams:
    # A limit on a turbine's children is kept in pricing up to here, and else left to the master.
    max_counted_children: int = 3
    # The weights in the first estimate of the duals.
    feeder_share: float = 0.8
    cable_share: float = 0.8


PARAMS = ArcParams()


class Adjacency(NamedTuple):
    """For the kernels. The arcs that leave turbine t are first[t] to first[t + 1] - 1."""

    first: Ints
    tail: Ints
    twin: Ints  # the arc the other way, or -1 for one that enters a site
    edge: Ints
    own_load: Ints
    # By role and turbine: how many unprotected subtrees may hang on it, or -1 for any number.
    max_children: Ints


class ArcSpace:
    """An edge is a route, or one number of parallel cables on it if an end counts its cables.

    The master has a variable for each arc, role and load, and then one for a tie on each edge.
    """

    def __init__(self, instance: Instance, platforms: Sequence[PlatformOption]) -> None:
        self._sites = sorted({platform.site for platform in platforms})
        self.instance, self.loads = instance, instance.coarse_loads
        self.max_load = instance.max_coarse_load
        self.roles = 1 + instance.uses_ties
        self.routes, self.counts, usable = _edges(instance, platforms)
        self.ends = instance.graph.ends[self.routes]
        self.adjacency = adjacency(instance, self.ends, self.loads)
        self.heads = self.ends[self.adjacency.edge].sum(axis=1) - self.adjacency.tail

        cables, loads_mw = instance.cables, np.arange(self.max_load + 1) * self.loads.unit_mw

        def on_edges(costs: Floats) -> Floats:
            return np.where(usable, costs[self.routes], np.inf)

        # By edge, then load, then option. A tie has the load 0.
        self.closed = np.stack([on_edges(cables.closed(mw)) for mw in loads_mw], axis=1)
        self.unprotected = np.stack([on_edges(cables.unprotected(mw)) for mw in loads_mw], axis=1)
        self.unavailability = np.ascontiguousarray(cables.unavailability[self.routes])

        self.shape = len(self.heads), self.roles, self.max_load + 1
        self.first_tie = int(np.prod(self.shape))
        self.variables = self.first_tie + len(self.routes)
        self.arc, self.role, self.load = np.unravel_index(np.arange(self.first_tie), self.shape)
        self.variable_edges = np.append(self.adjacency.edge[self.arc], np.arange(len(self.routes)))
        self.variable_routes = self.routes[self.variable_edges]

    def variable(self, arc: Index, role: Index, load: Index) -> Index:
        return (arc * self.roles + role) * (self.max_load + 1) + load

    def possible(self) -> Flags:
        """Which variables some layout could have."""
        instance, graph = self.instance, self.adjacency
        own = np.append(graph.own_load, np.zeros(len(instance.graph.sites), dtype=np.int64))
        arcs = self.load >= own[graph.tail[self.arc]]
        arcs &= self.load + own[self.heads[self.arc]] <= self.max_load
        arcs &= np.isfinite(self.closed.min(axis=2))[graph.edge[self.arc], self.load]
        if instance.requires_ties:
            arcs &= self.role == PROTECTED
        return np.append(arcs, np.full(len(self.routes), instance.uses_ties))

    def branch_costs(self) -> Floats:
        """By variable. A turbine's branches are its cables less two, and one more if it has one."""
        graph, turbine_ends = self.adjacency, (self.ends < self.instance.turbines).sum(axis=1)
        branches = (self.counts * turbine_ends)[self.variable_edges]
        leaf = (self.role == UNPROTECTED) & (self.load == graph.own_load[graph.tail[self.arc]])
        branches[: self.first_tie] += (leaf & (self.counts[graph.edge[self.arc]] == 1)) - 2
        return np.asarray(self.instance.branch_cost * branches)

    def estimated_duals(self) -> Floats:
        """What each turbine adds: its share of a full feeder, and part of its cheapest cable."""
        graph, turbines, costs = (
            self.instance.graph,
            self.instance.turbines,
            self.unprotected.min(axis=2),
        )
        if not len(self.routes):
            return np.zeros(turbines)
        per_m = costs[:, 1:] / graph.lengths_m[self.routes, None] / np.arange(1, self.max_load + 1)
        distances_m = np.linalg.norm(
            graph.points[:turbines, None] - graph.points[self._sites], axis=2
        )
        feeders = np.median(per_m.min(axis=1)) * distances_m.min(axis=1) * self.loads.of_turbine
        cheapest = np.full(turbines, np.inf)
        np.minimum.at(cheapest, self.adjacency.tail, costs[self.adjacency.edge, 1])
        duals: Floats = PARAMS.feeder_share * feeders + PARAMS.cable_share * cheapest
        return np.nan_to_num(duals, posinf=0.0)


def adjacency(instance: Instance, ends: Ints, loads: Loads) -> Adjacency:
    """Of edges with these ends, the first of which is a turbine."""
    turbines, edges = instance.turbines, len(ends)
    tails, edge = ends.T.ravel(), np.tile(np.arange(edges), 2)
    order = np.argsort(tails, kind="stable")[: np.count_nonzero(tails < turbines)]
    place = np.full(2 * edges, -1)
    place[order] = np.arange(len(order))
    return Adjacency(
        first=np.searchsorted(tails[order], np.arange(turbines + 1)),
        tail=tails[order],
        twin=place[(order + edges) % max(2 * edges, 1)],
        edge=edge[order],
        own_load=loads.of_turbine,
        max_children=_max_children(instance),
    )


def _edges(instance: Instance, platforms: Sequence[PlatformOption]) -> tuple[Ints, Ints, Flags]:
    """Each one's route, its number of cables as far as that is counted, and its usable options."""
    one_site = len({platform.site for platform in platforms}) == 1
    usable, counts = instance.usable(platforms, all_built=one_site), instance.cables.counts
    counted = instance.counts_cables(platforms)[:, None]
    by_count = [
        usable & np.where(counted, counts == count, count == 1)
        for count in range(1, int(counts.max()) + 1)
    ]
    routes, fewer = np.nonzero(np.any(by_count, axis=2).T)
    return routes, fewer + 1, np.array(by_count)[fewer, routes]


def _max_children(instance: Instance) -> Ints:
    """A connection counts as one cable here, however many parallels it has."""
    connections = instance.cable_limits[: instance.turbines]
    if not instance.rules.topology.branches:
        connections = np.minimum(connections, 2)
    # Besides its uplink, a protected turbine has a tie or a protected cable.
    children = np.array([connections - 1, np.maximum(connections - 2, 0)])
    return np.where(children[0] <= PARAMS.max_counted_children, children, -1).astype(np.int64)
