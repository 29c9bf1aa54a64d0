"""The owner of the limits and prices at each turbine and site."""

import math

import numpy as np
import shapely

from owlgrid_service.domain.problem import EDGE_M, Problem
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.routing.approaches import max_feeders
from owlgrid_service.routing.graph import RouteGraph


def cable_limits(problem: Problem) -> Floats:
    """By node, the most cables that may end there, ties and parallels included. Or infinity."""
    farm, rules = problem.farm, problem.rules
    at_turbines = [t.max_cables or rules.max_turbine_cables or math.inf for t in farm.turbines]
    at_sites = [site.max_feeders or rules.max_feeders or math.inf for site in farm.sites]
    return np.array(at_turbines + at_sites, dtype=float)


def lane_limits(graph: RouteGraph) -> Floats:
    """The same, as far as the separation leaves room round each site."""
    at_sites = [max_feeders(graph, site) * graph.rules.max_parallel_cables for site in graph.sites]
    return np.array([math.inf] * graph.turbines + at_sites)


def branch_cost(problem: Problem) -> float:
    """A year, for each cable beyond the second at a turbine."""
    return problem.economics.annuity_factor * problem.catalog.branch_cost


def barred_sites(graph: RouteGraph) -> dict[int, str]:
    """Those whose export course comes within the separation of a turbine, each with the cause.

    That turbine's cable could not keep farther from the export cable than the turbine does.
    """
    rules, barred = graph.rules, {}
    for site, path in graph.exports.items() if rules.separation_m else ():
        # The approach of any platform that may be built beside this one is exempt too.
        platforms = graph.points[graph.sites if rules.max_platforms > 1 else [site]]
        exempt = shapely.multipoints(platforms).buffer(rules.approach_radius_m + 3 * EDGE_M, 64)
        turbines = shapely.difference(shapely.points(graph.points[: graph.turbines]), exempt)
        gaps_m = shapely.distance(shapely.LineString(path) - exempt, turbines)
        nearest = np.nan_to_num(gaps_m, nan=np.inf).argmin()
        if (gap_m := gaps_m[nearest]) < rules.separation_m - EDGE_M:
            names = graph.ids[site], graph.ids[nearest]
            barred[site] = f"the export_via of {names[0]} passes {gap_m:.0f} m from {names[1]}"
    return barred
