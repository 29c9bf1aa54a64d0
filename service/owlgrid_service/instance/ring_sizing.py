"""The cheapest cable options for a ring whose routes are fixed, over all restoration levels."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from owlgrid_service.instance.design import Design, Link, paths_to_platform
from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.platforms import PlatformOption
from owlgrid_service.numerics.arrays import Floats, Ints


class RingCable(NamedTuple):
    """It keeps its number of parallels where an end counts them. A tie has the load 0."""

    route: int
    parallels: int
    load: int


# The cables from a tie's end to its platform.
Side = tuple[RingCable, ...]


class SizedRing(NamedTuple):
    cost: float  # of the tie and the protected cables; infinite if no options carry the loads
    tie_option: int
    options: list[int]  # of one side's cables, and then the other's


class RingSizer:
    """For firm capacity and one tie end on a feeder. Loads are `instance.coarse_loads`."""

    def __init__(self, instance: Instance, platforms: Sequence[PlatformOption]) -> None:
        self._instance, self._cables = instance, instance.cables
        self._usable = instance.usable(platforms, all_built=False)
        self._counted = instance.counts_cables(platforms)
        self._closed = cache(lambda load: self._cables.closed(load * instance.coarse_loads.unit_mw))
        self.ring = lru_cache(maxsize=10_000)(self._size)

    def resized(self, design: Design) -> Design:
        """With the best options in each of its rings."""
        graph, counts = self._instance.graph, self._cables.counts.tolist()
        parents = [graph.routes[link.route].other_end(t) for t, link in enumerate(design.uplinks)]
        paths, loads = paths_to_platform(parents, self._instance.coarse_loads.of_turbine)
        uplinks, ties = list(design.uplinks), []

        def cable(link: Link, load: int) -> RingCable:
            return RingCable(link.route, counts[link.option], load)

        for tie in design.ties:
            near, far = (paths.get(end, []) for end in graph.ends[tie.route].tolist())
            sides = (tuple(cable(uplinks[t], loads[t]) for t in side) for side in (near, far))
            sized = self.ring(cable(tie, 0), *sides)
            ties.append(Link(tie.route, sized.tie_option))
            for turbine, option in zip(near + far, sized.options, strict=True):
                uplinks[turbine] = Link(uplinks[turbine].route, option)
        return replace(design, uplinks=tuple(uplinks), ties=tuple(ties))

    def _size(self, tie: RingCable, near: Side, far: Side) -> SizedRing:
        rows, columns = self._spare_levels(near)[:, None], self._spare_levels(far)[None, :]
        total = np.maximum(*(self._tie_costs(tie, each).min(axis=2) for each in (rows, columns)))
        for side, pair in (near, (rows, columns)), (far, (columns, rows)):
            for cable in side:
                total += self._costs(cable, *pair).min(axis=2)
        row, column = np.unravel_index(total.argmin(), total.shape)
        a, b = rows[row, 0], columns[0, column]
        options = [int(self._costs(cable, a, b).argmin()) for cable in near]
        options += [int(self._costs(cable, b, a).argmin()) for cable in far]
        tie_option = np.maximum(self._tie_costs(tie, a), self._tie_costs(tie, b)).argmin()
        return SizedRing(float(total[row, column]), int(tie_option), options)

    def _spare_levels(self, side: Side) -> Ints:
        """Those that some option leaves spare at the side's heaviest load, or else all."""
        levels, heaviest = self._instance.restoration_levels, side[-1].load if side else 0
        leaves = levels.leaves
        spare = levels.max_load[leaves].max(axis=1) >= heaviest
        return leaves[spare] if spare.any() else leaves

    def _without_outages(self, cable: RingCable) -> Floats:
        keeps_count = (self._cables.counts == cable.parallels) | ~self._counted[cable.route]
        costs = self._closed(cable.load)[cable.route]
        return np.where(self._usable[cable.route] & keeps_count, costs, np.inf)

    def _tie_costs(self, tie: RingCable, level: Ints) -> Floats:
        needed_mw = self._instance.restoration_levels.tie_mw[level, None]
        return np.where(self._cables.rated_mw >= needed_mw, self._without_outages(tie), np.inf)

    def _costs(self, cable: RingCable, gives: Ints, gets: Ints) -> Floats:
        """By the level that its side gives, the level that it gets, and option."""
        levels, load = self._instance.restoration_levels, cable.load
        lost = self._cables.unavailability[cable.route] * levels.lost[gets, load]
        allowed = (levels.min_load[gets] <= load) & (load <= levels.max_load[gives])
        return np.where(allowed, self._without_outages(cable) + lost, np.inf)
