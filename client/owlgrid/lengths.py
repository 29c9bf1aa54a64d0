"""The parts of a cable's installed length, which the service gives only as their sum."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from owlgrid.v1.layout_pb2 import Cable
from owlgrid.v1.problem_pb2 import Problem, Site, Turbine


class Length(NamedTuple):
    """Of one cable. Its route is as surveyed, or else as drawn."""

    route_m: float
    slack_m: float
    risers_m: float

    @property
    def installed_m(self) -> float:
        return self.route_m + self.slack_m + self.risers_m


class Lengths:
    """Measures the cables of one case."""

    def __init__(self, problem: Problem) -> None:
        farm = problem.farm
        structures: list[Turbine | Site] = [*farm.turbines, *farm.sites]
        self._slack = problem.rules.slack_fraction
        self._risers_m = {each.id: each.riser_m for each in structures}
        self._surveyed_m = {frozenset((r.a, r.b)): r.length_m for r in farm.routes}
        self._surveyed_m |= {
            frozenset((site.id, farm.shore.id)): site.export_length_m for site in farm.sites
        }

    @property
    def exceed_routes(self) -> bool:
        return bool(self._slack) or any(self._risers_m.values())

    def of(self, cable: Cable, course: Sequence[tuple[float, float]]) -> Length:
        drawn_m = sum(math.dist(*leg) for leg in pairwise(course))
        route_m = self._surveyed_m.get(frozenset((cable.a, cable.b))) or drawn_m
        risers_m = sum(self._risers_m.get(end, 0.0) for end in (cable.a, cable.b))
        return Length(route_m, route_m * self._slack, risers_m)
