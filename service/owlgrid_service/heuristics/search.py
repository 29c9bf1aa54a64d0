"""The search: rounds of annealing, as restarts or on a few feeders of a good layout."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from owlgrid_service.domain.clock import Clock
from owlgrid_service.domain.layout import Layout
from owlgrid_service.geometry.contacts import Paths
from owlgrid_service.heuristics import recombination
from owlgrid_service.heuristics.annealer import Annealer, RunResult
from owlgrid_service.heuristics.configurations import ConfigurationSelector
from owlgrid_service.heuristics.crossings import (
    CrossingPrices,
    Crossings,
    DetourPolicy,
    crossings_of,
)
from owlgrid_service.heuristics.elites import Elite, with_elite
from owlgrid_service.heuristics.inbox import FoundDesign, Inbox, MoreRoutes, RouteUsage
from owlgrid_service.heuristics.polish import needs_polish, polish
from owlgrid_service.heuristics.schedules import Schedule, Schedules
from owlgrid_service.heuristics.state import Solution
from owlgrid_service.instance.design import Design
from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.layouts import drawing, to_layout
from owlgrid_service.instance.platforms import Configuration, PlatformOption
from owlgrid_service.numerics.arrays import Floats


@dataclass(frozen=True)
class SearchParams:
    elites: int = 20
    cached_annealers: int = 12
    small_farm: int = 20  # turbines. Up to here, every round is a restart.
    large_farm: int = 120  # From here on, only improvements to a region are kept.
    large_tied_farm: int = 80  # A run seldom pairs all feeders well, so there that is sooner.

    # The chance of a restart. It falls with the square of the size, above so many turbines.
    restart_chance: float = 0.5
    restart_turbines: int = 70
    tied_restart_turbines: int = 40
    best_elite_chance: float = 0.6
    region_turbines: tuple[int, int] = (15, 45)
    region_moves_per_turbine: int = 2000  # of the farm, in one round

    # Until there is a layout, a sweep is tried in one of so many rounds. And above so many
    # turbines, every other round goes on from the solution with the fewest violations.
    sweep_every: int = 4
    resume_from_turbines: int = 60

    resize_within: float = 0.008  # of the best total, a layout has its rings sized exactly
    polish_every: int = 8
    polished_elites: int = 3
    reroutes: int = 80  # for a thorough drawing


@dataclass(frozen=True)
class PatienceParams:
    """The search stalls after twice the rounds that its best layout took, and so many more."""

    rounds: float = 6
    rounds_per_pair: float = 1 / 9  # of turbines
    share_per_platform_option: float = 1 / 8
    factor_without_layout: float = 5


PARAMS, PATIENCE = SearchParams(), PatienceParams()


class Search:
    """Several threads may run its rounds at once. All others reach it only through the inbox.

    `submit` takes each layout that it finds, and gives its total, or infinity if it is invalid.
    """

    def __init__(
        self,
        instance: Instance,
        selector: ConfigurationSelector,
        inbox: Inbox,
        submit: Callable[[Layout], float],
        clock: Clock,
        *,
        recombines: bool = False,
    ) -> None:
        self._instance, self._selector, self._inbox = instance, selector, inbox
        self._submit, self._clock, self._turbines = submit, clock, instance.turbines
        self._schedules = Schedules(instance)
        self._crossing_prices = lru_cache(PARAMS.cached_annealers)(CrossingPrices)
        self._pooling = recombines and instance.turbines in recombination.PARAMS.turbines
        self._recombination = recombination.Recombination(clock)
        self._lock = threading.RLock()
        self._annealers: dict[Configuration, Annealer] = {}
        self._least_infeasible: tuple[Configuration, RunResult] | None = None
        self._usage: dict[PlatformOption, Floats] = {}
        self._polished: set[Design] = set()
        self.elites: list[Elite] = []
        self.rounds = self._improved_at = 0

    @property
    def stalled(self) -> bool:
        """Whether so many rounds have brought nothing that more are unlikely to."""
        patience = PATIENCE.rounds + PATIENCE.rounds_per_pair * self._turbines**2
        patience *= 1 + PATIENCE.share_per_platform_option * len(self._instance.platform_options)
        patience *= 1 if self.elites else PATIENCE.factor_without_layout
        with self._lock:
            tired = self.rounds > 2 * self._improved_at + patience
            return tired and not self._selector.has_untried

    def read_inbox(self) -> None:
        found = []
        with self._lock:  # or another thread could meet a design before its routes
            for message in self._inbox.receive():
                match message:
                    case MoreRoutes(instance):
                        self._instance, self._annealers = instance, {}
                    case RouteUsage(platforms, usage):
                        self._usage.update(dict.fromkeys(platforms, usage))
                    case FoundDesign():
                        found.append(message)
        for message in found:
            self._adopt(message.design, message.total)

    def round(self, random: np.random.Generator) -> None:
        with self._lock:
            self.rounds += 1
            elites, infeasible = self.elites, self._least_infeasible
            platforms, number = self._selector.choose(random), self.rounds
        turbines, tied = self._turbines, bool(elites and elites[0].design.ties)
        size = PARAMS.tied_restart_turbines if tied else PARAMS.restart_turbines
        restart_chance = min(PARAMS.restart_chance, (size / turbines) ** 2)
        if not elites and number % PARAMS.sweep_every == 1:
            self._repair_sweep(platforms, number, random)
        elif elites and turbines > PARAMS.small_farm and random.random() > restart_chance:
            best = random.random() < PARAMS.best_elite_chance
            elite = elites[0 if best else random.integers(len(elites))]
            self._improve_regions(elite.platforms, elite.solution, random)
        elif not elites and infeasible and turbines > PARAMS.resume_from_turbines and number % 2:
            self._improve_regions(infeasible[0], infeasible[1].solution, random)
        else:
            self._restart(platforms, random)
        if self.rounds % PARAMS.polish_every == 0 or (self.stalled and self.elites):
            self._polish_best()

    @property
    def recombination_is_due(self) -> bool:
        return self._pooling and bool(self.elites) and self._recombination.is_due(self.rounds)

    def recombine(self) -> None:
        """Only one thread may call this."""
        best = self.elites[0]
        for solution in self._recombination.run(self._annealer(best.platforms), best):
            self._repair(best.platforms, solution)
        self._recombination.postpone(self.rounds)

    def _adopt(self, design: Design, total: float) -> None:
        if design.platforms[0].cable_set not in self._instance.cable_sets:
            return  # It is of a relaxation.
        options = map(self._instance.option_of, design.platforms)
        platforms = tuple(sorted(options, key=lambda option: option.site))
        annealer = self._annealer(platforms)
        if not (annealer.first_sweep and (solution := annealer.solution_of(design))):
            return
        if total < math.inf:
            self._keep(Elite(total, design, platforms, solution))
            self._record(platforms, total)
        else:
            self._repair(platforms, solution)

    def _repair(self, platforms: Configuration, solution: Solution) -> None:
        any_cable = self._annealer(platforms).crossings(solution) is Crossings.ANY
        schedule = self._schedules.for_repair(self.rounds, any_cable=any_cable)
        self._anneal(platforms, solution, schedule)

    def _repair_sweep(
        self, platforms: Configuration, number: int, random: np.random.Generator
    ) -> None:
        """The sweep from due east has routes of its own, so it is the surest first layout."""
        annealer = self._annealer(platforms)
        sweep = annealer.first_sweep
        if sweep and self._turbines >= PARAMS.large_farm:
            # Its sectors lie apart, so its few crossings need only short detours.
            result = annealer.assess(sweep, DetourPolicy(0.0, any_cable=True))
            if not result.violations:
                self._conclude(platforms, result)
        self._anneal(platforms, sweep, self._schedules.for_sweep(number, random))

    def _restart(self, platforms: Configuration, random: np.random.Generator) -> None:
        schedules, usage = self._schedules, self._usage.get(platforms[0])
        detours = schedules.detour_policy(random, Crossings.NONE, has_layout=bool(self.elites))
        start = self._annealer(platforms).sweep(random.random())
        self._anneal(platforms, start, schedules.for_restart(detours, usage, random))

    def _anneal(self, platforms: Configuration, start: Solution | None, schedule: Schedule) -> None:
        if start is None:
            self._record(platforms, math.inf)
        else:
            result = self._annealer(platforms).run(start, np.arange(self._turbines), schedule)
            self._conclude(platforms, result)

    def _improve_regions(
        self, platforms: Configuration, solution: Solution, random: np.random.Generator
    ) -> None:
        """Large neighbourhood search: anneal a few feeders at a time."""
        annealer, schedules = self._annealer(platforms), self._schedules
        usage, crossings = self._usage.get(platforms[0]), annealer.crossings(solution)
        detours = schedules.detour_policy(random, crossings, has_layout=bool(self.elites))
        start = current = annealer.assess(solution, detours)
        # On a small farm even a worse result is worth having, for diversity.
        cool = self._turbines >= PARAMS.large_farm or start.violations > 0
        tied = (solution.ties["route"] >= 0).any()
        greedy = cool or (tied and self._turbines >= PARAMS.large_tied_farm)
        moves = PARAMS.region_moves_per_turbine * self._turbines
        while moves > 0 and not self._clock.stopped.is_set():
            size = int(random.integers(*PARAMS.region_turbines))
            region = annealer.region(current.solution, random, size)
            schedule = schedules.for_region(len(region), detours, usage, random, mostly_cool=cool)
            new, moves = annealer.run(current.solution, region, schedule), moves - schedule.moves
            better = (new.violations, new.cost) < (current.violations, current.cost * (1 - 1e-12))
            if better or not greedy:
                current = new
        if current is not start:
            self._conclude(platforms, current)

    def _conclude(self, platforms: Configuration, result: RunResult) -> None:
        """Draw, submit and remember the result of a run."""
        total = math.inf
        if result.violations:
            with self._lock:
                least = self._least_infeasible
                if least is None or result.violations <= least[1].violations:
                    self._least_infeasible = platforms, result
            if least is None or result.violations < least[1].violations:
                self._submit_near_miss(platforms, result)
        elif not (self._clock.stopped.is_set() and self.elites):
            annealer = self._annealer(platforms)
            instance, design = annealer.instance, annealer.design_of(result.solution)
            if (paths := self._draw(annealer, design)) is not None:
                total = self._submit(to_layout(instance, design, paths))
                if self._is_worth_resizing(design, total):
                    resized = annealer.ring_sizer.resized(design)
                    if (cheaper := self._total(annealer, resized, paths)) < total:
                        design, total = resized, cheaper
                self._keep(Elite(total, design, platforms, result.solution))
            else:
                self._submit_near_miss(platforms, result)
        self._record(platforms, total)

    def _submit_near_miss(self, platforms: Configuration, result: RunResult) -> None:
        """If no layout is ever found, the rules that these break tell the user why."""
        if not self.elites:
            annealer = self._annealer(platforms)
            self._submit(to_layout(annealer.instance, annealer.design_of(result.solution), {}))

    def _is_worth_resizing(self, design: Design, total: float) -> bool:
        near_best = bool(self.elites) and total < self.elites[0].total * (1 + PARAMS.resize_within)
        return near_best and bool(design.ties) and self._instance.has_independent_rings

    def _total(self, annealer: Annealer, design: Design, paths: Paths) -> float:
        """With new cable options on drawn routes. Where those have other courses, it draws anew."""
        instance = annealer.instance
        total = self._submit(to_layout(instance, design, paths))
        if instance.graph.weighting.courses > 1 and (redrawn := self._draw(annealer, design)):
            total = min(total, self._submit(to_layout(instance, design, redrawn)))
        return total

    def _draw(self, annealer: Annealer, design: Design) -> Paths | None:
        """Bending the feeders is enough for most designs, and far quicker than a full search."""
        instance, small = annealer.instance, self._turbines <= PARAMS.small_farm
        tangled = crossings_of(instance.graph, design.routes) is Crossings.ANY
        thorough = self._turbines < PARAMS.large_farm and (tangled or small)
        cables = drawing(instance, design, keep_options=self.rounds % 2 == 0)
        paths = cables.paths(PARAMS.reroutes * thorough)
        with self._lock:
            annealer.crossing_prices.learn(design.routes, cables, paths)
        return paths

    def _record(self, platforms: Configuration, total: float) -> None:
        with self._lock:
            self._selector.record(platforms, total)

    def _keep(self, elite: Elite) -> None:
        with self._lock:
            best = self.elites[0].total if self.elites else math.inf
            self.elites = with_elite(self.elites, elite, PARAMS.elites)
            if self.elites and self.elites[0].total < best * (1 - 1e-9):
                self._improved_at = self.rounds

    def _polish_best(self) -> None:
        with self._lock:
            best = self.elites[: PARAMS.polished_elites]
            elite = next((each for each in best if each.design not in self._polished), None)
            if elite is None or not needs_polish(self._instance):
                return
            self._polished.add(elite.design)
        annealer = self._annealer(elite.platforms)
        if (paths := self._draw(annealer, elite.design)) is not None:
            instance = annealer.instance
            design = polish(instance, elite.design, paths, self._clock.stop_flag)
            self._polished.add(design)
            self._adopt(design, self._submit(to_layout(instance, design, paths)))

    def _annealer(self, platforms: Configuration) -> Annealer:
        """From a cache of those used last."""
        with self._lock:
            cached = self._annealers.pop(platforms, None)
            self._annealers[platforms] = cached or self._new_annealer(platforms)
            if len(self._annealers) > PARAMS.cached_annealers:
                del self._annealers[next(iter(self._annealers))]
            return self._annealers[platforms]

    def _new_annealer(self, platforms: Configuration) -> Annealer:
        instance = self._instance.narrowed(platforms, all_built=True).as_drawn()
        prices, stop_flag = self._crossing_prices(instance.graph), self._clock.stop_flag
        return Annealer(instance, platforms, prices, stop_flag, pooling=self._pooling)
