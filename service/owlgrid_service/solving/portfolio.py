"""Shares a solve's cores between the search and an exact solver."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from owlgrid_service.domain.layout import Layout
from owlgrid_service.domain.solve import StopReason
from owlgrid_service.heuristics.inbox import FoundDesign, Inbox
from owlgrid_service.heuristics.search import Search
from owlgrid_service.instance.layouts import draw, from_layout, nearest_cable_set
from owlgrid_service.solving.context import Context
from owlgrid_service.solving.exact import ExactSolver


@dataclass(frozen=True)
class PortfolioParams:
    # Before a model is built, the search has so many rounds, within this share of the time.
    opening_rounds: int = 6
    curtailment_rounds: int = 24  # There, a better layout makes the model smaller and tighter.
    opening_share: float = 0.3
    # Above this size, with firm capacity and a thread to go on in, a first layout is enough.
    quick_opening_turbines: int = 40
    redrawn_crossings: int = 40  # An initial layout with more is too slow to draw as it is.


PARAMS = PortfolioParams()


class Portfolio:
    """Its methods are for the solve's first thread. They start the others."""

    def __init__(self, context: Context, *, recombines: bool = False) -> None:
        self._context, self._monitor, self._clock = context, context.monitor, context.monitor.clock
        instance, self._options = context.instance, context.monitor.options
        self.inbox = Inbox()
        self._search = Search(
            instance,
            context.selector,
            self.inbox,
            self._monitor.submit,
            self._clock,
            recombines=recombines,
        )
        self._random = np.random.default_rng(self._options.seed)
        if layout := context.initial_layout:
            self._start_from(layout)

    def _start_from(self, layout: Layout) -> None:
        """Its turbines may have moved, so its design is both drawn anew and repaired."""
        instance = self._context.instance
        instance = instance.with_cables(nearest_cable_set(instance, layout))
        if not (design := from_layout(instance, layout)):
            return
        crossings = len(instance.graph.crossings_among(design.routes))
        if crossings <= PARAMS.redrawn_crossings and (redrawn := draw(instance, design)):
            total = self._monitor.submit(redrawn)
            if total < math.inf:
                self.inbox.send(FoundDesign(design, total))
        self.inbox.send(FoundDesign(design, math.inf))

    def find_first_layout(self) -> None:
        """Do this first: building a model holds the interpreter's lock for long."""
        search, instance = self._search, self._context.instance
        quick = self._options.threads > 1 and instance.firm_capacity
        quick = quick and instance.turbines > PARAMS.quick_opening_turbines
        rounds = PARAMS.opening_rounds if instance.firm_capacity else PARAMS.curtailment_rounds
        while self._may_search(PARAMS.opening_share):
            with self._clock.timing("search"):
                search.round(self._random)
            if search.elites and (quick or search.rounds >= rounds):
                break

    def search(self, until: float = 1.0) -> None:
        """In this thread, until it stalls or that share of the time has passed."""
        self._search_loop(self._random, until, recombines=self._options.threads == 1)

    def search_on_all_threads(self) -> None:
        self._start_searchers()
        self.search()

    def search_beside(self, exact: ExactSolver) -> None:
        """This thread proves and the others search. Whichever ends first joins the other."""
        self._start_searchers(then=exact.assist)
        exact.run(self._clock.deadline)
        self.search()

    def _start_searchers(self, then: Callable[[], None] = lambda: None) -> None:
        def work(random: np.random.Generator, recombines: bool) -> None:
            self._search_loop(random, 1.0, recombines=recombines)
            then()

        for number, random in enumerate(self._random.spawn(self._options.threads - 1)):
            self._context.threads.start(partial(work, random, number == 0))

    def _search_loop(self, random: np.random.Generator, until: float, *, recombines: bool) -> None:
        search = self._search
        while self._may_search(until):
            if recombines and search.recombination_is_due:
                with self._clock.timing("recombination"):
                    search.recombine()
            else:
                with self._clock.timing("search"):
                    search.round(random)
        self._monitor.log("search paused", rounds=search.rounds, stalled=search.stalled)

    def _may_search(self, until: float) -> bool:
        if not self._clock.running:
            return False
        self._search.read_inbox()
        if self._search.rounds >= (self._options.search_rounds or math.inf):
            self._monitor.idle_reason = StopReason.WORK_LIMIT
            return False
        return time.monotonic() < self._clock.time_at(until) and not self._search.stalled
