"""The areas or the lines of a GIS file or a table of points, each with its row of attributes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, groupby, zip_longest

import shapely

from owlgrid.building.osm import is_osm
from owlgrid.coordinates import Pair
from owlgrid.files.documents import Fields, Node, read_document
from owlgrid.files.features import crs_of, each_feature
from owlgrid.files.gis import is_gis, read_layer
from owlgrid.files.messages import describe, number
from owlgrid.files.text import FilePath, quote, refusal, warn
from owlgrid.tables import locations
from owlgrid.tables.header import Schema
from owlgrid.tables.sheets import attribute_sheet, is_table
from owlgrid.tables.table import Dialect, Table
from owlgrid.text import counted


@dataclass(frozen=True)
class Features:
    """Shapes in `crs`, which is empty if unknown, by their rows in `table`.

    They are as drawn, so an outline may cross itself. A shape from a table of points has the
    row of its first point, and `rows` has them all.
    """

    table: Table
    shapes: dict[int, shapely.Geometry]
    names: dict[int, str]
    rows: dict[int, list[int]]
    crs: str


def read_features(path: FilePath, schema: Schema, dialect: Dialect, *, areas: bool) -> Features:
    """Where `areas` are wanted, a line that ends where it began is one too."""
    if is_table(path):
        return _read_points(path, schema, dialect, areas)
    if is_osm(path):
        raise refusal(path, f"is OpenStreetMap data; export its {schema.subject} as GeoJSON")
    document: Node
    if is_gis(path):
        kinds = ["Polygon", "LineString"] if areas else ["LineString"]
        document = read_layer(path, kinds, schema.sheet_names, dialect.encoding, merge=True)
    else:
        document = read_document(path, dialect.encoding)
    if not isinstance(document, Fields):
        raise refusal(path, "is not GeoJSON")
    shapes, attributes, others = {}, {}, 0
    for place, geometry, properties in each_feature(document, path):
        where = f"{path}, feature {place}"
        if found := list(_polygons(geometry, where) if areas else _lines(geometry, where)):
            shapes[place], attributes[place] = shapely.GeometryCollection(found), properties
        else:
            others += 1
    kind = "polygon" if areas else "line"
    if not shapes:
        raise refusal(path, f"holds no {kind}s")
    if others:
        warn(f"{path}: left out {counted(others, 'feature')} without a {kind}.")
    west, south, east, north = shapely.total_bounds(list(shapes.values()))
    # A map of the world may overshoot the date line a little.
    crs = crs_of(document, path, [(west * 0.99, south), (east * 0.99, north)])
    table = Table(attribute_sheet(path, attributes), schema, dialect)
    names = {
        row: table.shown(row, "id") or max(table.synonyms(row, "id"), key=bool, default="")
        for row in shapes
    }
    return Features(table, shapes, names, {row: [row] for row in shapes}, crs)


def _read_points(path: FilePath, schema: Schema, dialect: Dialect, areas: bool) -> Features:
    """Each run of rows with one id is a shape."""
    columns = (*schema.columns, *locations.COLUMNS)
    table = Table(path, replace(schema, columns=columns, needs=locations.NEEDS), dialect)
    places, names = locations.locate(table, table.rows), _shape_names(table)
    runs = {rows[0]: rows for rows in (list(run) for _, run in groupby(table.rows, names.get))}
    shapes = {}
    for first, rows in runs.items():
        where = table.where(first) + f", {quote(names[first])}" * bool(names[first])
        points = _enough([places.of_row[row] for row in rows], 3 if areas else 2, where)
        shapes[first] = shapely.Polygon(points) if areas else shapely.LineString(points)
    return Features(table, shapes, names, runs, places.crs or places.likely_crs)


def _shape_names(table: Table) -> dict[int, str]:
    """From the column of ids that tells most shapes apart. One that numbers the points does not."""
    cells = [table.synonyms(row, "id") for row in table.rows]
    columns: list[tuple[str, ...]] = list(zip_longest(*cells, fillvalue=""))
    filled = [list(accumulate(column, _continued)) for column in columns]
    counts = [(len(list(groupby(names))), names) for names in filled]
    grouping = [each for each in counts if each[0] < len(table.rows)]
    _, names = max(grouping, key=lambda each: each[0], default=(1, [""] * len(table.rows)))
    return dict(zip(table.rows, names, strict=True))


def _continued(above: str, own: str) -> str:
    """An empty id continues the shape above."""
    return own or above


def _members(geometry: Node, kind: str) -> Iterator[Node]:
    """The coordinates of each part of this kind."""
    match geometry:
        case {"type": "GeometryCollection", "geometries": list(members)}:
            for member in members:
                yield from _members(member, kind)
        case {"type": str(given), "coordinates": list(items)} if items:
            yield from {kind: [items], f"Multi{kind}": items}.get(given, [])


def _polygons(geometry: Node, where: str) -> Iterator[shapely.Polygon]:
    for rings in _members(geometry, "Polygon"):
        if not (isinstance(rings, list) and rings):
            raise refusal(where, f"needs a list of rings where it has {describe(rings)}")
        outline, *holes = (_enough(_points(ring, where), 3, where) for ring in rings)
        yield shapely.Polygon(outline, holes)
    for line in _lines(geometry, where):
        if line.is_closed:
            yield shapely.Polygon(_enough(list(line.coords), 3, where))


def _lines(geometry: Node, where: str) -> Iterator[shapely.LineString]:
    for line in _members(geometry, "LineString"):
        # Drawings are littered with lines of no length.
        if len(set(points := _points(line, where))) > 1:
            yield shapely.LineString(points)


def _points(node: Node, where: str) -> list[Pair]:
    points = []
    for point in node if isinstance(node, list) else [node]:
        if not (isinstance(point, list) and len(point) > 1):
            raise refusal(where, f"needs a position like [x, y] where it has {describe(point)}")
        try:
            points.append((number(point[0]), number(point[1])))
        except ValueError as error:
            shown = f"{describe(point[0])}, {describe(point[1])}"
            raise refusal(where, f"a position {error}: {shown}") from None
    return points


def _enough(points: list[Pair], least: int, where: str) -> list[Pair]:
    if len(set(points)) < least:
        raise refusal(where, f"needs at least {least} different points")
    return points
