"""Runs A* in ever wider ellipses about the ends. A path inside one meets nothing outside it."""

import math
from typing import NamedTuple

import numpy as np

from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.numerics.kernels import kernel
from owlgrid_service.routing.a_star import Scene, a_star
from owlgrid_service.routing.corners import OCTAGON, OCTAGON_RADIUS
from owlgrid_service.routing.spacing import DISTANCE, Spacing, too_near
from owlgrid_service.routing.surcharges import Surcharges


class EllipseParams(NamedTuple):
    # The first is this much longer than the straight line, and each next by so many times more.
    first_slack_m: float = 25.0
    growth: float = 3.0


PARAMS = EllipseParams()


class Effort(NamedTuple):
    """The search gives up once it holds so many corners, or once a path would cost so much."""

    corners: float = math.inf
    cost: float = math.inf


UNLIMITED = Effort()


@kernel
def cheapest_path(
    corners: Floats, scene: Scene, around: float, effort: Effort, poles: Floats, parity: int
) -> Floats:
    """Its points, from corner 0 to corner 1. Empty if the effort finds none.

    It may also go round each node at the distance `around`. `poles` and `parity` are for `a_star`.
    """
    nodes, legs, edges = scene.nodes, scene.spacing.legs, scene.surcharges.zone_edges
    # For each thing, a length below which no path can meet it.
    corner_reach, wall_reach = _reach(corners, corners, 0, 0), _reach(corners, scene.walls, 0, 2)
    node_reach, leg_reach = _reach(corners, nodes, 0, 0), _reach(corners, legs, 0, 2)
    zone_reach, farthest = _reach(corners, edges, 5, 7), 0.0
    for i in range(len(nodes)):
        node_reach[i] -= 2 * OCTAGON_RADIUS * around
        farthest = max(farthest, node_reach[i])
    for i in range(len(legs)):
        leg_reach[i] -= 2 * legs[i, DISTANCE]
    for reach in corner_reach:
        farthest = max(farthest, reach)
    straight, slack = corner_reach[0], PARAMS.first_slack_m
    while True:
        limit = straight + slack if straight + slack <= farthest else math.inf
        _, assets, rate = scene.surcharges
        limit = min(limit, effort.cost / rate)
        spacing = Spacing(_within(legs, leg_reach, limit), scene.spacing.approaches)
        near = Scene(
            _within(scene.walls, wall_reach, limit),
            _within(nodes, node_reach, limit),
            scene.clearance,
            spacing,
            Surcharges(_within(edges, zone_reach, limit), assets, rate),
            scene.bend_cost,
        )
        free = _free_corners(_within(corners, corner_reach, limit), near, around)
        path = a_star(free, near, limit * rate, poles, parity)
        if len(path) or limit >= effort.cost / rate or len(free) > effort.corners:
            points = np.empty((len(path) and len(path) + 1, 2))
            for i in range(len(points)):
                corner = path[len(path) - i] if i else 0
                points[i, 0], points[i, 1] = free[corner, 0], free[corner, 1]
            return points
        slack *= PARAMS.growth


@kernel
def _reach(ends: Floats, rows: Floats, first: int, last: int) -> Floats:
    """For the circle about each row's two points, which begin at these columns."""
    reach = np.empty(len(rows))
    for i in range(len(rows)):
        ax, ay, bx, by = rows[i, first], rows[i, first + 1], rows[i, last], rows[i, last + 1]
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
def _free_corners(corners: Floats, scene: Scene, around: float) -> Floats:
    """The ends, and of the other corners and the nodes' octagons those that keep the spacing."""
    free, count = np.empty((len(corners) + len(OCTAGON) * len(scene.nodes), 5)), 0
    for i in range(len(free)):
        node, side = divmod(i - len(corners), len(OCTAGON))
        for column in range(5):
            free[count, column] = corners[i, column] if node < 0 else OCTAGON[side, column]
        for axis in range(2 if node >= 0 else 0):
            offset = around * OCTAGON_RADIUS * OCTAGON[side, 2 + axis]
            free[count, axis] = scene.nodes[node, axis] + offset
        count += i < 2 or not too_near(scene.spacing, free[count, 0], free[count, 1], 1.0, 0.0, 0.0)
    return free[:count]
