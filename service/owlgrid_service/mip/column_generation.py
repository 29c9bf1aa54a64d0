"""The relaxation of a node by column generation.

Its bound is Lagrangian, and is taken only after exact pricing. So it holds at any duals, long
before the master has converged, and whatever the LP's tolerances.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from owlgrid_service.mip.columns import Columns, ColumnStore
from owlgrid_service.mip.matrix import Cut, Matrix
from owlgrid_service.mip.node import NodeBounds, NodeSolution, Unfinished
from owlgrid_service.mip.protocols import Effort, Pricer
from owlgrid_service.mip.relaxation import RowPool
from owlgrid_service.mip.restricted_master import RestrictedMaster
from owlgrid_service.mip.tailing_off import TailingOff
from owlgrid_service.numerics.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class ColumnGenerationParams:
    smoothing: float = 0.8  # the weight of the last prices in the next
    tolerance: float = 1e-8  # on a reduced cost, as a share of the penalty
    tailing_off: TailingOff = field(default_factory=TailingOff)  # on an LP less its bound
    # The LP is cut down to so many columns for each row, once it has twice as many.
    columns_per_row: int = 6
    rows_per_pass: int = 100
    penalty_growth: float = 10.0
    estimate_iterations: int = 12


PARAMS = ColumnGenerationParams()


@dataclass(frozen=True)
class Master:
    """What the threads of one tree share."""

    rows: RowPool  # Its active rows are in every LP.
    generated: Flags
    store: ColumnStore
    duals: Floats  # a first estimate, for those rows
    penalty: float  # above a row's likely dual
    max_cost: float  # above the cost of any solution


class _Prices(NamedTuple):
    """The Lagrangian at some duals. A mean of two is one too, and so is a parent's at its child."""

    constant: float
    reduced_costs: Floats

    def toward(self, other: "_Prices", share: float) -> "_Prices":
        return _Prices(
            self.constant + share * (other.constant - self.constant),
            self.reduced_costs + share * (other.reduced_costs - self.reduced_costs),
        )


@dataclass(frozen=True)
class WarmStart:
    columns: Columns
    weights: Floats
    rows: Ints
    prices: _Prices


class ColumnGeneration:
    def __init__(self, master: Master, pricer: Pricer) -> None:
        self._master, self._pricer = master, pricer
        self._node: _NodeProblem

    def enter(self, bounds: NodeBounds, warm_start: object) -> None:
        if isinstance(warm_start, _NodeProblem):
            self._node = warm_start
            return
        if not isinstance(warm_start, WarmStart):
            (matrix, rows), columns = self._master.rows.current(), self._master.store.all()
            prices = _Prices(*matrix.of_rows(rows).dualised(self._master.duals)[1:])
            warm_start = WarmStart(columns, np.zeros(len(columns)), rows, prices)
        self._node = _NodeProblem(self._master, bounds, warm_start)

    def solve(self, cutoff: float, deadline: float) -> NodeSolution | Unfinished:
        node = self._node
        while node.bound < min(cutoff, self._master.max_cost):
            if time.monotonic() >= deadline:
                return Unfinished(node.bound, node, node.latest_values)
            if node.iterate(self._pricer, cutoff, deadline) or node.add_violated_rows():
                continue
            if node.lp.violates_no_row:
                return node.solution(self._pricer, cutoff)
            node.raise_penalty()
        return Unfinished(node.bound if node.bound >= cutoff else math.inf)

    def estimate(self, deadline: float) -> NodeSolution | None:
        """For diving: a solution after a little heuristic pricing. Its bound is not proved."""
        node = self._node
        for _ in range(PARAMS.estimate_iterations):
            if time.monotonic() >= deadline or not node.solve_lp(deadline):
                return None
            if not node.add_columns(self._pricer, Effort.HEURISTIC):
                break
        if not (node.solve_lp(deadline) and node.lp.violates_no_row):
            return None
        values = node.lp.values
        return NodeSolution(node.lp.objective, values, np.zeros(len(values)), node.warm_start())

    def add_cuts(self, cuts: Sequence[Cut], values: Floats) -> bool:
        self._master.rows.add(cuts)
        return bool(cuts) and self._node.add_violated_rows()

    def probe(self, bounds: NodeBounds, parent: NodeSolution, cutoff: float) -> tuple[float, bool]:
        """The child's LP on the parent's columns, without pricing."""
        assert isinstance(parent.warm_start, WarmStart)
        child = _NodeProblem(self._master, bounds, parent.warm_start)
        if child.bound == math.inf or not child.solve_lp(math.inf):
            return math.inf, child.bound == math.inf
        return child.lp.objective, False


