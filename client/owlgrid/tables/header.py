"""Finds the table in a file: its sheet or delimiter, its header and its rows of data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from owlgrid._formats.dxf import DrawingUnit
from owlgrid.files.text import FilePath, quote, refusal, warn
from owlgrid.tables._headerless import guess_roles, with_numbered_columns
from owlgrid.tables._parts import account_for_sheets, count_numbers, row_inventory
from owlgrid.tables.columns import Column, Heading, chosen, is_named, recognise, squash
from owlgrid.tables.sheets import GEOMETRY, Cell, Sheet, read_sheets, read_spaced

_ROWS_ABOVE_HEADER = 60
_NEEDS_NAMED = 3
_SUMMARIES = {"total", "totals", "sum", "subtotal", "grandtotal", "average", "mean"}
# A Campbell logger says under its units how it sampled each column.
_SAMPLINGS = {"avg", "smp", "max", "min", "std", "tot", "wvc", "tmx", "tmn"}


@dataclass(frozen=True)
class Schema:
    """A kind of table. It needs every column of one of the sets of keys in `needs`.

    `choices` are the user's pairs of role and heading.
    """

    subject: str
    sheet_names: str
    columns: Sequence[Column]
    needs: Sequence[set[str]]
    choices: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True)
class Header:
    """The row that names the columns. `last_row` is lower if the units have a row to themselves."""

    sheet: Sheet
    row: int
    last_row: int
    headings: list[Heading]

    @property
    def cells(self) -> list[Cell]:
        return self.sheet.rows[self.row]


def find_header(
    path: FilePath, schema: Schema, encoding: str | None, drawing_unit: DrawingUnit | None = None
) -> Header:
    """The one place in the file that holds a table of this kind."""
    sheets = read_sheets(path, encoding, schema.sheet_names, drawing_unit)
    if sheets[0].features:
        schema = replace(schema, choices=[*GEOMETRY.items(), *schema.choices])
    headers = [header for sheet in sheets if (header := _header_of(sheet, schema))]
    spaced = [read_spaced(path, encoding)] if sheets[0].delimiter and not headers else []
    for sheet in spaced:
        if (header := _header_of(sheet, schema)) and not _is_delimited(header, sheets):
            headers = [header]
    if not (headers := headers or _made_up_headers(sheets + spaced, schema)):
        raise refusal(path, _why_no_header(sheets, schema))
    if headers[0].sheet.delimiter:
        header = max(headers, key=lambda header: (len(header.headings), len(header.cells)))
        if header.sheet.broken:
            raise refusal(path, header.sheet.broken)
        return header
    named = [found for found in headers if re.search(schema.sheet_names, found.sheet.name, re.I)]
    if len(named or headers) > 1:
        names = " or ".join(quote(header.sheet.name) for header in named or headers)
        example = (named or headers)[0].sheet.source
        raise refusal(path, f"the {schema.subject} could be in {names}; choose as in {example}")
    header = (named or headers)[0]
    account_for_sheets(header.sheet, [each.sheet for each in headers])
    return header


def _is_delimited(spaced: Header, sheets: list[Sheet]) -> bool:
    """Whether a delimiter splits this header like the row below, so its spaces are in headings."""
    below = next((cells for row, cells in spaced.sheet.rows.items() if row > spaced.row), [])
    for sheet in sheets:
        for cells, following in islice(pairwise(sheet.rows.values()), _ROWS_ABOVE_HEADER):
            is_same_line = _letters(cells) == _letters(spaced.cells)
            # Columns that are aligned with both tabs and spaces split alike at either.
            is_aligned = sheet.delimiter == "\t" and len(below) == len(spaced.cells)
            if is_same_line and len(cells) == len(following) > 1 and not is_aligned:
                return True
    return False


def _letters(cells: list[Cell]) -> str:
    return re.sub(r"\W", "", "".join(cell.text for cell in cells))


def _made_up_headers(sheets: list[Sheet], schema: Schema) -> list[Header]:
    """A header for a bare list of positions, whose columns the user or their sizes identify."""
    if {"x", "y"} not in schema.needs or (len(sheets) > 1 and not sheets[0].delimiter):
        return []
    for sheet in sheets:
        if not (numbered := with_numbered_columns(sheet)):
            continue
        texts = [cell.text for cell in numbered.rows[0]]
        if _suffice(headings := headings_of(texts, schema), schema):
            return [Header(numbered, 0, 0, headings)]
        if guessed := guess_roles(
            sheet, ids_repeat=any(c.role == "polygon" for c in schema.columns)
        ):
            said = {each for h in headings for each in (h.column.role, h.text)}
            guessed = [pair for pair in guessed if said.isdisjoint(pair)]
            headings = headings_of(texts, replace(schema, choices=[*schema.choices, *guessed]))
            if _suffice(headings, schema):
                took = ", ".join(f"{heading} as {role}" for role, heading in guessed)
                warn(f"{sheet.source} has no header; took {took}. See --column.")
                return [Header(numbered, 0, 0, headings)]
    return []


def attribute_header(sheet: Sheet, schema: Schema) -> Header:
    """The header of a GIS file's attributes, which need not name any column."""
    return Header(sheet, 0, 0, headings_of([cell.text for cell in sheet.rows[0]], schema))


