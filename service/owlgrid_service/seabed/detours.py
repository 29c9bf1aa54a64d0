"""Feeders that bend round the other cables of a layout."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from owlgrid_service.domain.arrays import Floats, Ints
from owlgrid_service.seabed.contacts import Path, crossing_pairs, drawn_length
from owlgrid_service.seabed.network import Network

_ATTEMPTS = 4
# A detour among more cables may use other corners, and come out shorter by up to this much.
_CORNER_PLAY_M = 5.0


def lay(network: Network, routes: Sequence[int], sites: Sequence[int]) -> dict[int, Path] | None:
    """A path for each route, bent so that none crosses or passes a platform. None if that fails."""
    paths = {r: network.routes[r].path for r in sorted(routes)}
    clashes = network.crossings[np.isin(network.crossings, list(paths)).all(axis=1)].tolist()
    if clashes and not (network.feeders_bend and network.is_feeder[clashes].any(axis=1).all()):
        return None
    passing = [r for r, site in network.site_passes.tolist() if r in paths and site in sites]
    order = list(dict.fromkeys(passing + _feeders_to_bend(network, clashes)))
    standing = network.points[[*range(network.turbines), *sites]]
    for _ in range(_ATTEMPTS):
        laid = {r: path for r, path in paths.items() if r not in order}
        for feeder in order:
            start, end = paths[feeder][0], paths[feeder][-1]
            in_the_way = [] if network.rules.allow_crossings else list(laid.values())
            via = network.pathfinder.find(start, end, standing, in_the_way)
            if via is None:
                order = [feeder, *(other for other in order if other != feeder)]
                break
            laid[feeder] = (start, *via, end)
        else:
            return laid
    return None


def _feeders_to_bend(network: Network, clashes: list[list[int]]) -> list[int]:
    """Enough feeders to undo every clash, shortest first."""
    feeder = network.is_feeder
    times = Counter(r for pair in clashes for r in pair)
    bend = {r for pair in clashes if not feeder[pair].all() for r in pair if feeder[r]}
    for pair in clashes:
        if bend.isdisjoint(pair):
            bend.add(max(pair, key=times.__getitem__))
    return sorted(bend, key=lambda r: (network.lengths_m[r], r))


def crossing_floors_m(network: Network) -> Floats:
    """For each crossing pair, a floor on the feeder's detour. Infinity if neither can bend."""
    pairs = network.crossings
    bendable = network.feeders_bend & network.is_feeder[pairs].any(axis=1)
    feeder_first = np.where(network.is_feeder[pairs[:, :1]], pairs, pairs[:, ::-1])
    return np.where(bendable, _round_nearer_end_m(network, feeder_first), np.inf)


def _round_nearer_end_m(network: Network, pairs: Ints) -> Floats:
    (a, b), (p, q) = (network.points[network.ends[side]].transpose(1, 0, 2) for side in pairs.T)

    def by_way_of(end: Floats) -> Floats:
        return np.asarray(np.linalg.norm(end - a, axis=1) + np.linalg.norm(end - b, axis=1))

    def apart(start: Floats, end: Floats, one: Floats, other: Floats) -> Floats:
        normal = (end - start)[:, ::-1] * [1, -1]
        return np.asarray(((one - start) * normal).sum(1) * ((other - start) * normal).sum(1) < 0)

    straight = np.array([len(route.path) == 2 for route in network.routes], dtype=bool)
    surveyed = np.array([route.surveyed for route in network.routes], dtype=bool)
    feeder, other = pairs.T
    in_the_way = straight[other] & ~network.is_feeder[other] & ~surveyed[feeder]
    in_the_way &= np.logical_and(apart(a, b, p, q), apart(p, q, a, b))
    extra = np.minimum(by_way_of(p), by_way_of(q)) - network.lengths_m[feeder]
    return np.where(in_the_way, np.maximum(extra, 0.0), 0.0)


def barriers(
    network: Network, feeder: int, routes: Sequence[int]
) -> Iterator[tuple[list[int], float]]:
    """Growing sets of the given routes, each with the extra length that it forces on a feeder."""
    route = network.routes[feeder]
    rest = [r for r in routes if not network.is_feeder[r]]
    barrier: list[int] = []
    path, standing = route.path, network.points[: network.turbines]
    while not route.surveyed:
        pairs = crossing_pairs([path, *(network.routes[r].path for r in rest)])
        crossed = [rest[second - 1] for first, second in pairs.tolist() if first == 0]
        if not crossed or crossed[0] in barrier:
            return
        barrier = [*barrier, *crossed]
        walls = [network.routes[r].path for r in barrier]
        via = network.pathfinder.find(path[0], path[-1], standing, walls)
        if via is None:
            return
        path = (path[0], *via, path[-1])
        yield barrier, max(0.0, drawn_length(path) - route.length_m - _CORNER_PLAY_M)
