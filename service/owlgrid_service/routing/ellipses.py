"""Runs A* in ever wider ellipses about the ends. A path inside one meets nothing outside it.

A `ring` is the corners by which a path may go round a node, as offsets from the node.
"""

import math
from typing import NamedTuple

import numpy as np

from owlgrid_service.numerics.arrays import Floats, Ints
from owlgrid_service.numerics.kernels import kernel
from owlgrid_service.routing.a_star import Scene, a_star
from owlgrid_service.routing.label_setting import cheapest_within_length
from owlgrid_service.routing.spacing import DISTANCE, Spacing, too_near


class EllipseParams(NamedTuple):
    # The first is this much longer than the straight line, and each next by so many times more.
    first_slack_m: float = 25.0
    growth: float = 3.0


PARAMS = EllipseParams()


class Effort(NamedTuple):
    """The search gives up once it holds so many corners, or once a path would cost so much.

    With a `length`, it looks at once for the cheapest of the paths that are no longer than that.
    """

    corners: float = math.inf
    cost: float = math.inf
    length: float = math.inf


UNLIMITED = Effort()


@kernel
def cheapest_path(
    corners: Floats, scene: Scene, ring: Floats, effort: Effort, poles: Floats, parity: int
) -> Floats:
    """Its points, from corner 0 to corner 1. Empty if the effort finds none.

    `poles` and `parity` are for `a_star`.
    """
    nodes, legs, rate = scene.nodes, scene.spacing.legs, scene.surcharges.least_rate
    # For each thing, a length below which no path can meet it.
    corner_reach, wall_reach = _reach(corners, corners, 0), _reach(corners, scene.walls, 2)
    node_reach, leg_reach = _reach(corners, nodes, 0), _reach(corners, legs, 2)
    farthest, ring_radius = 0.0, math.hypot(ring[0, 0], ring[0, 1])
    for i in range(len(nodes)):
        node_reach[i] -= 2 * ring_radius
        farthest = max(farthest, node_reach[i])
    for i in range(len(legs)):
        leg_reach[i] -= 2 * legs[i, DISTANCE]
    for reach in corner_reach:
        farthest = max(farthest, reach)
    straight, slack = corner_reach[0], PARAMS.first_slack_m
    widest = min(effort.cost / rate, effort.length)
    if widest < max(straight, corner_reach[1]):
        return np.empty((0, 2))
    while True:
        is_last = straight + slack > farthest or effort.length < math.inf
        limit = widest if is_last else min(straight + slack, widest)
        near = Scene(
            _within(scene.walls, wall_reach, limit),
            _within(nodes, node_reach, limit),
            scene.clearance,
            Spacing(_within(legs, leg_reach, limit), scene.spacing.approaches),
            scene.surcharges,
            scene.bend_cost,
        )
        free = _free_corners(_within(corners, corner_reach, limit), near, ring)
        # A path that is cheaper than this, and within the length, cannot leave the ellipse.
        most = effort.cost if limit == widest else limit * rate
        points = _points(free, a_star(free, near, most, poles, parity))
        if length_of(points) > effort.length:
            return _points(free, cheapest_within_length(free, near, most, effort.length))
        if len(points) or limit == widest or len(free) > effort.corners:
            return points
        slack *= PARAMS.growth


@kernel
def length_of(points: Floats) -> float:
    length = 0.0
    for i in range(1, len(points)):
        length += math.hypot(points[i, 0] - points[i - 1, 0], points[i, 1] - points[i - 1, 1])
    return length


@kernel
def _points(corners: Floats, path: Ints) -> Floats:
    """From the numbers of a path's corners, which come last first and without corner 0."""
    points = np.empty((len(path) and len(path) + 1, 2))
    for i in range(len(points)):
        corner = path[len(path) - i] if i else 0
        points[i, 0], points[i, 1] = corners[corner, 0], corners[corner, 1]
    return points


@kernel
def _reach(ends: Floats, rows: Floats, last: int) -> Floats:
    """For the circle about each row's two points, the second of which begins at this column."""
    reach = np.empty(len(rows))
    for i in range(len(rows)):
        ax, ay, bx, by = rows[i, 0], rows[i, 1], rows[i, last], rows[i, last + 1]
        reach[i] = -math.sqrt((ax - bx) ** 2 + (ay - by) ** 2)
        for end in range(2):
            x, y = (ax + bx) / 2 - ends[end, 0], (ay + by) / 2 - ends[end, 1]
            reach[i] += math.sqrt(x * x + y * y)
    return reach


@kernel
def _within(rows: Floats, reach: Floats, limit: float) -> Floats:
    kept, count = np.empty(rows.shape), 0
    for i in range(len(rows)):
        if reach[i] <= limit:
            for column in range(rows.shape[1]):
                kept[count, column] = rows[i, column]
            count += 1
    return kept[:count]


@kernel
def _free_corners(corners: Floats, scene: Scene, ring: Floats) -> Floats:
    """The ends, and of the other corners and the nodes' rings those that keep the spacing."""
    free, count = np.empty((len(corners) + len(ring) * len(scene.nodes), 5)), 0
    for i in range(len(free)):
        node, side = divmod(i - len(corners), len(ring))
        for column in range(5):
            free[count, column] = corners[i, column] if node < 0 else ring[side, column]
        for axis in range(2 if node >= 0 else 0):
            free[count, axis] += scene.nodes[node, axis]
        count += i < 2 or not too_near(scene.spacing, free[count, 0], free[count, 1], 1.0, 0.0, 0.0)
    return free[:count]
