"""Drives the search for rings: quickly on the likely ones, or exactly."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from owlgrid_service.instance.restoration_levels import LevelTree
from owlgrid_service.numerics.arrays import Flags, Floats, Ints
from owlgrid_service.pricing.arcs import PROTECTED, ArcSpace
from owlgrid_service.pricing.harvest import Harvest
from owlgrid_service.pricing.level_search import LevelSearch, search_levels
from owlgrid_service.pricing.rings import Labels, RingCosts
from owlgrid_service.pricing.subtrees import Subtrees, price_hung_subtrees


@dataclass(frozen=True)
class RingParams:
    # Heuristic pricing tries so many pairs of levels, those that have given most columns of late.
    recent_pairs: int = 10
    memory: float = 0.8
    turbines_per_ring: int = 4  # that each pair may give
    # It starts on so many of each turbine's edges, and adds those of later columns.
    likely_edges: int = 4
    # Exact pricing is due once heuristic pricing has done its last work, divided by this.
    exact_share: float = 0.7
    # It harvests the rings within this share of the best, up to so many from each pair.
    greed: float = 0.95
    rings_per_pair: int = 10
    fixing_depth: int = 8


PARAMS = RingParams()


class RingPricer:
    """A shift is a price on each unit of load. Searches give the least at which no ring pays."""

    def __init__(
        self,
        arcs: ArcSpace,
        levels: LevelTree,
        subtrees: Subtrees,
        tolerance: float,
        stop_flag: Flags,
    ) -> None:
        self._arcs, self._levels, self._subtrees = arcs, levels, subtrees
        self._graph, self._tolerance, self._stop_flag = arcs.adjacency, tolerance, stop_flag
        graph, loads, turbines = arcs.adjacency, arcs.max_load + 1, arcs.instance.turbines
        self._labels = Labels.empty(len(graph.tail), loads, turbines)
        self._search = LevelSearch.empty(levels, graph, loads, PARAMS.recent_pairs + 1)
        self._per_pair = turbines // PARAMS.turbines_per_ring + 1
        self.most_heuristic_columns = PARAMS.recent_pairs * self._per_pair
        self._scores: dict[tuple[int, int], float] = defaultdict(float)
        self._credit = 0.0
        cheapest_first = np.lexsort((arcs.closed[graph.edge, 0].min(axis=1), graph.tail))
        rank = np.arange(len(graph.tail)) - graph.first[graph.tail]
        self._likely = arcs.ends[:, 1] >= turbines
        self._likely[graph.edge[cheapest_first[rank < PARAMS.likely_edges]]] = True
        self._costs: RingCosts

    @property
    def has_heuristic(self) -> bool:
        return bool(self._scores)

    @property
    def exact_is_due(self) -> bool:
        return self._credit >= 0

    def set_prices(self, prices: Floats) -> None:
        """Those of the arc space's variables, for which the subtrees must have been priced."""
        arcs, tie_prices = self._arcs, prices[self._arcs.first_tie :]
        price_hung_subtrees(self._graph, self._subtrees)
        protected = prices[: arcs.first_tie].reshape(arcs.shape)[:, PROTECTED].copy()
        protected[:, 0] = tie_prices[self._graph.edge]
        rated_mw = arcs.instance.cables.rated_mw
        self._costs = RingCosts(arcs.closed, arcs.unavailability, rated_mw, protected, tie_prices)

    def search_likely(self, harvest: Harvest, shift: float) -> float:
        recent = sorted(self._scores, key=self._scores.__getitem__)[-PARAMS.recent_pairs :]
        likely = self._likely[self._graph.edge]
        self._run(harvest, recent, likely, proved=shift, per_leaf=self._per_pair)
        self._credit += PARAMS.exact_share * self._search.task["work"][0]
        return float(self._search.task["proved"][0])

    def search_all(self, harvest: Harvest, shift: float) -> float:
        task = {"proved": shift, "shift": PARAMS.greed * shift, "greed": PARAMS.greed}
        self._run(harvest, [(0, 0)], True, proves=1, per_leaf=PARAMS.rings_per_pair, **task)
        self._credit = -self._search.task["work"][0]
        return float(self._search.task["proved"][0])

    def least_reduced_costs(self, harvest: Harvest, gap: float) -> Floats:
        """By arc and load, where the load 0 is a tie. From the gap on, they are infinite."""
        self._search.least[:] = np.inf
        self._run(harvest, [(0, 0)], True, threshold=gap, max_depth=PARAMS.fixing_depth)
        return self._search.least.reshape(self._costs.prices.shape).clip(0)

    def learn(self, pairs: Ints, arcs: Ints) -> None:
        """From the pairs of levels and the arcs of the columns that were taken."""
        for pair in self._scores:
            self._scores[pair] *= PARAMS.memory
        for pair in {(a, b) for a, b in pairs.tolist() if a >= 0}:
            self._scores[pair] += 1
        self._likely[self._graph.edge[arcs]] = True

    def _run(
        self, harvest: Harvest, pairs: list[tuple[int, int]], arcs: Flags | bool, **task: float
    ) -> None:
        """From these pairs of levels, on these arcs. `task` has fields of `TASK`."""
        search, costs = self._search, self._costs
        falling, arc = np.nonzero(np.isfinite(costs.prices.T[::-1]) & arcs)
        start = search.starts[0] = costs.prices.size - len(arc)
        live = search.live[0, :, start:]
        live["arc"], live["load"], live["before"] = arc, self._arcs.max_load - falling, -np.inf
        search.stack[: len(pairs)] = [(*pair, 0) for pair in pairs]
        search.task[:] = 0
        for name, value in ({"threshold": -self._tolerance, "pairs": len(pairs)} | task).items():
            search.task[name] = value
        tables = self._graph, self._subtrees, costs, self._levels
        search_levels(*tables, self._labels, search, harvest, self._stop_flag)
