"""Turns steep seabed into zones or obstacles."""

import math

import numpy as np
import shapely

from owlgrid.building.bathymetry.reading import Depths
from owlgrid.building.bathymetry.surfaces import Grid
from owlgrid.building.bathymetry.window import MARGIN_M, Floats
from owlgrid.building.seabed.options import SeabedOptions
from owlgrid.building.seabed.outlines import (
    generalised,
    parts,
    plain_polygons,
    points_of,
    valid_area,
)
from owlgrid.building.seabed.projection import CaseMap
from owlgrid.building.seabed.zones import unique_ids
from owlgrid.files.text import quote_some, warn
from owlgrid.text import counted
from owlgrid.v1.problem_pb2 import Site, Turbine

# Over a shorter distance, ripples and noise would count as slopes.
_LEAST_CELL_M = 10
_LEAST_AREA_M2 = 2500
_PASSAGE_M = 150


def add_slopes(case: CaseMap, depths: Depths, limit_deg: float, options: SeabedOptions) -> None:
    """They are zones if the options price them, and else obstacles."""
    farm, grid = case.farm, depths.surface.gridded(_LEAST_CELL_M)
    slopes = _slopes_deg(grid, depths.factor)
    patches = _patches(grid, slopes > limit_deg, case)
    measured = f"steeper than {limit_deg:g}° over cells of {grid.spacing_m:,.0f} m"
    if not patches:
        steepest = f"; the steepest cell has {np.nan_to_num(slopes).max():.1f}°"
        warn(f"{depths.source}: no area of {_LEAST_AREA_M2:,} m² is {measured}{steepest}.")
        return
    steep = generalised(patches, "steep areas", options.simplify_m, grid.spacing_m)
    cost, factor = options.slope_cost_per_m, options.slope_failure_factor
    if cost is None and factor is None:
        polygons, noun = plain_polygons(_with_passages(steep, case)), "obstacle"
        for polygon in polygons:
            farm.obstacles.add(points=points_of(polygon))
    else:
        polygons, noun = plain_polygons(steep), "zone"
        names = [f"slope {number}" for number in range(1, len(polygons) + 1)]
        ids = unique_ids(names, (zone.id for zone in farm.zones))
        for name, polygon in zip(ids, polygons, strict=True):
            farm.zones.add(
                id=name, points=points_of(polygon), extra_cost_per_m=cost, failure_factor=factor
            )
        if not cost and factor in (None, 1):
            warn("The steep areas have no extra cost and no failure factor, so they do nothing.")
    warn(
        f"{depths.source}: {sum(shapely.area(patches)) / 1e6:.3g} km² is {measured}, and became "
        f"{counted(len(polygons), noun)} of {sum(shapely.area(polygons)) / 1e6:.3g} km²."
    )


def _slopes_deg(grid: Grid, factor: float) -> Floats:
    """Of each square between four values. Central differences would halve a scarp."""
    unit_x, unit_y = grid.window.unit_m
    east = np.diff(grid.values, axis=1) / (np.diff(grid.xs) * unit_x)
    north = np.diff(grid.values, axis=0) / (np.diff(grid.ys) * unit_y)[:, None]
    rise = np.hypot(east[:-1] + east[1:], north[:, :-1] + north[:, 1:]) / 2
    return np.asarray(np.degrees(np.arctan(rise * abs(factor))))


def _patches(grid: Grid, steep: np.ndarray, case: CaseMap) -> list[shapely.Polygon]:
    """On the case's map, without specks and pinholes."""
    edges = np.diff(np.pad(steep, ((0, 0), (1, 1))).astype(np.int8), axis=1)
    (rows, starts), (_, ends) = np.nonzero(edges == 1), np.nonzero(edges == -1)
    runs = shapely.box(grid.xs[starts], grid.ys[rows], grid.xs[ends], grid.ys[rows + 1])
    least = _LEAST_AREA_M2 / math.prod(grid.window.unit_m)
    large = [
        shapely.Polygon(
            each.exterior, [h for h in each.interiors if shapely.Polygon(h).area >= least]
        )
        for each in parts(shapely.union_all(runs), "Polygon")
        if each.area >= least
    ]
    near = case.surroundings(MARGIN_M)
    moved = (valid_area(grid.window.projection.onto_case(each.simplify(0))) for each in large)
    return [part for each in moved for part in parts(each.intersection(near), "Polygon")]


def _with_passages(steep: shapely.Geometry, case: CaseMap) -> shapely.Geometry:
    """Less a way to each structure that it covers or cuts off, which no cable could reach."""
    farm = case.farm
    structures: list[Turbine | Site] = [*farm.turbines, *farm.sites]
    places = {each.id: shapely.Point(each.x_m, each.y_m) for each in structures}
    covered = [name for name, place in places.items() if steep.dwithin(place, 1)]
    pads = [_widened(places[name]) for name in covered]
    steep = steep.difference(shapely.union_all(pads)) if pads else steep
    room = _room(case, list(places.values()))
    waters = [
        (water, names)
        for water in parts(room.difference(steep), "Polygon")
        if (names := [name for name, place in places.items() if water.intersects(place)])
    ]
    waters.sort(key=lambda each: (len(each[1]), each[0].area))
    reached, cut_off = waters.pop()[0], []
    while waters:
        nearest = min(range(len(waters)), key=lambda index: waters[index][0].distance(reached))
        water, names = waters.pop(nearest)
        passage = _widened(shapely.shortest_line(water, reached))
        steep, reached = steep.difference(passage), shapely.union_all([reached, water, passage])
        cut_off += names
    if affected := list(dict.fromkeys(covered + cut_off)):
        warn(
            f"Steep seabed covers or cuts off {quote_some(affected)}, so passages {_PASSAGE_M} m "
            "wide were left in the obstacles. To price it instead, give --slope-cost-per-m."
        )
    # No cable can enter a hole, and one that is left would only add corners.
    filled = [
        shapely.Polygon(each.exterior, [h for h in each.interiors if _holds_any(h, places)])
        for each in parts(steep, "Polygon")
    ]
    return shapely.union_all(filled)


def _room(case: CaseMap, places: list[shapely.Point]) -> shapely.Geometry:
    """Where cables may run: inside the boundary, if that holds every structure."""
    corners = [(point.x_m, point.y_m) for point in case.farm.boundary.points]
    boundary = valid_area(shapely.Polygon(corners)).buffer(1, join_style="mitre")
    near = case.surroundings(MARGIN_M / 2)
    return near.intersection(boundary) if all(boundary.intersects(places)) else near


def _widened(shape: shapely.Geometry) -> shapely.Geometry:
    return shape.buffer(_PASSAGE_M / 2, cap_style="square")


def _holds_any(ring: shapely.LinearRing, places: dict[str, shapely.Point]) -> bool:
    return bool(shapely.Polygon(ring).intersects(list(places.values())).any())
