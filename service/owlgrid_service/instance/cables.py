"""The owner of every cost and limit of an array cable on a route."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from owlgrid_service.domain.problem import SLACK_MW, CableType, Problem
from owlgrid_service.geometry.contacts import Path, drawn_length
from owlgrid_service.geometry.seabed import survey
from owlgrid_service.instance.energy import Energy
from owlgrid_service.instance.equipment import Equipment
from owlgrid_service.numerics.arrays import Flags, Floats, Ints
from owlgrid_service.routing.graph import RouteGraph

Money = TypeVar("Money", float, Floats)


@dataclass(frozen=True)
class CableOption:
    """A cable type, so many times in parallel, on one of a route's courses."""

    cable: CableType
    count: int
    course: int = 0

    @property
    def rated_mw(self) -> float:
        return self.count * self.cable.rated_mw


class Spans(NamedTuple):
    """What prices depend on: the nodes at each one's ends, and its figures by course."""

    ends: Ints
    figures: Floats  # by span and course, as in `Figures`
    drawn_m: Floats  # by span and course, the length that `max_length_m` limits

    @classmethod
    def bounding(cls, graph: RouteGraph) -> "Spans":
        """No cable costs less than on these, whichever course it takes."""
        return cls(graph.ends, graph.bounds, graph.drawn[..., 0])

    @classmethod
    def drawn(cls, graph: RouteGraph) -> "Spans":
        return cls(graph.ends, graph.drawn, graph.drawn[..., 0])

    @classmethod
    def plain(cls, graph: RouteGraph, ends: Ints, lengths_m: Floats) -> "Spans":
        """Outside any zone, and across no asset."""
        figures = np.zeros((len(ends), graph.weighting.courses, 3))
        figures[..., 0] = lengths_m[:, None]
        return cls(ends, figures, figures[..., 0])

    @classmethod
    def straight(cls, graph: RouteGraph, ends: Ints) -> "Spans":
        spans = cls.plain(graph, ends, np.linalg.norm(np.subtract(*graph.points[ends.T]), axis=1))
        is_priced = graph.farm.zones or graph.farm.assets
        return spans._with_seabed(graph, graph.points[ends].tolist()) if is_priced else spans

    @classmethod
    def along(cls, graph: RouteGraph, routes: list[int], paths: Sequence[Path]) -> "Spans":
        """These routes, each on one path."""
        drawn_m = [drawn_length(path) for path in paths]
        lengths_m = np.where(graph.is_surveyed[routes], graph.lengths_m[routes], drawn_m)
        return cls.plain(graph, graph.ends[routes], lengths_m)._with_seabed(graph, paths)

    def _with_seabed(self, graph: RouteGraph, paths: Sequence[Path]) -> "Spans":
        figures = [(each.cost, each.extra_exposure_m) for each in survey(graph.farm, paths)]
        self.figures[..., 1:] = np.reshape(figures, (-1, 1, 2))
        return self


def connection_cost(
    fixed: Money,
    quadratic_loss: Money,
    unavailability: Money,
    load_mw: float,
    curtailed: Money,
    outage: Money,
) -> Money:
    """The yearly cost of a closed connection that no tie protects. The search compiles this too."""
    return fixed + quadratic_loss * load_mw**2 + curtailed + unavailability * outage


