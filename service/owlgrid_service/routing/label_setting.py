"""The cheapest path that is no longer than a limit, by label setting on a visibility graph.

A label is a path to a corner, with its cost and length. Labels are settled cheapest first, so each
later one at a corner is worth keeping only if it is shorter. Corners are as in `a_star`.
"""

import math

import numpy as np

from owlgrid_service.numerics.arrays import Floats, Ints
from owlgrid_service.numerics.kernels import kernel
from owlgrid_service.routing.a_star import Scene, costs_from

# A label must be shorter than the last by one part in so many of the length that there is to spare.
_LABELS = 256


@kernel
def cheapest_within_length(corners: Floats, scene: Scene, limit: float, max_length: float) -> Ints:
    """As `a_star`, but without poles."""
    count, rows = len(corners), _LABELS + 2
    leg_costs, settled = np.empty((count, count)), np.zeros(count, dtype=np.int64)
    # Label k of corner c has the number c * rows + k.
    costs, lengths = np.empty(count * rows), np.empty(count * rows)
    came_from = np.zeros(count * rows, dtype=np.int64)
    # By two corners, how many labels of the first are of no more use to the second.
    spent = np.zeros((count, count), dtype=np.int64)
    to_goal, longest, next_cost = np.empty(count), np.empty(count), np.empty(count)
    for corner in range(count):
        to_goal[corner] = _distance(corners, corner, 1)
        longest[corner], next_cost[corner] = max_length - to_goal[corner], np.inf
    next_from = np.zeros(count, dtype=np.int64)
    step = max(max_length - to_goal[0], 1e-6) / _LABELS
    at, cost, length = 0, 0.0, 0.0
    while at >= 0:
        label = at * rows + settled[at]
        costs[label], lengths[label], came_from[label] = cost, length, next_from[at]
        if at == 1:
            break
        if not settled[at]:
            costs_from(corners, scene, at, leg_costs[at])
        settled[at] += 1
        longest[at], next_cost[at] = length - step, np.inf
        # The new label may extend to any corner, and this corner needs its next label from any.
        for other in range(2 * count):
            start, to = (at, other) if other < count else (other - count, at)
            if to == 0 or not settled[start] or leg_costs[start, to] == np.inf:
                continue
            leg, k = _distance(corners, start, to), spent[start, to]
            while k < settled[start] and lengths[start * rows + k] + leg > longest[to]:
                k += 1
            spent[start, to] = k
            if (
                k < settled[start]
                and costs[start * rows + k] + leg_costs[start, to] < next_cost[to]
            ):
                next_from[to] = start * rows + k
                next_cost[to] = costs[next_from[to]] + leg_costs[start, to]
        at, least = -1, limit
        for corner in range(1, count):
            estimate = next_cost[corner] + scene.surcharges.least_rate * to_goal[corner]
            if estimate < least and settled[corner] < rows:
                at, least = corner, estimate
        if at >= 0:
            before = next_from[at]
            cost, length = next_cost[at], lengths[before] + _distance(corners, before // rows, at)
    path, size, label = np.empty(count * rows, dtype=np.int64), 0, rows if at == 1 else 0
    while label:
        path[size], size, label = label // rows, size + 1, came_from[label]
    return path[:size]


@kernel
def _distance(corners: Floats, one: int, other: int) -> float:
    return math.hypot(corners[one, 0] - corners[other, 0], corners[one, 1] - corners[other, 1])
