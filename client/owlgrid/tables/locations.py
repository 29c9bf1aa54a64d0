"""The columns that give positions, and the choice among them where a table has several kinds."""

import math
import re
from collections.abc import Sequence
from statistics import fmean, median
from typing import NamedTuple

from owlgrid.coordinates import WGS84, Pair, is_geographic, transform, utm_zone
from owlgrid.files.text import quote, refusal, warn
from owlgrid.tables.columns import Column, squash
from owlgrid.tables.table import Table

_METRES = {"": 1.0, "m": 1.0, "km": 1e3}
_MAP_METRES = _METRES | {
    spelling: 1.0
    for name in ("webmercator", "pseudomercator")
    for spelling in (name, f"{name}m", f"m{name}")
}
_DEGREES = dict.fromkeys(("", "°", "dd", "dm", "ddm", "dms", "°min"), 1.0)
# Positions on these datums lie up to 200 m from the same degrees of WGS 84.
_DATUMS = {"ed50": "4230", "nad27": "4267", "nad83": "4269", "osgb36": "4277"}
_DEGREES |= {spelling: 1.0 for name in _DATUMS for spelling in (name, f"°{name}", f"{name}°")}
_NORTH = _DEGREES | {"n": 1.0, "°n": 1.0, "°north": 1.0, "s": -1.0, "°s": -1.0, "°south": -1.0}
_EAST = _DEGREES | {"e": 1.0, "°e": 1.0, "°east": 1.0, "w": -1.0, "°w": -1.0, "°west": -1.0}
_EASTINGS = ("easting", "eastings", "east", "xeasting", "xeast", "rechtswert", "ostwert", "e")
_NORTHINGS = ("northing", "northings", "north", "ynorthing", "ynorth", "hochwert", "nordwert", "n")
_LATITUDES = ("latitude", "lat", "breitengrad", "breddegrad", "turbinelatitude", "ylat")
_LONGITUDES = (
    "longitude",
    "lon",
    "long",
    "lng",
    "laengengrad",
    "längengrad",
    "længdegrad",
    "turbinelongitude",
    "xlong",
    "xlon",
)
COLUMNS = (
    Column("x", "x (m)", ("x", "pointx", "xcoord"), _MAP_METRES, least=-math.inf, role="x_m"),
    Column("y", "y (m)", ("y", "pointy", "ycoord"), _MAP_METRES, least=-math.inf, role="y_m"),
    Column("east", "easting (m)", _EASTINGS, _MAP_METRES, least=-math.inf),
    Column("north", "northing (m)", _NORTHINGS, _MAP_METRES, least=-math.inf),
    Column("lat", "latitude", _LATITUDES, _NORTH, role="lat"),
    Column("lon", "longitude", _LONGITUDES, _EAST, role="lon"),
    Column("crs", "EPSG", ("epsg", "epsgcode", "crs", "srid"), first_wins=True),
)
NEEDS = ({"x", "y"}, {"lat", "lon"}, {"east", "north"}, {"x", "north"}, {"east", "y"})

_PART_OF_ANGLE = r"ns|ew|hemisphere|(lat|latitude|lon|long|longitude)(min|sec|dir|hem|ns|ew)\w*"
_EPSG = re.compile(r"epsg[ :_]*(\d{4,5})", re.IGNORECASE)
_WEB_MERCATOR = re.compile(r"(web|pseudo).?mercator", re.IGNORECASE)
_SCALE_ERROR = 0.005
_SHAPE_ERROR = 0.02
# A row's two positions disagree if they are this far apart, and far more so than other rows'.
_MISFIT_M = 50
_MAX_SPACING_DEGREES = 0.2
_MAX_SPACING_KM = 20


class Locations(NamedTuple):
    """`crs`, `likely_crs` and `bare_axes` are as in `Located`."""

    of_row: dict[int, Pair]
    crs: str = ""
    likely_crs: str = ""
    bare_axes: bool = False


