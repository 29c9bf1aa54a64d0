"""Mixed calls from many clients on loopback, with cancels and killed workers among them. Then
jobs, with killed servers.

Fails unless every call and job ends in a valid result or a fitting status, and the server's memory
and process count return to where they began. Run it from the root: python -m benchmarks.soak
"""

import argparse
import random
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

import psutil

import owlgrid
from benchmarks.soak_jobs import PATIENCE_S, soak_jobs, verdict
from owlgrid.v1.solve_pb2 import Result
from owlgrid.v1.wind_pb2 import BuildWindScenariosRequest, FarmOutput
from owlgrid_service.evaluation import evaluate
from owlgrid_service.rpc.conversion import read_layout, read_problem
from tests.support.server import Server

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
BARROW = owlgrid.load_problem(EXAMPLES / "barrow.json")
SMALL = owlgrid.load_problem(EXAMPLES / "small.json")
AS_BUILT = owlgrid.load_layout(EXAMPLES / "barrow-as-built.layout.json")
WORKERS = 2
TIME_LIMIT_S = 0.5
MOST_GROWTH = 1.25

Call = Callable[[owlgrid.Client, random.Random], str]


def judge(problem: owlgrid.Problem, result: Result) -> str:
    assert result.elapsed_s <= TIME_LIMIT_S + 2, f"a solve took {result.elapsed_s:.1f} s"
    return verdict(problem, result, ("worker_failed", "time_limit"))


def solve(client: owlgrid.Client, rng: random.Random) -> str:
    problem, method = rng.choice([SMALL, BARROW]), rng.choice(["auto", "heuristic", "benders"])
    result = client.solve(problem, method=method, time_limit_s=TIME_LIMIT_S, timeout_s=PATIENCE_S)
    return judge(problem, result)


def detach(client: owlgrid.Client, rng: random.Random) -> str:
    job_id = client.start_solve(SMALL, time_limit_s=TIME_LIMIT_S, seed=rng.randrange(99))
    return verdict(SMALL, client.wait_for_solve(job_id, timeout_s=PATIENCE_S), ("time_limit",))


def cancel(client: owlgrid.Client, rng: random.Random) -> str:
    wanted = rng.choice(["progress", "incumbent"])
    with closing(client.stream(BARROW, time_limit_s=3600, timeout_s=PATIENCE_S)) as events:
        for event in events:
            if event.WhichOneof("event") == wanted:
                return "cancelled"
    return "ended first"


def deadline(client: owlgrid.Client, rng: random.Random) -> str:
    with suppress(owlgrid.DeadlineError):
        client.solve(BARROW, method="heuristic", time_limit_s=3600, timeout_s=rng.uniform(0.1, 3))
        return "ended first"
    return "DEADLINE_EXCEEDED"


def price(client: owlgrid.Client, rng: random.Random) -> str:
    years = rng.choice([None, 200])
    answer = client.evaluate(BARROW, AS_BUILT, monte_carlo_years=years, timeout_s=PATIENCE_S)
    assert answer.cost.total == evaluate(read_problem(BARROW), read_layout(AS_BUILT)).cost.total
    return "priced"


def sweep(client: owlgrid.Client, rng: random.Random) -> str:
    variations = [{}, {"interest_rate": -5}, {}]
    answers = list(client.sweep(SMALL, variations, time_limit_s=TIME_LIMIT_S, timeout_s=PATIENCE_S))
    assert sorted((a.index, bool(a.error)) for a in answers) == [(0, False), (1, True), (2, False)]
    for answer in answers:
        if not answer.error:
            judge(SMALL, answer.result)
    return "each answered once"


def export(client: owlgrid.Client, rng: random.Random) -> str:
    assert b"ENDATA" in client.export_model(SMALL, format="mps", timeout_s=PATIENCE_S)[-20:]
    return "whole file"


def wind(client: owlgrid.Client, rng: random.Random) -> str:
    output = FarmOutput(power_mw=[rng.random() for _ in range(8760)], rated_mw=1)
    request = BuildWindScenariosRequest(farm_output=output)
    answer = client.build_wind_scenarios(request, timeout_s=PATIENCE_S)
    assert abs(answer.capacity_factor - sum(output.power_mw) / 8760) < 1e-9
    return "energy kept"


