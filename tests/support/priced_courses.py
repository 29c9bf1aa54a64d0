"""Courses that are cheap on dear or risky seabed, found without the solver's router.

They are shortest paths in one dense graph, for a grid of prices of a metre of cable. The graph only
proposes them: the evaluator says what each costs.
"""

from functools import cache
from itertools import product

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra

EDGE_POINTS = 60
SAMPLES = 48  # along each leg, to tell how much of it is in a zone
# What a metre of cable costs, and what its failures cost as a share of that. On a surveyed route,
# a metre is as good as free.
PRICES = (0.01, 150, 300, 600, 1500, 5000)
RISKS = (0, 0.3, 1, 4)


class PricedCourses:
    """`are_lawful` tells which legs a route may have."""

    def __init__(self, farm, waypoints, are_lawful):
        self.farm, self.are_lawful = farm, are_lawful
        zones = [shapely.Polygon(zone.outline) for zone in farm.zones]
        rims = [
            area.buffer(off, join_style="mitre").boundary for area in zones for off in (-0.3, 0.3)
        ]
        step_m = 2 * sum(area.length for area in zones) / EDGE_POINTS
        along = [
            rim.interpolate(metres).coords[0]
            for number, rim in enumerate(rims)
            for metres in np.arange(number % 2 * step_m / 2, rim.length, step_m)
        ]
        bends = [shapely.Point(at).buffer(2, quad_segs=1) for a in farm.assets for at in a.course]
        self.names = list(farm.positions)
        self.points = np.array(
            [*farm.positions.values(), *waypoints, *along, *shapely.get_coordinates(bends[:12])]
        )
        self.pairs = np.transpose(np.triu_indices(len(self.points), 1))
        self.legs = self.points[self.pairs]
        self.lengths_m = np.linalg.norm(self.legs[:, 1] - self.legs[:, 0], axis=1)
        self.costs, self.exposures_m = np.zeros(len(self.legs)), self.lengths_m.copy()
        shares = (np.arange(SAMPLES) + 0.5)[:, None, None] / SAMPLES
        x, y = (self.legs[:, 0] + shares * (self.legs[:, 1] - self.legs[:, 0])).transpose(2, 0, 1)
        for zone, area in zip(farm.zones, zones, strict=True):
            inside_m = shapely.contains_xy(area, x, y).mean(axis=0) * self.lengths_m
            self.costs += zone.extra_cost_per_m * inside_m
            self.exposures_m += (zone.failure_factor - 1) * inside_m
        lines = shapely.linestrings(self.legs)
        for asset in farm.assets:
            course = shapely.LineString(asset.course)
            shapely.prepare(course)
            self.costs += asset.crossing_cost * shapely.intersects(course, lines)
        self.between = cache(self._between)

    def _between(self, a, b):
        """The bends of each course."""
        start, end = self.names.index(a), self.names.index(b)
        # A course bends at no node.
        is_usable = np.arange(len(self.points)) >= len(self.names)
        is_usable[[start, end]] = True
        usable = is_usable[self.pairs].all(axis=1) & (self.lengths_m > 0)
        usable[usable] = self.are_lawful(self.legs[usable], a, b)
        found = {}
        for price, risk in product(PRICES, RISKS if self.farm.zones else RISKS[:1]):
            metres = self.lengths_m + self.costs / price + 1.0
            metres += (
                risk
                * max(100 / price, 1)
                * np.maximum(self.exposures_m - self.lengths_m * (price < 1), 0)
            )
            graph = np.zeros((len(self.points),) * 2)
            graph[tuple(self.pairs[usable].T)] = metres[usable]
            before = dijkstra(graph, directed=False, indices=end, return_predecessors=True)[1]
            via, at = [], before[start]
            while at not in (end, -9999):
                via.append(tuple(self.points[at].tolist()))
                at = before[at]
            if at == end:
                found[tuple(via)] = None
        return list(found)
