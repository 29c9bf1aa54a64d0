"""A damaged store gives each job whole or a reason, and never a wrong case or result."""

import asyncio
import random
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import grpc
import pytest

import owlgrid
from owlgrid.v1 import jobs_pb2, solve_pb2
from owlgrid_service.domain.errors import StoreError
from owlgrid_service.rpc.detached.database import FILE_NAME
from owlgrid_service.rpc.detached.store import Store
from owlgrid_service.rpc.refusals import Refusal
from owlgrid_service.settings import SettingsError
from tests.jobs.servers import METRICS, bulky, serving, store_errors
from tests.support.server import wait_for
from tests.support.solves import QUICK

PAGE_BYTES = 4096
RELEASED = Path(__file__).parents[1] / "formats" / "v3" / FILE_NAME
SMALL = owlgrid.load_problem(Path(__file__).parents[2] / "examples" / "small.json")
OPTIONS = solve_pb2.Options(method=solve_pb2.METHOD_HEURISTIC, threads=1, search_rounds=1)
REQUESTS = {
    name: jobs_pb2.StartSolveRequest(problem=bulky(SMALL, 14, f"Case-{name}"), options=OPTIONS)
    for name in ("ended", "lost", "first", "second")
}
RESULTS = {name: solve_pb2.Result(message=f"Result-{name}" * 1200) for name in ("ended", "lost")}


@pytest.fixture
def file(tmp_path):
    """A store with two finished jobs and two queued ones, whose messages each fill some pages."""

    async def write(store):
        for name, request in REQUESTS.items():
            job = jobs_pb2.Job(id=name, state=jobs_pb2.JOB_STATE_QUEUED, options=OPTIONS)
            await store.add("", job, request)
            if name in RESULTS:
                job.state = jobs_pb2.JOB_STATE_FINISHED
                job.end_time.GetCurrentTime()
                await store.update(job, RESULTS[name], None)

    with closing(Store(tmp_path / "state")) as store:
        asyncio.run(write(store))
    return tmp_path / "state" / FILE_NAME


def overwrite(file, offset, new=bytes(PAGE_BYTES)):
    with file.open("r+b") as opened:
        opened.seek(offset)
        opened.write(new)


def pages_with(file, text):
    whole = file.read_bytes()
    offsets = range(0, len(whole), PAGE_BYTES)
    return [at for at in offsets if whole[at : at + PAGE_BYTES].count(text.encode()) > 250]


def root_of(file, name):
    with closing(sqlite3.connect(file)) as database:
        query = "SELECT rootpage FROM sqlite_master WHERE name = ?"
        return (database.execute(query, [name]).fetchone()[0] - 1) * PAGE_BYTES


async def losses(store):
    """Check that whatever the store gives is right, and list what it says that it has lost."""
    lost = []
    assert [job.id for _, job in await store.page("", 99, 99)] == list(reversed(REQUESTS))
    assert [each.job.id for each in await store.unfinished()] == ["first", "second"]
    for name, request in REQUESTS.items():
        try:
            assert await store.request(name) == request
        except Refusal as refusal:
            assert refusal.code == grpc.StatusCode.DATA_LOSS
            lost.append(f"case of {name}")
        stored = await store.find("", name)
        if stored.failure:
            assert stored.job.state == jobs_pb2.JOB_STATE_FAILED and "damaged" in stored.job.message
            lost.append(f"result of {name}")
        else:
            assert stored.result == RESULTS.get(name)
    assert not lost or store.errors.any_cause()
    await store.expire(before_s=1e12)
    await store.add("", jobs_pb2.Job(id="new"), REQUESTS["first"])
    assert [job.id for _, job in await store.page("", 99, 99)] == ["new", "second", "first"]
    return lost


@pytest.mark.parametrize("filling", [bytes, random.Random(0).randbytes], ids=["zeros", "noise"])
def test_each_page_in_turn(file, filling):
    whole, outcomes = file.read_bytes(), {}
    fatal = {0, root_of(file, "jobs")}
    shared = {root_of(file, "requests"), root_of(file, "results")}
    for offset in range(0, len(whole), PAGE_BYTES):
        file.write_bytes(whole)
        overwrite(file, offset, filling(PAGE_BYTES))
        if offset in fatal:
            damaged = file.read_bytes()
            with pytest.raises(SettingsError, match="damaged beyond repair"):
                Store(file.parent)
            assert file.read_bytes() == damaged
        else:
            with closing(Store(file.parent)) as store:
                outcomes[offset] = asyncio.run(losses(store))
            assert offset in shared or len(outcomes[offset]) <= 2
    assert len({loss for lost in outcomes.values() for loss in lost}) == 6
    assert outcomes[root_of(file, "jobs_by_end")] == []


