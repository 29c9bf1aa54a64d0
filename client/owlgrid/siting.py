"""A case with the sites that were proposed for it."""

from copy import deepcopy

from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.siting_pb2 import SuggestSitesResponse


def with_sites(problem: Problem, suggestion: SuggestSitesResponse) -> Problem:
    """A copy of the case, with the proposed sites after its own."""
    extended = deepcopy(problem)
    extended.farm.sites.extend(each.site for each in suggestion.sites)
    return extended
