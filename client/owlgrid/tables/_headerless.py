"""Gives a header to a list of positions that has none."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from owlgrid.tables._parts import count_numbers, plain_readings
from owlgrid.tables.sheets import Cell, Sheet

_LEAST_ROWS = 3
# Ratings, depths, degrees and running numbers are all smaller than this.
_LEAST_METRES = 200
_UTM_EASTINGS_M = 160_000, 840_000
_LEAST_NORTHING_M = 1_000_000


def with_numbered_columns(sheet: Sheet) -> Sheet | None:
    """The sheet under the headings "column 1" and so on, or None if it is not all data."""
    rows = _data(sheet)
    widths = {len(cells) for cells in rows}
    if len(rows) < _LEAST_ROWS or any(count_numbers(cells) < 2 for cells in rows):
        return None
    if sheet.delimiter and len(widths) > 1:
        return None
    header = [Cell(_heading(index)) for index in range(max(widths))]
    return replace(sheet, rows={0: header, **sheet.rows})


def guess_roles(sheet: Sheet, *, ids_repeat: bool) -> list[tuple[str, str]]:
    """The roles and headings of x, y and any ids, if just two neighbouring columns hold metres.

    `ids_repeat` is for a table whose ids name shapes, and not rows.
    """
    columns = list(zip(*_data(sheet), strict=False))
    sizes = {index: size for index, cells in enumerate(columns) if (size := _size_m(cells))}
    if len(sizes) != 2 or max(sizes) - min(sizes) != 1:
        return []
    x, y = sizes
    if sizes[x] > _LEAST_NORTHING_M and _UTM_EASTINGS_M[0] < sizes[y] < _UTM_EASTINGS_M[1]:
        x, y = y, x
    roles = [("x_m", _heading(x)), ("y_m", _heading(y))]
    names = {cell.text for cell in columns[0]} - {""}
    if 0 not in sizes and (ids_repeat or len(names) == len(columns[0])):
        roles.append(("id", _heading(0)))
    return roles


def _heading(index: int) -> str:
    return f"column {index + 1}"


def _data(sheet: Sheet) -> list[list[Cell]]:
    """The rows other than titles and comments."""
    return [
        cells
        for cells in sheet.rows.values()
        if sum(bool(cell.text) for cell in cells) > 1 and not cells[0].text.startswith("#")
    ]


def _size_m(cells: Sequence[Cell]) -> float:
    """The usual size of a column's numbers, or 0 if they cannot be positions in metres."""
    values = [plain_readings(cell) for cell in cells]
    if not all(values):
        return 0
    numbers = [min(each.values(), key=abs) for each in values]
    is_metres = max(map(abs, numbers)) >= _LEAST_METRES
    return (median(map(abs, numbers)) or 1) if is_metres else 0
