"""What the search pays when two routes cross: a fine, or a feeder's detour as learnt so far."""

import numpy as np

from owlgrid_service.domain.arrays import Floats
from owlgrid_service.seabed.contacts import Path, drawn_length
from owlgrid_service.seabed.detours import crossing_floors_m
from owlgrid_service.seabed.network import Network


class Clashes:
    def __init__(self, network: Network) -> None:
        self._network, pairs = network, network.crossings
        both_ways = np.concatenate([pairs, pairs[:, ::-1]])
        order = np.lexsort(both_ways.T[::-1])
        first = np.searchsorted(both_ways[order, 0], np.arange(len(network.routes) + 1))
        self.index = first, np.ascontiguousarray(both_ways[order, 1])
        self._pair = order % max(len(pairs), 1)
        self.detours_m = crossing_floors_m(network) + network.rules.clearance_m / 10 + 1

    def costs(self, per_m: float, extra_m: float) -> Floats:
        """For each entry of the index, the price of the detour, or -1 if there can be none."""
        bendable = np.isfinite(self.detours_m)
        return np.where(bendable, per_m * (np.where(bendable, self.detours_m, 0) + extra_m), -1.0)[
            self._pair
        ]

    def learn(self, routes: list[int], paths: dict[int, Path] | None) -> None:
        """Share each feeder's true detour among the cables that were in its way."""
        network = self._network
        met = np.flatnonzero(np.isin(network.crossings, routes).all(axis=1))
        if paths is None:
            self.detours_m[met] *= 1.5
            return
        for route, path in paths.items():
            bent = path is not network.routes[route].path
            if bent and len(mine := met[(network.crossings[met] == route).any(axis=1)]):
                extra_m = drawn_length(path) - drawn_length(network.routes[route].path)
                self.detours_m[mine] += 0.7 * (extra_m - self.detours_m[mine].sum()) / len(mine)
        self.detours_m[met] = np.maximum(self.detours_m[met], 1.0)
