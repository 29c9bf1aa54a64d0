"""Which pairs of nodes are worth a route. Nodes are the turbines, then the sites."""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from owlgrid_service.numerics.arrays import Floats

Pair = tuple[int, int]


@dataclass(frozen=True)
class CandidateParams:
    neighbours: int = 10
    # Past this many pairs of turbine and site, each site is offered only its nearer turbines.
    feeder_routes: int = 4000


PARAMS = CandidateParams()


def likely_pairs(points: Floats, turbines: int) -> set[Pair]:
    return neighbour_pairs(points[:turbines]) | _feeder_pairs(points, turbines)


def all_pairs(nodes: int, turbines: int) -> set[Pair]:
    return {(a, b) for a, b in combinations(range(nodes), 2) if a < turbines}


def count_pairs(nodes: int, turbines: int) -> int:
    return math.comb(nodes, 2) - math.comb(nodes - turbines, 2)


def neighbour_pairs(points: Floats) -> set[Pair]:
    """Each point's nearest neighbours, the Delaunay edges and their quadrilaterals' diagonals."""
    ranks = list(range(1, min(PARAMS.neighbours + 1, len(points)) + 1))
    nearest = KDTree(points).query(points, k=ranks)[1]
    pairs = [(a, b) for a, row in enumerate(nearest.tolist()) for b in row]
    try:
        mesh = Delaunay(points - points.mean(axis=0))
    except QhullError:
        # The points stand in one line, so their order along it is all there is to know.
        order = np.argsort(points[:, np.ptp(points, axis=0).argmax()]).tolist()
        pairs += pairwise(order)
    else:
        triangles = mesh.simplices.tolist()
        for corners, across in zip(triangles, mesh.neighbors.tolist(), strict=True):
            pairs += combinations(corners, 2)
            for corner, other in zip(corners, across, strict=True):
                if other >= 0:
                    pairs += [(corner, far) for far in triangles[other] if far not in corners]
    return {(min(a, b), max(a, b)) for a, b in pairs if a != b}


def _feeder_pairs(points: Floats, turbines: int) -> set[Pair]:
    distance = np.linalg.norm(points[:turbines, None] - points[turbines:], axis=2)
    per_site = PARAMS.feeder_routes // distance.shape[1]
    nearer = np.argsort(distance, axis=0, kind="stable")[:per_site]
    pairs = {(t, turbines + s) for row in nearer.tolist() for s, t in enumerate(row)}
    return pairs | {(t, turbines + s) for t, s in enumerate(distance.argmin(axis=1).tolist())}
