"""Depths from a table of soundings: XYZ text with or without a header, a workbook or GIS points."""

import io
import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from owlgrid.building.bathymetry._moorpy import is_moorpy_grid, read_moorpy_grid
from owlgrid.building.bathymetry.surfaces import Soundings, extent_of, from_points
from owlgrid.building.bathymetry.window import Floats, Windows
from owlgrid.coordinates import WGS84
from owlgrid.files.gis import is_gis
from owlgrid.files.text import FilePath, quote, read_text, refusal, warn
from owlgrid.tables.columns import is_named
from owlgrid.tables.header import headings_of
from owlgrid.tables.locations import locate
from owlgrid.tables.seabed import DEPTH, SOUNDINGS
from owlgrid.tables.sheets import split_sheet_name
from owlgrid.tables.table import Dialect, Table

_NUMBER = r'"?[-+]?(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?"?'
_FIRST_SOUNDING = re.compile(rf"(?im)^[ \t]*{_NUMBER}(?:[ \t,;|]+{_NUMBER}){{2}}.*")
_HEAD_LETTERS = 20_000
_AXES = ("x", "y"), ("east", "north"), ("lon", "lat")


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
    is_text = not (is_gis(path) or suffix in (".xlsx", ".xlsm", ".geojson", ".json"))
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
    delimiter = _delimiter(first[0])
    above = [_cells(line, delimiter) for line in text[: first.start()].split("\n")]
    above = [cells for cells in above if any(cells)]
    schema = replace(SOUNDINGS, choices=dialect.columns)
    named = [headings_of(cells, schema) for cells in above]
    body, width = text[first.start() :], len(_cells(first[0], delimiter))
    if not any(len(headings) > 1 for headings in named):
        numbers = _numbers(body, delimiter, [0, 1, 2], dialect)
        if numbers is None or width > 6:
            line = text.count("\n", 0, first.start()) + 1
            raise refusal(path, _why_not_xyz(body, line, delimiter, dialect))
        if width > 3 or (above and len(above[-1]) == width):
            warn(f"{path}: took its first three columns as x, y and depth. See --column.")
        return _Columns(numbers[:, 0], numbers[:, 1], numbers[:, 2], labelled=False)
    by_key = {heading.column.key: heading for heading in named[-1]}
    keys = next(([*axes, "depth"] for axes in _AXES if {*axes, "depth"} == set(by_key)), None)
    if not keys or len(named[-1]) > 3 or len(above[-1]) != width:
        return None
    x, y, depth = (by_key[key] for key in keys)
    if any(h.column.units.get(h.unit) != 1 for h in (x, y)) or depth.unit not in DEPTH.units:
        return None
    if (numbers := _numbers(body, delimiter, [x.index, y.index, depth.index], dialect)) is None:
        return None
    dialect.found.update(
        (role, name)
        for role, name in dialect.columns
        if any(h.column.role == role and is_named(h.text, name, h.column) for h in (x, y, depth))
    )
    crs = WGS84 if "lon" in by_key else ""
    return _Columns(numbers[:, 0], numbers[:, 1], numbers[:, 2], crs, _unit(depth.unit), depth.text)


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
    table = Table(path, SOUNDINGS, dialect)
    rows = [row for row in table.rows if not table.is_blank(row, "depth")]
    if not rows:
        raise refusal(table.source, f"its column {quote(table.heading('depth'))} is empty")
    metres = np.array([table.number(row, "depth") for row in rows])
    places = locate(table, rows)
    table.finish(mention_ignored=False)
    xs, ys = np.array([places.of_row[row] for row in rows]).T
    unit, crs = table.unit("depth"), places.crs or places.likely_crs
    return _Columns(xs, ys, metres / DEPTH.units[unit], crs, _unit(unit), table.heading("depth"))


def _unit(squashed: str) -> str:
    return squashed and ("m" if DEPTH.units[squashed] == 1 else "ft")
