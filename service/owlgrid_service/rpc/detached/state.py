"""A job as it stands, and those who watch it. It lives on the event loop."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy

import structlog

from owlgrid.v1 import jobs_pb2
from owlgrid.v1.solve_pb2 import Incumbent, Progress, Result, SolveResponse
from owlgrid_service.domain.errors import StoreError
from owlgrid_service.rpc.backlog import Backlog
from owlgrid_service.rpc.detached.records import StoredJob, as_failed
from owlgrid_service.rpc.detached.store import Store
from owlgrid_service.rpc.refusals import Refusal

log = structlog.get_logger()


class JobState:
    """Whatever a watcher is told has been stored first, unless the disk refuses it."""

    def __init__(self, stored: StoredJob, store: Store) -> None:
        self.owner, self.job, self._store = stored.owner, stored.job, store
        # Until the job has ended, this is the result of its best layout so far.
        self.result = self._stored_result = stored.result
        self.failure = stored.failure
        # Why the store refused the job's latest write, or None if it took it.
        self.save_error: str | None = None
        self.cancelled = stored.cancelled
        # How often a server has died while it ran this job.
        self.server_deaths = stored.attempts
        self._attempt_is_open = False
        # Set once this server will do no more for it: it has ended, or the server is ending.
        self.settled = asyncio.Event()
        self._watchers: set[Backlog] = set()
        if self.has_ended:
            self.settled.set()

    @property
    def has_ended(self) -> bool:
        return self.job.HasField("end_time")

    @property
    def is_saved(self) -> bool:
        return self.save_error is None

    @contextmanager
    def watching(self) -> Iterator[Backlog]:
        """The best layout and the bounds so far, then each event until it has settled."""
        backlog, best = Backlog(), self.result
        if best and best.HasField("layout") and (self.failure or not self.has_ended):
            backlog.add(_incumbent_event(best))
        if self.job.progress.ListFields() and not self.has_ended:
            backlog.add(SolveResponse(progress=self.job.progress))
        if self.settled.is_set():
            backlog.close()
        self._watchers.add(backlog)
        try:
            yield backlog
        finally:
            self._watchers.discard(backlog)

    def report(self, progress: Progress) -> None:
        self.job.progress.CopyFrom(progress)
        self._tell(SolveResponse(progress=progress))

    def queue_at(self, position: int) -> None:
        if position != self.job.progress.queue_position:
            progress = deepcopy(self.job.progress)
            progress.queue_position = position
            self.report(progress)

    def restart(self) -> None:
        """The candidate routes will differ, so the lower bound need not hold any more."""
        self.job.restarts += 1
        self.job.state = jobs_pb2.JOB_STATE_QUEUED
        upper = self.result.cost.total if self.result else None
        self.report(Progress(elapsed_s=self.job.progress.elapsed_s, upper_bound=upper))

    async def improve(self, result: Result) -> None:
        """Take the result of a new layout. A solve that goes on finds its own start first."""
        if not self.result or result.cost.total < self.result.cost.total:
            job = deepcopy(self.job)
            job.progress.elapsed_s, job.progress.upper_bound = result.elapsed_s, result.cost.total
            await self._write(job, result, None)
            self.result = result
            self._tell(_incumbent_event(result))

    async def finish(self, result: Result, *, cancelled: bool) -> None:
        job = deepcopy(self.job)
        job.state = jobs_pb2.JOB_STATE_CANCELLED if cancelled else jobs_pb2.JOB_STATE_FINISHED
        job.status, job.message = result.status, result.message
        job.progress.CopyFrom(_last_progress(result))
        await self._end(job, result, None)

    async def fail(self, failure: Refusal) -> None:
        await self._end(as_failed(self.job, failure), self.result, failure)

    async def open_attempt(self) -> bool:
        """Store that the job is about to run, and return whether the store took that.

        Unless `close_attempt` follows, the next server counts it as a death of this one.
        """
        if not self._attempt_is_open:
            self._attempt_is_open = True
            self._attempt_is_open = await self.save_flags()
        return self._attempt_is_open

    async def close_attempt(self) -> None:
        if self._attempt_is_open and not (self.has_ended and self.is_saved):
            self._attempt_is_open = False
            await self.save_flags()

    async def save_flags(self) -> bool:
        """Store the attempts and the cancel, and return whether the store took them."""
        attempts = self.server_deaths + self._attempt_is_open
        with suppress(StoreError):
            await self._store.update_flags(self.job.id, attempts, self.cancelled)
            return True
        return False

    def settle(self) -> None:
        self.settled.set()
        for backlog in self._watchers:
            backlog.close()

    async def save(self) -> None:
        await self._write(self.job, self.result, self.failure)

    async def _end(self, job: jobs_pb2.Job, result: Result | None, failure: Refusal | None) -> None:
        job.end_time.GetCurrentTime()
        await self._write(job, result, failure)
        self.job, self.result, self.failure = job, result, failure
        log.info("job ended", state=jobs_pb2.JobState.Name(job.state), cause=job.message)

    async def _write(
        self, job: jobs_pb2.Job, result: Result | None, failure: Refusal | None
    ) -> None:
        new = None if result is self._stored_result else result
        try:
            await self._store.update(job, new, failure)
        except StoreError as error:
            if self.is_saved:
                log.error("job not saved", job=job.id, cause=str(error))
            self.save_error = str(error)
        else:
            if not self.is_saved:
                log.info("job saved", job=job.id)
            self.save_error = None
            self._stored_result = result

    def _tell(self, event: SolveResponse) -> None:
        for backlog in self._watchers:
            backlog.add(event)


def _incumbent_event(result: Result) -> SolveResponse:
    incumbent = Incumbent(layout=result.layout, cost=result.cost, elapsed_s=result.elapsed_s)
    return SolveResponse(incumbent=incumbent)


def _last_progress(result: Result) -> Progress:
    return Progress(
        iteration=result.iterations,
        elapsed_s=result.elapsed_s,
        lower_bound=result.lower_bound if result.HasField("lower_bound") else None,
        upper_bound=result.cost.total if result.HasField("cost") else None,
        gap=result.gap if result.HasField("gap") else None,
        candidate_routes=result.candidate_routes,
        all_routes=result.all_routes,
    )
