"""The owner of the limits and prices at each turbine and site."""

import math

import numpy as np

from owlgrid_service.domain.problem import Problem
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
