"""Draws the cables of one layout, bending some round the others so that none crosses.

With a separation, `lanes` then moves them apart.
"""

import heapq
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, count
from typing import NamedTuple

import numpy as np
import shapely
import shapely.ops

from owlgrid_service.geometry.contacts import (
    Path,
    Paths,
    close_passes,
    crossing_pairs,
    drawn_length,
)
from owlgrid_service.geometry.seabed import survey
from owlgrid_service.routing.ellipses import UNLIMITED, Effort
from owlgrid_service.routing.graph import RouteGraph
from owlgrid_service.routing.lanes import Lanes
from owlgrid_service.routing.spacing import Spacing
from owlgrid_service.routing.surcharges import SHORTEST, Weights


@dataclass(frozen=True)
class DrawingParams:
    # Rip-up and reroute gives up after this many failures, and one more for so many cables.
    failures: int = 3
    cables_per_failure: int = 250
    # Cables this close to a course, away from its ends, are in its way.
    near_m: float = 2.0
    # Conflict-based search charges a crossing as this much cable, to break ties between drawings.
    crossing_m: float = 1.0
    # The search for a way round other cables gives up once it holds this many corners.
    corners: int = 1500


PARAMS = DrawingParams()


class DrawnCable(NamedTuple):
    price: float  # of a metre more
    max_length_m: float = np.inf  # of its route
    course: int = 0  # which of its route's it takes, if nothing is in the way


