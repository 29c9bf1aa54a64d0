"""Makes valid Shapely geometries of the shapes that were read."""

from dataclasses import replace

import shapely

from owlgrid._importing.shapes import Shape
from owlgrid.building.seabed.outlines import parts, valid_area
from owlgrid.files.text import refusal, warn

_EDGES_ACROSS_A_BOX = 20


def as_drawn(shape: Shape) -> shapely.GeometryCollection:
    polygons = [shapely.Polygon(outline, holes) for outline, *holes in shape.polygons]
    return shapely.GeometryCollection([*polygons, *map(shapely.LineString, shape.lines)])


def mended(shape: Shape, where: str) -> shapely.Geometry:
    """One valid geometry. Parts that overlap, or lines whose ends meet, would count twice."""
    if shape.lines:
        return shapely.line_merge(shapely.MultiLineString(shape.lines))
    polygons = parts(as_drawn(shape), "Polygon")
    if (area := shapely.union_all([valid_area(polygon) for polygon in polygons])).is_empty:
        raise refusal(where, "its outline encloses no area")
    if not all(polygon.is_valid for polygon in polygons):
        warn(f"{where}: its outline crosses or touches itself; took all that it encloses.")
    return area


def clipped(shape: Shape, box: tuple[float, float, float, float]) -> Shape:
    """The part of a shape within a box, with edges short enough to be followed onto a map."""
    window, step = shapely.box(*box), (box[3] - box[1]) / _EDGES_ACROSS_A_BOX
    drawn = (valid_area(each) for each in as_drawn(shape).geoms)
    kept = shapely.GeometryCollection(
        [each.intersection(window).segmentize(step) for each in drawn]
    )
    polygons = [
        [list(ring.coords)[:-1] for ring in (polygon.exterior, *polygon.interiors)]
        for polygon in parts(kept, "Polygon")
    ]
    lines = [list(line.coords) for line in parts(kept, "LineString")] if shape.lines else []
    return replace(shape, polygons=polygons, lines=lines)
