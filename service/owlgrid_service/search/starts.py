"""Forests to start annealing from. They join every turbine, but may break other rules."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree

from owlgrid_service.domain.arrays import Ints
from owlgrid_service.search.state import Sketch, Tables, untied
from owlgrid_service.space.design import Link, grow_forest
from owlgrid_service.space.space import Space


def sweep(space: Space, tables: Tables, sites: list[int], turn: float) -> Sketch | None:
    """Deal the turbines into full feeders by their bearing, starting from some share of a turn.

    Each feeder is the shortest tree on its turbines. None if some turbine cannot be reached.
    """
    network, turbines = space.network, space.turbines
    feeder = _deal(space, tables, sites, turn)
    usable = np.flatnonzero(tables.routes["most"] > 0)
    usable = usable[np.argsort(network.lengths_m[usable], kind="stable")]
    a, b = network.ends[usable, 0], np.minimum(network.ends[usable, 1], turbines)
    # A spanning tree over the ranks joins each feeder, then enters the sites, then mends gaps.
    rank = np.where(b == turbines, 1, np.where(feeder[a] == feeder[b], 0, 2))
    _, first = np.unique(a * (turbines + 1) + b, return_index=True)
    weights = 1 + rank[first] * len(usable) + first
    graph = coo_array((weights, (a[first], b[first])), shape=(turbines + 1, turbines + 1))
    routes = usable[(minimum_spanning_tree(graph.tocsr()).data.astype(np.int64) - 1) % len(usable)]
    uplinks, _ = grow_forest(network, [Link(route, 0) for route in routes.tolist()], sites)
    if len(uplinks) < turbines:
        return None
    return untied(np.array([uplinks[turbine].route for turbine in range(turbines)]))


def _deal(space: Space, tables: Tables, sites: list[int], turn: float) -> Ints:
    offsets = space.network.points[: space.turbines, None] - space.network.points[sites]
    nearest = np.linalg.norm(offsets, axis=2).argmin(axis=1)
    offset = offsets[np.arange(space.turbines), nearest]
    bearing = (np.arctan2(offset[:, 1], offset[:, 0]) / (2 * np.pi) - turn) % 1
    heaviest = tables.routes["most"].max()
    feeder = np.full(space.turbines + 1, -1)
    number, load, site = 0, 0, -1
    for turbine in np.lexsort((bearing, nearest)).tolist():
        load += tables.own_load[turbine]
        if load > heaviest or nearest[turbine] != site:
            number, load, site = number + 1, tables.own_load[turbine], nearest[turbine]
        feeder[turbine] = number
    return feeder
