"""How a path's length, and its length inside a polygon, change as one of its ends moves."""

import numpy as np

from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.numerics.kernels import kernel


def length_gradients(fixed: Floats, moving: Floats) -> Floats:
    """For legs with one end fixed. One of no length has no direction, and gets zero."""
    legs = moving - fixed
    lengths = np.hypot(legs[:, :1], legs[:, 1:])
    return np.divide(legs, lengths, out=np.zeros_like(legs), where=lengths > 0)


@kernel
def inside_length_gradients(fixed: Floats, moving: Floats, outline: Floats) -> Floats:
    """The same for the part of each leg that lies inside an anticlockwise outline.

    The leg is stretched, and each point where it crosses an edge slides along that edge.
    """
    gradients = np.zeros_like(fixed)
    for leg in range(len(fixed)):
        x, y = fixed[leg, 0], fixed[leg, 1]
        dx, dy = moving[leg, 0] - x, moving[leg, 1] - y
        length, share_inside = np.hypot(dx, dy), 0.0
        for edge in range(len(outline) if length else 0):
            ax, ay = outline[edge - 1, 0] - x, outline[edge - 1, 1] - y
            bx, by = outline[edge, 0] - x, outline[edge, 1] - y
            # By sides, so that a line through a corner crosses exactly one of its two edges.
            side_a, side_b = dx * ay - dy * ax, dx * by - dy * bx
            if (side_a > 0) == (side_b > 0):
                continue
            outward = side_b - side_a
            share = (ax * by - ay * bx) / outward
            share_inside += np.sign(outward) * min(max(share, 0.0), 1.0)
            if 0 < share < 1:
                gradients[leg, 0] -= length * share * (by - ay) / abs(outward)
                gradients[leg, 1] -= length * share * (ax - bx) / abs(outward)
        if length:
            gradients[leg, 0] += share_inside * dx / length
            gradients[leg, 1] += share_inside * dy / length
    return gradients
