"""The farm and its layout as KML or KMZ, for Google Earth."""

import html
import io
import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from owlgrid.coordinates import to_wgs84
from owlgrid.design import Design, as_design
from owlgrid.drawing.symbols import COSTLY
from owlgrid.files import FilePath, write_atomically
from owlgrid.reporting.features import Fact, Feature, features, layers
from owlgrid.text import printable
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result

# KML has no dashes, and its sea is dark.
_TIE_COLOUR = _OUTLINE_COLOUR = "#ffffff"
_FILLS = {"obstacles": (_OUTLINE_COLOUR, 0.4), "zones": (COSTLY.fill, 0.3)}


def save_kml(problem: Problem, layout: Design | Result | Layout, path: FilePath) -> None:
    """Write KML, zipped if the path ends in .kmz. The case needs a `farm.crs`."""
    design, to_globe = as_design(problem, layout), to_wgs84(problem.farm.crs)
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add(document, "name", problem.farm.name or "Wind farm")
    for name, own in layers(features(problem, design)).items():
        folder = SubElement(document, "Folder")
        _add(folder, "name", name)
        folder.extend(_placemark(feature.in_degrees(to_globe)) for feature in own)
    indent(root, " ")
    data = tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"
    write_atomically(path, _zipped(data) if Path(path).suffix.lower() == ".kmz" else data)


def _placemark(feature: Feature) -> Element:
    placemark = Element("Placemark")
    facts = {name: _shown(fact) for name, fact in feature.facts.items() if fact is not None}
    _add(placemark, "name", feature.name)
    # The balloon is a web page, so it shows this escaped copy and not the data themselves.
    lines = (f"{name}: {html.escape(text)}" for name, text in facts.items())
    _add(placemark, "description", "<br/>".join(lines))
    placemark.append(_style(feature))
    data = SubElement(placemark, "ExtendedData")
    for name, text in facts.items():
        if name != "id":  # That is the placemark's name.
            _add(SubElement(data, "Data", name=name), "value", text)
    shape = SubElement(placemark, feature.shape)
    if feature.shape != "Point":
        _add(shape, "tessellate", "1")
    pairs = (
        f"{x if abs(x) <= 180 else (x + 180) % 360 - 180:.8f},{y:.8f}" for x, y in feature.points
    )
    ring = "outerBoundaryIs/LinearRing/" * (feature.shape == "Polygon")
    _add(shape, f"{ring}coordinates", " ".join(pairs))
    return placemark


def _style(feature: Feature) -> Element:
    style = Element("Style")
    if feature.shape == "Point":
        scale = "0.5" if feature.layer in ("turbines", "crossings") else "1"
        _add(style, "IconStyle/scale", scale)
        _add(style, "LabelStyle/scale", scale)
    else:
        colour = _TIE_COLOUR if feature.facts["kind"] == "tie" else feature.pen.colour_on_dark
        line = SubElement(style, "LineStyle")
        _add(line, "color", _abgr(_OUTLINE_COLOUR if feature.shape == "Polygon" else colour))
        _add(line, "width", f"{feature.pen.width:g}")
    if feature.shape == "Polygon":
        _add(style, "PolyStyle/color", _abgr(*_FILLS.get(feature.layer, (_OUTLINE_COLOUR, 0))))
    _add(style, "BalloonStyle/text", "$[description]")
    return style


def _abgr(colour: str, opacity: float = 1) -> str:
    return f"{round(255 * opacity):02x}{colour[5:7]}{colour[3:5]}{colour[1:3]}"


def _shown(fact: Fact) -> str:
    return f"{fact:.10g}" if isinstance(fact, float) else str(fact)


def _add(parent: Element, path: str, text: str) -> None:
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.text = printable(text)


def _zipped(kml: bytes) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", kml)
    return packed.getvalue()
