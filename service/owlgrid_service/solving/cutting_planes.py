"""The textbook loop: solve the master, price its layout, add cuts, and repeat."""

import math
import time
from dataclasses import dataclass

import numpy as np

from owlgrid_service.domain.solve import StopReason
from owlgrid_service.formulations.disjunctions import disjunctions
from owlgrid_service.formulations.flow import flow_model
from owlgrid_service.instance.instance import unlisted_saving
from owlgrid_service.mip.branching import ReliabilityBranching
from owlgrid_service.mip.matrix import Cut
from owlgrid_service.mip.milp import MilpLimits, solve_milp
from owlgrid_service.mip.relaxation import LpRelaxation, RowPool
from owlgrid_service.mip.tree import Tree, TreeParams
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.solving.context import Context
from owlgrid_service.solving.lazy_constraints import LazyConstraints
from owlgrid_service.solving.memory import check_flow_size
from owlgrid_service.solving.messages import why_gap_remains, why_no_solution
from owlgrid_service.solving.monitor import BendersWork
from owlgrid_service.solving.prepare import with_one_cable_set


@dataclass(frozen=True)
class CuttingPlaneParams:
    # A master with no more binaries than this is solved sooner by resuming one tree than afresh.
    small_master: int = 450


PARAMS = CuttingPlaneParams()


class CuttingPlanes:
    """With `states_in_master` None, the master is the complete model."""

    def __init__(self, context: Context, states_in_master: int | None) -> None:
        self._instance = with_one_cable_set(context.instance, "a textbook method")
        self._monitor = context.monitor
        self._decomposes, options = states_in_master is not None, context.monitor.options
        check_flow_size(self._instance, states_in_master, options)
        self._master = flow_model(self._instance, states_in_master)
        self._lazy = LazyConstraints(self._master, context.monitor, options.benders)
        self._began = time.monotonic()

    def run(self) -> None:
        monitor, matrix = self._monitor, self._master.matrix
        monitor.note_model(matrix)
        small = self._decomposes and matrix.integer.sum() <= PARAMS.small_master
        bound = self._resume_each_time() if small else self._solve_afresh_each_time()
        if self._proved(bound) == math.inf and monitor.best is None:
            monitor.prove_infeasible(why_no_solution(self._instance))
        elif monitor.clock.running:
            self._end_iteration(bound, None)
            cause = why_gap_remains(self._instance, found=monitor.best is not None)
            monitor.stop(StopReason.EXHAUSTED, cause)

    def cuts(self, values: Floats) -> list[Cut]:
        """As printed, the method cuts only the master's optimum."""
        return []

    def lazy_constraints(self, values: Floats) -> list[Cut]:
        return self._end_iteration(self._master.matrix.objective(values), values)

    def _proved(self, bound: float) -> float:
        """From a bound on the master, one that also covers what has been removed from it."""
        saving = unlisted_saving(self._instance.platform_options)
        return min(bound, self._lazy.removed_bound) - saving

    def _solve_afresh_each_time(self) -> float:
        monitor, matrix, bound = self._monitor, self._master.matrix, -math.inf

        def keep_going(bound: float) -> bool:
            monitor.raise_bound(self._proved(bound))
            return monitor.clock.running

        while monitor.clock.running:
            limits = MilpLimits(monitor.clock.remaining_s, seed=monitor.options.seed)
            outcome = solve_milp(matrix, limits, self._lazy.submit, keep_going)
            bound = outcome.bound
            cuts = self._end_iteration(bound, outcome.solutions[-1]) if outcome.solutions else []
            if not cuts or bound >= monitor.target:
                break
            matrix = matrix.with_cuts(cuts)
        return bound

    def _resume_each_time(self) -> float:
        """Cuts only raise the master's costs, so what the tree has pruned stays pruned."""
        monitor, matrix = self._monitor, self._master.matrix
        pool = RowPool(matrix, np.ones(len(matrix.row_lower), dtype=bool))
        tree = Tree(
            matrix,
            lambda: LpRelaxation(pool),
            self,
            ReliabilityBranching(lambda: disjunctions(self._master)),
            lambda: monitor.target,
            root_bound=0.0,
            params=TreeParams(optima_only=True),
        )
        while monitor.clock.running and tree.step(monitor.clock.deadline):
            monitor.raise_bound(self._proved(tree.bound))
        return tree.bound

    def _end_iteration(self, bound: float, values: Floats | None) -> list[Cut]:
        spent_s, master_s = self._lazy.subproblems_s, time.monotonic() - self._began
        cuts = [] if values is None else self._lazy.against(values)
        work = BendersWork(len(cuts), self._lazy.subproblems_s - spent_s)
        self._monitor.end_iteration(self._proved(bound), work, master_s + work.subproblems_s)
        self._monitor.log("master solved", every_s=1.0, bound=bound, cuts=len(cuts))
        self._began = time.monotonic()
        return cuts
