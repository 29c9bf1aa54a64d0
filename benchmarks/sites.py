"""Real farms from OptiWindNet's package: owlgrid against that tool, without and with failures.

With --all, every farm is solved briefly instead, to see that each gets a valid layout.
"""

import argparse
import math
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from google.protobuf import json_format
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

import owlgrid
from benchmarks.measure import EXAMPLES, Run, above, mean, measure, percent, print_header, print_row
from benchmarks.peer import add_peer_option, peer_layouts, real_farms
from owlgrid.v1.problem_pb2 import TOPOLOGY_LOOPS

TURBINE_MW = 8
# Assumed: turbines on a cable, and its price a metre.
CABLES = {4: 300, 7: 420, 10: 600}
FAILURES_PER_KM_YEAR = 0.008
MAX_TURBINE_CABLES = 3


def case_of(farm: dict[str, Any], *, failures: bool) -> owlgrid.Problem:
    """Array-only, with every substation available."""
    case = {
        "farm": farm | {"turbines": [t | {"rated_mw": TURBINE_MW} for t in farm["turbines"]]},
        "catalog": {
            "cables": [
                {"id": f"C{size}", "rated_mw": size * TURBINE_MW, "cost_per_m": price}
                for size, price in CABLES.items()
            ]
        },
        "rules": {
            "topology": "TOPOLOGY_BRANCHED",
            "clearance_m": 0,
            "max_turbine_cables": MAX_TURBINE_CABLES,
            "max_platforms": len(farm["sites"]),
        },
    }
    problem = json_format.ParseDict(case, owlgrid.Problem())
    return price_failures(problem) if failures else problem


def price_failures(plain: owlgrid.Problem) -> owlgrid.Problem:
    """The case with cables that fail, ties allowed, and the Barrow example's wind and economics."""
    barrow = owlgrid.load_problem(EXAMPLES / "barrow.json")
    problem = owlgrid.Problem(wind=barrow.wind, economics=barrow.economics)
    problem.MergeFrom(plain)
    problem.rules.topology = TOPOLOGY_LOOPS
    for cable in problem.catalog.cables:
        cable.failures_per_km_year, cable.repair_hours = FAILURES_PER_KM_YEAR, 1440
    return problem


def sample(farms: list[dict[str, Any]], size: int) -> list[dict[str, Any]]:
    """Farms at even steps through those of 30 to 175 turbines, in order of size."""
    fit = [farm for farm in farms if 30 <= len(farm["turbines"]) <= 175]
    fit.sort(key=lambda farm: (len(farm["turbines"]), farm["name"]))
    return [fit[round(i * (len(fit) - 1) / max(size - 1, 1))] for i in range(size)]


def compare(
    client: owlgrid.Client, farms: list[dict[str, Any]], arguments: argparse.Namespace
) -> None:
    each_case = "OptiWindNet, M", "Change", "Gap", "Time, s"
    titles = "Investment, M", *each_case, "With failures, M a year", *each_case, "5% after, s"
    print_header("Farm", "Turbines", *titles)
    shares, runs, branched = [], [], []
    for farm in farms:
        plain, failing = case_of(farm, failures=False), case_of(farm, failures=True)
        theirs = [x for x in peer_layouts(arguments.peer, plain, arguments.seconds).values() if x]
        broken = {v.rule for x in theirs for v in client.evaluate(plain, x).violations}
        branched += [farm["name"]] * ("max_turbine_cables" in broken)
        cells: list[str] = []
        for problem, suffix in (plain, ""), (failing, "-failures"):
            keep = arguments.keep and arguments.keep / f"{farm['name']}{suffix}"
            run = measure(client, problem, keep, time_limit_s=arguments.seconds)
            best = min((client.evaluate(problem, x).cost.total for x in theirs), default=math.nan)
            shares.append((above(run.total, best), run.gap))
            cells += f"{run.total / 1e6:.3f}", f"{best / 1e6:.3f}", *map(percent, shares[-1])
            cells.append(f"{run.result.elapsed_s:.0f}")
        runs.append((len(farm["turbines"]), run))
        print_row(farm["name"], len(farm["turbines"]), *cells, f"{run.time_to_gap(0.05):.1f}")
    without, priced = (
        [percent(mean(column)) for column in zip(*shares[first::2], strict=True)]
        for first in (0, 1)
    )
    print_row("Mean", "", "", "", *without, "", "", "", *priced, "", "")
    print(f"\nThe peer has over {MAX_TURBINE_CABLES} cables at a turbine in: {branched}")
    if arguments.plot:
        plot_gaps(runs, arguments.plot)


def plot_gaps(runs: list[tuple[int, Run]], path: Path) -> None:
    """A line for each farm, coloured by its number of turbines."""
    figure, axes = plt.subplots(figsize=(8, 4.5), layout="constrained")
    sizes = [turbines for turbines, _ in runs]
    scale = Normalize(min(sizes), max(sizes))
    colours = ScalarMappable(scale, "viridis")
    for turbines, run in runs:
        points = [(p.elapsed_s, 100 * p.gap) for p in run.progress if p.HasField("gap")]
        seconds, gaps = zip(*points, (run.result.elapsed_s, 100 * run.gap), strict=True)
        axes.step(seconds, gaps, where="post", color=colours.cmap(scale(turbines)))
    axes.set(xlabel="Seconds", ylabel="Gap, with failures priced", yscale="log", ylim=(0.08, 70))
    axes.yaxis.set_major_formatter("{x:g}%")
    axes.margins(x=0)
    axes.grid(alpha=0.3)
    figure.colorbar(colours, ax=axes, label="Turbines")
    figure.savefig(path, dpi=110)


def survey(
    client: owlgrid.Client, farms: list[dict[str, Any]], arguments: argparse.Namespace
) -> None:
    failed, slowest_s = [], 0.0
    for farm in farms:
        keep = arguments.keep and arguments.keep / farm["name"]
        try:
            run = measure(
                client, case_of(farm, failures=False), keep, time_limit_s=arguments.seconds
            )
        except owlgrid.InvalidInputError as error:
            failed.append(f"{farm['name']}: {error}")
            continue
        if math.isnan(run.total):
            failed.append(f"{farm['name']}: no layout")
        slowest_s = max(slowest_s, run.first_s("upper_bound"))
    print(
        f"{len(farms) - len(failed)} of {len(farms)} got a valid layout, each in {slowest_s:.1f} s"
    )
    if failed:
        raise SystemExit("\n".join(failed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true")
    parser.add_argument("--farms", type=int, default=20)
    parser.add_argument("--seconds", type=float, help="default: 60, or 3 with --all")
    parser.add_argument("--keep", type=Path, help="a folder for the cases and results")
    parser.add_argument("--plot", type=Path, help="a picture of the gaps against time")
    add_peer_option(parser, required=True)
    arguments = parser.parse_args()
    arguments.seconds = arguments.seconds or (3 if arguments.all else 60)
    farms = real_farms(arguments.peer)
    with owlgrid.Client.local() as client:
        if arguments.all:
            survey(client, farms, arguments)
        else:
            compare(client, sample(farms, arguments.farms), arguments)


if __name__ == "__main__":
    main()
