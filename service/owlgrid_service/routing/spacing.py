"""The distances that a new cable must keep from others, and the corners where it may bend for them.

Corners are as in `a_star`.
"""

import math
from typing import NamedTuple

import numpy as np

from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.numerics.kernels import kernel

# A leg may come this much nearer than its distance, and a corner stands this much farther off.
MARGIN_M = 0.1
DISTANCE = 4


class Spacing(NamedTuple):
    """A row of `legs` is x0, y0, x1, y1, a distance, and a flag for each end of the new cable.

    The flag says that the leg's cable ends there too. `approaches` are rows of x, y and a radius,
    within which nothing need be kept: the new cable's two ends, and then the platforms.
    """

    legs: Floats
    approaches: Floats


NO_SPACING = Spacing(np.empty((0, 7)), np.empty((0, 3)))


@kernel
def outside_approaches(s: Spacing) -> Floats:
    """The pieces of the legs that count."""
    pieces, count = np.empty((len(s.legs) * (len(s.approaches) + 1), 7)), 0
    for w in range(len(s.legs)):
        x, y = s.legs[w, 0], s.legs[w, 1]
        dx, dy, length = _direction(s.legs, w)
        start = _past_approaches(s, w, x, y, dx, dy, 0.0)
        while start <= length:
            end, following = length, math.inf
            for a in range(len(s.approaches)):
                low, high = _in_approach(s, w, a, x, y, dx, dy)
                if start < low < end:
                    end, following = low, high
            for column in range(DISTANCE, 7):
                pieces[count, column] = s.legs[w, column]
            pieces[count, 0], pieces[count, 1] = x + start * dx, y + start * dy
            pieces[count, 2], pieces[count, 3] = x + end * dx, y + end * dy
            count, start = count + 1, _past_approaches(s, w, x, y, dx, dy, following)
    return pieces[:count]


@kernel
def too_near(s: Spacing, x: float, y: float, dx: float, dy: float, leg: float) -> bool:
    """For a leg that starts at x, y and runs in the unit direction dx, dy."""
    for w in range(len(s.legs)):
        distance = s.legs[w, DISTANCE] - MARGIN_M
        p_side = dx * (s.legs[w, 1] - y) - dy * (s.legs[w, 0] - x)
        q_side = dx * (s.legs[w, 3] - y) - dy * (s.legs[w, 2] - x)
        if min(p_side, q_side) < distance and max(p_side, q_side) > -distance:
            low, high = _beside(s.legs, w, distance, x, y, dx, dy)
            low, high = max(low, 0.0), min(high, leg)
            if low <= high and _past_approaches(s, w, x, y, dx, dy, low) <= high:
                return True
    return False


@kernel
def corners_at_approaches(s: Spacing) -> Floats:
    """Where a cable can leave an approach beside a piece, or go round the piece's end there."""
    corners, count = np.zeros((12 * len(s.legs) * len(s.approaches), 5)), 0
    for w in range(len(s.legs)):
        dx, dy, length = _direction(s.legs, w)
        off = s.legs[w, DISTANCE] + MARGIN_M
        for a in range(len(s.approaches)):
            for side in -off, off:
                x, y = s.legs[w, 0] - side * dy, s.legs[w, 1] + side * dx
                for along in _in_approach(s, w, a, x, y, dx, dy):
                    if -2 * off <= along <= length + 2 * off:
                        count = _add_corner(corners, count, x + along * dx, y + along * dy)
            for column, outward in (0, math.atan2(-dy, -dx)), (2, math.atan2(dy, dx)):
                x, y = s.legs[w, column], s.legs[w, column + 1]
                gap = math.hypot(x - s.approaches[a, 0], y - s.approaches[a, 1])
                if _applies(s, w, a) and gap < s.approaches[a, 2] + 1.0:
                    for eighth in -1.5, -0.5, 0.5, 1.5:
                        angle, radius = outward + eighth * math.pi / 4, off / math.cos(math.pi / 8)
                        to_x, to_y = x + radius * math.cos(angle), y + radius * math.sin(angle)
                        count = _add_corner(corners, count, to_x, to_y)
    return corners[:count]


@kernel
def _add_corner(corners: Floats, count: int, x: float, y: float) -> int:
    corners[count, 0], corners[count, 1], corners[count, 4] = x, y, 1.0
    return count + 1


@kernel
def _direction(legs: Floats, w: int) -> tuple[float, float, float]:
    """A unit vector, and the length. A leg may be a single point."""
    dx, dy = legs[w, 2] - legs[w, 0], legs[w, 3] - legs[w, 1]
    length = math.sqrt(dx * dx + dy * dy)
    return (dx / length, dy / length, length) if length > 0 else (1.0, 0.0, 0.0)


@kernel
def _applies(s: Spacing, w: int, approach: int) -> bool:
    return bool(approach >= 2 or s.legs[w, DISTANCE + 1 + approach] != 0)


@kernel
def _in_circle(x: float, y: float, radius: float, dx: float, dy: float) -> tuple[float, float]:
    """The stretch of a line from the origin that lies in a circle. It is backward if none does."""
    along, square = x * dx + y * dy, radius * radius - (x * dy - y * dx) ** 2
    if square <= 0:
        return math.inf, -math.inf
    return along - math.sqrt(square), along + math.sqrt(square)


@kernel
def _in_approach(
    s: Spacing, w: int, a: int, x: float, y: float, dx: float, dy: float
) -> tuple[float, float]:
    radius = s.approaches[a, 2] if _applies(s, w, a) else 0.0
    return _in_circle(s.approaches[a, 0] - x, s.approaches[a, 1] - y, radius, dx, dy)


@kernel
def _past_approaches(
    s: Spacing, w: int, x: float, y: float, dx: float, dy: float, along: float
) -> float:
    """The first place on a line, from `along` on, that is in no approach."""
    moved = True
    while moved:
        moved = False
        for a in range(len(s.approaches)):
            low, high = _in_approach(s, w, a, x, y, dx, dy)
            if low - 1e-6 <= along < high + 1e-6:
                along, moved = high + 1e-6, True
    return along


@kernel
def _beside(
    legs: Floats, w: int, distance: float, x: float, y: float, dx: float, dy: float
) -> tuple[float, float]:
    """The stretch of a line that is within a distance of a leg: of its ends, or of its side."""
    ux, uy, length = _direction(legs, w)
    px, py = x - legs[w, 0], y - legs[w, 1]
    low, high = -math.inf, math.inf
    for start, slope, least, most in (
        (px * ux + py * uy, dx * ux + dy * uy, 0.0, length),
        (py * ux - px * uy, dy * ux - dx * uy, -distance, distance),
    ):
        if abs(slope) > 1e-12:
            one, other = (least - start) / slope, (most - start) / slope
            low, high = max(low, min(one, other)), min(high, max(one, other))
        elif not least <= start <= most:
            low = math.inf
    if low >= high:
        low, high = math.inf, -math.inf
    for column in 0, 2:
        first, last = _in_circle(legs[w, column] - x, legs[w, column + 1] - y, distance, dx, dy)
        low, high = min(low, first), max(high, last)
    return low, high
