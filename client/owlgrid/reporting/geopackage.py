"""The farm and its layout as a GeoPackage, for QGIS and ArcGIS."""

import tempfile
import warnings
from pathlib import Path

from owlgrid.coordinates import to_wgs84
from owlgrid.design import Design, as_design
from owlgrid.extras import require
from owlgrid.files import FilePath, write_atomically
from owlgrid.reporting.features import Fact, Feature, features, layers
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result

_PURPOSE = "Writing a GeoPackage"


def save_geopackage(problem: Problem, layout: Design | Result | Layout, path: FilePath) -> None:
    """Write a layer for each kind of feature, on the case's own map."""
    design, crs = as_design(problem, layout), problem.farm.crs
    if crs:
        to_wgs84(crs)  # Refuses an unknown system by the field's name, which GDAL cannot.
    # GDAL adds layers only to a file on disk.
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "layout.gpkg")
        for name, own in layers(features(problem, design)).items():
            _add_layer(draft, name, own, crs)
        write_atomically(path, draft.read_bytes())


def _add_layer(path: Path, name: str, own: list[Feature], crs: str) -> None:
    pyogrio, shapely = require("pyogrio", _PURPOSE), require("shapely", _PURPOSE)
    numpy, shape = require("numpy", _PURPOSE), own[0].shape
    fields = list(dict.fromkeys(field for feature in own for field in feature.facts))
    columns = [[feature.facts.get(field) for feature in own] for field in fields]
    with warnings.catch_warnings(action="ignore"):  # It warns of a case without a system.
        pyogrio.raw.write(
            path,
            shapely.to_wkb([getattr(shapely, shape)(feature.points) for feature in own]),
            [numpy.array(*_filled(column)) for column in columns],
            fields,
            field_mask=[numpy.array([fact is None for fact in column]) for column in columns],
            layer=name,
            geometry_type=shape,
            crs=crs or None,
            # Older readers warn of any later version.
            dataset_options={"VERSION": "1.2"},
        )


def _filled(column: list[Fact]) -> tuple[list[Fact], type]:
    """The values with a stand-in for each gap, which the mask then hides, and their NumPy type."""
    kind: type = next((type(fact) for fact in column if fact is not None), float)
    return [kind() if fact is None else fact for fact in column], object if kind is str else kind
