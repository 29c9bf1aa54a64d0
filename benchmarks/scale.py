"""Time and memory as farms grow, on made-up regular grids, and what a command adds to a solve."""

import argparse
import math
import subprocess
import sys
import time
from pathlib import Path

import owlgrid
from benchmarks.measure import EXAMPLES, measure, percent, print_header, print_row


def grid_farm(turbines: int) -> owlgrid.Problem:
    """Barrow's equipment and rules on a square grid, where most straight feeders hit a turbine."""
    problem, side = owlgrid.load_problem(EXAMPLES / "barrow.json"), math.ceil(math.sqrt(turbines))
    farm = problem.farm
    farm.name = f"Grid of {turbines}"
    del farm.turbines[:], farm.sites[:]
    for number in range(turbines):
        row, column = divmod(number, side)
        farm.turbines.add(id=f"T{number}", x_m=600 * column, y_m=750 * row, rated_mw=3)
    farm.sites.add(id="S", x_m=600 * (side // 2) - 300, y_m=750 * (side // 2) - 375)
    return problem


def command_overhead_s() -> float:
    """The wall time of `owlgrid solve` with a 1 s limit, less that second. The median of three."""
    command = [
        sys.executable,
        "-m",
        "owlgrid",
        "solve",
        str(EXAMPLES / "barrow.json"),
        "--time-limit=1",
    ]
    times = []
    for _ in range(3):
        began = time.monotonic()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.monotonic() - began - 1)
    return sorted(times)[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, nargs="+", default=[100, 200, 1000])
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--keep", type=Path, help="a folder for the cases and results")
    arguments = parser.parse_args()
    print_header(
        "Turbines", "Routes", "First layout, s", "First bound, s", "Gap", "MB", "Evaluate, s"
    )
    with owlgrid.Client.local() as client:
        for turbines in arguments.turbines:
            problem, keep = (
                grid_farm(turbines),
                arguments.keep and arguments.keep / f"grid{turbines}",
            )
            run = measure(client, problem, keep, time_limit_s=arguments.seconds)
            began = time.monotonic()
            client.evaluate(problem, run.result.layout)
            firsts = (f"{run.first_s(bound):.2f}" for bound in ("upper_bound", "lower_bound"))
            costs = percent(run.gap), f"{run.peak_mb:.0f}", f"{time.monotonic() - began:.2f}"
            print_row(turbines, run.result.candidate_routes, *firsts, *costs)
    print(f"\nA command adds {command_overhead_s():.1f} s to its solve.")


if __name__ == "__main__":
    main()
