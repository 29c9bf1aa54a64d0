"""A CSV or xlsx file, or a GIS file's points, as rows of cells with no meaning yet."""

import csv
import io
import os
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from owlgrid._formats.dxf import DrawingUnit
from owlgrid._importing.inventory import Inventory
from owlgrid.extras import require
from owlgrid.files.documents import Fields, Node, read_document
from owlgrid.files.features import _feature_inventory, _point_features, crs_of
from owlgrid.files.gis import is_gis, read_layer, split_layer_name
from owlgrid.files.text import FilePath, decode, quote, read_bytes, refusal

_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm")
_DELIMITERS = ";\t|,"
# The roles and headings of the columns that hold a GIS file's points.
GEOMETRY = {"x_m": "geometry x", "y_m": "geometry y"}
_MAX_UNPACKED_BYTES = 2**28
_MAX_COLUMNS = 1000
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True, slots=True)
class Cell:
    """What a cell shows. A workbook also knows its `number`, or why it is `unusable`."""

    text: str = ""
    number: float | None = None
    unusable: str = ""


@dataclass
class Sheet:
    """A worksheet, or a text file split at one delimiter. Rows go by number; none is empty.

    That of a GIS file has a `crs`, which is empty if unknown, and each row's `features`.
    Its header is row 0. `_workbook` names all the sheets of a workbook, and `_far_columns` are the
    indices of columns that lie too far to the right to be read.
    """

    source: str
    name: str = ""
    delimiter: str = ""
    rows: dict[int, list[Cell]] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    broken: str = ""
    crs: str = ""
    features: dict[int, int] = field(default_factory=dict)
    _workbook: list[str] = field(default_factory=list)
    _far_columns: set[int] = field(default_factory=set)
    _inventory: Inventory[int] | None = field(default=None, compare=False)


def split_sheet_name(path: FilePath) -> tuple[Path, str]:
    """The file and the sheet in `book.xlsx#Sheet`, or the layer in `farm.gpkg#layer`."""
    named = re.fullmatch(r"(.+\.xls[xm])#(.+)", os.fspath(path), re.IGNORECASE)
    return (Path(named[1]), named[2]) if named else split_layer_name(path)


def is_table(path: FilePath) -> bool:
    """By its suffix, where a GIS file would be taken too."""
    return split_sheet_name(path)[0].suffix.lower() in _SUFFIXES


def read_sheets(
    path: FilePath,
    encoding: str | None,
    layer_names: str = "",
    drawing_unit: DrawingUnit | None = None,
) -> list[Sheet]:
    """Every way to see the file as a table. Of a GIS file's layers, one is chosen by its name."""
    if is_gis(path):
        layer = read_layer(path, ["Point"], layer_names, encoding, drawing_unit=drawing_unit)
        return [_read_points(layer, path)]
    file, name = split_sheet_name(path)
    data = read_bytes(file)
    if data.startswith(_OLD_EXCEL):
        raise refusal(file, "is an old or password-protected workbook; save it as xlsx or CSV")
    if data.startswith(_ZIP):
        return _read_workbook(data, file, name)
    text = decode(data, file, encoding)
    if file.suffix.lower() == ".geojson" or re.match(r'\s*\{\s*"', text):
        if not isinstance(document := read_document(file, encoding), Fields):
            raise refusal(file, "is not GeoJSON")
        return [_read_points(document, file)]
    used = [delimiter for delimiter in _DELIMITERS if delimiter in text or delimiter == ";"]
    return [_split(text, delimiter, file) for delimiter in used]


def read_spaced(path: FilePath, encoding: str | None) -> Sheet:
    """A text file as columns between spaces, which is tried last since any prose is one."""
    sheet = Sheet(str(path), delimiter=" ")
    for row, line in enumerate(decode(read_bytes(path), path, encoding).split("\n"), 1):
        if words := re.findall(r'"[^"]*"|\S+', re.sub(r"^# +", "#", line)):
            sheet.rows[row] = [Cell(word.strip('"')) for word in words]
    return sheet


def attribute_sheet(path: FilePath, features: Mapping[int, Mapping[str, Node]]) -> Sheet:
    """A row of attributes for each feature, by its number. One that is always empty is left out."""
    filled = (name for each in features.values() for name in each if _property(each[name]).text)
    names, sheet = list(dict.fromkeys(filled)), Sheet(str(path))
    sheet.rows[0] = [Cell(name) for name in names]
    for place, attributes in features.items():
        sheet.rows[place] = [_property(attributes.get(name)) for name in names]
        sheet.features[place] = place
    return sheet


def _read_points(document: Fields, path: FilePath) -> Sheet:
    inventory = _feature_inventory(document, path)
    points = _point_features(document, path, inventory)
    names = list(dict.fromkeys(name for point in points for name in point.properties))
    sheet = Sheet(str(path), crs=crs_of(document, path, ((p.x, p.y) for p in points)))
    sheet._inventory = inventory
    sheet.rows[0] = [Cell(name) for name in (*GEOMETRY.values(), *names)]
    for row, point in enumerate(points, 1):
        values = (point.properties.get(name) for name in names)
        sheet.rows[row] = [Cell(f"{point.x:f}", point.x), Cell(f"{point.y:f}", point.y)]
        sheet.rows[row] += [_property(value) for value in values]
        sheet.features[row] = point.place
    return sheet


