"""Capacity cuts: the loads that leave a set of turbines, less those that enter, equal its own.

Multiplied by a fraction and rounded, that equation cuts off fractional solutions. The family is
that of Uchoa and others for the capacitated spanning tree, here with mixed-integer rounding.
"""

from dataclasses import dataclass
from math import gcd
from typing import NamedTuple

import numpy as np

from owlgrid_service.domain.arrays import Flags, Floats, Ints, inline_kernel, kernel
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
        return np.asarray(
            whole + np.minimum(rest / (self.numerator * self.load % self.denominator), 1)
        )


class _Support(NamedTuple):
    """The arcs in use. Ends 2a and 2a + 1 are arc a's tail and head, and `by_node` sorts them."""

    ends: Ints
    level: Ints
    share: Floats
    by_node: Ints
    first: Ints


class _Tables(NamedTuple):
    """Each load times each fraction, leaving and then entering, as a whole part and a remainder."""

    numerators: Floats
    denominators: Floats
    weights: Floats  # larger numerators give larger coefficients, and so overstate a violation
    whole: Floats
    rest: Floats


class _Found(NamedTuple):
    scores: Floats
    fraction: Ints
    members: Flags


class CapacityCuts:
    def __init__(self, master: Master, seed: int) -> None:
        turbines = master.space.turbines
        ends = [(step.arc.tail.index, step.arc.head.index, step.load) for step in master.steps]
        steps = np.array(ends, dtype=np.int64).reshape(-1, 3)
        loaded = steps[:, 2] > 0
        self._columns, self._own = master.step_columns[loaded], master.loads.of_turbine
        self._tails, self._loads = steps[loaded, 0], steps[loaded, 2]
        self._heads = np.minimum(steps[loaded, 1], turbines)
        self._levels, self._level = np.unique(self._loads, return_inverse=True)
        denominators = self._levels[::-1][:: len(self._levels) // _DENOMINATORS + 1].tolist()
        denominators.append(max(denominators, default=0) + 1)
        fractions = [
            (a, b) for b in denominators for a in range(1, min(b, _DENOMINATORS)) if gcd(a, b) == 1
        ]
        self._fractions = np.array(fractions, dtype=np.int64).reshape(-1, 2)
        signed = np.concatenate([self._levels, -self._levels])
        above, below = self._fractions.T.astype(float, order="C")
        self._tables = _Tables(
            above, below, above**-0.25, *np.divmod(signed[:, None] * above, below)
        )
        self._random = np.random.default_rng(seed)

    def separate(self, values: Floats, most: int, effort: int = 30) -> list[Rounding]:
        """The most violated cuts that growing `effort` sets from each turbine finds."""
        turbines, share = len(self._own), values[self._columns]
        used = np.flatnonzero(share > 1e-6)
        arcs = np.column_stack([self._tails[used], self._heads[used], self._level[used]])
        growths = min(_GROWTHS, effort * turbines, 600_000 // turbines)
        ends = arcs[:, :2].ravel()
        by_node = np.argsort(ends)
        support = _Support(
            ends,
            arcs[:, 2].copy(),
            share[used],
            by_node,
            np.searchsorted(ends[by_node], np.arange(turbines + 1)),
        )
        # The first growth from each turbine is greedy and runs to the end. The rest are noisy.
        passes = np.arange(growths) // turbines
        liking = 1 + self._random.random((growths, turbines)) * (passes % 4)[:, None]
        sizes = np.where(passes, self._random.integers(1, min(turbines, 60) + 1, growths), turbines)
        found = _Found(
            np.zeros(growths), np.zeros(growths, np.int64), np.zeros((growths, turbines + 1), bool)
        )
        _grow_sets(support, self._own, self._tables, liking, sizes, found)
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
    arcs: _Support, own: Ints, tables: _Tables, liking: Floats, sizes: Ints, found: _Found
) -> None:
    """Grow a set from each turbine along the strongest arcs, and note the best cut on the way."""
    turbines, levels = len(own), len(tables.whole) // 2
    work = np.zeros((2, len(tables.weights)))
    for growth in range(len(sizes)):
        # The flow across the set's border by signed load, and each turbine's flow with the set.
        border, pull = np.zeros(2 * levels), np.zeros(turbines + 1)
        joined = np.zeros(turbines + 1)
        node, load, best_size = growth % turbines, 0, 0
        for size in range(1, sizes[growth] + 1):
            joined[node], load = size, load + own[node]
            for i in range(arcs.first[node], arcs.first[node + 1]):
                end = arcs.by_node[i]
                arc, enters, other = end // 2, end % 2, arcs.ends[end ^ 1]
                pull[other] += arcs.share[arc]
                if joined[other]:
                    border[arcs.level[arc] + (1 - enters) * levels] -= arcs.share[arc]
                else:
                    border[arcs.level[arc] + enters * levels] += arcs.share[arc]
            violation, fraction = _best_fraction(border, load, tables, work)
            # Large sets give dense rows, so they must earn their place.
            if violation > 0.01 and violation / size**0.3 > found.scores[growth]:
                found.scores[growth], found.fraction[growth] = violation / size**0.3, fraction
                best_size = size
            strongest = -1.0
            for other in range(turbines):
                if not joined[other] and pull[other] * liking[growth, other] > strongest:
                    node, strongest = other, pull[other] * liking[growth, other]
        for other in range(turbines):
            found.members[growth, other] = 0 < joined[other] <= best_size


@inline_kernel
def _best_fraction(border: Floats, load: int, tables: _Tables, work: Floats) -> tuple[float, int]:
    violation, inverse = work[0], work[1]
    for f in range(len(violation)):
        whole = np.floor(tables.numerators[f] * load / tables.denominators[f])
        remainder = tables.numerators[f] * load - whole * tables.denominators[f]
        violation[f], inverse[f] = whole + 1 if remainder > 0 else -1e9, 1 / max(remainder, 1.0)
    for level in range(len(border)):
        flow, wholes, rests = border[level], tables.whole[level], tables.rest[level]
        if flow > 1e-9:
            for f in range(len(violation)):
                violation[f] -= flow * (wholes[f] + min(rests[f] * inverse[f], 1.0))
    most, best = 0.0, 0
    for f in range(len(violation)):
        if violation[f] * tables.weights[f] > most:
            most, best = violation[f] * tables.weights[f], f
    return most, best
