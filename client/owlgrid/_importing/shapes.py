"""Reads the areas or the lines of a GIS file or a table of points, each with its attributes.

Boundaries, obstacles, zones, assets and built cables all come through here. It needs no Shapely.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

from owlgrid._importing import point_lists
from owlgrid._importing.rings import Line, Pair, corners, is_closed, join_rings
from owlgrid.building.osm import is_osm
from owlgrid.files.documents import Fields, Node, read_document
from owlgrid.files.features import _feature_inventory, crs_of, each_feature
from owlgrid.files.gis import is_gis, read_layer
from owlgrid.files.messages import describe, number
from owlgrid.files.text import FilePath, quote, refusal, warn
from owlgrid.survey import Located
from owlgrid.tables import locations
from owlgrid.tables._shape_columns import CORNER_NUMBER, OUTLINE_NAME, RADIUS_COLUMNS
from owlgrid.tables.header import Schema
from owlgrid.tables.sheets import attribute_sheet, is_table
from owlgrid.tables.table import Dialect, Table
from owlgrid.text import counted
from owlgrid.v1.problem_pb2 import Point

# Of "areas", a point with a radius is one too. A "boundary" has only outlines.
Kind = Literal["boundary", "areas", "lines"]

_GEOMETRY_TYPES = {
    "boundary": ["Polygon", "LineString"],
    "areas": ["Polygon", "LineString", "Point"],
    "lines": ["LineString"],
}


@dataclass
class Shape:
    """One feature, from these `rows` of its table.

    Each polygon is an outline and then its holes, without closing corners. They are as drawn, so
    an outline may cross itself. `centres` are those of circles of `radius_m`.
    """

    rows: list[int]
    name: str = ""
    polygons: list[list[Line]] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    centres: list[Pair] = field(default_factory=list)
    radius_m: float = 0.0

    @property
    def points(self) -> list[Pair]:
        outlines = (polygon[0] for polygon in self.polygons)
        return [point for line in (*outlines, *self.lines, self.centres) for point in line]


@dataclass(frozen=True)
class Shapes:
    """The shapes of a file. The other fields are as in `Located`. Call `table.finish` when done."""

    table: Table
    shapes: list[Shape]
    crs: str
    bare_axes: bool = False
    straight_edges: bool = True

    def located(self, ring: Line) -> Located[Point]:
        points = [Point(x_m=x, y_m=y) for x, y in ring]
        return Located(self.table.source, points, self.crs, "", self.bare_axes, self.straight_edges)


def read_shapes(
    path: FilePath, schema: Schema, dialect: Dialect, kind: Kind, radius_m: float | None = None
) -> Shapes:
    """The shapes of this kind. `radius_m` serves the points that have no radius of their own."""
    if is_table(path):
        return _read_table(path, schema, dialect, kind, radius_m)
    if is_osm(path):
        raise refusal(path, f"is OpenStreetMap data; export its {schema.subject} as GeoJSON")
    document: Node
    if is_gis(path):
        document = read_layer(
            path,
            _GEOMETRY_TYPES[kind],
            schema.sheet_names,
            dialect.encoding,
            merge=kind != "boundary",
            drawing_unit=dialect.drawing_unit,
        )
    else:
        document = read_document(path, dialect.encoding)
    if not isinstance(document, Fields):
        raise refusal(path, "is not GeoJSON")
    return _read_features(document, path, schema, dialect, kind, radius_m)


def _read_table(
    path: FilePath, schema: Schema, dialect: Dialect, kind: Kind, radius_m: float | None
) -> Shapes:
    radii = RADIUS_COLUMNS if kind == "areas" else ()
    columns = (OUTLINE_NAME, *schema.columns, *locations.COLUMNS, *radii)
    columns += (CORNER_NUMBER,) * (kind != "lines")
    table = Table(path, replace(schema, columns=columns, needs=locations.NEEDS), dialect)
    found = locations.locate(table, table.rows)
    own_m = {row: table.stated(row, "radius") for row in table.rows}
    table.raise_faults()
    places = {row: place for row, place in found.of_row.items() if not own_m[row]}
    if places and radii and not point_lists.are_corners(table, places, has_radius=bool(radius_m)):
        places = {}
    shapes = [
        Shape([row], _name(table, row), centres=[place], radius_m=own_m[row] or radius_m or 0)
        for row, place in found.of_row.items()
        if row not in places
    ]
    if repeated := [a.name for a, b in pairwise(shapes) if a.name and a.name == b.name]:
        warn(f"{table.source}: took each row of {quote(repeated[0])} as a circle of its own.")
    if kind == "lines":
        runs = point_lists.lines_of(table, places)
    else:
        runs = point_lists.outlines_of(table, places, is_boundary=not radii) if places else []
    for name, rows in runs:
        points, where = [places[row] for row in rows], table.where(rows[0])
        where += f", {quote(name)}" * bool(name)
        if kind != "lines":
            shapes.append(Shape(rows, name, polygons=[[_ring(points, where)]]))
        elif len(set(points)) < 2:
            raise refusal(where, "needs at least 2 different points")
        else:
            shapes.append(Shape(rows, name, lines=[points]))
    crs = found.crs or found.likely_crs
    return Shapes(table, shapes, crs, found.bare_axes, straight_edges=kind == "lines")


def _read_features(
    document: Fields,
    path: FilePath,
    schema: Schema,
    dialect: Dialect,
    kind: Kind,
    radius_m: float | None,
) -> Shapes:
    inventory, shapes, attributes = _feature_inventory(document, path), [], {}
    for place, geometry, properties in each_feature(document, path):
        shape = _shape(geometry, place, f"{path}, feature {place}", kind)
        # A point or a block that the run has read as a turbine or a site is no obstacle.
        if not (shape.centres and inventory.is_used(place)):
            shapes.append(shape)
            attributes[place] = properties
    if kind != "lines":
        _close_lines(shapes, path)
    for shape in shapes:
        if kind != "areas" or shape.polygons:
            shape.centres = []
    if any(shape.centres for shape in shapes):
        schema = replace(schema, columns=(*schema.columns, *RADIUS_COLUMNS))
    rows = [shape.rows[0] for shape in shapes if shape.points]
    sheet = attribute_sheet(path, {row: attributes[row] for row in rows})
    table = Table(replace(sheet, _inventory=inventory), schema, dialect)
    for shape in (shape for shape in shapes if shape.centres):
        shape.radius_m = table.stated(shape.rows[0], "radius") or radius_m or 0
    table.raise_faults()
    kept = _usable(shapes, table, kind)
    others = set(attributes).difference(row for shape in kept for row in shape.rows)
    inventory.pass_over(others, "without a line" if kind == "lines" else "without an area")
    for shape in kept:
        shape.name = _name(table, shape.rows[0])
        table._use(shape.rows)
    # A map of the world may overshoot the date line a little.
    crs = crs_of(document, path, ((0.99 * x, y) for shape in kept for x, y in shape.points))
    return Shapes(table, kept, crs)


def _usable(shapes: list[Shape], table: Table, kind: Kind) -> list[Shape]:
    """The shapes of the right kind, or a refusal that says what the file has instead."""
    if kind == "lines":
        if not (kept := [shape for shape in shapes if shape.lines]):
            raise refusal(table.source, "holds no lines, which need two or more positions")
        return kept
    advice = "'radius (m)'" + " or --obstacle-radius-m" * (table.subject == "obstacles")
    bare = [shape.rows[0] for shape in shapes if shape.centres and not shape.radius_m]
    table._leave_out(bare, f"with a point but no {advice}")
    if kept := [shape for shape in shapes if shape.polygons or shape.radius_m]:
        return [replace(shape, lines=[]) for shape in kept]
    cause = "holds no polygons"
    if bare:
        cause += f", and a point has no area without an attribute {advice}"
    elif any(shape.lines for shape in shapes):
        cause += ", and an open line has no area; close it, or buffer it into a polygon"
    raise refusal(table.source, cause)


def _close_lines(shapes: list[Shape], path: FilePath) -> None:
    """Make polygons of closed lines, and of open ones whose ends meet."""
    owners = [(shape, line) for shape in shapes for line in shape.lines]
    loose = [(shape, line) for shape, line in owners if not is_closed(line)]
    for shape, line in owners:
        if is_closed(line):
            shape.polygons.append([corners(line)])
    joined = join_rings([line for _, line in loose])
    for ring, pieces in joined:
        first, *others = (loose[index][0] for index in sorted(pieces))
        first.polygons.append([corners(ring)])
        first.rows += [other.rows[0] for other in others if other is not first]
    if joined:
        lines = counted(sum(len(each.pieces) for each in joined), "open line")
        warn(f"{path}: joined {lines} into {counted(len(joined), 'outline')}.")


def _name(table: Table, row: int) -> str:
    return table.shown(row, "id") or max(table.synonyms(row, "id"), key=bool, default="")


def _shape(geometry: Node, place: int, where: str, kind: Kind) -> Shape:
    shape = Shape([place])
    for rings in _members(geometry, "Polygon", where) if kind != "lines" else ():
        if not (isinstance(rings, list) and rings):
            raise refusal(where, f"needs a list of rings where it has {describe(rings)}")
        shape.polygons.append([_ring(_points(ring, where), where) for ring in rings])
    lines = (_points(line, where) for line in _members(geometry, "LineString", where))
    # Drawings are littered with lines of no length.
    shape.lines = [line for line in lines if len(set(line)) > 1]
    shape.centres = _points(list(_members(geometry, "Point", where)), where)
    return shape


def _members(geometry: Node, kind: str, where: str) -> Iterator[Node]:
    """The coordinates of each part of this kind."""
    if isinstance(geometry, Fields) and geometry.repeated:
        raise refusal(where, f"gives {describe(geometry.repeated[0])} more than once")
    match geometry:
        case {"type": "GeometryCollection", "geometries": list(members)}:
            for member in members:
                yield from _members(member, kind, where)
        case {"type": str(given), "coordinates": list(items)} if items:
            yield from {kind: [items], f"Multi{kind}": items}.get(given, [])


def _points(node: Node, where: str) -> Line:
    points = []
    for count, point in enumerate(node if isinstance(node, list) else [node], 1):
        if not (isinstance(point, list) and len(point) > 1):
            raise refusal(where, f"needs a position like [x, y] where it has {describe(point)}")
        try:
            points.append((number(point[0]), number(point[1])))
        except ValueError as error:
            shown = f"{describe(point[0])}, {describe(point[1])}"
            raise refusal(f"{where}, corner {count}", f"{error}: {shown}") from None
    return points


def _ring(points: Line, where: str) -> Line:
    if len(set(points)) < 3:
        raise refusal(where, "an outline needs at least three different corners")
    return corners(points)
