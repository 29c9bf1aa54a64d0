"""Accepts jobs, runs them in the order of their arrival, and forgets them when they expire."""

import asyncio
import secrets
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing, suppress
from copy import deepcopy
from typing import NamedTuple

import grpc
import structlog

from owlgrid.v1 import jobs_pb2
from owlgrid.v1.jobs_pb2 import Job, StartSolveRequest
from owlgrid.v1.problem_pb2 import Problem
from owlgrid_service.domain.errors import StoreError
from owlgrid_service.rpc.detached.records import StoredJob
from owlgrid_service.rpc.detached.runner import Runner
from owlgrid_service.rpc.detached.state import JobState
from owlgrid_service.rpc.detached.store import Store
from owlgrid_service.rpc.detached.turns import Turns
from owlgrid_service.rpc.limits import how_to_set
from owlgrid_service.rpc.refusals import Refusal, busy, invalid
from owlgrid_service.rpc.validation.faults import LONGEST_ID, Fault, quoted
from owlgrid_service.settings import Settings, SettingsError
from owlgrid_service.workers.pool import Pool

UPKEEP_EVERY_S = 1.0
RETRY_AFTER_S = 30

log = structlog.get_logger()


class _Live(NamedTuple):
    state: JobState
    runner: Runner
    task: asyncio.Task[None]


