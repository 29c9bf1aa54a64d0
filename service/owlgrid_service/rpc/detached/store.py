"""Jobs in SQLite, as the protocol's own messages. Each write is on the disk when it returns."""

import asyncio
import os
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from owlgrid.v1.jobs_pb2 import Job, StartSolveRequest
from owlgrid.v1.solve_pb2 import Result
from owlgrid_service.domain.errors import StoreError
from owlgrid_service.settings import SettingsError

T = TypeVar("T")

FILE_NAME = "jobs.sqlite"
APPLICATION_ID = int.from_bytes(b"owlg")
# Each takes the schema to its next version. Never change one that has been released.
MIGRATIONS = (
    """
    CREATE TABLE jobs (
        number INTEGER PRIMARY KEY AUTOINCREMENT,
        id TEXT NOT NULL UNIQUE,
        owner TEXT NOT NULL,  -- the SHA-256 of a token, or empty
        request_id TEXT,
        ended_s REAL,         -- Unix time
        job BLOB NOT NULL,    -- owlgrid.v1.Job
        failure BLOB,         -- google.rpc.Status
        UNIQUE (owner, request_id)
    );
    CREATE INDEX jobs_by_owner ON jobs (owner, number);
    CREATE INDEX jobs_by_end ON jobs (ended_s);
    -- These are large, and apart so that a job's progress does not rewrite them.
    CREATE TABLE requests (
        id TEXT PRIMARY KEY REFERENCES jobs (id) ON DELETE CASCADE,
        request BLOB NOT NULL  -- owlgrid.v1.StartSolveRequest
    );
    CREATE TABLE results (
        id TEXT PRIMARY KEY REFERENCES jobs (id) ON DELETE CASCADE,
        result BLOB NOT NULL   -- owlgrid.v1.Result: until the job ends, that of its best layout
    );
    """,
)


@dataclass
class StoredJob:
    owner: str
    job: Job
    result: Result | None = None
    failure: bytes | None = None


