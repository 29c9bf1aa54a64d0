"""Gives one worker process its jobs, and holds it to its limits of time and memory."""

import logging
import math
import pickle
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeVar, cast

from owlgrid_service.domain.solve import Event, Incumbent, Progress, Result, StopReason
from owlgrid_service.workers.jobs import Emit, Job, Solve
from owlgrid_service.workers.messages import AbortedError, Done, Notice, Order, StartError
from owlgrid_service.workers.process import Launch, WorkerProcess
from owlgrid_service.workers.records import Record

T = TypeVar("T")
# Asked many times a second while a job runs: why it should stop, if it should.
StopCheck = Callable[[], StopReason | None]

POLL_S = 0.05
# These keep the promises of a result within 2 s of the time limit, and a worker freed within 2 s.
OVERRUN_S = 1.25
STOPPING_S = 0.75
SETTLING_S = 1.2
# How far rounding may lift a bound above the cost of a layout, relative to that cost.
ROUNDING = 1e-6
STOP_MESSAGES = {
    StopReason.TIME_LIMIT: "The solver overran the time limit and was ended.",
    StopReason.INTERRUPTED: "The call was cancelled.",
    StopReason.SHUTDOWN: "The server is shutting down.",
}

log = logging.getLogger(__name__)


class Worker(WorkerProcess):
    """A process that does one job at a time."""

    def __init__(
        self,
        memory_mb: int,
        launch: Launch | None = None,
        on_record: Callable[[Record], None] = Record.log,
    ) -> None:
        super().__init__(launch or Launch(), on_record)
        self.memory_mb = memory_mb
        # What the log records of its next job say of their call.
        self.log_fields: Mapping[str, object] = {}
        self._started: float | None = None

    def solve(self, job: Solve, emit: Emit, should_stop: StopCheck) -> Result:
        """If a worker that did start gives no result, one is made from what it had reported."""
        best: Incumbent | None = None
        bounds = Progress(iteration=0, elapsed_s=0.0)

        def remember(event: Event) -> None:
            nonlocal best, bounds
            if isinstance(event, Incumbent):
                best = event
            else:
                bounds = event
            emit(event)

        try:
            result = self.run(job, job.options.time_limit_s, should_stop, remember)
        except StartError:
            raise
        except AbortedError as error:
            lower = bounds.lower_bound
            if best and lower is not None:
                total = best.evaluation.cost.total
                # A bound above a valid layout is wrong, and lowering it would claim a proof.
                lower = min(lower, total) if lower - total <= ROUNDING * abs(total) else None
            result = Result(
                job.options,
                error.reason,
                elapsed_s=time.monotonic() - self._started if self._started else 0.0,
                best=best,
                lower_bound=lower,
                iterations=bounds.iteration,
                candidate_routes=bounds.candidate_routes,
                all_routes=bounds.all_routes,
                message=error.message,
            )
        if result.stop_reason is StopReason.INTERRUPTED and (reason := should_stop()):
            return replace(result, stop_reason=reason, message=STOP_MESSAGES[reason])
        return result

    def run(
        self, job: Job[T], time_limit_s: float, should_stop: StopCheck, emit: Emit | None = None
    ) -> T:
        """Do a job, or raise its refusal or an AbortedError. Warming up is not on its clock."""
        self.tell(Order(pickle.dumps(job), self.log_fields))
        self._started = time.monotonic() if self.warm else None
        stopping: StopReason | None = None
        stop_by = math.inf
        while True:
            match message := self.next_message(POLL_S):
                case Done(error=AbortedError(reason=StopReason.INTERRUPTED)) if stopping:
                    raise AbortedError(stopping, STOP_MESSAGES[stopping])
                case Done(error=Exception() as error):
                    raise error
                case Done():
                    return cast(T, message.value)
                case Notice.STARTED:
                    self._started = time.monotonic()
                case Notice.GONE:
                    raise self._death()
                case Progress() | Incumbent() if emit:
                    emit(message)
            self.end_if_stuck_starting()
            now = time.monotonic()
            if not stopping and (stopping := should_stop()):
                self.tell(None)
                stop_by = now + STOPPING_S
            if stopping and now > stop_by:
                raise self._abort(stopping, STOP_MESSAGES[stopping])
            if self._started and now > self._started + time_limit_s + OVERRUN_S:
                raise self._abort(StopReason.TIME_LIMIT, STOP_MESSAGES[StopReason.TIME_LIMIT])
            if self._started and self.resident_mb() > self.memory_mb:
                cause = f"The worker passed its memory cap of {self.memory_mb:,} MB (--memory-mb)."
                raise self._abort(StopReason.MEMORY_LIMIT, cause)

    def settle(self) -> bool:
        """Wait for the end of a job's traces, and say whether the worker can take another."""
        deadline = time.monotonic() + SETTLING_S
        while self.alive and time.monotonic() < deadline:
            if self.next_message(POLL_S) is Notice.IDLE:
                return True
        self.close()
        return False

    def _abort(self, reason: StopReason, message: str) -> AbortedError:
        self.kill()
        log.warning("worker ended", extra={"pid": self.pid, "cause": message})
        return AbortedError(reason, message)

    def _death(self) -> AbortedError:
        how = self.how_it_ended()
        # To the caller, a kill is the same crash whether or not the worker was warm yet.
        if not self.killed_from_outside and (cause := self.start_failure()):
            return StartError.because(cause)
        message = f"The worker crashed ({how})." if how else "The worker stopped answering."
        return self._abort(StopReason.WORKER_FAILED, message)
