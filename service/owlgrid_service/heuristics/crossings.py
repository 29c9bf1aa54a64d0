"""What the search pays when two routes cross: a penalty, or the estimated cost of a detour."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from owlgrid_service.geometry.contacts import drawn_length
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.routing.detour_bounds import pairwise_detours_m
from owlgrid_service.routing.drawing import Paths
from owlgrid_service.routing.graph import RouteGraph


@dataclass(frozen=True)
class CrossingParams:
    least_detour_m: float = 1.0
    clearance_share: float = 0.1  # added to the lower bound on a detour, for a first estimate
    learning_rate: float = 0.7
    failure_factor: float = 1.5  # on the estimates in a layout that could not be drawn


PARAMS = CrossingParams()


class Crossings(Enum):
    """Which routes of a layout cross, and so need a detour."""

    NONE = auto()
    FEEDERS = auto()  # each crossing has a feeder or a surveyed route
    ANY = auto()


def crossings_of(graph: RouteGraph, routes: list[int]) -> Crossings:
    easy = (graph.is_feeder | graph.is_surveyed)[graph.crossings_among(routes)].any(axis=1)
    return Crossings.ANY if not easy.all() else Crossings.FEEDERS if len(easy) else Crossings.NONE


class DetourPolicy(NamedTuple):
    """Lets routes cross at the price of a detour, which is taken to be `extra_m` longer."""

    extra_m: float
    any_cable: bool  # or else only feeders and surveyed routes, which seldom have far to go


class CrossingPrices:
    """Route r crosses `crossed[first[r] : first[r + 1]]`."""

    def __init__(self, graph: RouteGraph) -> None:
        self._graph, pairs = graph, graph.crossings
        both_ways = np.concatenate([pairs, pairs[:, ::-1]])
        order = np.lexsort(both_ways.T[::-1])
        self.first = np.searchsorted(both_ways[order, 0], np.arange(len(graph.routes) + 1))
        self.crossed = np.ascontiguousarray(both_ways[order, 1])
        self._pair = order % max(len(pairs), 1)
        bends_easily = (graph.is_feeder | graph.is_surveyed)[pairs]
        self._easy = bends_easily.any(axis=1)
        detours_m = np.where(bends_easily | ~self._easy[:, None], pairwise_detours_m(graph), np.inf)
        self._detours_m = detours_m.min(axis=1) + graph.rules.clearance_m * PARAMS.clearance_share
        self._detours_m += PARAMS.least_detour_m

    def costs(self, per_m: float, policy: DetourPolicy) -> Floats:
        """For each entry of `crossed`, the price of the detour, or -1 if there may be none."""
        allowed = np.isfinite(self._detours_m) & (self._easy | policy.any_cable)
        metres = np.where(allowed, self._detours_m, 0) + policy.extra_m
        return np.where(allowed, per_m * metres, -1.0)[self._pair]

    def learn(self, routes: list[int], paths: Paths | None) -> None:
        """Move the estimates toward a drawing's true detours, shared among their crossings."""
        graph, detours_m = self._graph, self._detours_m
        pairs = np.flatnonzero(np.isin(graph.crossings, routes).all(axis=1))
        if paths is None:
            detours_m[pairs] *= PARAMS.failure_factor
            return
        for route, path in paths.items():
            bent = all(path is not course.path for course in graph.routes[route].courses)
            if bent and len(own := pairs[(graph.crossings[pairs] == route).any(axis=1)]):
                extra_m = drawn_length(path) - drawn_length(graph.routes[route].path)
                extra_m *= not graph.is_surveyed[route]
                detours_m[own] += PARAMS.learning_rate * (extra_m - detours_m[own].sum()) / len(own)
        detours_m[pairs] = np.maximum(detours_m[pairs], PARAMS.least_detour_m)
