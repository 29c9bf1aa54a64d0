"""Puts better layouts together from the feeders that annealing has met."""

import time
from dataclasses import dataclass

import numpy as np
import structlog

from owlgrid_service.domain.clock import Clock
from owlgrid_service.heuristics.annealer import Annealer
from owlgrid_service.heuristics.elites import Elite
from owlgrid_service.heuristics.set_partitioning import SetPartitioning
from owlgrid_service.heuristics.state import Solution

log = structlog.get_logger()


@dataclass(frozen=True)
class RecombinationParams:
    turbines: range = range(13, 400)  # the farms on which it pays
    rounds_between: int = 12
    rest_factor: float = 3.0  # it waits for so many times as long as it last took
    # Its time limit, and the share of the solve's time so far that is added to that.
    seconds: float = 0.5
    elapsed_share: float = 1 / 8
    # The MILP gets more columns while it takes under half its time, and fewer when it runs out.
    first_columns: int = 600
    least_columns: int = 200
    growth: float = 1.3
    shrinkage: float = 0.7
    solutions: int = 2


PARAMS = RecombinationParams()


class Recombination:
    def __init__(self, clock: Clock) -> None:
        self._clock, self._columns = clock, float(PARAMS.first_columns)
        self._due_round, self._due_s = PARAMS.rounds_between, 0.0

    def is_due(self, rounds: int) -> bool:
        return rounds >= self._due_round and self._clock.elapsed_s >= self._due_s

    def run(self, annealer: Annealer, best: Elite) -> list[Solution]:
        """Solutions from the annealer's pool that are cheaper than the best, but for detours."""
        clock, graph, began = self._clock, annealer.instance.graph, time.monotonic()
        annealer.add_to_pool(best.solution)
        columns = annealer.pool.columns()
        limits = [
            (np.flatnonzero(graph.ends[:, 1] == p.site), p.max_feeders) for p in best.platforms
        ]
        # The crossings that the best layout has can be drawn, so they stay allowed.
        crossings = graph.crossings[~np.isin(graph.crossings, best.design.routes).all(axis=1)]
        model = SetPartitioning(
            columns.costs, columns.turbines, columns.routes, limits, crossings, graph.required
        )
        seconds = PARAMS.seconds + PARAMS.elapsed_share * clock.elapsed_s
        cutoff = annealer.array_cost(best.solution) * (1 - 1e-7)
        found, finished = model.solve(
            cutoff, int(self._columns), time.monotonic() + seconds, lambda: clock.running
        )
        annealer.pool.purge(columns, model.reduced_costs)
        spent_s, pooled = time.monotonic() - began, len(columns.costs)
        log.debug("recombined", pooled=pooled, solutions=len(found), seconds=round(spent_s, 2))
        if not finished:
            self._columns *= PARAMS.shrinkage
        elif spent_s < seconds / 2:
            self._columns *= PARAMS.growth
        self._columns = min(max(self._columns, PARAMS.least_columns), pooled + PARAMS.least_columns)
        self._due_s = clock.elapsed_s + PARAMS.rest_factor * spent_s
        return [columns.solution(chosen) for chosen in found[-PARAMS.solutions :]]

    def postpone(self, rounds: int) -> None:
        self._due_round = rounds + PARAMS.rounds_between
