"""Whether two paths that touch also cross, by joining on one side and leaving on the other.

They may meet at a single point, or share a stretch of any number of legs.
"""

import math

import numpy as np

from owlgrid_service.domain.problem import TOUCH_M
from owlgrid_service.numerics.arrays import Flags, Floats, Ints
from owlgrid_service.numerics.kernels import kernel

_SAME_DIRECTION = 1e-6  # radians


@kernel
def swap_sides(legs: Floats, first_leg: Ints, pairs: Ints) -> Flags:
    """For each pair of paths. Path p is legs[first_leg[p] : first_leg[p + 1]]."""
    swaps = np.empty(len(pairs), dtype=np.bool_)
    for i in range(len(pairs)):
        p, q = pairs[i]
        one, other = legs[first_leg[p] : first_leg[p + 1]], legs[first_leg[q] : first_leg[q + 1]]
        swaps[i] = _swaps_sides(one, other)
    return swaps


@kernel
def _swaps_sides(path: Floats, other: Floats) -> bool:
    """Walk along the path, from each bend or contact with the other path to the next."""
    x, y = path[0, 0], path[0, 1]
    leg, joined_from = _leg_at(other, x, y), 0
    for ax, ay, bx, by in path:
        for share in _stops(ax, ay, bx, by, other):
            to_x, to_y = ax + share * (bx - ax), ay + share * (by - ay)
            if math.hypot(to_x - x, to_y - y) <= TOUCH_M:
                continue
            to_leg = _leg_at(other, to_x, to_y)
            if min(leg, to_leg) < 0 or _leg_at(other, (x + to_x) / 2, (y + to_y) / 2) < 0:
                if leg >= 0 and joined_from * _side(other, leg, x, y, to_x, to_y) < 0:
                    return True
                joined_from = _side(other, to_leg, to_x, to_y, x, y) if to_leg >= 0 else 0
            x, y, leg = to_x, to_y, to_leg
    return False


@kernel
def _stops(ax: float, ay: float, bx: float, by: float, other: Floats) -> Floats:
    """The shares of the way from a to b at which a point of the other path lies, and then 1."""
    shares, found = np.ones(len(other) + 2), 0
    for i in range(len(other) + 1):
        x, y = (other[i, 0], other[i, 1]) if i < len(other) else (other[-1, 2], other[-1, 3])
        share, distance = _nearest(ax, ay, bx, by, x, y)
        if distance <= TOUCH_M:
            place = found
            while place and shares[place - 1] > share:
                shares[place], place = shares[place - 1], place - 1
            shares[place], found = share, found + 1
    return shares[: found + 1]


@kernel
def _nearest(ax: float, ay: float, bx: float, by: float, x: float, y: float) -> tuple[float, float]:
    """The share of the way from a to b that is nearest to a point, and the distance there."""
    dx, dy = bx - ax, by - ay
    share = min(max(((x - ax) * dx + (y - ay) * dy) / max(dx * dx + dy * dy, 1e-30), 0.0), 1.0)
    return share, math.hypot(ax + share * dx - x, ay + share * dy - y)


@kernel
def near_path(points: Floats, path: Floats, distance: float) -> Flags:
    """Which points are within a distance of a path, which is given by its own points."""
    near = np.zeros(len(points), dtype=np.bool_)
    for p in range(len(points)):
        x, y = points[p, 0], points[p, 1]
        for i in range(len(path) - 1):
            gap = _nearest(path[i, 0], path[i, 1], path[i + 1, 0], path[i + 1, 1], x, y)[1]
            near[p] |= gap < distance
    return near


@kernel
def _leg_at(path: Floats, x: float, y: float) -> int:
    """The first leg that a point touches, or -1."""
    for leg in range(len(path)):
        if _nearest(path[leg, 0], path[leg, 1], path[leg, 2], path[leg, 3], x, y)[1] <= TOUCH_M:
            return leg
    return -1


@kernel
def _side(path: Floats, leg: int, x: float, y: float, to_x: float, to_y: float) -> int:
    """1 if a step from a point on this leg goes left of the path, -1 if right, 0 at its ends."""
    ax, ay, bx, by = path[leg]
    at_bend = math.hypot(x - bx, y - by) <= TOUCH_M
    if at_bend and leg + 1 < len(path):
        return side_at_bend(ax, ay, bx, by, path[leg + 1, 2], path[leg + 1, 3], to_x, to_y)
    if at_bend or (leg == 0 and math.hypot(x - ax, y - ay) <= TOUCH_M):
        return 0
    return 1 if (bx - ax) * (to_y - y) > (by - ay) * (to_x - x) else -1


@kernel
def side_at_bend(
    ax: float, ay: float, bx: float, by: float, cx: float, cy: float, x: float, y: float
) -> int:
    """1 if the ray from b to a point is left of the path a, b, c; -1 if right; 0 if along it."""
    ahead = math.atan2(cy - by, cx - bx)
    opening = (math.atan2(ay - by, ax - bx) - ahead) % math.tau
    turn = (math.atan2(y - by, x - bx) - ahead) % math.tau
    if min(turn, math.tau - turn, abs(turn - opening)) <= _SAME_DIRECTION:
        return 0
    return 1 if turn < opening else -1
