"""Reads the areas in a GeoJSON file, or in a layer of another GIS file."""

from dataclasses import replace
from typing import NamedTuple

from owlgrid._importing.shapes import read_shapes
from owlgrid.files.text import FilePath
from owlgrid.survey import Located
from owlgrid.tables._shape_columns import BOUNDARY
from owlgrid.tables.table import Dialect
from owlgrid.v1.problem_pb2 import Point

_Ring = Located[Point]


class Area(NamedTuple):
    """A polygon."""

    outline: _Ring
    holes: list[_Ring]


def read_areas(path: FilePath, encoding: str | None, layer_names: str = "") -> list[Area]:
    """Every polygon in the file. A line that ends where it began, as CAD draws them, is one too."""
    return _read_areas(path, Dialect(encoding), layer_names)


def _read_areas(
    path: FilePath, dialect: Dialect, layer_names: str = BOUNDARY.sheet_names
) -> list[Area]:
    found = read_shapes(path, replace(BOUNDARY, sheet_names=layer_names), dialect, "boundary")
    found.table.finish()
    return [
        Area(found.located(outline), [found.located(hole) for hole in holes])
        for shape in found.shapes
        for outline, *holes in shape.polygons
    ]
