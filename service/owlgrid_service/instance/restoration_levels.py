"""The restoration levels that one side of a ring can give the other.

A level is the MW that a side can back-feed in each wind. It is the least of the tie's rating, each
far cable's rating less its flow, and each near cable's rating plus its flow. That last limit binds
only cables with more flow than the near cable has, so it may be applied to the whole side.

Once both sides' levels are fixed, a ring's cost is a sum over its arcs: the levels limit a side's
cable options, and the one that it gets sets its lost energy.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from owlgrid_service.domain.problem import SLACK_MW
from owlgrid_service.instance.cables import CableCosts
from owlgrid_service.instance.energy import Energy
from owlgrid_service.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class LevelParams:
    wind_bands: int = 8
    # Past this many levels, near ones are merged: a side gives the least and gets the most.
    max_levels: int = 400


PARAMS = LevelParams()


class LevelTree(NamedTuple):
    """A binary tree of sets of levels, with the root first. Each has the best of its levels."""

    children: Ints  # two for each set, or -1 for a leaf
    width: Floats  # the yearly value of the difference between its highest and lowest level
    max_load: Ints  # by set and option: the largest load that leaves the level spare
    min_load: Ints  # and the least with which the option can back-feed the level
    lost: Floats  # by set, load and option: the value of a year's outage
    tie_mw: Floats  # the least rating of the tie

    @property
    def leaves(self) -> Ints:
        return np.flatnonzero(self.children[:, 0] < 0)


def level_tree(cables: CableCosts, energy: Energy, unit_mw: float, max_load: int) -> LevelTree:
    bands = energy.bands(0.0, PARAMS.wind_bands)
    power, value = np.array([(band.power, band.value) for band in bands]).reshape(-1, 2).T
    flow_mw = np.arange(max_load + 1)[:, None] * unit_mw * power
    lows, highs = _levels(np.unique(cables.rated_mw), flow_mw, unit_mw, value)
    sets, children = [np.arange(len(lows))], []
    for members in sets:
        if len(members) == 1:
            children.append((-1, -1))
            continue
        children.append((len(sets), len(sets) + 1))
        sets += _halves(members, (lows + highs)[members] * value)
    low = np.array([lows[members].min(axis=0) for members in sets])
    high = np.array([highs[members].max(axis=0) for members in sets])
    spare_mw = cables.rated_mw[:, None] - flow_mw[:, None]
    leaves_enough = (spare_mw + SLACK_MW >= low[:, None, None]).all(axis=3)
    reversible_mw = cables.rated_mw[:, None] + flow_mw[:, None]
    too_light = (reversible_mw + SLACK_MW < low[:, None, None]).any(axis=3)
    cut_off_mw = flow_mw[:, None] - cables.n1_rated_mw[:, None] - high[:, None, None]
    return LevelTree(
        children=np.array(children, dtype=np.int64),
        width=(high - low) @ value,
        max_load=leaves_enough.sum(axis=1) - 1,
        min_load=too_light.sum(axis=1),
        lost=np.maximum(cut_off_mw, 0.0) @ value,
        tie_mw=low.max(axis=1, initial=0.0) - SLACK_MW,
    )


def _levels(
    ratings_mw: Floats, flow_mw: Floats, unit_mw: float, value: Floats
) -> tuple[Floats, Floats]:
    """Every level, or the lower and upper ends of a range that holds it."""
    low = high = np.minimum(flow_mw[-1:], ratings_mw.max())  # No side needs or gets more.
    for rated_mw, sign in product(ratings_mw.tolist(), (-1, 1)):
        # The load 0 stands for a tie of this rating, and infinity for no such cable.
        limits = rated_mw + sign * flow_mw[: int((rated_mw + SLACK_MW) / unit_mw) + 1]
        limits = np.vstack([np.maximum(limits, 0.0), np.full(len(value), np.inf)])
        shape = len(low) * len(limits), len(value)
        ends = [np.minimum(each[:, None], limits).reshape(shape) for each in (low, high)]
        both = np.hstack(ends)
        low, high = np.hsplit(both[np.unique(both.round(9), axis=0, return_index=True)[1]], 2)
        if len(low) > PARAMS.max_levels:
            low, high = _merged(low, high, value)
    return low, high


def _merged(low: Floats, high: Floats, value: Floats) -> tuple[Floats, Floats]:
    sets, widths = [np.arange(len(low))], [np.inf]
    while len(sets) < PARAMS.max_levels:
        widest = int(np.argmax(widths))
        members, _ = sets.pop(widest), widths.pop(widest)
        for half in _halves(members, (low + high)[members] * value):
            sets.append(half)
            width = float((high[half].max(axis=0) - low[half].min(axis=0)) @ value)
            widths.append(width if len(half) > 1 else -1.0)
    lows, highs = zip(*((low[s].min(axis=0), high[s].max(axis=0)) for s in sets), strict=True)
    return np.array(lows), np.array(highs)


def _halves(members: Ints, points: Floats) -> list[Ints]:
    """Split at the middle of the coordinate that varies most."""
    along = points[:, np.ptp(points, axis=0).argmax()]
    lower = along <= (along.min() + along.max()) / 2
    if lower.all():
        lower = np.arange(len(members)) < len(members) // 2
    return [members[lower], members[~lower]]
