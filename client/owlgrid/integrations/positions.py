"""A case at the positions that an optimiser asks for, which may fit none of its rules."""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from itertools import count

import numpy as np
from numpy.typing import ArrayLike, NDArray

from owlgrid.errors import Fault, InvalidInputError
from owlgrid.v1.problem_pb2 import Problem, Site, Turbine

Floats = NDArray[np.float64]

# Nodes that are closer are moved apart, since cables need some room to pass between them.
LEAST_DISTANCE_M = 5.0
_DEFAULT_CLEARANCE_M = 30.0
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def positions_of(nodes: Iterable[Turbine | Site]) -> Floats:
    return np.array([(node.x_m, node.y_m) for node in nodes], dtype=float).reshape(-1, 2)


def checked(name: str, positions: ArrayLike, rows: int) -> Floats:
    array = np.array(positions, dtype=float)
    if array.shape != (rows, 2):
        cause = f"must have a row of x and y for each of the case's {rows}, not {array.shape}"
        raise InvalidInputError([Fault(name, cause)])
    if not (finite := np.isfinite(array).all(axis=1)).all():
        raise InvalidInputError([Fault(f"{name}[{finite.argmin()}]", "must be finite")])
    return array


def relaxations(problem: Problem, positions: Floats) -> Iterator[tuple[Problem, tuple[str, ...]]]:
    """The case at these positions, then with ever fewer rules, and the names of those dropped.

    `positions` are the turbines', then the sites'.
    """
    case, turbines = deepcopy(problem), len(problem.farm.turbines)
    farm, rules, apart = case.farm, case.rules, _moved_apart(positions)
    nodes: list[Turbine | Site] = [*farm.turbines, *farm.sites]
    for node, (x_m, y_m) in zip(nodes, apart.tolist(), strict=True):
        node.x_m, node.y_m = x_m, y_m

    # Of several sites any may stay empty, and then needs no clearance.
    built = apart if len(farm.sites) == 1 else apart[:turbines]
    clearance_m = rules.clearance_m if rules.HasField("clearance_m") else _DEFAULT_CLEARANCE_M
    if (apart == positions).all() and _nearest_m(built).min() >= clearance_m:
        yield deepcopy(case), ()

    rules.clearance_m = rules.separation_m = rules.approach_m = 0
    dropped: tuple[str, ...] = ("clearance", "separation")
    yield deepcopy(case), dropped

    if farm.obstacles or farm.HasField("boundary"):
        farm.ClearField("obstacles")
        farm.ClearField("boundary")
        dropped += "obstacle", "boundary"
        yield deepcopy(case), dropped

    rules.allow_crossings = True
    for cable in case.catalog.cables:
        cable.max_length_m = 0
    yield case, (*dropped, "crossing", "max_length")


def spacing_m(points: Floats) -> float:
    """From a typical point to its nearest neighbour."""
    return max(float(np.median(_nearest_m(points))), LEAST_DISTANCE_M)


def _nearest_m(points: Floats) -> Floats:
    distances_m: Floats = np.hypot(*(points[:, None] - points).T)
    np.fill_diagonal(distances_m, np.inf)
    return np.asarray(distances_m.min(axis=0))


def _moved_apart(points: Floats) -> Floats:
    """Each takes the first free place on a spiral about its own. Sites, which come last, stay."""
    if _nearest_m(points).min() >= LEAST_DISTANCE_M:
        return points
    apart = points.copy()
    for node in reversed(range(len(points) - 1)):
        for step in count(1):
            if np.hypot(*(apart[node + 1 :] - apart[node]).T).min() >= LEAST_DISTANCE_M:
                break
            angle, radius_m = step * _GOLDEN_ANGLE, LEAST_DISTANCE_M * np.sqrt(step)
            apart[node] = points[node] + radius_m * np.array([np.cos(angle), np.sin(angle)])
    return apart
