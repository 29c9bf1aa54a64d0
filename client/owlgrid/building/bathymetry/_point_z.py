"""Depths from the third coordinate of a GIS file's points."""

import math
from dataclasses import replace

import numpy as np

from owlgrid._importing.inventory import Inventory
from owlgrid.building.bathymetry.surfaces import Soundings, extent_of, from_points
from owlgrid.building.bathymetry.systems import horizontal_and_vertical
from owlgrid.building.bathymetry.window import Windows
from owlgrid.files.documents import Fields, Node, read_document
from owlgrid.files.features import _feature_inventory, _points, crs_of, each_feature
from owlgrid.files.gis import is_gis, read_layer
from owlgrid.files.text import FilePath, quote
from owlgrid.tables.header import Schema, headings_of
from owlgrid.tables.table import Dialect

# The user's choice of Z, where the points also have an attribute with a depth.
_CHOICE = "depth_m", "geometry z"


def read_point_z(
    path: FilePath, schema: Schema, dialect: Dialect, windows: Windows
) -> Soundings | None:
    """The soundings, or None if the depths must be in a column of `schema` instead."""
    if is_gis(path):
        unit = dialect.drawing_unit
        document: Node = read_layer(
            path, ["Point"], schema.sheet_names, dialect.encoding, drawing_unit=unit
        )
    else:
        document = read_document(path, dialect.encoding)
    if not isinstance(document, Fields):
        return None
    features = list(each_feature(document, path))
    points = {
        n: list(_points(shape, f"{path}, feature {n}", with_z=True)) for n, shape, _ in features
    }
    xs, ys, values = np.array([p for each in points.values() for p in each]).reshape(-1, 3).T
    # Flat data is often saved with a Z of 0.
    if not np.nan_to_num(values).any():
        return None
    names = [*dict.fromkeys(k for *_, given in features for k, value in given.items() if value)]
    headings = headings_of(names, replace(schema, choices=dialect.columns))
    attribute = next((each.text for each in headings if each.column.key == "depth"), None)
    if _CHOICE in dialect.columns:
        dialect.found.add(_CHOICE)
    elif attribute:
        with Inventory(path, "coordinate", ["Z"]) as coordinates:
            why = f"in favour of {quote(attribute)} (or give --column '{'='.join(_CHOICE)}')"
            coordinates.leave_out(["Z"], why)
        return None
    with _feature_inventory(document, path) as inventory:
        inventory.use(*(n for n, each in points.items() if any(math.isfinite(p[2]) for p in each)))
        inventory.pass_over(points, "without a point that has a Z")
    Inventory(path, "column", names, changes_answer=False).report()
    stated = crs_of(document, path, zip(xs, ys, strict=True))
    crs, vertical_unit, positive = horizontal_and_vertical(stated, path)
    window = windows.of(crs, xs, ys)
    surface = from_points(window, xs, ys, values)
    return Soundings(surface, window, extent_of(xs, ys), vertical_unit, "z", positive)
