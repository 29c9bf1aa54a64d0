"""Depths from a netCDF file: a grid, a curvilinear grid, a list of points or an older GMT grid."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from owlgrid._formats.netcdf import attribute, inventory_of, numeric_variables, opened
from owlgrid.building.bathymetry._netcdf_axes import (
    grid_mapping,
    positions,
    system_of,
    warn_of_unknown_datum,
)
from owlgrid.building.bathymetry.surfaces import (
    Grid,
    Scatter,
    Soundings,
    extent_of,
    from_points,
    read_grid,
    unmasked,
)
from owlgrid.building.bathymetry.window import Floats, Windows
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
_GMT_VARIABLES = ("x_range", "y_range", "z_range", "spacing", "dimension", "z")


def read_netcdf(file: Path, name: str, windows: Windows) -> Soundings:
    """The variable with this `name`, or else the one that is named like depths."""
    with opened(file) as dataset, inventory_of(dataset, file) as variables:
        if dataset.variables.keys() >= set(_GMT_VARIABLES) and name in ("", "z"):
            variables.use(*_GMT_VARIABLES)
            return _read_gmt(dataset, file, windows)
        x, y, depths = _choose(numeric_variables(dataset), name, file)
        variables.use(x.name, y.name, *depths.dimensions, depths.name)
        if (mapping := grid_mapping(dataset, depths)) is not None:
            variables.use(mapping.name)
        return _read(dataset, x, y, depths, file, windows)


def _read(dataset: Any, x: Any, y: Any, depths: Any, file: Path, windows: Windows) -> Soundings:
    crs, unit, positive = system_of(dataset, depths, _is_named(x, _AXES[1][0]), file)
    warn_of_unknown_datum(windows.crs or crs, file)
    xs, ys = (positions(a, crs, windows, f"{file}, variable {quote(a.name)}") for a in (x, y))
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
        attribute(depths, "units") or unit,
        f"{depths.name} {attribute(depths, 'long_name')}",
        attribute(depths, "positive") or positive,
        _packing(depths),
    )


def _read_gmt(dataset: Any, file: Path, windows: Windows) -> Soundings:
    """Read GMT's older format, whose `z` lists the rows one after another, from the north."""
    depths = dataset["z"]
    sizes = np.nan_to_num(unmasked(dataset["dimension"][:])).ravel()
    shapes = {dataset["x_range"].shape, dataset["y_range"].shape, sizes.shape}
    if shapes != {(2,)} or depths.shape != (sizes.prod(),) or sizes.min() < 2:
        raise refusal(file, "is a GMT grid whose 'dimension' or ranges do not fit its 'z'")
    width, height = map(int, sizes)
    crs, unit, positive = system_of(dataset, depths, False, file)
    # With a node offset, the ranges reach to the cells' edges and not to their centres.
    has_offset = (attribute(depths, "node_offset") or attribute(dataset, "node_offset"))[:1] == "1"

    def centres(name: str, count: int) -> Floats:
        first, last = positions(dataset[name], crs, windows, f"{file}, variable {quote(name)}")
        inset = (last - first) / count / 2 if has_offset else 0
        return np.linspace(first + inset, last - inset, count)

    def read(rows: slice, columns: slice) -> Any:
        starts = range(rows.start * width, rows.stop * width, width)
        return np.ma.stack([depths[at + columns.start : at + columns.stop] for at in starts])

    xs, ys = centres("x_range", width), centres("y_range", height)[::-1]
    window = windows.of(crs, xs, ys)
    stated = attribute(depths, "units") or attribute(dataset["z_range"], "units")
    return Soundings(
        read_grid(window, xs, ys, read),
        window,
        extent_of(xs, ys),
        unit if stated in ("", "z", "user_z_unit") else stated,
        "z",
        positive,
        _packing(depths),
    )


def _packing(depths: Any) -> tuple[float, float]:
    return float(getattr(depths, "scale_factor", 1)), float(getattr(depths, "add_offset", 0))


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
    texts = variable.name, attribute(variable, "standard_name"), attribute(variable, "units")
    return any(re.fullmatch(pattern, text, re.IGNORECASE) for text in texts)


def _counts_cells(axis: Any) -> bool:
    return axis.ndim == 1 and axis[:2].tolist() in ([0, 1], [1, 2])