def locate(table: Table, rows: Sequence[int]) -> Locations:
    """The position of each of these rows. The table's faults so far are raised."""
    axes = _axes(table) or _distances_named_as_degrees(table, rows)
    in_degrees = "lat" in table and "lon" in table
    if not axes:
        for heading in table.ignored:
            if re.fullmatch(_PART_OF_ANGLE, squash(heading)):
                cause = f"column {quote(heading)} is part of an angle; write each in one cell"
                raise refusal(table.source, f"{cause}, like 53°59.25'N")
    metres = {row: (table.number(row, axes[0]), table.number(row, axes[1])) for row in rows if axes}
    angles = {
        row: (table.angle(row, "lon", "ew"), table.angle(row, "lat", "ns"))
        for row in rows
        if in_degrees and not (axes and table.is_blank(row, "lat"))
    }
    table.raise_faults()
    if not axes:
        crs = _stated_crs(table, ("lon", "lat"), rows)
        # The code of a map beside degrees is that of other columns.
        return Locations(angles, crs if crs and is_geographic(crs, table.source) else WGS84)
    bare = axes == ("x", "y") and not table.is_chosen("x")
    crs = table.crs or _stated_crs(table, axes, rows)
    if crs and not table.crs and is_geographic(crs, table.source) and _has_metres(metres):
        warn(f"{table.source}: its x and y are too large for the degrees of {crs}; took metres.")
        crs = ""
    if angles:
        return _reconcile(table, Locations(metres, crs, bare_axes=bare), angles)
    return Locations(metres, crs or _crs_in_title(table, metres), bare_axes=bare)


def _stated_crs(table: Table, axes: Sequence[str], rows: Sequence[int]) -> str:
    """The system that the headings of these columns name, or else a column of EPSG codes."""
    codes = {code for axis in axes for code in _EPSG.findall(table.heading(axis))}
    codes |= {"3857" for axis in axes if _WEB_MERCATOR.search(table.heading(axis))}
    codes = codes or {
        code for name, code in _DATUMS.items() for axis in axes if name in table.unit(axis)
    }
    if not codes and "crs" in table and not table.is_chosen("x"):
        texts = {table.shown(row, "crs") for row in rows} - {""}
        codes = {code for text in texts for code in _EPSG.findall(f"EPSG {text}")}
        if not codes:
            table._leave_out_column("crs", "without an EPSG code (see --crs)")
    if len(codes) > 1:
        named = " and ".join(f"EPSG:{code}" for code in sorted(codes))
        raise refusal(table.source, f"gives its positions in {named}; use one system")
    return f"EPSG:{codes.pop()}" if codes else ""


def _crs_in_title(table: Table, places: dict[int, Pair]) -> str:
    """The one system that the text above the header names, if it suits the positions."""
    if len(codes := set(_EPSG.findall(table._title))) != 1:
        return ""
    crs = f"EPSG:{codes.pop()}"
    if is_geographic(crs, table.source) == _has_metres(places):
        return ""
    warn(f"{table.source}: took its positions to be in {crs}, as the text above its header says.")
    return crs


def _has_metres(places: dict[int, Pair]) -> bool:
    return any(abs(value) > 360 for place in places.values() for value in place)


def _axes(table: Table) -> tuple[str, ...]:
    """The columns of metres to read, if any. The others are dropped."""
    if table.is_chosen("x") or table.is_chosen("y"):
        table.drop("lat", "lon", *(["east"] * ("x" in table)), *(["north"] * ("y" in table)))
    elif table.is_chosen("lat") or table.is_chosen("lon"):
        table.drop("x", "y", "east", "north")
    named = [key for key in ("east", "north") if key in table and len(table.heading(key)) > 1]
    for bare, key in ("x", "east"), ("y", "north"):
        if bare in table and key in table:
            if len(named) == 1 and key in named:
                table.reject_heading(bare, f"{quote(table.heading(key))} means the same; keep one")
            # Beside eastings and northings, x and y are a local grid. A lone "N" may be a number.
            table.drop(bare if len(named) == 2 else key)
    axes = tuple(key for key in ("x", "east", "y", "north") if key in table)
    return axes if len(axes) == 2 else ()


