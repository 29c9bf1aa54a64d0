"""Branch and bound, best bound first. Several threads can work on one tree.

HiGHS's own search takes neither a cutoff nor lazy constraints, and branches on single variables.
"""

import heapq
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from owlgrid_service.mip.matrix import Matrix
from owlgrid_service.mip.node import NodeBounds, NodeSolution, Unfinished
from owlgrid_service.mip.protocols import BranchingRule, Relaxation, Separator
from owlgrid_service.mip.reduced_cost_fixing import fix_by_reduced_cost
from owlgrid_service.mip.tailing_off import TailingOff
from owlgrid_service.numerics.arrays import Floats


@dataclass(frozen=True)
class TreeParams:
    cut_rounds: int = 1  # at each node
    root_cut_rounds: int = 1
    tailing_off: TailingOff = field(default_factory=TailingOff)  # over two rounds
    # Past this many open nodes, new ones start from the root's solution, to save memory.
    warm_nodes: int = 10_000
    # Whether an integral solution waits to be checked until it is the model's optimum.
    optima_only: bool = False


PARAMS = TreeParams()


@dataclass(order=True)
class _Node:
    bound: float
    serial: int
    bounds: NodeBounds = field(compare=False)
    depth: int = field(compare=False, default=0)
    warm_start: object = field(compare=False, default=None)
    on_solved: Callable[[float], None] | None = field(compare=False, default=None)
    round_bounds: tuple[float, ...] = field(compare=False, default=())  # before each round of cuts


class Tree:
    """`matrix` gives the variables. `cutoff` is asked at each node, and may fall as time goes."""

    def __init__(
        self,
        matrix: Matrix,
        new_relaxation: Callable[[], Relaxation],
        separator: Separator,
        branching: BranchingRule,
        cutoff: Callable[[], float],
        root_bound: float = -math.inf,
        params: TreeParams = PARAMS,
    ) -> None:
        self._matrix, self._new_relaxation = matrix, new_relaxation
        self._separator, self._branching = separator, branching
        self._cutoff, self._params = cutoff, params
        self._lock, self._thread, self._serials = threading.RLock(), threading.local(), count(1)
        self._open = [_Node(root_bound, 0, NodeBounds.root(matrix))]
        self._in_progress: dict[int, float] = {}
        self._closed_bound = math.inf
        self.nodes = 0
        self.latest_values: Floats | None = None  # of any relaxation
        self.root_solution: NodeSolution | None = None  # the latest

    @property
    def bound(self) -> float:
        """No solution costs less, except those that lazy constraints have cut off."""
        with self._lock:
            unfinished = [*self._in_progress.values(), *(node.bound for node in self._open[:1])]
            return min(self._closed_bound, self._cutoff(), *unfinished)

    @property
    def open_nodes(self) -> int:
        with self._lock:
            return len(self._open) + len(self._in_progress)

    @property
    def finished(self) -> bool:
        return not self.open_nodes

    @property
    def accepted_below_cutoff(self) -> bool:
        """Whether it has accepted an integral solution that is still below the cutoff."""
        return self._closed_bound < self._cutoff() - 1e-9 * abs(self._closed_bound)

    def step(self, deadline: float) -> bool:
        """Process the open node with the lowest bound. False if none is free."""
        with self._lock:
            if not self._open:
                return False
            node = heapq.heappop(self._open)
            self._in_progress[node.serial] = node.bound
        children = self._process(node, deadline)
        with self._lock:
            del self._in_progress[node.serial]
            self.nodes += all(child.serial != node.serial for child in children)
            for child in children:
                heapq.heappush(self._open, child)
        return True

    def _process(self, node: _Node, deadline: float) -> list[_Node]:
        """Give its children, or itself if it must wait."""
        cutoff = self._cutoff()
        if node.bound >= cutoff:
            return self._close(node.bound)
        relaxation = self._relaxation()
        relaxation.enter(node.bounds, node.warm_start)
        while True:
            solution = relaxation.solve(cutoff, deadline)
            node.bound = max(node.bound, solution.bound)
            self.latest_values = solution.values
            if isinstance(solution, Unfinished) and solution.bound < cutoff:
                return [replace(node, warm_start=solution.warm_start or node.warm_start)]
            self._note_solved(node, solution.bound)
            if isinstance(solution, Unfinished):
                return self._close(solution.bound)
            values = solution.values
            self.root_solution = self.root_solution if node.depth else solution
            if not self._matrix.is_integral(values):
                cuts = self._separator.cuts(values) if self._may_cut(node, cutoff) else []
                node.round_bounds += (node.bound,)
                if not relaxation.add_cuts(cuts, values):
                    return self._branch(node, solution, relaxation, cutoff)
            elif self._params.optima_only and self._open and self._open[0].bound < solution.bound:
                return [replace(node, warm_start=solution.warm_start)]
            else:
                rounded = np.where(self._matrix.integer, values.round(), values)
                if not relaxation.add_cuts(self._separator.lazy_constraints(rounded), values):
                    return self._close(solution.bound)
                node.round_bounds += (node.bound,)

    def _may_cut(self, node: _Node, cutoff: float) -> bool:
        params, bounds = self._params, node.round_bounds
        gain = node.bound - bounds[-2] if len(bounds) >= 2 else math.inf
        most = params.cut_rounds if node.depth else params.root_cut_rounds
        return len(bounds) < most and not params.tailing_off.applies(gain, node.bound, cutoff)

    def _branch(
        self, node: _Node, solution: NodeSolution, relaxation: Relaxation, cutoff: float
    ) -> list[_Node]:
        bounds = fix_by_reduced_cost(self._matrix, node.bounds, solution, cutoff)
        self._close(cutoff)  # for the solutions that fixing has removed
        children = self._branching.children(bounds, solution, relaxation, cutoff, node.depth)
        start = self.root_solution if len(self._open) >= self._params.warm_nodes else None
        return [
            _Node(
                max(node.bound, child.bound),
                -next(self._serials),  # Among equal bounds, the newest node goes first.
                child.bounds,
                node.depth + 1,
                (start or solution).warm_start,
                child.on_solved,
            )
            for child in children
        ]

    def _close(self, bound: float) -> list[_Node]:
        # The model may lack solutions above the cutoff, so nothing is proved past that.
        with self._lock:
            self._closed_bound = min(self._closed_bound, bound, self._cutoff())
        return []

    def _note_solved(self, node: _Node, bound: float) -> None:
        if node.on_solved and bound < math.inf:
            node.on_solved(bound)
            node.on_solved = None

    def _relaxation(self) -> Relaxation:
        if not hasattr(self._thread, "relaxation"):
            self._thread.relaxation = self._new_relaxation()
        relaxation: Relaxation = self._thread.relaxation
        return relaxation
