"""Moves a path's bends along the zones' edges, in ever smaller steps, to where they cost least.

The cheapest path refracts at a zone's edge as light does, at a point that no fixed set of corners
holds. `rims` are legs that run just off the edges, on their cheaper side.
"""

import math
from typing import NamedTuple

import numpy as np

from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.numerics.kernels import inline_kernel, kernel
from owlgrid_service.routing.a_star import Scene
from owlgrid_service.routing.ellipses import Effort, cheapest_path, length_of
from owlgrid_service.routing.surcharges import path_metres


class RefractionParams(NamedTuple):
    # At first, points on a rim are apart by this share of the length of a path through them.
    first_step: float = 1 / 16
    steps_each_way: int = 2  # that a bend may take along a rim in one search
    shrinking: float = 3.0
    # The step shrinks once a search saves less than this share, and ends at this length.
    least_saving: float = 3e-4
    least_step_m: float = 1.0
    searches: int = 30
    shortening_cost: float = 10.0  # in steps, the most that a path may gain in cost to get shorter
    points: int = 400  # on the rims, in one search


PARAMS = RefractionParams()


@kernel
def rim_points(ends: Floats, rims: Floats) -> Floats:
    """Corners for a first search, which lie farther apart the farther they are from the ends.

    The quickest way into or out of a zone is at right angles, so each end's feet are among them.
    """
    corners, share = np.zeros((PARAMS.points + 2 * len(rims), 5)), PARAMS.first_step
    while True:
        count, spaced, along = 0, 0, 0.0
        for rim in range(len(rims)):
            px, py = rims[rim, 0], rims[rim, 1]
            length = math.hypot(rims[rim, 2] - px, rims[rim, 3] - py)
            dx, dy = (rims[rim, 2] - px) / length, (rims[rim, 3] - py) / length
            for end in range(2):
                foot = (ends[end, 0] - px) * dx + (ends[end, 1] - py) * dy
                if 0 < foot < length:
                    count = _add(corners, count, px + foot * dx, py + foot * dy)
            while along < length and spaced < PARAMS.points:
                x, y = px + along * dx, py + along * dy
                count, spaced = _add(corners, count, x, y), spaced + 1
                for end in range(2):
                    along += share * math.hypot(x - ends[end, 0], y - ends[end, 1])
            along -= length
        if spaced < PARAMS.points:
            return corners[:count]
        share *= 1.5


@kernel
def refracted(
    path: Floats, corners: Floats, rims: Floats, scene: Scene, ring: Floats, max_length: float
) -> Floats:
    """The cheapest path near this one that is no longer than `max_length`. Empty if there is none.

    It may also bend at `corners`, the first two of which are its ends.
    """
    cost, widest = path_cost(scene, path), PARAMS.first_step * length_of(path)
    # One that is too long is first shortened, by the smallest steps that keep it on its way.
    step = PARAMS.least_step_m
    while length_of(path) > max_length:
        if step > widest:
            return np.empty((0, 2))
        most = cost + PARAMS.shortening_cost * step, max_length
        shorter = _cheapest_near(path, corners, rims, scene, ring, step, most)
        if len(shorter):
            path = shorter
        step *= 2
    cost, step = path_cost(scene, path), widest
    for _ in range(PARAMS.searches):
        before = cost
        cheaper = _cheapest_near(path, corners, rims, scene, ring, step, (cost - 1e-3, max_length))
        if len(cheaper):
            path, cost = cheaper, path_cost(scene, cheaper)
        if cost >= before * (1 - PARAMS.least_saving):
            step /= PARAMS.shrinking
        if step < PARAMS.least_step_m:
            break
    return path


