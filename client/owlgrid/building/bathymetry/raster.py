"""Depths from a GeoTIFF or an Esri ASCII grid."""

import math
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from owlgrid._importing.inventory import Inventory
from owlgrid.building.bathymetry.surfaces import (
    Grid,
    Scatter,
    Soundings,
    extent_of,
    from_points,
    read_grid,
    unmasked,
)
from owlgrid.building.bathymetry.systems import horizontal_and_vertical
from owlgrid.building.bathymetry.window import Floats, Window, Windows
from owlgrid.extras import require
from owlgrid.files.text import quote, refusal

_MAX_ROTATED_AXIS_CELLS = 400


def read_raster(file: Path, band_name: str, driver: str, windows: Windows) -> Soundings:
    """GDAL gets the `driver`, since some of the formats that it would guess name other files."""
    rasterio = require("rasterio", "Reading GeoTIFF and ASCII grids")
    try:
        with warnings.catch_warnings(
            action="ignore", category=rasterio.errors.NotGeoreferencedWarning
        ):
            raster = rasterio.open(file.resolve(), driver=driver)
        with raster:
            return _read(raster, _band(raster, band_name, file), file, windows)
    except rasterio.errors.RasterioError as error:
        cause = " ".join(str(error.__cause__ or error).split())[:300]
        raise refusal(file, f"cannot be read: {cause}") from None


def _band(raster: Any, wanted: str, file: Path) -> int:
    """The number, from 1, of the band that holds the depths."""
    names = {n: name or str(n) for n, name in enumerate(raster.descriptions, 1)}
    if wanted:
        fitting = [n for n, name in names.items() if wanted.casefold() in (str(n), name.casefold())]
        if not fitting:
            listed = ", ".join(map(quote, names.values()))
            raise refusal(file, f"has no band {quote(wanted)}; its bands are {listed}")
    elif {"red", "palette"} & {use.name for use in raster.colorinterp}:
        raise refusal(file, "is a picture, with colours and no depths; export the grid itself")
    else:
        fitting = [n for n, name in names.items() if re.search("(?i)depth|elev|bath", name)]
    band = fitting[0] if fitting else 1
    with Inventory(file, "band", names, label=lambda number: quote(names[number])) as bands:
        bands.use(band)
        why = f"beside {quote(names[band])}, which was read (choose as in {file}#2)"
        bands.leave_out(bands.unmarked, why, changes_answer=len(fitting) != 1)
    return band


def _read(raster: Any, band: int, file: Path, windows: Windows) -> Soundings:
    place = raster.transform
    if place.is_identity:
        raise refusal(file, "does not say where it lies; export it with its coordinates")
    crs, unit, positive = horizontal_and_vertical(raster.crs.to_wkt() if raster.crs else "", file)
    corners = np.array([0, raster.width] * 2), np.repeat([0, raster.height], 2)
    edge_xs, edge_ys = _moved(place, *corners)
    window = windows.of(crs, edge_xs, edge_ys)

    def read(rows: slice, columns: slice) -> Any:
        part = (rows.start, rows.stop), (columns.start, columns.stop)
        stored = unmasked(raster.read(band, window=part, masked=True))
        return stored * raster.scales[band - 1] + raster.offsets[band - 1]

    surface: Grid | Scatter | None
    if place.b or place.d:
        surface = _rotated(raster, window, read)
    else:
        xs = place.c + place.a * (np.arange(raster.width) + 0.5)
        ys = place.f + place.e * (np.arange(raster.height) + 0.5)
        surface = read_grid(window, xs, ys, read)
    tags = {key.lower(): value for key, value in raster.tags(band).items()}
    return Soundings(
        surface,
        window,
        extent_of(edge_xs, edge_ys),
        raster.units[band - 1] or tags.get("units") or unit,
        raster.descriptions[band - 1] or "",
        tags.get("positive") or positive,
        (raster.scales[band - 1], raster.offsets[band - 1]),
    )


def _rotated(raster: Any, window: Window, read: Any) -> Grid | Scatter | None:
    """Its cells as scattered points."""
    west, south, east, north = window.bounds
    corners = np.array([west, east] * 2), np.repeat([south, north], 2)
    in_cells = replace(
        window,
        projection=replace(window.projection, in_degrees=False),
        bounds=extent_of(*_moved(~raster.transform, *corners)),
    )
    cells = read_grid(in_cells, np.arange(raster.width) + 0.5, np.arange(raster.height) + 0.5, read)
    if cells is None:
        return None
    step = math.ceil(max(cells.values.shape) / _MAX_ROTATED_AXIS_CELLS)
    xs, ys = _moved(raster.transform, *np.meshgrid(cells.xs[::step], cells.ys[::step]))
    return from_points(window, xs.ravel(), ys.ravel(), cells.values[::step, ::step].ravel())


def _moved(affine: Any, xs: Any, ys: Any) -> tuple[Floats, Floats]:
    return affine.a * xs + affine.b * ys + affine.c, affine.d * xs + affine.e * ys + affine.f
