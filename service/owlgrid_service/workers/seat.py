"""The place of one worker in the pool, which outlasts the processes that fill it."""

import asyncio
import logging
import time
from collections.abc import Callable

from owlgrid_service.workers.messages import StartError
from owlgrid_service.workers.worker import Worker

LONGEST_PAUSE_S = 30

log = logging.getLogger(__name__)


class Seat:
    def __init__(self, start_worker: Callable[[], Worker]) -> None:
        self.worker: Worker | None = None
        self.taken = False
        # When its job's time limit passes.
        self.due = 0.0
        # Runs while the last job winds down. The next job may take the seat, but waits for this.
        self.recovery: asyncio.Task[None] | None = None
        self.replacements = 0
        # Why the latest start failed, until a worker is warm again.
        self.failure: str | None = None
        self._start_worker = start_worker
        self._failures_in_a_row = 0
        self._retry_at = 0.0
        self._last_pid: int | None = None

    @property
    def warm(self) -> bool:
        return bool(self.worker and self.worker.warm and self.worker.alive)

    @property
    def broken(self) -> bool:
        """Whether calls should keep away. One failed start may be chance."""
        return self._failures_in_a_row > 1 and not self.warm

    @property
    def readiness(self) -> tuple[bool, bool, bool]:
        return self.warm, self.recovery is None, bool(self.worker)

    def fill(self) -> Worker:
        """Its worker, or a new one if that has ended. Raises while it pauses between starts."""
        self._take_stock()
        if not self.worker and time.monotonic() >= self._retry_at:
            self._start()
        if not self.worker:
            raise StartError.because(self.failure)
        return self.worker

    def _take_stock(self) -> None:
        if not (worker := self.worker):
            return
        worker.end_if_stuck_starting()
        if worker.warm:
            self.failure, self._failures_in_a_row = None, 0
        if not worker.alive:
            if cause := worker.start_failure():
                self._fail(cause)
            worker.close()
            self.worker, self._last_pid = None, worker.pid

    def _start(self) -> None:
        try:
            self.worker = self._start_worker()
        except OSError as error:
            self._fail(str(error))
            return
        if self._last_pid:
            self.replacements += 1
            log.info("worker replaced", extra={"old_pid": self._last_pid, "pid": self.worker.pid})

    def _fail(self, cause: str) -> None:
        pause_s = min(2**self._failures_in_a_row - 1, LONGEST_PAUSE_S)
        self._failures_in_a_row += 1
        self.failure, self._retry_at = cause, time.monotonic() + pause_s
        log.error("worker did not start", extra={"cause": cause, "retry_in_s": pause_s})
