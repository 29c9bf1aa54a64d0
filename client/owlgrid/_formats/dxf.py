"""Reads the model space of a DXF drawing by layer, with its blocks, curves and hatches."""

import io
import logging
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from owlgrid._importing.inventory import Inventory, unit_factor
from owlgrid._importing.layers import Feature, Geometry, Layer
from owlgrid._importing.rings import Line, bounds, is_closed, join_rings
from owlgrid.extras import require
from owlgrid.files.text import refusal, warn

DrawingUnit = Literal["m", "mm", "cm", "km", "in", "ft", "us-ft"]

_METRES = {"m": 1, "mm": 1e-3, "cm": 0.01, "km": 1e3, "in": 0.0254, "ft": 0.3048}
_METRES["us-ft"] = 1200 / 3937
# The codes of $INSUNITS, each with its name and its word for --drawing-unit.
_STATED_UNITS = {
    1: ("inches", "in"),
    2: ("feet", "ft"),
    4: ("millimetres", "mm"),
    5: ("centimetres", "cm"),
    7: ("kilometres", "km"),
    21: ("US survey feet", "us-ft"),
}
_NO_UNIT, _IN_METRES = 0, 6
_TEXT = re.compile(r"M?TEXT|ATTDEF|\w*DIMENSION|\w*LEADER|ACAD_TABLE|TOLERANCE|WIPEOUT|VIEWPORT")
_CURVES = ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE")
_FILLS = ("HATCH", "MPOLYGON", "SOLID", "TRACE", "3DFACE")
# A curve becomes straight edges that stay this close to it.
_CURVE_ERROR_M = 0.25
_SAME_OUTLINE_M = 1.0
# A block whose points or blocks lie further apart than this is a group of things, and no symbol.
_SYMBOL_M = 150
# So is one that has several layers and is larger than this.
_PLAN_M = 2000
_DEEPEST_BLOCK = 16
_MOST_OBJECTS = 1_000_000


def read_dxf(
    data: bytes, file: Path, encoding: str | None, unit: DrawingUnit | None, *, block_outlines: bool
) -> list[Layer]:
    """The drawing's layers. Its numbers are scaled only by a `unit` that the user gives.

    What its blocks draw is slow to work out, so that is done only with `block_outlines`.
    """
    ezdxf = require("ezdxf", "Reading .dxf files")
    scale = unit_factor(unit or "m", _METRES, "--drawing-unit")
    try:
        with _without_logging():
            drawing = _load(ezdxf, data, file, encoding)
            reader = _Reader(file, scale, block_outlines)
            layers = reader.layers(drawing)
    except (ezdxf.DXFError, ValueError, LookupError, StopIteration, TypeError) as error:
        line = re.search(r"line:? (\d+)", str(error))
        number = line[1] if line else len(data.splitlines())
        raise refusal(file, f"cannot be read: error at line {number}: {str(error)[:200]}") from None
    # ezdxf supplies a header where the file has none.
    if not unit and b"$INSUNITS" in data:
        _doubt_unit(file, drawing.units)
    return layers


@contextmanager
def _without_logging() -> Iterator[None]:
    """ezdxf logs each repair to a file's structure, which would reach the user's terminal."""
    logger = logging.getLogger("ezdxf")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def _load(ezdxf: Any, data: bytes, file: Path, encoding: str | None) -> Any:
    from ezdxf import recover
    from ezdxf.document import Drawing
    from ezdxf.filemanagement import dxf_stream_info
    from ezdxf.lldxf.tagger import binary_tags_loader

    if data.startswith(b"AutoCAD Binary DXF"):
        return Drawing.load(binary_tags_loader(data))
    # ezdxf would take spaces at the end of a line for part of a name.
    lines = data.removeprefix(b"\xef\xbb\xbf").splitlines()
    data = b"\n".join(line.rstrip(b" \t") for line in lines) + b"\n"
    try:
        stated = dxf_stream_info(io.StringIO(data.decode(errors="ignore"), newline=None))
        # From AutoCAD 2007 on, a drawing is UTF-8 whatever code page it names.
        encoding = "utf-8" if stated.version >= "AC1021" else encoding or stated.encoding
        return ezdxf.read(io.StringIO(data.decode(encoding, errors="replace"), newline=None))
    except (ezdxf.DXFError, ValueError, TypeError):
        data = data.rstrip(b"\x1a\0 \r\n")
    if not data.endswith((b"EOF", b"ENDSEC")):
        raise ValueError("the file ends too early")
    ending = b"\n" if data.endswith(b"EOF") else b"\n0\nEOF\n"
    drawing, _ = recover.read(io.BytesIO(data + ending))
    warn(f"{file}: its structure is faulty and was repaired, which may have cost it some objects.")
    return drawing


