"""A small table as a grid of cells, which can be read along its rows or down its columns."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from owlgrid._importing.inventory import Inventory
from owlgrid.files.text import FilePath, quote, read_text, refusal
from owlgrid.tables.numbers import readings, split_quantity
from owlgrid.tables.sheets import Cell, Sheet, read_sheets, read_spaced, split_sheet_name
from owlgrid.tables.table import DecimalMark

HEADER_ROWS = 60
# A larger text file is a series, and is too slow to split twice.
_MOST_BYTES = 2**19
_MOST_CELLS = 50_000
_MOST_TRANSPOSED_ROWS = 400
_BLANKS = ("", "-", "--", "\u2013", "\u2014")


def is_number(text: str) -> bool:
    """Whether the text is a number and nothing else."""
    digits, unit = split_quantity(text)
    return not unit and bool(readings(digits))


@dataclass(frozen=True)
class Preview:
    """The ways to see a file as a table. `is_whole` is False if they hold only its first rows."""

    sheets: list[Sheet]
    is_whole: bool

    def headings(self) -> list[str]:
        """Every text that could be a heading, before it is known which row is the header."""
        rows = (
            cells for sheet in self.sheets for cells in islice(sheet.rows.values(), HEADER_ROWS)
        )
        texts = dict.fromkeys(cell.text.removeprefix("#").strip() for row in rows for cell in row)
        return [text for text in texts if text and not is_number(text)]


def preview(path: FilePath, encoding: str | None) -> Preview:
    """Look at a table before its kind is known."""
    file = split_sheet_name(path)[0]
    is_workbook = file.suffix.lower() in (".xlsx", ".xlsm")
    if is_workbook or not file.is_file() or file.stat().st_size <= _MOST_BYTES:
        sheets = read_sheets(path, encoding)
        return Preview(
            [*sheets, read_spaced(path, encoding)] if sheets[0].delimiter else sheets, True
        )
    lines = read_text(file, encoding).split("\n", HEADER_ROWS)[:HEADER_ROWS]
    sheets = [Sheet(str(path), delimiter=delimiter) for delimiter in ";\t|, "]
    for sheet in sheets:
        # The table's own reader reports a row that cannot be split.
        with suppress(csv.Error):
            rows = csv.reader(lines, delimiter=sheet.delimiter, skipinitialspace=True)
            sheet.rows.update(enumerate(([Cell(text) for text in row] for row in rows), 1))
    return Preview(sheets, False)


@dataclass(frozen=True)
class Grid:
    """The cells of a sheet by line and place.

    A line is a row and a place is a column, or the other way round if the grid `is_transposed`.
    """

    sheet: Sheet
    decimal: DecimalMark | None
    is_transposed: bool = False

    @cached_property
    def lines(self) -> list[int]:
        """The numbers of the lines that have any text, from 1."""
        return sorted(self._cells)

    def texts(self, line: int) -> dict[int, str]:
        """The texts of a line by their places."""
        return {place: cell.text for place, cell in self._cells[line].items()}

    def text(self, line: int, place: int) -> str:
        """The text of a cell, which is empty if there is none."""
        return self._cells[line].get(place, Cell()).text

    def where(self, line: int, place: int) -> str:
        """Names a cell in a message."""
        row, column = (place, line) if self.is_transposed else (line, place)
        return f"{self.sheet.source}, row {row}, column {column}"

    def has_number(self, line: int, place: int) -> bool:
        """Whether the cell holds a number, with or without a unit."""
        return bool(readings(split_quantity(self.text(line, place)).digits))

    def number(self, line: int, place: int, units: Sequence[str] = ("%", "‰", "h")) -> float:
        """A number that is not negative, and may have one of `units`. An empty cell is 0."""
        cell = self._cells[line].get(place, Cell())
        where, shown = self.where(line, place), quote(cell.text)
        if cell.text in _BLANKS:
            return 0.0
        digits, unit = split_quantity(cell.text)
        values = readings(digits) if cell.number is None else {".": cell.number, ",": cell.number}
        if cell.unusable or not values or unit not in ("", *units):
            raise refusal(where, cell.unusable or f"{shown} is not a number")
        if self.decimal or len(set(values.values())) > 1:
            if not self._mark:
                either = " or ".join(f"{value:g}" for value in sorted(values.values()))
                raise refusal(where, f"{shown} could be {either}; give --decimal point or comma")
            if self._mark not in values:
                raise refusal(where, f"{shown} is not a number with a decimal {self.decimal}")
        if (value := values.get(self._mark, min(values.values()))) < 0:
            raise refusal(where, f"{shown} must not be negative")
        return value

    def account_for(
        self, header: int, lines: Sequence[int], places: Sequence[int], totals: Sequence[int]
    ) -> None:
        """Name all that lies outside these lines and places. `totals` are lines of sums."""
        source = self.sheet.source
        line_noun, place_noun = ("column", "row") if self.is_transposed else ("row", "column")
        with Inventory(source, line_noun, self.lines) as found:
            found.use(header, *lines)
            above = (line for line in found.unmarked if line < header)
            found.leave_out(above, "ahead of the table", changes_answer=False)
            found.leave_out(totals, "with totals", changes_answer=False)
            notes = [n for n in found.unmarked if not any(self.has_number(n, p) for p in places)]
            found.leave_out(notes, "without numbers", changes_answer=False)
        headings = self.texts(header)
        filled = sorted({place for line in self.lines for place in self._cells[line]})

        def label(place: int) -> str:
            return quote(headings[place]) if place in headings else str(place)

        with Inventory(source, place_noun, filled, label=label, changes_answer=False) as found:
            found.use(*places)

    @cached_property
    def _cells(self) -> dict[int, dict[int, Cell]]:
        cells: dict[int, dict[int, Cell]] = {}
        for row, found in self.sheet.rows.items():
            for column, cell in enumerate(found, 1):
                line, place = (column, row) if self.is_transposed else (row, column)
                if cell.text:
                    cells.setdefault(line, {})[place] = cell
        return cells

    @cached_property
    def _mark(self) -> str:
        """The decimal mark, by the user's word or by a cell that fits only one, or nothing."""
        if self.decimal:
            return "." if self.decimal == "point" else ","
        cells = (cell for row in self.sheet.rows.values() for cell in row if cell.number is None)
        quantities = (split_quantity(cell.text) for cell in cells)
        found = (readings(digits) for digits, unit in quantities if unit in ("", "%"))
        marks = {mark for values in found if len(values) == 1 for mark in values}
        if not marks and self.sheet.delimiter == ",":
            return "."
        return marks.pop() if len(marks) == 1 else ""


def grids(sheet: Sheet, decimal: DecimalMark | None) -> Iterator[Grid]:
    """A sheet as it stands and transposed, unless it is too large to be a distribution."""
    if not sheet.broken and sum(map(len, sheet.rows.values())) <= _MOST_CELLS:
        yield (grid := Grid(sheet, decimal))
        if len(sheet.rows) <= _MOST_TRANSPOSED_ROWS:
            yield replace(grid, is_transposed=True)
