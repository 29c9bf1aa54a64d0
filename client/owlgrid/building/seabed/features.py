"""The areas or the lines of a GIS file or a table of points, each with its row of attributes."""

from dataclasses import dataclass

import shapely

from owlgrid._importing.mending import as_drawn
from owlgrid._importing.shapes import read_shapes
from owlgrid.files.text import FilePath
from owlgrid.tables.header import Schema
from owlgrid.tables.table import Dialect, Table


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
    found = read_shapes(path, schema, dialect, "boundary" if areas else "lines")
    by_row = {shape.rows[0]: shape for shape in found.shapes}
    return Features(
        found.table,
        {row: as_drawn(shape) for row, shape in by_row.items()},
        {row: shape.name for row, shape in by_row.items()},
        {row: shape.rows for row, shape in by_row.items()},
        found.crs,
    )