def _doubt_unit(file: Path, code: int) -> None:
    """Templates often state a false unit, so it is told and not applied."""
    if code not in (_NO_UNIT, _IN_METRES):
        name, word = _STATED_UNITS.get(code, (f"the unit with the code {code}", "and its unit"))
        warn(
            f"{file}: its header says that it is drawn in {name}, but its numbers were taken as "
            f"metres, or as the unit of --crs. If the header is right, give --drawing-unit {word}."
        )


class _Reader:
    """Turns a drawing's objects into features, and names those that give none."""

    def __init__(self, file: Path, scale: float, block_outlines: bool) -> None:
        self._block_outlines = block_outlines
        self._file = file
        self._scale = scale
        self._count = 0
        self._left_out: dict[tuple[str, bool], list[str]] = {}

    def layers(self, drawing: Any) -> list[Layer]:
        layers: dict[str, Layer] = {}
        for entity, name in self._ungrouped(drawing.modelspace(), "0", 0):
            if _TEXT.fullmatch(entity.dxftype()):
                self._leave_out(entity, "with text or dimensions", changes_answer=False)
            else:
                # CAD programs ignore the case of a layer's name.
                layer = layers.setdefault(name.casefold(), Layer(name))
                layer.features.append(self._feature(entity))
        for sheet in (sheet for sheet in drawing.layouts if not sheet.is_modelspace):
            for entity in (each for each in sheet if each.dxftype() != "VIEWPORT"):
                self._leave_out(entity, "in paper space", changes_answer=False)
        for layer in layers.values():
            self._merge_hatches(layer)
        every = (name for names in self._left_out.values() for name in names)
        with Inventory.shared(self._file, "object", every, label=str) as objects:
            for (why, changes_answer), names in self._left_out.items():
                objects.leave_out(names, why, changes_answer=changes_answer)
        return list(layers.values())

    def _leave_out(self, entity: Any, why: str, *, changes_answer: bool) -> None:
        self._left_out.setdefault((why, changes_answer), []).append(_title(entity))

    def _ungrouped(
        self, entities: Iterable[Any], outer_layer: str, depth: int
    ) -> Iterator[tuple[Any, str]]:
        """Each object with its layer. A block that groups several things gives its contents."""
        for entity in entities:
            layer = _layer_of(entity)
            layer = outer_layer if layer == "0" else layer
            if entity.dxftype() != "INSERT":
                yield entity, layer
            elif entity.mcount > 1:
                yield from self._ungrouped(self._counted(entity.multi_insert()), layer, depth + 1)
            elif self._is_group(entity, depth):
                yield from self._ungrouped(self._contents(entity, depth), layer, depth + 1)
            else:
                yield entity, layer

    def _counted(self, entities: Iterable[Any]) -> Iterator[Any]:
        for entity in entities:
            self._count += 1
            if self._count > _MOST_OBJECTS:
                raise refusal(self._file, f"its blocks unfold to over {_MOST_OBJECTS:,} objects")
            yield entity

    def _contents(self, insert: Any, depth: int) -> list[Any]:
        if depth > _DEEPEST_BLOCK:
            raise refusal(self._file, "its blocks are nested too deeply, or one holds itself")
        if insert.block() is None:
            return []

        def skipped(entity: Any, _cause: str) -> None:
            self._leave_out(entity, "in a block, with no readable shape", changes_answer=True)

        return list(self._counted(insert.virtual_entities(skipped_entity_callback=skipped)))

    def _is_group(self, insert: Any, depth: int) -> bool:
        from ezdxf import bbox

        block = list(insert.block() or ())
        if len({_layer_of(entity) for entity in block} - {"0"}) > 1:
            extents = bbox.extents(self._contents(insert, depth), fast=True)
            if extents.has_data and extents.size.magnitude_xy * self._scale > _PLAN_M:
                return True
        if not any(entity.dxftype() in ("POINT", "INSERT") for entity in block):
            return False
        contents = self._contents(insert, depth)
        places = [place[:2] for entity in contents if (place := self._place(entity))]
        inner = (entity for entity in contents if entity.dxftype() == "INSERT")
        return any(math.dist(place, places[0]) > _SYMBOL_M for place in places) or any(
            self._is_group(entity, depth + 1) for entity in inner
        )

    def _place(self, entity: Any) -> tuple[float, ...]:
        """Where a point or a block stands, and nothing for any other object."""
        if entity.dxftype() == "INSERT":
            return tuple(entity.ocs().to_wcs(entity.dxf.insert) * self._scale)
        return tuple(entity.dxf.location * self._scale) if entity.dxftype() == "POINT" else ()

    def _feature(self, entity: Any) -> Feature:
        feature = Feature([], title=_title(entity))
        if place := self._place(entity):
            feature.geometries = [Geometry("Point", place)]
        if entity.dxftype() == "INSERT":
            from ezdxf.lldxf.encoding import decode_dxf_unicode

            feature.implied = list(self._outlines(entity, 0)) if self._block_outlines else []
            feature.properties = {
                each.dxf.tag: decode_dxf_unicode(each.dxf.text) for each in entity.attribs
            }
        elif not place:
            feature.geometries = self._shapes(entity)
        if entity.dxftype() == "CIRCLE":
            centre = entity.ocs().to_wcs(entity.dxf.center) * self._scale
            feature.implied = [Geometry("Point", tuple(centre))]
        return feature

    def _outlines(self, insert: Any, depth: int) -> Iterator[Geometry]:
        """The lines and areas that a block draws, with those of the blocks in it."""
        for entity in self._contents(insert, depth):
            if entity.dxftype() == "INSERT":
                copies = entity.multi_insert() if entity.mcount > 1 else [entity]
                for copy in self._counted(copies):
                    yield from self._outlines(copy, depth + 1)
            elif shapes := self._shapes(entity):
                yield from shapes
            elif entity.dxftype() != "POINT" and not _TEXT.fullmatch(entity.dxftype()):
                self._leave_out(entity, "in a block, with no readable shape", changes_answer=True)

    def _shapes(self, entity: Any) -> list[Geometry]:
        """The line or the areas of one object. One of another kind, or a damaged one, has none."""
        from ezdxf import path
        from ezdxf.lldxf.const import DXFError

        kind = entity.dxftype()
        try:
            if kind in ("HATCH", "MPOLYGON"):
                return _nested([self._line(each, closed=True) for each in path.from_hatch(entity)])
            if kind not in (*_CURVES, *_FILLS):
                return []
            course = path.make_path(entity)
            line = self._line(course, closed=course.is_closed or kind in _FILLS)
        except (DXFError, TypeError, ValueError, ArithmeticError, IndexError):
            return []
        return [Geometry("LineString", line)] if len(set(line)) > 1 else []

    def _line(self, course: Any, closed: bool) -> Line:
        points = course.flattening(_CURVE_ERROR_M / self._scale, segments=8)
        line = [(point.x * self._scale, point.y * self._scale) for point in points]
        if closed and line:
            return [*(line[:-1] if course.is_closed else line), line[0]]
        return line

    @staticmethod
    def _merge_hatches(layer: Layer) -> None:
        """A hatch and the lines round it are one area. The hatch stays, as it knows its holes."""
        drawn = [(feature, each) for feature in layer.features for each in feature.geometries]
        fills = [ring for _, each in drawn if each.type == "Polygon" for ring in each.coordinates]
        if not fills:
            return
        lines = [(f, each.coordinates) for f, each in drawn if each.type == "LineString"]
        loose = [(feature, line) for feature, line in lines if not is_closed(line)]
        outlines = [(line, [feature]) for feature, line in lines if is_closed(line)]
        for ring, pieces in join_rings([line for _, line in loose]):
            outlines.append((ring, [loose[index][0] for index in pieces]))
        boxes = [bounds(ring) for ring in fills]
        for ring, features in outlines:
            box = bounds(ring)
            alike = (
                f
                for f, b in zip(fills, boxes, strict=True)
                if math.dist(b, box) < 2 * _SAME_OUTLINE_M
            )
            if any(_coincide(ring, fill) for fill in alike):
                for feature in features:
                    feature.is_outline_of_fill = True


