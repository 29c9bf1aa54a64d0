"""Proposed sites on real farms, against a fine grid of positions and against the real platform.

The grid knows nothing of the proposal. Its best points, the proposal and the real platform are
then each priced by a full solve.
"""

import argparse
import math
import time
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

import owlgrid
from benchmarks.engineering import add_export
from benchmarks.measure import above, percent, print_header, print_row
from benchmarks.peer import add_peer_option, real_farms
from benchmarks.sites import case_of, sample
from owlgrid.integrations.positions import Floats, positions_of

KINDS = "investment", "failures", "export"
# The fine grid has so many steps to a spacing, and reaches a spacing from the best coarse points.
STEPS, REFINED, FINALISTS = 5, 2, 4
# For 100 turbines, on one core. Smaller farms get less, in proportion.
COARSE_S, FINE_S, FULL_S = 0.8, 1.5, 20


class Priced(NamedTuple):
    total: float
    at: tuple[float, float]
    layout: owlgrid.Layout | None = None


class Farm:
    def __init__(self, client: owlgrid.Client, farm: dict[str, Any], kind: str) -> None:
        self.client, self.problem = client, case_of(farm, failures=kind != "investment")
        self.turbines = KDTree(positions_of(self.problem.farm.turbines))
        if kind == "export":
            add_export(self.problem, self.turbines.data)
            for cable in self.problem.catalog.cables:
                cable.voltage_kv = cable.voltage_kv or 66
        self.spacing_m = float(np.median(self.turbines.query(self.turbines.data, k=[2])[0]))

    def price(self, start: Priced, seconds: float, **options: Any) -> Priced:
        case = deepcopy(self.problem)
        case.farm.sites[0].x_m, case.farm.sites[0].y_m = start.at
        seconds *= max(self.turbines.n / 100, 0.4)
        result = self.client.solve(
            case, initial_layout=start.layout, time_limit_s=seconds, **options
        )
        found = result.HasField("layout")
        return Priced(result.cost.total, start.at, result.layout) if found else start

    def grid(self, step_m: float, distance_m: float) -> Floats:
        farm = self.problem.farm
        outline, *obstacles = (
            shapely.Polygon([(p.x_m, p.y_m) for p in each.points])
            for each in (farm.boundary, *farm.obstacles)
        )
        west, south, east, north = outline.bounds
        steps = np.meshgrid(np.arange(west, east, step_m), np.arange(south, north, step_m))
        points = np.stack(steps, axis=-1).reshape(-1, 2)
        free = shapely.contains_xy(outline.difference(shapely.union_all(obstacles)), points)
        return np.asarray(points[free & (self.turbines.query(points)[0] >= distance_m)])

    def survey(self, starts: list[Priced], seconds: float) -> list[Priced]:
        def search(start: Priced) -> Priced:
            return self.price(start, seconds, method="heuristic", threads=1)

        with ThreadPoolExecutor(2) as threads:
            return sorted(threads.map(search, starts), key=lambda each: each.total)

    def best_of_grid(self, distance_m: float) -> tuple[float, int]:
        """With the number of points."""
        spacing_m = self.spacing_m
        points = self.grid(spacing_m, distance_m).tolist()
        coarse = self.survey([Priced(math.inf, (x, y)) for x, y in points], COARSE_S)
        starts = []
        for x, y in self.grid(spacing_m / STEPS, distance_m).tolist():
            nearest = min(coarse[:REFINED], key=lambda each: math.dist(each.at, (x, y)))
            if math.dist(nearest.at, (x, y)) <= 1.001 * spacing_m:
                starts.append(Priced(math.inf, (x, y), nearest.layout))
        finalists = self.survey(starts, FINE_S)[:FINALISTS]
        return min(self.price(each, FULL_S).total for each in finalists), len(points) + len(starts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--farms", type=int, default=6)
    add_peer_option(parser, required=True)
    arguments = parser.parse_args()
    farms = [
        farm
        for farm in real_farms(arguments.peer)
        if len(farm["turbines"]) <= 100 and len(farm["sites"]) == 1 and "boundary" in farm
    ]
    titles = "Time, s", "Grid points", "Above the grid's best", "Above the real platform"
    print_header("Farm", "Turbines", "Priced", *titles)
    with owlgrid.Client.local(workers=2) as client:
        for number, data in enumerate(sample(farms, arguments.farms)):
            farm = Farm(client, data, kind := KINDS[(number + 2) % len(KINDS)])
            own = farm.problem.farm.sites[0]
            real = farm.price(Priced(math.inf, (own.x_m, own.y_m)), FULL_S).total
            began = time.perf_counter()
            suggestion = client.suggest_sites(farm.problem)
            seconds, site = time.perf_counter() - began, suggestion.sites[0].site
            proposed = farm.price(Priced(math.inf, (site.x_m, site.y_m)), FULL_S).total
            proposed = min(proposed, suggestion.cost.total)
            gridded, points = farm.best_of_grid(suggestion.distance_m)
            shares = (percent(above(proposed, other)) for other in (gridded, real))
            print_row(data["name"], farm.turbines.n, kind, f"{seconds:.0f}", points, *shares)


if __name__ == "__main__":
    main()