def _property(value: object) -> Cell:
    text = _trim(value) if isinstance(value, str) else ""
    # JSON has only decimal points.
    is_number = re.fullmatch(r"-?\d{1,15}(\.\d+)?([eE][-+]?\d\d?)?", text)
    return Cell(text, float(text) if is_number else None)


def _split(text: str, delimiter: str, path: Path) -> Sheet:
    sheet = Sheet(str(path), delimiter=delimiter)
    text = re.sub(f'" +(?=[{delimiter}\n])', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    row = 0
    try:
        for row, texts in enumerate(reader, 1):
            cells = [Cell(_trim(text)) for text in texts]
            if any(cell.text for cell in cells):
                sheet.rows[row] = cells
    except csv.Error:
        sheet.broken = f"row {row + 1} has a quotation mark that does not close its cell"
    return sheet


def _trim(text: str) -> str:
    """Without padding, invisible marks, or the ="007" that keeps Excel from dropping zeros."""
    if not text.isascii():
        text = unicodedata.normalize(
            "NFC", re.sub("[\u200b\u200e\u200f\u2060\ufeff\xad]", "", text)
        )
    text = text.strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _read_workbook(data: bytes, path: Path, name: str) -> list[Sheet]:
    formulas = _open_workbook(data, path, data_only=False)
    pages = [page for page in formulas.worksheets if page.sheet_state == "visible"]
    if name:
        pages = [page for page in formulas.worksheets if page.title.casefold() == name.casefold()]
    if not pages:
        names = ", ".join(map(quote, formulas.sheetnames))
        raise refusal(path, f"has no sheet {quote(name)}; its sheets are {names}")
    calculates = any(cell.data_type == "f" for page in pages for cell in _stored(page).values())
    values = _open_workbook(data, path, data_only=True) if calculates else formulas
    sheets = [_read_page(page, values[page.title], path) for page in pages]
    filled = [page.title for page in formulas.worksheets if _stored(page)]
    return [replace(sheet, _workbook=filled) for sheet in sheets]


def _open_workbook(data: bytes, path: Path, data_only: bool) -> Any:
    openpyxl = require("openpyxl", "Reading xlsx")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise ValueError("it unpacks to too much data")
        # Its warnings concern styles and extensions that would be lost on saving.
        with warnings.catch_warnings(action="ignore"):
            return openpyxl.load_workbook(io.BytesIO(data), data_only=data_only)
    except Exception as error:  # A damaged workbook raises whatever its parsers raise.
        raise refusal(path, f"cannot be read as xlsx ({error}); save it as xlsx or CSV") from None


def _stored(page: Any) -> dict[tuple[int, int], Any]:
    # iter_rows would create every cell up to the last formatted one, which can be billions.
    return dict(page._cells)


def _read_page(formulas: Any, values: Any, path: Path) -> Sheet:
    sheet = Sheet(f"{path}#{formulas.title}", name=formulas.title)
    cells = {
        place: _cell(values.cell(*place), is_formula=cell.data_type == "f")
        for place, cell in _stored(formulas).items()
    }
    # A value merged down a column belongs to each of its rows.
    for area in formulas.merged_cells.ranges:
        for row in range(area.min_row + 1, area.max_row + 1):
            cells[row, area.min_col] = cells.get((area.min_row, area.min_col), Cell())
    for (row, column), cell in sorted(cells.items()):
        if cell.text and column > _MAX_COLUMNS:
            sheet._far_columns.add(column - 1)
        elif cell.text:
            found = sheet.rows.setdefault(row, [])
            found += [*[Cell()] * (column - 1 - len(found)), cell]
    sheet.hidden_rows = {row for row, style in formulas.row_dimensions.items() if style.hidden}
    return sheet


def _cell(cell: Any, is_formula: bool) -> Cell:
    value = cell.value
    if value is None:
        if is_formula and cell.data_type == "n":
            return Cell("=", unusable="is a formula with no saved value; open and save the file")
        return Cell()
    if cell.data_type == "e":
        return Cell(str(value), unusable=f"holds the error {value}")
    if isinstance(value, str | bool):
        return Cell(_trim(str(value)))
    if not isinstance(value, int | float):
        return Cell(str(value), unusable=f"holds a date or time ({value}); format it as text")
    if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return Cell(f"{value * 100:.15g}%")
    digits = len(cell.number_format) if not cell.number_format.strip("0") else 0
    return Cell(f"{value:.15g}".zfill(digits) + _format_unit(cell.number_format), float(value))


def _format_unit(number_format: str) -> str:
    """The unit that a format such as 0.0 "kW" shows after a number, with a space before it."""
    shown = re.fullmatch(r'[#,.0]*[#0]((?:"[^"]*"|\\.| )+)', number_format.split(";")[0])
    unit = re.sub(r'["\\]', "", shown[1]).strip() if shown else ""
    return f" {unit}" if unit else ""
