"""Turns shapes into what a case holds: few corners, no holes, and no edges that cross."""

import math
from collections.abc import Sequence

import shapely

from owlgrid.files.text import warn
from owlgrid.v1.problem_pb2 import Point

# The router's work grows with the square of the corners.
_CORNERS_WANTED = 500
_TOLERANCES_M = 1, 2, 5, 10, 20, 50
_JOINING_TOLERANCES_M = 25, 50, 100
_PRECISION_M = 0.001
_SLIVER_M2 = 1.0
# A cable along a cut would be in both pieces, so cuts avoid the usual directions of rows.
_CUT_RADIANS = 1.234


def parts(shape: shapely.Geometry, kind: str) -> list[shapely.Geometry]:
    """The simple parts of this kind, such as "Polygon"."""
    if hasattr(shape, "geoms"):
        return [part for each in shape.geoms for part in parts(each, kind)]
    return [shape] if shape.geom_type == kind and not shape.is_empty else []


def valid_area(shape: shapely.Geometry) -> shapely.Geometry:
    """Parts that overlap are joined, and an outline that crosses itself becomes several."""
    return shapely.make_valid(shape, method="structure", keep_collapsed=False)


def simplified(
    shapes: Sequence[shapely.Geometry], what: str, given_m: float | None
) -> list[shapely.Geometry]:
    """Within `given_m` of the truth, or else the least tolerance that leaves few corners."""
    before = _corners(shapes)
    for tolerance_m in _TOLERANCES_M if given_m is None else [given_m]:
        # A small or narrow area keeps its shape.
        own = [min(tolerance_m, _detail_m(s)) if given_m is None else given_m for s in shapes]
        found = [shape.simplify(m) for shape, m in zip(shapes, own, strict=True)]
        if (after := _corners(found)) <= _CORNERS_WANTED:
            break
    if after < before and tolerance_m > _TOLERANCES_M[0]:
        warn(
            f"The {what} were simplified from {before:,} corners to {after:,}, which moves them "
            f"by up to {tolerance_m:g} m. See --simplify-m."
        )
    _warn_if_many(after, what)
    return found


def generalised(
    patches: Sequence[shapely.Polygon], what: str, given_m: float | None, cell_m: float
) -> shapely.Geometry:
    """Patches of a grid's cells as one area. Near ones are joined, as a field of sand waves is."""
    # The steps of the cells always go.
    area = shapely.union_all([valid_area(patch.simplify(0.75 * cell_m)) for patch in patches])
    found, used_m = area, 0.0
    for tolerance_m in _JOINING_TOLERANCES_M if given_m is None else [given_m]:
        if given_m is None and _corners([found]) <= _CORNERS_WANTED:
            break
        grown = area.buffer(tolerance_m, join_style="mitre", mitre_limit=2)
        area = grown.buffer(-tolerance_m, join_style="mitre", mitre_limit=2)
        found, used_m = valid_area(area.simplify(tolerance_m)), tolerance_m
    if used_m:
        warn(
            f"To save corners, {what} less than {2 * used_m:g} m apart were joined, and their "
            f"outlines moved by up to {used_m:g} m. See --simplify-m."
        )
    _warn_if_many(_corners([found]), what)
    return found


def plain_polygons(area: shapely.Geometry) -> list[shapely.Polygon]:
    """Polygons without holes that cover the area once. One with a hole is cut through it."""
    found, waiting = [], [area]
    while waiting:
        rounded = shapely.set_precision(valid_area(waiting.pop()), _PRECISION_M)
        for polygon in parts(rounded, "Polygon"):
            holes = [shapely.Polygon(ring) for ring in polygon.interiors]
            if holes := [hole for hole in holes if hole.area > _SLIVER_M2]:
                half = _half_plane(holes[len(holes) // 2].point_on_surface(), polygon.length)
                waiting += [polygon.intersection(half), polygon.difference(half)]
            elif polygon.area > _SLIVER_M2:
                found.append(shapely.Polygon(polygon.exterior))
    return found


def points_of(shape: shapely.Geometry) -> list[Point]:
    """The course of a line, or the corners of a polygon with none repeated."""
    places = shape.exterior.coords[:-1] if shape.geom_type == "Polygon" else shape.coords
    return [Point(x_m=round(x, 3), y_m=round(y, 3)) for x, y in places]


def _warn_if_many(corners: int, what: str) -> None:
    if corners > 2 * _CORNERS_WANTED:
        warn(
            f"The {what} have {corners:,} corners, so routing will be slow and a server may refuse "
            "the case. Keep fewer of them, or give a larger --simplify-m."
        )


def _corners(shapes: Sequence[shapely.Geometry]) -> int:
    rings = sum(1 + len(each.interiors) for shape in shapes for each in parts(shape, "Polygon"))
    return int(sum(shapely.get_num_coordinates(shape) for shape in shapes)) - rings


def _detail_m(shape: shapely.Geometry) -> float:
    """An eighth of a strip's width, or of a circle's radius."""
    return float(shape.area / shape.length / 4) if shape.area else math.inf


def _half_plane(through: shapely.Point, reach: float) -> shapely.Polygon:
    dx, dy = reach * math.cos(_CUT_RADIANS), reach * math.sin(_CUT_RADIANS)
    line = shapely.LineString([(through.x - dx, through.y - dy), (through.x + dx, through.y + dy)])
    return line.buffer(reach, single_sided=True)