def data_rows(header: Header) -> dict[int, list[Cell]]:
    """The rows under the header, less repeated headers, comments, totals and footnotes."""
    sheet, rows = header.sheet, {}
    if sheet.features:
        return {row: sheet.rows[row] for row in sheet.features}
    inventory = row_inventory(sheet)
    for row, cells in sheet.rows.items():
        texts = [cell.text for cell in cells if cell.text]
        is_note = len(texts) == 1 and row - 1 not in rows and re.search(r"\w{3}:? \D", texts[0])
        if row < header.row:
            has_figures = count_numbers(cells) > 1
            inventory.pass_over([row], "above the header", changes_answer=has_figures)
        elif _is_part_of_header(header, row, texts):
            inventory.use(row)
        elif _is_comment(texts):
            inventory.pass_over([row], "marked with '#'", changes_answer=count_numbers(cells) > 1)
        elif is_note or _is_summary(texts[0]):
            inventory.pass_over([row], "with a note or a total", changes_answer=False)
        else:
            rows[row] = cells
    if not rows:
        raise refusal(sheet.source, f"has no rows under its header in row {header.row}")
    if hidden := sorted(sheet.hidden_rows & rows.keys()):
        warn(f"{sheet.source}: hidden rows were read too: {', '.join(map(str, hidden[:10]))}.")
    return rows


def _is_part_of_header(header: Header, row: int, texts: list[str]) -> bool:
    """Whether a row is the header, a repeat of it, a ruled line or a logger's row of samplings."""
    rows = header.sheet.rows
    if row <= header.last_row or rows[row] in (header.cells, rows[header.last_row]):
        return True
    if "--" in texts[0] and re.fullmatch(r"[-=:+ ]{3,}", "".join(texts)):
        return True
    return row == header.last_row + 1 and {text.lower() for text in texts} <= _SAMPLINGS


def _is_comment(texts: list[str]) -> bool:
    return texts[0].startswith("# ") or (len(texts) == 1 and bool(re.match(r"#[a-z#]", texts[0])))


def _is_summary(text: str) -> bool:
    return text[0].isalpha() and squash(text) in _SUMMARIES


def _header_of(sheet: Sheet, schema: Schema) -> Header | None:
    """Of the first rows, the one that names most columns. A title may name one by chance."""
    candidates = [
        header
        for row in islice(sheet.rows, _ROWS_ABOVE_HEADER)
        if (header := _read_header(sheet, row, schema))
    ]
    return max(candidates, key=lambda header: len(header.headings), default=None)


def _read_header(sheet: Sheet, row: int, schema: Schema) -> Header | None:
    texts = [cell.text for cell in sheet.rows[row]]
    texts[0] = re.sub(r"^# ?(?=\w)", "", texts[0])
    headings = headings_of(texts, schema)
    if not headings:
        return None
    below = [squash(cell.text) for cell in sheet.rows.get(row + 1, [])]
    known_units = {unit for column in schema.columns for unit in column.units if unit}
    is_units = known_units.intersection(below) or (len(below) > 1 and not any(below))
    if not is_units or re.search(r"\d\d", "".join(below)):
        return Header(sheet, row, row, headings) if _suffice(headings, schema) else None
    said = {heading.index: heading.unit for heading in headings}
    for index, unit in enumerate(below[: len(texts)]):
        repeats = unit == said.get(index) or (unit == "¤" and unit in said.get(index, ""))
        if (unit and not repeats) or "epsg" in sheet.rows[row + 1][index].text.lower():
            texts[index] += f" ({sheet.rows[row + 1][index].text})"
    headings = headings_of(texts, schema)
    return Header(sheet, row, row + 1, headings) if _suffice(headings, schema) else None


def _suffice(headings: list[Heading], schema: Schema) -> bool:
    keys = {heading.column.key for heading in headings}
    return any(needed <= keys for needed in schema.needs)


def headings_of(texts: list[str], schema: Schema) -> list[Heading]:
    """The columns that a row of texts names."""
    by_role = {column.role: column for column in schema.columns}
    named = {
        index: chosen(
            text, index, by_role[role], [c for c in schema.columns if c._stands_in == role]
        )
        for role, name in schema.choices
        for index, text in enumerate(texts)
        if role in by_role and is_named(text, name, by_role[role])
    }
    # A heading that is given in full is not confused with another that begins like it.
    exact = {name for _, name in schema.choices}.intersection(texts)
    spoken_for = {heading.column.key for heading in named.values() if heading.text in exact}
    named = {i: h for i, h in named.items() if h.text in exact or h.column.key not in spoken_for}
    taken = {heading.column.key for heading in named.values()}
    rest = (recognise(text, i, schema.columns) for i, text in enumerate(texts) if i not in named)
    return [*named.values(), *(each for each in rest if each and each.column.key not in taken)]


def _why_no_header(sheets: list[Sheet], schema: Schema) -> str:
    rows = [
        (sheet, row, [cell.text for cell in cells])
        for sheet in sheets
        for row, cells in islice(sheet.rows.items(), _ROWS_ABOVE_HEADER)
    ]
    if not rows:
        return next((sheet.broken for sheet in sheets if sheet.broken), "is empty")
    _, row, texts = max(rows, key=lambda found: (len(headings_of(found[2], schema)), len(found[2])))
    examples: dict[str, str] = {}
    for column in schema.columns:
        examples.setdefault(column.key, quote(column.example))
    wanted = ", or ".join(
        " and ".join(example for key, example in examples.items() if key in needed)
        for needed in schema.needs[:_NEEDS_NAMED]
    )
    hint = "; --column names others" * any(column.role for column in schema.columns)
    if hint and count_numbers(map(Cell, texts)) > 1:
        hint += ", and without a header they are called 'column 1' and so on"
    seen = ", ".join(quote(text) for text in texts[:12])
    return f"a table of {schema.subject} needs a header with {wanted}; row {row} has {seen}{hint}"
