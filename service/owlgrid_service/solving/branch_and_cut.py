"""Solves one compact model: rounds of cuts at the root, and then a tree for each trial cutoff."""

import math
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from owlgrid_service.domain.solve import BendersOptions, Partition
from owlgrid_service.formulations.capacity_cuts import CapacityCut, CapacitySeparator
from owlgrid_service.formulations.compact import LAZY_CONSTRAINTS, CompactSpec, compact_model
from owlgrid_service.formulations.disjunctions import disjunctions
from owlgrid_service.formulations.route_pricing import left_out_routes
from owlgrid_service.heuristics.inbox import Inbox, RouteUsage
from owlgrid_service.mip.branching import ReliabilityBranching
from owlgrid_service.mip.disjunctions import Disjunctions
from owlgrid_service.mip.matrix import Cut
from owlgrid_service.mip.reduced_cost_fixing import RestrictedSeparator, TrialCutoffs
from owlgrid_service.mip.relaxation import LpRelaxation, RowPool
from owlgrid_service.mip.sifting import SiftedLp
from owlgrid_service.mip.tailing_off import TailingOff
from owlgrid_service.mip.tree import Tree
from owlgrid_service.numerics.arrays import Floats, Ints
from owlgrid_service.routing.candidates import Pair
from owlgrid_service.solving.lazy_constraints import LazyConstraints
from owlgrid_service.solving.monitor import BendersWork, SolveMonitor


@dataclass(frozen=True)
class BranchAndCutParams:
    root_cuts: int = 60  # in a round
    node_cuts: int = 10
    node_sets_per_turbine: int = 3
    tailing_off: TailingOff = field(default=TailingOff(widest_gap=0.05))  # over two rounds
    turn_s: float = 0.2  # of branching, before the bound is reported
    idle_s: float = 0.005


PARAMS = BranchAndCutParams()


