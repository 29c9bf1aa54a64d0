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
        self.pathfinder, self.outlines = Pathfinder(farm, rules), outlines_of(farm)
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
        """For the pairs that have a course which clears the structures and crosses no export."""
        avoided, pairs = _Avoided(structures, exports), sorted(pairs)
        paths = {pair: self._known[pair] for pair in pairs if pair in self._known}
        known = self._courses(self._valid(paths, avoided) if exports else paths)
        shortest = self._shortest(pairs, avoided)
        for pair, course in known.items():
            found = shortest.get(pair, course)
            shortest[pair] = min(found, course, key=lambda each: drawn_length(each.path))
        choices = {p: choice for p in shortest if (choice := self._choice(p, shortest[p]))}
        for pair in choices.keys() & known.keys():
            choices[pair].offer(known[pair])
        likely = (p for p in choices if not (exports and self._goes_far_round(shortest[p].path)))
        searched = {pair: choices[pair] for pair in likely}
        for pair in self._past_the_budget({pair: shortest[pair] for pair in searched}):
            searched[pair].ask_only_typical()
        self._answer_queries(searched, avoided)
        return [self._route(p, shortest[p], choices.get(p)) for p in pairs if p in shortest]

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

    def _choice(self, pair: Pair, shortest: Course) -> CourseChoice | None:
        """None if no cable is cheaper on another course than on the shortest, or none reaches."""
        length_m, seabed_cost, extra_exposure_m = shortest.figures
        if not (self._is_priced and (seabed_cost or extra_exposure_m or self._has_safer_zones)):
            return None
        installed_m, stretch = self._installed_m(pair, length_m), 1 + self._rules.slack_fraction
        spare_m = (most_m - installed_m for most_m in self._weighting.max_lengths_m)
        limits_m = [length_m + metres / stretch for metres in spare_m if metres >= 0]
        # In a safer zone, a cable might not fail at all.
        ideal = Figures(length_m, 0.0, -installed_m if self._has_safer_zones else 0.0)
        return CourseChoice(shortest, ideal, limits_m, self._weighting) if limits_m else None

    def _goes_far_round(self, path: Path) -> bool:
        """Such a way round an export cable is slow to search, and is hardly ever laid."""
        return drawn_length(path) >= self._weighting.far_round * math.dist(path[0], path[-1])

    def _past_the_budget(self, shortest: Mapping[Pair, Course]) -> list[Pair]:
        """The longest routes, where so many zones are met that a search for every cable is slow."""
        pairs = sorted(shortest, key=lambda pair: shortest[pair].figures.length_m)
        met = np.array([shortest[pair].zones for pair in pairs])
        work = np.cumsum((met + 1) ** 2 * (len(self._farm.zones) + 10))
        return pairs[np.searchsorted(work, self._weighting.budget) :]

    def _route(self, pair: Pair, shortest: Course, choice: CourseChoice | None) -> Route:
        surveyed, count = bool(self._surveyed_m.get(pair)), self._weighting.courses
        if choice:
            return choice.route(*pair, surveyed=surveyed)
        figures = shortest.figures
        return Route(*pair, surveyed, (shortest,) * count, (figures,) * count, figures.length_m)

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
            courses.append(Course(path, figures, self._weighting.typical, len(seabed.zones)))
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
