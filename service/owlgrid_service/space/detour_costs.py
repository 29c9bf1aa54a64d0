"""What a detour adds to the cost of a cable, at the least.

A model keeps only the kinds that are best at a route's shortest length, so one of its cables stands
for every dearer kind too. Any of those may be the best once the cable is longer.
"""

import math
from typing import NamedTuple

import numpy as np

from owlgrid_service.space.cables import CableCosts
from owlgrid_service.space.space import Space

# Costs are concave in length, so their chord over this span is a lower bound within it.
_SPAN_M = 10_000.0


class DetourCost(NamedTuple):
    """`per_m` for each extra metre, and `upgrade` once those pass `room_m` and the kind's reach."""

    per_m: float
    room_m: float = math.inf
    upgrade: float = 0.0

    def at(self, extra_m: float) -> float:
        return self.per_m * min(extra_m, _SPAN_M) + (self.upgrade if extra_m > self.room_m else 0)

    def at_least(self, other: "DetourCost") -> bool:
        """Whether it is no cheaper than the other at any length."""
        upgrades = self.room_m <= other.room_m and self.upgrade >= other.upgrade
        return self.per_m >= other.per_m * (1 - 1e-12) and (upgrades or not other.upgrade)


class DetourCosts:
    """Those of one route."""

    def __init__(self, space: Space, route: int) -> None:
        length_m = space.network.routes[route].length_m
        lengths_m = np.array([length_m, length_m + _SPAN_M])
        self._costs = CableCosts(space.problem, space.energy, lengths_m, any_length=True)
        self._room_m = self._costs.reach_m - length_m

    def of(self, kind: int, load_mw: float, *, with_outages: bool) -> DetourCost:
        """Outages count only where the cable alone decides them: with firm capacity and no tie."""
        costs = self._costs
        short, long = costs.unprotected(load_mw) if with_outages else costs.closed(load_mw)
        if not math.isfinite(short[kind]):
            return DetourCost(0.0)
        stand_ins = np.flatnonzero((short >= short[kind]) & (short < np.inf) & (self._room_m >= 0))
        premium = short[stand_ins] - short[kind]
        slope = (long[stand_ins] - short[stand_ins]) / _SPAN_M
        per_m, room_m = float((premium / _SPAN_M + slope).min()), float(self._room_m[kind])
        if room_m == math.inf:
            return DetourCost(per_m)
        # Each stand-in's excess over `per_m` is linear in the length, so least at one of two ends.
        excess = premium + np.minimum(
            (slope - per_m) * min(room_m, _SPAN_M), (slope - per_m) * _SPAN_M
        )
        reaching = self._room_m[stand_ins] > room_m
        return DetourCost(per_m, room_m, max(float(excess[reaching].min(initial=np.inf)), 0.0))
