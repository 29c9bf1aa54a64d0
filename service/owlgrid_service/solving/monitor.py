"""Keeps the incumbent and the lower bound, reports them, and decides when to stop."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import structlog

from owlgrid_service.domain.clock import Clock
from owlgrid_service.domain.layout import ComponentKind, Layout, Violation
from owlgrid_service.domain.problem import Problem
from owlgrid_service.domain.solve import (
    GAP_NOISE,
    Event,
    Incumbent,
    ModelSize,
    Options,
    Progress,
    Result,
    StopReason,
)
from owlgrid_service.evaluation import evaluate, warnings_about
from owlgrid_service.mip.matrix import Matrix
from owlgrid_service.routing.graph import RouteGraph
from owlgrid_service.solving.messages import why_stopped

log = structlog.get_logger()


@dataclass(frozen=True)
class MonitorParams:
    report_every_s: float = 0.2  # for a bound that creeps
    # To wait for a better layout is to run this many times as long as the best took to find.
    waiting_factor: float = 1.25
    # A true bound may pass a layout's total by this share, through the solvers' tolerances.
    tolerance: float = 1e-6
    # And by this much cable for each bend, which may cut a corner closer than its route does.
    bend_tolerance_m: float = 1.0
    # And by this share of each bent cable on priced seabed, where the router only samples bends.
    seabed_tolerance: float = 0.005


PARAMS = MonitorParams()


@dataclass(frozen=True)
class Reporting:
    """How a method's progress is told."""

    by_iteration: bool = False  # Only the end of a Benders iteration counts, or ends the solve.
    waits_for_better: bool = False  # when the gap closes on a layout that has only just been found
    why_unproved: str = ""


_DEFAULT_REPORTING = Reporting()


class BendersWork(NamedTuple):
    cuts: int = 0
    subproblems_s: float = 0.0


