"""The cheapest courses of each route, with no other array cable laid."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from owlgrid_service.domain.problem import TOUCH_M, Farm, Rules
from owlgrid_service.geometry.contacts import (
    Path,
    close_passes,
    crossing_pairs,
    drawn_length,
    legs_of,
    lines_of,
)
from owlgrid_service.geometry.outlines import outlines_of
from owlgrid_service.geometry.seabed import survey
from owlgrid_service.geometry.sides import near_path
from owlgrid_service.numerics.arrays import Flags, Floats
from owlgrid_service.routing.a_star import is_free
from owlgrid_service.routing.candidates import Pair
from owlgrid_service.routing.pathfinder import Pathfinder
from owlgrid_service.routing.spacing import NO_SPACING, Spacing, outside_approaches
from owlgrid_service.routing.surcharges import SHORTEST, Weights

_FAR_ROUND = 1.5  # times the straight line


class Weighting(NamedTuple):
    """A route has a course for each of `courses`. No cable has higher weights than `most`."""

    courses: tuple[Weights, ...] = (SHORTEST,)
    most: Weights = SHORTEST


@dataclass(frozen=True)
class Course:
    path: Path
    length_m: float  # drawn, unless the route is surveyed
    seabed_cost: float
    extra_exposure_m: float

    def metres(self, weights: Weights) -> float:
        """What it costs, in metres of cable on plain seabed."""
        return self.length_m + weights.metres(self.seabed_cost, self.extra_exposure_m)


@dataclass(frozen=True)
class Route:
    """From turbine a to node b. Its first course is that of the most usual cables."""

    a: int
    b: int
    courses: tuple[Course, ...]
    surveyed: bool

    @property
    def path(self) -> Path:
        return self.courses[0].path

    @property
    def length_m(self) -> float:
        return self.courses[0].length_m

    def other_end(self, node: int) -> int:
        return self.a + self.b - node


class Router:
    """`known` are valid paths, to take wherever no cheaper one is found."""

    def __init__(
        self,
        farm: Farm,
        rules: Rules,
        weighting: Weighting,
        surveyed_m: Mapping[Pair, float | None],
        known: Mapping[Pair, Path],
    ) -> None:
        self._farm, self._rules, self._weights = farm, rules, weighting.courses
        self._surveyed_m, self._known = surveyed_m, known
        self._at = list(farm.positions.values())
        self.pathfinder, self.outlines = Pathfinder(farm, rules.clearance_m), outlines_of(farm)
        self._points = np.array(self._at, dtype=float)
        self._is_separated = rules.separation_m > rules.clearance_m and not rules.straight_cables
        turbines = self._points[: len(farm.turbines)]
        figures = np.tile([rules.separation_m, 1.0, 1.0], (len(turbines), 1))
        self._turbine_legs = np.hstack([turbines, turbines, figures])
        self.has_safer_zones = any(zone.failure_factor < 1 for zone in farm.zones)

    def routes(
        self, pairs: Iterable[Pair], structures: Floats, exports: Sequence[Path] = ()
    ) -> list[Route]:
        """For the pairs that have a course which clears the structures and crosses no export."""

        def valid(paths: Mapping[Pair, Path]) -> dict[Pair, Course]:
            return self._courses(self._valid(paths, structures, exports))

        def cheapest(some: Iterable[Pair], weights: Weights) -> dict[Pair, Course]:
            bendable = () if self._rules.straight_cables else some
            paths = {pair: self._path(pair, structures, exports, weights) for pair in bendable}
            return valid({pair: path for pair, path in paths.items() if path})

        straight = {(a, b): (self._at[a], self._at[b]) for a, b in sorted(pairs)}
        shortest = valid(
            {pair: path for pair, path in straight.items() if self._keeps_apart(pair, path)}
        )
        shortest |= cheapest((pair for pair in straight if pair not in shortest), SHORTEST)
        priced = [
            pair
            for pair, course in shortest.items()
            if course.seabed_cost or course.extra_exposure_m or self.has_safer_zones
        ]
        if exports:
            # A cable that must go far round a platform is hardly ever laid, and slow to route.
            priced = [
                p for p in priced if shortest[p].length_m < _FAR_ROUND * math.dist(*straight[p])
            ]
        found = [shortest, *(cheapest(priced, w) for w in self._weights if w != SHORTEST)]
        found.append(self._courses({p: path for p, path in self._known.items() if p in straight}))
        if exports:
            found[-1] = valid({pair: course.path for pair, course in found[-1].items()})
        routes = []
        for pair in straight:
            if courses := [each[pair] for each in found if pair in each]:
                best = tuple(min(courses, key=lambda c: c.metres(w)) for w in self._weights)
                routes.append(Route(*pair, best, bool(self._surveyed_m.get(pair))))
        return routes

    def _path(
        self, pair: Pair, structures: Floats, exports: Sequence[Path], weights: Weights
    ) -> Path | None:
        """A wide search would spend its time on turbines, so it sees only those that it meets."""
        start, end = (self._at[node] for node in pair)
        seen = np.arange(len(structures)) >= len(self._farm.turbines)
        seen |= weights == SHORTEST and not exports
        near_m = max(self._rules.clearance_m, self._rules.separation_m, 1.0)
        while True:
            spacing = self.spacing(*pair, seen[: len(self._farm.turbines)])
            via = self.pathfinder.find(
                start, end, structures[seen], exports, weights=weights, spacing=spacing
            )
            if via is None:
                return None
            met = near_path(structures, np.array([start, *via, end], dtype=float), near_m) & ~seen
            met[[node for node in pair if node < len(self._farm.turbines)]] = False
            if not met.any():
                return start, *via, end
            seen |= met

    def spacing(self, a: int, b: int, among: Flags | slice = slice(None)) -> Spacing:
        """Every turbine has a cable, so any layout keeps a route apart from the other turbines.

        That leaves out all approaches which could apply.
        """
        if not self._is_separated:
            return NO_SPACING
        turbines, rules = len(self._farm.turbines), self._rules
        centres = self._points[[a, b, *range(turbines, turbines + len(self._farm.sites))]]
        approaches = np.column_stack([centres, np.full(len(centres), rules.approach_radius_m)])
        return Spacing(
            outside_approaches(Spacing(self._turbine_legs[among], approaches)), approaches
        )

    def _courses(self, paths: Mapping[Pair, Path]) -> dict[Pair, Course]:
        surveys = survey(self._farm, list(paths.values()))
        return {
            pair: Course(
                path,
                self._surveyed_m.get(pair) or drawn_length(path),
                seabed.cost,
                seabed.extra_exposure_m,
            )
            for (pair, path), seabed in zip(paths.items(), surveys, strict=True)
        }

    def _keeps_apart(self, pair: Pair, path: Path) -> bool:
        no_walls = np.empty((0, 4))
        return not self._is_separated or is_free(legs_of([path])[0], no_walls, self.spacing(*pair))

    def _valid(
        self, paths: Mapping[Pair, Path], structures: Floats, exports: Sequence[Path]
    ) -> dict[Pair, Path]:
        lines, points = list(paths.values()), list(map(tuple, structures.tolist()))
        near = close_passes(lines, structures, self._rules.clearance_m).tolist()
        invalid = {p for p, node in near if points[node] not in (lines[p][0], lines[p][-1])}
        invalid |= self.outlines.barred(lines) | crossing_any(lines, exports)
        return {pair: path for p, (pair, path) in enumerate(paths.items()) if p not in invalid}


def crossing_any(paths: Sequence[Path], others: Sequence[Path]) -> set[int]:
    """The paths that cross one of the others."""
    if not (paths and others):
        return set()
    tree = shapely.STRtree(lines_of(paths))
    touching = np.unique(tree.query(lines_of(others), "dwithin", TOUCH_M)[1]).tolist()
    pairs = crossing_pairs([*(paths[p] for p in touching), *others]).tolist()
    return {touching[one] for one, other in pairs if one < len(touching) <= other}
