"""An estimate of the total against a platform's position, from the layouts found so far."""

import numpy as np

from owlgrid_service.domain.siting import CostMap
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.siting.area import Area
from owlgrid_service.siting.placement import Placement


class Surrogate:
    """For each cell, the lowest total of any layout with one of its platforms moved there."""

    def __init__(self, area: Area) -> None:
        self._area, cells = area, len(area.centres)
        self._totals, self._visits = np.full(cells, np.inf), np.zeros(cells)
        self._sources: list[tuple[Placement, int]] = []
        self._source_of = np.zeros(cells, dtype=np.int64)

    def add(self, placement: Placement) -> None:
        for platform in range(len(placement.positions)):
            totals = placement.estimates(platform, self._area.centres)
            self._source_of[totals < self._totals] = len(self._sources)
            self._sources.append((placement, platform))
            self._totals = np.minimum(self._totals, totals)

    def visit(self, position: Floats, radius_m: float) -> None:
        distances_m = np.hypot(*(self._area.centres - position).T)
        self._visits += np.exp(-((distances_m / max(radius_m, self._area.cell_m)) ** 2))

    def most_promising(self, per_visit: float) -> tuple[Placement, int, Floats]:
        """A layout, its platform to move, and where to. Each visit makes a cell seem dearer."""
        cell = np.argmin(self._totals + per_visit * self._visits)
        return *self._sources[self._source_of[cell]], self._area.centres[cell]

    def cost_map(self) -> CostMap:
        area, totals = self._area, np.zeros(len(self._area.covered))
        totals[area.covered] = self._totals
        return CostMap(area.origin, area.cell_m, area.columns, tuple(totals.tolist()))
