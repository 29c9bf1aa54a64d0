"""Layouts from the master's columns: by set partitioning over those known, and by diving."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from owlgrid_service.heuristics.set_partitioning import SetPartitioning
from owlgrid_service.mip.column_generation import ColumnGeneration, Master, WarmStart
from owlgrid_service.mip.columns import Columns
from owlgrid_service.mip.node import NodeBounds, NodeSolution
from owlgrid_service.numerics.arrays import Flags, Floats
from owlgrid_service.pricing.master import SetPartitioningMaster
from owlgrid_service.solving.monitor import SolveMonitor


@dataclass(frozen=True)
class ColumnHeuristicParams:
    # After a run, the tree has this many times as long. That grows each time that a run is in vain.
    rest_factor: float = 1.0
    rest_growth: float = 3.0
    sure_weight: float = 0.8  # A dive fixes all columns of such weight, or else the heaviest.
    noise: float = 1.0  # on the weights, after the first dive
    milp_columns: int = 1500
    milp_seconds: float = 2.0


PARAMS = ColumnHeuristicParams()


class ColumnHeuristics:
    """`take` is given each solution, as values of the master's variables, and gives its total."""

    def __init__(
        self,
        model: SetPartitioningMaster,
        master: Master,
        new_relaxation: Callable[[], ColumnGeneration],
        take: Callable[[Floats], float],
        monitor: SolveMonitor,
    ) -> None:
        self._model, self._master, self._new_relaxation = model, master, new_relaxation
        self._take, self._monitor, self._clock = take, monitor, monitor.clock
        self._random = np.random.default_rng(monitor.options.seed)
        self._due_s, self._rest, self._runs = 0.0, PARAMS.rest_factor, 0
        graph = model.instance.graph
        # Feeders may bend round other cables, which mostly costs little.
        self._crossings = graph.crossings[
            ~(graph.can_detour & graph.is_feeder)[graph.crossings].any(axis=1)
        ]

    @property
    def is_due(self) -> bool:
        return self._clock.elapsed_s >= self._due_s

    def run(self, root: NodeSolution, deadline: float) -> None:
        began_s, before = self._clock.elapsed_s, self._monitor.upper
        with self._clock.timing("diving"):
            totals = list(map(self._take, self._dive(root, deadline)))
        with self._clock.timing("set_partitioning"):
            totals += map(self._take, self._partition(deadline))
        self._monitor.log("dived", before=before, totals=totals)
        self._runs += 1
        if all(total >= before for total in totals):
            self._rest *= PARAMS.rest_growth
        self._due_s = self._clock.elapsed_s + self._rest * (self._clock.elapsed_s - began_s)

    def _dive(self, root: NodeSolution, deadline: float) -> Iterator[Floats]:
        """Fix the heaviest columns and price again, until every turbine is served."""
        model, relaxation, solution = self._model, self._new_relaxation(), root
        bounds = NodeBounds.root(model.matrix).with_zeros(np.isinf(root.reduced_costs))
        fixed = np.zeros(model.instance.turbines, dtype=bool)
        while not model.is_layout(solution.values):
            assert isinstance(solution.warm_start, WarmStart)
            columns, weights = solution.warm_start.columns, solution.warm_start.weights
            served = columns.variables[:, model.served]
            free = self._elementary(columns) & (served @ fixed == 0) & (weights > 1e-6)
            if not free.any():
                return
            noise = 1 + PARAMS.noise * bool(self._runs) * self._random.random(len(weights))
            chosen = free & (weights >= PARAMS.sure_weight)
            chosen[np.argmax(free * weights * noise * (weights < 1 - 1e-6))] = True
            chosen &= free
            for column in np.flatnonzero(chosen)[np.argsort(-weights[chosen])].tolist():
                values = columns.variables[[column]].toarray()[0]
                if not (fixed & (values[model.served] > 0)).any():
                    fixed |= values[model.served] > 0
                    bounds = bounds.with_zeros(self._in_conflict(values))
            relaxation.enter(bounds, solution.warm_start)
            found = relaxation.estimate(deadline)
            if found is None:
                return
            solution = found
        yield solution.values

    def _in_conflict(self, values: Floats) -> Flags:
        """The variables that no layout with this column can have."""
        model, used = self._model, values[self._model.used] > 0
        arcs, ends = model.arcs, model.instance.graph.ends
        inside = np.append(
            values[model.served] > 0, np.zeros(len(model.instance.graph.sites), bool)
        )
        barred = inside[ends[:, 0]] | inside[ends[:, 1]]
        barred[self._crossings[used[self._crossings].any(axis=1)]] = True
        conflict = np.zeros(len(values), dtype=bool)
        conflict[: arcs.variables] = barred[arcs.variable_routes] & (values[: arcs.variables] == 0)
        return conflict

    def _elementary(self, columns: Columns) -> Flags:
        return np.asarray(
            columns.variables[:, self._model.served].max(axis=1).toarray().ravel() == 1
        )

    def _partition(self, deadline: float) -> Iterator[Floats]:
        model, columns, graph = self._model, self._master.store.all(), self._model.instance.graph
        columns = columns[self._elementary(columns)]
        if not len(columns):
            return
        turbines, routes = (
            csr_array(columns.variables[:, b].T) for b in (model.served, model.used)
        )
        most = {option.site: option.max_feeders for option in model.group.options}
        limits = [(np.flatnonzero(graph.ends[:, 1] == site), most[site]) for site in model.sites]
        costs = columns.reduced_costs(model.matrix.cost)  # with those of their variables
        problem = SetPartitioning(costs, turbines, routes, limits, self._crossings, graph.required)
        cutoff = (
            self._monitor.upper - model.matrix.offset - min(level.cost for level in model.levels)
        )
        until = min(deadline, time.monotonic() + PARAMS.milp_seconds)
        found, _ = problem.solve(cutoff, PARAMS.milp_columns, until, lambda: self._clock.running)
        for chosen in found[-2:]:
            yield columns.variables[chosen].sum(axis=0)
