"""From a design to its columns, and from an integral solution of the master to a design."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from owlgrid_service.instance.design import Design, Link, paths_to_platform
from owlgrid_service.instance.platforms import PlatformDesign
from owlgrid_service.instance.ring_sizing import RingCable, RingSizer
from owlgrid_service.mip.columns import Columns
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.pricing.arcs import PROTECTED, UNPROTECTED
from owlgrid_service.pricing.master import SetPartitioningMaster


class _Sized(NamedTuple):
    """A forest and its ties with their cheapest cable options."""

    uplinks: tuple[Link, ...]
    ties: tuple[Link, ...]
    columns: Columns


class Forests:
    def __init__(self, master: SetPartitioningMaster) -> None:
        self._master, self._arcs = master, master.arcs
        self._sizer = RingSizer(master.instance, master.group.options)

    def design(self, values: Floats) -> tuple[Design, float]:
        """With the cost of its columns."""
        arcs, instance = self._arcs, self._master.instance
        uplinks = arcs.arc[np.flatnonzero(values[: arcs.first_tie] > 0.5)]
        ties = np.flatnonzero(values[arcs.first_tie : arcs.variables] > 0.5)
        sized = self._sized(uplinks.tolist(), ties.tolist())
        loads_mw = Design(sized.uplinks, (), ()).loads_mw(instance.graph)
        platforms = (
            self._platform(site, loads_mw[site], sized.uplinks + sized.ties)
            for site in self._master.sites
        )
        design = Design(sized.uplinks, sized.ties, tuple(filter(None, platforms)))
        return design, float(sized.columns.costs.sum())

    def columns(self, design: Design) -> Columns | None:
        """None if it has a cable, a load or a tie that this master cannot have."""
        arcs, graph, turbines = self._arcs, self._arcs.adjacency, len(design.uplinks)
        edges: list[int] = []
        for route, option in design.uplinks + design.ties:
            found = np.flatnonzero((arcs.routes == route) & np.isfinite(arcs.closed[:, 0, option]))
            edges += found[:1].tolist()
        if len(edges) < len(design.routes) or (design.ties and not self._master.restoration):
            return None
        uplinks = np.flatnonzero(graph.edge == np.array(edges[:turbines])[graph.tail])
        if max(paths_to_platform(arcs.heads[uplinks].tolist(), graph.own_load)[1]) > arcs.max_load:
            return None
        columns = self._sized(uplinks.tolist(), edges[turbines:]).columns
        return columns[np.isfinite(columns.costs)]

    def _platform(
        self, site: int, load_mw: float, links: tuple[Link, ...]
    ) -> PlatformDesign | None:
        """The cheapest that takes what enters, or None if nothing does."""
        instance = self._master.instance
        entering = [
            instance.cables.options[k] for r, k in links if instance.graph.ends[r, 1] == site
        ]
        options = [option for option in self._master.group.options if option.site == site]
        suited = [o for o in options if all(o.collects in (None, e.cable.id) for e in entering)]
        cables = sum(each.count for each in entering)
        designs = (instance.cheapest_design(each, load_mw, cables) for each in suited or options)
        return min(designs, key=lambda each: each[0])[1] if entering else None

    def _sized(self, uplink_arcs: list[int], tie_edges: list[int]) -> _Sized:
        arcs, graph = self._arcs, self._arcs.adjacency
        paths, loads = paths_to_platform(arcs.heads[uplink_arcs].tolist(), graph.own_load)
        edges = graph.edge[uplink_arcs].tolist()

        def cable(edge: int, load: int) -> RingCable:
            return RingCable(arcs.routes.item(edge), arcs.counts.item(edge), load)

        # A column goes by the head of its first feeder.
        column_of = {nodes[-1]: nodes[-1] for nodes in paths.values()}
        variables: dict[int, list[int]] = defaultdict(list)
        costs: dict[int, float] = defaultdict(float)
        protected: dict[int, int] = {}
        ties, uplinks = [], []
        for edge in tie_edges:
            near, far = (paths.get(end, []) for end in arcs.ends[edge].tolist())
            sides = (tuple(cable(edges[t], loads[t]) for t in side) for side in (near, far))
            cost, tie_option, options = self._sizer.ring(cable(edge, 0), *sides)
            column_of.update(dict.fromkeys(far[-1:], near[-1]))
            protected.update(zip(near + far, options, strict=True))
            ties.append(Link(arcs.routes.item(edge), tie_option))
            variables[near[-1]].append(arcs.first_tie + edge)
            costs[near[-1]] += cost
        for turbine, (arc, load) in enumerate(zip(uplink_arcs, loads, strict=True)):
            column, edge = column_of[paths[turbine][-1]], graph.edge[arc]
            role = PROTECTED if turbine in protected else UNPROTECTED
            option = protected.get(turbine, int(arcs.unprotected[edge, load].argmin()))
            uplinks.append(Link(arcs.routes.item(edge), option))
            variables[column].append(arcs.variable(arc, role, load))
            costs[column] += 0.0 if role == PROTECTED else arcs.unprotected.item(edge, load, option)
        starts = np.cumsum([0, *map(len, variables.values())])
        by_column = np.array([costs[column] for column in variables])
        own = Columns.of(
            by_column, starts, np.concatenate(list(variables.values())), arcs.variables
        )
        return _Sized(tuple(uplinks), tuple(ties), self._master.with_sums(own))
