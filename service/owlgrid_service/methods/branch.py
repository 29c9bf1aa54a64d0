"""The proof for one choice of stations: a relaxation with cuts, then a ladder of small MILPs.

A solution that uses a column costs at least the LP bound plus that column's reduced cost. So the
few columns below some ceiling hold every solution cheaper than it, and their MILP either finds
the optimum or raises the bound to the ceiling. Each rung of the ladder has a higher ceiling.
"""

import math
import threading
import time

import numpy as np

from owlgrid_service.domain.arrays import Floats, Ints
from owlgrid_service.domain.solve import BendersOptions
from owlgrid_service.methods.inspector import Inspector
from owlgrid_service.methods.tracker import Tracker
from owlgrid_service.models.capacity_cuts import CapacityCuts, Rounding
from owlgrid_service.models.compact import LAZY_RULES, Recipe, compact_model
from owlgrid_service.models.dichotomies import Dichotomies, dichotomies
from owlgrid_service.models.matrix import Cut
from owlgrid_service.models.pricing import left_out_routes
from owlgrid_service.models.relaxation import Relaxation
from owlgrid_service.models.tree import Tree
from owlgrid_service.seabed.candidates import Pair
from owlgrid_service.search.search import Search

_FIRST_RUNG = 2800
_RUNG_GROWTH = 1.5
_FEW_COLUMNS = 200
# Cutting gives way to branching once two rounds close less than this share of the gap.
_SLOW = 0.06
_CUTS_A_NODE = 10
_CUTS_A_ROUND = 60


class Branch:
    def __init__(
        self,
        recipe: Recipe,
        tracker: Tracker,
        benders: BendersOptions,
        search: Search,
        roundings: list[Rounding] | None = None,
    ) -> None:
        self._tracker, self._search, self._stations = tracker, search, recipe.stations
        self.master = master = compact_model(recipe)
        self.inspector = Inspector(master, tracker, benders, search.adopt)
        self.bound = -math.inf
        self.tightening = True
        # Whether the last tree has ended on solutions that the model understates and must keep.
        self.stuck = False
        self._relaxation = Relaxation(
            master.compiled.matrix, master.step_columns, self._likely(), master.rows_of(*LAZY_RULES)
        )
        self._capacity = CapacityCuts(master, tracker.options.seed)
        self._roundings: dict[int, Rounding] = {}
        self._add_roundings(roundings or [])
        self._history: list[float] = []
        self._rung = float(_FIRST_RUNG)
        self._lock = threading.RLock()
        self._tree: Tree | None = None
        self._questions: Dichotomies | None = None
        self._cuts = 0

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
        self._search.guide(self._stations, self.master.usage(relaxation.values))
        if self.bound >= tracker.goal or self.bound == math.inf:
            self.tightening = False
            return 0
        relaxation.tidy(tracker.upper)
        roundings = self._capacity.separate(relaxation.values, _CUTS_A_ROUND)
        benders = self.inspector.optimality_cuts(relaxation.values)
        self._add_roundings(roundings)
        relaxation.add(benders)
        left = min(tracker.goal - self.bound, 0.05 * abs(self.bound))
        slowed = len(self._history) > 3 and self.bound - self._history[-3] < _SLOW * left
        self.tightening = bool(roundings or benders) and not slowed
        return len(benders)

    def promising_routes(self, slack: float, most: int) -> list[Pair]:
        """The routes left out whose reduced cost is below the slack."""
        duals = self._relaxation.duals
        cuts = [(cut, duals[row]) for row, cut in self._roundings.items()]
        priced = left_out_routes(self.master, duals, cuts)
        return [pair for reduced_cost, pair in priced[:most] if reduced_cost < slack]

    def climb(self, deadline: float) -> int:
        """Work on one node of the current rung's tree. Give the number of Benders cuts."""
        with self._lock:
            if self._tree and self._tree.finished and self._tree.fell_short:
                self.stuck = True
                return 0
            if self._tree is None or self._tree.finished:
                self._tree = self._plant()
            tree, before = self._tree, self._cuts
        if not tree.step(deadline):
            time.sleep(0.005)
        self.bound = max(self.bound, tree.bound)
        return self._cuts - before

    def _plant(self) -> Tree:
        tracker, master = self._tracker, self.master
        if self._tree:
            self.bound = max(self.bound, self._tree.bound)
            self._rung *= _RUNG_GROWTH
        ceiling = self._ceiling()
        matrix, columns, likely = self._relaxation.below(min(ceiling, tracker.upper))
        place = np.full(len(master.compiled.matrix.cost), -1)
        place[columns] = np.arange(len(columns))

        def separate(part: Floats, whole: bool) -> list[Cut]:
            values = np.where(place >= 0, part[place], 0.0)
            self._search.guide(self._stations, master.usage(values))
            with self._lock:
                cuts = self.inspector.corrections(values) if whole else []
                if not whole:
                    cuts = self.inspector.optimality_cuts(values)
                self._cuts += len(cuts)
                self._relaxation.add(cuts)
                if not whole:
                    cuts += map(
                        self._capacity.cut, self._capacity.separate(values, _CUTS_A_NODE, effort=3)
                    )
            return [cut.renumbered(place) for cut in cuts]

        def cutoff() -> float:
            return min(ceiling, tracker.upper if ceiling == tracker.upper else tracker.goal)

        self._questions = self._questions or dichotomies(master)
        return Tree(
            matrix, likely, self._questions.of_columns(columns), self.bound, cutoff, separate
        )

    def _ceiling(self) -> float:
        tracker, thresholds = self._tracker, self._relaxation.thresholds()
        if np.searchsorted(thresholds, tracker.upper) <= _FEW_COLUMNS:
            return tracker.upper
        while np.searchsorted(thresholds, tracker.goal) > _RUNG_GROWTH * self._rung:
            if thresholds[int(self._rung)] > self.bound + 1e-6 * abs(self.bound):
                return float(thresholds[int(self._rung)])
            self._rung *= _RUNG_GROWTH
        return tracker.goal

    def _add_roundings(self, roundings: list[Rounding]) -> None:
        first = len(self._relaxation.duals)
        self._roundings.update(enumerate(roundings, first))
        self._relaxation.add([self._capacity.cut(rounding) for rounding in roundings])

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
        return master.step_columns[np.isin([s.arc.line.route for s in master.steps], list(routes))]
