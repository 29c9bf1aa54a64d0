"""The proof for one choice of stations: a relaxation with cuts, then a ladder of small MILPs.

A solution that uses a column costs at least the LP bound plus that column's reduced cost. So the
few columns below some ceiling hold every solution cheaper than it, and their MILP either finds
the optimum or raises the bound to the ceiling. Each rung of the ladder has a higher ceiling.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from owlgrid_service.domain.arrays import Floats, Ints
from owlgrid_service.domain.solve import BendersOptions
from owlgrid_service.methods.inspector import Inspector, Listener
from owlgrid_service.methods.tracker import Tracker
from owlgrid_service.models.capacity_cuts import CapacityCuts, Rounding
from owlgrid_service.models.compact import LAZY_RULES, Recipe, compact_model
from owlgrid_service.models.highs import Limits, solve_milp
from owlgrid_service.models.pricing import left_out_routes
from owlgrid_service.models.relaxation import Relaxation
from owlgrid_service.seabed.candidates import Pair

_FIRST_RUNG = 700
_RUNG_GROWTH = 1.6
_CUTS_A_ROUND = 60


class Branch:
    def __init__(
        self,
        recipe: Recipe,
        tracker: Tracker,
        benders: BendersOptions,
        on_design: Listener | None = None,
        roundings: list[Rounding] | None = None,
    ) -> None:
        self._tracker, self.master = tracker, compact_model(recipe)
        master = self.master
        self.inspector = Inspector(master, tracker, benders, on_design)
        self._relaxation = Relaxation(
            master.compiled.matrix, master.step_columns, self._likely(), master.rows_of(*LAZY_RULES)
        )
        self._capacity = CapacityCuts(master, tracker.options.seed)
        self._roundings: dict[int, Rounding] = {}
        self._add_roundings(roundings or [])
        self._history: list[float] = []
        self._rung = float(_FIRST_RUNG)
        self.bound = -math.inf
        self.tightening = True

    @property
    def binding_roundings(self) -> list[Rounding]:
        return [cut for row, cut in self._roundings.items() if self._relaxation.duals[row]]

    def tighten(self, deadline: float) -> int:
        """Solve the relaxation, and cut its solution off. Give the number of Benders cuts."""
        relaxation, tracker = self._relaxation, self._tracker
        if not relaxation.solve(deadline):
            return 0
        self.bound = max(self.bound, relaxation.bound)
        self._history.append(relaxation.bound)
        if self.bound >= tracker.goal or self.bound == math.inf:
            self.tightening = False
            return 0
        relaxation.tidy(tracker.upper)
        roundings = self._capacity.separate(relaxation.values, _CUTS_A_ROUND)
        benders = self.inspector.optimality_cuts(relaxation.values)
        self._add_roundings(roundings)
        relaxation.add(benders, spare=True)
        left = min(tracker.goal - self.bound, 0.05 * abs(self.bound))
        slowed = len(self._history) > 4 and self.bound - self._history[-4] < 0.04 * left
        self.tightening = bool(roundings or benders) and not slowed
        return len(benders)

    def promising_routes(self, slack: float, most: int) -> list[Pair]:
        """The routes left out whose reduced cost is below the slack."""
        duals = self._relaxation.duals
        cuts = [(cut, duals[row]) for row, cut in self._roundings.items()]
        priced = left_out_routes(self.master, duals, cuts)
        return [pair for reduced_cost, pair in priced[:most] if reduced_cost < slack]

    def climb(self, deadline: float, on_bound: Callable[[], None]) -> int:
        """Solve one rung. Give the number of cuts that its solutions led to."""
        tracker, ceiling = self._tracker, self._ceiling()
        matrix, columns = self._relaxation.below(ceiling)

        def widened(values: Floats) -> Floats:
            full = np.zeros(len(self.master.compiled.matrix.cost))
            full[columns] = values
            return full

        def carry_on(bound: float) -> bool:
            self.bound = max(self.bound, bound)
            on_bound()
            return tracker.running and self.bound < tracker.goal

        # While the master still understates costs, it is not worth solving to the end.
        loose = (min(tracker.upper, ceiling) - self.bound) / 4 if self.master.states else 0.0
        gap = 0.9 * tracker.options.gap * self.bound
        limits = Limits(
            deadline - time.monotonic(),
            ceiling,
            max(gap if ceiling >= tracker.goal else 0.0, loose if loose < math.inf else 0.0),
            tracker.options.seed,
            seek_solutions=tracker.best is None,
        )
        outcome = solve_milp(matrix, limits, lambda x: self.inspector.offer(widened(x)), carry_on)
        self.bound = max(self.bound, outcome.bound)
        outcome.solutions = [widened(values) for values in outcome.solutions]
        cuts = self.inspector.corrections(outcome)
        self._relaxation.add(cuts, spare=False)
        if outcome.finished and self.bound >= ceiling - 1e-9 * abs(self.bound):
            self._rung *= _RUNG_GROWTH
        return len(cuts)

    def _ceiling(self) -> float:
        tracker, thresholds = self._tracker, self._relaxation.thresholds()
        if np.searchsorted(thresholds, tracker.upper) <= _FIRST_RUNG:
            return tracker.upper
        while np.searchsorted(thresholds, tracker.goal) > _RUNG_GROWTH * self._rung:
            if thresholds[int(self._rung)] > self.bound + 1e-6 * abs(self.bound):
                return float(thresholds[int(self._rung)])
            self._rung *= _RUNG_GROWTH
        return tracker.goal

    def _add_roundings(self, roundings: list[Rounding]) -> None:
        first = len(self._relaxation.duals)
        self._roundings.update(enumerate(roundings, first))
        self._relaxation.add([self._capacity.cut(rounding) for rounding in roundings], spare=True)

    def _likely(self) -> Ints:
        """The columns to start the relaxation with: the best layout's, and the shortest routes'."""
        master, best = self.master, self._tracker.best
        network = master.space.network
        routes = {
            line.route
            for node in master.frame.turbines
            for line in sorted(node.lines, key=lambda line: network.lengths_m[line.route])[:1]
        }
        for cable in best.layout.cables if best else ():
            if cable.a in network.node_of and cable.b in network.node_of:
                routes.add(network.route_of.get(network.pair(cable.a, cable.b), -1))
        return master.step_columns[[step.arc.line.route in routes for step in master.steps]]
