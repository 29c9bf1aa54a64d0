"""The example cases with the default options, and twice the time for the paper's rules."""

import argparse
from pathlib import Path

import owlgrid
from benchmarks.measure import EXAMPLES, measure, percent, print_header, print_row

CASES = [
    "small",
    "small-near-shore",
    "barrow",
    "barrow-harsh",
    "modern",
    "buildable",
    "barrow-paper",
]
SECONDS = {"barrow-paper": 120}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder for the cases and results")
    keep = parser.parse_args().keep
    print_header("Case", "Total a year", "Found after, s", "Gap", "Time, s", "MB")
    with owlgrid.Client.local() as client:
        for name in CASES:
            problem = owlgrid.load_problem(EXAMPLES / f"{name}.json")
            run = measure(client, problem, keep and keep / name, time_limit_s=SECONDS.get(name))
            found_s = next(p.elapsed_s for p in run.progress if p.upper_bound == run.total)
            usage = f"{run.result.elapsed_s:.1f}", f"{run.peak_mb:.0f}"
            print_row(name, f"{run.total:,.0f}", f"{found_s:.1f}", percent(run.gap), *usage)


if __name__ == "__main__":
    main()
