"""The study of Lumbreras and Ramos again, on a Barrow whose data are assumed.

Every run has one core, and two run at a time.
"""

import argparse
import math
import random
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import owlgrid
from benchmarks.measure import EXAMPLES, Run, measure, percent, print_header, print_row

Settings = dict[str, Any]

STRENGTHENED: dict[str, Settings] = {
    "Complete": {"method": "complete"},
    "Benders by wind": {"method": "benders"},
    "Benders by state": {"method": "benders", "partition": "state"},
    "Benders by both": {"method": "benders", "partition": "both"},
    "Subtree partition": {"method": "benders", "states_in_master": 1},
}
METHODS = STRENGTHENED | {
    f"{name}, textbook": settings | {"textbook": True} for name, settings in STRENGTHENED.items()
}
PLOTTED = ["Complete", "Benders by wind", "Complete, textbook", "Subtree partition, textbook"]


def run_all(client: owlgrid.Client, jobs: Iterable[tuple[owlgrid.Problem, Settings]]) -> list[Run]:
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(lambda job: measure(client, job[0], threads=1, **job[1]), jobs))


def compare_designs(client: owlgrid.Client, barrow: owlgrid.Problem, both: Run) -> None:
    wind_only = client.solve(barrow, method="benders", ignore_failures=True, time_limit_s=15)
    layouts = {
        "As built": owlgrid.load_layout(EXAMPLES / "barrow-as-built.layout.json"),
        "Wind only": wind_only.layout,
        "Wind and failures": both.result.layout,
    }
    print_header(
        "Design",
        "Investment, M",
        "Energy not served, M a year",
        "Total, M a year",
        "Transformers",
        "Ties",
    )
    for name, layout in layouts.items():
        cost, platform = client.evaluate(barrow, layout).cost, layout.platforms[0]
        print_row(
            name,
            f"{cost.investment / 1e6:.2f}",
            *(f"{money / 1e6:.3f}" for money in (cost.energy_not_served, cost.total)),
            f"{platform.transformer_count} {platform.transformer_type}",
            sum(cable.normally_open for cable in layout.cables),
        )


def compare_methods(
    client: owlgrid.Client, problem: owlgrid.Problem, seconds: float
) -> dict[str, Run]:
    jobs = [(problem, settings | {"time_limit_s": seconds}) for settings in METHODS.values()]
    runs = dict(zip(METHODS, run_all(client, jobs), strict=True))
    print_header(
        problem.farm.name,
        "Binaries",
        "Variables",
        "Constraints",
        "Iterations",
        "Time, s",
        "Total",
        "Gap",
    )
    for name, run in runs.items():
        result, size = run.result, run.result.model_size
        sizes = (f"{count:,}" for count in (size.binaries, size.variables, size.constraints))
        iterations = "" if name.startswith("Complete") else result.iterations
        print_row(
            name,
            *sizes,
            iterations,
            f"{result.elapsed_s:.1f}",
            f"{run.total:,.0f}",
            percent(run.gap),
        )
    return runs


def compare_speed(runs: dict[str, Run]) -> None:
    """The time to the wider of the two final gaps, which both have reached."""
    complete, benders = runs["Complete"], runs["Benders by wind"]
    gap = max(complete.gap, benders.gap) + 1e-12
    slow, fast = complete.time_to_gap(gap), benders.time_to_gap(gap)
    print(f"\nTo a gap of {percent(gap)}: complete {slow:.1f} s, Benders {fast:.1f} s.")


def six_turbines(seed: int, failures_per_km_year: float) -> owlgrid.Problem:
    """The small example's equipment on a random farm. Odd seeds have the paper's own rules."""
    problem, dice = owlgrid.load_problem(EXAMPLES / "small.json"), random.Random(seed)
    del problem.farm.turbines[6:], problem.farm.routes[:]
    nodes: list[Any] = [*problem.farm.turbines, *problem.farm.sites]
    for node, cell in zip(nodes, dice.sample(range(16), len(nodes)), strict=True):
        node.x_m, node.y_m = (600 * (i + dice.uniform(-0.25, 0.25)) for i in divmod(cell, 4))
    for cable in problem.catalog.cables[:2]:
        cable.failures_per_km_year = failures_per_km_year
    if seed % 2:
        problem.rules.CopyFrom(owlgrid.load_problem(EXAMPLES / "barrow-paper.json").rules)
    return problem


def compare_small_farms(client: owlgrid.Client, farms: int) -> None:
    methods: dict[str, Settings] = {"Auto": {}} | {
        name: METHODS[name]
        for name in ("Complete", "Benders by wind", "Subtree partition, textbook")
    }
    print_header(
        "Six turbines, two sites",
        "Cable failures per km and year",
        "Proved",
        "Longest, s",
        "Widest gap",
    )
    for rate in (0.0045, 0.03):
        optima: dict[int, float] = {}
        for name, settings in methods.items():
            limits = {"time_limit_s": 40, "gap": 1e-4}
            runs = run_all(
                client, [(six_turbines(seed, rate), settings | limits) for seed in range(farms)]
            )
            proved = {seed: run.total for seed, run in enumerate(runs) if run.gap <= 1e-4}
            for seed, total in proved.items():
                if not math.isclose(optima.setdefault(seed, total), total, rel_tol=2e-4):
                    raise SystemExit(f"{name} disagrees on farm {seed}")
            longest_s = max(run.result.elapsed_s for run in runs)
            print_row(
                name,
                rate,
                f"{len(proved)} of {farms}",
                f"{longest_s:.1f}",
                percent(max(run.gap for run in runs)),
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--farms", type=int, default=4, help="how many six-turbine farms")
    parser.add_argument("--plot", type=Path, default=Path("docs/images/paper-bounds.svg"))
    arguments = parser.parse_args()
    barrow = owlgrid.load_problem(EXAMPLES / "barrow-paper.json")
    with owlgrid.Client.local(workers=2) as client:
        compare_small_farms(client, arguments.farms)
        compare_methods(
            client, owlgrid.load_problem(EXAMPLES / "small.json"), arguments.seconds / 6
        )
        runs = compare_methods(client, barrow, arguments.seconds)
        compare_speed(runs)
        compare_designs(client, barrow, runs["Benders by wind"])
    owlgrid.bounds_svg({name: runs[name].progress for name in PLOTTED}).save(arguments.plot)


if __name__ == "__main__":
    main()
