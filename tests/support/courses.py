"""The ways to bend a small farm's cables, found without the solver's router.

A course bends at up to three waypoints: corners of outlines, and points round each node and
asset. Of the lawful courses that pass every node, obstacle, zone and asset on the same sides,
only the shortest is kept. `PricedCourses` adds those that are cheap on dear or risky seabed.
"""

import heapq
import math
from functools import cache, cached_property
from itertools import combinations, pairwise, permutations
from typing import NamedTuple

import numpy as np
import shapely
import shapely.ops

from owlgrid_service.domain.problem import EDGE_M
from owlgrid_service.geometry.contacts import crossing_pairs, drawn_length
from owlgrid_service.geometry.seabed import survey
from tests.support.priced_courses import PricedCourses

BENDS = 3
WAYPOINTS_A_NODE = 6
COURSES_A_ROUTE = 8
DRAWINGS = 4


class Option(NamedTuple):
    length_m: float
    via: tuple
    seabed_cost: float = 0.0
    extra_exposure_m: float = 0.0


class Courses:
    def __init__(self, problem, sites):
        farm, self.rules = problem.farm, problem.rules
        self.farm = farm
        self.at = {name: farm.positions[name] for name in [*(t.id for t in farm.turbines), *sites]}
        self.exports = [
            (site.at, *site.export_via, farm.shore.at)
            for site in farm.sites
            if site.id in sites and site.export_via and not self.rules.allow_crossings
        ]
        obstacles = [shapely.Polygon(corners) for corners in farm.obstacles]
        closed = shapely.union_all(obstacles).buffer(0.02)
        self.closed = shapely.GeometryCollection(
            [closed.buffer(-EDGE_M), *map(_past_the_platform, self.exports)]
        )
        self.water = None
        if farm.boundary:
            self.water = (shapely.Polygon(farm.boundary) - closed).buffer(EDGE_M)
        self.poles = [*self.at.values(), *(o.centroid.coords[0] for o in obstacles)]
        zones = [shapely.Polygon(zone.outline) for zone in farm.zones]
        ends = [asset.course[i] for asset in farm.assets for i in (0, -1)]
        self.poles += [*(zone.centroid.coords[0] for zone in zones), *ends]
        beside = [
            area.simplify(20).buffer(1, join_style="mitre").exterior.coords[1:] for area in zones
        ]
        tips = ends + [point for export in self.exports for point in export[1:]]
        beside += [shapely.Point(tip).buffer(2, quad_segs=1).exterior.coords[1:] for tip in tips]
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
        self.between, self.options = cache(self._between), cache(self._options)
        self.drawings, self.cross = cache(self._drawings), cache(self._cross)

    @cached_property
    def priced(self):
        return PricedCourses(self.farm, self.waypoints, self.are_lawful)

    def always_cross(self, one, other):
        return self.rules.straight_cables and self.cross(one, 0, other, 0)

    def are_lawful(self, legs, a, b):
        """Which legs a cable from a to b may have, with no other array cable laid."""
        lines = shapely.linestrings(legs)
        others = shapely.MultiPoint([at for name, at in self.at.items() if name not in (a, b)])
        lawful = ~(shapely.distance(lines, others) < self.rules.clearance_m)
        lawful &= ~shapely.intersects(self.closed, lines)
        if self.water and self.water.covers(shapely.multipoints([self.at[a], self.at[b]])):
            lawful &= shapely.covers(self.water, lines)
        return lawful

    def _options(self, a, b):
        """Each course of a route with what lies along it, shortest first."""
        bends = [via for _, via in self.between(a, b)]
        if (self.farm.zones or self.farm.assets) and not self.rules.straight_cables:
            bends += self.priced.between(a, b)
        paths = [(self.at[a], *via, self.at[b]) for via in dict.fromkeys(bends)]
        return sorted(
            Option(drawn_length(path), path[1:-1], seabed.cost, seabed.extra_exposure_m)
            for path, seabed in zip(paths, survey(self.farm, paths), strict=True)
        )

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
        ranked = sorted(shortest, key=shortest.get)
        # The low bits are those of the other nodes. Each way past the seabed's features stays.
        by_features = {sides >> len(self.at) - 2: sides for sides in reversed(ranked)}
        kept = {*ranked[:COURSES_A_ROUTE], *by_features.values()}
        return [shortest[sides] for sides in ranked if sides in kept]

    def _lawful_legs(self, points, a, b):
        """From each point: where to, how far, and a bit for each pole that the leg passes above."""
        pairs = [(i, j) for i, j in permutations(range(len(points)), 2) if i != 1 and j != 0]
        ends = np.array(points)[pairs]
        lines = shapely.linestrings(ends)
        lawful = self.are_lawful(ends, a, b)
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
            (self.at[a], *self.options(a, b)[k].via, self.at[b])
            for (a, b), k in ((one, i), (other, j))
        ]
        return not self.rules.allow_crossings and bool(len(crossing_pairs(paths)))

    def _drawings(self, routes, costs=None):
        """The bends of each route, in the cheapest few drawings that have no crossing.

        `costs` are by route and option. Without them, a course costs its length.
        """
        options, found = [self.options(*route) for route in routes], []
        costs = costs or [[option.length_m for option in each] for each in options]
        ranked = [sorted((c, k) for k, c in enumerate(each) if c < math.inf) for each in costs]
        start = (0,) * len(routes)
        heap, seen = [(0.0, start)] * all(ranked), {start}
        while heap and len(found) < DRAWINGS and len(seen) < 3000:
            extra, ranks = heapq.heappop(heap)
            choice = [ranked[r][rank][1] for r, rank in enumerate(ranks)]
            pairs = combinations(range(len(routes)), 2)
            crossing = (
                p
                for p in pairs
                if self.cross(routes[p[0]], choice[p[0]], routes[p[1]], choice[p[1]])
            )
            if (clash := next(crossing, None)) is None:
                found.append([options[r][k].via for r, k in enumerate(choice)])
            for r in clash or ():
                for (now, _), (following, _) in pairwise(ranked[r][ranks[r] : ranks[r] + 2]):
                    changed = (*ranks[:r], ranks[r] + 1, *ranks[r + 1 :])
                    if changed not in seen:
                        seen.add(changed)
                        heapq.heappush(heap, (extra + following - now, changed))
        return found


def _past_the_platform(export):
    """An export cable without its first metre, which the platform's own cables touch."""
    line = shapely.LineString(export)
    return shapely.ops.substring(line, 1, line.length)
