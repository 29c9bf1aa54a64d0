"""How much room there is for cables to leave a platform's approach."""

import math

import numpy as np
import shapely

from owlgrid_service.domain.problem import EDGE_M
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.routing.graph import RouteGraph

_STEP = math.tau / 1440


def free_arcs(graph: RouteGraph, site: int) -> Floats:
    """Where the outlines let a feeder cross the approach's edge: rows of a bearing and an angle.

    Each arc is taken a little too wide.
    """
    bearings, outlines = np.arange(0, math.tau, _STEP), graph.outlines
    radius_m = graph.rules.approach_radius_m + EDGE_M
    x, y = graph.points[site, :, None] + radius_m * np.array([np.cos(bearings), np.sin(bearings)])
    points, slack_m = shapely.points(x, y), radius_m * _STEP
    free = np.ones(len(bearings), dtype=bool)
    if outlines.inside(graph.points[[*range(graph.turbines), site]]).all():
        free &= shapely.dwithin(outlines.permitted, points, slack_m)
    for obstacle in outlines.forbidden:
        free &= ~shapely.contains_xy(obstacle.buffer(-slack_m), x, y)
    if free.all():
        return np.array([[0.0, math.tau]])
    starts, ends = (np.flatnonzero(free & ~np.roll(free, step)) for step in (1, -1))
    ends = np.roll(ends, -1) if len(ends) and ends[0] < starts[0] else ends
    return np.column_stack([_STEP * starts, _STEP * ((ends - starts) % len(bearings))])


def max_feeders(graph: RouteGraph, site: int) -> float:
    """The most connections that can enter a platform and keep the separation."""
    rules, distances_m = graph.rules, np.linalg.norm(graph.points - graph.points[site], axis=1)
    radius_m = rules.approach_radius_m + EDGE_M
    sine = (rules.separation_m - EDGE_M) / (2 * radius_m)
    shares_approach = np.count_nonzero(distances_m[graph.turbines :] <= 2 * radius_m) > 1
    if not 0 < sine < 1 or (shares_approach and rules.max_platforms > 1):
        return math.inf
    angles = free_arcs(graph, site)[:, 1]
    lanes = np.floor(angles / (2 * math.asin(sine)) + 1e-3) + (angles < math.tau)
    # A feeder needs no lane if its turbine stands within the approach.
    return float(lanes.sum() + np.count_nonzero(distances_m[: graph.turbines] <= radius_m))
