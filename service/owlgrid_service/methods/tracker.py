"""Keeps the best layout and the best bound, reports them, and decides when to stop."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import structlog

from owlgrid_service.domain.layout import ComponentKind, Layout
from owlgrid_service.domain.problem import Problem
from owlgrid_service.domain.solve import (
    GAP_NOISE,
    Event,
    Incumbent,
    Method,
    ModelSize,
    Options,
    Progress,
    Result,
    StopReason,
)
from owlgrid_service.evaluation import evaluate
from owlgrid_service.methods.verdict import why_unproved

# A bound that creeps is reported no more often than this.
_REPORT_EVERY_S = 0.2
# A layout is settled once the solve has run this many times as long as it took to find.
_SETTLING = 1.25
# A bound may pass a layout's total by this share, through the solvers' tolerances.
_ROUNDING = 1e-6
# A cable among others may cut a corner closer than its route does alone, and be this much shorter.
_BEND_ROUNDING_M = 0.5

log = structlog.get_logger()


class Tracker:
    """Safe to share between threads. Once it has stopped, nothing changes it."""

    def __init__(self, problem: Problem, options: Options, emit: Callable[[Event], None]) -> None:
        self._problem, self.options, self._emit = problem, options, emit
        self._lock = threading.RLock()
        self._began = self._reported_at = time.monotonic()
        self.deadline = self._began + options.time_limit_s
        self.stopped = threading.Event()
        self.halt = np.zeros(1, dtype=np.bool_)  # the same signal, for compiled code
        self.best: Incumbent | None = None
        self.lower = -math.inf
        self.iterations = self.candidate_routes = 0
        self.model_size: ModelSize | None = None
        self.warnings: list[str] = []
        self.cause = ""  # why the proof has ended short of its goal, if it has
        self._bounds_trusted = True
        self._result: Result | None = None
        self._reported = Progress(0, 0.0)

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._began

    @property
    def running(self) -> bool:
        return not self.stopped.is_set() and time.monotonic() < self.deadline

    @property
    def upper(self) -> float:
        return self.best.evaluation.cost.total if self.best else math.inf

    @property
    def goal(self) -> float:
        """A bound this high ends the solve."""
        return self.upper * (1 - 0.999 * max(self.options.gap, GAP_NOISE))

    def offer(self, layout: Layout) -> float:
        """Keep a layout if it is the best so far. Give its total, or infinity if it is invalid."""
        evaluation = evaluate(self._problem, layout)
        if evaluation.violations:
            return math.inf
        with self._lock:
            if evaluation.cost.total < self.upper * (1 - 1e-12) and not self.stopped.is_set():
                self.best = Incumbent(layout, evaluation, self.elapsed_s)
                self._check_bound(self.lower)
                self._emit(self.best)
                self._improved(report=True)
        return evaluation.cost.total

    def raise_bound(self, bound: float) -> None:
        """Note that no layout on the candidate routes is cheaper than this."""
        with self._lock:
            if self.stopped.is_set():
                return
            first = self.lower == -math.inf
            self._take_bound(bound)
            if self._reported.lower_bound != self._lower_bound:
                due = time.monotonic() > self._reported_at + _REPORT_EVERY_S
                self._improved(report=due or first or not self._bounds_trusted)

    def close_iteration(
        self, bound: float, cuts: int, master_s: float, subproblems_s: float
    ) -> None:
        """End one iteration of Benders decomposition."""
        with self._lock:
            if not self.stopped.is_set():
                self.iterations += 1
                self._take_bound(bound)
                self._report(cuts, master_s, subproblems_s)
                self.stop_if_proved()

    def stop_if_proved(self) -> None:
        """Auto gives a layout that has only just been found a moment to be bettered first."""
        with self._lock:
            if self.best and self.lower >= self.goal:
                closed = self.lower >= self.upper * (1 - 100 * GAP_NOISE)
                settled = self.elapsed_s >= _SETTLING * self.best.elapsed_s
                if closed or settled or self.options.method is not Method.AUTO:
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
                proved = self.lower >= self.goal
                result = Result(
                    self.options,
                    StopReason.PROVED if proved else reason,
                    self.elapsed_s,
                    self.best,
                    None if infeasible else self._lower_bound,
                    infeasible,
                    self.iterations,
                    self.candidate_routes,
                    self.model_size,
                    "" if proved else message,
                    tuple(self.warnings),
                )
                if not (proved or message):
                    result = replace(result, message=why_unproved(result, self.cause))
                self._result = result
                self.halt[0] = True
                self.stopped.set()
            return self._result

    def _take_bound(self, bound: float) -> None:
        self._check_bound(bound)
        if self._bounds_trusted and bound < math.inf:
            self.lower = max(self.lower, bound)

    def _check_bound(self, bound: float) -> None:
        """A bound above a valid layout is a defect, after which no bound of this solve counts."""
        if not (self._bounds_trusted and self.best and bound > self.upper):
            return
        if bound > self.upper * (1 + _rounding(self.best)) + _ROUNDING:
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
        if report and not self.stopped.is_set():
            self.iterations += self.options.method is not Method.BENDERS
            self._report()
        # A Benders iteration under way gets to report itself before the solve ends.
        if self.options.method is not Method.BENDERS:
            self.stop_if_proved()

    def _report(
        self,
        cuts: int | None = None,
        master_s: float | None = None,
        subproblems_s: float | None = None,
    ) -> None:
        self._reported_at = time.monotonic()
        self._reported = Progress(
            self.iterations,
            self.elapsed_s,
            self._lower_bound,
            self.upper if self.best else None,
            self.candidate_routes,
            cuts,
            master_s,
            subproblems_s,
        )
        self._emit(self._reported)


def _rounding(best: Incumbent) -> float:
    """The share by which a true bound may pass this layout's total."""
    parts = best.evaluation.reliability.components
    array = (part for part in parts if part.kind in (ComponentKind.ARRAY_CABLE, ComponentKind.TIE))
    bends = sum(len(cable.via) for cable in best.layout.cables)
    return _ROUNDING + bends * _BEND_ROUNDING_M / sum(part.length_m for part in array)
