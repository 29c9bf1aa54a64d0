"""Which cables come too near each other, outside the approaches to the nodes where they gather."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from owlgrid_service.domain.problem import EDGE_M, Point, Rules
from owlgrid_service.geometry.contacts import Path, lines_of

_SEGMENTS = 64  # in a quarter of an approach's circle


class NearPair(NamedTuple):
    one: int
    other: int
    distance_m: float
    at: Point  # halfway between them, where they are nearest


def near_pairs(
    paths: Sequence[Path], platforms: Sequence[Point], rules: Rules
) -> Iterator[NearPair]:
    """The pairs that break the separation, lower index first."""
    least_m = rules.separation_m - EDGE_M
    if least_m <= 0 or not paths:
        return

    def approaches(centres: shapely.Geometry) -> shapely.Geometry:
        return shapely.buffer(centres, rules.approach_radius_m + EDGE_M, quad_segs=_SEGMENTS)

    lines = shapely.difference(lines_of(paths), approaches(shapely.MultiPoint(platforms)))
    near = shapely.STRtree(lines).query(lines, predicate="dwithin", distance=least_m)
    pairs = np.unique(near.T[near[0] < near[1]], axis=0)
    ends = np.array([(path[0], path[-1]) for path in paths])[pairs]
    shared = (ends[:, 0, :, None] == ends[:, 1, None]).all(axis=3)  # by pair, and an end of each
    parts = lines[pairs]
    for side, at_ends in enumerate((shared.any(axis=2), shared.any(axis=1))):
        # A path has many partners at one end, so each is cut only once for them all.
        keys, index = np.unique(
            np.column_stack([pairs[:, side], at_ends]), axis=0, return_inverse=True
        )
        centres = np.array([(paths[p][0], paths[p][-1]) for p in keys[:, 0]]).reshape(-1, 2, 2)
        cut = lines[keys[:, 0]]
        for end in 0, 1:
            rows = keys[:, 1 + end] == 1
            cut[rows] = shapely.difference(
                cut[rows], approaches(shapely.points(centres[rows, end]))
            )
        parts[:, side] = cut[index.ravel()]
    too_near = shapely.distance(*parts.T) < least_m
    gaps = shapely.shortest_line(*parts[too_near].T)
    middles = shapely.get_coordinates(shapely.centroid(gaps)).tolist()
    found = zip(pairs[too_near].tolist(), shapely.length(gaps).tolist(), middles, strict=True)
    for (one, other), distance_m, (x, y) in found:
        yield NearPair(one, other, distance_m, (x, y))
