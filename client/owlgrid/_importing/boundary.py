"""Checks that a farm's boundary holds its structures, since it confines only their cables."""

import math
from itertools import pairwise

from owlgrid._importing.rings import Line, Pair, bounds, nearest_on_edge, overlap
from owlgrid.building.plane import contains, convex_hull, positions
from owlgrid.files.text import quote, warn
from owlgrid.v1.problem_pb2 import Farm, Point, Site, Turbine

# A structure this close to the edge stands on it.
_ON_EDGE_M = 0.001
# Rounded coordinates put a structure on the edge up to about this far outside.
_ROUNDING_M = 1.0


def hold_structures(farm: Farm) -> None:
    """Move the edge out to structures that it misses by rounding, and name those left outside."""
    if not (outline := positions(farm.boundary.points)):
        return
    is_convex = _area(convex_hull(outline)) - abs(_area(outline)) < _ROUNDING_M
    obstacles = [bounds(positions(each.points), _ROUNDING_M) for each in farm.obstacles]
    structures: list[Turbine | Site] = [*farm.turbines, *farm.sites]
    for structure, point in zip(structures, positions(structures), strict=True):
        if contains(outline, point):
            continue
        edges = list(pairwise([*outline, outline[0]]))
        gaps_m = [math.dist(point, nearest_on_edge(point, *edge)) for edge in edges]
        if (gap_m := min(gaps_m)) <= _ON_EDGE_M:
            continue
        # Of two edges at a corner, the one that adds area has the structure on its outer side.
        nearest = (index for index, each in enumerate(gaps_m) if each <= gap_m + _ON_EDGE_M)
        index = max(nearest, key=lambda i: abs(_area(_with_corner(outline, i, point))))
        shown = f"{gap_m:.2g}" if gap_m < 10 else f"{gap_m:,.0f}"
        outside = f"{quote(structure.id)} is {shown} m outside the boundary"
        # Moving an edge off an obstacle that touches it would open a way between the two.
        is_free = not any(overlap(bounds(edges[index]), box) for box in obstacles)
        if gap_m <= _ROUNDING_M and is_free and not is_convex:
            outline = _with_corner(outline, index, point)
            warn(f"{outside}, which was moved out to it so that its cables are confined.")
        else:
            matters = gap_m > _ROUNDING_M or bool(obstacles) or not is_convex
            warn(f"{outside}, so its cables are not confined to it.", changes_answer=matters)
    del farm.boundary.points[:]
    farm.boundary.points.extend(Point(x_m=x, y_m=y) for x, y in outline)


def _with_corner(outline: Line, edge: int, corner: Pair) -> Line:
    return [*outline[: edge + 1], corner, *outline[edge + 1 :]]


def _area(outline: Line) -> float:
    """Positive if the corners run anticlockwise."""
    shifted = [(x - outline[0][0], y - outline[0][1]) for x, y in outline]
    return sum(a[0] * b[1] - a[1] * b[0] for a, b in pairwise(shifted)) / 2
