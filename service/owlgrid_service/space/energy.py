"""What power is worth over a year of wind."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from owlgrid_service.domain.arrays import Floats
from owlgrid_service.domain.problem import Problem


@dataclass(frozen=True)
class Band:
    """Wind levels merged into their mean. Lost power is convex in the wind, so never overstated."""

    power: float
    value: float
    levels: tuple[int, ...]

    def __str__(self) -> str:
        return f"wind{self.levels[0]}"


class Energy:
    """The wind levels that matter, strongest first, each with the yearly value of one MW."""

    def __init__(self, problem: Problem) -> None:
        value: dict[float, float] = defaultdict(float)
        for scenario in problem.wind:
            value[scenario.power_pu] += scenario.hours * problem.economics.energy_price_per_mwh
        levels = sorted((power for power in value if power and value[power]), reverse=True)
        self.power: Floats = np.array(levels, dtype=float)
        self.value: Floats = np.array([value[power] for power in levels], dtype=float)
        # The yearly value of a loss that is one MW at full wind and goes with power, or its square.
        self.linear = float(self.value @ self.power)
        self.square = float(self.value @ self.power**2)

    def shortfall(self, load_mw: ArrayLike, capacity_mw: ArrayLike) -> Floats:
        """The yearly value of what a capacity cuts off a load."""
        excess = np.asarray(load_mw)[..., None] * self.power - np.asarray(capacity_mw)[..., None]
        return np.asarray(np.maximum(excess, 0.0) @ self.value)

    def condensed(self, above_pu: float, most: int) -> list[Band]:
        """The levels above a threshold, in at most so many bands."""
        levels = np.flatnonzero(self.power > above_pu)
        groups = np.array_split(levels, min(most, len(levels))) if len(levels) else []
        return [
            Band(
                float(np.average(self.power[group], weights=self.value[group])),
                float(self.value[group].sum()),
                tuple(group.tolist()),
            )
            for group in groups
        ]
