"""Finds more candidate routes, by Lagrangian ascent over more pairs than a master could hold."""

import time
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from owlgrid_service.pricing.arcs import ArcSpace, adjacency
from owlgrid_service.pricing.ascent import LagrangianAscent
from owlgrid_service.routing.candidates import Pair


@dataclass(frozen=True)
class RoutePricingParams:
    neighbours: int = 50
    iterations: int = 160
    skipped_iterations: int = 40  # Their duals are too rough.
    routes_per_turbine: float = 0.5


PARAMS = RoutePricingParams()


def promising_pairs(arcs: ArcSpace, deadline: float) -> list[Pair]:
    """The pairs that are no candidates, and that the best feeders use most. They run straight."""
    instance, graph, turbines = arcs.instance, arcs.instance.graph, arcs.instance.turbines
    points = graph.points[:turbines]
    nearest = KDTree(points).query(points, k=range(1, min(PARAMS.neighbours, turbines) + 1))[1]
    near = {(min(a, b), max(a, b)) for a, row in enumerate(nearest.tolist()) for b in row if a != b}
    if not (pairs := sorted(near - graph.considered)):
        return []
    ends = np.array(pairs)
    cables = instance.straight_costs(ends)
    loads_mw = np.arange(arcs.max_load + 1) * arcs.loads.unit_mw
    costs = np.column_stack([cables.unprotected(mw).min(axis=1) for mw in loads_mw])
    ascent = LagrangianAscent(
        adjacency(instance, np.vstack([ends, arcs.ends]), arcs.loads),
        np.vstack([costs, arcs.unprotected.min(axis=2)]),
        arcs.estimated_duals(),
    )
    usage = np.zeros(len(pairs))
    for iteration in range(PARAMS.iterations):
        if time.monotonic() > deadline or ascent.finished:
            break
        ascent.iterate()
        usage += ascent.usage[: len(pairs)] * (iteration >= PARAMS.skipped_iterations)
    best = np.argsort(-usage)[: int(PARAMS.routes_per_turbine * turbines)]
    return [pairs[i] for i in best.tolist() if usage[i] > 0.1]
