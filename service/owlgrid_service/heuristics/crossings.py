"""What the search pays when two routes cross: a penalty, or the estimated cost of a detour.

It also learns what the separation adds to each route.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from owlgrid_service.geometry.contacts import Paths
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.routing.detour_bounds import pairwise_detours_m
from owlgrid_service.routing.drawing import Drawing
from owlgrid_service.routing.graph import RouteGraph


@dataclass(frozen=True)
class CrossingParams:
    least_detour_m: float = 1.0
    clearance_share: float = 0.1  # added to the lower bound on a detour, for a first estimate
    learning_rate: float = 0.7
    failure_factor: float = 1.5  # on the estimates in a layout that could not be drawn
    # A route that found no lane seems longer by this share of the turbines' spacing. If it is a
    # feeder, so do all of its site's, by the second share. Each drawing that works lowers that.
    stuck_share: float = 1.0
    crowded_share: float = 0.5
    crowded_decay: float = 0.9
    lane_learning_rate: float = 0.3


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
        detours_m = np.where(
            bends_easily | ~self._easy[:, None], pairwise_detours_m(graph, as_estimate=True), np.inf
        )
        self._detours_m = detours_m.min(axis=1) + graph.rules.clearance_m * PARAMS.clearance_share
        self._detours_m += PARAMS.least_detour_m
        self._lanes_m, self._crowded_m = np.zeros(len(graph.routes)), np.zeros(len(graph.ids))

    @property
    def lanes_m(self) -> Floats:
        """By route, what keeping the separation is likely to add."""
        return np.asarray(self._lanes_m + self._crowded_m[self._graph.ends[:, 1]])

    def costs(self, per_m: float, policy: DetourPolicy) -> Floats:
        """For each entry of `crossed`, the price of the detour, or -1 if there may be none."""
        allowed = np.isfinite(self._detours_m) & (self._easy | policy.any_cable)
        metres = np.where(allowed, self._detours_m, 0) + policy.extra_m
        return np.where(allowed, per_m * metres, -1.0)[self._pair]

    def learn(self, routes: list[int], drawing: Drawing, paths: Paths | None) -> None:
        """Move the estimates toward a drawing's true detours, shared among their crossings."""
        graph, detours_m = self._graph, self._detours_m
        pairs = np.flatnonzero(np.isin(graph.crossings, routes).all(axis=1))
        if paths is None:
            detours_m[pairs] *= PARAMS.failure_factor
            self._avoid(drawing.stuck)
            return
        lanes_m = np.zeros(len(graph.routes))
        for route, extra_m in drawing.extra_m(paths).items():
            if len(own := pairs[(graph.crossings[pairs] == route).any(axis=1)]):
                detours_m[own] += PARAMS.learning_rate * (extra_m - detours_m[own].sum()) / len(own)
            elif graph.rules.separation_m:
                lanes_m[route] = max(extra_m, 0.0)
        detours_m[pairs] = np.maximum(detours_m[pairs], PARAMS.least_detour_m)
        self._lanes_m[routes] += PARAMS.lane_learning_rate * (lanes_m - self._lanes_m)[routes]
        self._crowded_m *= PARAMS.crowded_decay

    def _avoid(self, stuck: list[int]) -> None:
        graph, spacing_m = self._graph, float(np.quantile(self._graph.lengths_m, 0.1))
        self._lanes_m[stuck] += PARAMS.stuck_share * spacing_m
        sites = graph.ends[stuck, 1][graph.is_feeder[stuck]]
        self._crowded_m[sites] += PARAMS.crowded_share * (spacing_m + self._crowded_m[sites])
