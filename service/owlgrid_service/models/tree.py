"""Branch and cut over HiGHS's simplex method, best bound first. Several threads can share a tree.

HiGHS's own search takes no cutoff and no lazy cuts, and branches on single binaries. This one
prunes by the best layout that anyone has found so far, and corrects the model where it stands.
"""

import heapq
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from owlgrid_service.domain.arrays import Flags, Floats, Ints
from owlgrid_service.models.branching import Box, Brancher
from owlgrid_service.models.dichotomies import Dichotomies
from owlgrid_service.models.highs import Basis, LinearProgram, LpSolution
from owlgrid_service.models.matrix import Cut, Matrix

_VIOLATION = 1e-6
_ROWS_A_PASS = 100
# Past this many open nodes, new ones keep no basis, to spare memory.
_WARM_NODES = 10_000


@dataclass(order=True)
class _Node:
    bound: float
    serial: int
    box: Box = field(compare=False)
    depth: int = field(compare=False, default=0)
    basis: Basis | None = field(compare=False, default=None)
    learn: Callable[[float], None] | None = field(compare=False, default=None)


class Tree:
    """`separate` gives cuts against a node's solution, told whether it is whole.

    A whole solution that it finds no cut for is taken to be priced, and to need no more search.
    With `in_order`, it hears of a whole solution only once that is the optimum of the model.
    """

    def __init__(
        self,
        matrix: Matrix,
        first_rows: Flags,
        dichotomies: Dichotomies,
        bound: float,
        cutoff: Callable[[], float],
        separate: Callable[[Floats, bool], list[Cut]],
        *,
        in_order: bool = False,
    ) -> None:
        self._in_order = in_order
        self._matrix, self._cutoff, self._separate = matrix, cutoff, separate
        # Every thread's LP takes rows in this order, so that any basis suits any of them.
        self._rows: Ints = np.flatnonzero(first_rows)
        self._brancher = Brancher(matrix, dichotomies)
        self._lock, self._local, self._serials = threading.RLock(), threading.local(), count(1)
        self._open = [_Node(bound, 0, self._brancher.root)]
        self._busy: dict[int, float] = {}
        self._closed_at = math.inf
        self.nodes = 0

    @property
    def bound(self) -> float:
        with self._lock:
            unfinished = [*self._busy.values(), *(node.bound for node in self._open[:1])]
            return min(self._closed_at, self._cutoff(), *unfinished)

    @property
    def finished(self) -> bool:
        with self._lock:
            return not self._open and not self._busy

    @property
    def fell_short(self) -> bool:
        """Whether it has accepted a whole solution that is still below the cutoff."""
        return self._closed_at < self._cutoff() - 1e-9 * abs(self._closed_at)

    def step(self, deadline: float) -> bool:
        """Work on the most promising node. False if none is free."""
        with self._lock:
            if not self._open:
                return False
            node = heapq.heappop(self._open)
            self._busy[node.serial] = node.bound
        children = self._expand(node, deadline)
        with self._lock:
            del self._busy[node.serial]
            self.nodes += 1
            for child in children:
                heapq.heappush(self._open, child)
        return True

    def _expand(self, node: _Node, deadline: float) -> list[_Node]:
        cutoff = self._cutoff()
        if node.bound >= cutoff:
            return self._close(node.bound)
        lp = self._lp()
        lower, upper = self._brancher.bounds(node.box)
        lp.set_bounds(lower, upper)
        lp.restore(node.basis)
        fractional_passes = 1
        while True:
            solution = lp.solve(deadline - time.monotonic(), cutoff - self._matrix.offset)
            if solution is None and not lp.infeasible:
                return [node]
            bound = lp.objective() + self._matrix.offset if solution else cutoff
            if node.learn and bound < math.inf:
                node.learn(bound)
                node.learn = None
            if solution is None or bound >= cutoff:
                return self._close(bound)
            if not self._take_broken_rows(solution.values):
                whole = self._brancher.is_whole(solution.values)
                if whole and self._in_order and self._open and self._open[0].bound < bound:
                    return [replace(node, bound=bound, basis=lp.basis())]
                fractional_passes -= 1
                if not whole and fractional_passes < 0:
                    return self._branch(node, max(bound, node.bound), lp, solution, cutoff)
                values = np.where(
                    whole & self._matrix.integer, solution.values.round(), solution.values
                )
                if not self._take_cuts(self._separate(values, whole), solution.values):
                    if whole:
                        return self._close(bound)
                    return self._branch(node, max(bound, node.bound), lp, solution, cutoff)
            lp = self._lp()

    def _close(self, bound: float) -> list[_Node]:
        """The model may lack solutions beyond the cutoff, so nothing is proved past that."""
        with self._lock:
            self._closed_at = min(self._closed_at, bound, self._cutoff())
        return []

    def _branch(
        self, node: _Node, bound: float, lp: LinearProgram, solution: LpSolution, cutoff: float
    ) -> list[_Node]:
        objective = lp.objective() + self._matrix.offset
        box = self._brancher.without(node.box, objective + solution.reduced_costs >= cutoff)
        self._close(cutoff)
        basis = lp.basis()
        sides = self._brancher.split(lp, basis, box, solution.values, objective, cutoff, node.depth)
        template = replace(
            node, depth=node.depth + 1, basis=basis if len(self._open) < _WARM_NODES else None
        )
        return [
            replace(
                template,
                bound=max(bound, s.bound),
                serial=-next(self._serials),
                box=s.box,
                learn=s.learn,
            )
            for s in sides
        ]

    def _lp(self) -> LinearProgram:
        """This thread's LP, with any rows that were taken in since it was last used."""
        with self._lock:
            matrix, rows = self._matrix, self._rows
        lp: LinearProgram | None = getattr(self._local, "lp", None)
        if lp is None:
            lp = self._local.lp = LinearProgram(matrix.of_rows(rows), for_tree=True)
        elif lp.rows < len(rows):
            lp.add_rows(matrix.of_rows(rows[lp.rows :]))
        return lp

    def _take_broken_rows(self, values: Floats) -> bool:
        with self._lock:
            slack = self._matrix.slack(values)
            slack[self._rows[: self._local.lp.rows]] = 0.0
            broken = np.flatnonzero(slack < -_VIOLATION)
            broken = broken[np.argsort(slack[broken])[:_ROWS_A_PASS]]
            self._rows = np.append(self._rows, np.setdiff1d(broken, self._rows))
        return bool(len(broken))

    def _take_cuts(self, cuts: list[Cut], values: Floats) -> bool:
        with self._lock:
            self._matrix = self._matrix.with_cuts(cuts)
        return bool(cuts) and self._take_broken_rows(values)
