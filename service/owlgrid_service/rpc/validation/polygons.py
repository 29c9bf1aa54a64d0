"""Faults of the boundary and the obstacles."""

import re

import numpy as np
import shapely

from owlgrid_service.rpc.validation.faults import Checker, quoted

# A turbine this close to an obstacle's edge is on it, as it is for the cables that reach it.
EDGE_M = 0.5
SMALLEST_M2 = 1.0


def check_polygons(farm: Checker, turbines: list[Checker]) -> None:
    if farm.has("boundary"):
        _sound_polygon(farm.part("boundary"))
    points = np.array([(t.message.x_m, t.message.y_m) for t in turbines]).reshape(-1, 2)
    free = np.arange(len(turbines))
    for obstacle in farm.each("obstacles"):
        if (polygon := _sound_polygon(obstacle)) is None:
            continue
        edge = polygon.exterior
        shapely.prepare([polygon, edge])
        inside = free[shapely.contains_xy(polygon, points[free])]
        inside = inside[~shapely.dwithin(edge, shapely.points(points[inside]), EDGE_M)]
        for i in inside:
            turbine = turbines[i]
            turbine.add("", f"{quoted(turbine.message.id)} is inside an obstacle, {obstacle.path}")
        if len(inside):
            free = np.setdiff1d(free, inside)


def _sound_polygon(outline: Checker) -> shapely.Polygon | None:
    placed = [point.position() for point in outline.each("points")]
    if not all(placed):
        return None
    corners = [(point.x_m, point.y_m) for point in outline.message.points]
    if len(set(corners)) < 3:
        outline.add("points", f"needs at least 3 distinct corners, but has {len(set(corners))}")
        return None
    polygon = shapely.Polygon(corners)
    # The hull comes first: a flat outline also crosses itself, and a bow tie may have no area.
    if polygon.convex_hull.area >= SMALLEST_M2 and not polygon.is_valid:
        place = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
        near = f" near x = {float(place[1]):.1f}, y = {float(place[2]):.1f}" if place else ""
        outline.add("", f"crosses or touches itself{near}; list the corners in order round it")
    elif polygon.convex_hull.area < SMALLEST_M2 or polygon.area < SMALLEST_M2:
        outline.add("", f"encloses less than {SMALLEST_M2:g} square metre; positions are metres")
    else:
        return polygon
    return None
