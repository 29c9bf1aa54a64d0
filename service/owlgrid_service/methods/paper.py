"""The paper's methods as printed: the complete model, and Benders decomposition from LP duals."""

import math
import time

import numpy as np

from owlgrid_service.domain.arrays import Floats
from owlgrid_service.domain.solve import Method, StopReason
from owlgrid_service.methods.inspector import Inspector
from owlgrid_service.methods.tracker import Tracker
from owlgrid_service.methods.verdict import why_no_solution, why_open
from owlgrid_service.models.dichotomies import dichotomies
from owlgrid_service.models.first_stage import paper_model
from owlgrid_service.models.highs import Limits, solve_milp
from owlgrid_service.models.matrix import Cut
from owlgrid_service.models.tree import Tree
from owlgrid_service.space.space import Space

# A master with no more binaries than this is solved sooner by resuming one tree than afresh.
_SMALL_MASTER = 450


class Textbook:
    """Solve the master, price its layout, add cuts, and repeat until the bounds meet.

    The complete model is the master with every state in it. It goes round again only if a
    cable turns out longer than the model took it to be.
    """

    def __init__(self, space: Space, tracker: Tracker) -> None:
        self._tracker, benders = tracker, tracker.options.benders
        self._decomposes = tracker.options.method is Method.BENDERS
        self._master = paper_model(space, benders.states_in_master if self._decomposes else None)
        self._inspector = Inspector(self._master, tracker, benders)
        self._began = time.monotonic()

    def run(self) -> None:
        tracker = self._tracker
        tracker.model_size = size = self._master.compiled.matrix.size
        small = self._decomposes and size.binaries <= _SMALL_MASTER
        bound = self._resume_each_time() if small else self._solve_afresh_each_time()
        space = self._master.space
        if self._proved(bound) == math.inf and tracker.best is None:
            tracker.prove_infeasible(why_no_solution(space))
        elif tracker.running:
            self._close_iteration(bound, None)
            tracker.stop(StopReason.EXHAUSTED, why_open(space, found=tracker.best is not None))

    def _proved(self, bound: float) -> float:
        """From a bound on the master, one that also covers what has been cut off from it."""
        space = self._master.space
        return min(bound, self._inspector.excluded_bound) - space.unlisted_saving(space.stations)

    def _solve_afresh_each_time(self) -> float:
        tracker, matrix, bound = self._tracker, self._master.compiled.matrix, -math.inf

        def carry_on(bound: float) -> bool:
            tracker.raise_bound(self._proved(bound))
            return tracker.running

        while tracker.running:
            limits = Limits(tracker.deadline - time.monotonic(), seed=tracker.options.seed)
            outcome = solve_milp(matrix, limits, self._inspector.offer, carry_on)
            bound = outcome.bound
            cuts = self._close_iteration(bound, outcome.solutions[-1]) if outcome.solutions else []
            if not cuts or bound >= tracker.goal:
                break
            matrix = matrix.with_cuts(cuts)
        return bound

    def _resume_each_time(self) -> float:
        """Cuts only raise the master's costs, so what its last search ruled out stays ruled out."""
        tracker, matrix = self._tracker, self._master.compiled.matrix

        def separate(values: Floats, whole: bool) -> list[Cut]:
            return self._close_iteration(matrix.objective(values), values) if whole else []

        rows, questions = np.ones(len(matrix.row_lower), dtype=bool), dichotomies(self._master)
        tree = Tree(matrix, rows, questions, 0.0, lambda: tracker.goal, separate, in_order=True)
        while tracker.running and tree.step(tracker.deadline):
            tracker.raise_bound(self._proved(tree.bound))
        return tree.bound

    def _close_iteration(self, bound: float, values: Floats | None) -> list[Cut]:
        inspector, spent_s = self._inspector, self._inspector.subproblems_s
        master_s = time.monotonic() - self._began
        cuts = [] if values is None else inspector.corrections(values)
        if self._decomposes:
            self._tracker.close_iteration(
                self._proved(bound), len(cuts), master_s, inspector.subproblems_s - spent_s
            )
        else:
            self._tracker.raise_bound(self._proved(bound))
        self._began = time.monotonic()
        return cuts
