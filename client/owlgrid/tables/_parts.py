"""The inventories of a table's sheets, rows and columns."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from owlgrid._importing.inventory import Inventory
from owlgrid.files.text import quote
from owlgrid.tables.columns import Column, squash
from owlgrid.tables.numbers import readings, split_quantity
from owlgrid.tables.sheets import Cell, Sheet

# A shorter name, such as "cost" or "type", is part of too many other headings.
_TELLING_LETTERS = 6


def row_inventory(sheet: Sheet) -> Inventory[int]:
    """The rows of a sheet by their numbers, or the features of the GIS file that it came from."""

    def label(row: int) -> str:
        words = (cell.text for cell in sheet.rows.get(row, []) if not readings(cell.text))
        word = next(filter(None, words), "")
        return f"{row} ({quote(word)})" if word else str(row)

    if sheet._inventory is None:
        noun = "feature" if sheet.features else "row"
        rows = sheet.features.values() or filter(None, sheet.rows)
        sheet._inventory = Inventory.shared(sheet.source, noun, rows, label=label)
    return sheet._inventory


def plain_readings(cell: Cell) -> dict[str, float]:
    """The `readings` of a cell that holds a number and no unit."""
    digits, unit = split_quantity(cell.text)
    return {} if unit else readings(digits)


def count_numbers(cells: Iterable[Cell]) -> int:
    """How many of the cells hold a plain number."""
    return sum(cell.number is not None or bool(plain_readings(cell)) for cell in cells)


def account_for_sheets(taken: Sheet, fitting: Sequence[Sheet]) -> None:
    """Name a workbook's other sheets. The `fitting` ones hold a table of the kind that was read."""
    file = taken.source.removesuffix(f"#{taken.name}")
    with Inventory.shared(file, "sheet", taken._workbook, changes_answer=False) as sheets:
        sheets.use(taken.name)
        sheets.pass_over((sheet.name for sheet in fitting), f"in favour of {quote(taken.name)}")


class ColumnInventory:
    """The columns of a table that hold anything, by their indices."""

    def __init__(self, sheet: Sheet, header: list[Cell], rows: Mapping[int, list[Cell]]) -> None:
        filled = {index for cells in rows.values() for index, c in enumerate(cells) if c.text}
        times = Counter[str]()
        # Another reader of a GIS file may see its attributes in another order, so names count.
        self._parts: dict[int, tuple[str, int]] = {}
        for index in sorted(filled | sheet._far_columns):
            text = header[index].text if index < len(header) else ""
            times[text] += 1
            self._parts[index] = text, times[text] if text else index + 1
        self.inventory = Inventory.shared(
            sheet.source, "column", self._parts.values(), label=_label, changes_answer=False
        )

    def at(self, indices: Iterable[int]) -> list[tuple[str, int]]:
        return [self._parts[index] for index in indices if index in self._parts]

    def doubt_lookalikes(self, missing: Iterable[Column]) -> None:
        """Give weight to the unread columns whose headings resemble one that the table lacks."""
        for column in (column for column in missing if column.units):
            names = [name for name in column.names if len(name) >= _TELLING_LETTERS]
            alike = (p for p in self._parts.values() if any(n in squash(p[0]) for n in names))
            self.inventory.pass_over(alike, f"that may give {quote(column.example)} (see --column)")


def _label(part: tuple[str, int]) -> str:
    text, number = part
    return quote(text) if text else f"number {number}, which has no heading"
