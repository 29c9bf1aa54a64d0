"""Reads the placemarks of a KML file by folder. GDAL would lose which folder holds which."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from owlgrid._importing.layers import Feature, Geometry, Layer
from owlgrid.files.text import quote, refusal

_CONTAINERS = ("Document", "Folder")
# These have a place on the map, but no shape that can be read.
_WITHOUT_SHAPE = ("NetworkLink", "GroundOverlay", "PhotoOverlay")


def read_kml(data: bytes, file: Path) -> list[Layer]:
    """A layer for each folder and document, even an empty one."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    # Prefixes are dropped unchecked, since exports often use one that they do not declare.
    parser.StartElementHandler = lambda tag, fields: builder.start(tag.split(":")[-1], fields)
    parser.EndElementHandler = lambda tag: builder.end(tag.split(":")[-1])
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(data.removeprefix(b"\xef\xbb\xbf").strip(), True)
        root = builder.close()
        # The outermost document is the file itself, so its name says nothing of its folders.
        inner = [each for each in root if each.tag in (*_CONTAINERS, "Placemark")]
        top = inner[0] if [each.tag for each in inner] == ["Document"] else root
        layers = list(_layers(top, None, file))
    except (expat.ExpatError, ValueError, LookupError, RecursionError) as error:
        raise refusal(file, f"cannot be read: {error}") from None
    for layer in (layer for layer in layers if layer.parent is layers[0]):
        layer.parent = None
    return layers


def _layers(container: Element, parent: Layer | None, file: Path) -> Iterator[Layer]:
    yield (layer := Layer(_text(container, "name") or file.stem, "EPSG:4326", parent=parent))
    for child in container:
        if child.tag in _CONTAINERS:
            yield from _layers(child, layer, file)
        elif child.tag == "Placemark":
            layer.features.append(Feature(list(_geometries(child)), dict(_properties(child))))
        elif child.tag in _WITHOUT_SHAPE:
            layer.features.append(Feature([], title=f"{child.tag} {_text(child, 'name')}".strip()))


def _text(element: Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()


def _properties(placemark: Element) -> Iterator[tuple[str, str]]:
    own = {"id": placemark.get("id", ""), "Name": _text(placemark, "name")}
    own["description"] = _text(placemark, "description")
    yield from ((name, text) for name, text in own.items() if text)
    for data in placemark.iter("Data"):
        yield data.get("name", ""), _text(data, "value")
    for data in placemark.iter("SimpleData"):
        yield data.get("name", ""), data.text or ""


def _geometries(element: Element) -> Iterator[Geometry]:
    for child in element:
        match child.tag:
            case "Point":
                yield from (Geometry("Point", point) for point in _points(child)[:1])
            case "Model":
                place = (_text(child, f"Location/{axis}") for axis in ("longitude", "latitude"))
                yield Geometry("Point", _position(",".join(place)))
            case "LineString" | "LinearRing" if points := _points(child):
                closing = points[:1] if child.tag == "LinearRing" else []
                yield Geometry("LineString", [point[:2] for point in points + closing])
            case "Polygon":
                rings = child.findall("outerBoundaryIs/LinearRing")
                rings += child.findall("innerBoundaryIs/LinearRing")
                if (outlines := [_points(ring) for ring in rings]) and outlines[0]:
                    yield Geometry("Polygon", [outline for outline in outlines if outline])
            case "Track" if coords := [(each.text or "").split() for each in child.iter("coord")]:
                yield Geometry("LineString", [_position(",".join(each))[:2] for each in coords])
            case tag if tag.startswith("Multi"):
                yield from _geometries(child)


def _points(element: Element) -> list[tuple[float, ...]]:
    text = re.sub(r"\s*,\s*", ",", _text(element, "coordinates"))
    return [_position(each) for each in text.split()]


def _position(text: str) -> tuple[float, ...]:
    try:
        values = tuple(map(float, text.rstrip(",").split(",")))
    except ValueError:
        values = ()
    if len(values) not in (2, 3) or not all(map(math.isfinite, values)):
        raise ValueError(f"{quote(text)} is not a longitude and a latitude")
    return values
