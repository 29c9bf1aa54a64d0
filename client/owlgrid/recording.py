"""Keeps what a solve streams, so that nothing is lost if the stream ends early."""

from owlgrid.calls import SolveOptions
from owlgrid.endpoint import Event
from owlgrid.v1 import solve_pb2
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Incumbent, Options, Progress, Result

DEFAULT_GAP = 0.001
DEFAULT_TIME_LIMIT_S = 60


class Recording:
    """The best layout so far, the bounds after each event, and the result once it comes."""

    def __init__(self) -> None:
        self.best: Incumbent | None = None
        self.history: list[Progress] = []
        self.result: Result | None = None

    @property
    def latest(self) -> Progress:
        return self.history[-1] if self.history else Progress()

    def add(self, event: Event) -> None:
        if event.HasField("progress"):
            self.history.append(event.progress)
        elif event.HasField("incumbent"):
            self.best = event.incumbent
            self._advance(self.best.elapsed_s, self.best.cost.total, None)
        elif event.HasField("result"):
            result = self.result = event.result
            upper = result.cost.total if result.HasField("cost") else None
            lower = result.lower_bound if result.HasField("lower_bound") else None
            self._advance(result.elapsed_s, upper, lower)

    def cut_short(self, options: Options, elapsed_s: float, message: str) -> Result:
        """The result of a solve that was interrupted after its first layout."""
        assert self.best
        self._advance(elapsed_s, self.best.cost.total, None)
        latest = self.latest
        gap = latest.gap if latest.HasField("gap") else None
        tolerance = options.gap if options.HasField("gap") else DEFAULT_GAP
        proved = gap is not None and gap <= tolerance
        return Result(
            status=solve_pb2.STATUS_OPTIMAL if proved else solve_pb2.STATUS_FEASIBLE,
            layout=self.best.layout,
            cost=self.best.cost,
            lower_bound=latest.lower_bound if latest.HasField("lower_bound") else None,
            gap=gap,
            iterations=latest.iteration,
            elapsed_s=latest.elapsed_s,
            candidate_routes=latest.candidate_routes,
            all_routes=latest.all_routes,
            stop_reason=solve_pb2.STOP_REASON_INTERRUPTED,
            message=message,
            method=options.method or solve_pb2.METHOD_AUTO,
            ignore_failures=options.ignore_failures,
        )

    def _advance(self, elapsed_s: float, upper: float | None, lower: float | None) -> None:
        before = self.latest
        if lower is None and before.HasField("lower_bound"):
            lower = before.lower_bound
        now = Progress(
            iteration=before.iteration,
            elapsed_s=max(elapsed_s, before.elapsed_s),
            lower_bound=lower,
            upper_bound=upper,
            candidate_routes=before.candidate_routes,
            all_routes=before.all_routes,
        )
        if upper is not None and lower is not None:
            now.gap = (upper - lower) / upper if upper else 0.0
        self.history.append(now)


def as_priced(problem: Problem, options: SolveOptions) -> Problem:
    """The problem on which an evaluation gives the costs of a solve with these options."""
    return without_failures(problem) if options.get("ignore_failures") else problem


def without_failures(problem: Problem) -> Problem:
    """The problem as a solve with `ignore_failures` prices it."""
    reliable = Problem()
    reliable.CopyFrom(problem)
    for cable in reliable.catalog.cables:
        cable.failures_per_km_year = cable.termination_failures_per_year = 0
    for transformer in reliable.catalog.transformers:
        transformer.failures_per_year = 0
    return reliable
