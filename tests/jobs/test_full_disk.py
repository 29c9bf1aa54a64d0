"""The store on a real file system that is full: a small tmpfs in a mount namespace."""

import asyncio
import shlex
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import pytest

import owlgrid
from owlgrid.v1 import jobs_pb2
from owlgrid_service.rpc.detached.database import FILE_NAME, JOURNAL_BYTES
from owlgrid_service.rpc.detached.schema import migrate
from owlgrid_service.rpc.detached.store import Store
from tests.jobs.servers import METRICS, bulky, serving, store_errors
from tests.support.command import Command
from tests.support.server import wait_for
from tests.support.solves import ENDLESS, QUICK, first_layout

DISK_BYTES = 3 * 2**20
SECRET = "Confidential"


class Disk:
    def __init__(self, mount_point, holder):
        self.flags = "--workers=1", f"--state-dir={mount_point}", METRICS
        # The way into the namespace from outside.
        self.folder = Path(f"/proc/{holder.pid}/root{mount_point}")

    def fill(self):
        with (self.folder / "filler").open("ab", buffering=0) as file, suppress(OSError):
            while True:
                file.write(bytes(4096))
        assert shutil.disk_usage(self.folder).free == 0

    def make_room(self):
        (self.folder / "filler").unlink()

    def holds(self, text):
        return any(text.encode() in path.read_bytes() for path in self.folder.iterdir())

    def store_bytes(self):
        return sum(path.stat().st_size for path in self.folder.glob(f"{FILE_NAME}*"))


@pytest.fixture
def disk(tmp_path, monkeypatch):
    """A small disk. The test's servers and commands start in its namespace."""
    mount_point = tmp_path / "disk"
    mount_point.mkdir()
    if not (shutil.which("unshare") and shutil.which("nsenter")):
        pytest.skip("It needs Linux's unshare and nsenter.")
    script = f'mount -t tmpfs -o size={DISK_BYTES} none "$0" && echo mounted && exec cat'
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, mount_point]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            pytest.skip("This user may not mount a tmpfs in a namespace.")
        python = tmp_path / "python"
        enter = f"nsenter --target {holder.pid} --user --mount --preserve-credentials"
        python.write_text(f'#!/bin/sh\nexec {enter} {shlex.quote(sys.executable)} "$@"\n')
        python.chmod(0o700)
        monkeypatch.setattr(sys, "executable", str(python))
        yield Disk(mount_point, holder)


def fill_with_jobs(client, problem):
    """Start and end ever smaller jobs, until the disk takes none."""
    for kibibytes in 700, 60, 0:
        case = bulky(problem, kibibytes, SECRET)
        with pytest.raises(owlgrid.BusyError, match="disk is full"):
            for _ in range(1000):
                client.cancel_solve(client.start_solve(case, **QUICK))


@pytest.mark.slow
def test_expiry_makes_room_shrinks_the_file_and_leaves_no_case_behind(disk, small):
    with serving(*disk.flags) as (server, client):
        fill_with_jobs(client, small)
        disk.fill()
        assert disk.holds(SECRET) and disk.store_bytes() > 0.95 * DISK_BYTES
        wait_for(lambda: server.health() == "NOT_SERVING")
        assert server.health("liveness") == "SERVING"
        assert server.logged("store error", operation="add") and store_errors(server, "add") >= 3
        assert client.solve(small, **QUICK).layout.cables
        server.kill()

    with serving(*disk.flags, "--job-retention-s=0.001") as (server, client):
        wait_for(lambda: disk.store_bytes() < JOURNAL_BYTES + 2**16 and not disk.holds(SECRET))
        assert client.start_solve(bulky(small, 700), **QUICK)
        assert store_errors(server, "expire") == 0 and server.health() == "SERVING"


@pytest.mark.slow
def test_a_server_recovers_by_itself_though_the_ends_of_its_jobs_were_never_saved(disk, large):
    with serving(*disk.flags, "--job-retention-s=3") as (server, client):
        large.farm.name = SECRET
        running = client.start_solve(large, **ENDLESS)
        queued = [client.start_solve(large, **ENDLESS) for _ in range(30)]
        disk.fill()
        ended = [client.cancel_solve(job_id) for job_id in (*queued, running)]
        assert not all(job.durable for job in ended)
        wait_for(lambda: server.logged("not serving"))
        wait_for(lambda: not disk.holds(SECRET) and server.health() == "SERVING")
        assert not client.list_solves() and client.start_solve(large, **QUICK)


