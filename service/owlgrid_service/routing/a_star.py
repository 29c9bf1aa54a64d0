"""A* on a visibility graph. A leg's visibility is tested only if it would make a path cheaper.

A corner is a row of x, y, an outward unit normal, and the sine of half the turn there. A wall is a
row of x0, y0, x1, y1.
"""

import math
from typing import NamedTuple

import numpy as np

from owlgrid_service.numerics.arrays import Floats, Ints
from owlgrid_service.numerics.kernels import kernel
from owlgrid_service.routing.spacing import Spacing, too_near
from owlgrid_service.routing.surcharges import Surcharges, surcharge

# Walls that meet a path this close to its ends are the other cables that end there.
_TERMINAL_M = 0.1
# A pole is a point that a path must pass on a given side. The side is told by how often the path
# crosses a ray from the pole, in a direction that no farm's rows are likely to have.
_RAY_X, _RAY_Y = math.cos(0.7391), math.sin(0.7391)


class Scene(NamedTuple):
    """What a path must avoid, and what it pays for. Costs are in metres."""

    walls: Floats
    nodes: Floats
    clearance: float
    spacing: Spacing
    surcharges: Surcharges
    bend_cost: float


@kernel
def rays_crossed(poles: Floats, x: float, y: float, to_x: float, to_y: float) -> int:
    """A bit for each pole whose ray a leg crosses."""
    crossed = 0
    for p in range(len(poles)):
        ax, ay, bx, by = x - poles[p, 0], y - poles[p, 1], to_x - poles[p, 0], to_y - poles[p, 1]
        a_left, b_left = _RAY_X * ay > _RAY_Y * ax, _RAY_X * by > _RAY_Y * bx
        if a_left != b_left and (ax * by > ay * bx) == b_left:
            crossed |= 1 << p
    return crossed


@kernel
def a_star(corners: Floats, scene: Scene, limit: float, poles: Floats, parity: int) -> Ints:
    """The corners of the cheapest path from corner 0 to corner 1, last first. Empty if none.

    The path costs less than the limit, and `parity` has a bit for each pole whose ray it crosses an
    odd number of times. So a state is a corner, plus the number of corners times such bits.
    """
    walls, nodes, clearance, spacing, surcharges, bend_cost = scene
    rate = surcharges.least_rate
    count = len(corners)
    states, goal = count << len(poles), 1 + count * parity
    to_goal, from_start = np.empty(states), np.empty(states)
    came_from, settled = np.zeros(states, dtype=np.int64), np.zeros(states, dtype=np.bool_)
    for state in range(states):
        x, y = corners[state % count, 0] - corners[1, 0], corners[state % count, 1] - corners[1, 1]
        to_goal[state], from_start[state] = rate * math.sqrt(x * x + y * y), np.inf
    from_start[0], state = 0.0, 0
    while state >= 0 and state != goal:
        settled[state] = True
        at = state % count
        x, y = corners[at, 0], corners[at, 1]
        for to in range(1, count):
            reached = to + count * (
                state // count ^ rays_crossed(poles, x, y, corners[to, 0], corners[to, 1])
                if len(poles)
                else 0
            )
            if settled[reached]:
                continue
            dx, dy = corners[to, 0] - x, corners[to, 1] - y
            leg = math.sqrt(dx * dx + dy * dy)
            before = from_start[state] + (bend_cost if at else 0.0)
            most = min(from_start[reached] - 1e-6, limit - to_goal[to])
            if leg == 0 or before + rate * leg >= most:
                continue
            dx, dy = dx / leg, dy / leg
            if not (
                _is_tangent(corners, at, dx, dy, leg) and _is_tangent(corners, to, dx, dy, leg)
            ):
                continue
            cost = before + leg + surcharge(surcharges, x, y, dx, dy, leg)
            first = _TERMINAL_M if at == 0 else 0.0
            last = leg - _TERMINAL_M if to == 1 else leg
            if (
                cost < most
                and _clears(nodes, clearance, x, y, dx, dy, leg)
                and not _hits(walls, x, y, dx, dy, first, last)
                and not too_near(spacing, x, y, dx, dy, leg)
            ):
                from_start[reached], came_from[reached] = cost, state
        state, shortest = -1, np.inf
        for other in range(states):
            if not settled[other] and from_start[other] + to_goal[other] < shortest:
                state, shortest = other, from_start[other] + to_goal[other]
    path, length = np.empty(states, dtype=np.int64), 0
    while state > 0:
        path[length], length, state = state % count, length + 1, came_from[state]
    return path[:length]


