"""Branch, cut and price for one choice of platform options."""

import math
import threading
import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from owlgrid_service.formulations.capacity_cuts import CapacitySeparator
from owlgrid_service.heuristics.inbox import FoundDesign, Inbox, RouteUsage
from owlgrid_service.instance.layouts import from_layout
from owlgrid_service.mip.branching import BranchingParams, ReliabilityBranching
from owlgrid_service.mip.column_generation import ColumnGeneration, Master
from owlgrid_service.mip.columns import ColumnStore
from owlgrid_service.mip.matrix import Cut
from owlgrid_service.mip.relaxation import RowPool
from owlgrid_service.mip.tree import Tree, TreeParams
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.pricing.cuts import CrossingCuts, ring_cuts
from owlgrid_service.pricing.forests import Forests
from owlgrid_service.pricing.master import SetPartitioningMaster
from owlgrid_service.pricing.pricer import FeederPricer
from owlgrid_service.solving.column_heuristics import ColumnHeuristics
from owlgrid_service.solving.designs import DesignChecker
from owlgrid_service.solving.lazy_constraints import LEAST_DETOUR_VIOLATION
from owlgrid_service.solving.monitor import BendersWork, SolveMonitor


@dataclass(frozen=True)
class BranchAndPriceParams:
    capacity_cuts: int = 40  # in a round
    sets_per_turbine: int = 20
    ring_cuts: int = 20
    crossing_cuts: int = 50
    root_cut_rounds: int = 50
    cut_rounds: int = 1
    strong_branching: int = 8
    # These bound the memory of a long run. With so many nonzeros, the pool takes no more cuts.
    stored_columns: int = 40_000
    warm_nodes: int = 800
    pool_nonzeros: int = 12_000_000
    penalty: float = 3.0  # for a violated row, in units of the mean cost of a turbine's cables
    turn_s: float = 0.25  # of work, before the bound is reported


PARAMS = BranchAndPriceParams()


class BranchAndPrice:
    """A `ModelSolver`, and the `Separator` of its own tree."""

    def __init__(self, master: SetPartitioningMaster, monitor: SolveMonitor, inbox: Inbox) -> None:
        self.instance, self.master = master.instance, master
        self._monitor, self._inbox = monitor, inbox
        self._forests, self._crossings = Forests(master), CrossingCuts(master)
        self._checker = DesignChecker(self.instance, monitor, inbox)
        self._lock = threading.Lock()
        self.removed_bound, self._cuts = math.inf, 0
        matrix, duals = master.matrix, master.estimated_duals()
        self._shared = Master(
            rows=RowPool(matrix, np.arange(len(matrix.row_lower)) < len(duals)),
            generated=master.generated,
            store=ColumnStore(len(matrix.cost), PARAMS.stored_columns),
            duals=duals,
            penalty=PARAMS.penalty * master.typical_dual(),
            max_cost=master.max_cost(),
        )
        self._heuristics = ColumnHeuristics(
            master, self._shared, self._new_relaxation, self._take_solution, monitor
        )
        self._stored_incumbent: object = None
        self._store_incumbent()
        self._tree = Tree(
            matrix,
            self._new_relaxation,
            self,
            ReliabilityBranching(
                master.disjunctions, BranchingParams(candidates=PARAMS.strong_branching)
            ),
            lambda: monitor.target,
            params=TreeParams(
                PARAMS.cut_rounds, PARAMS.root_cut_rounds, warm_nodes=PARAMS.warm_nodes
            ),
        )
        levels = len(master.restoration.leaves) if master.restoration else 0
        monitor.log(
            "master built",
            sites=master.sites,
            variables=len(matrix.cost),
            restoration_levels=levels,
        )

    @property
    def bound(self) -> float:
        return self._tree.bound

    @property
    def at_root(self) -> bool:
        return not (self._tree.root_solution or self._tree.finished)

    @property
    def why_stuck(self) -> str:
        return "the columns understate the cost of some layouts" if self._tree.finished else ""

    def advance(self, deadline: float) -> BendersWork:
        monitor, tree = self._monitor, self._tree
        if tree.root_solution and self._heuristics.is_due:
            self._store_incumbent()
            self._heuristics.run(tree.root_solution, deadline)
        elif not self._step(deadline):
            monitor.clock.stopped.wait(0.01)
        if (values := tree.latest_values) is not None:
            self._inbox.send(RouteUsage(self.master.group.options, values[self.master.used]))
        counts = {
            "nodes": tree.nodes,
            "open": tree.open_nodes,
            "cuts": self._cuts,
        }
        monitor.log("pricing", every_s=1.0, sites=self.master.sites, bound=tree.bound, **counts)
        return BendersWork()

    def assist(self, deadline: float) -> bool:
        return self._tree.nodes > 0 and self._step(deadline)

    def _step(self, deadline: float) -> bool:
        with self._monitor.clock.timing("tree" if self._tree.nodes else "root"):
            return self._tree.step(min(deadline, time.monotonic() + PARAMS.turn_s))

    def cuts(self, values: Floats) -> list[Cut]:
        if self._shared.rows.current()[0].rows.nnz > PARAMS.pool_nonzeros:
            return self._crossings.pairwise(values, PARAMS.crossing_cuts)
        with self._lock:
            found = self._capacity.separate(values, PARAMS.capacity_cuts, PARAMS.sets_per_turbine)
        cuts = [*map(self._capacity.row, found), *ring_cuts(self.master, values, PARAMS.ring_cuts)]
        cuts += self._crossings.pairwise(values, PARAMS.crossing_cuts)
        self._cuts += len(cuts)
        return cuts

    def lazy_constraints(self, values: Floats) -> list[Cut]:
        master = self.master
        design, cables_cost = self._forests.design(values)
        objective = cables_cost + master.matrix.objective(values)
        with self._lock:
            if self._checker.total(design) <= objective * (1 + 1e-8):
                return []
            detours = self._crossings.detours(values)
            cuts = self._crossings.pairwise(values, PARAMS.crossing_cuts)
            cuts += self._crossings.against(values, detours)
            if any(cut.violation(values) > LEAST_DETOUR_VIOLATION for cut in cuts):
                return cuts
            lower = self._checker.bound_from_objective(
                design, detours, objective, master.detour_cost(values)
            )
            self.removed_bound = min(self.removed_bound, lower)
        return [master.no_good_cut(values)]

    def _take_solution(self, values: Floats) -> float:
        """One that a heuristic has found. The search repairs and improves it."""
        design, _ = self._forests.design(values)
        with self._lock:
            total = self._checker.total(design)
        self._inbox.send(FoundDesign(design, math.inf))
        return total

    def _new_relaxation(self) -> ColumnGeneration:
        pricer = FeederPricer(self.master, self._monitor.clock.stop_flag)
        return ColumnGeneration(self._shared, pricer)

    @cached_property
    def _capacity(self) -> CapacitySeparator:
        own_loads, seed = self.master.arcs.loads.of_turbine, self._monitor.options.seed
        return CapacitySeparator(self.master.loaded_arcs(), own_loads, seed)

    def _store_incumbent(self) -> None:
        best = self._monitor.best
        if best and best is not self._stored_incumbent:
            self._stored_incumbent, design = best, from_layout(self.instance, best.layout)
            if design and (columns := self._forests.columns(design)):
                self._shared.store.add(columns)
