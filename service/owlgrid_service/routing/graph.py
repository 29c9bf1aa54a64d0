"""The candidate routes of a farm, and which of them cross."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from functools import lru_cache

import numpy as np

from owlgrid_service.domain.problem import TOUCH_M, Farm, Point, Rules
from owlgrid_service.geometry.contacts import Path, close_passes, crossing_any, crossing_pairs
from owlgrid_service.geometry.separation import near_pairs
from owlgrid_service.numerics.arrays import Floats, Ints
from owlgrid_service.routing.candidates import Pair, count_pairs, likely_pairs
from owlgrid_service.routing.courses import Route, Weighting
from owlgrid_service.routing.router import Router

_PLAIN = Weighting()
_CACHED_SITE_CHOICES = 32


class RouteGraph:
    """Nodes are numbered: the turbines first, then the sites.

    `courses` are valid paths, by the ids of their ends, to take wherever no cheaper one is found.
    """

    def __init__(
        self,
        farm: Farm,
        rules: Rules,
        courses: Mapping[tuple[str, str], Path] | None = None,
        weighting: Weighting = _PLAIN,
    ) -> None:
        self.farm, self.rules, self.weighting = farm, rules, weighting
        self.turbines = len(farm.turbines)
        self.ids = list(farm.positions)[: self.turbines + len(farm.sites)]
        self.sites = range(self.turbines, len(self.ids))
        self.node_of = {name: node for node, name in enumerate(self.ids)}
        self.points: Floats = np.array([farm.positions[name] for name in self.ids], dtype=float)
        # Whether cables bend round each other, rather than cross or exclude each other.
        self.can_detour = not (rules.straight_cables or rules.allow_crossings)
        # The courses of the export cables that array cables may not cross, by site.
        self.exports: dict[int, Path] = {
            node: (site.at, *site.export_via, farm.shore.at)
            for node, site in zip(self.sites, farm.sites, strict=True)
            if site.export_via and farm.shore and not rules.allow_crossings
        }
        surveyed_m = {self.pair(route.a, route.b): route.length_m for route in farm.routes}
        known = {
            self.pair(a, b): path if self.node_of[a] < self.node_of[b] else path[::-1]
            for (a, b), path in (courses or {}).items()
        }
        self.router = Router(farm, rules, weighting, surveyed_m, known)
        self.pathfinder, self.outlines = self.router.pathfinder, self.router.outlines
        self._forbidden = {self.pair(a, b) for a, b in rules.forbidden_routes}
        self._rerouted: dict[tuple[tuple[int, ...], int], Route | None] = {}
        self.routes: list[Route] = []
        self.considered: set[Pair] = set()  # with a route, or found to have none
        required = {self.pair(route.a, route.b) for route in rules.required_routes}
        self._add(set(surveyed_m) or likely_pairs(self.points, self.turbines) | required)
        self.required = np.array(
            sorted(map(self.route_of.__getitem__, required & set(self.route_of))), dtype=np.int64
        )

    def pair(self, a: str, b: str) -> Pair:
        first, second = sorted((self.node_of[a], self.node_of[b]))
        return first, second

    def at(self, node: int) -> Point:
        return self.farm.positions[self.ids[node]]

    @property
    def is_complete(self) -> bool:
        """Whether it has every route that the farm allows."""
        pairs = count_pairs(len(self.ids), self.turbines)
        return bool(self.farm.routes) or len(self.considered) == pairs

    def crossings_among(self, routes: Sequence[int]) -> Ints:
        """The rows of `crossings` whose two routes are both among these."""
        present = np.zeros(len(self.routes), dtype=bool)
        present[list(routes)] = True
        return self.crossings[present[self.crossings[:, 0]] & present[self.crossings[:, 1]]]

    def extended(self, pairs: Iterable[Pair]) -> "RouteGraph":
        """This graph with more routes after its own, unless the farm lists its routes."""
        new = set(pairs) - self.considered
        if self.farm.routes or not new:
            return self
        graph = copy(self)
        graph._add(new)
        return graph

    def exports_of(self, sites: Iterable[int]) -> list[Path]:
        return [self.exports[site] for site in sites if site in self.exports]

    def round_exports(self, sites: Iterable[int]) -> "RouteGraph":
        """This graph, with courses that go round the export cables of these sites.

        Routes keep their numbers. One that has no such course is in `site_conflicts`.
        """
        return self._round_exports(tuple(sorted(self.exports.keys() & set(sites))))

    def _add(self, pairs: set[Pair]) -> None:
        self.considered = self.considered | pairs
        # One site is sure to be built. Of several, any may stay empty, so routes ignore them.
        structures = self.points if len(self.sites) == 1 else self.points[: self.turbines]
        self._set_routes(self.routes + self.router.routes(pairs - self._forbidden, structures))
        self._round_exports = lru_cache(_CACHED_SITE_CHOICES)(self._rerouted_graph)

    def _rerouted_graph(self, sites: tuple[int, ...]) -> "RouteGraph":
        if not (sites and self.can_detour):
            return self
        exports, structures = self.exports_of(sites), [*range(self.turbines), *sites]
        paths = [course.path for route in self.routes for course in route.courses]
        crossing = {p // self.weighting.courses for p in crossing_any(paths, exports)}
        new = {
            (self.routes[r].a, self.routes[r].b): r
            for r in crossing
            if (sites, r) not in self._rerouted
        }
        found = self.router.routes(new, self.points[structures], exports)
        by_pair = {(route.a, route.b): route for route in found}
        self._rerouted.update({(sites, r): by_pair.get(pair) for pair, r in new.items()})
        graph = copy(self)
        graph._set_routes(
            [self._rerouted.get((sites, r)) or own for r, own in enumerate(self.routes)]
        )
        barred = [(r, s) for r in crossing if not self._rerouted[sites, r] for s in sites]
        graph.site_conflicts = np.vstack([graph.site_conflicts, _as_pairs(barred)])
        return graph

    def _set_routes(self, routes: list[Route]) -> None:
        self.routes = routes
        self.route_of = {(route.a, route.b): r for r, route in enumerate(routes)}
        self.ends = _as_pairs(list(self.route_of))
        self.is_feeder = self.ends[:, 1] >= self.turbines
        self.is_surveyed = np.array([route.surveyed for route in routes], dtype=bool)
        shape = len(routes), self.weighting.courses, 3
        # These two are by route, course and figure. Only the bounds hold for every course.
        self.drawn: Floats = np.reshape([c.figures for r in routes for c in r.courses], shape)
        self.bounds: Floats = np.reshape([route.bounds for route in routes], shape)
        self.lengths_m: Floats = self.drawn[:, 0, 0]
        self.equivalent_m: Floats = np.array([route.equivalent_m for route in routes])
        paths = [route.path for route in routes]
        # The pairs of routes whose first courses cross where that is forbidden. Straight cables
        # that break the separation exclude each other too.
        self.crossings = crossing_pairs([] if self.rules.allow_crossings else paths)
        if self.rules.straight_cables:
            self.crossings = np.unique(np.vstack([self.crossings, self._too_near(paths)]), axis=0)
        self._find_passes(paths)

    def _too_near(self, paths: Sequence[Path]) -> Ints:
        """Whichever sites are built."""
        sites = [self.at(site) for site in self.sites]
        return _as_pairs([pair[:2] for pair in near_pairs(paths, sites, self.rules)])

    def _find_passes(self, paths: list[Path]) -> None:
        near = close_passes(paths, self.points[self.turbines :], self.rules.clearance_m)
        near[:, 1] += self.turbines
        near = near[self.ends[near[:, 0], 1] != near[:, 1]]
        gaps = np.linalg.norm(self.points[self.ends[near[:, 0]]] - self.points[near[:, 1:]], axis=2)
        can_bend = gaps.min(axis=1) >= self.rules.clearance_m - TOUCH_M
        can_bend &= not self.rules.straight_cables
        # Pairs of a route and a site within its clearance. If the site is built, a route in
        # `site_passes` bends round it, and one in `site_conflicts` cannot be used.
        self.site_passes, self.site_conflicts = near[can_bend], near[~can_bend]
        for site, export in self.exports.items() if self.rules.straight_cables else ():
            pairs = self._too_near([export, *paths])
            barred = crossing_any(paths, [export]).union((pairs[pairs[:, 0] == 0, 1] - 1).tolist())
            conflicts = _as_pairs([(route, site) for route in barred])
            self.site_conflicts = np.unique(np.vstack([self.site_conflicts, conflicts]), axis=0)


def _as_pairs(rows: Sequence[Sequence[int]]) -> Ints:
    return np.array(rows, dtype=np.int64).reshape(-1, 2)
