"""However a solve or its worker ends, the best layout survives and the server goes on."""

import asyncio
import signal
import subprocess
import sys
from contextlib import closing

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

import owlgrid
from owlgrid.v1 import solve_pb2
from owlgrid_service.domain.solve import Incumbent, Method, Options, Progress, StopReason
from owlgrid_service.evaluation import evaluate
from owlgrid_service.rpc.backlog import MOST_INCUMBENTS, MOST_PROGRESS, Backlog
from owlgrid_service.rpc.conversion import read_layout, read_problem
from owlgrid_service.workers.jobs import Solve
from owlgrid_service.workers.worker import Worker
from tests.support.server import PATIENCE_S, Server, has_ended, wait_for
from tests.support.solves import ENDLESS, QUICK, first_layout, result_of

CALLER = """
import sys, owlgrid
events = owlgrid.Client(sys.argv[1]).stream(
    owlgrid.load_problem(sys.argv[2]), method="heuristic", threads=1, time_limit_s=3600
)
print(next(events).WhichOneof("event"), flush=True)
list(events)
"""


def test_a_crash_ends_only_its_own_call_and_keeps_the_best_layout(lone_server, lone, barrow, large):
    events = lone.stream(large, **ENDLESS)
    first = first_layout(events)
    waiting = lone.stream(barrow, **QUICK)
    assert next(waiting).progress.queue_position == 1
    lone_server.workers()[0].kill()

    result = result_of(events)
    assert result.stop_reason == solve_pb2.STOP_REASON_WORKER_FAILED
    assert "signal 9" in result.message
    assert result.cost.total <= first.cost.total
    assert result_of(waiting).stop_reason == solve_pb2.STOP_REASON_WORK_LIMIT
    evaluation = lone.evaluate(large, result.layout)
    assert not evaluation.violations
    assert evaluation.reliability == result.reliability
    assert len(lone_server.workers()) == 1


def test_a_worker_that_overruns_is_ended(lone_server, lone, barrow, as_built):
    briefly = ENDLESS | {"time_limit_s": 1}
    events = lone.stream(barrow, initial_layout=as_built, timeout_s=PATIENCE_S, **briefly)
    first_layout(events)
    (frozen,) = lone_server.workers()
    frozen.suspend()
    result = result_of(events)
    assert result.stop_reason == solve_pb2.STOP_REASON_TIME_LIMIT
    assert result.status == solve_pb2.STATUS_FEASIBLE
    wait_for(lambda: has_ended(frozen))


def test_a_worker_that_dies_while_idle_is_replaced(lone_server):
    (old,) = wait_for(lone_server.workers)
    old.kill()
    wait_for(lambda: lone_server.logged("worker replaced", old_pid=old.pid))


def test_a_cancel_ends_a_worker_that_does_not_listen(lone_server, lone, large):
    with closing(lone.stream(large, **ENDLESS)) as events:
        first_layout(events)
        (frozen,) = lone_server.workers()
        frozen.suspend()
    wait_for(lambda: has_ended(frozen))


def test_a_deadline_frees_the_worker_and_the_solve_can_resume(lone, large):
    start = lone.solve(large, **QUICK | {"search_rounds": 1}).layout
    with pytest.raises(owlgrid.DeadlineError) as caught:
        lone.solve(large, initial_layout=start, timeout_s=2, **ENDLESS)
    best = caught.value.best
    briefly = ENDLESS | {"time_limit_s": 0.5}
    resumed = lone.solve(large, initial_layout=best.layout, timeout_s=PATIENCE_S, **briefly)
    assert resumed.cost.total <= best.cost.total


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "silent"])
def test_a_vanished_client_frees_the_worker(lone_server, lone, large, small, tmp_path, fate):
    owlgrid.save(large, tmp_path / "large.json")
    command = [sys.executable, "-c", CALLER, lone_server.address, tmp_path / "large.json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as caller:
        try:
            assert caller.stdout.readline()
            caller.send_signal(fate)
            assert lone.solve(small, timeout_s=PATIENCE_S, **QUICK).HasField("layout")
        finally:
            caller.kill()


def test_a_stream_that_is_not_read_holds_no_worker_and_outlives_pings(lone, large, small):
    unread = lone.stream(large, **ENDLESS | {"time_limit_s": 2.5})
    next(unread)
    assert lone.solve(small, timeout_s=PATIENCE_S, **QUICK).HasField("layout")
    assert result_of(unread).stop_reason == solve_pb2.STOP_REASON_TIME_LIMIT


def test_a_backlog_keeps_only_the_latest_events_in_order(barrow, as_built):
    layout = read_layout(as_built)
    evaluation = evaluate(read_problem(barrow), layout)

    async def lag():
        backlog = Backlog()
        for second in range(0, 2000, 2):
            backlog.add_from_thread(Incumbent(layout, evaluation, second))
            backlog.add_from_thread(Progress(0, second + 1))
        await asyncio.sleep(0)
        backlog.close()
        return [getattr(event, event.WhichOneof("event")).elapsed_s async for event in backlog]

    seconds = asyncio.run(lag())
    assert len(seconds) == MOST_PROGRESS + MOST_INCUMBENTS
    assert seconds == sorted(seconds)
    assert seconds[-2:] == [1998, 1999]


def test_passing_the_memory_cap_keeps_the_best_layout(barrow):
    job = Solve(read_problem(barrow), Options(Method.HEURISTIC, time_limit_s=3600))
    with closing(Worker(memory_mb=100_000)) as worker:

        def lower_the_cap(event):
            if isinstance(event, Incumbent):
                worker.memory_mb = 10

        result = worker.solve(job, lower_the_cap, lambda: None)
        assert not worker.settle()
    assert result.stop_reason is StopReason.MEMORY_LIMIT
    assert "10 MB" in result.message
    assert not result.best.evaluation.violations


def test_sigterm_turns_health_and_returns_the_best_layouts(large):
    with (
        Server("--workers=1") as server,
        owlgrid.Client(server.address) as client,
        grpc.insecure_channel(server.address) as channel,
    ):
        health = HealthStub(channel).Watch(HealthCheckRequest())
        assert next(health).status == HealthCheckResponse.SERVING
        running = client.stream(large, **ENDLESS)
        first_layout(running)
        waiting = client.stream(large, **ENDLESS)
        next(waiting)
        (worker,) = server.workers()
        server.process.terminate()

        assert next(health).status == HealthCheckResponse.NOT_SERVING
        health.cancel()
        result = result_of(running)
        assert result.stop_reason == solve_pb2.STOP_REASON_SHUTDOWN
        assert result.HasField("layout")
        with pytest.raises(owlgrid.UnavailableError, match="shutting down"):
            list(waiting)
        assert server.process.wait(PATIENCE_S) == 0
        assert has_ended(worker)


def test_no_worker_outlives_sigkill_and_the_client_keeps_its_layout(large):
    with Server("--workers=1") as server, owlgrid.Client(server.address) as client:
        events = client.stream(large, **ENDLESS)
        first = first_layout(events)
        (worker,) = server.workers()
        if sys.platform == "linux":
            worker.suspend()  # As if native code held it.
        server.process.kill()
        with pytest.raises(owlgrid.UnavailableError) as caught:
            list(events)
    assert caught.value.best.cost.total <= first.cost.total
    wait_for(lambda: has_ended(worker))
