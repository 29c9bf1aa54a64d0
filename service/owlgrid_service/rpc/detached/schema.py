"""The tables of the jobs' store, and the migrations between their versions."""

import sqlite3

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
    """
    -- The runs that have begun and not ended in order: each is under way, or its server died.
    ALTER TABLE jobs ADD COLUMN attempts INTEGER NOT NULL DEFAULT 0;
    -- A flag takes no new room, so a cancel can be saved on a full disk.
    ALTER TABLE jobs ADD COLUMN cancelled INTEGER NOT NULL DEFAULT 0;
    -- The CRC-32 of the id and the message. It is NULL in rows from version 1.
    ALTER TABLE jobs ADD COLUMN checksum INTEGER;
    ALTER TABLE requests ADD COLUMN checksum INTEGER;
    ALTER TABLE results ADD COLUMN checksum INTEGER;
    -- A job that was edited with SQL is not a damaged one.
    CREATE TRIGGER edited_job AFTER UPDATE OF job ON jobs
    WHEN new.job != old.job AND new.checksum = old.checksum
    BEGIN UPDATE jobs SET checksum = NULL WHERE number = new.number; END;
    """,
)


def schema_version(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def migrate(database: sqlite3.Connection, version: int = len(MIGRATIONS)) -> None:
    """Bring the schema up to `version`, in one transaction for each step."""
    for number in range(schema_version(database) + 1, version + 1):
        stamp = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {number};"
        database.executescript(f"BEGIN; {MIGRATIONS[number - 1]} {stamp} COMMIT;")
