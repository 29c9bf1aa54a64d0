"""Reads the areas in a GeoJSON file, or in a layer of another GIS file."""

from collections.abc import Iterator
from typing import NamedTuple

from owlgrid.files.documents import Fields, Node, read_document
from owlgrid.files.features import crs_of
from owlgrid.files.gis import is_gis, read_layer
from owlgrid.files.messages import describe, number
from owlgrid.files.text import FilePath, refusal, warn
from owlgrid.survey import Located
from owlgrid.v1.problem_pb2 import Point

_Ring = Located[Point]


class Area(NamedTuple):
    """A polygon."""

    outline: _Ring
    holes: list[_Ring]


def read_areas(path: FilePath, encoding: str | None, layer_names: str = "") -> list[Area]:
    """Every polygon in the file. A line that ends where it began, as CAD draws them, is one too."""
    if is_gis(path):
        document: Node = read_layer(path, ["Polygon", "LineString"], layer_names, encoding)
    else:
        document = read_document(path, encoding)
    areas = list(_areas(document, f"{path}"))
    if not areas or not isinstance(document, Fields):
        raise refusal(path, "holds no polygon")
    rings = [ring for area in areas for ring in (area.outline, *area.holes)]
    crs = crs_of(document, path, ((p.x_m, p.y_m) for ring in rings for p in ring.things))
    for ring in rings:
        ring.crs, ring.straight_edges = crs, True
    return areas


def _areas(node: Node, where: str) -> Iterator[Area]:
    if not isinstance(node, Fields):
        raise refusal(where, f"must be a GeoJSON object, not {describe(node)}")
    if node.repeated:
        raise refusal(where, f"gives {describe(node.repeated[0])} more than once")
    match kind := node.get("type"):
        case "FeatureCollection" | "GeometryCollection":
            key = "features" if kind == "FeatureCollection" else "geometries"
            for index, item in enumerate(_list(node.get(key), f"{where}, {key}")):
                yield from _areas(item, f"{where}, {key}[{index}]")
        case "Feature" if node.get("geometry") is None:
            warn(f"{where}: left out, since it has no area.")
        case "Feature":
            yield from _areas(node.get("geometry"), f"{where}, geometry")
        case "Polygon":
            yield _polygon(node.get("coordinates"), where)
        case "MultiPolygon":
            yield from (_polygon(rings, where) for rings in _list(node.get("coordinates"), where))
        case "LineString":
            yield Area(_ring(node.get("coordinates"), where, must_close=True), [])
        case "MultiLineString":
            lines = _list(node.get("coordinates"), where)
            yield from (Area(_ring(line, where, must_close=True), []) for line in lines)
        case "Point" | "MultiPoint":
            raise refusal(where, "is a point, which has no area; buffer it into a polygon")
        case _:
            raise refusal(where, f"its type must be one of GeoJSON's, not {describe(kind)}")


def _polygon(node: Node, where: str) -> Area:
    rings = [_ring(ring, where) for ring in _list(node, where)]
    if not rings:
        raise refusal(where, "is a polygon without corners")
    return Area(rings[0], rings[1:])


def _ring(node: Node, where: str, must_close: bool = False) -> _Ring:
    corners = [
        _corner(corner, f"{where}, corner {n}") for n, corner in enumerate(_list(node, where), 1)
    ]
    if must_close and corners[:1] != corners[-1:]:
        raise refusal(where, "is an open line, which has no area; buffer it into a polygon")
    # Drops the closing corner, and any that is drawn twice in a row.
    corners = [a for a, b in zip(corners, corners[1:] + corners[:1], strict=True) if a != b]
    if len(corners) < 3:
        raise refusal(where, "needs at least three different corners")
    return Located(where, corners)


def _corner(node: Node, where: str) -> Point:
    if not isinstance(node, list) or len(node) not in (2, 3):
        raise refusal(where, "must be [longitude, latitude], or [x, y]")
    try:
        return Point(x_m=number(node[0]), y_m=number(node[1]))
    except ValueError as error:
        raise refusal(where, f"{error}: {describe(node[0])}, {describe(node[1])}") from None


def _list(node: Node, where: str) -> list[Node]:
    if not isinstance(node, list):
        raise refusal(where, f"needs a list where it has {describe(node)}")
    return node
