"""Loads for the search: counted exactly, but priced at a few hundred levels.

A load is priced at the next level up. Every rating is a level, so a load that just fits a cable or
a platform is never taken for one that does not.
"""

import math
from fractions import Fraction

import numpy as np

from owlgrid_service.domain.arrays import Floats, Ints
from owlgrid_service.space.loads import Loads
from owlgrid_service.space.space import Space

_EVEN_LEVELS = 400
# Above the usual loads, each level is this many times the last.
_GROWTH = 1.04
# The table that gives each load its level has at most this many entries.
_FINEST_UNITS = 2**19
_LARGEST_DENOMINATOR = 10**4


def heaviest_mw(space: Space) -> float:
    """The largest load of a cable. Under curtailment, rules may leave one to carry the farm."""
    return min(float(space.cables.rated_mw.max()) if space.firm else math.inf, space.total_mw)


def search_loads(space: Space) -> Loads:
    """In the largest unit that divides every rating, or failing that in a very fine one."""
    finest_mw = heaviest_mw(space) / _FINEST_UNITS
    if (loads := Loads.common(space.ratings_mw)).exact and loads.unit_mw >= finest_mw:
        return loads
    ratings = [Fraction(mw).limit_denominator(_LARGEST_DENOMINATOR) for mw in set(space.ratings_mw)]
    unit = Fraction(
        math.gcd(*(r.numerator for r in ratings)), math.lcm(*(r.denominator for r in ratings))
    )
    if unit >= finest_mw and (loads := Loads.rounded(space.ratings_mw, float(unit))).exact:
        return loads
    # Rounded down, so that no valid layout is missed. The evaluator catches any overload.
    return Loads.rounded(space.ratings_mw, min(finest_mw, *space.ratings_mw))


def load_levels(loads: Loads, usual: int, most: int, ratings_mw: Floats) -> Ints:
    """From 0: at even steps up to the usual load, and then at growing ones up to the most."""
    even = np.arange(0, usual, math.ceil(usual / _EVEN_LEVELS))
    growing = usual * _GROWTH ** np.arange(math.log(most / usual, _GROWTH))
    ratings = [loads.within(mw) for mw in ratings_mw.tolist()]
    levels = np.concatenate([even, growing.astype(np.int64), ratings, [most]])
    return np.unique(levels.clip(max=most)).astype(np.int64)
