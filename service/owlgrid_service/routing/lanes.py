"""Moves the cables of a drawing apart, so that they keep the separation.

They are laid again one by one, each clear of those before it. A bundle at a platform is laid from
its middle outward, so that it fans into parallel lanes. Beside a turbine or a corner, a cable
leaves room for those that pass on its inside and are still to come.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, pairwise

import numpy as np
import shapely
from scipy.optimize import isotonic_regression

from owlgrid_service.domain.problem import EDGE_M, Rules
from owlgrid_service.geometry.contacts import Path, drawn_length, legs_of, lines_of
from owlgrid_service.geometry.separation import near_pairs
from owlgrid_service.numerics.arrays import Floats, Records
from owlgrid_service.routing.a_star import is_free
from owlgrid_service.routing.graph import RouteGraph
from owlgrid_service.routing.spacing import MARGIN_M, Spacing, outside_approaches

Paths = dict[int, Path]


@dataclass(frozen=True)
class LaneParams:
    # Lanes that turn take more room than straight ones. Each attempt allows so many times as much.
    widths: tuple[float, ...] = (1.25, 1.6, 1.0)
    # A cable that would grow by more than so many separations rips up its neighbours instead.
    patience: float = 4.0
    rip_ups: int = 4
    # A cable leaves room at the turbines and corners within so many separations of it.
    reach: float = 6.0


PARAMS = LaneParams()


def max_lanes(rules: Rules) -> float:
    """How many cables can leave a platform's approach."""
    half_angle = (rules.separation_m - EDGE_M) / (2 * (rules.approach_radius_m + EDGE_M))
    if half_angle <= 0:
        return math.inf
    return math.floor(math.pi / math.asin(half_angle) + 1e-9) if half_angle <= 1 else 1


