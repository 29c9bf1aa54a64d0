"""A job that was acknowledged ends with a result or a reason, whatever becomes of its server."""

import asyncio
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import owlgrid
from owlgrid.v1 import jobs_pb2, solve_pb2
from owlgrid_service.rpc.detached.database import FILE_NAME
from owlgrid_service.rpc.detached.runner import MOST_CRASHES
from owlgrid_service.rpc.detached.schema import MIGRATIONS, schema_version
from owlgrid_service.rpc.detached.store import Store
from owlgrid_service.settings import SettingsError, read_settings
from tests.jobs.servers import bulky, serving
from tests.support.server import Server, wait_for
from tests.support.solves import ENDLESS, QUICK, first_layout, result_of

FORMATS = Path(__file__).parents[1] / "formats"


def edit(folder, statement):
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        database.executescript(statement)


@pytest.mark.slow
def test_kill_9_and_then_a_shutdown_lose_nothing(state, small, large):
    with serving(*state) as (server, client):
        finished = client.start_solve(small, **QUICK)
        result = client.wait_for_solve(finished)
        running = client.start_solve(large, request_id="kept", **ENDLESS)
        queued, dropped = (client.start_solve(small, **QUICK) for _ in range(2))
        client.cancel_solve(dropped)
        events = client.watch_solve(running)
        first_layout(events), first_layout(events)
        server.kill()
        with pytest.raises(owlgrid.UnavailableError) as caught:
            list(events)
        best = caught.value.best

    with serving(*state) as (server, client):
        assert client.wait_for_solve(finished) == result
        assert client.start_solve(large, request_id="kept", **ENDLESS) == running
        events = client.watch_solve(running)
        job, resumed = next(events).job, next(events).incumbent
        assert job.durable and job.restarts == 1 and 0 < resumed.cost.total <= best.cost.total
        # The first bounds of the new solve are those of its start.
        progress = next(e.progress for e in events if e.progress.iteration)
        assert progress.upper_bound == resumed.cost.total and progress.elapsed_s > resumed.elapsed_s
        server.process.terminate()
        with pytest.raises(owlgrid.UnavailableError, match="goes on when it is back"):
            list(events)

    with serving(*state) as (_, client):
        assert client.cancel_solve(running).restarts == 2
        ended = client.wait_for_solve(running)
        assert ended.cost.total <= best.cost.total and "cut off 2 times" in ended.warnings[-1]
        evaluation = client.evaluate(large, ended.layout)
        assert (evaluation.cost, evaluation.reliability) == (ended.cost, ended.reliability)
        assert client.wait_for_solve(queued).layout == result.layout
        assert client.list_solves()[0].state == jobs_pb2.JOB_STATE_CANCELLED


@pytest.mark.slow
def test_a_job_gets_only_the_time_that_it_has_left(state, tmp_path, large):
    with serving(*state) as (server, client):
        job_id = client.start_solve(large, **ENDLESS)
        first_layout(client.watch_solve(job_id))
        server.kill()
    with closing(sqlite3.connect(tmp_path / "state" / FILE_NAME)) as database, database:
        job = jobs_pb2.Job.FromString(database.execute("SELECT job FROM jobs").fetchone()[0])
        job.progress.elapsed_s = job.options.time_limit_s - 1
        database.execute("UPDATE jobs SET job = ?", [job.SerializeToString()])
    with serving(*state) as (_, client):
        result = client.wait_for_solve(job_id)
    assert result.stop_reason == solve_pb2.STOP_REASON_TIME_LIMIT and result.layout.cables
    assert result.elapsed_s >= job.options.time_limit_s


