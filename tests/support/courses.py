"""The ways to bend a small farm's cables, found without the solver's router.

A course bends at up to three waypoints: corners of outlines, and points round each node and
asset. Of the lawful courses that pass every node, obstacle, zone and asset on the same sides,
only the shortest is kept.
"""

import heapq
import math
from functools import cache
from itertools import combinations, pairwise, permutations

import numpy as np
import shapely

from owlgrid_service.domain.problem import EDGE_M
from owlgrid_service.geometry.contacts import crossing_pairs

BENDS = 3
WAYPOINTS_A_NODE = 6
COURSES_A_ROUTE = 8
DRAWINGS = 4


class Courses:
    def __init__(self, problem, sites):
        farm, self.rules = problem.farm, problem.rules
        self.at = {name: farm.positions[name] for name in [*(t.id for t in farm.turbines), *sites]}
        self.obstacles = [shapely.Polygon(corners).buffer(-EDGE_M) for corners in farm.obstacles]
        self.boundary = shapely.Polygon(farm.boundary).buffer(EDGE_M) if farm.boundary else None
        self.poles = [*self.at.values(), *(o.centroid.coords[0] for o in self.obstacles)]
        zones = [shapely.Polygon(zone.outline) for zone in farm.zones]
        ends = [asset.course[i] for asset in farm.assets for i in (0, -1)]
        self.poles += [*(zone.centroid.coords[0] for zone in zones), *ends]
        beside = [area.buffer(1, join_style="mitre").exterior.coords[1:] for area in zones]
        beside += [shapely.Point(end).buffer(2, quad_segs=1).exterior.coords[1:] for end in ends]
        radius = 1.2 * self.rules.clearance_m + 3
        angles = 0.1 + np.arange(WAYPOINTS_A_NODE) * math.tau / WAYPOINTS_A_NODE
        self.waypoints = [
            *(
                (x + radius * math.cos(a), y + radius * math.sin(a))
                for x, y in self.at.values()
                for a in angles
            ),
            *(corner for outline in (*farm.obstacles, farm.boundary or ()) for corner in outline),
            *(corner for outline in beside for corner in outline),
        ] * (not self.rules.straight_cables)
        self.between, self.drawings = cache(self._between), cache(self._drawings)
        self.cross = cache(self._cross)

    def always_cross(self, one, other):
        return self.rules.straight_cables and self.cross(one, 0, other, 0)

    def _between(self, a, b):
        """Pairs of length and bends, shortest first."""
        points = [self.at[a], self.at[b], *self.waypoints]
        legs = self._lawful_legs(points, a, b)
        shortest, reached = {}, {(0, 0): (0.0, ())}
        for _ in range(BENDS + 1):
            before, reached = reached, {}
            for (at, sides), (length_m, via) in before.items():
                for to, leg_m, crossed in legs[at]:
                    if to == 1:
                        best, key, course = shortest, sides ^ crossed, via
                    else:
                        best, key, course = reached, (to, sides ^ crossed), (*via, points[to])
                    if length_m + leg_m < best.get(key, (math.inf,))[0]:
                        best[key] = length_m + leg_m, course
        return sorted(shortest.values())[:COURSES_A_ROUTE]

    def _lawful_legs(self, points, a, b):
        """From each point: where to, how far, and a bit for each pole that the leg passes above."""
        pairs = [(i, j) for i, j in permutations(range(len(points)), 2) if i != 1 and j != 0]
        ends = np.array(points)[pairs]
        lines = shapely.linestrings(ends)
        others = shapely.multipoints(
            [at for name, at in self.at.items() if name not in (a, b)] or None
        )
        lawful = ~(shapely.distance(lines, others) < self.rules.clearance_m)
        for obstacle in self.obstacles:
            lawful &= ~shapely.intersects(obstacle, lines)
        if self.boundary and self.boundary.covers(shapely.multipoints(points[:2])):
            lawful &= shapely.covers(self.boundary, lines)
        poles = [pole for pole in self.poles if pole not in points[:2]]
        crossed = np.zeros(len(lines), dtype=int)
        for bit, (x, y) in enumerate(poles):
            crossed += (
                shapely.intersects(shapely.LineString([(x, y + 1e-3), (x + 1234, y + 1e6)]), lines)
                << bit
            )
        legs = [[] for _ in points]
        for (i, j), line, bits, ok in zip(
            pairs, shapely.length(lines), crossed.tolist(), lawful, strict=True
        ):
            if ok:
                legs[i].append((j, line, bits))
        return legs

    def _cross(self, one, i, other, j):
        paths = [
            (self.at[a], *self.between(a, b)[k][1], self.at[b])
            for (a, b), k in ((one, i), (other, j))
        ]
        return not self.rules.allow_crossings and bool(len(crossing_pairs(paths)))

    def _drawings(self, routes):
        """The bends of each route, in the shortest few drawings that have no crossing."""
        options, found = [self.between(*route) for route in routes], []
        start = (0,) * len(routes)
        heap, seen = [(0.0, start)], {start}
        while heap and len(found) < DRAWINGS and len(seen) < 3000:
            extra_m, choice = heapq.heappop(heap)
            pairs = combinations(range(len(routes)), 2)
            crossing = (
                p
                for p in pairs
                if self.cross(routes[p[0]], choice[p[0]], routes[p[1]], choice[p[1]])
            )
            if (clash := next(crossing, None)) is None:
                found.append([options[r][k][1] for r, k in enumerate(choice)])
            for r in clash or ():
                for (now_m, _), (next_m, _) in pairwise(options[r][choice[r] : choice[r] + 2]):
                    changed = (*choice[:r], choice[r] + 1, *choice[r + 1 :])
                    if changed not in seen:
                        seen.add(changed)
                        heapq.heappush(heap, (extra_m + next_m - now_m, changed))
        return found