def _distances_named_as_degrees(table: Table, rows: Sequence[int]) -> tuple[str, ...]:
    """ORBIT may keep kilometres under "latitude" and "longitude", and WOMBAT metres."""
    if "substation" not in table or "lat" not in table or table.is_chosen("lat"):
        return ()
    try:
        places = {
            (float(x.replace(",", ".")), float(y.replace(",", ".")))
            for x, y in ((table.shown(row, "lon"), table.shown(row, "lat")) for row in rows)
        }
    except ValueError:
        return ()
    if len(places) < 3:
        return ()
    sample = sorted(places)[:: 1 + len(places) // 20]
    spacing = median(min(math.dist(one, other) for other in places - {one}) for one in sample)
    if not spacing > _MAX_SPACING_DEGREES:
        return ()
    unit = "km" if spacing < _MAX_SPACING_KM else "m"
    warn(
        f"{table.source}: took its longitudes and latitudes for x and y in {unit}, since turbines "
        f"do not stand {spacing:.3g} degrees apart. For degrees, give --column lat=HEADING."
    )
    for angle, axis in ("lon", "east"), ("lat", "north"):
        table.drop(axis)
        table.reread(angle, Column(axis, axis, (), {"": _METRES[unit]}, least=-math.inf))
    return "east", "north"


def _reconcile(table: Table, metres: Locations, angles: dict[int, Pair]) -> Locations:
    """Metres are the more exact, so they are read unless the degrees show them to be false."""
    zone = utm_zone(list(angles.values()))
    project = transform(WGS84, zone, "latitude")
    true = {row: complex(*project(*angle)) for row, angle in angles.items()}
    given = {row: complex(*metres.of_row[row]) for row in angles}
    if median(abs(true[row] - given[row]) for row in angles) < 20:
        scale, misfits = 1.0, {row: abs(true[row] - given[row]) for row in angles}
        metres = metres._replace(likely_crs=zone, bare_axes=False)
    else:
        mirrored = {row: place.conjugate() for row, place in given.items()}
        scale, misfits = min(
            _fit(given, true), _fit(mirrored, true), key=lambda f: sum(f[1].values())
        )
    usual_m = median(misfits.values())
    span_m = max(abs(place - next(iter(true.values()))) for place in true.values())
    if usual_m > _MISFIT_M + _SHAPE_ERROR * span_m:
        hint = "For the degrees, give --column lat=HEADING --column lon=HEADING"
        cause = "its metres and its degrees draw different farms"
        warn(f"{table.source}: {cause}; took the metres. {hint}.")
        return metres
    if abs(scale - 1) * span_m > _SCALE_ERROR * span_m + 4 * usual_m + _MISFIT_M:
        cause = (
            f"its x and y disagree with its degrees, by which the farm is {scale:.3g} times as wide"
        )
        if len(angles) < len(metres.of_row):
            raise refusal(table.source, f"{cause}; give degrees in every row, or drop them")
        warn(f"{table.source}: {cause}; took the degrees. See --column.")
        return Locations(angles, WGS84)
    for row, misfit_m in misfits.items():
        if misfit_m > _MISFIT_M + 4 * usual_m:
            warn(
                f"{table.where(row)}: x and y are {misfit_m:,.0f} m from the degrees; took x and y."
            )
    return metres


def _fit(given: dict[int, complex], true: dict[int, complex]) -> tuple[float, dict[int, float]]:
    """The scale of the best shift, turn and stretch onto the truth, and each row's misfit."""

    def centred(places: dict[int, complex]) -> list[complex]:
        centre = complex(
            fmean(p.real for p in places.values()), fmean(p.imag for p in places.values())
        )
        return [place - centre for place in places.values()]

    pairs = list(zip(centred(given), centred(true), strict=True))
    size = sum(abs(one) ** 2 for one, _ in pairs)
    factor = sum(one.conjugate() * other for one, other in pairs) / size if size else 1
    misfits = (abs(factor * one - other) for one, other in pairs)
    return abs(factor), dict(zip(given, misfits, strict=True))
