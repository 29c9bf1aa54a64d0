"""A layout with its platforms' positions, and what moving one of them would cost."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from owlgrid_service.domain.layout import ComponentKind, Cost, Layout
from owlgrid_service.domain.problem import Point, Problem
from owlgrid_service.evaluation.costs import Accounts
from owlgrid_service.evaluation.gradient import marginal_costs
from owlgrid_service.evaluation.system import Connection, System
from owlgrid_service.numerics.arrays import Floats


class WeberProblem(NamedTuple):
    """A platform's cables as straight lines: the far end of each, and the cost of a metre of it."""

    ends: Floats
    weights: Floats

    def costs(self, positions: Floats) -> Floats:
        return np.asarray(cdist(positions, self.ends) @ self.weights)

    def curvature(self, position: Floats) -> float:
        """Weiszfeld's method divides the gradient by this."""
        distances_m = np.maximum(np.hypot(*(self.ends - position).T), 1.0)
        return float(np.abs(self.weights) @ (1 / distances_m))


@dataclass(frozen=True, eq=False)
class Placement:
    """A valid layout. The rest is by platform."""

    layout: Layout
    cost: Cost
    positions: Floats
    weber: tuple[WeberProblem, ...]

    @classmethod
    def of(cls, problem: Problem, layout: Layout) -> "Placement":
        system = System(problem, layout)
        accounts = Accounts(system)
        weights = marginal_costs(accounts).total * (1 + problem.rules.slack_fraction)
        weber = []
        for site in system.built:
            own = [i for i, connection in enumerate(system.connections) if site in connection.ends]
            ends = [_far_end(system.connections[i], site) for i in own]
            weber.append(WeberProblem(np.array(ends, dtype=float).reshape(-1, 2), weights[own]))
        positions = np.array([station.site.at for station in system.stations], dtype=float)
        return cls(layout, accounts.cost(), positions, tuple(weber))

    @property
    def total(self) -> float:
        return self.cost.total

    def estimates(self, platform: int, positions: Floats) -> Floats:
        """The total with one platform at each of these, and its cables stretched to it."""
        weber = self.weber[platform]
        return self.total + weber.costs(positions) - weber.costs(self.positions[[platform]])


def _far_end(connection: Connection, site: str) -> Point:
    """A feeder would be bent anew, but an export cable keeps its corridor."""
    path = connection.path if connection.cable.a == site else connection.path[::-1]
    return path[1] if connection.kind is ComponentKind.EXPORT_CABLE else path[-1]
