"""Solves on a Dask cluster. Only imported when a scheduler is named, since Dask is an extra."""

import asyncio
import concurrent.futures
import logging
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing
from dataclasses import replace
from typing import cast

import distributed

from owlgrid_service.domain.errors import TooLargeError, UnsupportedError
from owlgrid_service.domain.solve import Result, StopReason
from owlgrid_service.workers.cores import usable_cores
from owlgrid_service.workers.jobs import Solve
from owlgrid_service.workers.messages import AbortedError, StartError
from owlgrid_service.workers.process import Launch
from owlgrid_service.workers.records import Record
from owlgrid_service.workers.worker import STOP_MESSAGES, Worker

CONNECT_S = 10
# How long a sweep waits for a cluster that has no workers.
DESERTED_S = 120
POLL_S = 0.25
# A solve's log records come back with its result. Past this many, only warnings and errors do.
MOST_RECORDS = 10_000


class Cluster:
    """One sweep's use of a cluster. Dask runs a task again elsewhere if its worker dies."""

    def __init__(
        self, client: distributed.Client, launch: Launch, draining: Callable[[], bool]
    ) -> None:
        self._client, self._launch = client, launch
        self._failure = asyncio.create_task(self._watch(draining))

    @classmethod
    @asynccontextmanager
    async def connect(
        cls, scheduler: str, launch: Launch, draining: Callable[[], bool]
    ) -> AsyncIterator["Cluster"]:
        try:
            client = await distributed.Client(
                scheduler, asynchronous=True, set_as_default=False, timeout=CONNECT_S
            )
        except (OSError, ValueError, TypeError) as error:
            raise _failure(
                f"The Dask scheduler at {scheduler} cannot be reached: {error}"
            ) from None
        cluster = cls(client, launch, draining)
        try:
            yield cluster
        finally:
            cluster._failure.cancel()
            # The scheduler cancels the tasks of a client that leaves.
            await asyncio.shield(client.close())

    async def solve(self, job: Solve, most_threads: int | None) -> Result:
        """With `most_threads`, the solve takes its share of its machine's cores, up to that."""
        outcome = asyncio.create_task(self._submit(job, most_threads))
        try:
            await asyncio.wait([outcome, self._failure], return_when=asyncio.FIRST_COMPLETED)
            if outcome.done():
                return outcome.result()
            raise self._failure.result()
        finally:
            outcome.cancel()

    async def _submit(self, job: Solve, most_threads: int | None) -> Result:
        try:
            task = self._client.submit(solve, job, most_threads, self._launch, pure=False)
            outcome, records = await task
        except concurrent.futures.CancelledError:
            raise _failure("The connection to the Dask scheduler was lost.") from None
        except Exception as error:
            raise _failure(f"Dask failed with {type(error).__name__}: {error}") from error
        for record in records:
            record.log()
        if isinstance(outcome, Exception):
            raise outcome
        return cast(Result, outcome)

    async def _watch(self, draining: Callable[[], bool]) -> AbortedError:
        """Returns once there is no point in waiting for the remaining solves."""
        staffed = time.monotonic()
        while not draining():
            try:
                async with asyncio.timeout(1):
                    if await self._client.nthreads():
                        staffed = time.monotonic()
            except Exception:  # Dask reports a lost scheduler in many ways. It may come back.
                pass
            if time.monotonic() > staffed + DESERTED_S:
                return _failure(f"The Dask cluster has had no workers for {DESERTED_S} s.")
            await asyncio.sleep(POLL_S)
        return AbortedError(StopReason.SHUTDOWN, STOP_MESSAGES[StopReason.SHUTDOWN])


def solve(
    job: Solve, most_threads: int | None, launch: Launch
) -> tuple[Result | Exception, list[Record]]:
    """The Dask task. It supervises a process of its own, so limits hold as they do locally."""
    host = distributed.get_worker()
    key = host.get_current_task()
    if most_threads:
        share = max(1, usable_cores() // host.state.nthreads)
        job = replace(job, options=replace(job.options, threads=min(share, most_threads)))

    def should_stop() -> StopReason | None:
        # Dask cannot interrupt a running task. It only marks it.
        task = host.state.tasks.get(key)
        return StopReason.INTERRUPTED if task is None or task.state == "cancelled" else None

    records: list[Record] = []

    def keep(record: Record) -> None:
        if len(records) < MOST_RECORDS or record.level >= logging.WARNING:
            records.append(record)

    with closing(Worker(job.options.memory_mb, launch, keep)) as worker:
        try:
            return worker.solve(job, lambda event: None, should_stop), records
        except (UnsupportedError, TooLargeError, StartError) as refusal:
            return refusal, records


def _failure(message: str) -> AbortedError:
    return AbortedError(StopReason.WORKER_FAILED, message)
