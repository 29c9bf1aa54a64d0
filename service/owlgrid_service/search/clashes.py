"""What the search pays when two routes cross: a fine, or a detour as learnt so far."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from owlgrid_service.domain.arrays import Floats
from owlgrid_service.seabed.contacts import Path, drawn_length
from owlgrid_service.seabed.detour_bounds import pairwise_detours_m
from owlgrid_service.seabed.network import Network


class Crossings(Enum):
    """Which routes of a layout cross, and so need a detour."""

    NONE = auto()
    FEEDERS = auto()  # each crossing has a feeder or a surveyed route
    ANY = auto()


def crossings_of(network: Network, routes: list[int]) -> Crossings:
    ready = (network.is_feeder | network.is_surveyed)[network.crossings_among(routes)].any(axis=1)
    return Crossings.ANY if not ready.all() else Crossings.FEEDERS if len(ready) else Crossings.NONE


class Detouring(NamedTuple):
    """Lets routes cross at the price of a detour, which is taken to be `extra_m` longer."""

    extra_m: float
    any_cable: bool  # or else only feeders and surveyed routes, which seldom have far to go


class Clashes:
    def __init__(self, network: Network) -> None:
        self._network, pairs = network, network.crossings
        both_ways = np.concatenate([pairs, pairs[:, ::-1]])
        order = np.lexsort(both_ways.T[::-1])
        first = np.searchsorted(both_ways[order, 0], np.arange(len(network.routes) + 1))
        self.index = first, np.ascontiguousarray(both_ways[order, 1])
        self._pair = order % max(len(pairs), 1)
        ready = (network.is_feeder | network.is_surveyed)[pairs]
        self._ready = ready.any(axis=1)
        detours_m = np.where(ready | ~self._ready[:, None], pairwise_detours_m(network), np.inf)
        self.detours_m = detours_m.min(axis=1) + network.rules.clearance_m / 10 + 1

    def costs(self, per_m: float, detouring: Detouring) -> Floats:
        """For each entry of the index, the price of the detour, or -1 if there can be none."""
        bendable = np.isfinite(self.detours_m) & (self._ready | detouring.any_cable)
        metres = np.where(bendable, self.detours_m, 0) + detouring.extra_m
        return np.where(bendable, per_m * metres, -1.0)[self._pair]

    def learn(self, routes: list[int], paths: dict[int, Path] | None) -> None:
        """Share each cable's true detour among the cables that were in its way."""
        network = self._network
        met = np.flatnonzero(np.isin(network.crossings, routes).all(axis=1))
        if paths is None:
            self.detours_m[met] *= 1.5
            return
        for route, path in paths.items():
            bent = path is not network.routes[route].path
            if bent and len(mine := met[(network.crossings[met] == route).any(axis=1)]):
                extra_m = drawn_length(path) - drawn_length(network.routes[route].path)
                extra_m *= not network.is_surveyed[route]
                self.detours_m[mine] += 0.7 * (extra_m - self.detours_m[mine].sum()) / len(mine)
        self.detours_m[met] = np.maximum(self.detours_m[met], 1.0)
