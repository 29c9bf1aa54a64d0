"""The farm and its layout as a DXF drawing, for CAD."""

import io
import re
from typing import Any

from owlgrid.building.plausibility import usual_spacing_m
from owlgrid.design import Design, as_design
from owlgrid.drawing.scales import extent
from owlgrid.extras import require
from owlgrid.files import FilePath, write_atomically
from owlgrid.reporting.features import Feature, features
from owlgrid.reporting.schedule import spreadsheet_cell
from owlgrid.text import printable
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result

_METRES = 6  # DXF's code for the unit.
_SYMBOLS_IN_A_SPACING = 16
_NOT_IN_LAYER_NAME = re.compile(r'[<>/\\":;?*|,=`^]')
_LONGEST_LAYER_NAME = 200
_SYMBOLS = {"turbines": "TURBINE", "crossings": "CROSSING"}
_APPLICATION = "OWLGRID"
_TEXT_CODE, _LONGEST_TEXT_BYTES = 1000, 255  # Of extended data.


def save_dxf(problem: Problem, layout: Design | Result | Layout, path: FilePath) -> None:
    """Write a drawing in the case's metres, with a layer for each kind and type of cable."""
    drawn = list(features(problem, as_design(problem, layout)))
    drawing = require("ezdxf", "Writing DXF").new("R2010", units=_METRES)
    size_m = (usual_spacing_m(problem.farm) or 1000) / _SYMBOLS_IN_A_SPACING
    _define_symbols(drawing, size_m)
    space = drawing.modelspace()
    drawing.appids.add(_APPLICATION)
    for feature in drawn:
        layer = {"layer": _layer(drawing, feature)}
        if feature.shape == "Point":
            block = space.add_blockref(
                _SYMBOLS.get(feature.layer, "SITE"), feature.points[0], layer
            )
            block.add_auto_attribs(_attributes(feature))
            block.set_xdata(_APPLICATION, _extended_data(feature))
            continue
        closed = feature.shape == "Polygon"
        points = feature.points[:-1] if closed else feature.points
        line = space.add_lwpolyline(points, close=closed, dxfattribs=layer)
        line.set_xdata(_APPLICATION, _extended_data(feature))
        if feature.layer in ("zones", "assets"):
            label = space.add_text(_cad_text(feature.name), height=2 * size_m, dxfattribs=layer)
            label.set_placement(points[0])
    # Map coordinates are far from the origin, where the drawing would else open.
    west, south, east, north = extent([f.points[0] for f in drawn if f.layer == "turbines"])
    height_m = 1.2 * max(north - south, east - west) + 20 * size_m
    drawing.set_modelspace_vport(height_m, ((west + east) / 2, (south + north) / 2))
    text = io.StringIO()
    drawing.write(text)
    write_atomically(path, text.getvalue())


def _define_symbols(drawing: Any, size_m: float) -> None:
    drawing.linetypes.add("TIE", pattern=[3 * size_m, 2 * size_m, -size_m])
    turbine, site = drawing.blocks.new("TURBINE"), drawing.blocks.new("SITE")
    turbine.add_circle((0, 0), size_m)
    square = [(1.5 * size_m * x, 1.5 * size_m * y) for x, y in ((1, 1), (-1, 1), (-1, -1), (1, -1))]
    site.add_lwpolyline(square, close=True)
    crossing = drawing.blocks.new("CROSSING")
    crossing.add_lwpolyline([(size_m, 0), (0, size_m), (-size_m, 0), (0, -size_m)], close=True)
    crossing.add_attdef("ID", (0, 0), height=size_m).is_invisible = True
    for block in turbine, site:
        block.add_attdef("ID", (1.7 * size_m, 0.7 * size_m), height=2 * size_m)
    turbine.add_attdef("RATED_MW", (0, 0), height=size_m).is_invisible = True


def _layer(drawing: Any, feature: Feature) -> str:
    """The name of the feature's layer, which is added on first use."""
    name, kind = feature.layer, feature.facts["kind"]
    if feature.layer == "cables":
        type_id = _NOT_IN_LAYER_NAME.sub("_", printable(str(feature.facts["type"])))
        name = f"cables {str(kind).removesuffix(' cable')} {type_id}"[:_LONGEST_LAYER_NAME].strip()
    elif kind == "unbuilt site":
        name = "unbuilt"
    if name not in drawing.layers:
        layer = drawing.layers.add(name, linetype="TIE" if kind == "tie" else "Continuous")
        if feature.shape == "LineString":
            layer.rgb = tuple(bytes.fromhex(feature.pen.colour_on_dark[1:]))
    return name


def _attributes(feature: Feature) -> dict[str, str]:
    return {"ID": _cad_text(feature.name), "RATED_MW": str(feature.facts.get("rated_mw", ""))}


def _extended_data(feature: Feature) -> list[tuple[int, str]]:
    """A feature's facts, each as NAME=VALUE."""
    texts = (
        f"{name}={_cad_text(fact) if isinstance(fact, str) else spreadsheet_cell(fact)}"
        for name, fact in feature.facts.items()
    )
    return [(_TEXT_CODE, t.encode()[:_LONGEST_TEXT_BYTES].decode(errors="ignore")) for t in texts]


def _cad_text(text: str) -> str:
    # In CAD text, a backslash, a caret and "%%" each begin a control code.
    text = re.sub(r"\\(?=[UM]\+)", r"\\U+005C", printable(text))
    return re.sub("%%+", lambda run: "%%%" * len(run[0]), text).replace("^", "^ ")
