"""owlgrid against what was built, on the farms whose cables OpenStreetMap has mapped.

The extracts come with OptiWindNet's package. They are © OpenStreetMap contributors, under the ODbL.
"""

import argparse
import math
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

import owlgrid
from benchmarks.measure import above, mean, measure, percent, print_header, print_row
from benchmarks.peer import add_peer_option, osm_extracts
from benchmarks.sites import CABLES, MAX_TURBINE_CABLES, TURBINE_MW, price_failures
from owlgrid.design import connections, places
from owlgrid.v1.layout_pb2 import COMPONENT_KIND_ARRAY_CABLE
from owlgrid.v1.problem_pb2 import TOPOLOGY_BRANCHED

# Some built feeders carry more turbines than the other benchmarks' largest cable.
CATALOG = CABLES | {14: 840, 20: 1200}


@dataclass(frozen=True)
class Farm:
    """A case whose limits are those of the built layout, without failures."""

    problem: owlgrid.Problem
    built: owlgrid.Layout
    heaviest: int


def mapped_farms(client: owlgrid.Client, extracts: list[Path]) -> Iterator[Farm]:
    """Those whose mapped cables join every turbine to a substation."""
    for path in extracts:
        with warnings.catch_warnings(action="ignore", category=owlgrid.InputWarning):
            problem = owlgrid.import_problem(osm=path, rated_mw=TURBINE_MW)
            problem.farm.name = path.name.removesuffix(".osm.pbf")
            for turbine in problem.farm.turbines:
                turbine.rated_mw = TURBINE_MW
            for size, price in CATALOG.items():
                problem.catalog.cables.add(
                    id=f"C{size}", rated_mw=size * TURBINE_MW, cost_per_m=price
                )
            try:
                built = owlgrid.load_built_layout(problem, path)
            except owlgrid.InvalidInputError:
                continue
        if sum(not cable.normally_open for cable in built.cables) == len(problem.farm.turbines):
            yield limited_to(client, problem, built)


def limited_to(client: owlgrid.Client, problem: owlgrid.Problem, built: owlgrid.Layout) -> Farm:
    """No cable may carry more than the heaviest built one, and no platform take more cables."""
    parts = client.evaluate(problem, built).reliability.components
    heaviest_mw = max(part.load_mw for part in parts if part.kind == COMPONENT_KIND_ARRAY_CABLE)
    cables = problem.catalog.cables
    del cables[1 + sum(cable.rated_mw < heaviest_mw for cable in cables) :]
    cables[-1].rated_mw = heaviest_mw
    ends = Counter(end for cable in built.cables for end in (cable.a, cable.b))
    problem.rules.max_feeders = max(ends[site.id] for site in problem.farm.sites)
    problem.rules.max_turbine_cables = MAX_TURBINE_CABLES
    problem.rules.topology = TOPOLOGY_BRANCHED
    return Farm(problem, built, round(heaviest_mw / TURBINE_MW))


def length_km(problem: owlgrid.Problem, layout: owlgrid.Layout, *, bends: bool = True) -> float:
    courses = (each.course for each in connections(problem, owlgrid.Design(layout)))
    legs = (leg for c in courses for leg in pairwise(c if bends else (c[0], c[-1])))
    return sum(math.dist(*leg) for leg in legs) / 1000


def without_ties(layout: owlgrid.Layout) -> owlgrid.Layout:
    closed = [cable for cable in layout.cables if not cable.normally_open]
    return owlgrid.Layout(cables=closed, platforms=layout.platforms)


def compare(
    client: owlgrid.Client, farm: Farm, arguments: argparse.Namespace
) -> tuple[list[float], owlgrid.Layout]:
    """Print the farm's row. Gives its shares, and owlgrid's layout with failures priced."""
    plain, failing, name = farm.problem, price_failures(farm.problem), farm.problem.farm.name
    radial = without_ties(farm.built)
    shares, cells = [], []
    # Without failures a tie earns nothing, so the built farm is not charged for its own.
    for problem, built, suffix in (plain, radial, ""), (failing, farm.built, "-failures"):
        keep = arguments.keep and arguments.keep / f"{name}{suffix}"
        run = measure(client, problem, keep, time_limit_s=arguments.seconds)
        built_km, built_total = (
            length_km(problem, built),
            client.evaluate(problem, built).cost.total,
        )
        own = [
            above(length_km(problem, run.result.layout), built_km),
            above(run.total, built_total),
        ]
        cells += [
            f"{built_km:.1f}",
            percent(own[0], 1),
            f"{built_total / 1e6:.2f}",
            percent(own[1], 1),
        ]
        shares += own
    bends = above(length_km(plain, radial, bends=False), length_km(plain, radial))
    limits = len(plain.farm.turbines), plain.rules.max_feeders, farm.heaviest
    print_row(name, *limits, *cells, percent(bends, 1))
    return [*shares, bends], run.result.layout


def draw(axes: Axes, problem: owlgrid.Problem, layout: owlgrid.Layout, title: str) -> None:
    ranks = {cable.id: rank for rank, cable in enumerate(problem.catalog.cables)}
    for each in connections(problem, owlgrid.Design(layout)):
        rank, tie = ranks[each.cable.type], each.cable.normally_open
        style = "C1--" if tie else "C0-"
        axes.plot(*zip(*each.course, strict=True), style, linewidth=0.7 + 0.7 * rank)
    at = places(problem.farm)
    for things, marker, size in (problem.farm.turbines, "o", 2.5), (problem.farm.sites, "s", 6):
        positions = zip(*(at[thing.id] for thing in things), strict=True)
        axes.plot(*positions, marker, color="black", markersize=size)
    axes.set_title(f"{title}, {length_km(problem, layout):.1f} km", fontsize=10)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()


def draw_pairs(pairs: list[tuple[Farm, owlgrid.Layout]], path: Path) -> None:
    size = 9, 3.8 * len(pairs)
    figure, rows = plt.subplots(len(pairs), 2, figsize=size, squeeze=False, layout="constrained")
    for (left, right), (farm, ours) in zip(rows, pairs, strict=True):
        draw(left, farm.problem, farm.built, f"{farm.problem.farm.name} as mapped")
        draw(right, farm.problem, ours, "owlgrid")
    figure.supxlabel(
        "Wider lines are larger cables, and dashed ones are ties. "
        "Map data © OpenStreetMap contributors.",
        fontsize=9,
    )
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--keep", type=Path, help="a folder for the cases and results")
    parser.add_argument("--picture", type=Path, help="draws the best, median and worst saving")
    add_peer_option(parser, required=True)
    arguments = parser.parse_args()
    print_header(
        *("Farm", "Turbines", "Feeders", "Heaviest"),
        *("Built, km", "owlgrid", "Built, M", "owlgrid"),
        *("With failures: built, km", "owlgrid", "Built, M a year", "owlgrid", "Bends"),
    )
    with owlgrid.Client.local() as client:
        farms = list(mapped_farms(client, osm_extracts(arguments.peer)))
        results = [(farm, *compare(client, farm, arguments)) for farm in farms]
    columns = zip(*(shares for _, shares, _ in results), strict=True)
    *means, bends = (percent(mean(column), 1) for column in columns)
    print_row("Mean", "", "", "", *(cell for share in means for cell in ("", share)), bends)
    if arguments.picture:
        ranked = [(farm, ours) for farm, _, ours in sorted(results, key=lambda each: each[1][3])]
        draw_pairs([ranked[0], ranked[len(ranked) // 2], ranked[-1]], arguments.picture)


if __name__ == "__main__":
    main()
