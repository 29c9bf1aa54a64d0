"""Depths from a netCDF file: a grid, a curvilinear grid or a list of points."""

import re
from pathlib import Path
from typing import Any

import numpy as np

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
from owlgrid.building.bathymetry.window import Floats, Windows
from owlgrid.extras import require
from owlgrid.files.text import quote, quote_some, refusal

# Best first. Each is matched with a variable's name, standard name and units.
_AXES = (
    ("projection_x_coordinate|x|eastings?", "projection_y_coordinate|y|northings?"),
    (
        "degrees?_?e(ast)?|(nav_)?lon(gitude)?(_rho)?",
        "degrees?_?n(orth)?|(nav_)?lat(itude)?(_rho)?",
    ),
)
_DEPTHS = (
    r"(water_?)?depth|elevation|bathy(metry)?|z|h|topo|band1|altitude|height|deptho",
    r".*(depth|elev|bath|topo|sea_?floor|sea_?bed).*",
    ".*",
)
_CRS_ATTRIBUTES = ("crs_wkt", "spatial_ref", "crs", "epsg_code", "epsg", "proj4", "proj4text")


def read_netcdf(file: Path, name: str, windows: Windows) -> Soundings:
    """The variable with this `name`, or else the one that is named like depths."""
    netcdf = require("netCDF4", "Reading netCDF")
    try:
        with netcdf.Dataset(file.resolve()) as dataset:
            return _read(dataset, file, name, windows)
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise refusal(file, f"cannot be read as netCDF: {cause}") from None


def _read(dataset: Any, file: Path, name: str, windows: Windows) -> Soundings:
    variables = [v for v in dataset.variables.values() if np.dtype(v.dtype).kind in "iuf"]
    x, y, depths = _choose(variables, name, file)
    crs, unit, positive = horizontal_and_vertical(_crs(dataset, depths), file)
    xs, ys = _coordinates(x), _coordinates(y)
    if _is_named(x, _AXES[1][0]) and not re.search("GEOG|4326", crs[:12]):
        crs = ""  # The mapping is that of other axes.
    window = windows.of(crs, xs, ys)
    surface: Grid | Scatter | None
    if _extents(x) == _extents(y):
        values = unmasked(depths[:]).squeeze()
        values = values if _extents(depths) == _extents(x) else values.T
        surface = from_points(window, xs.ravel(), ys.ravel(), values.ravel())
    else:
        (across,), (along,) = _extents(x), _extents(y)

        def read(rows: slice, columns: slice) -> Any:
            wanted = {along: rows, across: columns}
            block = depths[tuple(wanted.get(each, 0) for each in depths.dimensions)]
            return block if _extents(depths) == (along, across) else block.T

        surface = read_grid(window, xs, ys, read)
    return Soundings(
        surface,
        window,
        extent_of(xs, ys),
        _attribute(depths, "units") or unit,
        f"{depths.name} {_attribute(depths, 'long_name')}",
        _attribute(depths, "positive") or positive,
    )


def _choose(variables: list[Any], name: str, file: Path) -> tuple[Any, Any, Any]:
    """The variables of x, of y and of the depths."""
    pairs = [
        (x, y)
        for east, north in _AXES
        for x in variables
        for y in variables
        if _is_named(x, east) and _is_named(y, north) and _extents(x) and _extents(y)
        if _extents(x) == _extents(y) or len(_extents(x)) == len(_extents(y)) == 1
    ]
    # Beside longitudes and latitudes, x and y may only count the cells.
    pairs.sort(key=lambda pair: _counts_cells(pair[0]))
    axes = {axis.name for pair in pairs for axis in pair}
    placed = {
        variable.name: (x, y, variable)
        for x, y in reversed(pairs)
        for variable in variables
        if variable.name not in axes and set(_extents(variable)) == {*_extents(x), *_extents(y)}
    }
    if not placed:
        listed = quote_some(variable.name for variable in variables) or "none"
        cause = "needs a variable over x and y, or over longitude and latitude"
        raise refusal(file, f"{cause}; its variables are {listed}")
    for pattern in [re.escape(name)] if name else _DEPTHS:
        found = [each for each in placed if re.fullmatch(pattern, each, re.IGNORECASE)]
        if len(found) == 1:
            return placed[found[0]]
        if found:
            cause = f"the depths could be in any of {quote_some(found)}"
            raise refusal(file, f"{cause}; choose as in {file}#{found[0]}")
    raise refusal(file, f"has no grid {quote(name)}; its grids are {quote_some(placed)}")


def _extents(variable: Any) -> tuple[str, ...]:
    """Its dimensions, less those of one step, such as a survey's date."""
    sizes = zip(variable.dimensions, variable.shape, strict=True)
    return tuple(name for name, size in sizes if size > 1)


def _is_named(variable: Any, pattern: str) -> bool:
    texts = variable.name, _attribute(variable, "standard_name"), _attribute(variable, "units")
    return any(re.fullmatch(pattern, text, re.IGNORECASE) for text in texts)


def _counts_cells(axis: Any) -> bool:
    return axis.ndim == 1 and axis[:2].tolist() in ([0, 1], [1, 2])


def _attribute(owner: Any, name: str) -> str:
    names = {each.lower(): each for each in owner.ncattrs()}
    return str(owner.getncattr(names[name])).strip() if name in names else ""


def _coordinates(axis: Any) -> Floats:
    in_km = re.fullmatch("km|kilomet(er|re)s?", _attribute(axis, "units"), re.IGNORECASE)
    return unmasked(axis[:]).squeeze() * (1000 if in_km else 1)


def _crs(dataset: Any, depths: Any) -> str:
    variables = dataset.variables
    mapping = variables.get(_attribute(depths, "grid_mapping"), variables.get("crs"))
    for owner in (each for each in (mapping, depths, dataset) if each is not None):
        for name in _CRS_ATTRIBUTES:
            if text := _attribute(owner, name):
                return f"EPSG:{text}" if text.isdigit() else text
    if mapping is None or not _attribute(mapping, "grid_mapping_name"):
        return ""
    pyproj = require("pyproj", "Converting coordinates")
    try:
        return str(pyproj.CRS.from_cf(mapping.__dict__).to_wkt())
    except (pyproj.exceptions.CRSError, KeyError):
        return _attribute(mapping, "grid_mapping_name")  # Refused later, unless the user names one.
