"""The SQLite file of the jobs: opening it, keeping room for its journal, shrinking and repair."""

import math
import os
import shutil
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from pathlib import Path

import structlog

from owlgrid_service.rpc.detached.salvage import (
    check_integrity,
    is_damage,
    readable_copy,
    result_code,
)
from owlgrid_service.rpc.detached.schema import (
    APPLICATION_ID,
    MIGRATIONS,
    migrate,
    schema_version,
)
from owlgrid_service.settings import SettingsError

FILE_NAME = "jobs.sqlite"
# Even a DELETE must first write to the journal. So the journal keeps this size between
# transactions, and small ones succeed on a full disk.
JOURNAL_BYTES = 256 * 2**10
# How much one transaction does: first as usual, then so little that it fits in that journal.
JOBS_TO_DELETE = (100, 1)
PAGES_TO_RELEASE = (2048, 8)
# Python decodes SQLite's messages, which may quote a damaged schema.
FAILURES = (sqlite3.Error, OSError, UnicodeError)

log = structlog.get_logger()


def cause_of(error: Exception) -> str:
    return " ".join(str(getattr(error, "strerror", None) or error).split())


class Database:
    """A connection that holds the file's lock. Without a folder it is in memory.

    Only one thread may use it at a time.
    """

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._may_convert = True
        # What was wrong with the file when it was opened, if it had to be repaired.
        self.repaired_damage: str | None = None
        try:
            self._open()
        except FAILURES as error:
            raise SettingsError(self._why_unusable(error)) from None

    def used_bytes(self) -> int:
        pages = self._pragma("page_count") - self._pragma("freelist_count")
        return pages * self._pragma("page_size")

    def has_room(self, size_bytes: int) -> bool:
        """Whether the disk, or the file's unused pages, could take so many more bytes."""
        unused_bytes = self._pragma("freelist_count") * self._pragma("page_size")
        return self._free_disk_bytes() + unused_bytes >= size_bytes

    def try_writing(self) -> None:
        """Make a write that changes nothing, which raises if the disk takes none."""
        self.connection.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")

    def delete_some(self, condition: str, *values: object) -> bool:
        """Delete some of the jobs that meet the condition, and return whether there were any."""
        chosen = f"SELECT number FROM jobs WHERE {condition} LIMIT ?"

        def delete(most: int) -> bool:
            with self.connection:
                statement = f"DELETE FROM jobs WHERE number IN ({chosen})"
                return self.connection.execute(statement, (*values, most)).rowcount > 0

        try:
            return _in_the_room_left(delete, *JOBS_TO_DELETE)
        except sqlite3.OperationalError as error:
            if result_code(error) != sqlite3.SQLITE_FULL or self._pragma("auto_vacuum"):
                raise
        with self._journal_in_memory():
            return delete(JOBS_TO_DELETE[0])

    def shrink_some(self) -> bool:
        """Give some unused pages back to the disk, and return whether any were given."""
        if not (unused := self._pragma("freelist_count")):
            return False
        if not self._pragma("auto_vacuum"):
            return self._convert()

        def release(most: int) -> bool:
            self.connection.executescript(f"PRAGMA incremental_vacuum({most})")
            return self._pragma("freelist_count") < unused

        return _in_the_room_left(release, *PAGES_TO_RELEASE)

    def wipe_journal(self) -> None:
        """Fill the journal with zeros, which erases old pages and reserves its room on the disk."""
        if not self._folder:
            return
        self._journal().touch(mode=0o600)
        with self._journal().open("r+b") as journal:
            if any(journal.read(8)):  # SQLite zeroes this header once it needs the pages no more.
                raise OSError("the journal holds a transaction that could not be rolled back")
            size_bytes = max(journal.seek(0, os.SEEK_END), JOURNAL_BYTES)
            journal.seek(0)
            journal.write(bytes(size_bytes))

    def repair(self) -> None:
        """Keep a copy of the damaged file, and then replace its contents with what can be read."""
        assert self._folder, "only a file can be damaged"
        kept = self._folder / f"{FILE_NAME}.damaged-{time.time_ns()}"
        with readable_copy(self.connection) as copy, ExitStack() as on_failure:
            kept.touch(mode=0o600)
            on_failure.callback(kept.unlink)
            # SQLite must do the copying: closing the file anywhere else would drop its lock.
            with closing(sqlite3.connect(kept)) as original:
                self.connection.backup(original)
            copy.backup(self.connection)
            on_failure.pop_all()

    def delete_damaged_copies(self, before_s: float) -> None:
        for path in self._folder.glob(f"{FILE_NAME}.damaged-*") if self._folder else ():
            if path.stat().st_mtime < before_s:
                path.unlink()

    def _open(self) -> None:
        name = self._folder.resolve() / FILE_NAME if self._folder else ":memory:"
        if isinstance(name, Path):
            name.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            name.touch(mode=0o600)  # Cases are confidential.
        with ExitStack() as on_failure:
            self.connection = sqlite3.connect(name, timeout=2, check_same_thread=False)
            on_failure.enter_context(closing(self.connection))
            self.connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            if not self._pragma("page_count"):
                self.connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
            # The lock lasts until this process ends, however it ends. Taking it writes nothing, so
            # a server starts, and gives its results, on a full disk too.
            self.connection.executescript("BEGIN EXCLUSIVE; COMMIT;")
            self._check_is_ours(name)
            # A full secure_delete would copy each deleted case into the journal. FAST does not,
            # and shrinking removes the pages that it leaves.
            self.connection.executescript(
                f"""PRAGMA journal_mode = PERSIST; PRAGMA journal_size_limit = {JOURNAL_BYTES};
                PRAGMA secure_delete = FAST; PRAGMA temp_store = MEMORY;
                PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON;"""
            )
            if damage := check_integrity(self.connection):
                self._repair_at_start(name, damage)
            migrate(self.connection)
            on_failure.pop_all()

    def _check_is_ours(self, name: Path | str) -> None:
        (tables,) = self.connection.execute("SELECT count(*) FROM sqlite_master").fetchone()
        if tables and self._pragma("application_id") != APPLICATION_ID:
            raise SettingsError(f"{name} is another program's database")
        if (version := schema_version(self.connection)) > len(MIGRATIONS):
            raise SettingsError(
                f"{name} has schema version {version}, and this owlgrid knows up to "
                f"{len(MIGRATIONS)}. Run a newer one, or give another --state-dir"
            )

    def _repair_at_start(self, name: Path | str, damage: str) -> None:
        try:
            self.repair()
        except FAILURES as error:
            if isinstance(error, OSError) or result_code(error) == sqlite3.SQLITE_FULL:
                raise SettingsError(
                    f"{name} is damaged, and its repair failed: {cause_of(error)}. "
                    "The repair needs free room of twice the file's size"
                ) from None
            raise SettingsError(_beyond_repair(name, cause_of(error))) from None
        self.repaired_damage = damage

    def _why_unusable(self, error: Exception) -> str:
        if self._folder and is_damage(error):
            return _beyond_repair(self._folder / FILE_NAME, cause_of(error))
        locked = result_code(error) == sqlite3.SQLITE_BUSY
        cause = "another server uses it" if locked else cause_of(error)
        return f"--state-dir {self._folder} cannot hold {FILE_NAME}: {cause}"

    def _convert(self) -> bool:
        """Rewrite a file from schema 1, which cannot shrink in steps, if there is room to do so.

        Until then its unused pages are reused, so that new jobs still fit.
        """
        journal_bytes = self._journal().stat().st_size if self._journal().exists() else 0
        # The journal takes a copy of each page that is overwritten.
        fits = self._free_disk_bytes() + journal_bytes >= 1.1 * self.used_bytes() + 2**16
        if not (self._may_convert and (fits or self.used_bytes() <= JOURNAL_BYTES)):
            return False
        self._may_convert = False  # It can be slow, so a failure waits for the next start.
        if damage := check_integrity(self.connection):  # The copy would drop rows unnoticed.
            raise sqlite3.OperationalError(damage)
        journal = nullcontext() if fits else self._journal_in_memory()
        with readable_copy(self.connection) as copy, journal:
            copy.backup(self.connection)
        return True

    @contextmanager
    def _journal_in_memory(self) -> Iterator[None]:
        """Write without a journal on the disk, so that a crash in that moment could do damage.

        Schema 1 kept no room for its journal, so a file that filled its disk has no other way out.
        """
        log.warning("store written without a journal", cause="the disk has no room for one")
        # Only OFF makes SQLite close the journal's file, which it would otherwise go on using.
        self.connection.executescript("PRAGMA journal_mode = OFF; PRAGMA journal_mode = MEMORY;")
        try:
            yield
        finally:
            self.connection.execute("PRAGMA journal_mode = PERSIST")

    def _journal(self) -> Path:
        assert self._folder
        return self._folder / f"{FILE_NAME}-journal"

    def _free_disk_bytes(self) -> float:
        return shutil.disk_usage(self._folder).free if self._folder else math.inf

    def _pragma(self, name: str) -> int:
        return int(self.connection.execute(f"PRAGMA {name}").fetchone()[0])


def _in_the_room_left(step: Callable[[int], bool], usual: int, least: int) -> bool:
    try:
        return step(usual)
    except sqlite3.OperationalError:  # A full disk or quota. Any other cause will be raised again.
        return step(least)


def _beyond_repair(name: Path | str, cause: str) -> str:
    return (
        f"{name} is damaged beyond repair: {cause}. Restore the folder from a backup, or move "
        "the folder's files away to start without its jobs"
    )
