"""Projected gradient descent on the platforms' positions, with the layout fixed."""

import time
from dataclasses import dataclass

import numpy as np

from owlgrid_service.evaluation.costs import Accounts
from owlgrid_service.evaluation.gradient import gradient_of
from owlgrid_service.evaluation.system import System
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.siting.area import Area
from owlgrid_service.siting.cases import Cases
from owlgrid_service.siting.placement import Placement


@dataclass(frozen=True)
class DescentParams:
    steps: int = 10
    least_step_m: float = 3.0
    # Steps are multiples of Weiszfeld's, which is safe but short.
    first_multiple: float = 2.0
    growth: float = 1.5
    shrinkage: float = 0.3


PARAMS = DescentParams()


def descend(start: Placement, cases: Cases, area: Area, deadline: float) -> Floats:
    """Positions at which its layout costs no more. Its cables may cross there."""

    def priced(positions: Floats) -> Accounts:
        return Accounts(System(cases.at(positions, surveyed=False), start.layout))

    def direction(accounts: Accounts, positions: Floats) -> Floats:
        nodes = gradient_of(accounts)[-len(positions) :]
        curvatures = [w.curvature(at) or 1.0 for w, at in zip(start.weber, positions, strict=True)]
        slopes = np.array([(node.per_x_m, node.per_y_m) for node in nodes])
        return np.asarray(-slopes / np.array(curvatures)[:, None])

    if time.monotonic() > deadline:
        return start.positions
    positions, accounts, multiple = start.positions, priced(start.positions), PARAMS.first_multiple
    downhill = direction(accounts, positions)
    for _ in range(PARAMS.steps):
        trial = area.nearest(positions + multiple * downhill)
        if np.abs(trial - positions).max() < PARAMS.least_step_m or time.monotonic() > deadline:
            break
        there = priced(trial)
        if area.are_apart(trial) and there.cost().total < accounts.cost().total:
            positions, accounts, downhill = trial, there, direction(there, trial)
            multiple *= PARAMS.growth
        else:
            multiple *= PARAMS.shrinkage
    return positions
