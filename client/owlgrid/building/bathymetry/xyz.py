"""Depths from a table of soundings: XYZ text with or without a header, a workbook or GIS points."""

import io
import re
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from owlgrid._importing.inventory import Inventory
from owlgrid.building.bathymetry._moorpy import is_moorpy_grid, read_moorpy_grid
from owlgrid.building.bathymetry._point_z import read_point_z
from owlgrid.building.bathymetry.surfaces import Soundings, extent_of, from_points
from owlgrid.building.bathymetry.window import Floats, Windows
from owlgrid.coordinates import WGS84, is_geographic
from owlgrid.errors import InvalidInputError
from owlgrid.files.gis import is_gis
from owlgrid.files.text import FilePath, quote, read_text, refusal, warn
from owlgrid.tables.columns import Heading, is_named, squash
from owlgrid.tables.header import headings_of
from owlgrid.tables.locations import locate
from owlgrid.tables.numbers import split_quantity
from owlgrid.tables.seabed import DEPTH, SOUNDINGS
from owlgrid.tables.sheets import split_sheet_name
from owlgrid.tables.table import Dialect, Table

_NUMBER = r'"?[-+]?(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?"?'
_FIRST_SOUNDING = re.compile(rf"(?im)^[ \t]*{_NUMBER}(?:[ \t,;|]+{_NUMBER}){{2}}.*")
_HEAD_LETTERS = 20_000
_EPSG = re.compile(r"(?i)epsg[ :_]*(\d{4,5})")
_COMMENT = re.compile(r"(?m)^[ \t]*#")
_AXES = ("x", "y"), ("east", "north"), ("lon", "lat")
_UNITS = {"m": "m", "cm": "cm", "dm": "dm", "mm": "mm", "ft": "ft", "feet": "ft"}
_UNITS |= dict.fromkeys(("fathom", "fathoms"), "fathoms")
_DATUMS = ("lat", "msl", "cd", "nap", "nhn", "odn", "mlw", "mllw", "navd88", "dvr90")
# Each squashed unit that a heading may have, with or without a datum, and its plain name.
_HEADING_UNITS = {"": ""} | {
    spelling: name
    for unit, name in _UNITS.items()
    for datum in ("", *(word + each for each in _DATUMS for word in ("", "below")))
    for spelling in (unit + datum, datum + unit)
}
# The values stay in the file's unit, so that its marks of gaps can be found.
_DEPTH = replace(DEPTH, units=dict.fromkeys(_HEADING_UNITS, 1.0))
_SOUNDINGS = replace(
    SOUNDINGS, columns=[_DEPTH if each is DEPTH else each for each in SOUNDINGS.columns]
)


@dataclass(frozen=True)
class _Columns:
    """`labelled` tells whether the file says which is east."""

    xs: Floats
    ys: Floats
    values: Floats
    crs: str = ""
    unit: str = ""
    label: str = ""
    labelled: bool = True


def read_xyz(path: FilePath, dialect: Dialect, windows: Windows) -> Soundings:
    suffix = split_sheet_name(path)[0].suffix.lower()
    has_points = is_gis(path) or suffix in (".geojson", ".json")
    if has_points and (soundings := read_point_z(path, _SOUNDINGS, dialect, windows)):
        return soundings
    is_text = not (has_points or suffix in (".xlsx", ".xlsm"))
    text = read_text(path, dialect.encoding) if is_text else ""
    if is_moorpy_grid(text):
        return read_moorpy_grid(text, Path(path), windows)
    found = _read_plain(text, path, dialect) or _read_table(path, dialect)
    xs, ys = found.xs, found.ys
    window = windows.of(found.crs, xs, ys)
    if not (found.labelled or window.holds(xs, ys).any()) and window.holds(ys, xs).any():
        warn(f"{path}: took its first column as north, since only that puts it at the farm.")
        xs, ys = ys, xs
    surface = from_points(window, xs, ys, found.values)
    return Soundings(surface, window, extent_of(xs, ys), found.unit, found.label)


def _read_plain(text: str, path: FilePath, dialect: Dialect) -> _Columns | None:
    """Millions of lines of bare numbers, quickly. None leaves the file to the table reader."""
    if not (first := _FIRST_SOUNDING.search(text, 0, _HEAD_LETTERS)):
        return None
    head, body = text[: first.start()], text[first.start() :]
    delimiter, first_line = _delimiter(first[0]), head.count("\n") + 1
    lines = enumerate((_cells(line, delimiter) for line in head.split("\n")), 1)
    above = {number: cells for number, cells in lines if any(cells)}
    schema = replace(_SOUNDINGS, choices=dialect.columns)
    named = [headings_of(cells, schema) for cells in above.values()]
    width, header = len(_cells(first[0], delimiter)), above.get(max(above, default=0), [])
    if any(len(headings) > 1 for headings in named):
        if len(header) != width or not (found := _read_headed(body, delimiter, named[-1], dialect)):
            return None
        used = [heading.index for heading in named[-1]]
        del above[max(above)]
    else:
        numbers = _numbers(body, delimiter, used := [0, 1, 2], dialect)
        if numbers is None or width > 6:
            raise refusal(path, _why_not_xyz(body, first_line, delimiter, dialect))
        if width > 3 or len(header) == width:
            warn(f"{path}: took its first three columns as x, y and depth. See --column.")
        found = _Columns(numbers[:, 0], numbers[:, 1], numbers[:, 2], labelled=False)
        header = []
    names = [quote(name) for name in header] or [str(index + 1) for index in range(width)]
    with Inventory(
        path, "column", range(width), label=names.__getitem__, changes_answer=False
    ) as columns:
        columns.use(*used)
    _account_for_text(path, [*above], body, first_line)
    return replace(found, crs=_stated_crs(path, head, found) or found.crs)


