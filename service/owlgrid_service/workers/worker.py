"""Starts one worker process, and holds it to its limits of time and memory."""

import logging
import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import IO, Any, TypeVar, cast

import psutil

from owlgrid_service.domain.solve import Event, Incumbent, Progress, Result, StopReason
from owlgrid_service.workers.jobs import Emit, Job, Solve
from owlgrid_service.workers.messages import AbortedError, Done, Notice, receive, send

T = TypeVar("T")
# Asked many times a second while a job runs: why it should stop, if it should.
StopCheck = Callable[[], StopReason | None]

POLL_S = 0.05
# These keep the promises of a result within 2 s of the time limit, and a worker freed within 2 s.
OVERRUN_S = 1.25
STOPPING_S = 0.75
SETTLING_S = 1.2
ONE_BLAS_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
STOP_MESSAGES = {
    StopReason.TIME_LIMIT: "The solver overran the time limit and was ended.",
    StopReason.INTERRUPTED: "The call was cancelled.",
    StopReason.SHUTDOWN: "The server is shutting down.",
}

log = logging.getLogger(__name__)


class Worker:
    """A process that does one job at a time. On Linux it dies with the thread that made it."""

    def __init__(self, memory_mb: int) -> None:
        self.memory_mb = memory_mb
        self.warm = False
        self._started: float | None = None
        self._inbox: SimpleQueue[Any] = SimpleQueue()
        self._outbox: SimpleQueue[bytes | Notice | None] = SimpleQueue()
        environment = {k: v for k, v in os.environ.items() if not k.startswith("OWLGRID_")}
        # Its own session or group keeps the terminal's Ctrl-C from it.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "owlgrid_service.workers"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=environment | ONE_BLAS_THREAD,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.pid = self._process.pid
        # A thread for each pipe, so that a frozen worker can never block its supervisor.
        for relay, pipe in (
            (self._write_orders, self._process.stdin),
            (self._read_messages, self._process.stdout),
            (self._log_output, self._process.stderr),
        ):
            threading.Thread(target=relay, args=(pipe,), daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        self._process.kill()
        self._outbox.put(Notice.GONE)

    def close(self) -> None:
        self.kill()
        self._process.wait()

    def solve(self, job: Solve, emit: Emit, should_stop: StopCheck) -> Result:
        """Always gives a result: if the worker cannot, one is made from what it had reported."""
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
        except AbortedError as error:
            lower = bounds.lower_bound
            if best and lower is not None:
                lower = min(lower, best.evaluation.cost.total)
            result = Result(
                job.options,
                error.reason,
                elapsed_s=time.monotonic() - self._started if self._started else 0.0,
                best=best,
                lower_bound=lower,
                iterations=bounds.iteration,
                candidate_routes=bounds.candidate_routes,
                message=error.message,
            )
        if result.stop_reason is StopReason.INTERRUPTED and (reason := should_stop()):
            return replace(result, stop_reason=reason, message=STOP_MESSAGES[reason])
        return result

    def run(
        self, job: Job[T], time_limit_s: float, should_stop: StopCheck, emit: Emit | None = None
    ) -> T:
        """Do a job, or raise its refusal or an AbortedError. Warming up is not on its clock."""
        self._outbox.put(pickle.dumps(job))
        self._started = time.monotonic() if self.warm else None
        stopping: StopReason | None = None
        stop_by = math.inf
        while True:
            match message := self._next(POLL_S):
                case Done(error=AbortedError(reason=StopReason.INTERRUPTED)) if stopping:
                    raise AbortedError(stopping, STOP_MESSAGES[stopping])
                case Done(error=Exception() as error):
                    raise error
                case Done():
                    return cast(T, message.value)
                case Notice.STARTED:
                    self._started = time.monotonic()
                case Notice.GONE:
                    raise self._abort(StopReason.WORKER_FAILED, self._cause_of_death())
                case Progress() | Incumbent() if emit:
                    emit(message)
            now = time.monotonic()
            if not stopping and (stopping := should_stop()):
                self._outbox.put(None)
                stop_by = now + STOPPING_S
            if stopping and now > stop_by:
                raise self._abort(stopping, STOP_MESSAGES[stopping])
            if self._started and now > self._started + time_limit_s + OVERRUN_S:
                raise self._abort(StopReason.TIME_LIMIT, STOP_MESSAGES[StopReason.TIME_LIMIT])
            if self._started and self._resident_mb() > self.memory_mb:
                cause = f"The worker passed its memory cap of {self.memory_mb:,} MB (--memory-mb)."
                raise self._abort(StopReason.MEMORY_LIMIT, cause)

    def settle(self) -> bool:
        """Wait for the end of a job's traces, and say whether the worker can take another."""
        deadline = time.monotonic() + SETTLING_S
        while self.alive and time.monotonic() < deadline:
            if self._next(POLL_S) is Notice.IDLE:
                return True
        self.close()
        return False

    def _next(self, timeout_s: float) -> Any:
        with suppress(Empty):
            return self._inbox.get(timeout=timeout_s)
        return None

    def _abort(self, reason: StopReason, message: str) -> AbortedError:
        self.kill()
        log.warning("worker ended", extra={"pid": self.pid, "cause": message})
        return AbortedError(reason, message)

    def _cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            status = self._process.wait(STOPPING_S)
            how = f"signal {-status}" if status < 0 else f"exit status {status}"
            return f"The worker crashed ({how})."
        return "The worker stopped answering."

    def _resident_mb(self) -> float:
        with suppress(psutil.Error):
            process = psutil.Process(self.pid)
            # On Windows, a virtual environment's python.exe only launches the real one.
            family = [process, *process.children()] if os.name == "nt" else [process]
            return sum(member.memory_info().rss for member in family) / 2**20
        return 0.0

    def _write_orders(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while (order := self._outbox.get()) is not Notice.GONE:
                send(pipe, order)

    def _read_messages(self, pipe: IO[bytes]) -> None:
        try:
            with pipe:
                for message in receive(pipe):
                    if message is Notice.WARM:
                        self.warm = True
                    else:
                        self._inbox.put(message)
        finally:
            self._inbox.put(Notice.GONE)

    def _log_output(self, pipe: IO[bytes]) -> None:
        with pipe:
            for line in pipe:
                text = line.decode(errors="replace").rstrip()
                log.warning("worker output", extra={"pid": self.pid, "text": text})
