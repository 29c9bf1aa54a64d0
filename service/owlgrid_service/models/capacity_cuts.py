"""Capacity cuts: the loads that leave a set of turbines, less those that enter, equal its own.

Multiplied by a fraction and rounded, that equation cuts off fractional solutions. The family is
that of Uchoa and others for the capacitated spanning tree, here with mixed-integer rounding.
"""

from dataclasses import dataclass
from math import gcd

import numpy as np

from owlgrid_service.domain.arrays import Flags, Floats, Ints, kernel
from owlgrid_service.models.master import Master
from owlgrid_service.models.matrix import Cut

_DENOMINATORS = 16
_GROWTHS = 3000


@dataclass(frozen=True)
class Rounding:
    """The equation of a set of turbines, times a fraction."""

    inside: Flags
    load: int
    numerator: int
    denominator: int

    @property
    def floor(self) -> int:
        return self.numerator * self.load // self.denominator + 1

    def coefficients(self, loads: Ints) -> Floats:
        """For arcs that leave with these loads. An arc that enters has a negative load."""
        whole, rest = np.divmod(self.numerator * loads, self.denominator)
        return np.asarray(whole + np.minimum(rest / (self.numerator * self.load % self.denominator), 1))


class CapacityCuts:
    def __init__(self, master: Master, seed: int) -> None:
        turbines = master.space.turbines
        steps = np.array([(s.arc.tail.index, s.arc.head.index, s.load) for s in master.steps])
        loaded = steps[:, 2] > 0
        self._columns, self._own = master.step_columns[loaded], master.loads.of_turbine
        self._tails, self._loads = steps[loaded, 0], steps[loaded, 2]
        self._heads = np.minimum(steps[loaded, 1], turbines)
        self._levels, self._level = np.unique(self._loads, return_inverse=True)
        denominators = self._levels[::-1][:: len(self._levels) // _DENOMINATORS + 1].tolist()
        denominators.append(denominators[0] + 1)
        fractions = [(a, b) for b in denominators for a in range(1, min(b, _DENOMINATORS)) if gcd(a, b) == 1]
        self._fractions = np.array(fractions, dtype=np.int64).reshape(-1, 2)
        self._random = np.random.default_rng(seed)

    def separate(self, values: Floats, most: int, effort: int = 30) -> list[Rounding]:
        """The most violated cuts that growing `effort` sets from each turbine finds."""
        turbines, share = len(self._own), values[self._columns]
        used = np.flatnonzero(share > 1e-6)
        arcs = np.column_stack([self._tails[used], self._heads[used], self._level[used]])
        growths = min(_GROWTHS, effort * turbines, 600_000 // turbines)
        found = _grow_sets(
            arcs, share[used], self._own, self._levels, self._fractions, growths,
            int(self._random.integers(2**31)),
        )
        scores, fraction, members = found
        chosen: list[Rounding] = []
        taken = np.zeros((most, turbines + 1))
        for row in np.argsort(-scores)[: np.count_nonzero(scores)].tolist():
            inside, others = members[row], taken[: len(chosen)]
            shared = others @ inside
            # Sets that are nearly the same give cuts that are nearly the same.
            if (shared <= 0.85 * (others.sum(axis=1) + inside.sum() - shared)).all():
                taken[len(chosen)] = inside
                load = int(self._own[inside[:-1]].sum())
                chosen.append(Rounding(inside, load, *self._fractions[fraction[row]].tolist()))
                if len(chosen) == most:
                    break
        return chosen

    def cut(self, rounding: Rounding) -> Cut:
        inside = rounding.inside.astype(np.int8)
        direction = inside[self._tails] - inside[self._heads]
        crossing = np.flatnonzero(direction)
        coefficients = rounding.coefficients(direction[crossing] * self._loads[crossing])
        present = coefficients != 0
        return Cut(self._columns[crossing[present]], coefficients[present], rounding.floor)


@kernel
def _grow_sets(
    arcs: Ints, share: Floats, own: Ints, levels: Ints, fractions: Ints, growths: int, seed: int
) -> tuple[Floats, Ints, Flags]:
    """Grow sets from each turbine along the strongest arcs, with noise. Keep each growth's best."""
    np.random.seed(seed)
    turbines, signed = len(own), np.concatenate((levels, -levels))
    scaled = fractions[:, :1] * signed
    whole, rest = (scaled // fractions[:, 1:]) * 1.0, (scaled % fractions[:, 1:]) * 1.0
    ends = arcs[:, :2].flatten()
    by_node = np.argsort(ends)
    first = np.searchsorted(ends[by_node], np.arange(turbines + 1))
    keys = np.random.randint(1, 2**62, turbines)
    seen = {0}
    scores, fraction = np.zeros(growths), np.zeros(growths, dtype=np.int64)
    members = np.zeros((growths, turbines + 1), dtype=np.bool_)
    for growth in range(growths):
        inside = np.zeros(turbines + 1, dtype=np.bool_)
        pull, border = np.zeros(turbines + 1), np.zeros(len(signed))
        liking = 1 + np.random.random(turbines) * (growth // turbines % 4)
        node, load, key = growth % turbines, 0, 0
        largest = turbines if growth < turbines else np.random.randint(2, min(turbines, 60) + 2)
        for size in range(1, min(largest, turbines) + 1):
            inside[node], load, key = True, load + own[node], key ^ keys[node]
            for end in by_node[first[node] : first[node + 1]]:
                arc, enters, other = end // 2, end % 2, ends[end ^ 1]
                pull[other] += share[arc]
                if inside[other]:
                    border[arcs[arc, 2] + (1 - enters) * len(levels)] -= share[arc]
                else:
                    border[arcs[arc, 2] + enters * len(levels)] += share[arc]
            if key not in seen:
                seen.add(key)
                violation, best = _best_fraction(border, load, fractions, whole, rest)
                if violation > 0.01 and violation / size**0.3 > scores[growth]:
                    scores[growth], fraction[growth] = violation / size**0.3, best
                    members[growth] = inside
            strongest = -1.0
            for other in range(turbines):
                if not inside[other] and pull[other] * liking[other] > strongest:
                    node, strongest = other, pull[other] * liking[other]
    return scores, fraction, members


@kernel
def _best_fraction(
    border: Floats, load: int, fractions: Ints, whole: Floats, rest: Floats
) -> tuple[float, int]:
    most, best = 0.0, 0
    for f in range(len(fractions)):
        floor, remainder = divmod(fractions[f, 0] * load, fractions[f, 1])
        if remainder:
            violation, inverse = floor + 1.0, 1 / remainder
            for level in range(len(border)):
                violation -= border[level] * (whole[f, level] + min(rest[f, level] * inverse, 1.0))
            # Larger numerators give larger coefficients, and so overstate the violation.
            violation /= fractions[f, 0] ** 0.25
            if violation > most:
                most, best = violation, f
    return most, best