@kernel
def costs_from(corners: Floats, scene: Scene, at: int, costs: Floats) -> None:
    """Fill in the cost of the leg to each corner, which is infinite if the leg is not open."""
    walls, nodes, clearance, spacing, surcharges, bend_cost = scene
    x, y = corners[at, 0], corners[at, 1]
    for to in range(len(corners)):
        dx, dy = corners[to, 0] - x, corners[to, 1] - y
        leg, costs[to] = math.sqrt(dx * dx + dy * dy), np.inf
        if leg == 0:
            continue
        dx, dy = dx / leg, dy / leg
        first, last = _TERMINAL_M * (at == 0), leg - _TERMINAL_M * (to == 1)
        if (
            _is_tangent(corners, at, dx, dy, leg)
            and _is_tangent(corners, to, dx, dy, leg)
            and _clears(nodes, clearance, x, y, dx, dy, leg)
            and not _hits(walls, x, y, dx, dy, first, last)
            and not too_near(spacing, x, y, dx, dy, leg)
        ):
            costs[to] = leg + surcharge(surcharges, x, y, dx, dy, leg) + bend_cost * (at > 0)


@kernel
def is_free(legs: Floats, walls: Floats, spacing: Spacing) -> bool:
    """Whether a path touches no wall and keeps its distances."""
    for i in range(len(legs)):
        x, y, dx, dy = legs[i, 0], legs[i, 1], legs[i, 2] - legs[i, 0], legs[i, 3] - legs[i, 1]
        leg = math.sqrt(dx * dx + dy * dy)
        first, last = _TERMINAL_M * (i == 0), leg - _TERMINAL_M * (i == len(legs) - 1)
        if leg > 0 and (
            _hits(walls, x, y, dx / leg, dy / leg, first, last)
            or too_near(spacing, x, y, dx / leg, dy / leg, leg)
        ):
            return False
    return True


@kernel
def _is_tangent(corners: Floats, at: int, dx: float, dy: float, leg: float) -> bool:
    """Whether a leg is tangent to the outline at a corner. Short legs get a wider tolerance."""
    return bool(abs(dx * corners[at, 2] + dy * corners[at, 3]) <= corners[at, 4] + 0.02 + 4 / leg)


@kernel
def _clears(
    nodes: Floats, clearance: float, x: float, y: float, dx: float, dy: float, leg: float
) -> bool:
    for n in range(len(nodes)):
        px, py = nodes[n, 0] - x, nodes[n, 1] - y
        along = min(max(px * dx + py * dy, 0.0), leg)
        if (px - along * dx) ** 2 + (py - along * dy) ** 2 < clearance * clearance:
            return False
    return True


@kernel
def _hits(
    walls: Floats, x: float, y: float, dx: float, dy: float, first: float, last: float
) -> bool:
    """Whether a wall crosses or touches the leg between two distances along it."""
    touch = 1e-4
    for w in range(len(walls)):
        px, py, qx, qy = walls[w, 0] - x, walls[w, 1] - y, walls[w, 2] - x, walls[w, 3] - y
        p_side, q_side = dx * py - dy * px, dx * qy - dy * qx
        if min(p_side, q_side) > touch or max(p_side, q_side) < -touch:
            continue
        p_along, q_along = dx * px + dy * py, dx * qx + dy * qy
        if max(abs(p_side), abs(q_side)) <= touch:
            low, high = min(p_along, q_along), max(p_along, q_along)
        else:
            share = min(max(p_side / (p_side - q_side), 0.0), 1.0)
            low = high = p_along + share * (q_along - p_along)
        if high >= first - touch and low <= last + touch:
            return True
    return False
