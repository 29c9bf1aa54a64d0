"""Drops what a restricted model no longer needs, since warm-started LPs skip HiGHS's presolve."""

import numpy as np

from owlgrid_service.domain.arrays import Ints
from owlgrid_service.models.matrix import Matrix

_PASSES = 6


def prune(matrix: Matrix) -> tuple[Ints, Ints]:
    """The rows that can be broken, and the columns that are of any use above zero."""
    rising, falling = matrix.rows.maximum(0), -matrix.rows.minimum(0)
    upper = matrix.upper.copy()
    has_floor, has_ceiling = np.isfinite(matrix.row_lower), np.isfinite(matrix.row_upper)
    for _ in range(_PASSES):
        least, most = (
            rising @ matrix.lower - falling @ upper,
            rising @ upper - falling @ matrix.lower,
        )
        may_sink, may_swell = (
            has_floor & (least < matrix.row_lower),
            has_ceiling & (most > matrix.row_upper),
        )
        forced = (least >= matrix.row_upper) @ rising + (most <= matrix.row_lower) @ falling > 0
        needed = may_sink @ rising + may_swell @ falling > 0
        # A column with a cost stays even if no row needs it, because a later cut may.
        zero = (forced | (~needed & (matrix.cost == 0))) & (matrix.lower == 0) & (upper > 0)
        if not zero.any():
            break
        upper[zero] = 0
    return np.flatnonzero(may_sink | may_swell), np.flatnonzero(upper != 0)
