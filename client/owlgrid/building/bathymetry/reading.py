"""Reads any file of bathymetry, and settles the unit and the sign of its values."""

import math
import os
import re
from dataclasses import dataclass

import shapely

from owlgrid._formats.netcdf import is_netcdf
from owlgrid.building.bathymetry._gaps import warn_of_fill_values, without_gaps
from owlgrid.building.bathymetry.netcdf import read_netcdf
from owlgrid.building.bathymetry.plant import read_plant_depths
from owlgrid.building.bathymetry.raster import read_raster
from owlgrid.building.bathymetry.surfaces import Grid, Scatter, Soundings
from owlgrid.building.bathymetry.window import Windows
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
from owlgrid.v1.problem_pb2 import Site, Turbine

_UNITS = {
    r"m|met(er|re)s?": ("metres", 1.0),
    r"(us|international)?[ _-]?(survey)?[ _-]?(ft|foot|feet)(us)?": ("feet", FOOT_M),
    r"km|kilomet(er|re)s?": ("kilometres", 1000.0),
    r"cm|centimet(er|re)s?": ("centimetres", 0.01),
    r"mm|millimet(er|re)s?": ("millimetres", 0.001),
    r"dm|decimet(er|re)s?": ("decimetres", 0.1),
    r"fathoms?": ("fathoms", 6 * FOOT_M),
}
# A datum may follow the unit, as in "metres below LAT" or "m NAVD88". A factor or "s-1" may not.
_DATUM = r" +\(?[a-z]{2}.*"
_RASTER_DRIVERS = {rb"II[*+]\x00|MM\x00[*+]": "GTiff", rb"(?i)\s*(ncols|nrows)\s": "AAIGrid"}
# A few turbines may stand on a bank that dries.
_MOST_ON_LAND = 0.25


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
    """Read the depths round the farm from a file of any format."""
    source = os.fspath(path)
    soundings = _read(path, dialect, Windows(case, source, options.bathymetry_crs))
    if soundings.surface is None:
        raise _misses_the_farm(source, soundings)
    unit, metres = _unit(source, soundings, options.bathymetry_unit)
    no_data = _no_data(soundings, options.bathymetry_no_data)
    if (surface := without_gaps(source, soundings.surface, metres, no_data)) is None:
        cause = f"in {unit}, all its values round the farm mark gaps or are deeper than any sea"
        raise refusal(source, f"{cause}; check --bathymetry-unit and --bathymetry-no-data")
    warn_of_fill_values(source, surface, _places(case, surface))
    surface = _thinned(source, surface)
    raw = Depths(source, surface, 1)
    values = [raw.at(place) for place in positions(case.farm.turbines)]
    if not (values := [value for value in values if math.isfinite(value)]):
        raise _misses_the_farm(source, soundings)
    sign = options.bathymetry_sign or _sign(source, soundings, values)
    factor = metres if sign == "depth" else -metres
    if all(value * factor <= 0 for value in values):
        cause = f"as {sign}s, its values put every turbine on land"
        raise refusal(source, f"{cause}; check --bathymetry-sign and the coordinates")
    sign_is_known = options.bathymetry_sign or soundings.positive or factor < 0
    if not (sign_is_known and (options.bathymetry_unit or soundings.unit)):
        meaning = "depths below" if factor > 0 else "elevations above"
        warn(
            f"{source}: took its values as {meaning} the sea, in {unit}. "
            "See --bathymetry-sign and --bathymetry-unit."
        )
    return Depths(source, surface, factor)


def _no_data(soundings: Soundings, given: float | None) -> list[float]:
    """The user's mark of a gap, which may be the number before or after the file's scale."""
    scale, offset = soundings._packing
    return [] if given is None else [given, given * scale + offset]


def _places(case: CaseMap, surface: Grid | Scatter) -> dict[str, Pair]:
    """The position of each turbine and site in the file's own system."""
    structures: list[Turbine | Site] = [*case.farm.turbines, *case.farm.sites]
    onto_file = surface.window.projection.onto_file
    return {each.id: onto_file(shapely.Point(each.x_m, each.y_m)).coords[0] for each in structures}


def _thinned(source: str, surface: Grid | Scatter) -> Grid | Scatter:
    """The surface at a size that can be worked with. The user is told if detail was lost."""
    if isinstance(surface, Grid):
        if surface._stride > 1:
            cells = (
                f"one cell in {surface._stride} along each axis, {surface.spacing_m:,.0f} m apart"
            )
            warn(f"{source}: the grid is very fine, so took {cells}.", changes_answer=False)
        return surface
    if (thinned := surface._thinned()) is not surface:
        counts = f"{len(surface.values):,} soundings to {len(thinned.values):,}"
        warn(f"{source}: averaged its {counts}.", changes_answer=False)
    return thinned


def _read(path: FilePath, dialect: Dialect, windows: Windows) -> Soundings:
    file, name = split_grid_name(path)
    head = read_head(file, 64)
    for signature, driver in _RASTER_DRIVERS.items():
        if re.match(signature, head):
            return read_raster(file, name, driver, windows)
    if is_netcdf(head):
        return read_netcdf(file, name, windows)
    if file.suffix.lower() in YAML_SUFFIXES:
        return read_plant_depths(file, dialect.encoding, windows)
    if file.suffix.lower() in (".tif", ".tiff", ".nc", ".grd"):
        raise refusal(file, "is neither a GeoTIFF nor netCDF, although it is named like one")
    return read_xyz(path, dialect, windows)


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
        if re.fullmatch(rf"(?:{pattern})(?:{_DATUM})?", text or "m", re.IGNORECASE):
            return unit
    raise refusal(
        source, f"its unit, {quote(text)}, is not known; give --bathymetry-unit m, cm or ft"
    )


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