class SolveMonitor:
    """Every thread sends its layouts and bounds here. Once it has stopped, nothing changes it."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        emit: Callable[[Event], None],
        reporting: Reporting = _DEFAULT_REPORTING,
        *,
        quiet: bool = False,
    ) -> None:
        self._problem, self.options, self._emit = problem, options, emit
        self._reporting, self._quiet = reporting, quiet
        self.clock, self._lock = Clock(options.time_limit_s), threading.RLock()
        self.best: Incumbent | None = None
        self.lower = -math.inf
        self.candidate_routes = self._iterations = 0
        self.warnings: list[str] = []
        self.why_unproved = reporting.why_unproved
        self.idle_reason = StopReason.EXHAUSTED  # if every thread ends before the time limit
        self._model_size: ModelSize | None = None
        self._all_routes, self._bounds_trusted = False, True
        self._result: Result | None = None
        self._fewest_violations: tuple[Violation, ...] = ()
        self._reported = Progress(0, 0.0)
        self._logged_s: dict[str, float] = {}

    @property
    def upper(self) -> float:
        return self.best.evaluation.cost.total if self.best else math.inf

    @property
    def target(self) -> float:
        """A lower bound this high ends the solve."""
        return self.upper * (1 - 0.999 * max(self.options.gap, GAP_NOISE))

    def log(self, event: str, *, every_s: float = 0.0, **fields: object) -> None:
        """At debug level, unless the same event was logged within `every_s`."""
        now_s = self.clock.elapsed_s
        if not self._quiet and now_s >= self._logged_s.get(event, -math.inf) + every_s:
            self._logged_s[event] = now_s
            log.debug(event, elapsed_s=round(now_s, 2), **fields)

    def note_routes(self, graph: RouteGraph) -> None:
        self.candidate_routes, self._all_routes = len(graph.routes), graph.is_complete

    def note_model(self, matrix: Matrix) -> None:
        """The result gives the size of the first."""
        counts = len(matrix.cost), int(matrix.integer.sum()), len(matrix.row_lower), matrix.rows.nnz
        self._model_size = self._model_size or ModelSize(*counts)

    def submit(self, layout: Layout) -> float:
        """Keep a layout if it is the best so far. Give its total, or infinity if it is invalid."""
        evaluation = evaluate(self._problem, layout)
        if violations := evaluation.violations:
            self._fewest_violations = min(
                self._fewest_violations or violations, violations, key=len
            )
            return math.inf
        with self._lock:
            if evaluation.cost.total < self.upper * (1 - 1e-12) and not self._result:
                self.best = Incumbent(layout, evaluation, self.clock.elapsed_s)
                self.log("new incumbent", total=self.upper)
                self._check_bound(self.lower)
                self._emit(self.best)
                self._improved(report=True)
        return evaluation.cost.total

    def raise_bound(self, bound: float) -> None:
        """Note that no layout on the candidate routes is cheaper than this."""
        with self._lock:
            if self._result:
                return
            first = self.lower == -math.inf
            self._take_bound(bound)
            if self._reported.lower_bound != self._lower_bound:
                due = self.clock.elapsed_s > self._reported.elapsed_s + PARAMS.report_every_s
                self._improved(report=due or first or not self._bounds_trusted)

    def end_iteration(self, bound: float, work: BendersWork, seconds: float) -> None:
        """As `raise_bound`, after a piece of work that took so long in all."""
        with self._lock:
            if not self._reporting.by_iteration:
                self.raise_bound(bound)
            elif not self._result:
                self._iterations += 1
                self._take_bound(bound)
                self._report(work.cuts, seconds - work.subproblems_s, work.subproblems_s)
                self.stop_if_proved()

    def poll(self) -> None:
        """Stop if proved, unless a Benders iteration must report itself first."""
        if not self._reporting.by_iteration:
            self.stop_if_proved()

    def stop_if_proved(self) -> None:
        with self._lock:
            if self.best and self.lower >= self.target:
                closed = self.lower >= self.upper * (1 - 100 * GAP_NOISE)
                waited = self.clock.elapsed_s >= PARAMS.waiting_factor * self.best.elapsed_s
                if closed or waited or not self._reporting.waits_for_better:
                    self.stop(StopReason.PROVED)

    def prove_infeasible(self, cause: str) -> None:
        with self._lock:
            if self.best:
                self.raise_bound(math.inf)
                self.stop(StopReason.EXHAUSTED)
            else:
                self.stop(StopReason.PROVED, cause, infeasible=True)

    def stop(self, reason: StopReason, message: str = "", *, infeasible: bool = False) -> Result:
        with self._lock:
            if self._result is None:
                if self._reported.lower_bound != self._lower_bound:
                    self._report()
                if self.best:
                    self.warnings += warnings_about(self._problem, self.best.layout)
                proved = self.lower >= self.target
                result = Result(
                    self.options,
                    StopReason.PROVED if proved else reason,
                    self.clock.elapsed_s,
                    self.best,
                    None if infeasible else self._lower_bound,
                    infeasible,
                    self._iterations,
                    self.candidate_routes,
                    self._model_size,
                    "" if proved else message,
                    tuple(self.warnings),
                    self._all_routes,
                )
                if not (proved or message):
                    message = why_stopped(result, self.why_unproved, self._fewest_violations)
                    result = replace(result, message=message)
                self._result = result
                self.clock.stop()
            return self._result

    def _take_bound(self, bound: float) -> None:
        self._check_bound(bound)
        if self._bounds_trusted and bound < math.inf:
            self.lower = max(self.lower, bound)

    def _check_bound(self, bound: float) -> None:
        """A bound above a valid layout is a defect, after which no bound of this solve counts."""
        if not (self._bounds_trusted and self.best and bound > self.upper):
            return
        if bound > self.upper * (1 + _tolerance(self._problem, self.best)) + PARAMS.tolerance:
            log.error("bound above a valid layout", lower_bound=bound, total=self.upper)
            self.warnings.append(
                f"a lower bound of {bound:,.2f} passed a valid layout of {self.upper:,.2f}, which"
                " is a defect in owlgrid; the layout and its cost hold, but no bound is claimed"
            )
            self._bounds_trusted, self.lower = False, -math.inf

    @property
    def _lower_bound(self) -> float | None:
        return None if self.lower == -math.inf else max(0.0, min(self.lower, self.upper))

    def _improved(self, *, report: bool) -> None:
        if report and not self._result:
            self._iterations += not self._reporting.by_iteration
            self._report()
        self.poll()

    def _report(
        self,
        cuts: int | None = None,
        master_s: float | None = None,
        subproblems_s: float | None = None,
    ) -> None:
        self._reported = Progress(
            self._iterations,
            self.clock.elapsed_s,
            self._lower_bound,
            self.upper if self.best else None,
            self.candidate_routes,
            cuts,
            master_s,
            subproblems_s,
            self._all_routes,
        )
        self._emit(self._reported)


def _tolerance(problem: Problem, best: Incumbent) -> float:
    """The share by which a true bound may pass this layout's total."""
    parts = best.evaluation.reliability.components
    array = (part for part in parts if part.kind in (ComponentKind.ARRAY_CABLE, ComponentKind.TIE))
    lengths_m = {(part.a, part.b): part.length_m for part in array}
    play_m = sum(len(cable.via) for cable in best.layout.cables) * PARAMS.bend_tolerance_m
    if (problem.farm.zones or problem.farm.assets) and not problem.rules.straight_cables:
        bent = (lengths_m.get((cable.a, cable.b), 0.0) for cable in best.layout.cables if cable.via)
        play_m += PARAMS.seabed_tolerance * sum(bent)
    return PARAMS.tolerance + play_m / sum(lengths_m.values())
