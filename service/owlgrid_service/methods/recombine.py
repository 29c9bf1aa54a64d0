"""Finds the best layout that can be put together from the cables of the search's best ones."""

import time
from collections import defaultdict

import numpy as np

from owlgrid_service.domain.solve import BendersOptions
from owlgrid_service.methods.inspector import Inspector
from owlgrid_service.methods.tracker import Tracker
from owlgrid_service.models.compact import Recipe, compact_model
from owlgrid_service.models.highs import Limits, solve_milp
from owlgrid_service.models.steps import Shortlist, Sizing
from owlgrid_service.search.search import Entry, Search
from owlgrid_service.space.design import carried
from owlgrid_service.space.space import Space


class Recombiner:
    """The shortlist grows while its model is solved in time, and shrinks when it is not."""

    def __init__(self, space: Space, search: Search, tracker: Tracker) -> None:
        self._space, self._search, self._tracker = space, search, tracker
        self._steps = 900.0 if space.wants_ties else 1400.0
        self._due_round, self._due_s = 16, 0.0

    @property
    def due(self) -> bool:
        search = self._search
        ripe = search.rounds >= self._due_round and self._tracker.elapsed_s >= self._due_s
        return ripe and len(search.entries) > 1 and self._space.firm and self._space.turbines > 12

    def run(self, random: np.random.Generator) -> None:
        space, search, tracker, began = self._space, self._search, self._tracker, time.monotonic()
        best = search.entries[0]
        recipe = Recipe(space, best.plan)
        entries = [entry for entry in search.entries if entry.plan == best.plan]
        shortlist = self._shortlist(entries, recipe.sizing(), random)
        master = compact_model(Recipe(space, best.plan, shortlist=shortlist, detours_m=search.clashes.detours_m))
        inspector = Inspector(master, tracker, BendersOptions(), search.adopt)
        seconds = min(1 + tracker.elapsed_s / 6, tracker.deadline - time.monotonic())
        limits = Limits(seconds, best.total * (1 - 1e-7), 1e-5 * best.total, tracker.options.seed)
        outcome = solve_milp(master.compiled.matrix, limits, inspector.offer, lambda _: tracker.running)
        spent_s = time.monotonic() - began
        self._steps *= 0.75 if not outcome.finished else 1.25 if spent_s < seconds / 2 else 1.0
        self._due_round, self._due_s = search.rounds + 12, tracker.elapsed_s + 1.5 * spent_s

    def _shortlist(self, entries: list[Entry], sizing: Sizing, random: np.random.Generator) -> Shortlist:
        """The arcs of the best entry and of others, each at the loads next to its own."""
        network, own = self._space.network, sizing.loads.of_turbine.tolist()
        level_of = {load: i for i, load in enumerate(sizing.levels)}
        loads: dict[tuple[int, int], set[int]] = defaultdict(set)
        ties: set[int] = set()
        fresh, derived = ([e for e in entries[1:] if e.fresh is kind] for kind in (True, False))
        ranked = [(i * random.uniform(0.3, 1), e) for group in (fresh, derived) for i, e in enumerate(group)]
        roles = 1 + self._space.wants_ties * 1.5
        for entry in [entries[0], *(e for _, e in sorted(ranked, key=lambda pair: pair[0]))]:
            behind = carried(entry.design.parents(network), own, len(network.ids))
            for turbine, link in enumerate(entry.design.uplinks):
                level = level_of.get(int(behind[turbine]), 0)
                loads[link.route, turbine].update(sizing.levels[max(0, level - 1) : level + 2])
            ties.update(link.route for link in entry.design.ties)
            if roles * (sum(map(len, loads.values())) - 3 * len(own)) > self._steps:
                break
        return Shortlist(loads, ties)
