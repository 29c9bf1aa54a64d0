"""What zones and assets add to a leg, counted in metres of cable on plain seabed."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.numerics.kernels import inline_kernel, kernel

_TOUCH_M = 1e-5
_BRANCHES = 3
_OUTLINE, _IS_ASSET, _BELOW = 4, 5, 6


class Weights(NamedTuple):
    """The metres of a cable that cost as much as a unit of its price, and a metre of exposure."""

    price: float = 0.0
    exposure: float = 0.0

    def metres(self, price: float, exposure_m: float) -> float:
        return self.price * price + self.exposure * exposure_m


SHORTEST = Weights()


class Surcharges(NamedTuple):
    """For the kernels."""

    tree: Floats  # as from `leg_tree`
    rates: Floats  # by zone and then by asset, the metres that a metre in it or a crossing adds
    least_rate: float  # No metre counts as less than this.


NO_SURCHARGES = Surcharges(np.empty((0, 7)), np.empty(0), 1.0)


def leg_tree(zones: Sequence[Floats], assets: Sequence[Floats]) -> Floats:
    """The legs of some outlines, in a tree of bounding circles whose rows are in preorder.

    A zone's outline runs anticlockwise. A row begins with a leg's x0, y0, x1, y1, or with a
    circle's x, y and radius and whether it can be passed over if it lies behind a cable's leg. It
    ends with the number of its outline, whether that is an asset, and the number of rows below it.
    """
    rows: list[list[float]] = []

    def add(points: Floats, outline: int, *, is_root: bool) -> None:
        is_asset, legs = outline >= len(zones), len(points) - 1
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        radius = np.linalg.norm(points - centre, axis=1).max() + 2 * _TOUCH_M
        circle = len(rows)
        rows.append([*centre, radius, is_root or is_asset, outline, is_asset, 0])
        if legs <= 2 * _BRANCHES:
            rows.extend([*a, *b, outline, is_asset, 0] for a, b in pairwise(points.tolist()))
        else:
            for first, last in pairwise(legs * part // _BRANCHES for part in range(_BRANCHES + 1)):
                add(points[first : last + 1], outline, is_root=False)
        rows[circle][_BELOW] = len(rows) - circle - 1

    # A leg holds its first point and not its last, so an open asset needs one more of no length.
    ended = (np.vstack([a, a[-1]]) if (a[0] != a[-1]).any() else a for a in assets)
    for outline, points in enumerate([*zones, *ended]):
        add(points, outline, is_root=True)
    return np.array(rows, dtype=float).reshape(-1, 7)


@kernel
def path_metres(s: Surcharges, path: Floats) -> float:
    """What a path costs, with its own length and with any asset that it starts on."""
    metres = 0.0
    for i in range(len(path) - 1):
        x, y = path[i, 0], path[i, 1]
        leg = math.hypot(path[i + 1, 0] - x, path[i + 1, 1] - y)
        dx, dy = (path[i + 1, 0] - x) / leg, (path[i + 1, 1] - y) / leg
        back = 0.0 if i else 3 * _TOUCH_M
        metres += leg + surcharge(s, x - back * dx, y - back * dy, dx, dy, leg + back)
    return metres


@kernel
def surcharge(s: Surcharges, x: float, y: float, dx: float, dy: float, leg: float) -> float:
    """For a leg that starts at x, y and runs in the unit direction dx, dy."""
    tree, row, zones, crossings = s.tree, 0, 0.0, 0.0
    while row < len(tree):
        rate = s.rates[int(tree[row, _OUTLINE])]
        px, py = tree[row, 0] - x, tree[row, 1] - y
        p_along, p_side = dx * px + dy * py, dx * py - dy * px
        if tree[row, _BELOW]:
            radius = tree[row, 2]
            is_behind = tree[row, 3] > 0 and p_along < -radius
            if abs(p_side) > radius or p_along > leg + radius or is_behind or rate == 0:
                row += int(tree[row, _BELOW])
        else:
            qx, qy = tree[row, 2] - x, tree[row, 3] - y
            q_along, q_side = dx * qx + dy * qy, dx * qy - dy * qx
            if tree[row, _IS_ASSET]:
                crossings += rate * _places(p_along, p_side, q_along, q_side, leg)
            else:
                zones += rate * _inside(p_along, p_side, q_along, q_side, leg)
        row += 1
    return max(zones, (s.least_rate - 1) * leg) + crossings


@inline_kernel
def _inside(p_along: float, p_side: float, q_along: float, q_side: float, leg: float) -> float:
    """What a zone's edge from p to q adds to a leg's metres in the zone, which holds its edges.

    Each edge that the leg's line crosses, before the leg or on it, starts or ends a stretch inside.
    """
    if (p_side > _TOUCH_M) != (q_side > _TOUCH_M):
        share = min(max(p_side / (p_side - q_side), 0.0), 1.0)
        onward = leg - min(max(p_along + share * (q_along - p_along), 0.0), leg)
        return onward if p_side > _TOUCH_M else -onward
    # Those are of a line just to the left, which misses an edge with the zone on its right.
    if max(abs(p_side), abs(q_side)) <= _TOUCH_M:
        return max(min(p_along, leg) - max(q_along, 0.0), 0.0)
    return 0.0


@inline_kernel
def _places(p_along: float, p_side: float, q_along: float, q_side: float, leg: float) -> int:
    """What an asset's leg from p to q adds to the separate places where a cable's leg meets it.

    The asset's leg lacks q, and the cable's lacks its start. A stretch that they share counts one
    less than the ends that it holds, so that the parts of one place add up to 1.
    """
    first, last = _TOUCH_M, leg + _TOUCH_M
    if abs(p_side) > _TOUCH_M:
        if abs(q_side) <= _TOUCH_M or (p_side > 0) == (q_side > 0):
            return 0
        return int(first < p_along + p_side / (p_side - q_side) * (q_along - p_along) <= last)
    places = int(first < p_along <= last)
    low, high = min(p_along, q_along), max(p_along, q_along)
    if abs(q_side) <= _TOUCH_M and min(high, leg) - max(low, 0.0) > 4 * _TOUCH_M and high <= last:
        places -= 1
    return places
