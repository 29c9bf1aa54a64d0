"""Sweeps to start annealing from: full feeders, each in its own wedge about its platform.

A sweep joins every turbine, but may break other rules. On a large farm the wedges are too thin to
hold near neighbours, so they need routes of their own. But then they hardly ever cross.
"""

from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree, distance_matrix

from owlgrid_service.domain.arrays import Floats, Ints
from owlgrid_service.domain.problem import Topology
from owlgrid_service.seabed.candidates import Pair
from owlgrid_service.search.levels import search_loads
from owlgrid_service.search.plans import Plan, Planner
from owlgrid_service.search.state import Sketch, Tables, untied
from owlgrid_service.space.design import Link, grow_forest
from owlgrid_service.space.floor import Floor
from owlgrid_service.space.graphs import sparse_graph
from owlgrid_service.space.space import Space

# From this many wedges on, turbines also get routes to their neighbours along the wedges.
_THIN_WEDGES = 14
_RADIAL_NEIGHBOURS = 7
_PREPARED = 2
_BALANCING_STEPS = 2000


class Sweep:
    """It begins at some share of a turn from due east."""

    def __init__(self, space: Space, plan: Plan, turn: float) -> None:
        sites = [station.site for station in plan]
        self._space, self._sites, self._loads = space, sites, search_loads(space)
        offsets = space.network.points[: space.turbines, None] - space.network.points[sites]
        self._site = self._share_out(plan, (offsets**2).sum(axis=2))
        x, y = offsets[np.arange(space.turbines), self._site].T
        self._radius, self._bearing = (
            np.hypot(x, y),
            (np.arctan2(y, x) / (2 * np.pi) - turn).round(12) % 1,
        )
        self._wedges = [wedge for site in range(len(sites)) for wedge in self._deal(site)]

    def _share_out(self, plan: Plan, squares_m2: Floats) -> Ints:
        """Each turbine's site: the nearest, once those with too many are made to seem farther.

        Adding to squared distances keeps each site's share convex, so shares do not interlace.
        """
        space, own = self._space, self._loads.of_turbine
        feeder = self._loads.within(space.cables.rated_mw.max())
        rings = space.rules.topology is Topology.RINGS
        feeders = np.array([s.most_feeders - s.most_feeders % 2 * rings for s in plan])
        room = np.minimum(feeders * feeder, [self._loads.within(s.rated_mw) for s in plan])
        home: Ints = squares_m2.argmin(axis=1)
        for _ in range(_BALANCING_STEPS if room.sum() >= own.sum() else 0):
            excess = np.bincount(home, own, len(plan)) - room
            if excess[site := excess.argmax()] <= 0:
                break
            members = np.flatnonzero(home == site)
            margins = np.partition(squares_m2[members], 1)[:, 1] - squares_m2[members, site]
            order = np.argsort(margins)
            last = order[
                min(np.searchsorted(own[members[order]].cumsum(), excess[site]), len(order) - 1)
            ]
            # A least step, or two sites could hand one turbine back and forth for ever.
            squares_m2[:, site] += margins[last] + 1e-3 * float(np.median(margins)) + 1e-6
            home[members] = squares_m2[members].argmin(axis=1)
        return home

    def _deal(self, site: int) -> list[list[int]]:
        """The wedges about one site, each from the inside out."""
        loads = self._loads
        heaviest = loads.within(self._space.cables.rated_mw.max())
        wedges: list[list[int]] = []
        order, room = np.lexsort((self._radius, self._bearing)), 0
        for turbine in order[self._site[order] == site].tolist():
            if loads.of_turbine[turbine] > room:
                wedges.append([])
                room = heaviest
            wedges[-1].append(turbine)
            room -= loads.of_turbine[turbine]
        if self._space.rules.topology is Topology.RINGS and len(wedges) % 2 and len(wedges[0]) > 1:
            half = len(wedges[0]) // 2
            wedges[:1] = wedges[0][:half], wedges[0][half:]
        return [sorted(wedge, key=self._radius.__getitem__) for wedge in wedges]

    def _cables(self) -> set[Pair]:
        pairs: list[Pair] = []
        for wedge in self._wedges:
            if self._space.rules.topology.branches:
                points = self._space.network.points[wedge]
                tree = minimum_spanning_tree(distance_matrix(points, points)).tocoo()
                pairs += [(wedge[a], wedge[b]) for a, b in zip(tree.row, tree.col, strict=True)]
            else:
                pairs += pairwise(wedge)
        return {(min(pair), max(pair)) for pair in pairs}

    def _ties(self) -> list[Pair]:
        tips = [wedge[-1] for wedge in self._wedges if self._space.rules.topology is Topology.RINGS]
        return [(min(pair), max(pair)) for pair in zip(tips[::2], tips[1::2], strict=False)]

    def pairs(self) -> set[Pair]:
        """The routes that this sweep needs, and those by which its wedges can trade turbines."""
        feeders = ((wedge[0], self._sites[self._site[wedge[0]]]) for wedge in self._wedges)
        pairs = self._cables().union(self._ties(), feeders)
        for site in range(len(self._sites)):
            wedges = [wedge for wedge in self._wedges if self._site[wedge[0]] == site]
            if len(wedges) >= _THIN_WEDGES:
                members = np.flatnonzero(self._site == site)
                # In these units, a turbine is about one from the next in its wedge or beside it.
                across = self._bearing[members].argsort().argsort() * len(wedges) / len(members)
                along = self._radius[members].argsort().argsort() / len(wedges)
                places = np.column_stack([1.5 * across, along])
                nearest = members[KDTree(places).query(places, k=_RADIAL_NEIGHBOURS)[1]].tolist()
                pairs |= {
                    (min(row[0], b), max(row[0], b)) for row in nearest for b in row if b != row[0]
                }
        return pairs

    def sketch(self, tables: Tables) -> Sketch | None:
        """None if some turbine cannot be reached by the routes that the tables allow."""
        network, turbines, most = self._space.network, self._space.turbines, tables.routes["most"]
        wedge_of = np.full(turbines + 1, -1)
        for number, wedge in enumerate(self._wedges):
            wedge_of[wedge] = number
        usable = np.flatnonzero(most > 0)
        usable = usable[np.argsort(network.lengths_m[usable], kind="stable")]
        a, b = network.ends[usable, 0], np.minimum(network.ends[usable, 1], turbines)
        # A spanning tree over these ranks joins each wedge, then enters the sites, then mends gaps.
        rank = np.where(b == turbines, 2, np.where(wedge_of[a] == wedge_of[b], 1, 3))
        rank[np.isin(usable, [network.route_of.get(pair, -1) for pair in self._cables()])] = 0
        _, first = np.unique(a * (turbines + 1) + b, return_index=True)
        weights = 1 + rank[first] * len(usable) + first
        graph = sparse_graph(weights, a[first], b[first], turbines + 1)
        places = (minimum_spanning_tree(graph).data.astype(np.int64) - 1) % max(len(usable), 1)
        uplinks, _ = grow_forest(
            network, [Link(r, 0) for r in usable[places].tolist()], self._sites
        )
        if len(uplinks) < turbines:
            return None
        sketch = untied(np.array([uplinks[turbine].route for turbine in range(turbines)]))
        for pair in self._ties():
            if (route := network.route_of.get(pair)) is not None and most[route] > 0:
                sketch.ties[pair[0]] = route, tables.best_kind[route, 0], 0, 0
        return sketch


def sweep_pairs(space: Space) -> set[Pair]:
    """The routes of the sweeps from due east, for the likeliest choices of sites."""
    plans = Planner(space, Floor(space)).ranked()
    choices: dict[tuple[int, ...], Plan] = {}
    for plan in plans:
        choices.setdefault(tuple(station.site for station in plan), plan)
    likeliest = list(choices.values())[:_PREPARED]
    return set().union(*(Sweep(space, plan, 0.0).pairs() for plan in likeliest))
