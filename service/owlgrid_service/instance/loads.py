"""Loads as whole numbers of a common unit, so that tables and models can be indexed by them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from owlgrid_service.domain.problem import SLACK_MW
from owlgrid_service.numerics.arrays import Ints

# A table by load has at most this many entries.
_MAX_UNITS = 2**19
_MAX_DENOMINATOR = 10**4
_UNITS_TRIED = 200
# Dynamic programs take so many loads that their square times the turbines is about this.
_PROGRAM_WORK = 160_000
_PROGRAM_LOADS = range(24, 121)


@dataclass(frozen=True)
class Loads:
    """Unless `exact`, ratings are rounded down: what fits a cable still does, and bounds hold."""

    unit_mw: float
    of_turbine: Ints
    exact: bool

    @classmethod
    def common(cls, ratings_mw: Sequence[float]) -> "Loads":
        """In the largest unit that divides every rating, taken to the nearest kW if need be."""
        if len(set(ratings_mw)) == 1:
            return cls(ratings_mw[0], np.ones(len(ratings_mw), dtype=np.int64), exact=True)
        kilowatts = [max(1, round(rating * 1000)) for rating in ratings_mw]
        unit_mw = math.gcd(*kilowatts) / 1000
        return cls.rounded(ratings_mw, min(unit_mw, *ratings_mw))

    @classmethod
    def fine(cls, ratings_mw: Sequence[float], heaviest_mw: float) -> "Loads":
        """In the largest unit that divides every rating exactly, or else in a very fine one."""
        finest_mw = heaviest_mw / _MAX_UNITS
        if (loads := cls.common(ratings_mw)).exact and loads.unit_mw >= finest_mw:
            return loads
        ratings = [Fraction(mw).limit_denominator(_MAX_DENOMINATOR) for mw in set(ratings_mw)]
        unit = Fraction(
            math.gcd(*(r.numerator for r in ratings)), math.lcm(*(r.denominator for r in ratings))
        )
        if unit >= finest_mw and (loads := cls.rounded(ratings_mw, float(unit))).exact:
            return loads
        return cls.rounded(ratings_mw, min(finest_mw, *ratings_mw))

    @classmethod
    def for_dynamic_programs(cls, ratings_mw: Sequence[float], heaviest_mw: float) -> "Loads":
        """Mixed ratings are rounded down if they would give too many loads."""
        loads, levels = cls.common(ratings_mw), math.isqrt(_PROGRAM_WORK // len(ratings_mw))
        levels = min(max(levels, _PROGRAM_LOADS[0]), _PROGRAM_LOADS[-1])
        if loads.within(heaviest_mw) > levels and len(set(ratings_mw)) > 1:
            return cls.coarse(ratings_mw, heaviest_mw, levels)
        return loads

    @classmethod
    def coarse(cls, ratings_mw: Sequence[float], heaviest_mw: float, levels: int) -> "Loads":
        """The rounding that loses least of the ratings, with so many levels up to the heaviest."""
        units = {mw / parts for mw in set(ratings_mw) for parts in range(1, levels + 1)}
        fit = [unit for unit in sorted(units) if heaviest_mw / levels <= unit <= min(ratings_mw)]
        tried = [cls.rounded(ratings_mw, unit) for unit in fit[:_UNITS_TRIED] or [min(ratings_mw)]]
        return max(tried, key=lambda loads: loads.total * loads.unit_mw)

    @classmethod
    def rounded(cls, ratings_mw: Sequence[float], unit_mw: float) -> "Loads":
        units = np.array(ratings_mw) / unit_mw
        whole = np.floor(units + 1e-9)
        return cls(unit_mw, whole.astype(np.int64), bool(np.allclose(whole, units, 1e-12, 0)))

    @property
    def total(self) -> int:
        return int(self.of_turbine.sum())

    def within(self, capacity_mw: float) -> int:
        """The largest load that fits a capacity."""
        return int(min((capacity_mw + SLACK_MW) / self.unit_mw, self.total))

    def sums(self, most: int) -> list[int]:
        """The subset sums of the turbines' loads, from the least up to a limit."""
        reachable, mask = 1, (2 << most) - 1
        for load, turbines in Counter(self.of_turbine.tolist()).items():
            for _ in range(min(turbines, most // load)):
                reachable = (reachable | reachable << load) & mask
        return [load for load, bit in enumerate(reversed(f"{reachable:b}")) if bit == "1"][1:]
