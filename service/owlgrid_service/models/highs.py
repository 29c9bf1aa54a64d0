"""The one door to HiGHS. Every solve uses one thread, since HiGHS fixes that number for good."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array, csr_array

from owlgrid_service.domain.arrays import Floats, Ints
from owlgrid_service.models.matrix import Matrix

_Status = highspy.HighsModelStatus
_NO_SOLUTION = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible, _Status.kObjectiveBound)
_MANY = 2**31 - 1
_CUT_SHORT = (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)


class SolverError(RuntimeError):
    """HiGHS gave no usable answer."""


def _check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model")


def _cost_scale(cost: Floats) -> float:
    """A power of two that brings typical costs near 100, which suits HiGHS's tolerances."""
    sizes = np.abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    return float(2.0 ** round(math.log2(max(np.quantile(sizes, 0.75) / 100, sizes.max() / 1e9))))


def _load(matrix: Matrix, scale: float, *, whole: bool, **options: object) -> Any:
    highs = highspy.Highs()
    for name, value in ({"output_flag": False, "threads": 1} | options).items():
        _check(highs.setOptionValue(name, value))
    rows = matrix.rows
    _check(
        highs.passModel(
            *rows.shape[::-1],
            rows.nnz,
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            matrix.cost / scale,
            matrix.lower,
            matrix.upper,
            matrix.row_lower,
            matrix.row_upper,
            *_sparse(rows),
            (matrix.integer & whole).astype(np.int32),
        )
    )
    return highs


def _sparse(block: csr_array | csc_array) -> tuple[Any, Any, Any]:
    return block.indptr.astype(np.int32), block.indices.astype(np.int32), block.data


@dataclass(frozen=True)
class LpSolution:
    values: Floats
    duals: Floats
    reduced_costs: Floats


@dataclass(frozen=True)
class Basis:
    statuses: Any
    rows: int


class LinearProgram:
    """An LP that is changed and solved again from its last basis."""

    def __init__(
        self, matrix: Matrix, typical_costs: Floats | None = None, *, for_tree: bool = False
    ) -> None:
        self._scale = _cost_scale(matrix.cost if typical_costs is None else typical_costs)
        # Steepest-edge weights would be computed afresh for every basis that is restored.
        # Elsewhere columns come and go, and HiGHS does well to choose the primal method for them.
        options = {"simplex_dual_edge_weight_strategy": 1} if for_tree else {"simplex_strategy": 0}
        self._highs = _load(matrix, self._scale, whole=False, **options)
        self._bounds = matrix.lower, matrix.upper
        self.infeasible = False

    @property
    def rows(self) -> int:
        return int(self._highs.getNumRow())

    def add_rows(self, part: Matrix) -> None:
        bounds = part.row_lower, part.row_upper
        _check(self._highs.addRows(len(bounds[0]), *bounds, part.rows.nnz, *_sparse(part.rows)))

    def add_columns(self, part: Matrix) -> None:
        block, bounds = csc_array(part.rows), (part.lower, part.upper)
        cost = part.cost / self._scale
        _check(self._highs.addCols(len(cost), cost, *bounds, block.nnz, *_sparse(block)))

    def delete_rows(self, positions: Ints) -> None:
        _check(self._highs.deleteRows(len(positions), positions.astype(np.int32)))

    def delete_columns(self, positions: Ints) -> None:
        _check(self._highs.deleteCols(len(positions), positions.astype(np.int32)))

    def fix(self, columns: Ints, values: Floats) -> None:
        _check(self._highs.changeColsBounds(len(columns), columns.astype(np.int32), values, values))

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        changed = np.flatnonzero((lower != self._bounds[0]) | (upper != self._bounds[1]))
        columns = changed.astype(np.int32)
        _check(self._highs.changeColsBounds(len(columns), columns, lower[changed], upper[changed]))
        self._bounds = lower, upper

    def basis(self) -> Basis:
        return Basis(self._highs.getBasis(), self.rows)

    def restore(self, basis: Basis | None) -> None:
        """Start the next solve from a basis. Rows added since then begin slack."""
        if basis is None:
            return
        statuses = basis.statuses
        if basis.rows < self.rows:
            statuses = highspy.HighsBasis()
            statuses.valid, statuses.alien = True, False
            statuses.col_status = basis.statuses.col_status
            added = [highspy.HighsBasisStatus.kBasic] * (self.rows - basis.rows)
            statuses.row_status = basis.statuses.row_status + added
        _check(self._highs.setBasis(statuses))

    def objective(self) -> float:
        return float(self._highs.getObjectiveValue() * self._scale)

    def solve(self, seconds: float = math.inf, cutoff: float = math.inf) -> LpSolution | None:
        """The optimum. None if time ran out, or if nothing is below the cutoff: `infeasible`."""
        highs = self._highs
        status = self._run(seconds, cutoff, _MANY)
        if status not in (_Status.kOptimal, _Status.kTimeLimit, *_NO_SOLUTION):
            # A stale basis can lead the simplex method astray.
            highs.clearSolver()
            status = self._run(seconds, cutoff, _MANY)
        self.infeasible = status in _NO_SOLUTION
        if self.infeasible or status in _CUT_SHORT:
            return None
        if status not in (_Status.kOptimal, _Status.kModelEmpty):
            raise SolverError(f"HiGHS ended an LP with {highs.modelStatusToString(status)}")
        found = highs.getSolution()
        duals, reduced = np.array(found.row_dual), np.array(found.col_dual)
        return LpSolution(np.array(found.col_value), duals * self._scale, reduced * self._scale)

    def probe(self, iterations: int, cutoff: float) -> tuple[float, bool]:
        """The objective after a few iterations, and whether it is a proved bound."""
        status = self._run(math.inf, cutoff, iterations)
        if status in _NO_SOLUTION:
            return math.inf, True
        return self.objective(), status == _Status.kOptimal

    def _run(self, seconds: float, cutoff: float, iterations: int) -> Any:
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.0))
        highs.setOptionValue("objective_bound", cutoff / self._scale)
        highs.setOptionValue("simplex_iteration_limit", iterations)
        highs.run()
        return highs.getModelStatus()


