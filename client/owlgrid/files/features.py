"""The points in a GeoJSON file, with their properties."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from owlgrid.files.documents import Fields, Node
from owlgrid.files.messages import describe, number
from owlgrid.files.text import FilePath, refusal, warn

WGS84 = "EPSG:4326"


class PointFeature(NamedTuple):
    """`place` counts the file's features from 1. The points of a multipoint share theirs."""

    place: int
    x: float
    y: float
    properties: dict[str, Node]


def crs_of(document: Fields, path: FilePath, points: Iterable[tuple[float, float]]) -> str:
    """The system of a file's positions, or nothing for metres on a map that it does not name."""
    match document.get("crs"):
        case None:
            # The standard says degrees, but GIS tools also save metres.
            return WGS84 if all(abs(x) <= 180 and abs(y) <= 180 for x, y in points) else ""
        case {"properties": {"name": str(name)}} | str(name):
            return name
    raise refusal(f"{path}, crs", "must name a coordinate system in properties.name")


def each_feature(document: Fields, path: FilePath) -> Iterator[tuple[int, Node, dict[str, Node]]]:
    """The number from 1, the geometry and the properties of each feature."""
    features = document.get("features", [document])
    if not isinstance(features, list):
        raise refusal(f"{path}, features", f"must be a list, not {describe(features)}")
    for place, feature in enumerate(features, 1):
        if not isinstance(feature, Fields):
            where = f"{path}, feature {place}"
            raise refusal(where, f"must be a GeoJSON object, not {describe(feature)}")
        given = feature.get("properties")
        properties = dict(given) if isinstance(given, Fields) else {}
        if "id" in feature:
            properties.setdefault("number", feature["id"])
        yield place, feature.get("geometry", feature), properties


def point_features(document: Fields, path: FilePath) -> list[PointFeature]:
    """Features that are not points are left out, with a warning."""
    found, others = [], []
    for place, geometry, properties in each_feature(document, path):
        points = list(_points(geometry, f"{path}, feature {place}"))
        found += [PointFeature(place, x, y, properties) for x, y in points]
        others += [] if points else [str(place)]
    if not found:
        raise refusal(path, "holds no points")
    if others:
        warn(f"{path}: left out the features that are not points: {', '.join(others)}.")
    return found


def _points(geometry: Node, where: str) -> Iterator[tuple[float, float]]:
    match geometry:
        case {"type": "Point", "coordinates": [x, y, *_]}:
            try:
                yield number(x), number(y)
            except ValueError as error:
                raise refusal(where, f"{error}: {describe(x)}, {describe(y)}") from None
        case {"type": "MultiPoint", "coordinates": list(points)}:
            for point in points:
                yield from _points(Fields([("type", "Point"), ("coordinates", point)]), where)
        case {"type": "GeometryCollection", "geometries": list(parts)}:
            for part in parts:
                yield from _points(part, where)
