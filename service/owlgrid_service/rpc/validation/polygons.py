"""Faults of the boundary, the obstacles and the zones."""

import re

import numpy as np
import shapely

from owlgrid_service.domain.problem import EDGE_M
from owlgrid_service.rpc.validation.faults import Checker, quoted

SMALLEST_M2 = 1e-9


def check_polygons(farm: Checker, turbines: list[Checker]) -> None:
    if farm.has("boundary"):
        _sound_polygon(farm.part("boundary"))
    for zone in farm.each("zones"):
        _sound_polygon(zone)
    points = np.array([(t.message.x_m, t.message.y_m) for t in turbines]).reshape(-1, 2)
    free = np.arange(len(turbines))
    for obstacle in farm.each("obstacles"):
        if (polygon := _sound_polygon(obstacle)) is None:
            continue
        shapely.prepare(polygon)
        inside = free[shapely.contains_xy(polygon, points[free])]
        if not len(inside):
            continue
        edge = polygon.exterior
        shapely.prepare(edge)
        inside = inside[~shapely.dwithin(edge, shapely.points(points[inside]), EDGE_M)]
        for turbine in (turbines[i] for i in inside):
            turbine.add("", f"{quoted(turbine.message.id)} is inside an obstacle, {obstacle.path}")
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
    flat = polygon.convex_hull.area < SMALLEST_M2
    if not flat and not polygon.is_valid:
        place = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
        near = f" near x = {float(place[1]):.1f}, y = {float(place[2]):.1f}" if place else ""
        outline.add("", f"crosses or touches itself{near}; list the corners in order round it")
    elif flat or polygon.area < SMALLEST_M2:
        outline.add("", "encloses no area")
    else:
        return polygon
    return None
