"""Reads any file of bathymetry, and settles the unit and the sign of its values."""

import math
import os
import re
from dataclasses import dataclass

import numpy as np
import shapely

from owlgrid.building.bathymetry.netcdf import read_netcdf
from owlgrid.building.bathymetry.plant import read_plant_depths
from owlgrid.building.bathymetry.raster import read_raster
from owlgrid.building.bathymetry.surfaces import Grid, Scatter, Soundings
from owlgrid.building.bathymetry.window import Floats, Windows
from owlgrid.building.bathymetry.xyz import read_xyz
from owlgrid.building.plane import positions
from owlgrid.building.seabed.options import SeabedOptions, split_grid_name
from owlgrid.building.seabed.projection import CaseMap
from owlgrid.coordinates import Pair
from owlgrid.errors import InvalidInputError
from owlgrid.files.documents import YAML_SUFFIXES
from owlgrid.files.text import FilePath, quote, read_head, refusal, warn
from owlgrid.tables.positions import FOOT_M
from owlgrid.tables.table import Dialect

_UNITS = {
    r"m|met(er|re)s?": ("metres", 1.0),
    r"(us|international)?[ _-]?(survey)?[ _-]?(ft|foot|feet)(us)?": ("feet", FOOT_M),
    r"km|kilomet(er|re)s?": ("kilometres", 1000.0),
    r"cm|centimet(er|re)s?": ("centimetres", 0.01),
    r"dm|decimet(er|re)s?": ("decimetres", 0.1),
    r"fathoms?": ("fathoms", 6 * FOOT_M),
}
_RASTER_DRIVERS = {rb"II[*+]\x00|MM\x00[*+]": "GTiff", rb"(?i)\s*(ncols|nrows)\s": "AAIGrid"}
# A few turbines may stand on a bank that dries.
_MOST_ON_LAND = 0.25
_FILLED_SHARE = 0.01


@dataclass(frozen=True)
class Depths:
    """A surface whose values, times `factor`, are metres of water."""

    source: str
    surface: Grid | Scatter
    factor: float

    def at(self, place: Pair, reach_m: float = 0) -> float:
        """At a place on the case's map, or with `reach_m` the nearest to it. NaN if unknown."""
        x, y = self.surface.window.projection.onto_file(shapely.Point(place)).coords[0]
        value = self.surface.nearest(x, y, reach_m) if reach_m else self.surface.at(x, y)
        return value * self.factor


def read_depths(path: FilePath, case: CaseMap, options: SeabedOptions, dialect: Dialect) -> Depths:
    source = os.fspath(path)
    soundings = _read(path, dialect, Windows(case, source, options.bathymetry_crs))
    if soundings.surface is None:
        raise _misses_the_farm(source, soundings)
    raw = Depths(source, soundings.surface, 1)
    values = [raw.at(place) for place in positions(case.farm.turbines)]
    if not (values := [value for value in values if math.isfinite(value)]):
        raise _misses_the_farm(source, soundings)
    unit, metres = _unit(source, soundings, options.bathymetry_unit)
    sign = options.bathymetry_sign or _sign(source, soundings, values)
    factor = metres if sign == "depth" else -metres
    if all(value * factor <= 0 for value in values):
        cause = f"as {sign}s, its values put every turbine on land"
        raise refusal(source, f"{cause}; check --bathymetry-sign and the coordinates")
    said = (options.bathymetry_unit or soundings.unit) and (options.bathymetry_sign or factor < 0)
    if not said:
        meaning = "depths below" if factor > 0 else "elevations above"
        warn(
            f"{source}: took its values as {meaning} the sea, in {unit}. "
            "See --bathymetry-sign and --bathymetry-unit."
        )
    _warn_of_filled_gaps(source, soundings.surface.values)
    return Depths(source, soundings.surface, factor)


def _read(path: FilePath, dialect: Dialect, windows: Windows) -> Soundings:
    file, name = split_grid_name(path)
    head = read_head(file, 64)
    for signature, driver in _RASTER_DRIVERS.items():
        if re.match(signature, head):
            return read_raster(file, name, driver, windows)
    if re.match(rb"CDF[\x01\x02\x05]|\x89HDF", head):
        return read_netcdf(file, name, windows)
    if file.suffix.lower() in YAML_SUFFIXES:
        return read_plant_depths(file, dialect.encoding, windows)
    if file.suffix.lower() in (".tif", ".tiff", ".nc", ".grd"):
        raise refusal(file, "is neither a GeoTIFF nor netCDF, although it is named like one")
    return read_xyz(path, dialect, windows)


def _warn_of_filled_gaps(source: str, values: Floats) -> None:
    """One value that is common, and far beyond all others, was put where data is missing."""
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if len(levels) < 10:
        return
    for end, neighbour in (0, 1), (-1, -2):
        share = counts[end] / counts.sum()
        apart = abs(levels[end] - levels[neighbour]) > (levels[-2] - levels[1]) / 4
        if apart and share > _FILLED_SHARE and counts[end] > 10:
            warn(
                f"{source}: {share:.0%} of its values round the farm are exactly {levels[end]:g}, "
                "far from any other. They were read, but may mark gaps; if so, make them no-data."
            )


def _misses_the_farm(source: str, soundings: Soundings) -> InvalidInputError:
    def box(bounds: tuple[float, ...]) -> str:
        digits = 3 if soundings.window.projection.in_degrees else 0
        return "x {0} to {2} and y {1} to {3}".format(*(f"{b:.{digits}f}" for b in bounds))

    return refusal(
        source,
        f"has no depth at any turbine. It spans {box(soundings.extent)}, and the farm lies "
        f"within {box(soundings.window.bounds)}; if it is on another map, give --bathymetry-crs",
    )


def _unit(source: str, soundings: Soundings, given: str | None) -> tuple[str, float]:
    """Its name, and its length in metres."""
    text = (given or soundings.unit).strip()
    if not text and abs(soundings.window.unit_m[0] / FOOT_M - 1) < 0.01:
        cause = "its map is in feet, and it does not say whether its depths are"
        raise refusal(source, f"{cause}; give --bathymetry-unit m or ft")
    for pattern, unit in _UNITS.items():
        # A datum may follow, as in "metres below LAT".
        if re.fullmatch(rf"(?:{pattern})( +[a-z(].*)?", text or "m", re.IGNORECASE):
            return unit
    raise refusal(source, f"its unit, {quote(text)}, is not known; give --bathymetry-unit m or ft")


def _sign(source: str, soundings: Soundings, at_turbines: list[float]) -> str:
    """Turbines stand in water. A name is only a hint, since many a "depth" is negative."""
    stated = {"up": "elevation", "down": "depth"}.get(soundings.positive.lower())
    if re.search("elev|height|altitude|topo", soundings.label, re.IGNORECASE):
        hint = "elevation"
    else:
        hint = "depth" * ("depth" in soundings.label.lower())
    below = sum(value < 0 for value in at_turbines)
    above = sum(value > 0 for value in at_turbines)
    if stated or (hint == "elevation" and not re.search("depth|bath", soundings.label, re.I)):
        return stated or hint
    if min(below, above) <= _MOST_ON_LAND * (below + above):
        return "elevation" if below > above else "depth"
    if hint:
        return hint
    raise refusal(
        source,
        f"its values are positive at {above} turbines and negative at {below}, so either could be "
        "under water; give --bathymetry-sign depth or elevation",
    )