def test_each_page_of_a_store_of_schema_1(tmp_path):
    async def read(store):
        jobs = [await store.find("", job.id) for _, job in await store.page("", 99, 99)]
        return [(each.job.id, each.result) for each in jobs]

    def opened():
        with closing(Store(tmp_path)) as store:
            return asyncio.run(read(store))

    file, whole = tmp_path / FILE_NAME, RELEASED.read_bytes()
    file.write_bytes(whole)
    fatal, intact = {0, root_of(file, "jobs")}, opened()
    for offset in set(range(0, len(whole), PAGE_BYTES)) - fatal:
        file.write_bytes(whole)
        overwrite(file, offset)
        for (job_id, result), found in zip(intact, opened(), strict=True):
            assert found in ((job_id, result), (job_id, None))


def test_one_changed_letter_is_noticed(file):
    for text in b"Case-first", b"Result-lost":
        overwrite(file, file.read_bytes().index(text), b"X")
    with closing(Store(file.parent)) as store:
        assert asyncio.run(losses(store)) == ["result of lost", "case of first"]


def test_a_job_whose_own_record_is_damaged_fails_and_is_still_listed(file):
    with closing(sqlite3.connect(file)) as database:
        (record,) = database.execute("SELECT job FROM jobs WHERE id = 'lost'").fetchone()
    last = file.read_bytes().index(record) + len(record) - 1
    overwrite(file, last, bytes([record[-1] ^ 1]))
    with closing(Store(file.parent)) as store:
        assert asyncio.run(losses(store)) == ["result of lost"]


def test_damage_while_the_store_is_open_is_repaired_and_the_file_is_kept_for_a_while(file):
    async def use(store):
        await store.expire(before_s=0)
        await store._query("PRAGMA shrink_memory")  # Or the page would be read from the cache.
        overwrite(file, pages_with(file, "Case-first")[0])
        with pytest.raises(Refusal, match="case is damaged"):
            await store.request("first")
        (kept,) = file.parent.glob("*.damaged-*")
        assert b"Case-first" in kept.read_bytes() and kept.stat().st_mode & 0o077 == 0
        assert await losses(store) == ["case of first"] and not kept.exists()

    with closing(Store(file.parent)) as store:
        asyncio.run(use(store))


def test_damage_beyond_repair_while_the_store_is_open_is_raised_and_shown(file):
    async def use(store):
        await store._query("PRAGMA shrink_memory")
        overwrite(file, offset)
        with pytest.raises(StoreError, match="malformed"):
            await store.unfinished()
        await store.recheck()
        assert "cannot be repaired" in store.errors.cause("repair")

    offset = root_of(file, "jobs")
    with closing(Store(file.parent)) as store:
        asyncio.run(use(store))


def test_the_damaged_jobs_fail_with_a_reason_and_the_others_go_on(file, state):
    overwrite(file, pages_with(file, "Case-first")[0])
    overwrite(file, pages_with(file, "Result-lost")[0])
    with serving(*state, METRICS) as (server, client):
        wait_for(lambda: server.logged("not serving"))
        for name, part in ("first", "case"), ("lost", "result"):
            with pytest.raises(owlgrid.ServiceError, match=f"DATA_LOSS: The job's {part} is dam"):
                client.wait_for_solve(name)
            wait_for(lambda name=name: server.logged("store error", operation="damage", job=name))
        assert client.wait_for_solve("ended") == RESULTS["ended"]
        assert client.wait_for_solve("second").layout.cables
        failed = [job.id for job in client.list_solves() if job.state == jobs_pb2.JOB_STATE_FAILED]
        assert failed == ["first", "lost"] and store_errors(server, "damage") == 3
        assert client.wait_for_solve(client.start_solve(SMALL, **QUICK)).layout.cables


@pytest.mark.parametrize("how", ["zeroed", "cut short"])
def test_a_store_beyond_repair_gives_one_line_and_status_2(file, state, how):
    if how == "zeroed":
        overwrite(file, root_of(file, "jobs"))
    else:
        file.write_bytes(file.read_bytes()[: 5 * PAGE_BYTES + 100])
    command = [sys.executable, "-m", "owlgrid_service", "--listen=127.0.0.1:0", *state]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and f"{file} is damaged beyond repair" in line
