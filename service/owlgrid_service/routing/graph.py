"""The candidate routes of a farm, and which of them cross."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from owlgrid_service.domain.problem import TOUCH_M, Farm, Point, Rules
from owlgrid_service.geometry.contacts import Path, close_passes, crossing_pairs, drawn_length
from owlgrid_service.geometry.outlines import Outlines
from owlgrid_service.numerics.arrays import Floats, Ints
from owlgrid_service.routing.candidates import Pair, count_pairs, likely_pairs
from owlgrid_service.routing.pathfinder import Pathfinder


@dataclass(frozen=True)
class Route:
    """The shortest valid course from turbine a to node b, with no other cable laid."""

    a: int
    b: int
    path: Path
    length_m: float
    surveyed: bool

    def other_end(self, node: int) -> int:
        return self.a + self.b - node


class RouteGraph:
    """Nodes are numbered: the turbines first, then the sites.

    `courses` are valid paths, by the ids of their ends, to take wherever no shorter one is found.
    """

    def __init__(
        self, farm: Farm, rules: Rules, courses: Mapping[tuple[str, str], Path] | None = None
    ) -> None:
        self.farm, self.rules = farm, rules
        self.turbines = len(farm.turbines)
        self.ids = list(farm.positions)[: self.turbines + len(farm.sites)]
        self.sites = range(self.turbines, len(self.ids))
        self.node_of = {name: node for node, name in enumerate(self.ids)}
        self.points: Floats = np.array([farm.positions[name] for name in self.ids], dtype=float)
        # Whether cables bend round each other, rather than cross or exclude each other.
        self.can_detour = not (rules.straight_cables or rules.allow_crossings)
        self.pathfinder = Pathfinder(farm, rules.clearance_m)
        self.outlines = Outlines(farm)
        self._surveyed = {self.pair(route.a, route.b): route.length_m for route in farm.routes}
        self._courses = {
            self.pair(a, b): path if self.node_of[a] < self.node_of[b] else path[::-1]
            for (a, b), path in (courses or {}).items()
        }
        self.routes: list[Route] = []
        self.considered: set[Pair] = set()  # with a route, or found to have none
        self._add(self._surveyed or likely_pairs(self.points, self.turbines))

    def pair(self, a: str, b: str) -> Pair:
        first, second = sorted((self.node_of[a], self.node_of[b]))
        return first, second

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

    def _add(self, pairs: Iterable[Pair]) -> None:
        self.considered = self.considered | set(pairs)
        self.routes = self.routes + self._draw(sorted(pairs))
        self.route_of = {(route.a, route.b): r for r, route in enumerate(self.routes)}
        self.ends = np.array(list(self.route_of), dtype=np.int64).reshape(-1, 2)
        self.lengths_m = np.array([route.length_m for route in self.routes])
        self.is_feeder = self.ends[:, 1] >= self.turbines
        self.is_surveyed = np.array([route.surveyed for route in self.routes], dtype=bool)
        paths = [route.path for route in self.routes]
        # The pairs of routes whose shortest courses cross, where that is forbidden.
        self.crossings = crossing_pairs([] if self.rules.allow_crossings else paths)
        near = close_passes(paths, self.points[self.turbines :], self.rules.clearance_m)
        near[:, 1] += self.turbines
        near = near[self.ends[near[:, 0], 1] != near[:, 1]]
        gaps = np.linalg.norm(self.points[self.ends[near[:, 0]]] - self.points[near[:, 1:]], axis=2)
        can_bend = gaps.min(axis=1) >= self.rules.clearance_m - TOUCH_M
        can_bend &= not self.rules.straight_cables
        # Pairs of a route and a site within its clearance. If the site is built, a route in
        # `site_passes` bends round it, and one in `site_conflicts` cannot be used.
        self.site_passes, self.site_conflicts = near[can_bend], near[~can_bend]

    def _draw(self, pairs: list[Pair]) -> list[Route]:
        # One site is sure to be built. Of several, any may stay empty, so routes ignore them.
        structures = self.points if len(self.sites) == 1 else self.points[: self.turbines]
        paths: dict[Pair, Path] = {(a, b): (self.at(a), self.at(b)) for a, b in pairs}
        bent: dict[Pair, Path] = {}
        for pair in self._invalid(paths, structures):
            start, end = paths.pop(pair)
            via = (
                None if self.rules.straight_cables else self.pathfinder.find(start, end, structures)
            )
            if via is not None:
                bent[pair] = (start, *via, end)
        for pair in self._invalid(bent, structures):
            del bent[pair]
        for pair in self._courses.keys() & set(pairs) - paths.keys():
            known = self._courses[pair]
            bent[pair] = min(bent.get(pair, known), known, key=drawn_length)
        routes = []
        for pair, path in sorted((paths | bent).items()):
            surveyed_m = self._surveyed.get(pair)
            routes.append(Route(*pair, path, surveyed_m or drawn_length(path), bool(surveyed_m)))
        return routes

    def _invalid(self, paths: dict[Pair, Path], structures: Floats) -> list[Pair]:
        """Those that break a clearance, enter an obstacle or leave the boundary."""
        pairs, lines = list(paths), list(paths.values())
        near = close_passes(lines, structures, self.rules.clearance_m).tolist()
        too_close = {p for p, node in near if node not in pairs[p]}
        return [pairs[p] for p in sorted(too_close | self.outlines.barred(lines))]

    def at(self, node: int) -> Point:
        return self.farm.positions[self.ids[node]]