@pytest.mark.slow
def test_a_job_outlives_its_worker_but_not_for_ever(large):
    with serving("--workers=1") as (server, client):
        events = client.watch_solve(job_id := client.start_solve(large, **ENDLESS))
        first = first_layout(events)
        for crashes in range(MOST_CRASHES):
            wait_for(
                lambda n=crashes: (
                    (job := client.list_solves()[0]).restarts == n and job.progress.iteration
                )
            )
            server.workers()[0].kill()
        result = result_of(events)
        assert result.stop_reason == solve_pb2.STOP_REASON_WORKER_FAILED
        assert result.cost.total <= first.cost.total and result == client.wait_for_solve(job_id)

        # Without a state directory, a shutdown is the end, and gives the best layout.
        first_layout(events := client.watch_solve(client.start_solve(large, **ENDLESS)))
        server.process.terminate()
        result = result_of(events)
        assert result.stop_reason == solve_pb2.STOP_REASON_SHUTDOWN and result.layout.cables


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="it limits another process")
def test_a_disk_that_takes_no_more(state, small, large):
    with serving(*state) as (server, client):
        job_id = client.start_solve(large, **ENDLESS)
        first_layout(client.watch_solve(job_id))
        process, unlimited = psutil.Process(server.process.pid), psutil.RLIM_INFINITY
        process.rlimit(psutil.RLIMIT_FSIZE, (0, unlimited))
        with pytest.raises(owlgrid.BusyError, match=r"not accepted.*--state-dir"):
            client.start_solve(small, request_id="later", **QUICK)
        cancelled = client.cancel_solve(job_id)
        assert not cancelled.durable and cancelled.store_error
        result = client.wait_for_solve(job_id)
        assert result.layout.cables and [job.id for job in client.list_solves()] == [job_id]
        wait_for(lambda: server.logged("job not saved", job=job_id))
        wait_for(lambda: server.health() == "NOT_SERVING")

        process.rlimit(psutil.RLIMIT_FSIZE, (unlimited, unlimited))
        wait_for(lambda: server.logged("job saved", job=job_id))
        assert client.cancel_solve(job_id).durable
        wait_for(lambda: server.health() == "SERVING")
        client.wait_for_solve(client.start_solve(small, request_id="later", **QUICK))
        server.kill()
    with serving(*state, "--max-store-mb=1") as (_, client):
        assert client.wait_for_solve(job_id) == result
        client.start_solve(bulky(small, 1100), **QUICK)
        with pytest.raises(owlgrid.BusyError, match="max_store_mb"):
            client.start_solve(small, **QUICK)


@pytest.mark.parametrize("version", ["v3", "v4"])
def test_a_released_store_opens_whole(state, tmp_path, version):
    (tmp_path / "state").mkdir()
    shutil.copy(FORMATS / version / FILE_NAME, tmp_path / "state")
    with serving(*state, "--job-retention-s=1e12") as (server, client):
        *later, unfinished, failed, finished = client.list_solves()
        first, last = client.watch_solve(finished.id, include_problem=True)
        assert client.evaluate(first.problem, last.result.layout).cost == last.result.cost
        assert finished.request_id == "nightly"
        with pytest.raises(owlgrid.InvalidInputError, match=r"options\.method"):
            client.wait_for_solve(failed.id)
        assert client.wait_for_solve(unfinished.id).status == solve_pb2.STATUS_OPTIMAL
        if version == "v4":  # Its last two jobs have killed four servers, and been cancelled.
            reasons = [client.wait_for_solve(job.id).stop_reason for job in later]
            assert reasons == [
                solve_pb2.STOP_REASON_INTERRUPTED,
                solve_pb2.STOP_REASON_WORKER_FAILED,
            ]
        assert not server.logged("store error")


def test_a_saved_store_has_the_latest_schema():
    newest = max(FORMATS.glob(f"v*/{FILE_NAME}"), key=lambda path: int(path.parent.name[1:]))
    with closing(sqlite3.connect(f"{newest.as_uri()}?immutable=1", uri=True)) as database:
        assert schema_version(database) == len(MIGRATIONS)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda folder: edit(folder, "PRAGMA user_version = 99"), "schema version 99"),
        (lambda folder: edit(folder, "PRAGMA application_id = 7"), "another program's"),
        (lambda folder: (folder / FILE_NAME).write_text("notes" * 99), "not a database"),
    ],
)
def test_a_store_that_is_not_ours_is_left_alone(tmp_path, spoil, cause):
    Store(tmp_path).close()
    spoil(tmp_path)
    before = (tmp_path / FILE_NAME).read_bytes()
    with pytest.raises(SettingsError, match=cause):
        Store(tmp_path)
    assert (tmp_path / FILE_NAME).read_bytes() == before


def test_a_folder_serves_one_server_and_never_a_private_one(state, tmp_path, monkeypatch):
    with Server(*state), pytest.raises(SettingsError, match="another server uses it"):
        Store(tmp_path / "state")
    assert (tmp_path / "state" / FILE_NAME).stat().st_mode & 0o077 == 0
    monkeypatch.setenv("OWLGRID_STATE_DIR", str(tmp_path))
    assert read_settings([]).jobs.state_dir == tmp_path
    assert read_settings(["--private"]).jobs.state_dir is None


def test_an_empty_read_only_folder_does_not_stop_a_server(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "statvfs", lambda _: SimpleNamespace(f_flag=os.ST_RDONLY))
    with closing(Store(tmp_path)) as store:
        assert store.read_only and asyncio.run(store.unfinished()) == []
    assert not any(tmp_path.iterdir())
