"""Real farms under all the engineering rules: the time to a valid layout, and the gap.

Only the positions and outlines are real. Each farm gets made-up zones, a pipeline and water depths.
It is solved as an array alone, where the gap is hardest to close, and with an export to a shore.
"""

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from google.protobuf import json_format
from scipy.spatial import KDTree

import owlgrid
from benchmarks.measure import EXAMPLES, mean, measure, percent, print_header, print_row
from benchmarks.peer import add_peer_option, real_farms
from benchmarks.sites import TURBINE_MW, case_of, sample

Json = dict[str, Any]
# Assumed: turbines on a cable, its price a metre, its voltage and its resistance.
CABLES = [(4, 300, 66, 0.16), (7, 420, 66, 0.08), (10, 600, 66, 0.04), (15, 760, 132, 0.06)]
SHORE_M = 40_000


def with_rules(farm: Json, separation_m: float, *, export: bool) -> owlgrid.Problem:
    problem = case_of(farm, failures=True)
    at = np.array([(turbine["x_m"], turbine["y_m"]) for turbine in farm["turbines"]])
    ids, nearest = [t["id"] for t in farm["turbines"]], KDTree(at).query(at, k=[2])[1].ravel()
    del problem.catalog.cables[:]
    more = {
        "farm": _seabed(at),
        "catalog": {
            "cables": [_cable(*figures) for figures in CABLES],
            "branch_cost": 150_000,
            "array_voltages": [{"voltage_kv": 132, "cost_per_turbine": 250_000}],
        },
        "rules": {
            "clearance_m": 50,
            "max_feeder_mw": 14 * TURBINE_MW,
            "max_cable_types": 2,
            "slack_fraction": 0.03,
            "separation_m": separation_m,
            "required_routes": [{"a": ids[0], "b": ids[nearest[0]]}],
            "forbidden_routes": [{"a": ids[len(ids) // 2], "b": ids[nearest[len(ids) // 2]]}],
        },
    }
    problem.MergeFrom(json_format.ParseDict(more, owlgrid.Problem()))
    for turbine, east in zip(problem.farm.turbines, at[:, 0] - at[:, 0].min(), strict=True):
        turbine.riser_m = round(40 + east / 1000)
    for site in problem.farm.sites:
        site.riser_m, site.feeder_cost = 60, 400_000
    if export:
        add_export(problem, at)
        _add_export_courses(problem, at, shapely.LineString(at[[0, nearest[0]]]))
    return problem


def _cable(turbines: int, cost_per_m: float, voltage_kv: float, ohms: float) -> Json:
    return {
        "id": f"C{turbines}",
        "rated_mw": turbines * TURBINE_MW,
        "cost_per_m": cost_per_m,
        "connection_cost": 50_000,
        "voltage_kv": voltage_kv,
        "resistance_ohm_per_km": ohms,
        "failures_per_km_year": 0.006,
        "termination_failures_per_year": 0.001,
        "repair_hours": 1440,
        "repair_cost": 1_500_000,
    }


def _seabed(at: Any) -> Json:
    """Placed by shares of the turbines' bounding box."""

    def points(*shares: tuple[float, float]) -> list[Json]:
        return [{"x_m": x, "y_m": y} for x, y in at.min(axis=0) + np.ptp(at, axis=0) * shares]

    sand = points((0.05, 0.6), (0.55, 0.68), (0.5, 0.82), (0.05, 0.73))
    rock = points((0.3, 0.13), (0.52, 0.15), (0.5, 0.33), (0.35, 0.3))
    pipeline = points((0.78, -0.1), (0.72, 0.5), (0.85, 1.1))
    return {
        "zones": [
            {"id": "sand waves", "points": sand, "failure_factor": 3},
            {"id": "rock", "points": rock, "extra_cost_per_m": 400},
        ],
        "assets": [{"id": "pipeline", "points": pipeline, "crossing_cost": 600_000}],
    }


def add_export(problem: owlgrid.Problem, at: Any) -> None:
    """The buildable example's equipment, and a shore to the west."""
    example = owlgrid.load_problem(EXAMPLES / "buildable.json").catalog
    problem.catalog.transformers.extend(example.transformers)
    problem.catalog.cables.extend(c for c in example.cables if c.voltage_kv > 132)
    problem.catalog.compensation_cost_per_mvar = example.compensation_cost_per_mvar
    problem.rules.max_transformers = problem.rules.max_export_cables = 5
    shore = problem.farm.shore
    shore.id, shore.x_m, shore.y_m = "shore", at[:, 0].min() - SHORE_M, at[:, 1].mean()
    for site in problem.farm.sites:
        site.substation_cost, site.collection_point_cost = 60e6, 30e6


def _add_export_courses(problem: owlgrid.Problem, at: Any, required: shapely.LineString) -> None:
    """Each leaves westward, as clear as it can."""
    shore, avoided = problem.farm.shore, shapely.multipoints(at) | required
    reach_m = float(np.hypot(*np.ptp(at, axis=0)))
    for site in problem.farm.sites:
        courses = (
            [
                (site.x_m, site.y_m),
                (site.x_m - reach_m * math.cos(angle), site.y_m + reach_m * math.sin(angle)),
                (shore.x_m, shore.y_m),
            ]
            for angle in np.linspace(-1.2, 1.2, 241)
        )
        _, (x_m, y_m), _ = max(courses, key=lambda c: shapely.LineString(c).distance(avoided))
        site.export_via.add(x_m=x_m, y_m=y_m)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--farms", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--separation", type=float, default=100)
    parser.add_argument("--keep", type=Path, help="a folder for the cases and results")
    add_peer_option(parser, required=True)
    arguments = parser.parse_args()
    farms = [farm for farm in real_farms(arguments.peer) if len(farm["turbines"]) <= 100]
    each_case = "first layout, s", "gap", "time, s"
    titles = (f"{case}: {title}" for case in ("Array", "With export") for title in each_case)
    print_header("Farm", "Turbines", *titles)
    gaps = []
    with owlgrid.Client.local() as client:
        for farm in sample(farms, arguments.farms):
            cells: list[str] = []
            for export in False, True:
                problem = with_rules(farm, arguments.separation, export=export)
                keep = arguments.keep and arguments.keep / f"{farm['name']}{'-export' * export}"
                run = measure(client, problem, keep, time_limit_s=arguments.seconds)
                gaps.append(run.gap)
                first_s = run.first_s("upper_bound")
                cells += f"{first_s:.1f}", percent(run.gap), f"{run.result.elapsed_s:.0f}"
            print_row(farm["name"], len(farm["turbines"]), *cells)
    print_row("Mean", "", "", percent(mean(gaps[::2])), "", "", percent(mean(gaps[1::2])), "")


if __name__ == "__main__":
    main()