@pytest.mark.slow
def test_the_jobs_that_stay_are_whole_after_others_expire_on_a_full_disk(disk, tmp_path, small):
    async def write(store):
        for number in range(60):
            expires = number % 3 == 0
            job = jobs_pb2.Job(id=str(number), state=jobs_pb2.JOB_STATE_FINISHED)
            job.end_time.FromSeconds(1 if expires else int(time.time()))
            job.name = SECRET if expires else "kept"
            await store.add("", job, jobs_pb2.StartSolveRequest(problem=cases[job.name]))
            await store.update(job, owlgrid.Result(message=job.name * 200), None)

    cases = {name: bulky(small, 30, name) for name in (SECRET, "kept")}
    with closing(Store(tmp_path / "state")) as store:
        asyncio.run(write(store))
        store._database.wipe_journal()
    shutil.copytree(tmp_path / "state", disk.folder, dirs_exist_ok=True)
    disk.fill()
    before = disk.store_bytes()
    with serving(*disk.flags) as (server, client):
        wait_for(lambda: disk.store_bytes() < before - 20 * 30_000 and not disk.holds(SECRET))
        jobs = client.list_solves()
        assert len(jobs) == 40
        for job in jobs:
            first, last = client.watch_solve(job.id, include_problem=True)
            assert (first.problem, last.result.message) == (cases["kept"], "kept" * 200)
        assert not server.logged("store error")


def test_a_full_store_of_schema_1_is_migrated_and_shrinks(disk, tmp_path, small):
    request = jobs_pb2.StartSolveRequest(problem=bulky(small, 200, SECRET)).SerializeToString()
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as database:
        migrate(database, version=1)
        for number in range(13):
            job = jobs_pb2.Job(id=str(number), end_time={"seconds": 1})
            row = job.id, job.SerializeToString()
            database.execute("INSERT INTO jobs (id, owner, ended_s, job) VALUES (?,'',1,?)", row)
            database.execute("INSERT INTO requests VALUES (?,?)", (job.id, request))
        database.commit()
    shutil.copy(tmp_path / FILE_NAME, disk.folder)
    # A killed server leaves its journal. It is the only room, and too small for a DELETE.
    (disk.folder / f"{FILE_NAME}-journal").write_bytes(bytes(5 * 4096))
    disk.fill()
    with serving(*disk.flags) as (server, client):
        wait_for(lambda: disk.store_bytes() < JOURNAL_BYTES + 2**16 and not disk.holds(SECRET))
        assert client.wait_for_solve(client.start_solve(small, **QUICK)).layout.cables
        assert server.logged("store written without a journal")
        assert any((disk.folder / f"{FILE_NAME}-journal").read_bytes()), "the journal is in use"


@pytest.mark.slow
def test_a_cancel_on_a_full_disk_holds_after_a_restart(disk, tmp_path, large, small):
    with serving(*disk.flags) as (server, client):
        blocker = client.start_solve(large, **ENDLESS)
        job_id, last = client.start_solve(large, **ENDLESS), client.start_solve(small, **QUICK)
        first_layout(client.watch_solve(blocker))
        disk.fill()
        answers = {blocker: client.cancel_solve(blocker)}
        first_layout(client.watch_solve(job_id))  # The disk has no room for this one.
        done = Command(tmp_path, server.address)("jobs", "cancel", job_id)
        assert "could not save the job's end: database or disk is full" in done.stderr
        answers[job_id] = client.cancel_solve(job_id)
        assert not answers[job_id].durable
        assert store_errors(server, "update")
        wait_for(lambda: server.health() == "NOT_SERVING")
        server.kill()

    with serving(*disk.flags) as (server, client):
        for answer in answers.values():
            result = client.wait_for_solve(answer.id)
            assert not answer.durable or result.cost.total == answer.progress.upper_bound
        assert client.wait_for_solve(last).layout.cables
        states = {job.id: job.state for job in client.list_solves()}
        assert states[blocker] == states[job_id] == jobs_pb2.JOB_STATE_CANCELLED
        disk.make_room()
        wait_for(lambda: all(job.durable for job in client.list_solves()))
        wait_for(lambda: server.health() == "SERVING")
