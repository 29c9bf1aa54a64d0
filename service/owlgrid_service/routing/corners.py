"""The corners that a path may bend at, and the walls that it may not touch. See `a_star`."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby

import numpy as np
import shapely

from owlgrid_service.domain.problem import Point
from owlgrid_service.geometry.contacts import Path, legs_of
from owlgrid_service.numerics.arrays import Floats

OCTAGON = 8
OCTAGON_RADIUS = 1 / math.cos(math.pi / OCTAGON)  # over the distance that its sides keep
_MOST_SIDES = 64
_DOUBLING_BACK = 0.01  # in radians, between the two legs of a bend


def any_turn(points: Floats) -> Floats:
    """Corners at which a path may turn either way."""
    return np.column_stack([points, np.zeros((len(points), 2)), np.ones(len(points))])


@cache
def unit_ring(sides: int) -> Floats:
    """The corners of a regular polygon about the origin, whose sides keep a distance of 1."""
    angles, half_turn = (np.arange(sides) + 0.5) * math.tau / sides, math.pi / sides
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.column_stack([normals / math.cos(half_turn), normals, [math.sin(half_turn)] * sides])


def rings(nodes: Floats, distance_m: float | Floats, sides: int) -> Floats:
    """A polygon of corners about each node, whose sides keep a distance from it."""
    corners = np.tile(unit_ring(sides), (len(nodes), 1, 1))
    corners[..., :2] = nodes[:, None] + np.reshape(distance_m, (-1, 1, 1)) * corners[..., :2]
    return corners.reshape(-1, 5)


def sides_within(distance_m: float, overshoot_m: float) -> int:
    """The number of sides for which a ring's corners lie at most so much beyond its distance."""
    needed = math.pi / math.acos(distance_m / (distance_m + overshoot_m))
    return min(max(4 * math.ceil(needed / 4), OCTAGON), _MOST_SIDES)


def walls_of(areas: Sequence[shapely.Geometry]) -> Floats:
    parts = shapely.get_parts([area.simplify(0.004) for area in areas]) if areas else []
    return legs_of([list(ring.coords) for part in parts for ring in shapely.get_rings(part)])[0]


def corners_of(areas: Sequence[shapely.Polygon], outward: int) -> Floats:
    """The corners that jut into the free seabed, which is outside (1) or inside (-1) the areas."""
    corners = [np.empty((0, 5))]
    for area in areas:
        ring = shapely.orient_polygons(area.simplify(0.05)).exterior
        points = np.array(ring.coords)[:-1][::outward]
        leaving = np.roll(points, -1, axis=0) - points
        leaving /= np.linalg.norm(leaving, axis=1, keepdims=True)
        arriving = np.roll(leaving, 1, axis=0)
        juts = arriving[:, 0] * leaving[:, 1] > arriving[:, 1] * leaving[:, 0]
        normals = (arriving - leaving)[juts]
        size = np.linalg.norm(normals, axis=1, keepdims=True)
        corners.append(np.hstack([points[juts], normals / size, size / 2]))
    return np.concatenate(corners)


def beside_bends(cables: Sequence[Path]) -> Floats:
    """A corner on each side of every bend, so that cables can round a turbine side by side."""
    corners = []
    # Each cable laid keeps a smaller distance, and so fits between those before it.
    step_m = 0.03 + 0.3 * 0.9 ** sum(len(path) > 2 for path in cables)
    for before, bend, after in _bends_of(cables):
        reach_in, reach_out = math.dist(before, bend), math.dist(bend, after)
        in_x, in_y = (bend[0] - before[0]) / reach_in, (bend[1] - before[1]) / reach_in
        dx, dy = in_x + (after[0] - bend[0]) / reach_out, in_y + (after[1] - bend[1]) / reach_out
        size = math.hypot(dx, dy)
        if size < _DOUBLING_BACK:
            # One corner cannot lead round such a tip and back along the cable.
            for side in step_m, -step_m:
                x, y = bend[0] + step_m * in_x - side * in_y, bend[1] + step_m * in_y + side * in_x
                corners.append((x, y, 0.0, 0.0, 1.0))
            continue
        nx, ny, half_turn = -dy / size, dx / size, math.sqrt(max(0.0, 1 - size * size / 4))
        for offset in (step_m, -step_m):
            corners.append((bend[0] + offset * nx, bend[1] + offset * ny, nx, ny, half_turn))
    return np.array(corners, dtype=np.float64).reshape(-1, 5)


def parallel_bends(cables: Sequence[Path], distance_m: float) -> Floats:
    """The corners of a parallel lane on each side of every bend. A sharp bend has two outside."""
    points = []
    for before, bend, after in _bends_of(cables):
        heading = math.atan2(bend[1] - before[1], bend[0] - before[0])
        onward = math.atan2(after[1] - bend[1], after[0] - bend[0])
        turn = math.remainder(onward - heading, math.tau)
        parts = 1 if abs(turn) <= math.pi / 2 else 2
        half = turn / parts / 2
        for part in range(parts):
            outward = heading + (2 * part + 1) * half - math.copysign(math.pi / 2, turn)
            nx, ny, off_m = math.cos(outward), math.sin(outward), distance_m / math.cos(half)
            points += [(bend[0] + m * nx, bend[1] + m * ny) for m in (off_m, -off_m)]
    return any_turn(np.reshape(points, (-1, 2)))


def _bends_of(cables: Sequence[Path]) -> Iterator[tuple[Point, Point, Point]]:
    """Each with the points before and after it. A point that is repeated counts once."""
    for path in cables:
        if len(path) > 2:
            points = [point for point, _ in groupby(path)]
            yield from zip(points, points[1:], points[2:], strict=False)