class Drawing:
    """`cables` are by route."""

    def __init__(
        self, graph: RouteGraph, cables: Mapping[int, DrawnCable], sites: Sequence[int]
    ) -> None:
        self._given, self._graph = graph, graph.round_exports(sites)
        graph = self._graph
        self._rerouted = [r for r in cables if graph.routes[r] is not self._given.routes[r]]
        self._cables, self._sites = cables, sites
        self._structures = graph.points[[*range(graph.turbines), *sites]]
        self._exports = graph.exports_of(sites)
        self._courses = {r: graph.routes[r].courses[cables[r].course] for r in sorted(cables)}
        self._own = {route: course.path for route, course in self._courses.items()}
        self.stuck: list[int] = []  # the routes for which there was no lane
        self.crossings: list[list[int]] = graph.crossings_among(list(cables)).tolist()
        passes = graph.site_passes.tolist()
        self._passing = sorted({r for r, site in passes if r in cables and site in sites})
        if any(path is not graph.routes[r].path for r, path in self._own.items()):
            self._find_conflicts()

    def _find_conflicts(self) -> None:
        """The graph knows only those of each route's first course."""
        graph, routes, paths = self._graph, np.array(list(self._own)), list(self._own.values())
        if graph.can_detour:
            self.crossings = routes[crossing_pairs(paths)].tolist()
        near = close_passes(paths, graph.points[list(self._sites)], graph.rules.clearance_m)
        passing = graph.ends[routes[near[:, 0]], 1] != np.array(self._sites)[near[:, 1]]
        self._passing = np.unique(routes[near[passing, 0]]).tolist()

    @cached_property
    def needs_bends(self) -> bool:
        """Whether a cable must leave the course that it has in the graph that was given."""
        in_the_way = self.crossings or self._passing or self._rerouted
        return bool(in_the_way or self._lanes(self._own).are_needed)

    def least_extra_m(self) -> dict[int, float]:
        """At least how far the platforms and their exports take each route past `equivalent_m`."""
        graph = self._graph
        least_m = {r: min(each.length_m for each in graph.routes[r].bounds) for r in self._rerouted}
        for route in self._passing:
            if path := self._find(route, [], SHORTEST, UNLIMITED):
                least_m[route] = drawn_length(path)
        return {
            route: length_m - self._given.equivalent_m[route]
            for route, length_m in least_m.items()
            if not graph.is_surveyed[route]
        }

    def paths(self, reroutes: int = 0) -> Paths | None:
        """The greedy drawing, or a cheaper one found in so many reroutes. None if both fail."""
        if not self._graph.can_detour:
            return None if self.crossings else self._greedy()
        drawings = [self._greedy()]
        if reroutes and (self.crossings or self._passing):
            drawings.append(
                self._search(reroutes, self._cost(drawings[0]) if drawings[0] else np.inf)
            )
        if self._graph.rules.separation_m:
            drawings = [self._separated(each, thorough=reroutes > 0) for each in drawings if each]
        return min(filter(None, drawings), key=self._cost, default=None)

    def _separated(self, paths: Paths, *, thorough: bool) -> Paths | None:
        lanes = self._lanes(paths)
        separated = lanes.paths(self._cost, thorough=thorough)
        self.stuck += [] if separated else lanes.stuck
        return separated

    def _alone(self) -> Paths:
        """Each cable as if it were the only one. It bends round the platforms where it can."""
        return self._own | {r: self._route(r, []) or self._own[r] for r in self._passing}

    def extra_m(self, paths: Paths) -> dict[int, float]:
        """For each cable that has left its course, what that costs in metres on plain seabed."""
        graph, extra_m = self._graph, {}
        bent = {route: path for route, path in paths.items() if path is not self._own[route]}
        surveys = survey(graph.farm, list(bent.values()))
        for (route, path), seabed in zip(bent.items(), surveys, strict=True):
            course, weights = self._courses[route], self._weights(route)
            length_m = course.figures.length_m if graph.is_surveyed[route] else drawn_length(path)
            length_m += weights.metres(seabed.cost, seabed.extra_exposure_m)
            extra_m[route] = length_m - course.figures.metres(weights)
        return extra_m

    def _cost(self, paths: Paths) -> float:
        return sum(self._cables[r].price * metres for r, metres in self.extra_m(paths).items())

    def _weights(self, route: int) -> Weights:
        return self._courses[route].weights

    def _lanes(self, paths: Paths) -> Lanes:
        def reroute(route: int, cables: list[Path], spacing: Spacing, more_m: float) -> Path | None:
            seabed = survey(self._graph.farm, [paths[route]])[0]
            more_m += self._weights(route).metres(seabed.cost, max(seabed.extra_exposure_m, 0.0))
            return self._route(route, cables, spacing, drawn_length(paths[route]) + more_m)

        return Lanes(self._graph, self._sites, paths, reroute, self.extra_m)

    def _route(
        self,
        route: int,
        in_the_way: list[Path],
        spacing: Spacing | None = None,
        most_m: float = np.inf,
    ) -> Path | None:
        graph, weights = self._graph, self._weights(route)
        effort = Effort(float(PARAMS.corners if in_the_way else np.inf), float(most_m))
        if most_m == np.inf:
            weights = graph.router.search_weights(tuple(graph.ends[route].tolist()), weights)
        for each in dict.fromkeys([weights, SHORTEST]):
            if (path := self._find(route, in_the_way, each, effort, spacing)) is None:
                break
            if graph.is_surveyed[route] or drawn_length(path) <= self._cables[route].max_length_m:
                return path
        return None

    def _find(
        self,
        route: int,
        in_the_way: list[Path],
        weights: Weights,
        effort: Effort,
        spacing: Spacing | None = None,
    ) -> Path | None:
        graph, (start, *_, end) = self._graph, self._own[route]
        via = graph.pathfinder.find(
            start,
            end,
            self._structures,
            in_the_way + self._exports,
            weights=weights,
            spacing=spacing or graph.router.spacing(*graph.ends[route]),
            effort=effort,
        )
        return None if via is None else (start, *via, end)

    def _greedy(self) -> Paths | None:
        """Rip-up and reroute: lay one cable of each crossing anew, round all the rest.

        If it finds no way, the cables on its own course are ripped up and laid after it.
        """
        waiting = list(dict.fromkeys(self._passing + self._vertex_cover()))
        laid = {r: path for r, path in self._own.items() if r not in waiting}
        failures, near_m = 0, PARAMS.near_m
        most_failures = PARAMS.failures + len(self._own) // PARAMS.cables_per_failure
        while waiting:
            route = waiting.pop(0)
            if path := self._route(route, list(laid.values()) if self._graph.can_detour else []):
                laid[route] = path
                continue
            failures += 1
            lines = [shapely.LineString(path) for path in laid.values()]
            course = shapely.ops.substring(shapely.LineString(self._own[route]), near_m, -near_m)
            in_the_way = list(compress(laid, shapely.dwithin(course, lines, near_m / 2)))
            if failures > most_failures or not in_the_way:
                return None
            waiting = [route, *in_the_way, *waiting]
            laid = {r: path for r, path in laid.items() if r not in in_the_way}
        return laid

    def _vertex_cover(self) -> list[int]:
        """One route of each crossing, shortest first. Surveyed ones and feeders are preferred."""
        graph = self._graph
        times = Counter(r for pair in self.crossings for r in pair)

        def ease_of_bending(route: int) -> tuple[bool, bool]:
            return bool(graph.is_surveyed[route]), bool(graph.is_feeder[route])

        unequal = (
            pair for pair in self.crossings if ease_of_bending(pair[0]) != ease_of_bending(pair[1])
        )
        cover = {max(pair, key=ease_of_bending) for pair in unequal}
        for pair in self.crossings:
            if cover.isdisjoint(pair):
                cover.add(max(pair, key=times.__getitem__))
        return sorted(cover, key=lambda r: (graph.lengths_m[r], r))

    def _search(self, reroutes: int, cutoff: float) -> Paths | None:
        """Conflict-based search: at a crossing, either cable may be the one to avoid the other."""
        serials, seen = count(), set[tuple[Path, ...]]()
        per_crossing = PARAMS.crossing_m * max(c.price for c in self._cables.values()) or 1.0
        heap: list[tuple[float, int, Paths, list[Sequence[int]], dict[int, tuple[int, ...]]]] = []

        def push(paths: Paths, avoids: dict[int, tuple[int, ...]]) -> None:
            cost, key = self._cost(paths), tuple(map(tuple, paths.values()))
            if cost < cutoff - 1e-6 * per_crossing and key not in seen:
                seen.add(key)
                crossings = np.array(list(paths))[crossing_pairs(list(paths.values()))].tolist()
                rank = cost + per_crossing * len(crossings)
                heapq.heappush(heap, (rank, -next(serials), paths, crossings, avoids))

        push(self._alone(), {})
        while heap:
            _, _, paths, crossings, avoids = heapq.heappop(heap)
            if not crossings:
                return paths
            for route, other in (crossings[0], crossings[0][::-1]) if reroutes > 0 else ():
                # The cables that it avoided before may yet move, so it also tries without them.
                for avoided in dict.fromkeys([(*avoids.get(route, ()), other), (other,)]):
                    reroutes -= 1
                    if path := self._route(route, [paths[r] for r in avoided]):
                        push(paths | {route: path}, avoids | {route: avoided})
        return None
