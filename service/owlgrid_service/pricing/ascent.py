"""A Lagrangian bound by the volume algorithm, for farms whose master LP would be too slow.

Serving each turbine once is relaxed, and what is left is a best feeder for each arc into a site.
"""

from dataclasses import dataclass

import numpy as np

from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.pricing.arcs import Adjacency
from owlgrid_service.pricing.harvest import Harvest, harvest_feeders
from owlgrid_service.pricing.subtrees import Subtrees, price_subtrees


@dataclass(frozen=True)
class AscentParams:
    averaging: float = 0.05  # the weight of the latest feeders in the mean
    # The step aims this share above the bound. It grows with each gain, and shrinks after so
    # many iterations without one. The ascent ends when it has become the least.
    first_step: float = 0.003
    growth: float = 1.1
    shrinkage: float = 0.66
    patience: int = 15
    least_step: float = 1e-7


PARAMS = AscentParams()


class LagrangianAscent:
    """For arrays without ties. `costs` go by edge and load, and `bound` is on their sum."""

    def __init__(self, graph: Adjacency, costs: Floats, duals: Floats) -> None:
        self._graph, self._edges, max_load = graph, len(costs), costs.shape[1] - 1
        self._subtrees = Subtrees.empty(graph, max_load, protected=False)
        self._costs, self._feeders = costs[graph.edge], np.flatnonzero(graph.twin < 0)
        self._harvest = Harvest.empty(len(self._feeders), max_load)
        self._step, self._failures = PARAMS.first_step, 0
        self._duals = duals
        # A bound above what any array could cost shows that there is none.
        self._most = 1.0 + 1.001 * len(duals) * float(costs[np.isfinite(costs)].max(initial=0.0))
        # The mean number of times that each turbine is served, and that each edge is used.
        self.bound, self._served, self.usage = self._evaluate(self._duals)

    @property
    def finished(self) -> bool:
        return self._step < PARAMS.least_step or self.bound == np.inf

    def iterate(self) -> None:
        if self.bound > self._most:
            self.bound = np.inf
            return
        direction = 1 - self._served
        duals = self._duals + self._step * abs(self.bound) * direction / max(
            float(direction @ direction), 1e-9
        )
        bound, served, usage = self._evaluate(duals)
        self._served += PARAMS.averaging * (served - self._served)
        self.usage = self.usage + PARAMS.averaging * (usage - self.usage)
        if bound > self.bound:
            self.bound, self._duals, self._failures = bound, duals, 0
            self._step *= PARAMS.growth if direction @ (1 - served) >= 0 else 1
        elif (failures := self._failures + 1) < PARAMS.patience:
            self._failures = failures
        else:
            self._step, self._failures = self._step * PARAMS.shrinkage, 0

    def _evaluate(self, duals: Floats) -> tuple[float, Floats, Floats]:
        graph, h, total = self._graph, self._harvest, int(self._graph.own_load.sum())
        np.subtract(self._costs, duals[graph.tail, None], out=self._subtrees.arc)
        price_subtrees(graph, self._subtrees)
        reduced, loads = self._subtrees.below[self._feeders], np.arange(self._costs.shape[1])
        reduced[:, 0] = 0.0  # for no feeder
        shift = _balancing_shift(reduced, total)
        shifted = reduced + shift * loads
        chosen = shifted.argmin(axis=1)
        h.size[0] = 0
        harvest_feeders(graph, self._subtrees, self._feeders[chosen > 0], chosen[chosen > 0], h)
        used = h.rows[: h.starts[h.size[0]], 0]
        served = np.bincount(graph.tail[used], minlength=len(duals))
        usage = np.bincount(graph.edge[used], minlength=self._edges)
        bound = duals.sum() + shifted.min(axis=1).sum() - shift * total
        return float(bound), served.astype(float), usage.astype(float)


def _balancing_shift(reduced: Floats, total: int) -> float:
    """The price for a unit of load at which the best feeders carry the farm's, by bisection."""
    loads, high = (
        np.arange(reduced.shape[1]),
        float(np.abs(reduced[np.isfinite(reduced)]).max(initial=0)),
    )
    low = -high
    for _ in range(24):
        shift = (low + high) / 2
        too_much = (reduced + shift * loads).argmin(axis=1).sum() > total
        low, high = (shift, high) if too_much else (low, shift)
    return low
