"""Finds the courses of each route, with no other array cable laid, and a bound on all others."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from owlgrid_service.domain.problem import Farm, Rules
from owlgrid_service.geometry.contacts import (
    Path,
    close_passes,
    crossing_any,
    drawn_length,
    legs_of,
)
from owlgrid_service.geometry.outlines import outlines_of
from owlgrid_service.geometry.seabed import survey
from owlgrid_service.geometry.sides import near_path
from owlgrid_service.numerics.arrays import Flags, Floats
from owlgrid_service.routing.a_star import is_free
from owlgrid_service.routing.candidates import Pair
from owlgrid_service.routing.courses import Course, CourseChoice, Figures, Query, Route, Weighting
from owlgrid_service.routing.ellipses import Effort
from owlgrid_service.routing.pathfinder import Pathfinder
from owlgrid_service.routing.spacing import NO_SPACING, Spacing, outside_approaches
from owlgrid_service.routing.surcharges import SHORTEST, Weights

Key = TypeVar("Key", bound=Hashable)

# On a surveyed route a metre more is free. The pathfinder counts it as one part in so many.
_SURVEYED_FACTOR = 1e4
_ROUNDING_M = 1e-9
_SHORTEST = Query(SHORTEST)


class _Avoided(NamedTuple):
    """What courses must keep clear of, and must not cross."""

    structures: Floats
    exports: Sequence[Path]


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
        self._farm, self._rules, self._weighting = farm, rules, weighting
        self._surveyed_m, self._known = surveyed_m, known
        self._at, self._risers_m = list(farm.positions.values()), list(farm.risers_m.values())
        self.pathfinder, self.outlines = Pathfinder(farm, rules.clearance_m), outlines_of(farm)
        self._points = np.array(self._at, dtype=float)
        self._is_separated = rules.separation_m > rules.clearance_m and not rules.straight_cables
        turbines = self._points[: len(farm.turbines)]
        figures = np.tile([rules.separation_m, 1.0, 1.0], (len(turbines), 1))
        self._turbine_legs = np.hstack([turbines, turbines, figures])
        self._is_priced = weighting.region != (SHORTEST,)
        self._has_safer_zones = any(weights.exposure for weights in weighting.region) and any(
            zone.failure_factor < 1 for zone in farm.zones
        )

    def routes(
        self, pairs: Iterable[Pair], structures: Floats, exports: Sequence[Path] = ()
    ) -> list[Route]:
        """For the pairs that have a course which clears the structures and crosses no export.

        A cable that must go far round an export cable is hardly ever laid, and is slow to route.
        Past `Weighting.far_round` times its straight line, it gets only its shortest course.
        """
        avoided, pairs = _Avoided(structures, exports), sorted(pairs)
        known = {pair: self._known[pair] for pair in pairs if pair in self._known}
        known_courses = self._courses(self._valid(known, avoided) if exports else known)
        shortest = self._shortest(pairs, avoided)
        for pair, course in known_courses.items():
            if pair not in shortest or drawn_length(course.path) < drawn_length(
                shortest[pair].path
            ):
                shortest[pair] = course
        choices = {
            pair: self._choice(pair, c) for pair, c in shortest.items() if self._has_choice(c)
        }
        for pair in choices.keys() & known_courses.keys():
            choices[pair].offer(known_courses[pair])
        far_round = self._weighting.far_round if exports else math.inf
        near = (
            pair
            for pair in choices
            if drawn_length(shortest[pair].path) < far_round * math.dist(*self._ends(pair))
        )
        self._answer_queries({pair: choices[pair] for pair in near}, avoided)
        routes = []
        for pair in filter(shortest.__contains__, pairs):
            surveyed = bool(self._surveyed_m.get(pair))
            if pair in choices:
                routes.append(choices[pair].route(*pair, surveyed=surveyed))
            else:
                course, count = shortest[pair], self._weighting.courses
                courses, bounds = (course,) * count, (course.figures,) * count
                routes.append(Route(*pair, surveyed, courses, bounds, course.figures.length_m))
        return routes

    def search_weights(self, pair: Pair, weights: Weights) -> Weights:
        """Those with which the pathfinder finds the cheapest course of a cable with these."""
        factor = _SURVEYED_FACTOR if self._surveyed_m.get(pair) else 1.0
        return Weights(factor * weights.price, factor * weights.exposure)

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

    def _ends(self, pair: Pair) -> Path:
        return self._at[pair[0]], self._at[pair[1]]

    def _shortest(self, pairs: Sequence[Pair], avoided: _Avoided) -> dict[Pair, Course]:
        straight = {pair: self._ends(pair) for pair in pairs if self._keeps_apart(pair)}
        paths = self._valid(straight, avoided)
        if not self._rules.straight_cables:
            bent = {p: self._path(p, _SHORTEST, avoided) for p in pairs if p not in paths}
            paths |= self._valid({pair: path for pair, path in bent.items() if path}, avoided)
        return self._courses(paths)

    def _has_choice(self, shortest: Course) -> bool:
        """Whether some cable may be cheaper on another course than on the shortest."""
        _, seabed_cost, extra_exposure_m = shortest.figures
        return self._is_priced and bool(seabed_cost or extra_exposure_m or self._has_safer_zones)

    def _choice(self, pair: Pair, shortest: Course) -> CourseChoice:
        length_m, stretch = shortest.figures.length_m, 1 + self._rules.slack_fraction
        installed_m = self._installed_m(pair, length_m)
        spare_m = (most_m - installed_m for most_m in self._weighting.max_lengths_m)
        limits_m = [length_m + metres / stretch for metres in spare_m if metres >= 0]
        # In a safer zone, a cable might not fail at all.
        ideal = Figures(length_m, 0.0, -installed_m if self._has_safer_zones else 0.0)
        return CourseChoice(shortest, ideal, limits_m or [length_m], self._weighting)

    def _installed_m(self, pair: Pair, length_m: float) -> float:
        risers_m = self._risers_m[pair[0]] + self._risers_m[pair[1]]
        return length_m * (1 + self._rules.slack_fraction) + risers_m

    def _answer_queries(self, choices: Mapping[Pair, CourseChoice], avoided: _Avoided) -> None:
        """In rounds over all the routes, since many paths are checked much quicker together."""
        while queries := [(pair, query) for pair in choices for query in choices[pair].queries()]:
            found = {(pair, query): self._path(pair, query, avoided) for pair, query in queries}
            paths = self._valid({key: path for key, path in found.items() if path}, avoided)
            priced = self._priced([(pair, path) for (pair, _), path in paths.items()])
            courses = dict(zip(paths, priced, strict=True))
            for pair, query in queries:
                if course := courses.get((pair, query)):
                    choices[pair].answer(query, course, self._least_m(pair, query.weights, course))
                else:
                    choices[pair].answer(query, None)
            choices = {pair: choices[pair] for pair, _ in queries}

    def _least_m(self, pair: Pair, weights: Weights, found: Course) -> float:
        """A bound on every course that a query allows, given the one that the pathfinder found."""
        metres = self.pathfinder.least_metres(found.path, self.search_weights(pair, weights))
        if surveyed_m := self._surveyed_m.get(pair):
            metres = surveyed_m + (metres - drawn_length(found.path)) / _SURVEYED_FACTOR
        return min(metres, found.figures.metres(weights))

    def _path(self, pair: Pair, query: Query, avoided: _Avoided) -> Path | None:
        """A wide search would spend its time on turbines, so it sees only those that it meets."""
        (start, end), (structures, exports) = self._ends(pair), avoided
        turbines = len(self._farm.turbines)
        seen = np.arange(len(structures)) >= turbines
        seen |= query.weights == SHORTEST and not exports
        near_m = max(self._rules.clearance_m, self._rules.separation_m, 1.0)
        while True:
            via = self.pathfinder.find(
                start,
                end,
                structures[seen],
                exports,
                weights=self.search_weights(pair, query.weights),
                spacing=self.spacing(*pair, seen[:turbines]),
                effort=Effort(length=query.limit_m + _ROUNDING_M),
            )
            if via is None:
                return None
            met = near_path(structures, np.array([start, *via, end], dtype=float), near_m) & ~seen
            met[[node for node in pair if node < turbines]] = False
            if not met.any():
                return start, *via, end
            seen |= met

    def _courses(self, paths: Mapping[Pair, Path]) -> dict[Pair, Course]:
        return dict(zip(paths, self._priced(list(paths.items())), strict=True))

    def _priced(self, paths: Sequence[tuple[Pair, Path]]) -> list[Course]:
        courses, surveys = [], survey(self._farm, [path for _, path in paths])
        for (pair, path), seabed in zip(paths, surveys, strict=True):
            length_m = self._surveyed_m.get(pair) or drawn_length(path)
            exposure_m = max(seabed.extra_exposure_m, -self._installed_m(pair, length_m))
            figures = Figures(length_m, seabed.cost, exposure_m)
            courses.append(Course(path, figures, self._weighting.typical))
        return courses

    def _keeps_apart(self, pair: Pair) -> bool:
        """Whether the straight line does."""
        if not self._is_separated:
            return True
        return is_free(legs_of([self._ends(pair)])[0], np.empty((0, 4)), self.spacing(*pair))

    def _valid(self, paths: Mapping[Key, Path], avoided: _Avoided) -> dict[Key, Path]:
        lines, points = list(paths.values()), list(map(tuple, avoided.structures.tolist()))
        near = close_passes(lines, avoided.structures, self._rules.clearance_m).tolist()
        invalid = {p for p, node in near if points[node] not in (lines[p][0], lines[p][-1])}
        invalid |= self.outlines.barred(lines) | crossing_any(lines, avoided.exports)
        return {key: path for p, (key, path) in enumerate(paths.items()) if p not in invalid}