def malformed(client: owlgrid.Client, rng: random.Random) -> str:
    with suppress(owlgrid.InvalidInputError):
        client.solve(SMALL, gap=-rng.uniform(0.1, 1), timeout_s=PATIENCE_S)
        raise AssertionError("a negative gap was accepted")
    return "INVALID_ARGUMENT"


MIX: list[Call] = [
    solve,
    solve,
    solve,
    price,
    price,
    detach,
    cancel,
    deadline,
    sweep,
    export,
    wind,
    malformed,
]


def visit(address: str, seeds: range) -> list[tuple[str, str]]:
    """One client's calls. It follows the server's advice on when to try again."""
    outcomes = []
    with owlgrid.Client(address) as client:
        for seed in seeds:
            call, began, outcome = MIX[seed % len(MIX)], time.monotonic(), ""
            while not outcome:
                try:
                    outcome = call(client, random.Random(seed))
                except owlgrid.BusyError as busy:
                    outcomes.append(("(retries)", "RESOURCE_EXHAUSTED"))
                    time.sleep(busy.retry_after_s)
                    outcome = "WRONG: starved" if time.monotonic() - began > PATIENCE_S else ""
                except (owlgrid.OwlgridError, AssertionError) as error:
                    killed = isinstance(error, owlgrid.UnavailableError) and "crashed" in str(error)
                    outcome = "UNAVAILABLE, worker killed" if killed else f"WRONG: {error!r}"
            outcomes.append((call.__name__, outcome))
    return outcomes


def kill_workers(server: Server, done: threading.Event, every_s: float) -> int:
    rng, kills = random.Random(0), 0
    while not done.wait(every_s):
        with suppress(psutil.Error, IndexError):
            rng.choice(server.workers()).kill()
            kills += 1
    return kills


def footprint(server: Server) -> dict[str, float]:
    """Taken at rest, once each worker has solved, so that loaded code does not count as growth."""
    with owlgrid.Client(server.address) as client:
        list(client.sweep(BARROW, [{}] * WORKERS, time_limit_s=2, timeout_s=PATIENCE_S))
    time.sleep(6)  # A worker that is being replaced has time to warm up.
    front, workers = psutil.Process(server.process.pid), server.workers()
    return {
        "processes": 1 + len(workers),
        "open files of the server": front.num_fds(),
        "MB of the server": front.memory_info().rss / 2**20,
        "MB of the workers": sum(worker.memory_info().rss for worker in workers) / 2**20,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calls", type=int, default=200)
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--kill-every", type=float, default=8, metavar="S")
    parser.add_argument("--jobs", type=int, default=80)
    arguments = parser.parse_args()
    calls, clients = arguments.calls, arguments.clients

    done = threading.Event()
    with (
        Server(f"--workers={WORKERS}", f"--queue-size={clients * 3 // 4}") as server,
        ThreadPoolExecutor(clients + 1) as threads,
    ):
        before, began = footprint(server), time.monotonic()
        kills = threads.submit(kill_workers, server, done, arguments.kill_every)
        visits = [
            threads.submit(visit, server.address, range(first, calls, clients))
            for first in range(clients)
        ]
        try:
            outcomes = Counter(outcome for each in visits for outcome in each.result())
        finally:
            done.set()
        took_s, after = time.monotonic() - began, footprint(server)

    print(
        f"{calls} calls from {clients} clients in {took_s:.0f} s, {kills.result()} workers killed"
    )
    for name in before:
        ratio = after[name] / before[name]
        print(f"{name:25} {before[name]:5.0f} before {after[name]:5.0f} after  x{ratio:.2f}")
    outcomes += soak_jobs([SMALL, BARROW], arguments.jobs, clients, arguments.kill_every)
    for (name, outcome), count in sorted(outcomes.items()):
        print(f"{count:5}  {name:10} {outcome}")
    wrong = any(outcome.startswith("WRONG") for _, outcome in outcomes)
    grown = any(after[name] > MOST_GROWTH * before[name] for name in before)
    if wrong or grown or after["processes"] != before["processes"]:
        sys.exit("The soak failed.")


if __name__ == "__main__":
    main()