class Scheduler:
    """It holds in memory only the jobs that have not ended, or that the disk has not yet taken."""

    def __init__(self, store: Store, pool: Pool, settings: Settings) -> None:
        self._store, self._pool, self._settings = store, pool, settings
        # One worker is left for calls, which would otherwise wait behind hours of jobs.
        self._turns = Turns(max(pool.size - 1, 1))
        self._live: dict[str, _Live] = {}
        self._accepting = asyncio.Lock()

    @classmethod
    @asynccontextmanager
    async def opened(cls, pool: Pool, settings: Settings) -> AsyncIterator["Scheduler"]:
        with closing(Store(settings.jobs.state_dir)) as store:
            scheduler = cls(store, pool, settings)
            upkeep = asyncio.create_task(scheduler._upkeep())
            try:
                yield scheduler
            finally:
                upkeep.cancel()
                pool.drain()
                async with scheduler._accepting:
                    await asyncio.gather(*(live.task for live in scheduler._live.values()))
                    await scheduler._save_ended()

    async def resume(self) -> None:
        """Queue the jobs that an earlier server left unfinished."""
        try:
            unfinished = await self._store.unfinished()
        except StoreError as error:
            folder = self._settings.jobs.state_dir
            raise SettingsError(f"cannot read the jobs in --state-dir {folder}: {error}") from None
        for stored in unfinished:
            log.info(
                "job resumed",
                job=stored.job.id,
                has_layout=stored.result is not None,
                server_deaths=stored.attempts,
            )
            self._queue(JobState(stored, self._store), resumed=True)

    def store_error(self) -> str | None:
        """Give the cause of a recent error of the store, if there is one."""
        return self._store.errors.any_cause()

    @property
    def unfinished(self) -> int:
        return sum(not live.state.has_ended for live in self._live.values())

    async def start(self, owner: str, request: StartSolveRequest) -> JobState:
        """A caller who leaves meanwhile must not leave a job that is stored and never run."""
        return await asyncio.shield(self._start(owner, request))

    async def find(self, owner: str, job_id: str) -> JobState:
        if (live := self._live.get(job_id)) and live.state.owner == owner:
            state = live.state
        elif stored := await self._store.find(owner, job_id):
            state = JobState(stored, self._store)
        else:
            raise self._not_found(job_id)
        if self._has_expired(state.job):
            raise self._not_found(job_id)
        return state

    async def problem_of(self, state: JobState) -> Problem:
        if request := await self._store.request(state.job.id):
            return request.problem
        raise self._not_found(state.job.id)

    async def cancel(self, state: JobState) -> None:
        if (live := self._live.get(state.job.id)) and not state.settled.is_set():
            live.runner.cancel()
            await state.save_flags()
        await state.settled.wait()

    async def page(self, owner: str, below: int, size: int) -> tuple[list[Job], int | None]:
        """With the number below which the next page lies, if there is one."""
        live, rows = dict(self._live), await self._store.page(owner, below, size + 1)
        jobs = (live[job.id].state.job if job.id in live else job for _, job in rows[:size])
        kept = [self.shown(job) for job in jobs if not self._has_expired(job)]
        return kept, rows[size - 1][0] if len(rows) > size else None

    def shown(self, job: Job) -> Job:
        """With what depends on this server's settings."""
        shown = deepcopy(job)
        if (live := self._live.get(job.id)) and live.state.save_error:
            shown.store_error = live.state.save_error
        shown.durable = self._store.durable and not shown.store_error
        if job.HasField("end_time"):
            kept_us = round(1e6 * min(self._settings.jobs.job_retention_s, 1e10))
            shown.expire_time.FromMicroseconds(job.end_time.ToMicroseconds() + kept_us)
        return shown

    async def _start(self, owner: str, request: StartSolveRequest) -> JobState:
        async with self._accepting:
            if earlier := await self._started_before(owner, request):
                return earlier
            await self._check_room()
            job = Job(
                id=secrets.token_hex(8),
                state=jobs_pb2.JOB_STATE_QUEUED,
                name=request.problem.farm.name[:LONGEST_ID],
                request_id=request.request_id,
                options=request.options,
            )
            job.create_time.GetCurrentTime()
            try:
                await self._store.add(owner, job, request)
            except StoreError as error:
                raise busy(
                    f"The job was not accepted, since the server cannot write to its --state-dir: "
                    f"{error}. Its disk may need more room. Earlier jobs are kept.",
                    RETRY_AFTER_S,
                ) from None
            state = JobState(StoredJob(owner, job), self._store)
            self._queue(state)
            return state

    async def _started_before(self, owner: str, request: StartSolveRequest) -> JobState | None:
        await self._delete_expired()
        if not (job_id := await self._store.id_of_request(owner, request.request_id)):
            return None
        if await self._store.request(job_id) != request:
            cause = f"was given to the job {job_id}, whose case or options differ"
            raise invalid([Fault("request_id", cause)])
        return await self.find(owner, job_id)

    async def _check_room(self) -> None:
        limits = self._settings.jobs
        self._pool.check_open()
        if self._store.read_only:
            text = "The server takes no jobs, since its --state-dir is read-only. Mount a volume."
            raise Refusal(grpc.StatusCode.FAILED_PRECONDITION, text)
        if self.unfinished >= limits.max_jobs:
            text = f"{limits.max_jobs:,} jobs have not ended yet, which is the server's limit"
            raise busy(f"{text} {how_to_set('max_jobs')}.", RETRY_AFTER_S)
        if await self._store.size_bytes() >= limits.max_store_mb * 2**20:
            text = f"The server's jobs fill {limits.max_store_mb:,} MiB until some expire"
            raise busy(f"{text} {how_to_set('max_store_mb')}.", RETRY_AFTER_S)

    def _queue(self, state: JobState, *, resumed: bool = False) -> None:
        runner = Runner(state, self._store, self._pool, self._settings)
        if resumed:
            runner.resume()

        async def run() -> None:
            structlog.contextvars.bind_contextvars(job=state.job.id)
            try:
                await runner.run(self._turns)
            finally:
                state.settle()
                if state.has_ended and state.is_saved:
                    del self._live[state.job.id]
                self._number_the_queue()

        self._live[state.job.id] = _Live(state, runner, asyncio.create_task(run()))
        self._number_the_queue()

    def _number_the_queue(self) -> None:
        states = (live.state for live in self._live.values())
        queued = (state for state in states if state.job.state == jobs_pb2.JOB_STATE_QUEUED)
        for position, state in enumerate(queued, 1):
            state.queue_at(position)

    async def _upkeep(self) -> None:
        while True:
            await asyncio.sleep(UPKEEP_EVERY_S)
            self._number_the_queue()
            async with self._accepting:
                await self._delete_expired()
            await self._save_ended()
            with suppress(StoreError):
                await self._store.recheck()

    async def _save_ended(self) -> None:
        """Try again what a full disk has refused."""
        for job_id, (state, _, task) in list(self._live.items()):
            if task.done() and state.has_ended and job_id in self._live:
                await state.save()
                if state.is_saved:
                    self._live.pop(job_id, None)

    async def _delete_expired(self) -> None:
        # The store does not know that these have ended, since it had no room to save their ends.
        unsaved = [
            job_id
            for job_id, live in self._live.items()
            if live.task.done() and self._has_expired(live.state.job)
        ]
        before_s = time.time() - self._settings.jobs.job_retention_s
        with suppress(StoreError):  # The store has reported it, and the jobs are hidden meanwhile.
            await self._store.expire(before_s, unsaved)
            for job_id in unsaved:
                self._live.pop(job_id, None)
                self._store.errors.clear("update", job_id)

    def _has_expired(self, job: Job) -> bool:
        age_s = time.time() - job.end_time.ToMicroseconds() / 1e6
        return job.HasField("end_time") and age_s > self._settings.jobs.job_retention_s

    def _not_found(self, job_id: str) -> Refusal:
        text = f"No job has the id {quoted(job_id)}. It may have expired, or be another token's."
        if not self._store.durable:
            text += " This server has no --state-dir, so a restart loses its jobs."
        return Refusal(grpc.StatusCode.NOT_FOUND, text)