class CableCosts:
    """Tables by span and cable option, in money a year. What breaks a rule costs infinity.

    With `any_length`, a cable may be longer than its type allows.
    """

    def __init__(
        self,
        problem: Problem,
        energy: Energy,
        options: Sequence[CableOption],
        spans: Spans,
        *,
        any_length: bool = False,
    ) -> None:
        farm, rules, factor = problem.farm, problem.rules, problem.economics.annuity_factor
        self._energy, self.options, types = energy, options, [option.cable for option in options]
        self.counts = np.array([option.count for option in options])
        self.rated_mw = np.array([option.rated_mw for option in options])
        self.n1_rated_mw = self.rated_mw - [cable.rated_mw for cable in types]
        # No closed cable has a larger load than its feeder.
        self.max_load_mw: Floats = np.minimum(
            np.where(rules.allow_curtailment, np.inf, self.rated_mw), rules.max_feeder_mw or np.inf
        )

        courses = [option.course for option in options]
        route_m, seabed, extra_m = spans.figures[:, courses].transpose(2, 0, 1)
        risers_m = np.array(list(farm.risers_m.values()))[spans.ends].sum(axis=1, keepdims=True)
        length = route_m * (1 + rules.slack_fraction) + risers_m
        max_length_m = np.array([cable.max_length_m or np.inf for cable in types])
        self.max_route_m: Floats = (max_length_m - risers_m) / (1 + rules.slack_fraction)
        exposures = list(zip(types, np.maximum(length + extra_m, 0.0).T, strict=True))
        bays = np.array([0.0] * len(farm.turbines) + [site.feeder_cost for site in farm.sites])

        annuity = factor * self.counts
        per_m: Floats = annuity * [cable.cost_per_m for cable in types]
        self.cost_per_m = per_m * (1 + rules.slack_fraction)  # of its route, at the least
        fixed = per_m * length + annuity * [cable.connection_cost for cable in types]
        fixed += annuity * (seabed + bays[spans.ends[:, 1:]])
        fixed += self.counts * np.column_stack([cable.repairs(m) for cable, m in exposures])
        drawn_m = spans.drawn_m[:, courses]
        reaches = drawn_m * (1 + rules.slack_fraction) + risers_m <= max_length_m
        allowed = (any_length | reaches) & _suits(problem, types, spans.ends)
        # All that does not depend on the load. It is the whole cost of a tie.
        self.fixed: Floats = np.where(allowed, fixed, np.inf)
        # The probability that one of the parallel cables is down.
        self.unavailability: Floats = self.counts * np.column_stack(
            [cable.unavailability(metres) for cable, metres in exposures]
        )
        loss_per_m = np.array([cable.loss_per_mw2(1.0) for cable in types])
        self.quadratic_loss: Floats = energy.quadratic * loss_per_m / self.counts * length
        self.is_repeat = _repeats(options, np.stack([drawn_m, route_m, seabed, extra_m]))

    def lost_energy(self, load_mw: ArrayLike) -> tuple[Floats, Floats]:
        """By option, the value of what is curtailed, and of what a year's outage would add."""
        load_mw = np.asarray(load_mw)[..., None]
        curtailed = self._energy.shortfall(load_mw, self.rated_mw)
        return curtailed, self._energy.shortfall(load_mw, self.n1_rated_mw) - curtailed

    def closed(self, load_mw: float) -> Floats:
        """The cost of a closed connection, without its lost energy."""
        nothing = np.zeros(len(self.options))
        return self._at(load_mw, nothing, nothing)

    def unprotected(self, load_mw: float) -> Floats:
        """The whole cost of a closed connection whose load has no other way to a platform."""
        return self._at(load_mw, *self.lost_energy(load_mw))

    def _at(self, load_mw: float, curtailed: Floats, outage: Floats) -> Floats:
        cost = connection_cost(
            self.fixed, self.quadratic_loss, self.unavailability, load_mw, curtailed, outage
        )
        return np.where(load_mw > self.max_load_mw + SLACK_MW, np.inf, cost)

    def equipment(self, route: int, option: int) -> Equipment:
        cable, count = self.options[option].cable, self.options[option].count
        return Equipment(
            cable.id,
            count,
            cable.rated_mw,
            cable.voltage_class,
            fixed_cost=self.fixed.item(route, option),
            unavailability=self.unavailability.item(route, option),
            quadratic_loss=self.quadratic_loss.item(route, option),
        )


def _suits(problem: Problem, types: list[CableType], ends: Ints) -> Flags:
    """By span and option, whether it is not required to be of another type."""
    suits, nodes = np.ones((len(ends), len(types)), dtype=bool), list(problem.farm.positions)
    for route in problem.rules.required_routes:
        if route.type:
            here = (ends == sorted(map(nodes.index, (route.a, route.b)))).all(axis=1)
            suits[here] &= [cable.id == route.type for cable in types]
    return suits


def _repeats(options: Sequence[CableOption], figures: Floats) -> Flags:
    """By span and option, whether an earlier option is the same cables on the same course."""
    repeats = np.zeros(figures.shape[1:], dtype=bool)
    for (i, one), (j, other) in combinations(enumerate(options), 2):
        if (one.cable, one.count) == (other.cable, other.count):
            repeats[:, j] |= (figures[..., i] == figures[..., j]).all(axis=0)
    return repeats
