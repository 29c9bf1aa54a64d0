"""Routes and their courses, and the choice of the few courses that a route keeps.

What a course costs a cable is linear in the cable's weights, so the cost of the cheapest is concave
in them. The kept courses split the weights into cells, in each of which one is the cheapest. If no
other course is cheaper at the cells' corners, none is anywhere. Whatever the router does find
cheaper there, and the route has no room for, goes into the route's `bounds`.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from owlgrid_service.geometry.contacts import Path
from owlgrid_service.routing.surcharges import SHORTEST, Weights

# A course that a route does not keep may beat its bounds by this share of the route's length. It is
# half of the allowance for cables that bend on priced seabed. The pathfinder has the other half.
ALLOWANCE = 0.0025
_NOISE_M = 0.01


class Weighting(NamedTuple):
    """The cables that a route's courses must serve, and how much work that is worth."""

    region: tuple[Weights, ...] = (SHORTEST,)  # the corners of a convex polygon round all weights
    typical: Weights = SHORTEST
    max_lengths_m: tuple[float, ...] = (math.inf,)  # of the cable types
    courses: int = 1  # for each route
    least_saving: float = ALLOWANCE  # the share of its length for which a route keeps another one
    # A route that an export makes so many times its straight line gets only its shortest course.
    far_round: float = math.inf
    budget: float = math.inf  # of work on full searches, in the units of `Router._past_the_budget`


class Figures(NamedTuple):
    """All that the cost of a cable depends on in its course."""

    length_m: float  # drawn, unless the route is surveyed
    seabed_cost: float = 0.0
    extra_exposure_m: float = 0.0

    def metres(self, weights: Weights) -> float:
        """What it costs, in metres of cable on plain seabed."""
        return self.length_m + weights.metres(self.seabed_cost, self.extra_exposure_m)


@dataclass(frozen=True)
class Course:
    path: Path
    figures: Figures
    weights: Weights = SHORTEST  # of a typical cable that takes it
    zones: int = 0  # that it runs in


@dataclass(frozen=True)
class Route:
    """From turbine a to node b. Its first course is that of the most usual cables.

    `bounds` has figures for each course, which are its own or lower. However a cable is bent, it
    costs no less than on the cheapest of those whose course is short enough for it. And a cable of
    `equivalent_m` on plain seabed costs no less than that either.
    """

    a: int
    b: int
    surveyed: bool
    courses: tuple[Course, ...]
    bounds: tuple[Figures, ...]
    equivalent_m: float

    @property
    def path(self) -> Path:
        return self.courses[0].path

    @property
    def length_m(self) -> float:
        return self.courses[0].figures.length_m

    def other_end(self, node: int) -> int:
        return self.a + self.b - node


class Query(NamedTuple):
    """For the cheapest course at these weights, of those that are no longer than the limit."""

    weights: Weights
    limit_m: float = math.inf


