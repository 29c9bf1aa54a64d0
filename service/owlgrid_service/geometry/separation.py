"""Which cables come too near each other, outside the approaches to the nodes where they gather."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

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
    if least_m <= 0:
        return

    def approaches(centres: Sequence[Point]) -> shapely.Geometry:
        return shapely.MultiPoint(centres).buffer(rules.approach_radius_m + EDGE_M, _SEGMENTS)

    lines = shapely.difference(lines_of(paths), approaches(platforms))
    near = shapely.STRtree(lines).query(lines, predicate="dwithin", distance=least_m)
    for one, other in sorted(near.T[near[0] < near[1]].tolist()):
        parts = lines[[one, other]]
        if shared := {paths[one][0], paths[one][-1]} & {paths[other][0], paths[other][-1]}:
            parts = shapely.difference(parts, approaches(list(shared)))
        gap = shapely.shortest_line(*parts)
        if gap is not None and gap.length < least_m:
            (ax, ay), (bx, by) = gap.coords
            yield NearPair(one, other, gap.length, ((ax + bx) / 2, (ay + by) / 2))
