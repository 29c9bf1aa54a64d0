"""Depths from the site of a windIO plant."""

from dataclasses import replace

import numpy as np

from owlgrid._importing.inventory import Inventory
from owlgrid.building.bathymetry.netcdf import read_netcdf
from owlgrid.building.bathymetry.surfaces import Soundings, extent_of, from_points
from owlgrid.building.bathymetry.window import Floats, Windows
from owlgrid.files.text import FilePath, refusal
from owlgrid.windio.document import Part, crs_of, system
from owlgrid.windio.includes import Include, followed, parse

_KEYS = ("coordinates", "x", "y", "crs", "depth", "data", "dims", "units", "attrs")


def read_plant_depths(path: FilePath, encoding: str | None, windows: Windows) -> Soundings:
    """From a wind energy system, a site, or the bathymetry alone."""
    document = Part(followed(parse(path, encoding)), str(path))
    site = next(iter(system(document)["site"].items()), document)
    # windIO 1 wrote it with a capital.
    fields = site.value if isinstance(site.value, dict) else {}
    key = next((key for key in fields if str(key).lower() == "bathymetry"), None)
    if key is None and "depth" not in fields:
        raise refusal(path, "has no bathymetry; give a windIO wind energy system or site with one")
    outlines = site["boundaries"]["polygons"].items()
    if site_crs := next(filter(None, map(crs_of, outlines)), ""):
        windows = replace(windows, case=replace(windows.case, default_crs=site_crs))
    included = fields.get(key)
    if isinstance(included, Include) and included.path.suffix.lower() == ".nc":
        return read_netcdf(included.path, "", windows)
    return _read_listed(site[key] if key else site, windows)


def _read_listed(bathymetry: Part, windows: Windows) -> Soundings:
    """A depth for each point, or rows of them over the axes x and y."""
    coordinates, depth = bathymetry["coordinates"] or bathymetry, bathymetry["depth"]
    dims = depth["dims"].value if isinstance(depth.value, dict) else None
    xs, ys = _array(coordinates["x"]).ravel(), _array(coordinates["y"]).ravel()
    values = _array(depth["data"] if isinstance(depth.value, dict) else depth)
    if values.ndim == 2:
        if dims is None and len(xs) == len(ys):
            raise depth.fault("could run along x or y; give it as data, with dims: [y, x]")
        by_x = dims == ["x", "y"] if dims else values.shape == (len(xs), len(ys))
        values = values.T if by_x else values
        if values.shape == (len(ys), len(xs)):
            xs, ys, values = (each.ravel() for each in (*np.meshgrid(xs, ys), values))
    if not xs.shape == ys.shape == values.shape:
        raise depth.fault(f"has {values.size} values for {len(xs)} of x and {len(ys)} of y")
    window = windows.of(crs_of(coordinates), xs, ys)
    for part in (bathymetry, bathymetry["coordinates"], depth):
        if isinstance(part.value, dict):
            with Inventory(part.where, "key", map(str, part.value), changes_answer=False) as keys:
                keys.use(*_KEYS)
    # The schema has metres. A file that was written from an xarray may still state another unit.
    stated = depth["units"] or depth["attrs"]["units"] if isinstance(depth.value, dict) else None
    unit = stated.text() if stated else "m"
    return Soundings(from_points(window, xs, ys, values), window, extent_of(xs, ys), unit, "depth")


def _array(part: Part) -> Floats:
    if not part:
        raise part.fault("is missing or empty")
    try:
        return np.array(part.value, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise part.fault("must be a list of numbers, or of equally long lists of them") from None
