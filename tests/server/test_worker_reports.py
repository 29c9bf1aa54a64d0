"""What a worker logs, and what is made of its last words."""

import json
import os
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import grpc
import pytest

from owlgrid.v1.service_pb2_grpc import LayoutServiceStub
from owlgrid.v1.solve_pb2 import METHOD_HEURISTIC, Options, SolveRequest
from owlgrid_service.domain import solve
from owlgrid_service.evaluation import evaluate
from owlgrid_service.rpc.conversion import read_layout, read_problem
from owlgrid_service.workers.jobs import Solve
from owlgrid_service.workers.worker import Worker
from tests.support.server import Server


@pytest.mark.parametrize("level", ["debug", "info"])
@pytest.mark.slow
def test_a_solvers_records_reach_the_servers_log(rigging, small, capfd, level):
    options = Options(method=METHOD_HEURISTIC, search_rounds=1, threads=1)
    with (
        Server("--workers=1", **rigging.variables, OWLGRID_LOG_LEVEL=level) as server,
        grpc.insecure_channel(server.address) as channel,
    ):
        request, headers = SolveRequest(problem=small, options=options), [("x-request-id", "r-1")]
        *_, last = LayoutServiceStub(channel).Solve(request, metadata=headers)
    assert last.result.HasField("layout")
    (record,) = server.logged("from a solver thread", level="error", request_id="r-1")
    assert (record["name"], record["args"], record["loads"]) == ("100%", 3, [0, 1])
    assert (record["bound"], record["by_pair"]) == ("Infinity", "{(1, 2): 3}")
    assert "ValueError: a cause" in server.logged("with a traceback", level="error")[0]["exception"]
    assert len(server.logged("a detail", level="debug")) == (level == "debug")
    assert server.logged("worker output", text="a library's unfinished line")
    assert all(json.loads(line)["timestamp"] for line in server.lines)
    assert not capfd.readouterr().out


@dataclass(frozen=True)
class CrashWithBound(Solve):
    """Reports its initial layout and a bound of `ratio` times its cost, and dies."""

    needs_solver = False
    ratio: float = 1

    def run(self, emit, stop):
        evaluation = evaluate(self.problem, self.initial_layout)
        emit(solve.Incumbent(self.initial_layout, evaluation, 0))
        emit(solve.Progress(1, 0, lower_bound=self.ratio * evaluation.cost.total))
        os._exit(1)


@pytest.mark.parametrize(("ratio", "gap"), [(1 + 1e-7, 0), (1 + 1e-5, None)])
def test_after_a_crash_a_bound_above_the_layout_is_no_claim(
    monkeypatch, barrow, as_built, ratio, gap
):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    job = CrashWithBound(read_problem(barrow), solve.Options(), read_layout(as_built), ratio)
    with closing(Worker(4096)) as worker:
        result = worker.solve(job, lambda _: None, lambda: None)
    assert result.stop_reason is solve.StopReason.WORKER_FAILED
    assert result.best
    assert result.gap == gap
