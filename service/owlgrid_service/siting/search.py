"""Location and allocation in turn: a brief solve at given positions, then a descent from them."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.cluster.vq import kmeans

from owlgrid_service.domain.clock import Clock
from owlgrid_service.domain.layout import Layout
from owlgrid_service.domain.problem import Problem
from owlgrid_service.domain.siting import SitingSettings
from owlgrid_service.domain.solve import Method, Options, Result
from owlgrid_service.evaluation import evaluate
from owlgrid_service.methods import solve
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.siting.area import Area
from owlgrid_service.siting.cases import Cases
from owlgrid_service.siting.descent import descend
from owlgrid_service.siting.placement import Placement
from owlgrid_service.siting.surrogate import Surrogate


@dataclass(frozen=True)
class SitingParams:
    # Each phase ends at this share of the time limit, if it has steps left by then.
    starts_until: float = 0.22
    exploring_until: float = 0.55
    racing_until: float = 0.98

    spread_starts: int = 10  # over the whole area, so that the map holds everywhere
    clusterings: int = 4  # for each number of platforms
    exploring_steps: int = 10
    steps_per_turbine: int = 4
    # Rounds of the search, in the solve of one step.
    start_rounds: int = 2
    exploring_rounds: int = 3
    racing_rounds: int = 6

    # A visit makes its cell seem dearer by this share of the best total, and cells near it by less.
    visit_penalty: float = 0.01
    visit_spacings: float = 0.5
    # Successive halving among so many placements, which lie at least so many spacings apart.
    finalists: int = 8
    finalist_spacings: float = 0.3
    halvings: int = 4
    turbines_per_turn: int = 3  # Each halving has a solve for so many, if there is time.


PARAMS = SitingParams()
Step = Callable[[], None]


class Trial(NamedTuple):
    positions: Floats
    start: Layout | None
    rounds: int


class SiteSearch:
    def __init__(
        self,
        problem: Problem,
        settings: SitingSettings,
        cases: Cases,
        area: Area,
        clock: Clock,
        stop: threading.Event,
    ) -> None:
        self._problem, self._settings, self._clock, self._stop = problem, settings, clock, stop
        self._cases, self._area = cases, area
        self._random = np.random.default_rng(settings.seed)
        self._lock = threading.RLock()
        self._placements: list[Placement] = []
        self.surrogate = Surrogate(area)
        self.solves, self.last_failure = 0, ""

    def run(self, own: Layout | None) -> None:
        """`own` is on the case's own sites. It is a start, so that no proposal need be worse."""
        self._phase(self._starts(own), PARAMS.starts_until)
        self._phase(self._explorations(), PARAMS.exploring_until)
        share = (PARAMS.racing_until - PARAMS.exploring_until) / PARAMS.halvings
        for halving in range(PARAMS.halvings):
            until = PARAMS.exploring_until + share * (halving + 1)
            self._phase(self._race(max(PARAMS.finalists >> halving, 1)), until)

    def ranked(self) -> list[Placement]:
        with self._lock:
            return sorted(self._placements, key=lambda each: each.total)

    def _finalists(self, most: int) -> list[Placement]:
        """The best, without those whose platforms all lie near those of a better one."""
        apart_m, kept = PARAMS.finalist_spacings * self._area.spacing_m, list[Placement]()
        for each in self.ranked():
            if len(kept) < most and all(_distance_m(each, better) >= apart_m for better in kept):
                kept.append(each)
        return kept

    def _phase(self, steps: Iterator[Step], until: float) -> None:
        def work() -> None:
            while self._time_left_s(until) > 0 and not self._stop.is_set():
                with self._lock:
                    step = next(steps, None)
                if step is None:
                    return
                step()

        with ThreadPoolExecutor(self._settings.threads) as threads:
            for future in [threads.submit(work) for _ in range(self._settings.threads)]:
                future.result()

    def _time_left_s(self, until: float) -> float:
        return self._clock.time_at(until) - time.monotonic()

    def _starts(self, own: Layout | None) -> Iterator[Step]:
        area = self._area
        most = min(self._problem.rules.max_platforms, len(area.turbines))
        starts = [
            self._clusters(area.turbines, platforms)
            for attempt in range(PARAMS.clusterings)
            for platforms in range(most, bool(attempt), -1)
        ]
        if most == 1:
            starts += list(self._clusters(area.centres, PARAMS.spread_starts)[:, None])
        if own:
            built = _positions(self._problem, own)
            yield self._step(built, self._cases.adopted(own), PARAMS.start_rounds)
        for positions in starts:
            yield self._step(positions, None, PARAMS.start_rounds)

    def _clusters(self, points: Floats, number: int) -> Floats:
        centres = kmeans(points, min(number, len(points)), iter=1, rng=self._random)[0]
        return np.asarray(centres)

    def _explorations(self) -> Iterator[Step]:
        area, platforms = self._area, self._problem.rules.max_platforms
        for _ in range(PARAMS.exploring_steps + PARAMS.steps_per_turbine * len(area.turbines)):
            if not self._placements:
                cells = self._random.permutation(area.centres)[:platforms]
                yield self._step(cells, None, PARAMS.exploring_rounds)
                continue
            penalty = PARAMS.visit_penalty * min(each.total for each in self._placements)
            source, platform, position = self.surrogate.most_promising(penalty)
            self.surrogate.visit(position, PARAMS.visit_spacings * area.spacing_m)
            positions = source.positions.copy()
            positions[platform] = position
            yield self._step(positions, source.layout, PARAMS.exploring_rounds)

    def _race(self, finalists: int) -> Iterator[Step]:
        for turn in range(max(finalists, len(self._area.turbines) // PARAMS.turbines_per_turn)):
            if not (best := self._finalists(finalists)):
                return
            yield partial(self._refine, best[turn % len(best)], PARAMS.racing_rounds)

    def _step(self, positions: Floats, start: Layout | None, rounds: int) -> Step:
        return partial(self._try, Trial(self._area.nearest(positions), start, rounds))

    def _refine(self, placement: Placement, rounds: int) -> None:
        self._try(Trial(self._descend(placement), placement.layout, rounds))

    def _try(self, trial: Trial) -> None:
        if not self._area.are_apart(trial.positions):
            return
        problem = self._cases.at(trial.positions)
        if best := self._solve(problem, trial).best:
            built = _positions(problem, best.layout)
            placement = self._keep(built, self._cases.adopted(best.layout))
            lower = self._descend(placement)
            has_moved = (lower != built).any()
            if has_moved and not evaluate(self._cases.at(lower), placement.layout).violations:
                self._keep(lower, placement.layout)

    def _descend(self, placement: Placement) -> Floats:
        return descend(placement, self._cases, self._area, self._clock.time_at(PARAMS.racing_until))

    def _keep(self, positions: Floats, layout: Layout) -> Placement:
        placement = Placement.of(self._cases.at(positions), layout)
        with self._lock:
            self._placements.append(placement)
            self.surrogate.add(placement)
        return placement

    def _solve(self, problem: Problem, trial: Trial) -> Result:
        with self._lock:
            self.solves += 1
            seed = int(self._random.integers(2**31))
        limit_s = max(self._time_left_s(PARAMS.racing_until), 1e-3)
        options = Options(Method.HEURISTIC, limit_s, seed=seed, search_rounds=trial.rounds)
        result = solve(problem, options, lambda _: None, trial.start, self._stop)
        if not result.best:
            self.last_failure = result.message
        return result


def _positions(problem: Problem, layout: Layout) -> Floats:
    return np.array([problem.farm.positions[platform.site] for platform in layout.platforms])


def _distance_m(one: Placement, other: Placement) -> float:
    """The Hausdorff distance between their platforms."""
    distances_m = np.linalg.norm(one.positions[:, None] - other.positions, axis=2)
    return float(max(distances_m.min(axis=0).max(), distances_m.min(axis=1).max()))
