"""Cost above the best known, gap and memory for a folder of cases, beside OptiWindNet's cost.

The folder holds case files and best-known.csv, with the columns `case` and `cost`.
"""

import argparse
import csv
import math
from pathlib import Path

import owlgrid
from benchmarks.measure import above, mean, measure, percent, print_header, print_row
from benchmarks.peer import ROUTERS, add_peer_option, peer_layouts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--keep", type=Path, help="a folder for the results")
    add_peer_option(parser, required=False)
    arguments = parser.parse_args()
    with (arguments.folder / "best-known.csv").open(encoding="utf-8-sig", newline="") as file:
        best_known = {row["case"]: float(row["cost"]) for row in csv.DictReader(file)}
    moments = [2, 10, arguments.seconds]
    peers = [f"OptiWindNet {name}" for name in ROUTERS.values() if arguments.peer]
    print_header("Case", "Turbines", *(f"{s:g} s" for s in moments), *peers, "Gap", "Time, s", "MB")
    table = []
    with owlgrid.Client.local() as client:
        for name, best in best_known.items():
            problem = owlgrid.load_problem(arguments.folder / f"{name}.json")
            keep = arguments.keep and arguments.keep / name
            run = measure(client, problem, keep, time_limit_s=arguments.seconds)
            costs = [*map(run.total_at, moments[:-1]), run.total]
            if arguments.peer:
                # The peer gets as long as owlgrid took, and never less than 10 s.
                seconds = max(10.0, run.result.elapsed_s)
                layouts = peer_layouts(arguments.peer, problem, seconds).values()
                costs += [
                    client.evaluate(problem, x).cost.total if x else math.nan for x in layouts
                ]
            table.append([*(above(cost, best) for cost in costs), run.gap])
            usage = f"{run.result.elapsed_s:.1f}", f"{run.peak_mb:.0f}"
            print_row(name, len(problem.farm.turbines), *map(percent, table[-1]), *usage)
    print_row("Mean", "", *(percent(mean(column)) for column in zip(*table, strict=True)), "", "")


if __name__ == "__main__":
    main()