class CourseChoice:
    """Chooses the courses of one route. The router answers its `queries` until there are no more.

    No course has lower figures than `ideal`, which is the bound wherever the router gives none.
    `limits_m` are the lengths of route that the cable types reach, none below the shortest course.
    """

    def __init__(
        self, shortest: Course, ideal: Figures, limits_m: Sequence[float], weighting: Weighting
    ) -> None:
        self._ideal, self._limits_m, self._weighting = ideal, limits_m, weighting
        self._kept, self._found = [shortest], [shortest]
        self._least_m: dict[Query, float] = {}
        self._lengths_m: dict[Query, float] = {}
        self._asks_at_corners = True

    def ask_only_typical(self) -> None:
        """That saves most of the work, and leaves the bounds looser."""
        self._asks_at_corners = False

    def offer(self, course: Course) -> None:
        self._found.append(course)

    def answer(self, query: Query, course: Course | None, least_m: float = -math.inf) -> None:
        """With the course that was found, and a bound on all that the query allows."""
        self._least_m[query] = least_m
        self._lengths_m[query] = course.figures.length_m if course else 0.0
        if course:
            self.offer(course)

    def queries(self) -> list[Query]:
        if not (queries := self._open_queries()):
            self._keep_cheaper()
            queries = self._open_queries()
        return queries

    def route(self, a: int, b: int, *, surveyed: bool) -> Route:
        self._keep_cheaper()
        weighting, ideal = self._weighting, self._ideal
        share, equivalent_m = 1.0, 0.0
        for query in self._corners():
            kept_m, ideal_m = _cheapest_m(self._kept, query), ideal.metres(query.weights)
            least_m = self._proved_m(query)
            least_m += ALLOWANCE * min(ideal.length_m, max(least_m, 0.0))
            if kept_m > least_m:
                share = min(share, (least_m - ideal_m) / (kept_m - ideal_m))
            equivalent_m = max(equivalent_m, kept_m)
        middles = {course: _middle(cell) for _, course, cell in self._cells(self._kept)}
        kept = sorted(self._kept, key=lambda course: course.figures.metres(weighting.typical))
        courses = [replace(kept[0], weights=weighting.typical)]
        courses += [replace(course, weights=middles[course]) for course in kept[1:]]
        courses += courses[:1] * (weighting.courses - len(courses))
        bounds = [course.figures for course in courses]
        if share < 1:
            bounds = [_between(ideal, figures, share) for figures in bounds]
        if ideal.extra_exposure_m < 0:
            equivalent_m = math.inf  # A longer cable may be cheaper, on safer seabed.
        return Route(a, b, surveyed, tuple(courses), tuple(bounds), equivalent_m)

    def _proved_m(self, query: Query) -> float:
        """From the answer at its weights, or else from that at the typical ones.

        A bound on all courses holds for those within a limit too.
        """

        def answered_m(weights: Weights) -> float:
            queries = Query(weights, query.limit_m), Query(weights)
            return max(self._least_m.get(each, -math.inf) for each in queries)

        typical, ideal = self._weighting.typical, self._ideal
        # What a course costs above the ideal one is a sum of terms that are not negative.
        shares = [own / usual for own, usual in zip(query.weights, typical, strict=True) if usual]
        share = 0.0 if ideal.extra_exposure_m < 0 else min([1.0, *shares])
        above_m = max(answered_m(typical) - ideal.metres(typical), 0.0)
        return max(answered_m(query.weights), ideal.metres(query.weights) + share * above_m)

    def _open_queries(self) -> list[Query]:
        """A limit is put to the router only if the cheapest course of all has passed it."""
        queries = []
        for query in self._typical() + (self._corners() if self._asks_at_corners else []):
            unlimited = Query(query.weights)
            if unlimited not in self._least_m:
                queries.append(unlimited)
            elif self._lengths_m[unlimited] > query.limit_m and query not in self._least_m:
                queries.append(query)
        return list(dict.fromkeys(queries))

    def _keep_cheaper(self) -> None:
        """Keep the courses that save most, for as long as there is room."""
        for query in self._typical():
            if self._saving_m(query) > _NOISE_M:
                self._keep(query)
        least_m = self._weighting.least_saving * self._ideal.length_m
        while len(self._found) > 1:
            query = max(self._corners(), key=self._saving_m)
            if self._saving_m(query) <= least_m or not self._keep(query):
                break

    def _saving_m(self, query: Query) -> float:
        return _cheapest_m(self._kept, query) - _cheapest_m(self._found, query)

    def _keep(self, query: Query) -> bool:
        """Keep the cheapest course for a query, and drop any that then serves no cable best."""
        fitting = (course for course in self._found if course.figures.length_m <= query.limit_m)
        cheapest = min(fitting, key=lambda course: course.figures.metres(query.weights))
        kept = list(dict.fromkeys(course for _, course, _ in self._cells([*self._kept, cheapest])))
        if has_room := len(kept) <= self._weighting.courses:
            self._kept = kept
        return has_room

    def _typical(self) -> list[Query]:
        return [Query(self._weighting.typical, limit_m) for limit_m in self._limits_m]

    def _corners(self) -> list[Query]:
        cells = self._cells(self._kept)
        corners = (Query(weights, limit_m) for limit_m, _, cell in cells for weights in cell)
        return list(dict.fromkeys(corners))

    def _cells(self, courses: Sequence[Course]) -> Iterator[tuple[float, Course, list[Weights]]]:
        """For each limit, each course that is the cheapest at some weights, with those weights."""
        for limit_m in self._limits_m:
            fitting = [course for course in courses if course.figures.length_m <= limit_m]
            for course in fitting:
                cell = list(self._weighting.region)
                for other in fitting:
                    if other is not course:
                        cell = _where_cheaper(cell, course.figures, other.figures)
                if cell:
                    yield limit_m, course, cell


def _cheapest_m(courses: Sequence[Course], query: Query) -> float:
    figures = (course.figures for course in courses)
    return min(each.metres(query.weights) for each in figures if each.length_m <= query.limit_m)


def _where_cheaper(polygon: list[Weights], one: Figures, other: Figures) -> list[Weights]:
    """The part of a convex polygon in which one course costs no more than the other."""
    savings = [other.metres(corner) - one.metres(corner) for corner in polygon]
    part = []
    for i, (corner, saving) in enumerate(zip(polygon, savings, strict=True)):
        if saving * savings[i - 1] < 0:
            share = saving / (saving - savings[i - 1])
            crossing = (x + share * (y - x) for x, y in zip(corner, polygon[i - 1], strict=True))
            # Rounded, so that the cells on both sides have the very same corner.
            part.append(Weights(*(float(f"{x:.9g}") for x in crossing)))
        if saving >= 0:
            part.append(corner)
    return part


def _middle(polygon: list[Weights]) -> Weights:
    return Weights(*(sum(values) / len(polygon) for values in zip(*polygon, strict=True)))


def _between(start: Figures, end: Figures, share: float) -> Figures:
    return Figures(*(x + share * (y - x) for x, y in zip(start, end, strict=True)))
