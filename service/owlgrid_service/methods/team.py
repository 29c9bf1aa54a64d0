"""Shares a solve's cores between the search and a model."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from owlgrid_service.domain.layout import Layout
from owlgrid_service.domain.solve import Method, StopReason
from owlgrid_service.methods.paper import Textbook
from owlgrid_service.methods.proof import Proof
from owlgrid_service.methods.recombine import Recombiner
from owlgrid_service.methods.sizes import check_compact_size, check_paper_size, compact_mb
from owlgrid_service.methods.tracker import Tracker
from owlgrid_service.search.search import Search
from owlgrid_service.space.design import from_layout
from owlgrid_service.space.floor import Floor
from owlgrid_service.space.space import Space

Job = Callable[[], None]

# About how many binaries a second can be built and relaxed to some purpose.
_STEPS_A_SECOND = 2500
_OPENING_ROUNDS = 6


class Team:
    """`start` runs a job in a thread of its own."""

    def __init__(self, space: Space, tracker: Tracker, start: Callable[[Job], None]) -> None:
        self._space, self._tracker, self._start = space, tracker, start
        self._options = tracker.options
        self._floor = Floor(space)
        self._search = Search(space, self._floor, tracker.offer, tracker.halt)
        self._random = np.random.default_rng(self._options.seed)
        self._recombiner = None
        if self._options.method is Method.AUTO:
            self._recombiner = Recombiner(space, self._search, tracker)

    def run(self, initial: Layout | None) -> None:
        tracker, method = self._tracker, self._options.method
        if self._options.benders.textbook:
            check_paper_size(self._space, self._options)
            Textbook(self._space, tracker).run()
            return
        if initial and (design := from_layout(self._space, initial)):
            self._search.adopt(design, math.inf)
        if method is Method.HEURISTIC:
            self._search_on(self._options.threads - 1)
            self._keep_searching(self._random)
        else:
            self._prove()

    @property
    def stop_reason(self) -> StopReason:
        """Why the jobs have ended, if they have ended of their own accord."""
        if not self._tracker.running:
            return StopReason.TIME_LIMIT
        return StopReason.WORK_LIMIT if self._out_of_rounds else StopReason.EXHAUSTED

    def _prove(self) -> None:
        tracker, options = self._tracker, self._options
        proof = Proof(self._space, self._floor, tracker, self._search)
        if options.method is not Method.AUTO:
            # With no curtailment the model is at its smallest, so this refuses before any search.
            check_compact_size(replace(proof.next_recipe, curtailment_budget=0.0), options)
        self._open()
        if options.method is not Method.AUTO:
            check_compact_size(proof.next_recipe, options)
        elif not self._worth_modelling(proof):
            tracker.cause = "the model is too large for the time and memory allowed"
            self._search_on(options.threads - 1)
            self._keep_searching(self._random, recombines=options.threads == 1)
            if self._worth_modelling(proof):
                tracker.cause = ""
                proof.run(tracker.deadline)
            return
        elif options.threads == 1:
            self._keep_searching(self._random, 0.3, recombines=True)
            proof.run(self._time_at(0.75))
            self._keep_searching(self._random, recombines=True)
        self._search_on(options.threads - 1, then=proof.assist)
        proof.run(tracker.deadline)
        self._keep_searching(self._random)

    def _worth_modelling(self, proof: Proof) -> bool:
        seconds = self._tracker.deadline - time.monotonic()
        recipe = proof.next_recipe
        in_time = recipe.sizing().steps <= _STEPS_A_SECOND * max(seconds, 4.0)
        return in_time and compact_mb(recipe) <= self._options.memory_mb

    def _open(self) -> None:
        """Find a first layout before a model takes the interpreter's attention."""
        search, until = self._search, self._time_at(0.3)
        while self._may_search and time.monotonic() < until:
            search.round(self._random)
            settled = self._options.threads > 1 and self._space.firm and self._space.turbines > 40
            if search.entries and (settled or search.rounds >= _OPENING_ROUNDS):
                break

    def _search_on(self, threads: int, then: Job | None = None) -> None:
        def job(random: np.random.Generator, recombines: bool) -> None:
            self._keep_searching(random, recombines=recombines)
            if then:
                then()

        for number, random in enumerate(self._random.spawn(threads)):
            self._start(partial(job, random, number == 0))

    def _keep_searching(
        self, random: np.random.Generator, share: float = 1.0, *, recombines: bool = False
    ) -> None:
        while self._may_search and time.monotonic() < self._time_at(share):
            if recombines and self._recombiner and self._recombiner.due:
                self._recombiner.run()
            else:
                self._search.round(random)

    @property
    def _may_search(self) -> bool:
        return self._tracker.running and not self._out_of_rounds and not self._search.stalled

    @property
    def _out_of_rounds(self) -> bool:
        return self._search.rounds >= (self._options.search_rounds or math.inf)

    def _time_at(self, share: float) -> float:
        return self._tracker.deadline - (1 - share) * self._options.time_limit_s
