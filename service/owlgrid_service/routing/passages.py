"""Corners for the passages that the rules leave open, but that a ring's margin would close."""

import math

import numpy as np
import shapely

from owlgrid_service.domain.problem import EDGE_M, TOUCH_M, Farm
from owlgrid_service.geometry.contacts import Path, legs_of
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.routing.corners import any_turn

# A cable follows a passage's middle for these shares of the distance that it keeps, either way.
_ALONG = (-1.0, -0.45, -0.2, -0.08, 0.0, 0.08, 0.2, 0.45, 1.0)


def narrow_passages(farm: Farm, distance_m: float, narrow_m: float) -> Floats:
    """Where a node's circle comes within `narrow_m` of another, of an outline or of an export."""
    places = [*(turbine.at for turbine in farm.turbines), *(site.at for site in farm.sites)]
    nodes = shapely.points(places)
    outlines = [(*each, each[0]) for each in (*farm.obstacles, farm.boundary) if each]
    legs = shapely.linestrings(legs_of([*outlines, *_exports(farm)])[0].reshape(-1, 2, 2))
    corners = [np.empty((0, 2))]
    for others, radius_m in (nodes, distance_m), (legs, 0.0):
        open_m = distance_m + radius_m
        node, other = shapely.STRtree(others).query(nodes, "dwithin", open_m + narrow_m)
        spans = shapely.get_coordinates(shapely.shortest_line(nodes[node], others[other]))
        for start, end in spans.reshape(-1, 2, 2):
            if (gap_m := math.dist(start, end) - open_m) > -TOUCH_M:
                across = (end - start) / math.dist(start, end)
                middle = start + (distance_m + gap_m / 2) * across
                corners.append(middle + distance_m * np.outer(_ALONG, (-across[1], across[0])))
    return any_turn(np.unique(np.vstack(corners).round(6), axis=0))


def beside_exports(farm: Farm, outline_corners: Floats) -> Floats:
    """A cable may touch an export cable, so it can pass one that touches an outline's corner."""
    exports = shapely.MultiLineString(_exports(farm))
    touched = shapely.dwithin(exports, shapely.points(outline_corners[:, :2]), EDGE_M / 2)
    corners: Floats = outline_corners[touched]
    corners[:, :2] -= 0.8 * EDGE_M * corners[:, 2:4]
    return corners


def _exports(farm: Farm) -> list[Path]:
    courses = ((site.at, *site.export_via) for site in farm.sites if site.export_via)
    return [(*course, farm.shore.at) for course in courses if farm.shore]