def _layer_of(entity: Any) -> str:
    from ezdxf.lldxf.encoding import decode_dxf_unicode

    # ezdxf keeps an object of a kind that it does not know as bare tags.
    unknown = hasattr(entity, "graphic_properties")
    name = entity.graphic_properties().get("layer", "0") if unknown else entity.dxf.layer
    return decode_dxf_unicode(name)


def _title(entity: Any) -> str:
    """Its kind, and the handle by which a CAD program finds it."""
    original = entity.origin_of_copy or entity
    return f"{entity.dxftype()} {original.dxf.handle or ''}".strip()


def _nested(rings: list[Line]) -> list[Geometry]:
    """The areas of a hatch, whose rings are outlines and holes by turns from the outside in."""
    shapely = require("shapely", "Reading .dxf files")
    area = shapely.Polygon()
    for ring in (ring for ring in rings if len(set(ring)) > 2):
        area = area.symmetric_difference(shapely.make_valid(shapely.Polygon(ring)).buffer(0))
    return [
        Geometry("Polygon", [list(ring.coords) for ring in (each.exterior, *each.interiors)])
        for each in shapely.get_parts(area)
        if not each.is_empty
    ]


def _coincide(one: Line, other: Line) -> bool:
    shapely = require("shapely", "Reading .dxf files")
    apart = shapely.hausdorff_distance(shapely.LineString(one), shapely.LineString(other))
    return bool(apart <= _SAME_OUTLINE_M)