class Lanes:
    """`paths` cross nowhere. `route` finds a route's path among other cables, with a spacing."""

    def __init__(
        self,
        graph: RouteGraph,
        sites: Sequence[int],
        paths: Paths,
        route: Callable[[int, list[Path], Spacing], Path | None],
    ) -> None:
        self._graph, self._sites, self._paths, self._route = graph, sites, paths, route
        self._separation_m, self._radius_m = graph.rules.separation_m, graph.rules.approach_radius_m
        self._exports = {site: graph.exports[site] for site in sites if site in graph.exports}

    @property
    def are_needed(self) -> bool:
        return bool(self._too_near)

    def paths(self, cost: Callable[[Paths], float], *, thorough: bool) -> Paths | None:
        """The first drawing that is found, or with `thorough` the cheapest of all attempts."""
        if not self.are_needed:
            return self._paths
        found = filter(None, (self._lay(self._order(width)) for width in PARAMS.widths))
        if thorough:
            return min(map(self._tightened, found), key=cost, default=None)
        return next(found, None)

    @cached_property
    def _too_near(self) -> set[int]:
        routes, platforms = list(self._paths), [self._graph.at(site) for site in self._sites]
        paths = [*self._paths.values(), *self._exports.values()]
        pairs = near_pairs(paths, platforms, self._graph.rules)
        return {routes[p] for pair in pairs for p in pair[:2] if p < len(routes)}

    def _order(self, width: float) -> list[int]:
        """The routes that may have to move, in the order to lay them."""
        ranks: dict[int, int] = {}
        for site in self._sites:
            for route, rank in self._places_in_bundles(site, width):
                ranks[route] = max(rank, ranks.get(route, 0))
        bent = (route for route, path in self._paths.items() if len(path) > 2)
        graph = self._graph
        return sorted(
            self._too_near.union(ranks, bent),
            key=lambda r: (ranks.get(r, 0), graph.is_feeder[r], graph.lengths_m[r], r),
        )

    def _places_in_bundles(self, site: int, width: float) -> Iterator[tuple[int, int]]:
        """Each route that leaves a platform's approach, and its lanes from its bundle's middle.

        Isotonic regression spreads their bearings. The middle is the one that it moves least.
        """
        routes, bearings, weights = self._leaving(site)
        if len(routes) < 2:
            return
        order = np.argsort(bearings, kind="stable")
        gaps = np.diff(bearings[order], append=bearings[order[0]] + math.tau)
        if site in self._exports:  # It cannot move, so it closes the circle at both ends.
            order = np.roll(order, -int(np.flatnonzero(order == len(routes) - 1)[0]))
            order = np.append(order, order[0])
        else:
            order = np.roll(order, -1 - int(gaps.argmax()))
        turned = np.append(0, np.cumsum(np.diff(bearings[order]) % math.tau))
        lane = min(width * self._separation_m / self._radius_m, math.tau / len(routes))
        wanted = turned - lane * np.arange(len(order))
        spread = isotonic_regression(wanted, weights=weights[order])
        for first, end in pairwise(spread.blocks):
            middle = first + np.abs(spread.x - wanted)[first:end].argmin()
            for place in range(first, end):
                if (route := routes[order[place]]) >= 0:
                    yield route, int(abs(place - middle))

    def _leaving(self, site: int) -> tuple[list[int], Floats, Floats]:
        """The routes that cross an approach's edge, where, and how firmly each is held there.

        The site's export cable comes last, as the route -1.
        """
        routes, lines = list(self._paths), self._lines
        if site in self._exports:
            routes, lines = [*routes, -1], np.append(lines, lines_of([self._exports[site]]))
        centre = self._graph.points[site]
        approach = shapely.Point(centre).buffer(self._radius_m)
        crossing = np.flatnonzero(shapely.intersects(approach.exterior, lines))
        exits = shapely.get_geometry(shapely.intersection(approach.exterior, lines[crossing]), 0)
        x, y = (shapely.get_coordinates(exits) - centre).T
        routes = [routes[i] for i in crossing]
        # The nearer its turbine is to the approach, the less a cable can give way.
        free_m = shapely.length(shapely.difference(lines[crossing], approach))
        weights = np.where(np.array(routes) < 0, 1e3, 1 / (free_m + self._separation_m / 10))
        return routes, np.arctan2(y, x), weights

    @cached_property
    def _lines(self) -> Records:
        return lines_of(list(self._paths.values()))

    def _lay(self, waiting: list[int]) -> Paths | None:
        """Rip-up and reroute, as in `Drawing`."""
        laid = {route: path for route, path in self._paths.items() if route not in waiting}
        ripped_for: list[int] = []
        while waiting:
            route = waiting.pop(0)
            path = self._path(route, laid, waiting) or self._path(route, laid, [])
            longest_m = drawn_length(self._paths[route]) + PARAMS.patience * self._separation_m
            may_rip_up = route not in ripped_for and len(ripped_for) < PARAMS.rip_ups
            if may_rip_up and (path is None or drawn_length(path) > longest_m):
                ripped_for.append(route)
                if in_the_way := self._in_the_way(route, laid):
                    laid = {r: each for r, each in laid.items() if r not in in_the_way}
                    waiting = [route, *in_the_way, *waiting]
                    continue
            if path is None:
                return None
            laid[route] = path
        return laid

    def _tightened(self, paths: Paths) -> Paths:
        """Each moved cable takes its best path among all the others, which may have left room."""
        for route in [r for r, path in paths.items() if path is not self._paths[r]]:
            others = {r: path for r, path in paths.items() if r != route}
            paths = paths | {route: self._path(route, others, []) or paths[route]}
        return paths

    def _path(self, route: int, laid: Paths, to_come: list[int]) -> Path | None:
        """Its path in the drawing if that is free, or else the best one."""
        own, spacing = self._paths[route], self._spacing(route, laid, to_come)
        walls = legs_of([*laid.values(), *self._exports.values()])[0]
        if is_free(legs_of([own])[0], walls, spacing):
            return own
        return self._route(route, list(laid.values()), spacing)

    def _in_the_way(self, route: int, laid: Paths) -> list[int]:
        own, routes = self._paths[route], list(laid)
        near = shapely.dwithin(
            shapely.LineString(own), lines_of(list(laid.values())), self._separation_m
        )
        legs = legs_of([own])[0]
        return [
            other
            for other in compress(routes, near)
            if not is_free(
                legs, legs_of([laid[other]])[0], self._from_cables(route, {other: laid[other]})
            )
        ]

    def _from_cables(self, route: int, laid: Paths, exports: Sequence[Path] = ()) -> Spacing:
        graph, own = self._graph, self._graph.ends[route]
        legs, owners = legs_of([*laid.values(), *exports])
        ends = np.vstack([graph.ends[list(laid)], np.full((len(exports), 2), -1)])
        shares = (ends[:, :, None] == own).any(axis=1)[owners]
        centres = graph.points[[*own, *self._sites]]
        approaches = np.column_stack([centres, np.full(len(centres), self._radius_m)])
        legs = np.column_stack([legs, np.full(len(legs), self._separation_m), shares])
        return Spacing(outside_approaches(Spacing(legs, approaches)), approaches)

    def _spacing(self, route: int, laid: Paths, to_come: list[int]) -> Spacing:
        """From the cables that are laid, and from the points where others will end or turn."""
        graph, cables = self._graph, self._from_cables(route, laid, list(self._exports.values()))
        own, ends = graph.ends[route], graph.ends[list(self._paths)]
        # A turbine whose cables all meet this one may lie in their common approach.
        strangers = np.unique(ends[~np.isin(ends, own).any(axis=1)])
        neighbours = np.setdiff1d(ends[np.isin(ends, own).any(axis=1)], [*own, *strangers])
        turbines = np.append(strangers, neighbours)
        turbines = turbines[turbines < graph.turbines]
        points = np.vstack([graph.points[turbines], graph.pathfinder.outline_corners])
        lanes = self._lanes_inside(route, points, to_come)
        lanes[: len(turbines)] += 1
        shares = np.zeros((len(points), 2))
        shares[: len(turbines)] = np.isin(turbines, neighbours)[:, None]
        to_ends_m = np.linalg.norm(points[:, None] - graph.points[own], axis=2).min(axis=1)
        distances_m = np.minimum(lanes * (self._separation_m + 2 * MARGIN_M), to_ends_m / 1.1)
        distances_m = np.maximum(distances_m, self._separation_m)
        legs = np.column_stack([points, points, distances_m, shares])[lanes > 0]
        around = outside_approaches(Spacing(legs, cables.approaches))
        return Spacing(np.vstack([cables.legs, around]), cables.approaches)

    def _lanes_inside(self, route: int, points: Floats, to_come: list[int]) -> Floats:
        """For each point, how many of the cables to come pass between it and this one."""
        lanes, line = np.zeros(len(points)), shapely.LineString(self._paths[route])
        places = shapely.points(points)
        near = np.flatnonzero(shapely.dwithin(line, places, PARAMS.reach * self._separation_m))
        if len(near) and to_come:
            others = lines_of([self._paths[other] for other in to_come])
            gaps = shapely.shortest_line(places[near], line)
            point, other = shapely.STRtree(others).query(gaps, predicate="intersects")
            # A cable that ends at the point, or where this one does, takes no lane there.
            passes = shapely.distance(gaps[point], shapely.boundary(others[other])) > 1e-6
            lanes[near] = np.bincount(point[passes], minlength=len(near))
        return lanes