class BranchAndCut:
    """A `ModelSolver`, and the `Separator` of its own trees."""

    def __init__(
        self,
        spec: CompactSpec,
        partition: Partition,
        monitor: SolveMonitor,
        inbox: Inbox,
        first_cuts: Sequence[CapacityCut] = (),
    ) -> None:
        self.instance, self._platforms = spec.instance, spec.platforms
        self._monitor, self._inbox = monitor, inbox
        with monitor.clock.timing("building"):
            self.formulation = model = compact_model(spec)
            lazy_rows = model.rows_of(*LAZY_CONSTRAINTS)
            self._root = SiftedLp(model.matrix, model.arc_columns, self._first_columns(), lazy_rows)
        self._lazy = LazyConstraints(model, monitor, BendersOptions(partition), inbox)
        own_loads, seed = model.loads.of_turbine, monitor.options.seed
        self._separator = CapacitySeparator(model.loaded_arcs(), own_loads, seed)
        self._capacity_cuts: dict[int, CapacityCut] = {}  # by their row at the root
        self._add_capacity_cuts(first_cuts)
        self._root_bounds: list[float] = []
        self._cutoffs, self._lock = TrialCutoffs(), threading.RLock()
        self._tree: Tree | None = None
        self._tree_cuts = 0
        self.bound, self.at_root, self.why_stuck = -math.inf, True, ""
        monitor.log(
            "model built", variables=len(model.matrix.cost), rows=len(model.matrix.row_lower)
        )

    @property
    def removed_bound(self) -> float:
        return self._lazy.removed_bound

    @property
    def binding_capacity_cuts(self) -> list[CapacityCut]:
        return [cut for row, cut in self._capacity_cuts.items() if self._root.duals[row]]

    def left_out_routes(self, below: float, most: int) -> list[Pair]:
        """Those with the least reduced costs at the root."""
        duals = self._root.duals
        cuts = [(cut, duals[row]) for row, cut in self._capacity_cuts.items()]
        priced = left_out_routes(self.formulation, duals, cuts)
        return [pair for reduced_cost, pair in priced[:most] if reduced_cost < below]

    def advance(self, deadline: float) -> BendersWork:
        spent_s = self._lazy.subproblems_s
        if self.at_root:
            with self._monitor.clock.timing("root"):
                cuts = self._cut_round(deadline)
        else:
            before, until = self._tree_cuts, min(deadline, time.monotonic() + PARAMS.turn_s)
            while self._tree_cuts == before and time.monotonic() < until and self.assist(deadline):
                pass
            cuts = self._tree_cuts - before
            self._log_tree("branching", every_s=1.0)
        return BendersWork(cuts, self._lazy.subproblems_s - spent_s)

    def assist(self, deadline: float) -> bool:
        """Process one node."""
        with self._lock:
            if self._tree and self._tree.finished and self._tree.accepted_below_cutoff:
                self.why_stuck = (
                    "the model leaves out the losses of cables that share power with ties"
                )
            if self.at_root or self.why_stuck or self.bound >= self._monitor.target:
                return False
            if self._tree is None or self._tree.finished:
                self._tree = self._next_tree()
            tree = self._tree
        with self._monitor.clock.timing("tree"):
            if not tree.step(deadline):
                time.sleep(PARAMS.idle_s)
        self.bound = max(self.bound, tree.bound)
        return True

    def cuts(self, values: Floats) -> list[Cut]:
        self._send_usage(values)
        with self._lock:
            benders = self._keep(self._lazy.optimality_cuts(values))
            found = self._separator.separate(values, PARAMS.node_cuts, PARAMS.node_sets_per_turbine)
        return [*benders, *map(self._separator.row, found)]

    def lazy_constraints(self, values: Floats) -> list[Cut]:
        self._send_usage(values)
        with self._lock:
            return self._keep(self._lazy.against(values))

    def _keep(self, cuts: list[Cut]) -> list[Cut]:
        """Add cuts to the root too, for later trees."""
        self._tree_cuts += len(cuts)
        self._root.add(cuts)
        return cuts

    def _cut_round(self, deadline: float) -> int:
        """Solve the root's LP and cut its solution off. Give the number of Benders cuts."""
        root, monitor, bounds = self._root, self._monitor, self._root_bounds
        if not root.solve(deadline):
            return 0
        self.bound = max(self.bound, root.bound)
        bounds.append(root.bound)
        self._send_usage(root.values)
        if self.bound >= monitor.target or self.bound == math.inf:
            self.at_root = False
            return 0
        root.purge(monitor.upper)
        capacity = self._separator.separate(root.values, PARAMS.root_cuts)
        benders = self._lazy.optimality_cuts(root.values)
        self._add_capacity_cuts(capacity)
        root.add(benders)
        monitor.log("root cut", bound=root.bound, capacity=len(capacity), benders=len(benders))
        gain = self.bound - bounds[-3] if len(bounds) > 3 else math.inf
        tails_off = PARAMS.tailing_off.applies(gain, self.bound, monitor.target)
        self.at_root = bool(capacity or benders) and not tails_off
        return len(benders)

    def _next_tree(self) -> Tree:
        monitor, root = self._monitor, self._root
        if self._tree:
            self.bound = max(self.bound, self._tree.bound)
            self._log_tree("tree finished")
        trial = self._cutoffs.next(root.column_bounds(), self.bound, monitor.target, monitor.upper)
        matrix, columns, binding = root.restricted(min(trial, monitor.upper))
        monitor.log("tree begun", cutoff=trial, columns=len(columns), rows=len(matrix.row_lower))
        pool = RowPool(matrix, binding)

        def cutoff() -> float:
            return trial if trial == monitor.upper else min(trial, monitor.target)

        return Tree(
            matrix,
            lambda: LpRelaxation(pool),
            RestrictedSeparator(self, columns, len(root.matrix.cost)),
            ReliabilityBranching(lambda: self._disjunctions.of_columns(columns)),
            cutoff,
            self.bound,
        )

    @cached_property
    def _disjunctions(self) -> Disjunctions:
        return disjunctions(self.formulation)

    def _log_tree(self, event: str, every_s: float = 0.0) -> None:
        if tree := self._tree:
            counts = {"nodes": tree.nodes, "open": tree.open_nodes, "lazy_cuts": self._tree_cuts}
            self._monitor.log(event, every_s=every_s, bound=tree.bound, **counts)

    def _send_usage(self, values: Floats) -> None:
        self._inbox.send(RouteUsage(self._platforms, self.formulation.usage(values)))

    def _add_capacity_cuts(self, cuts: Sequence[CapacityCut]) -> None:
        self._capacity_cuts.update(enumerate(cuts, len(self._root.duals)))
        self._root.add([self._separator.row(cut) for cut in cuts])

    def _first_columns(self) -> Ints:
        """Those on the best layout's routes, and on each turbine's shortest."""
        model, best, graph = self.formulation, self._monitor.best, self.instance.graph
        routes = {
            min((line.route for line in turbine.lines), key=graph.lengths_m.item, default=-1)
            for turbine in model.sets.turbines
        }
        for cable in best.layout.cables if best else ():
            if cable.a in graph.node_of and cable.b in graph.node_of:
                routes.add(graph.route_of.get(graph.pair(cable.a, cable.b), -1))
        return model.arc_columns[np.isin([v.arc.line.route for v in model.variables], list(routes))]
