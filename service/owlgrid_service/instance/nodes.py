"""The owner of the limits and prices at each turbine and site."""

import math

import numpy as np

from owlgrid_service.domain.problem import Problem
from owlgrid_service.numerics.arrays import Floats


def cable_limits(problem: Problem) -> Floats:
    """By node, the most cables that may end there, ties and parallels included. Or infinity."""
    farm, rules = problem.farm, problem.rules
    at_turbines = [t.max_cables or rules.max_turbine_cables or math.inf for t in farm.turbines]
    at_sites = [site.max_feeders or rules.max_feeders or math.inf for site in farm.sites]
    return np.array(at_turbines + at_sites, dtype=float)


def branch_cost(problem: Problem) -> float:
    """A year, for each cable beyond the second at a turbine."""
    return problem.economics.annuity_factor * problem.catalog.branch_cost
