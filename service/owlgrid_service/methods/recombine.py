"""Finds the best layout that can be put together from the feeders that the search has met."""

import time

import numpy as np

from owlgrid_service.methods.tracker import Tracker
from owlgrid_service.models.partition import Partition
from owlgrid_service.search.search import Search
from owlgrid_service.space.space import Space

_TURBINES = range(13, 400)
_ROUNDS_BETWEEN = 12


class Recombiner:
    """It takes more parts while their model is solved in time, and fewer when it is not."""

    def __init__(self, space: Space, search: Search, tracker: Tracker) -> None:
        self._search, self._tracker = search, tracker
        search.pools = space.turbines in _TURBINES
        self._parts = 600.0
        self._due_round, self._due_s = _ROUNDS_BETWEEN, 0.0

    @property
    def due(self) -> bool:
        search = self._search
        ripe = search.rounds >= self._due_round and self._tracker.elapsed_s >= self._due_s
        return ripe and bool(search.entries) and search.pools

    def run(self) -> None:
        search, tracker, began = self._search, self._tracker, time.monotonic()
        best = search.entries[0]
        annealer = search.annealer(best.plan)
        network = annealer.space.network
        annealer.collect(best.sketch)
        parts = annealer.pool.parts()
        limits = [(np.flatnonzero(network.ends[:, 1] == s.site), s.most_feeders) for s in best.plan]
        # Feeders may go on bending where the best layout has them bend.
        crossings = network.crossings[~np.isin(network.crossings, best.design.routes).all(axis=1)]
        partition = Partition(parts.costs, parts.turbines, parts.routes, limits, crossings)
        seconds, cutoff = 0.5 + tracker.elapsed_s / 8, annealer.array_cost(best.sketch) * (1 - 1e-7)
        choices, finished = partition.solve(
            cutoff, int(self._parts), time.monotonic() + seconds, lambda: tracker.running
        )
        for chosen in choices[-2:]:
            search.try_out(best.plan, parts.sketch(chosen))
        annealer.pool.thin(parts, partition.regrets)
        spent_s = time.monotonic() - began
        self._parts *= 0.7 if not finished else 1.3 if spent_s < seconds / 2 else 1.0
        self._parts = min(max(self._parts, 200), len(parts.costs) + 200)
        self._due_round, self._due_s = (
            search.rounds + _ROUNDS_BETWEEN,
            tracker.elapsed_s + 3 * spent_s,
        )
