"""Time and memory as farms grow, on made-up regular grids, and what a command adds to a solve."""

import argparse
import math
import random
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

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


def crowded_farm(turbines: int, sites: int, outline_points: int) -> owlgrid.Problem:
    """A grid with sites and round obstacles in random cells, inside a wavy boundary."""
    problem, side = grid_farm(turbines), math.ceil(math.sqrt(turbines))
    farm, corners = problem.farm, outline_points // 2 // sites
    farm.name = f"Crowded grid of {turbines}"
    del farm.sites[:]
    cells = [(600 * x + 300, 750 * y + 375) for x in range(side - 1) for y in range(side - 2)]
    cells = random.Random(0).sample(cells, 2 * sites)
    for number, (x, y) in enumerate(cells[:sites]):
        farm.sites.add(id=f"S{number}", x_m=x, y_m=y)
    for x, y in cells[sites:]:
        outline = farm.obstacles.add()
        for angle in (math.tau * corner / corners for corner in range(corners)):
            outline.points.add(x_m=x + 150 * math.cos(angle), y_m=y + 150 * math.sin(angle))
    for angle in (2 * math.tau * point / outline_points for point in range(outline_points // 2)):
        cos, sin = math.cos(angle), math.sin(angle)
        cells_out = side / 2 / max(abs(cos), abs(sin)) + 0.2 * math.sin(300 * angle)
        x_cells, y_cells = (side - 1) / 2 + cells_out * cos, (side - 1) / 2 + cells_out * sin
        farm.boundary.points.add(x_m=600 * x_cells, y_m=750 * y_cells)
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


def print_size(
    client: owlgrid.Client, problem: owlgrid.Problem, keep: Path | None, **options: Any
) -> None:
    turbines, note = len(problem.farm.turbines), ", no failures" * ("ignore_failures" in options)
    run = measure(client, problem, keep and keep / f"grid{turbines}{note}", **options)
    began = time.monotonic()
    client.evaluate(problem, run.result.layout)
    firsts = (f"{run.first_s(bound):.2f}" for bound in ("upper_bound", "lower_bound"))
    costs = percent(run.gap), f"{run.peak_mb:.0f}", f"{time.monotonic() - began:.2f}"
    print_row(f"{turbines}{note}", run.result.candidate_routes, *firsts, *costs)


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
        grids, keep = list(map(grid_farm, arguments.turbines)), arguments.keep
        for problem in [*grids, crowded_farm(2000, 50, 20_000)]:
            print_size(client, problem, keep, time_limit_s=arguments.seconds)
        print_size(client, grids[-1], keep, time_limit_s=arguments.seconds, ignore_failures=True)
    print(f"\nA command adds {command_overhead_s():.1f} s to its solve.")


if __name__ == "__main__":
    main()
