"""The points in a GeoJSON file, with their properties."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from owlgrid._importing.inventory import Inventory
from owlgrid.files.documents import Fields, Node
from owlgrid.files.messages import describe, number
from owlgrid.files.text import FilePath, quote, refusal

WGS84 = "EPSG:4326"
_NAMES = ("name", "id")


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
        if repeated := document.repeated + feature.repeated:
            raise refusal(path, f"gives {describe(repeated[0])} more than once")
        given = feature.get("properties")
        properties = dict(given) if isinstance(given, Fields) else {}
        if "id" in feature:
            properties.setdefault("number", feature["id"])
        yield place, feature.get("geometry", feature), properties


def point_features(document: Fields, path: FilePath) -> list[PointFeature]:
    """Features that are not points are left out, with a warning."""
    with _feature_inventory(document, path) as inventory:
        found = _point_features(document, path, inventory)
        inventory.use(*(point.place for point in found))
    return found


def _point_features(
    document: Fields, path: FilePath, inventory: Inventory[int]
) -> list[PointFeature]:
    found = []
    for place, geometry, properties in each_feature(document, path):
        points = list(_points(geometry, f"{path}, feature {place}"))
        found += [PointFeature(place, x, y, properties) for x, y, _ in points]
        inventory.pass_over([] if points else [place], "without a point")
    if not found:
        raise refusal(path, "holds no points")
    return found


def _feature_inventory(document: Fields, path: FilePath) -> Inventory[int]:
    """The features by their numbers, shared with any other reader of the same layers."""
    names = {
        place: next((value for key, value in properties.items() if key.lower() in _NAMES), None)
        for place, _, properties in each_feature(document, path)
    }
    features = document.get("features")

    def label(place: int) -> str:
        feature = features[place - 1] if isinstance(features, list) else None
        name = names.get(place) or (feature.get("title") if isinstance(feature, Fields) else None)
        return f"{place} ({quote(name)})" if name and isinstance(name, str) else str(place)

    layers = str(document.get("name") or "")
    return Inventory.shared(path, "feature", names, label=label, within=layers)


def _points(
    geometry: Node, where: str, with_z: bool = False
) -> Iterator[tuple[float, float, float]]:
    """The x, y and z of each point. A z that is missing or is not asked for is NaN."""
    match geometry:
        case {"type": "Point", "coordinates": [x, y, *rest]}:
            heights = [z for z in rest[:1] if with_z and z not in (None, "nan")]
            try:
                yield number(x), number(y), number(heights[0]) if heights else math.nan
            except ValueError as error:
                listed = ", ".join(map(describe, (x, y, *heights)))
                raise refusal(where, f"{error}: {listed}") from None
        case {"type": "MultiPoint", "coordinates": list(points)}:
            for point in points:
                single = Fields([("type", "Point"), ("coordinates", point)])
                yield from _points(single, where, with_z)
        case {"type": "GeometryCollection", "geometries": list(parts)}:
            for part in parts:
                yield from _points(part, where, with_z)
