"""The LP relaxation of a large model, solved on the few columns and rows that matter.

Its bound comes from the duals alone, so it holds for every column, whatever the LP's tolerances.
"""

import math
import time
from collections.abc import Sequence

import numpy as np

from owlgrid_service.domain.arrays import Flags, Floats, Ints
from owlgrid_service.models.highs import LinearProgram, LpSolution
from owlgrid_service.models.matrix import Cut, Matrix
from owlgrid_service.models.presolve import prune

_VIOLATION = 1e-6
_IDLE_SOLVES = 3


class Relaxation:
    """`optional` columns are binaries that stay at zero until their reduced cost invites them."""

    def __init__(self, matrix: Matrix, optional: Ints, first: Ints, lazy_rows: Ints) -> None:
        self.matrix = matrix
        self._optional = np.isin(np.arange(len(matrix.cost)), optional)
        self._alive = np.ones(len(matrix.cost), dtype=bool)
        self._lazy = np.isin(np.arange(len(matrix.row_lower)), lazy_rows)
        self._idle = np.zeros(len(self._lazy), dtype=np.int64)
        self._columns = np.union1d(np.flatnonzero(~self._optional), first)
        self._rows = np.flatnonzero(~self._lazy)
        self._lp = LinearProgram(matrix.of_rows(self._rows).of_columns(self._columns), matrix.cost)
        self._batch = max(200, len(optional) // 25)
        self._noise = (
            1e-7 * float(np.median(np.abs(matrix.cost[optional]))) if len(optional) else 0.0
        )
        self.bound = -math.inf
        self.values: Floats = np.zeros(len(matrix.cost))
        self.duals: Floats = np.zeros(len(self._lazy))
        self.reduced_costs: Floats = np.zeros(len(matrix.cost))

    def add(self, cuts: Sequence[Cut]) -> None:
        self.matrix = self.matrix.with_cuts(cuts)
        self._lazy = np.append(self._lazy, np.ones(len(cuts), dtype=bool))
        self._idle = np.append(self._idle, np.zeros(len(cuts), dtype=np.int64))
        self.duals = np.append(self.duals, np.zeros(len(cuts)))

    def solve(self, deadline: float) -> bool:
        """Update the bound, which is infinite if there is no solution. False if time ran out."""
        self._add_broken_rows()
        while True:
            solution = self._lp.solve(deadline - time.monotonic())
            if solution is None:
                waiting = self._waiting()
                if not self._lp.infeasible:
                    return False
                if not len(waiting):
                    self.bound = math.inf
                    return True
                order = np.argsort(self.reduced_costs[waiting] + 1e-3 * self.matrix.cost[waiting])
                self._add_columns(waiting[order[: max(self._batch, len(self._columns))]])
                continue
            duals, reduced, bound = self._read(solution)
            waiting = self._waiting()
            inviting = waiting[reduced[waiting] < -self._noise]
            if len(inviting):
                self._add_columns(inviting[np.argsort(reduced[inviting])[: self._batch]])
            elif not self._add_broken_rows():
                self.duals, self.reduced_costs, self.bound = duals, reduced, bound
                return True

    def tidy(self, ceiling: float) -> None:
        """Shrink the LP. Columns that are in no solution below the ceiling go for good."""
        self._alive &= ~self._optional | (self.bound + self.reduced_costs <= ceiling + self._noise)
        slack = self.matrix.slack(self.values)
        self._idle = np.where(slack > _VIOLATION, self._idle + 1, 0)
        resting = (self._lazy & (self._idle >= _IDLE_SOLVES))[self._rows]
        self._lp.delete_rows(np.flatnonzero(resting))
        self._rows = self._rows[~resting]
        reduced = self.reduced_costs[self._columns]
        unused = self._optional[self._columns] & (reduced > self._noise)
        if unused.any():
            keep = max(4 * self._batch, 2 * len(self._rows))
            dear = reduced > np.sort(reduced[unused])[:keep][-1]
            leaving = unused & (dear | ~self._alive[self._columns])
            self._lp.delete_columns(np.flatnonzero(leaving))
            self._columns = self._columns[~leaving]

    def thresholds(self) -> Floats:
        """For each optional column in rising order, the least that a solution with it costs."""
        return np.sort(self.bound + self.reduced_costs[self._optional & self._alive].clip(0))

    def below(self, ceiling: float) -> tuple[Matrix, Ints, Flags]:
        """A model with every solution below the ceiling, its columns, and its likely rows."""
        hopeful = self._alive & (self.bound + self.reduced_costs <= ceiling + self._noise)
        columns = np.flatnonzero(~self._optional | hopeful)
        rows, useful = prune(self.matrix.of_columns(columns))
        matrix = self.matrix.of_rows(rows).of_columns(columns[useful])
        return matrix, columns[useful], (~self._lazy | (self.duals != 0))[rows]

    def _read(self, solution: LpSolution) -> tuple[Floats, Floats, float]:
        matrix = self.matrix
        self.values = np.zeros(len(matrix.cost))
        self.values[self._columns] = solution.values
        duals = np.zeros(len(self._lazy))
        duals[self._rows] = solution.duals
        side = np.where(duals > 0, matrix.row_lower, matrix.row_upper)
        duals[np.isinf(side)] = 0.0
        binding = np.flatnonzero(duals)
        reduced = matrix.cost - duals[binding] @ matrix.rows[binding]
        best = np.where(reduced > 0, matrix.lower, matrix.upper * self._alive)
        return (
            duals,
            reduced,
            float(matrix.offset + duals[binding] @ side[binding] + reduced @ best),
        )

    def _waiting(self) -> Ints:
        waiting: Flags = self._alive.copy()
        waiting[self._columns] = False
        return np.flatnonzero(waiting)

    def _add_columns(self, columns: Ints) -> None:
        self._lp.add_columns(self.matrix.of_rows(self._rows).of_columns(columns))
        self._columns = np.append(self._columns, columns)

    def _add_broken_rows(self) -> bool:
        slack = self.matrix.slack(self.values)
        slack[self._rows] = 0.0
        broken = np.flatnonzero(slack < -_VIOLATION)
        broken = broken[np.argsort(slack[broken])[: self._batch]]
        if len(broken):
            self._lp.add_rows(self.matrix.of_rows(broken).of_columns(self._columns))
            self._rows, self._idle[broken] = np.append(self._rows, broken), 0
        return bool(len(broken))