@dataclass(frozen=True)
class Limits:
    """Solutions that cost `cutoff` or more are of no interest. `gap` is in money."""

    seconds: float
    cutoff: float = math.inf
    gap: float = 0.0
    seed: int = 0


@dataclass
class Outcome:
    """Nothing costs less than `bound`, which is at most the cutoff. The best solution is last."""

    bound: float = -math.inf
    solutions: list[Floats] = field(default_factory=list)
    finished: bool = False


def _add_cutoff(highs: Any, matrix: Matrix, cost: float) -> None:
    """HiGHS has no cutoff, so start it from a made-up solution of that cost: one more column."""
    needs = np.clip(0.0, matrix.row_lower, matrix.row_upper)
    rows, column = np.flatnonzero(needs).astype(np.int32), len(matrix.cost)
    _check(highs.addCol(cost, 0.0, 1.0, len(rows), rows, needs[rows]))
    _check(highs.changeColIntegrality(column, highspy.HighsVarType.kInteger))
    start = highspy.HighsSolution()
    start.col_value = np.append(np.zeros(column), 1.0)
    _check(highs.setSolution(start))


def solve_milp(
    matrix: Matrix,
    limits: Limits,
    on_solution: Callable[[Floats], object],
    carry_on: Callable[[float], bool],
) -> Outcome:
    """Branch and bound. `carry_on` hears the bound now and then, and may end the solve."""
    scale, outcome = _cost_scale(matrix.cost), Outcome()
    options: dict[str, object] = {
        "time_limit": max(limits.seconds, 0.0),
        "mip_find_analytic_centre": False,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": max(limits.gap / scale, 1e-6),
        "random_seed": limits.seed,
    }
    highs, columns = _load(matrix, scale, whole=True, **options), len(matrix.cost)
    if limits.cutoff < math.inf:
        _add_cutoff(highs, matrix, (limits.cutoff - matrix.offset) / scale)

    def note_bound(scaled: float) -> None:
        outcome.bound = min(scaled * scale + matrix.offset, limits.cutoff)

    def note_solution(found: Any) -> None:
        if found[columns:].sum() > 0.5:
            return
        values = np.where(matrix.integer, np.round(found[:columns]), found[:columns])
        if not (outcome.solutions and np.allclose(values, outcome.solutions[-1])):
            outcome.solutions.append(values)
            on_solution(values)

    def poll(event: Any) -> None:
        if math.isfinite(event.data_out.mip_dual_bound):
            note_bound(event.data_out.mip_dual_bound)
        event.interrupt(not carry_on(outcome.bound))

    highs.cbMipImprovingSolution.subscribe(
        lambda e: note_solution(np.array(e.data_out.mip_solution))
    )
    highs.cbMipInterrupt.subscribe(poll)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in (_Status.kOptimal, *_NO_SOLUTION, *_CUT_SHORT):
        raise SolverError(f"HiGHS ended a MILP with {highs.modelStatusToString(status)}")
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        note_solution(np.array(highs.getSolution().col_value))
    outcome.finished = status not in _CUT_SHORT
    if status in _NO_SOLUTION:
        note_bound(math.inf)
    elif outcome.finished or math.isfinite(info.mip_dual_bound):
        note_bound(info.mip_dual_bound)
    return outcome