class _NodeProblem:
    """The state of column generation at one node. It can be put aside and resumed."""

    def __init__(self, master: Master, bounds: NodeBounds, start: WarmStart) -> None:
        self._master, self._rows, self._penalty = master, start.rows, master.penalty
        self._lower, self._upper = bounds.of(master.rows.current()[0])
        self._limited = [j for j in {j for j, _, _ in bounds.limits} if master.generated[j]]
        self._forbidden = master.generated & (self._upper == 0)
        self._centre = self._proof = start.prices  # for smoothing, and those that gave the bound
        self.bound = math.inf if (self._lower > self._upper).any() else -math.inf
        self._lower = np.minimum(self._lower, self._upper)
        self.latest_values: Floats | None = None
        self._rebuild(start.columns)

    def iterate(self, pricer: Pricer, cutoff: float, deadline: float) -> bool:
        """Solve the LP and add columns. False if it has converged."""
        if not self.solve_lp(deadline):
            return True
        lp = self.lp
        self.latest_values = lp.values
        near = PARAMS.tailing_off.applies(lp.objective - self.bound, lp.objective, cutoff)
        if near and lp.violates_no_row and not lp.model.is_integral(self.latest_values):
            return False
        return self.add_columns(pricer, Effort.ANY)

    def solve_lp(self, deadline: float) -> bool:
        solved = self.lp.solve(deadline - time.monotonic())
        self.bound = math.inf if self.lp.infeasible else self.bound
        return solved

    def add_columns(self, pricer: Pricer, effort: Effort) -> bool:
        """Price at smoothed duals, and if that finds nothing for the LP, at its own."""
        own = _Prices(*self.lp.model.dualised(self.lp.duals)[1:])
        last = Effort.EXACT if effort is Effort.ANY else effort
        for share, how in (1 - PARAMS.smoothing, effort), (0.5, effort), (1.0, last):
            self._centre = self._centre.toward(own, share)
            columns = self._price(pricer, self._centre, how)
            least = -PARAMS.tolerance * self._master.penalty
            if len(entering := columns[columns.reduced_costs(own.reduced_costs) < least]):
                self._master.store.add(entering)
                self._drop_dear_columns()
                self.lp.add(entering)
                return True
        return False

    def add_violated_rows(self) -> bool:
        matrix, _ = self._master.rows.current()
        violated = matrix.violated(self.lp.values, self._rows, PARAMS.rows_per_pass)
        if len(violated):
            self._rows = np.append(self._needed_rows(slack=True), violated)
            self._rebuild(self.lp.columns)
        return bool(len(violated))

    def raise_penalty(self) -> None:
        self._penalty *= PARAMS.penalty_growth
        self._rebuild(self.lp.columns)

    def solution(self, pricer: Pricer, cutoff: float) -> NodeSolution:
        prices, gap = self._proof.reduced_costs, cutoff - self.bound
        least = pricer.least_reduced_costs(self._with_forbidden(prices), gap)
        self._forbidden = self._forbidden | (self._master.generated & (least >= gap))
        reduced = self._with_forbidden(np.where(self._master.generated, least, prices))
        return NodeSolution(self.bound, self.lp.values, reduced, self.warm_start())

    def warm_start(self) -> WarmStart:
        lp = self.lp
        return WarmStart(lp.columns, lp.weights, self._needed_rows(slack=False), self._centre)

    def _needed_rows(self, *, slack: bool) -> Ints:
        """Those that bind or are in every LP. With `slack`, also those added last."""
        kept = self.lp.duals[: len(self._rows)] != 0
        kept[-PARAMS.rows_per_pass :] |= slack
        return self._rows[
            np.flatnonzero(kept | np.isin(self._rows, self._master.rows.current()[1]))
        ]

    def _price(self, pricer: Pricer, prices: _Prices, effort: Effort) -> Columns:
        reduced, explicit = prices.reduced_costs, ~self._master.generated
        priced = pricer.price(self._with_forbidden(reduced), effort)
        best = np.where(reduced > 0, self._lower, self._upper)
        bound = prices.constant + float(reduced[explicit] @ best[explicit]) + priced.least_sum
        if priced.exact and bound > self.bound:
            self.bound, self._proof = bound, prices
        return priced.columns

    def _with_forbidden(self, prices: Floats) -> Floats:
        return np.where(self._forbidden, np.inf, prices)

    def _drop_dear_columns(self) -> None:
        reduced, keep = self.lp.reduced_costs, PARAMS.columns_per_row * len(self.lp.duals)
        if len(reduced) > 2 * keep:
            self.lp.drop(reduced > max(np.partition(reduced, keep)[keep], 0.0) + 1e-9)

    def _rebuild(self, columns: Columns) -> None:
        explicit = np.flatnonzero(~self._master.generated)
        allowed = columns[columns.variables @ self._forbidden == 0]
        self.lp = RestrictedMaster(
            self._model(), explicit, allowed, self._penalty, self._master.penalty
        )

    def _model(self) -> Matrix:
        """The node's rows, and one more for each generated variable that branching has limited."""
        model, limited = self._master.rows.current()[0].of_rows(self._rows), self._limited
        ones = np.ones(len(limited)), limited, np.arange(len(limited) + 1)
        return replace(
            model,
            lower=self._lower,
            upper=self._upper,
            rows=vstack([model.rows, csr_array(ones, (len(limited), len(model.cost)))], "csr"),
            row_lower=np.append(model.row_lower, self._lower[limited]),
            row_upper=np.append(model.row_upper, self._upper[limited]),
        )