def _read_headed(
    body: str, delimiter: str | None, headings: list[Heading], dialect: Dialect
) -> _Columns | None:
    """The columns under a header that names just x, y and the depth, in units that are plain."""
    by_key = {heading.column.key: heading for heading in headings}
    keys = next(([*axes, "depth"] for axes in _AXES if {*axes, "depth"} == set(by_key)), None)
    if not keys or len(headings) > 3:
        return None
    x, y, depth = (by_key[key] for key in keys)
    if any(h.column.units.get(h.unit) != 1 for h in (x, y, depth)):
        return None
    if (numbers := _numbers(body, delimiter, [x.index, y.index, depth.index], dialect)) is None:
        return None
    dialect.found.update(
        (role, name)
        for role, name in dialect.columns
        if any(h.column.role == role and is_named(h.text, name, h.column) for h in (x, y, depth))
    )
    crs, unit = WGS84 if "lon" in by_key else "", _HEADING_UNITS[depth.unit]
    return _Columns(numbers[:, 0], numbers[:, 1], numbers[:, 2], crs, unit, depth.text)


def _account_for_text(path: FilePath, titles: list[int], body: str, first_line: int) -> None:
    """Name the lines above the soundings, and the comments among them."""
    lines = enumerate(body.split("\n"), first_line) if "#" in body else []
    comments = [number for number, line in lines if _COMMENT.match(line)]
    with Inventory(path, "line", [*titles, *comments]) as inventory:
        inventory.leave_out(titles, "above the soundings", changes_answer=False)
        inventory.leave_out(comments, "with a comment", changes_answer=False)


def _stated_crs(path: FilePath, head: str, found: _Columns) -> str:
    """The one system that the title or the header names, if it suits the positions."""
    codes = sorted(set(_EPSG.findall(head)))
    in_degrees = max(np.nanmax(np.abs(found.xs)), np.nanmax(np.abs(found.ys))) <= 360
    fitting = []
    for crs in (f"EPSG:{code}" for code in codes):
        # A survey may also name its vertical datum, which is no map.
        with suppress(InvalidInputError):
            fitting += [crs] if is_geographic(crs, str(path)) == in_degrees else []
    if len(fitting) != 1:
        if codes:
            named = " and ".join(f"EPSG:{code}" for code in codes)
            warn(f"{path}: names {named}, but not one map that suits it. See --bathymetry-crs.")
        return ""
    return fitting[0]


def _delimiter(line: str) -> str | None:
    """None stands for spaces. Commas between those are decimal."""
    for mark in ";|\t":
        if line.count(mark) > 1:
            return mark
    spaced = line.split()
    return None if len(spaced) > 2 and not spaced[0].endswith(",") else ","


def _cells(line: str, delimiter: str | None) -> list[str]:
    cells = line.lstrip("#/% ").rstrip(delimiter).split(delimiter)
    return [cell.strip().strip('"') for cell in cells]


def _numbers(
    body: str, delimiter: str | None, columns: list[int], dialect: Dialect
) -> Floats | None:
    if delimiter != "," and dialect.decimal != "point":
        if "," in body and "." in body.partition("#")[0]:
            return None  # One of them marks thousands.
        body = body.replace(",", ".")
    if delimiter:  # A spreadsheet saves an empty row as its delimiters.
        body = re.sub(rf"\n[ {re.escape(delimiter)}]+(?=\n|\Z)", "", body)
    try:
        with warnings.catch_warnings(action="ignore"):
            return np.loadtxt(
                io.StringIO(body), delimiter=delimiter, usecols=columns, quotechar='"', ndmin=2
            )
    except ValueError:
        return None


def _why_not_xyz(body: str, first_line: int, delimiter: str | None, dialect: Dialect) -> str:
    lines = body.split("\n")
    advice = "without a header, each line must be x, y and depth as plain numbers"
    if _numbers(body, delimiter, [0, 1, 2], dialect) is not None:
        return f"line {first_line} has {len(_cells(lines[0], delimiter))} values; {advice}"
    good, bad = 0, len(lines)
    while bad - good > 1:
        half = (good + bad) // 2
        sound = _numbers("\n".join([lines[0], *lines[good:half]]), delimiter, [0, 1, 2], dialect)
        good, bad = (good, half) if sound is None else (half, bad)
    return f"line {first_line + good} has {quote(lines[good])}; {advice}"


def _read_table(path: FilePath, dialect: Dialect) -> _Columns:
    table = Table(path, _SOUNDINGS, dialect)
    rows = [row for row in table.rows if not table.is_blank(row, "depth")]
    if not rows:
        raise refusal(table.source, f"its column {quote(table.heading('depth'))} is empty")
    table._leave_out(sorted(set(table.rows).difference(rows)), "without a depth")
    values = np.array([table.number(row, "depth") for row in rows])
    unit = _unit_of_column(table, rows)
    places = locate(table, rows)
    table.finish()
    xs, ys = np.array([places.of_row[row] for row in rows]).T
    return _Columns(xs, ys, values, places.crs or places.likely_crs, unit, table.heading("depth"))


def _unit_of_column(table: Table, rows: list[int]) -> str:
    """The unit of the depths, which their heading or the cells themselves may state."""
    unit = _HEADING_UNITS[table.unit("depth")]
    for row in rows:
        own = _HEADING_UNITS.get(squash(split_quantity(table.shown(row, "depth")).unit), "")
        if own and own != (unit := unit or own):
            table.reject(row, "depth", f"is in {own}, but other depths are in {unit}")
    return unit
