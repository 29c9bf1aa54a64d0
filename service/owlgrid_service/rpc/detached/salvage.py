"""Finds damage in a store, and copies what can still be read into a new one."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

from owlgrid_service.rpc.detached.schema import migrate, schema_version

# A larger copy goes into a temporary file of SQLite's own.
COPY_IN_MEMORY_KIB = 2**16


def result_code(error: Exception) -> int | None:
    """SQLite's primary result code, or None for an error that SQLite itself did not raise."""
    code: int | None = getattr(error, "sqlite_errorcode", None)
    return None if code is None else code & 0xFF


def is_damage(error: Exception) -> bool:
    # Python's module raises these without a code when a stored text is not UTF-8.
    if isinstance(error, sqlite3.OperationalError | UnicodeError) and result_code(error) is None:
        return True
    return result_code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def check_integrity(database: sqlite3.Connection) -> str | None:
    """Read every page, and describe the first damage that is found."""
    try:
        verdict = str(database.execute("PRAGMA integrity_check(1)").fetchall()[0][0])
    except (sqlite3.Error, UnicodeError) as error:
        if not is_damage(error):
            raise
        return str(error)
    return None if verdict == "ok" else verdict.splitlines()[-1]


@contextmanager
def readable_copy(source: sqlite3.Connection) -> Iterator[sqlite3.Connection]:
    """Give a temporary store with every job, and with each case and result that can be read.

    It raises if the table of jobs is itself damaged, since jobs would then vanish without a reason.
    """
    with closing(sqlite3.connect("")) as copy:
        copy.executescript(
            f"""PRAGMA auto_vacuum = INCREMENTAL; PRAGMA foreign_keys = ON;
            PRAGMA cache_size = -{COPY_IN_MEMORY_KIB};"""
        )
        migrate(copy, schema_version(source))
        with copy:
            _copy_rows(source, copy, "jobs", "NOT INDEXED")
            for table in ("requests", "results"):
                # A scan needs no index, and a look-up reaches the rows beyond a damaged page.
                with _skipping_damage():
                    _copy_rows(source, copy, table, "NOT INDEXED")
                missing = f"SELECT id FROM jobs WHERE id NOT IN (SELECT id FROM {table})"
                for (job_id,) in copy.execute(missing).fetchall():
                    with _skipping_damage():
                        _copy_rows(source, copy, table, "WHERE id = ?", job_id)
        yield copy


def _copy_rows(
    source: sqlite3.Connection, copy: sqlite3.Connection, table: str, clause: str, *values: str
) -> None:
    with closing(source.execute(f"SELECT * FROM {table} {clause}", values)) as rows:
        marks = ",".join("?" * len(rows.description))
        copy.executemany(f"INSERT INTO {table} VALUES ({marks})", rows)


@contextmanager
def _skipping_damage() -> Iterator[None]:
    """Leave out a damaged row. Its job fails with that reason when the row is next wanted."""
    try:
        yield
    except (sqlite3.Error, UnicodeError) as error:
        if not is_damage(error):
            raise
