"""The soak's second part: clients start, watch and cancel jobs while their server is killed."""

import random
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import owlgrid
from owlgrid.v1.solve_pb2 import Incumbent, Result, StopReason
from owlgrid_service.evaluation import evaluate
from owlgrid_service.rpc.conversion import read_layout, read_problem
from tests.support.server import Server

T = TypeVar("T")

# A call that takes this long has hung.
PATIENCE_S = 300
TIME_LIMIT_S = 1.5


def verdict(problem: owlgrid.Problem, result: Result, excuses: Sequence[str]) -> str:
    """Only the stop reasons in `excuses` may come without a layout."""
    reason: str = StopReason.Name(result.stop_reason).removeprefix("STOP_REASON_").lower()
    if reason == "worker_failed":
        assert "crashed" in result.message, result.message
    if not result.HasField("layout"):
        assert reason in excuses, result.message
        return f"no layout, {reason}"
    evaluation = evaluate(read_problem(problem), read_layout(result.layout))
    assert not evaluation.violations, evaluation.violations
    assert abs(evaluation.cost.total / result.cost.total - 1) < 1e-9, "a wrong cost"
    assert result.lower_bound <= result.cost.total, "a bound above the cost"
    return f"valid layout, {reason}"


@dataclass
class Ended:
    outcome: str
    job_id: str = ""
    result: Result | None = None


def retried(call: Callable[[], T]) -> T:
    deadline = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline:
        with suppress(owlgrid.UnavailableError, owlgrid.BusyError):
            return call()
        time.sleep(0.2)
    raise AssertionError("the server did not come back")


def run_job(client: owlgrid.Client, problems: Sequence[owlgrid.Problem], seed: int) -> Ended:
    rng, seen = random.Random(seed), list[Incumbent]()
    problem, fate = rng.choice(problems), rng.choice(["solve"] * 6 + ["cancel", "refuse"])
    start = partial(client.start_solve, problem, request_id=str(seed), time_limit_s=TIME_LIMIT_S)
    if fate == "refuse":
        curtailed = deepcopy(problem)
        curtailed.rules.allow_curtailment = True
        start = partial(client.start_solve, curtailed, request_id=str(seed), method="compact")
    job_id = ""
    try:
        job_id = retried(start)
        if fate == "cancel":
            time.sleep(rng.uniform(0, 20))
            retried(lambda: client.cancel_solve(job_id))
        result = retried(lambda: client.wait_for_solve(job_id, on_incumbent=seen.append))
        assert retried(start) == job_id, "a repeated start gave another job"
        assert all(0 < result.cost.total <= each.cost.total for each in seen), "a lost layout"
        # A job is given up once the server has died under it too often.
        outcome = verdict(problem, result, ["worker_failed", *["interrupted"] * (fate == "cancel")])
        return Ended(outcome, job_id, result)
    except (owlgrid.OwlgridError, AssertionError) as error:
        refused = fate == "refuse" and "cannot model" in str(error)
        return Ended("failed with its reason" if refused else f"WRONG: {error!r}", job_id)


def soak_jobs(
    problems: Sequence[owlgrid.Problem], jobs: int, clients: int, kill_every_s: float
) -> Counter[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(clients) as threads:
        flags = "--workers=2", f"--state-dir={folder}", f"--max-jobs={max(clients // 2, 1)}"
        server, rng, kills, began = Server(*flags), random.Random(0), 0, time.monotonic()
        try:
            with owlgrid.Client(server.address) as client:
                futures = [threads.submit(run_job, client, problems, seed) for seed in range(jobs)]
                running = True
                while running:  # The last kill comes after every job has ended.
                    running = bool(wait(futures, rng.uniform(0.3, 1.3) * kill_every_s).not_done)
                    server.kill()
                    server, kills = Server(*flags, f"--listen={server.address}"), kills + 1
                ended = [future.result() for future in futures]
                listed = retried(client.list_solves)
                changed = [
                    e for e in ended if e.result and client.wait_for_solve(e.job_id) != e.result
                ]
        finally:
            server.kill()
    restarts = sum(job.restarts for job in listed)
    took_s = time.monotonic() - began
    print(f"{jobs} jobs in {took_s:.0f} s, {kills} servers killed, {restarts} solves resumed")
    outcomes = Counter(("job", each.outcome) for each in ended)
    outcomes["job", "WRONG: its result changed"] += len(changed)
    strays = {job.id for job in listed} ^ {each.job_id for each in ended}
    outcomes["job", "WRONG: lost, or started twice"] += len(strays)
    return +outcomes
