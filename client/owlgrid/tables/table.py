"""Reads the cells of a table as text, numbers and angles, collecting every fault."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from owlgrid._formats.dxf import DrawingUnit
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.files.text import FilePath, quote, warn
from owlgrid.tables._parts import ColumnInventory, row_inventory
from owlgrid.tables.columns import CHOSEN, Column, Heading, is_named, squash
from owlgrid.tables.header import Schema, attribute_header, data_rows, find_header
from owlgrid.tables.numbers import degrees, has_lost_digits, readings, split_quantity
from owlgrid.tables.sheets import Cell, Sheet
from owlgrid.text import printable

DecimalMark = Literal["point", "comma"]

_BLANKS = {"", "-", "--", "\u2013", "\u2014", "n/a", "na", "nan", "null", "none"}
_MAX_FAULTS = 50
_EMPTY = Cell()


@dataclass(frozen=True)
class Dialect:
    """What a user may have to say about a file, because the file itself does not.

    `columns` are pairs of role and heading, for any table. Those that one has go into `found`.
    `stated` collects the kind of table and the role of every column that was read.
    `drawing_unit` is the unit of the numbers in DXF files.
    """

    encoding: str | None = None
    decimal: DecimalMark | None = None
    columns: Sequence[tuple[str, str]] = ()
    found: set[tuple[str, str]] = field(default_factory=set, compare=False)
    stated: set[tuple[str, str]] = field(default_factory=set, compare=False)
    drawing_unit: DrawingUnit | None = None


class Table:
    """A table whose header is understood. Read its cells, then call `finish`.

    In place of a path it takes the sheet of a GIS file's attributes, all of whose rows are data.
    `finish` names each column of which no cell was read, and each row of which no number was.
    """

    def __init__(self, path: FilePath | Sheet, schema: Schema, dialect: Dialect) -> None:
        schema = replace(schema, choices=dialect.columns)
        if isinstance(path, Sheet):
            self._header = attribute_header(path, schema)
            self._rows = {row: path.rows[row] for row in path.features}
        else:
            self._header = find_header(path, schema, dialect.encoding, dialect.drawing_unit)
            self._rows = data_rows(self._header)
        self._decimal = dialect.decimal
        self._faults: list[tuple[int, Fault]] = []
        self._blanks: dict[str, list[int]] = defaultdict(list)
        self._headings: dict[str, Heading] = {}
        self.source = self._header.sheet.source
        self.subject = schema.subject
        self.crs = self._header.sheet.crs
        self.rows = list(self._rows)
        self._rescaled: dict[str, str] = {}
        self._schema = schema
        self._row_inventory = row_inventory(self._header.sheet)
        self._columns = ColumnInventory(self._header.sheet, self._header.cells, self._rows)
        self._read_columns: set[int] = set()
        self._read_rows: set[int] = set()
        for heading in sorted(self._header.headings, key=self._preference):
            self._admit(heading)
            roles = heading.column.role, heading.column._stands_in
            said = (each for each in dialect.columns if each[0] in roles)
            dialect.found.update(
                each for each in said if is_named(heading.text, each[1], heading.column)
            )
        dialect.stated.update((schema.subject, c.role) for c in schema.columns if c.key in self)
        self._check_widths()
        self.raise_faults()

    def __contains__(self, key: str) -> bool:
        return key in self._headings

    @property
    def ignored(self) -> list[str]:
        """The headings of the columns that are not read."""
        used = {heading.index for heading in self._headings.values()}
        cells = enumerate(self._header.cells)
        return [cell.text for index, cell in cells if cell.text and index not in used]

    @property
    def _title(self) -> str:
        """The text above the header."""
        above = (cells for row, cells in self._header.sheet.rows.items() if row < self._header.row)
        return " ".join(cell.text for cells in above for cell in cells)

    def heading(self, key: str) -> str:
        return self._headings[key].text

    def is_chosen(self, key: str) -> bool:
        """Whether the user has named the column, or it is a GIS file's geometry."""
        return key in self and self._headings[key].rank == CHOSEN

    def drop(self, *keys: str) -> None:
        """Leave these columns unread, if the table has them."""
        for key in keys:
            self._headings.pop(key, None)

    def _leave_out(self, rows: Iterable[int], why: str, *, changes_answer: bool = True) -> None:
        """Give the reason why these rows are not used. `why` is like "without a position"."""
        rows = list(rows)
        self._read_rows.difference_update(rows)
        parts = self._parts(rows)
        self._row_inventory.pass_over(parts, why, changes_answer=changes_answer, final=True)

    def _leave_out_column(self, key: str, why: str) -> None:
        """Drop a column that would have changed the answer, if the table has it, and say why."""
        if heading := self._headings.pop(key, None):
            self._read_columns.discard(heading.index)
            self._columns.inventory.pass_over(self._columns.at([heading.index]), why)

    def _use(self, rows: Iterable[int] = (), headings: Iterable[Heading] = ()) -> None:
        """Mark rows and columns as read, where that took no call of `number` or `text`."""
        self._read_rows.update(rows)
        self._read_columns.update(heading.index for heading in headings)

    def _alternatives(self, key: str) -> list[tuple[Heading, list[str]]]:
        """Each heading that could mean this column, best first, with its text in every row."""
        headings = sorted(self._header.headings, key=lambda heading: heading.rank)
        return [
            (h, [c[h.index].text if h.index < len(c) else "" for c in self._rows.values()])
            for h in headings
            if h.column.key == key
        ]

    def reread(self, key: str, column: Column) -> None:
        """Take a column for another, as its cells have shown it to be."""
        self._headings.setdefault(column.key, replace(self._headings.pop(key), column=column))

    def synonyms(self, row: int, key: str) -> list[str]:
        """The row's cells under every heading that could mean this column."""
        cells, headings = self._rows[row], self._header.headings
        return [
            cells[h.index].text for h in headings if h.column.key == key and h.index < len(cells)
        ]

    def where(self, row: int) -> str:
        feature = self._header.sheet.features.get(row)
        if not row:
            return self.source
        return f"{self.source}, {f'feature {feature}' if feature else f'row {row}'}"

    def unit(self, key: str) -> str:
        """The squashed unit in a column's heading."""
        return self._headings[key].unit

    def is_blank(self, row: int, key: str) -> bool:
        """Whether the cell is empty or absent, or says "n/a" or the like."""
        return self._cell(row, key).text.lower() in _BLANKS

    def shown(self, row: int, key: str) -> str:
        """A cell as it stands, unchecked."""
        return self._read(row, key).text

    def text(self, row: int, key: str) -> str:
        """A cell's text, which is empty if the table lacks the column."""
        cell = self._read(row, key)
        if cell.unusable:
            self.reject(row, key, cell.unusable)
        elif printable(cell.text) != cell.text:
            self.reject(row, key, f"{quote(cell.text)} has a line break or a control character")
        return cell.text

    def ids(self, prefix: str) -> dict[int, str]:
        """Each row's id. Without a column of ids, the rows are numbered after `prefix`."""
        if self._has_repeated_feature_numbers():
            self._leave_out_column("id", "of ids that repeat, and numbered the features anew")
        if "id" not in self:
            return {row: f"{prefix}{number}" for number, row in enumerate(self.rows, 1)}
        ids = {row: self.text(row, "id") for row in self.rows}
        first: dict[str, int] = {}
        all_hashed = all(name.startswith("#") for name in ids.values())
        for row, name in ids.items():
            if not name:
                self.reject(row, "id", "is empty")
            elif first.setdefault(name, row) != row:
                self.reject(row, "id", f"{quote(name)} is also in row {first[name]}")
            elif name.startswith("#") and not all_hashed:
                self.reject(row, "id", f"{quote(name)} may be commented out; rename or delete it")
        return ids

    def number(self, row: int, key: str) -> float:
        """A required number in the column's base unit. After a fault it is 0."""
        try:
            return self._number(self._filled(row, key), self._headings[key])
        except ValueError as error:
            self.reject(row, key, str(error))
            return 0.0

    def optional(self, row: int, key: str, *, usual: bool = False) -> float:
        """A number that is 0 if not given. A gap earns a warning, unless gaps are `usual`."""
        if (value := self.stated(row, key)) is not None:
            return value
        if key in self and not usual:
            self._blanks[key].append(row)
        return 0.0

    def stated(self, row: int, key: str) -> float | None:
        """A number whose absence does not mean 0."""
        is_blank = self._read(row, key).text.lower() in _BLANKS
        return None if is_blank else self.number(row, key)

    def stated_count(self, row: int, key: str) -> int | None:
        """Likewise, a whole number."""
        if (value := self.stated(row, key)) is None:
            return None
        if value % 1:
            self.reject(row, key, f"{quote(self.shown(row, key))} must be a whole number")
        return int(value)

    def angle(self, row: int, key: str, hemispheres: str) -> float:
        """A required latitude ("ns") or longitude ("ew") in degrees. After a fault it is 0."""
        heading = self._headings[key]
        try:
            text = self._filled(row, key).text
        except ValueError as error:
            self.reject(row, key, str(error))
            return 0.0
        try:
            return degrees(text, hemispheres, heading.column.units[heading.unit])
        except ValueError as error:
            self.reject(row, key, f"{quote(text)} {error}")
            return 0.0

    def reject(self, row: int, key: str, cause: str) -> None:
        """Note a fault in a cell, or in the row if the table lacks the column."""
        column = f", column {quote(self._headings[key].text)}" if key in self else ""
        self._faults.append((row, Fault(f"{self.where(row)}{column}", cause)))

    def reject_heading(self, key: str, cause: str) -> None:
        self.reject(self._header.row, key, cause)

    def raise_faults(self) -> None:
        """Raise the faults so far, in the order of their rows."""
        faults = [fault for _, fault in sorted(self._faults, key=lambda pair: pair[0])]
        if (more := len(faults) - _MAX_FAULTS) > 0:
            faults[_MAX_FAULTS:] = [Fault(self.source, f"has {more:,} more faults")]
        if faults:
            raise InvalidInputError(faults)

    def finish(self, *, mention_ignored: bool = True) -> None:
        """Raise the faults, or else tell what was left out."""
        self.raise_faults()
        self._row_inventory.use(*self._parts(self._read_rows))
        self._columns.inventory.use(*self._columns.at(self._read_columns))
        if mention_ignored:
            known = {heading.column.key for heading in self._header.headings}
            self._columns.doubt_lookalikes(c for c in self._schema.columns if c.key not in known)
        else:
            self._columns.inventory.use_rest()
        self._row_inventory.report()
        self._columns.inventory.report()
        for key, unit in self._rescaled.items():
            warn(
                f"{self.source}: {quote(self.heading(key))} has no unit; took {unit}, by its size."
            )
        for key, rows in self._blanks.items():
            where = f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:10]))}"
            warn(f"{self.source}: {quote(self._headings[key].text)} is empty in {where}; took 0.")

    def _parts(self, rows: Iterable[int]) -> list[int]:
        """The numbers by which the file knows these rows."""
        return [self._header.sheet.features.get(row, row) for row in rows]

    def _has_repeated_feature_numbers(self) -> bool:
        """Whether the ids are those that a GIS gave the features of layers that were merged."""
        if not self._header.sheet.features or "id" not in self or self.is_chosen("id"):
            return False
        ids = [self._cell(row, "id").text for row in self.rows]
        are_serial = self.heading("id") == "number" or re.fullmatch(r"\d*", "".join(ids))
        return bool(are_serial) and len(set(ids) - {""}) < len(ids)

    def _preference(self, heading: Heading) -> tuple[float, bool, int]:
        """Ids come from the best column that names every row, and each differently.

        Of figures at several temperatures, the hottest are those of a loaded cable.
        """
        if heading.column.key != "id" or heading.rank == CHOSEN:
            return -heading._celsius, False, heading.rank
        rows = self._rows.values()
        names = {cells[heading.index].text for cells in rows if heading.index < len(cells)}
        # Overpass's "@id" is a number in the map's database, and no name.
        return len(names - {""}) < len(rows), heading.text == "@id", heading.rank

    def _admit(self, heading: Heading) -> None:
        column, row = heading.column, self._header.row
        if rival := self._headings.get(column.key):
            # "Name" yields to "ID", and a lone "N" to "y". Two columns of figures are a doubt.
            minor = not column.units or column.first_wins or heading.text in ("E", "N", "e", "n")
            if heading._celsius != rival._celsius:
                return
            hint = ", or choose with --column" * bool(column.role)
            if (heading.rank == rival.rank and not column.first_wins) or not minor:
                self.reject(
                    row, column.key, f"{quote(heading.text)} means the same; keep one{hint}"
                )
            return
        self._headings[column.key] = heading
        if heading.rank == CHOSEN and column.units and heading.unit == column.role_unit:
            self._doubt_remarks(heading)
        if not column.units or heading.unit in column.units or self._cells_have_units(heading):
            return
        if column.assumed and not heading.unit:
            warn(f"{self.source}: {quote(heading.text)} has no unit; took {column.assumed}.")
        else:
            lack = "has a unit that is not known here" if heading.unit else "needs a unit"
            self.reject(row, column.key, f"{lack}; write it like {quote(column.example)}")

    def _doubt_remarks(self, heading: Heading) -> None:
        """Brackets that hold no known unit may hold a remark, or a unit that is rare."""
        remarks = [squash(text) for text in re.findall(r"[(\[{]([^)\]}]*)", heading.text)]
        remarks = [remark.strip("¤") for remark in remarks]
        if any(remarks) and not any(each and each in heading.unit for each in remarks):
            warn(
                f"{self.source}: {quote(heading.text)} states no unit that is known here; took it "
                f"as {quote(heading.column.example)}."
            )

    def _cells_have_units(self, heading: Heading) -> bool:
        key = heading.column.key
        texts = (self._cell(row, key).text for row in self.rows if not self.is_blank(row, key))
        return not heading.unit and all(
            squash(split_quantity(text).unit) in heading.column.units for text in texts
        )

    def _check_widths(self) -> None:
        """An unquoted delimiter inside a cell pushes the rest of the row into wrong columns."""
        delimiter, cells = self._header.sheet.delimiter, self._header.cells
        width = len(cells)
        while delimiter == "," and not cells[width - 1].text:
            width -= 1
        for row, found in self._rows.items():
            if delimiter == " " and len(found) < width:
                self.reject(row, "", f"has {len(found)} cells under a header of {width}")
            elif delimiter and any(cell.text for cell in found[width:]):
                cause = f"has {len(found)} cells under a header of {width}"
                self.reject(row, "", f"{cause}; put quotes round a value that holds {delimiter!r}")

    def _cell(self, row: int, key: str) -> Cell:
        cells, heading = self._rows[row], self._headings.get(key)
        if not heading or heading.index >= len(cells):
            return _EMPTY
        cell, rewrite = cells[heading.index], heading.column._rewrite
        return replace(cell, text=rewrite(cell.text)) if rewrite else cell

    def _read(self, row: int, key: str) -> Cell:
        if heading := self._headings.get(key):
            self._read_columns.add(heading.index)
        return self._cell(row, key)

    def _filled(self, row: int, key: str) -> Cell:
        cell = self._read(row, key)
        self._read_rows.add(row)
        if cell.unusable or not cell.text:
            raise ValueError(cell.unusable or "is empty")
        return cell

    def _number(self, cell: Cell, heading: Heading) -> float:
        column, shown = heading.column, quote(cell.text)
        digits, own_unit = split_quantity(cell.text)
        values = readings(digits) if cell.number is None else {".": cell.number}
        unit = squash(own_unit)
        if unit == "¤" and heading.unit.replace("¤", "", 1) in ("", "m", "km", "ft"):
            own_unit = ""  # A currency format, which says nothing of the length.
        elif "¤" in unit and unit != "¤" and heading.unit.startswith(unit):
            own_unit = ""  # The same, in the thousands or millions that the heading states.
        if not values or (own_unit and not (unit and unit in column.units)):
            raise ValueError(f"{shown} is not a number" + " in a known unit" * bool(values))
        factor = column.units.get(unit if own_unit else heading.unit, 1.0)
        if own_unit and heading.unit and factor != column.units[heading.unit]:
            raise ValueError(f"{shown} is not in the unit of its heading")
        if column.least < 0 and cell.number is None and has_lost_digits(digits):
            raise ValueError(f"{shown} has lost digits; widen the column and save it again")
        value = self._choose(values, column, factor, shown) if cell.number is None else cell.number
        # Rounding keeps 3600 kW from becoming 3.6000000000000005 MW.
        value = float(f"{value * factor:.15g}")
        if value > column.most and not (own_unit or heading.unit):
            for name, smaller in column.too_large.items():
                if column.most / 200 < value * smaller <= column.most:
                    value, self._rescaled[column.key] = float(f"{value * smaller:.15g}"), name
        if value < column.least or (column.positive and value == 0):
            raise ValueError(
                f"{shown} must {'be positive' if column.positive else 'not be negative'}"
            )
        if value > column.most:
            raise ValueError(f"{shown} is too large for {quote(column.example)}; check the unit")
        return value

    def _choose(self, values: dict[str, float], column: Column, factor: float, shown: str) -> float:
        """Settle 1.234 by the user's word, the column's other cells, or the table's."""
        if self._decimal:
            if (mark := "." if self._decimal == "point" else ",") not in values:
                raise ValueError(f"{shown} is not a number with a decimal {self._decimal}")
            return values[mark]
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        marks = self._marks[column.key] or set().union(*self._marks.values())
        if not marks and self._header.sheet.delimiter == "," and "." in shown:
            marks = {"."}
        if len(marks) == 1:
            return values[next(iter(marks))]
        small, large = sorted(values.values(), key=abs)
        if large * factor > column.most:
            return small
        raise ValueError(
            f"{shown} could be {small:g} or {large:g}; give --decimal point or --decimal comma"
        )

    @cached_property
    def _marks(self) -> dict[str, set[str]]:
        """For each column of figures, the decimal marks that some cell of it proves."""
        marks: dict[str, set[str]] = {}
        for key in (key for key, heading in self._headings.items() if heading.column.units):
            cells = (self._cell(row, key) for row in self.rows)
            texts = {cell.text for cell in cells if cell.number is None}
            found = (readings(split_quantity(text).digits) for text in texts)
            marks[key] = {mark for values in found if len(values) == 1 for mark in values}
        return marks
