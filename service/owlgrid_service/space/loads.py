"""Loads as whole numbers of a common unit, so that tables and models can be indexed by them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from owlgrid_service.domain.arrays import Ints
from owlgrid_service.domain.problem import SLACK_MW


@dataclass(frozen=True)
class Loads:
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
    def rounded(cls, ratings_mw: Sequence[float], unit_mw: float) -> "Loads":
        """Rounded down, so that whatever fits a cable still does."""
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
        """Every load up to a limit that some set of turbines makes."""
        reachable, mask = 1, (2 << most) - 1
        for load, turbines in Counter(self.of_turbine.tolist()).items():
            for _ in range(min(turbines, most // load)):
                reachable = (reachable | reachable << load) & mask
        return [load for load, bit in enumerate(reversed(f"{reachable:b}")) if bit == "1"][1:]