@kernel
def _cheapest_near(
    path: Floats,
    corners: Floats,
    rims: Floats,
    scene: Scene,
    ring: Floats,
    step: float,
    most: tuple[float, float],
) -> Floats:
    """The cheapest path whose bends are within a few steps of this one. Empty if there is none.

    `most` is the cost and the length that it may have.
    """
    reach = (PARAMS.steps_each_way + 0.5) * step
    near, count = np.zeros((len(corners) + len(path) + PARAMS.points, 5)), 0
    for i in range(len(corners)):
        if _distance(path, corners[i, 0], corners[i, 1]) < reach:
            for column in range(5):
                near[count, column] = corners[i, column]
            count += 1
    for i in range(1, len(path) - 1):
        count = _add(near, count, path[i, 0], path[i, 1])
    fixed, count = count, _add_near_contacts(near, count, rims, path, step)
    nowhere = np.empty((0, 2))
    if count == fixed:
        return nowhere
    within = Effort(math.inf, most[0], min(length_of(path) + 2 * reach, most[1]))
    # As a literal, the parity would have `cheapest_path` compiled a second time.
    return cheapest_path(near[:count], scene, ring, within, nowhere, len(nowhere))


@kernel
def path_cost(scene: Scene, path: Floats) -> float:
    return path_metres(scene.surcharges, path) + scene.bend_cost * (len(path) - 2)


@kernel
def _add_near_contacts(corners: Floats, count: int, rims: Floats, path: Floats, step: float) -> int:
    """Add corners beside each of the path's bends, and beside each place where it crosses a rim."""
    for i in range(len(path) - 1):
        x, y = path[i, 0], path[i, 1]
        leg = math.hypot(path[i + 1, 0] - x, path[i + 1, 1] - y)
        dx, dy = (path[i + 1, 0] - x) / leg, (path[i + 1, 1] - y) / leg
        if i:
            count = _add_near(corners, count, rims, x, y, step)
        # The bends' own corners serve the crossings that are close to them.
        first, last = step * (i > 0), leg - step * (i < len(path) - 2)
        for rim in range(len(rims)):
            px, py, qx, qy = rims[rim, 0] - x, rims[rim, 1] - y, rims[rim, 2] - x, rims[rim, 3] - y
            p_side, q_side = dx * py - dy * px, dx * qy - dy * qx
            if (p_side > 0) == (q_side > 0):
                continue
            share = p_side / (p_side - q_side)
            along = dx * (px + share * (qx - px)) + dy * (py + share * (qy - py))
            if first < along < last:
                count = _add_near(corners, count, rims, x + along * dx, y + along * dy, step)
    return count


@kernel
def _add_near(corners: Floats, count: int, rims: Floats, x: float, y: float, step: float) -> int:
    """Add the points of the rims, a step apart, that are within a few steps of x, y."""
    reach = (PARAMS.steps_each_way + 0.5) * step
    for rim in range(len(rims)):
        px, py, qx, qy = rims[rim, 0] - x, rims[rim, 1] - y, rims[rim, 2] - x, rims[rim, 3] - y
        if max(min(px, qx), min(py, qy)) > reach or min(max(px, qx), max(py, qy)) < -reach:
            continue
        length = math.hypot(qx - px, qy - py)
        dx, dy = (qx - px) / length, (qy - py) / length
        for k in range(-PARAMS.steps_each_way, PARAMS.steps_each_way + 1):
            along = k * step - (px * dx + py * dy)
            to_x, to_y = px + along * dx, py + along * dy
            if 0 <= along < length and math.hypot(to_x, to_y) < reach and count < len(corners):
                count = _add(corners, count, x + to_x, y + to_y)
    return count


@inline_kernel
def _add(corners: Floats, count: int, x: float, y: float) -> int:
    """Add a corner at which a path may turn either way, and give their new number."""
    corners[count, 0], corners[count, 1], corners[count, 4] = x, y, 1.0
    return count + 1


@inline_kernel
def _distance(path: Floats, x: float, y: float) -> float:
    least = math.inf
    for i in range(len(path) - 1):
        px, py = x - path[i, 0], y - path[i, 1]
        dx, dy = path[i + 1, 0] - path[i, 0], path[i + 1, 1] - path[i, 1]
        share = min(max((px * dx + py * dy) / (dx * dx + dy * dy), 0.0), 1.0)
        least = min(least, (px - share * dx) ** 2 + (py - share * dy) ** 2)
    return math.sqrt(least)
