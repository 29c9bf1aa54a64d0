"""Set partitioning: the cheapest choice of known columns that serves every turbine once."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from owlgrid_service.mip.matrix import Cut, Matrix
from owlgrid_service.mip.milp import MilpLimits, solve_milp
from owlgrid_service.mip.sifting import SiftedLp
from owlgrid_service.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class SetPartitioningParams:
    crossing_rounds: int = 8  # of cuts on the LP
    crossings_per_round: int = 200


PARAMS = SetPartitioningParams()


class SetPartitioning:
    """`turbines` and `routes` are incidence matrices, with a column for each cost.

    Each limit is some routes, and how many of them may be used. `crossings` are pairs of routes.
    The `required` routes must be used.
    """

    def __init__(
        self,
        costs: Floats,
        turbines: csr_array,
        routes: csr_array,
        limits: list[tuple[Ints, int]],
        crossings: Ints,
        required: Ints,
    ) -> None:
        self._routes, self._crossings, self._columns = routes, crossings, len(costs)
        limited = [csr_array(routes[some].sum(axis=0)[None]) for some, _ in limits]
        rows = vstack([turbines, routes[required], *limited])
        once = np.ones(turbines.shape[0] + len(required))
        # An artificial column serves every turbine at a great cost, so the LP is always feasible.
        artificial = csr_array(np.append(once, np.zeros(len(limits)))[:, None])
        matrix = Matrix(
            cost=np.append(costs, np.median(costs) * len(once) + costs.max()),
            offset=0.0,
            lower=np.zeros(len(costs) + 1),
            upper=np.ones(len(costs) + 1),
            integer=np.ones(len(costs) + 1, dtype=bool),
            rows=hstack([rows, artificial], format="csr"),
            row_lower=np.append(once, np.full(len(limits), -np.inf)),
            row_upper=np.append(once, [most for _, most in limits]),
        )
        none = np.zeros(0, dtype=np.int64)
        self._lp = SiftedLp(matrix, np.arange(len(costs)), none, none)

    @property
    def reduced_costs(self) -> Floats:
        return self._lp.reduced_costs[: self._columns]

    def solve(
        self, cutoff: float, most_columns: int, deadline: float, running: Callable[[], bool]
    ) -> tuple[list[Ints], bool]:
        """Solutions below the cutoff on the columns of least reduced cost, and if time sufficed."""
        lp, solutions = self._lp, []
        for _ in range(PARAMS.crossing_rounds):
            if not lp.solve(deadline):
                return [], False
            if not self._forbid_crossings(lp.values):
                break
        while lp.bound < cutoff and running():
            bounds = lp.column_bounds()
            dearest = bounds[most_columns] if len(bounds) > most_columns else math.inf
            matrix, columns, _ = lp.restricted(min(cutoff, dearest))
            limits = MilpLimits(deadline - time.monotonic(), cutoff)
            outcome = solve_milp(matrix, limits, lambda _: None, lambda _: running())
            crossed = False
            for found in outcome.solutions:
                values = np.zeros(self._columns + 1)
                values[columns] = found
                crossed = self._forbid_crossings(values)
                if not values[-1]:
                    solutions.append(np.flatnonzero(values))
                    cutoff = cutoff if crossed else matrix.objective(found)
            if not (crossed and outcome.finished):
                return solutions, outcome.finished
        return solutions, True

    def _forbid_crossings(self, values: Floats) -> bool:
        use = self._routes @ values[: self._columns]
        violated = self._crossings[use[self._crossings].sum(axis=1) > 1 + 1e-4]
        pairs = (self._routes[pair].tocoo() for pair in violated[: PARAMS.crossings_per_round])
        self._lp.add([Cut(pair.col.astype(np.int64), -pair.data, -1.0) for pair in pairs])
        return bool(len(violated))
