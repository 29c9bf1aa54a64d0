"""How hot, how long and how strict each run is. Variety does better than any one setting."""

from dataclasses import replace

import numpy as np

from owlgrid_service.domain.arrays import Floats
from owlgrid_service.search.annealer import Run
from owlgrid_service.search.clashes import Crossings, Detouring
from owlgrid_service.space.space import Space

_MOVES_A_TURBINE = 10_000
_MOST_MOVES = 6_000_000
_SMALL_FARM = 12
# Ways to anneal a region: the temperature, the moves a turbine, and how stern the fines are.
_MELTS = [(0.6, 10_000, 1.0), (0.3, 10_000, 1.0), (0.3, 3000, 3.0)]
# The long, full feeders of a large farm seldom find their way back once melted.
_NUDGES = [(0.3, 500, 2.0), (0.05, 1500, 1.0)]


class Tactics:
    """`usage` is how much of each route a relaxation uses, if there is one yet."""

    def __init__(self, space: Space) -> None:
        self._turbines, self._bends = space.turbines, space.network.can_detour
        self._spacing_m = float(np.quantile(space.network.lengths_m, 0.1))
        self._moves = min(
            _MOST_MOVES, self._turbines * min(_MOVES_A_TURBINE, 1500 * self._turbines)
        )

    def tidy(self, attempt: int, random: np.random.Generator) -> Run:
        """Just enough to mend a sweep, and a little warmer each time that has failed."""
        return Run(500 * self._turbines, 0.04 * attempt, None, _seed(random))

    def mend(self, seed: int, *, any_cable: bool) -> Run:
        """Brief and cool, which mends a good layout's small faults and keeps its shape."""
        return Run(
            self._moves // 10, 0.06, Detouring(0.0, any_cable) if self._bends else None, seed
        )

    def afresh(
        self, detouring: Detouring | None, usage: Floats | None, random: np.random.Generator
    ) -> Run:
        hot = random.choice([0.3, 0.6, 0.6, 0.9]) * min(1, (300 / self._turbines) ** 2)
        return _steered(Run(self._moves, hot, detouring, _seed(random)), usage, 0.75, random)

    def region(
        self,
        size: int,
        detouring: Detouring | None,
        usage: Floats | None,
        random: np.random.Generator,
        *,
        gently: bool,
    ) -> Run:
        ways = _MELTS + 8 * _NUDGES if gently else _MELTS
        hot, moves, sternness = ways[random.integers(len(ways))]
        run = Run(moves * size, hot, detouring, _seed(random), sternness=sternness)
        return _steered(run, usage, 0.4, random)

    def detouring(
        self, random: np.random.Generator, *, desperate: bool, crossings: Crossings
    ) -> Detouring | None:
        """Which cables may bend round others, from a start with such crossings. None if none."""
        if not self._bends:
            return None
        # Most layouts need only their feeders bent, and are found sooner if no other cable may be.
        chance = 0.5 if desperate else min(0.5, (_SMALL_FARM / self._turbines) ** 2)
        any_cable = crossings is Crossings.ANY or random.random() < chance
        # On a large farm detours are long and slow to draw, so they are a last resort there.
        if random.random() < min(0.65, 1 if desperate else 130 / self._turbines):
            share = float(random.choice([0, 0.05, 0.2]) + self._turbines / 4000)
            return Detouring(self._spacing_m * share, any_cable)
        return None if crossings is Crossings.NONE else Detouring(2 * self._spacing_m, any_cable)


def _steered(run: Run, usage: Floats | None, chance: float, random: np.random.Generator) -> Run:
    if usage is None or random.random() > chance:
        return run
    return replace(run, tolls=random.choice([0.3, 1.0, 1.0]) * (1 - np.sqrt(usage.clip(0, 1))))


def _seed(random: np.random.Generator) -> int:
    return int(random.integers(2**62))
