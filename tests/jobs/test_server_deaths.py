"""A job that kills its server ends with a reason, and the other jobs go on."""

import asyncio
import os
from contextlib import suppress
from copy import deepcopy

import pytest

from owlgrid.v1 import jobs_pb2, solve_pb2
from owlgrid_service.rpc.detached.runner import MOST_SERVER_DEATHS
from owlgrid_service.rpc.detached.turns import Turns
from tests.jobs.servers import serving
from tests.support.server import Server, wait_for
from tests.support.solves import ENDLESS, QUICK, first_layout

# As sitecustomize in a worker. It stands in for a container's memory limit, and strikes before the
# solve has reported anything.
KILLER = """
import os, signal, sys
if "owlgrid_service.workers" in sys.orig_argv:
    from owlgrid_service.workers.jobs import Solve
    run = Solve.run

    def kill_or_run(job, *arguments):
        if job.problem.farm.name == "killer":
            os.kill(os.getppid(), signal.SIGKILL)
        return run(job, *arguments)

    Solve.run = kill_or_run
"""


def serve_until_killed(*flags, **variables):
    # A server that dies before it listens fails the assertion in Server's constructor.
    with suppress(AssertionError), Server(*flags, **variables) as server:
        server.process.wait(120)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="It sends SIGKILL.")
def test_the_killer_ends_with_its_best_layout_and_the_others_go_on(tmp_path, large, small):
    (tmp_path / "sitecustomize.py").write_text(KILLER)
    flags = "--workers=3", f"--state-dir={tmp_path / 'state'}"
    killer = deepcopy(large)
    killer.farm.name = "killer"
    with serving(*flags) as (_, client):
        guilty, beside = (client.start_solve(each, **ENDLESS) for each in (killer, large))
        behind = client.start_solve(small, **QUICK)
        seen = first_layout(client.watch_solve(guilty))
    for _ in range(MOST_SERVER_DEATHS):
        serve_until_killed(*flags, PYTHONPATH=str(tmp_path))

    with serving(*flags, PYTHONPATH=str(tmp_path)) as (server, client):
        result = client.wait_for_solve(guilty)
        assert result.stop_reason == solve_pb2.STOP_REASON_WORKER_FAILED
        assert "The server crashed 4 times" in result.message
        assert result.cost.total <= seen.cost.total
        assert client.evaluate(killer, result.layout).cost == result.cost
        assert server.logged("job resumed", job=beside, server_deaths=2)
        assert client.cancel_solve(beside).state == jobs_pb2.JOB_STATE_CANCELLED
        assert client.wait_for_solve(behind).layout.cables


@pytest.mark.slow
def test_orderly_restarts_do_not_count(state, large):
    for restarts in range(MOST_SERVER_DEATHS + 2):
        with serving(*state) as (server, client):
            job_id = client.start_solve(large, request_id="same", **ENDLESS)
            wait_for(lambda: client.list_solves()[0].state != jobs_pb2.JOB_STATE_QUEUED)
            assert client.list_solves()[0].state == jobs_pb2.JOB_STATE_RUNNING
            assert not restarts or server.logged("job resumed", job=job_id, server_deaths=0)


def test_turns_keep_their_order_and_a_cancelled_wait_takes_none():
    async def use():
        turns = Turns(2)
        await turns.take(1)
        alone, next_in_line = (asyncio.create_task(turns.take(count)) for count in (2, 1))
        for _ in range(5):
            await asyncio.sleep(0)
        assert not alone.done() and not next_in_line.done()
        alone.cancel()
        await next_in_line
        turns.give_back(2)
        await turns.take(2)

    asyncio.run(asyncio.wait_for(use(), 60))
