"""Which paths cross each other, and which pass too close to a node."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from owlgrid_service.domain.problem import TOUCH_M, Point
from owlgrid_service.geometry.sides import side_at_bend, swap_sides
from owlgrid_service.numerics.arrays import Flags, Floats, Ints, Records
from owlgrid_service.numerics.kernels import kernel

Path = Sequence[Point]
Paths = dict[int, Path]  # by route


def drawn_length(path: Path) -> float:
    return sum(map(math.dist, path, path[1:]))


def legs_of(paths: Sequence[Path]) -> tuple[Floats, Ints]:
    """Every straight leg as a row of x0, y0, x1, y1, and the path that it is part of."""
    legs = [(*path[i], *path[i + 1]) for path in paths for i in range(len(path) - 1)]
    owners = np.repeat(np.arange(len(paths)), [len(path) - 1 for path in paths])
    return np.array(legs, dtype=np.float64).reshape(-1, 4), owners.astype(np.int64)


def lines_of(paths: Sequence[Path]) -> Records:
    """An array of shapely's lines."""
    owners = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    return np.asarray(shapely.linestrings([p for path in paths for p in path], indices=owners))


@kernel
def straddles(
    ax: float, ay: float, bx: float, by: float, px: float, py: float, qx: float, qy: float
) -> bool:
    """Whether p and q lie clearly on opposite sides of the line through a and b."""
    dx, dy = bx - ax, by - ay
    p, q = dx * (py - ay) - dy * (px - ax), dx * (qy - ay) - dy * (qx - ax)
    return p * q < 0 and min(p * p, q * q) > TOUCH_M**2 * (dx * dx + dy * dy)


@kernel
def _legs_cross(legs: Floats, first: Ints, second: Ints) -> Flags:
    crosses = np.empty(len(first), dtype=np.bool_)
    for i in range(len(first)):
        ax, ay, bx, by = legs[first[i]]
        px, py, qx, qy = legs[second[i]]
        crosses[i] = straddles(ax, ay, bx, by, px, py, qx, qy) and straddles(
            px, py, qx, qy, ax, ay, bx, by
        )
    return crosses


def crossing_pairs(paths: Sequence[Path]) -> Ints:
    """The pairs of paths that cross, lower index first: in mid-leg, or where they touch."""
    legs, owners = legs_of(paths)
    lines = shapely.linestrings(legs.reshape(-1, 2, 2))
    tree = shapely.STRtree(lines)
    found = [_crossings_at_bends(legs, owners, tree)]
    # In batches, since the boxes of long feeders overlap a good part of the farm.
    for start in range(0, len(lines), 512):
        first, second = tree.query(lines[start : start + 512])
        first += start
        ordered = owners[first] < owners[second]
        first, second = first[ordered], second[ordered]
        crosses = _legs_cross(legs, first, second)
        found.append(np.column_stack([owners[first[crosses]], owners[second[crosses]]]))
    keys = np.unique(np.concatenate(found) @ np.array([len(paths), 1]))
    return np.column_stack(np.divmod(keys, max(len(paths), 1)))


def separates(before: Point, bend: Point, after: Point, others: Sequence[Point]) -> bool:
    """Whether a path through the bend has some of the other points on each of its sides."""
    ax, ay, bx, by, cx, cy = map(float, (*before, *bend, *after))
    return {1, -1} <= {side_at_bend(ax, ay, bx, by, cx, cy, float(x), float(y)) for x, y in others}


def _crossings_at_bends(legs: Floats, owners: Ints, tree: shapely.STRtree) -> Ints:
    """The pairs that cross although no two legs do. A bend of one then lies on the other."""
    bends = np.flatnonzero(owners[1:] == owners[:-1])
    bend, leg = tree.query(shapely.points(legs[bends, 2:]), predicate="dwithin", distance=TOUCH_M)
    paths = int(owners.max(initial=0)) + 1
    one, other = owners[bends[bend]], owners[leg]
    keys = np.unique((np.minimum(one, other) * paths + np.maximum(one, other))[one != other])
    pairs = np.column_stack(np.divmod(keys, paths))
    return pairs[swap_sides(legs, np.searchsorted(owners, np.arange(paths + 1)), pairs)]


def close_passes(paths: Sequence[Path], nodes: Floats, clearance_m: float) -> Ints:
    """The pairs of path and node that break the clearance, a path's own ends included."""
    if clearance_m <= TOUCH_M or not paths:
        return np.empty((0, 2), dtype=np.int64)
    legs, owners = legs_of(paths)
    tree = shapely.STRtree(shapely.points(nodes))
    lines = shapely.linestrings(legs.reshape(-1, 2, 2))
    leg, node = tree.query(lines, predicate="dwithin", distance=clearance_m - TOUCH_M)
    return np.unique(np.column_stack([owners[leg], node]), axis=0)


def crossing_any(paths: Sequence[Path], others: Sequence[Path]) -> set[int]:
    """The paths that cross one of the others."""
    if not (paths and others):
        return set()
    tree = shapely.STRtree(lines_of(paths))
    touching = np.unique(tree.query(lines_of(others), "dwithin", TOUCH_M)[1]).tolist()
    pairs = crossing_pairs([*(paths[p] for p in touching), *others]).tolist()
    return {touching[one] for one, other in pairs if one < len(touching) <= other}
