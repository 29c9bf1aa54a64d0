"""Set partitioning: the cheapest choice of ready-made feeders that serves every turbine once."""

import math
import time
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from owlgrid_service.domain.arrays import Floats, Ints
from owlgrid_service.models.highs import Limits, solve_milp
from owlgrid_service.models.matrix import Cut, Matrix
from owlgrid_service.models.relaxation import Relaxation

_CROSSING_ROUNDS = 8


class Partition:
    """Parts are the columns of `turbines` and `routes`. Each limit caps the use of some routes."""

    def __init__(
        self,
        costs: Floats,
        turbines: csr_array,
        routes: csr_array,
        limits: list[tuple[Ints, int]],
        crossings: Ints,
    ) -> None:
        self._routes, self._crossings, self._parts = routes, crossings, len(costs)
        capped = [csr_array(routes[members].sum(axis=0)[None]) for members, _ in limits]
        rows, served = vstack([turbines, *capped]), np.ones(turbines.shape[0])
        # One more column serves every turbine at a great cost, so that there is always a solution.
        fallback = csr_array(np.append(served, np.zeros(len(limits)))[:, None])
        columns = len(costs) + 1
        matrix = Matrix(
            cost=np.append(costs, np.median(costs) * len(served) + costs.max()),
            offset=0.0,
            lower=np.zeros(columns),
            upper=np.ones(columns),
            integer=np.ones(columns, dtype=bool),
            rows=hstack([rows, fallback], format="csr"),
            row_lower=np.append(served, np.full(len(limits), -np.inf)),
            row_upper=np.append(served, [most for _, most in limits]),
        )
        none = np.zeros(0, dtype=np.int64)
        self._relaxation = Relaxation(matrix, np.arange(len(costs)), none, none)

    @property
    def regrets(self) -> Floats:
        """How much each part would add to the relaxation's cost."""
        return self._relaxation.reduced_costs[: self._parts]

    def solve(
        self, cutoff: float, most_parts: int, deadline: float, running: Callable[[], bool]
    ) -> tuple[list[Ints], bool]:
        """Choices below the cutoff among the most promising parts, and whether time sufficed."""
        relaxation, choices = self._relaxation, []
        for _ in range(_CROSSING_ROUNDS):
            if not relaxation.solve(deadline):
                return [], False
            if not self._forbid_crossings(relaxation.values):
                break
        while relaxation.bound < cutoff and running():
            thresholds = relaxation.thresholds()
            ceiling = min(
                cutoff, thresholds[most_parts] if len(thresholds) > most_parts else math.inf
            )
            matrix, columns, _ = relaxation.below(ceiling)
            limits = Limits(deadline - time.monotonic(), cutoff)
            outcome = solve_milp(matrix, limits, lambda _: None, lambda _: running())
            crossed = False
            for solution in outcome.solutions:
                values = np.zeros(self._parts + 1)
                values[columns] = solution
                crossed = self._forbid_crossings(values)
                if not values[-1]:
                    choices.append(np.flatnonzero(values))
                    cutoff = cutoff if crossed else matrix.objective(solution)
            if not (crossed and outcome.finished):
                return choices, outcome.finished
        return choices, True

    def _forbid_crossings(self, values: Floats) -> bool:
        use = self._routes @ values[: self._parts]
        broken = self._crossings[use[self._crossings].sum(axis=1) > 1 + 1e-4]
        pairs = (self._routes[pair].tocoo() for pair in broken[:200])
        self._relaxation.add([Cut(pair.col.astype(np.int64), -pair.data, -1.0) for pair in pairs])
        return bool(len(broken))
