"""Finds the table in a file: its sheet or delimiter, its header and its rows of data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

from owlgrid.files.text import FilePath, quote, refusal, warn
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


def find_header(path: FilePath, schema: Schema, encoding: str | None) -> Header:
    """The one place in the file that holds a table of this kind."""
    sheets = read_sheets(path, encoding, schema.sheet_names)
    if sheets[0].features:
        schema = replace(schema, choices=[*GEOMETRY.items(), *schema.choices])
    headers = [header for sheet in sheets if (header := _header_of(sheet, schema))]
    if not headers and sheets[0].delimiter:
        headers = list(filter(None, [_header_of(read_spaced(path, encoding), schema)]))
    if not headers:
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
    return (named or headers)[0]


def attribute_header(sheet: Sheet, schema: Schema) -> Header:
    """The header of a GIS file's attributes, which need not name any column."""
    return Header(sheet, 0, 0, headings_of([cell.text for cell in sheet.rows[0]], schema))


def data_rows(header: Header) -> dict[int, list[Cell]]:
    """The rows under the header, less repeated headers, comments, totals and footnotes."""
    sheet, rows = header.sheet, {}
    headers = header.cells, sheet.rows[header.last_row]
    for row, cells in sheet.rows.items():
        if row <= header.last_row or cells in headers:
            continue
        texts = [cell.text for cell in cells if cell.text]
        if "--" in texts[0] and re.fullmatch(r"[-=:+ ]{3,}", "".join(texts)):
            continue
        if row == header.last_row + 1 and {text.lower() for text in texts} <= _SAMPLINGS:
            continue
        is_note = len(texts) == 1 and row - 1 not in rows and re.search(r"\w{3}:? \D", texts[0])
        if is_note or _is_comment(texts) or _is_summary(texts[0]):
            warn(f"{sheet.source}, row {row}: skipped {quote(texts[0])} as a note or a total.")
        else:
            rows[row] = cells
    if not rows:
        raise refusal(sheet.source, f"has no rows under its header in row {header.row}")
    if hidden := sorted(sheet.hidden_rows & rows.keys()):
        warn(f"{sheet.source}: hidden rows were read too: {', '.join(map(str, hidden[:10]))}.")
    return rows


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
        if unit and not repeats:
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
        index: chosen(text, index, by_role[role])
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
    wanted = ", or ".join(
        " and ".join(quote(column.example) for column in schema.columns if column.key in needed)
        for needed in schema.needs[:_NEEDS_NAMED]
    )
    hint = "; --column names others" * any(column.role for column in schema.columns)
    seen = ", ".join(quote(text) for text in texts[:12])
    return f"a table of {schema.subject} needs a header with {wanted}; row {row} has {seen}{hint}"
