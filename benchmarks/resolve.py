"""Re-solves after small moves, against full solves, and what the gradient costs.

Each farm's turbines take a random walk. At some steps the same positions get a full solve too.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import owlgrid
from benchmarks.measure import above, mean, percent, print_header, print_row
from benchmarks.peer import add_peer_option, real_farms
from benchmarks.sites import case_of
from owlgrid.integrations.incremental import IncrementalSolver
from owlgrid.integrations.positions import positions_of

TURBINES = 100
STEP_M = 20
CLEARANCE_M = 30


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def walk(
    client: owlgrid.Client, problem: owlgrid.Problem, arguments: argparse.Namespace
) -> tuple[list[float], list[float], float]:
    """The re-solves' times, their totals above the full solves', and the gradient's time ratio."""
    solver, random = IncrementalSolver(problem, client=client), np.random.default_rng(0)
    cabling, at = solver.solve(), positions_of(problem.farm.turbines)
    times_s, cablings = [], []
    for _ in range(arguments.steps):
        at = at + random.normal(0, STEP_M, at.shape)
        times_s.append(seconds(partial(solver.solve, at)))
        cablings.append(solver.solve(at))
    excess = []
    for cabling in cablings[:: -arguments.steps // arguments.checks]:
        full = client.solve(cabling.problem, time_limit_s=arguments.seconds)
        excess.append(above(cabling.value("total"), full.cost.total))
    time.sleep(3)  # A worker that was cut off in mid-solve is being replaced.
    evaluate = partial(client.evaluate, cabling.problem, cabling.layout)
    ratios = [seconds(partial(evaluate, gradient=True)) / seconds(evaluate) for _ in range(20)]
    return times_s, excess, statistics.median(ratios)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=20)
    parser.add_argument("--checks", type=int, default=2, help="full solves in each walk")
    parser.add_argument("--seconds", type=float, default=60, help="for each full solve")
    add_peer_option(parser, required=True)
    arguments = parser.parse_args()
    farms = [farm for farm in real_farms(arguments.peer) if len(farm["turbines"]) == TURBINES]
    titles = "Median, s", "Longest, s", "Above a full solve", "Gradient over an evaluation"
    print_header("Farm", "Failures", *titles)
    all_excess = []
    with owlgrid.Client.local() as client:
        for number, farm in enumerate(farms):
            problem = case_of(farm, failures=(failures := number % 2 == 0))
            problem.rules.clearance_m = CLEARANCE_M
            times_s, excess, ratio = walk(client, problem, arguments)
            all_excess += excess
            times = f"{statistics.median(times_s):.2f}", f"{max(times_s):.2f}"
            figures = *times, percent(mean(excess)), f"{ratio:.2f}"
            print_row(farm["name"], "yes" if failures else "no", *figures)
    print_row("Mean", "", "", "", percent(mean(all_excess)), "")


if __name__ == "__main__":
    main()
