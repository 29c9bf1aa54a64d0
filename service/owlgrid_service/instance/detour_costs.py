"""A lower bound on what a detour adds to the cost of a cable.

A model keeps only the cable options that are best at a route's own length, so one of its
variables stands for every dearer option too. Any of those may be the best once the cable is longer.
"""

import math
from typing import NamedTuple

import numpy as np

from owlgrid_service.instance.cables import CableCosts, Spans
from owlgrid_service.instance.instance import Instance
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.routing.detour_bounds import pairwise_detours_m

# Costs are concave in length, so their secant over this span is a lower bound within it.
_SPAN_M = 10_000.0
# The upper bound of a model's variable for a detour.
MAX_DETOUR_M = 1e6


def detour_price(instance: Instance) -> float:
    """The least that any extra metre costs a year."""
    return float(instance.cables.cost_per_m.min())


def crossing_detours_m(instance: Instance) -> Floats:
    """As `pairwise_detours_m`, but infinite where no cable type may be that long."""
    graph, detours_m = instance.graph, pairwise_detours_m(instance.graph)
    slack_m = instance.cables.max_route_m.max(axis=1) - graph.drawn[..., 0].min(axis=1)
    too_long = detours_m > slack_m[graph.crossings]
    return np.where(too_long, np.inf, detours_m)


class DetourCost(NamedTuple):
    """`per_m` for each extra metre. Past `slack_m` another cable type is needed, for `upgrade`."""

    per_m: float
    slack_m: float = math.inf
    upgrade: float = 0.0

    def at(self, extra_m: float) -> float:
        return self.per_m * min(extra_m, _SPAN_M) + (self.upgrade if extra_m > self.slack_m else 0)

    def at_least(self, other: "DetourCost") -> bool:
        """Whether it is no cheaper than the other at any length."""
        upgrades = self.slack_m <= other.slack_m and self.upgrade >= other.upgrade
        return self.per_m >= other.per_m * (1 - 1e-12) and (upgrades or not other.upgrade)


class Duty(NamedTuple):
    """A cable option with its load."""

    option: int
    load_mw: float
    with_outages: bool  # only where the cable alone decides them: with firm capacity and no tie


class DetourCosts:
    """Those of one route."""

    def __init__(self, instance: Instance, route: int) -> None:
        graph = instance.graph
        start_m = min(graph.equivalent_m[route], MAX_DETOUR_M)
        # The route itself, and a cable on plain seabed at each end of the secant.
        plain = Spans.plain(graph, graph.ends[[route, route]], np.array([0, _SPAN_M]) + start_m)
        spans = Spans(
            *(
                np.vstack([own[[route]], more])
                for own, more in zip(Spans.bounding(graph), plain, strict=True)
            )
        )
        options = instance.cables.options
        self._costs = CableCosts(instance.problem, instance.energy, options, spans, any_length=True)
        self._slack_m = self._costs.max_route_m[0] - graph.drawn[route, :, 0].min()

    def of(self, duty: Duty) -> DetourCost:
        premium, slope, slacks_m = self._dearer(duty)
        if not len(premium):
            return DetourCost(0.0)
        per_m, slack_m = float((premium / _SPAN_M + slope).min()), self._slack_m.item(duty.option)
        if slack_m == math.inf:
            return DetourCost(per_m)
        # Each option's excess over `per_m` is linear in the length, so least at one of two ends.
        excess = premium + np.minimum(
            (slope - per_m) * min(slack_m, _SPAN_M), (slope - per_m) * _SPAN_M
        )
        upgrade = float(excess[slacks_m > slack_m].min(initial=np.inf))
        return DetourCost(per_m, slack_m, max(upgrade, 0.0))

    def at(self, extra_m: float, duty: Duty) -> float:
        """The same for a detour of one length, which is no less."""
        premium, slope, slacks_m = self._dearer(duty)
        costs = premium + slope * min(extra_m, _SPAN_M)
        return float(costs[slacks_m >= extra_m].min(initial=np.inf)) if len(costs) else 0.0

    def _dearer(self, duty: Duty) -> tuple[Floats, Floats, Floats]:
        """For each option that this one may stand for: its premium, its slope and its slack."""
        costs, (option, load_mw, with_outages) = self._costs, duty
        own, short, long = costs.unprotected(load_mw) if with_outages else costs.closed(load_mw)
        dearer = np.flatnonzero((own >= own[option]) & (own < np.inf) & (self._slack_m >= 0))
        slope = (long[dearer] - short[dearer]) / _SPAN_M
        return own[dearer] - own[option], slope, self._slack_m[dearer]