class Store:
    """Without a folder it is in memory. A thread of its own does the work, in the order asked."""

    def __init__(self, folder: Path | None) -> None:
        self.durable = folder is not None
        # A container has its folder by default, and must still serve all but jobs without it.
        self.read_only = folder is not None and _is_empty_and_read_only(folder)
        try:
            self._database = _open(None if self.read_only else folder)
        except (OSError, sqlite3.Error) as error:
            locked = getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_BUSY
            cause = "another server uses it" if locked else getattr(error, "strerror", error)
            raise SettingsError(f"--state-dir {folder} cannot hold {FILE_NAME}: {cause}") from None
        self._thread = ThreadPoolExecutor(1, "store")

    def close(self) -> None:
        self._thread.shutdown()
        self._database.close()

    async def add(self, owner: str, job: Job, request: StartSolveRequest) -> None:
        row = job.id, owner, job.request_id or None, job.SerializeToString()

        def write(database: sqlite3.Connection) -> None:
            database.execute("INSERT INTO jobs (id, owner, request_id, job) VALUES (?,?,?,?)", row)
            database.execute(
                "INSERT INTO requests VALUES (?,?)", (row[0], request.SerializeToString())
            )

        await self._transaction(write)

    async def update(self, job: Job, result: Result | None, failure: bytes | None) -> None:
        """A result of None leaves the stored one."""
        ended_s = job.end_time.ToMicroseconds() / 1e6 if job.HasField("end_time") else None
        row = ended_s, job.SerializeToString(), failure, job.id

        def write(database: sqlite3.Connection) -> None:
            database.execute("UPDATE jobs SET ended_s = ?, job = ?, failure = ? WHERE id = ?", row)
            if result is not None:
                values = row[-1], result.SerializeToString()
                database.execute("REPLACE INTO results VALUES (?,?)", values)

        await self._transaction(write)

    async def delete_ended_before(self, time_s: float) -> None:
        await self._query("DELETE FROM jobs WHERE ended_s < ?", time_s)

    async def find(self, owner: str, job_id: str) -> StoredJob | None:
        return next(iter(await self._stored("owner = ? AND id = ?", owner, job_id)), None)

    async def unfinished(self) -> list[StoredJob]:
        """Oldest first."""
        return await self._stored("ended_s IS NULL")

    async def id_of_request(self, owner: str, request_id: str) -> str | None:
        query = "SELECT id FROM jobs WHERE owner = ? AND request_id = ?"
        return next((row[0] for row in await self._query(query, owner, request_id)), None)

    async def request(self, job_id: str) -> StartSolveRequest | None:
        rows = await self._query("SELECT request FROM requests WHERE id = ?", job_id)
        return StartSolveRequest.FromString(rows[0][0]) if rows else None

    async def page(self, owner: str, below: int, size: int) -> list[tuple[int, Job]]:
        """Jobs with their numbers, newest first."""
        query = (
            "SELECT number, job FROM jobs WHERE owner = ? AND number < ? ORDER BY 1 DESC LIMIT ?"
        )
        rows = await self._query(query, owner, below, size)
        return [(number, Job.FromString(job)) for number, job in rows]

    async def size_bytes(self) -> int:
        query = """SELECT (page_count - freelist_count) * page_size
            FROM pragma_page_count, pragma_freelist_count, pragma_page_size"""
        return int((await self._query(query))[0][0])

    async def _stored(self, condition: str, *values: object) -> list[StoredJob]:
        query = f"""SELECT owner, job, result, failure FROM jobs LEFT JOIN results USING (id)
            WHERE {condition} ORDER BY number"""
        return [
            StoredJob(owner, Job.FromString(job), result and Result.FromString(result), failure)
            for owner, job, result, failure in await self._query(query, *values)
        ]

    async def _query(self, query: str, *values: object) -> list[Any]:
        return await self._transaction(lambda database: database.execute(query, values).fetchall())

    async def _transaction(self, work: Callable[[sqlite3.Connection], T]) -> T:
        def run() -> T:
            try:
                with self._database:
                    return work(self._database)
            except sqlite3.Error as error:
                raise StoreError(str(error)) from error

        return await asyncio.get_running_loop().run_in_executor(self._thread, run)


def _is_empty_and_read_only(folder: Path) -> bool:
    with suppress(OSError, AttributeError):  # Windows has no statvfs.
        return bool(os.statvfs(folder).f_flag & os.ST_RDONLY) and not any(folder.iterdir())
    return False


def _open(folder: Path | None) -> sqlite3.Connection:
    if folder:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        (folder / FILE_NAME).touch(mode=0o600)  # Cases are confidential.
    name = folder.resolve() / FILE_NAME if folder else ":memory:"
    with ExitStack() as on_failure:
        database = sqlite3.connect(name, timeout=2, check_same_thread=False)
        on_failure.enter_context(closing(database))
        # The lock lasts until this process ends, however it ends. Taking it writes nothing, so a
        # server starts, and gives its results, on a full disk too.
        database.executescript(
            """PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON;
            BEGIN EXCLUSIVE; COMMIT;"""
        )
        _migrate(database, name)
        on_failure.pop_all()
    return database


def _migrate(database: sqlite3.Connection, name: Path | str) -> None:
    application, version, tables = database.execute(
        """SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master)
        FROM pragma_application_id, pragma_user_version"""
    ).fetchone()
    if tables and application != APPLICATION_ID:
        raise SettingsError(f"{name} is another program's database")
    if version > len(MIGRATIONS):
        raise SettingsError(
            f"{name} has schema version {version}, and this owlgrid knows up to "
            f"{len(MIGRATIONS)}. Run a newer one, or give another --state-dir"
        )
    for number, script in enumerate(MIGRATIONS[version:], version + 1):
        stamp = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {number};"
        database.executescript(f"BEGIN; {script} {stamp} COMMIT;")
