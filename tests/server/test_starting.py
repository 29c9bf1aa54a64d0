"""Workers that cannot start: what health, callers, the log and the container's probe say."""

import json
import os
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

import owlgrid
from owlgrid_service.domain.solve import Options
from owlgrid_service.rpc.conversion import read_problem
from owlgrid_service.rpc.probe import is_serving
from owlgrid_service.settings import Access
from owlgrid_service.workers.jobs import Solve
from owlgrid_service.workers.messages import StartError
from owlgrid_service.workers.process import Launch
from owlgrid_service.workers.worker import Worker
from tests.server.certificates import issue
from tests.support.server import PATIENCE_S, Server, wait_for
from tests.support.solves import ENDLESS, QUICK, first_layout, result_of


@pytest.mark.slow
def test_health_and_callers_hear_of_a_failing_warm_up_and_of_its_end(rigging, small):
    rigging.spoil("highspy", "raise")
    with (
        Server("--workers=1", **rigging.variables) as server,
        owlgrid.Client(server.address) as client,
    ):
        wait_for(lambda: server.health() == "NOT_SERVING")
        assert server.health("owlgrid.v1.LayoutService") == "NOT_SERVING"
        for _ in range(2):  # One call meets the second start, and the next is turned away.
            with pytest.raises(owlgrid.UnavailableError, match="ImportError: highspy is damaged"):
                client.solve(small, **QUICK)
        rigging.mend()
        wait_for(lambda: server.health() == "SERVING")
        assert client.solve(small, **QUICK).HasField("layout")


def test_workers_that_die_at_once_are_restarted_ever_more_slowly(rigging, small):
    rigging.spoil("psutil", "raise")
    with (
        Server("--workers=1", **rigging.variables) as server,
        owlgrid.Client(server.address) as client,
    ):
        wait_for(lambda: len(server.logged("worker did not start")) >= 3)
        with pytest.raises(owlgrid.UnavailableError, match=r"exit status 1.*psutil is damaged"):
            list(client.sweep(small, [{}]))
    assert [each["retry_in_s"] for each in server.logged("worker did not start")[:3]] == [0, 1, 3]
    assert all(json.loads(line)["event"] for line in server.lines)


def test_a_start_that_hangs_is_given_up(rigging):
    rigging.spoil("numpy", "hang")
    with Server("--workers=1", "--start-timeout-s=0.5", **rigging.variables) as server:
        wait_for(lambda: server.health() == "NOT_SERVING")
        assert "0.5 s (--start-timeout-s)" in server.logged("not serving")[0]["cause"]


def test_a_warm_up_that_hangs_is_given_up(rigging, monkeypatch, small):
    rigging.spoil("highspy", "hang")
    monkeypatch.setenv("PYTHONPATH", rigging.variables["PYTHONPATH"])
    with (
        closing(Worker(4096, Launch(start_timeout_s=3))) as worker,
        pytest.raises(StartError, match="not ready within 3 s"),
    ):
        worker.solve(Solve(read_problem(small), Options()), lambda _: None, lambda: None)


def test_a_worker_that_is_killed_as_it_starts_has_crashed_like_any_other(small):
    with closing(Worker(4096)) as worker:
        psutil.Process(worker.pid).kill()
        result = worker.solve(Solve(read_problem(small), Options()), lambda _: None, lambda: None)
    assert result.message == "The worker crashed (signal 9)."


@pytest.mark.slow
def test_calls_wait_for_the_good_worker_while_another_cannot_start(rigging, small, large):
    with (
        Server("--workers=2", **rigging.variables) as server,
        owlgrid.Client(server.address) as client,
    ):
        both = [client.stream(large, **ENDLESS) for _ in range(2)]
        for events in both:
            first_layout(events)
        rigging.spoil("psutil", "crash")
        server.workers()[0].kill()
        wait_for(lambda: len(server.logged("worker did not start")) >= 2)
        waiting = client.stream(small, timeout_s=PATIENCE_S, **QUICK)
        assert next(waiting).progress.queue_position == 1
        assert server.health() == "SERVING"
        rigging.mend()
        assert result_of(waiting).HasField("layout")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="The health socket needs Linux.")
def test_the_probe_sees_through_flags_and_mutual_tls(rigging, tmp_path):
    variables = {"OWLGRID_HEALTH_SOCKET": f"test-{os.getpid()}", "OWLGRID_LISTEN": "0.0.0.0:1"}

    def passes():
        command = [sys.executable, "-m", "owlgrid_service.rpc.probe"]
        done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
        assert done.stderr in ("", "The server is not serving.\n")
        return done.returncode == 0

    assert not passes()
    issue(tmp_path, "own", issue(tmp_path, "ca"))
    files = {"tls-cert": "own.pem", "tls-key": "own.key", "client-ca": "ca.pem"}
    flags = [f"--{flag}={tmp_path / name}" for flag, name in files.items()]
    rigging.spoil("psutil", "crash")
    with Server("--workers=1", *flags, **variables, **rigging.variables) as server:
        wait_for(lambda: server.logged("not serving"))
        assert not passes()
        rigging.mend()
        wait_for(lambda: server.logged("serving again"))
        assert passes()


@pytest.mark.skipif(sys.platform != "linux", reason="The health socket needs Linux.")
def test_health_turns_when_the_certificate_expires(tmp_path, rigging):
    issue(tmp_path, "own")
    flags = f"--tls-cert={tmp_path / 'own.pem'}", f"--tls-key={tmp_path / 'own.key'}"
    name = f"expiry-{os.getpid()}"
    with Server("--workers=1", f"--health-socket={name}", *flags, **rigging.variables) as server:
        assert is_serving(Access(health_socket=name))
        rigging.skip_a_year()
        assert "--tls-cert expired" in wait_for(lambda: server.logged("not serving"))[0]["cause"]
        assert not is_serving(Access(health_socket=name))
