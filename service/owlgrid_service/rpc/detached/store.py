"""Jobs in SQLite, as the protocol's own messages. Each write is on the disk when it returns."""

import asyncio
import os
import sqlite3
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from owlgrid.v1.jobs_pb2 import JOB_STATE_FAILED, Job, StartSolveRequest
from owlgrid.v1.solve_pb2 import Result
from owlgrid_service.domain.errors import StoreError
from owlgrid_service.rpc.detached import records
from owlgrid_service.rpc.detached.database import FAILURES, FILE_NAME, Database, cause_of
from owlgrid_service.rpc.detached.records import StoredJob
from owlgrid_service.rpc.detached.salvage import is_damage
from owlgrid_service.rpc.detached.store_errors import Operation, StoreErrors
from owlgrid_service.rpc.refusals import Refusal

T = TypeVar("T")

# A repair reads the whole file, so one that has failed is not tried again at once.
REPAIR_EVERY_S = 60.0
# The room that a job needs besides its request, for its other rows and their indexes.
ROWS_BYTES = 64 * 2**10


class Store:
    """The jobs of one server. A thread of its own does the work, in the order asked.

    Each failure is reported to `errors` before it is raised as a StoreError, so a caller that can
    go on without the store may ignore it.
    """

    def __init__(self, folder: Path | None) -> None:
        self.durable = folder is not None
        # A container has its folder by default, and must still serve all but jobs without it.
        self.read_only = folder is not None and _is_empty_and_read_only(folder)
        self.errors = StoreErrors()
        self._database = Database(None if self.read_only else folder)
        self._thread = ThreadPoolExecutor(1, "store")
        self._repairing = asyncio.Lock()
        self._repair_at = 0.0
        self._refused_bytes = 0
        self._reported_damage: set[tuple[str, str]] = set()
        # Whether deleted jobs may have left pages in the file or its journal.
        self._needs_shrinking = True
        if damage := self._database.repaired_damage:
            self.errors.report("damage", f"{FILE_NAME} was damaged, and is repaired: {damage}")

    def close(self) -> None:
        self._thread.shutdown()
        self._database.connection.close()

    async def add(self, owner: str, job: Job, request: StartSolveRequest) -> None:
        row = *records.encode(job.id, job), owner, job.request_id or None

        def write(database: sqlite3.Connection) -> None:
            columns = "id, job, checksum, owner, request_id"
            database.execute(f"INSERT INTO jobs ({columns}) VALUES (?,?,?,?,?)", row)
            database.execute("INSERT INTO requests VALUES (?,?,?)", records.encode(row[0], request))

        self._refused_bytes = request.ByteSize()  # It is read only if this write fails.
        await self._write("add", write)
        self.errors.clear("add")

    async def update(self, job: Job, result: Result | None, failure: Refusal | None) -> None:
        """Save a job. A result of None leaves the stored one."""
        ended_s = job.end_time.ToMicroseconds() / 1e6 if job.HasField("end_time") else None
        job_id, payload, checksum = records.encode(job.id, job)
        row = ended_s, payload, checksum, failure and failure.to_bytes(), job_id

        def write(database: sqlite3.Connection) -> None:
            columns = "ended_s = ?, job = ?, checksum = ?, failure = ?"
            database.execute(f"UPDATE jobs SET {columns} WHERE id = ?", row)
            if result is not None:
                values = records.encode(job_id, result)
                database.execute("REPLACE INTO results VALUES (?,?,?)", values)

        await self._write("update", write, job.id)
        self.errors.clear("update", job.id)

    async def update_flags(self, job_id: str, attempts: int, cancelled: bool) -> None:
        """Save only these two, which needs no new room on the disk."""
        statement = "UPDATE jobs SET attempts = ?, cancelled = ? WHERE id = ?"
        values = attempts, cancelled, job_id
        await self._write("update", lambda database: database.execute(statement, values), job_id)

    async def expire(self, before_s: float, also: Iterable[str] = ()) -> None:
        """Delete the jobs that ended before this time and those in `also`, and free their room."""
        database, run = self._database, partial(self._run, "expire")
        await run(partial(database.delete_damaged_copies, before_s))
        conditions = [("ended_s < ?", before_s), *(("id = ?", job_id) for job_id in also)]
        for condition, value in conditions:
            while await run(partial(database.delete_some, condition, value)):
                self._needs_shrinking = True
        if self._needs_shrinking:
            while await run(database.shrink_some):
                pass
            await run(database.wipe_journal)
            self._needs_shrinking = False
        self.errors.clear("expire")

    async def recheck(self) -> None:
        """Find out whether the errors that no job will retry are over, so that health is true."""
        if self.errors.cause("repair"):
            self.errors.prolong("repair")
            await self._repair()
        if self.errors.cause("add"):
            database = self._database
            await self._run("add", database.try_writing)
            if await self._run("add", partial(database.has_room, self._refused_bytes + ROWS_BYTES)):
                self.errors.clear("add")
            elif not await self._run("add", partial(database.has_room, ROWS_BYTES)):
                self.errors.prolong("add")

    async def find(self, owner: str, job_id: str) -> StoredJob | None:
        return next(iter(await self._stored("owner = ? AND id = ?", owner, job_id)), None)

    async def unfinished(self) -> list[StoredJob]:
        """Give the jobs that have not ended, oldest first."""
        stored = await self._stored("ended_s IS NULL")
        return [each for each in stored if not each.job.HasField("end_time")]

    async def id_of_request(self, owner: str, request_id: str) -> str | None:
        query = "SELECT id FROM jobs WHERE owner = ? AND request_id = ?"
        return next((row[0] for row in await self._query(query, owner, request_id)), None)

    async def request(self, job_id: str) -> StartSolveRequest | None:
        """Give a job's request, or None if there is no such job. Refuse a damaged one."""
        query = """SELECT request, requests.checksum FROM jobs LEFT JOIN requests USING (id)
            WHERE id = ?"""
        if not (rows := await self._query(query, job_id)):
            return None
        request = records.decode(StartSolveRequest, job_id, *rows[0])
        if not (request and request.HasField("problem")):
            raise self._damaged(job_id, "case")
        request.DiscardUnknownFields()  # As the gateway does, so that a retry compares equal.
        return request

    async def page(self, owner: str, below: int, size: int) -> list[tuple[int, Job]]:
        """Give jobs with their numbers, newest first."""
        query = """SELECT number, id, job, checksum,
                ended_s IS NULL OR failure IS NOT NULL OR id IN (SELECT id FROM results)
            FROM jobs WHERE owner = ? AND number < ? ORDER BY 1 DESC LIMIT ?"""
        rows = await self._query(query, owner, below, size)
        jobs = []
        for number, job_id, payload, checksum, is_whole in rows:
            if is_whole and (job := records.decode_job(job_id, payload, checksum)):
                jobs.append((number, job))
            elif failed := await self.find(owner, job_id):
                jobs.append((number, failed.job))
        return jobs

    async def size_bytes(self) -> int:
        return await self._run("read", self._database.used_bytes)

    async def _stored(self, condition: str, *values: object) -> list[StoredJob]:
        query = f"""SELECT id, owner, CAST(attempts AS INTEGER), cancelled,
                job, jobs.checksum, result, results.checksum, failure
            FROM jobs LEFT JOIN results USING (id) WHERE {condition} ORDER BY number"""
        return [await self._checked(row) for row in await self._query(query, *values)]

    async def _checked(self, row: tuple[Any, ...]) -> StoredJob:
        """Decode a job's row. If damage has taken what the job needs, make the job a failed one."""
        job_id, owner, attempts, cancelled, *messages = row
        job_bytes, job_checksum, result_bytes, result_checksum, failure_bytes = messages
        job = records.decode_job(job_id, job_bytes, job_checksum)
        result = records.decode(Result, job_id, result_bytes, result_checksum)
        failure = records.decode_failure(failure_bytes)
        if not job or (job.state == JOB_STATE_FAILED and not failure):
            failure = self._damaged(job_id, "record")
        elif job.HasField("end_time") and not (result or failure):
            failure = self._damaged(job_id, "result")
        else:
            if result_bytes is not None and not (result or failure):
                self._damaged(job_id, "best layout")  # The job goes on, and finds another.
            return StoredJob(owner, job, result, failure, attempts or 0, bool(cancelled))
        job = records.as_failed(job or Job(id=job_id), failure)
        if not job.HasField("end_time"):
            job.end_time.GetCurrentTime()
        with suppress(StoreError):  # The next read tries again.
            await self.update(job, None, failure)
        return StoredJob(owner, job, result, failure)

    def _damaged(self, job_id: str, part: str) -> Refusal:
        if (job_id, part) not in self._reported_damage:
            self._reported_damage.add((job_id, part))
            self.errors.report("damage", f"a job's {part} is damaged", job_id)
        return records.data_loss(part)

    async def _query(self, query: str, *values: object) -> list[Any]:
        connection = self._database.connection
        return await self._run("read", lambda: connection.execute(query, values).fetchall())

    async def _write(
        self, operation: Operation, work: Callable[[sqlite3.Connection], object], job_id: str = ""
    ) -> None:
        def transaction() -> None:
            with self._database.connection as connection:
                work(connection)

        await self._run(operation, transaction, job_id)

    async def _run(self, operation: Operation, work: Callable[[], T], job_id: str = "") -> T:
        """Do some work on the store's thread. If it meets damage, repair that and do it again."""
        try:
            try:
                return await self._on_thread(work)
            except FAILURES as error:
                if not is_damage(error):
                    raise
                self.errors.report("damage", f"{FILE_NAME} is damaged: {cause_of(error)}")
                await self._repair()
            return await self._on_thread(work)
        except FAILURES as error:
            self.errors.report(operation, cause_of(error), job_id)
            raise StoreError(cause_of(error)) from error

    async def _repair(self) -> None:
        async with self._repairing:
            if time.monotonic() < self._repair_at:
                return
            try:
                await self._on_thread(self._database.repair)
            except FAILURES as error:
                self.errors.report("repair", f"{FILE_NAME} cannot be repaired: {cause_of(error)}")
            else:
                self.errors.clear("repair")
                self._needs_shrinking = True
            self._repair_at = time.monotonic() + REPAIR_EVERY_S

    async def _on_thread(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)


def _is_empty_and_read_only(folder: Path) -> bool:
    with suppress(OSError, AttributeError):  # Windows has no statvfs.
        return bool(os.statvfs(folder).f_flag & os.ST_RDONLY) and not any(folder.iterdir())
    return False
