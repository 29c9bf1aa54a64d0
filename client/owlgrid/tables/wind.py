"""Reads a power curve, wind speeds or a farm's output from a file."""

import math
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from owlgrid._formats.netcdf import is_netcdf
from owlgrid._formats.wasp import is_wtg, read_tab, read_wtg
from owlgrid._importing.input_warnings import one_run
from owlgrid._wind.grids import preview
from owlgrid._wind.headings import is_frequency, speed_heading
from owlgrid._wind.histograms import is_binned
from owlgrid._wind.sectors import read_by_sector
from owlgrid._wind.series import (
    SPEED,
    TIME,
    read_series,
    speed_column,
    use_times,
    without_gaps,
)
from owlgrid.extras import require
from owlgrid.files.gis import is_gis
from owlgrid.files.text import FilePath, quote, read_bytes, read_head, read_text, refusal, warn
from owlgrid.tables.columns import Column
from owlgrid.tables.header import Schema
from owlgrid.tables.positions import POWER_UNITS
from owlgrid.tables.sheets import split_sheet_name
from owlgrid.tables.table import DecimalMark, Dialect, Table
from owlgrid.text import counted
from owlgrid.v1.wind_pb2 import FarmOutput, PowerCurvePoint, WindSpeeds

# A meter may read this share of the rating below nothing, or above the rating.
_METER_SLACK = 0.05
_LEAST_CUT_OUT_M_S = 18
_POWER_NAMES = (
    "power",
    "output",
    "poweroutput",
    "activepower",
    "farmoutput",
    "generation",
    "p",
    "",
)
# Only the shape of a curve matters, so its power needs no unit.
_POWER = Column("power", "power (MW)", _POWER_NAMES, POWER_UNITS | {"": 1}, least=-math.inf)


@one_run()
def read_power_curve(
    path: FilePath, *, encoding: str | None = None, decimal: DecimalMark | None = None
) -> list[PowerCurvePoint]:
    """A turbine's power curve from a table or WAsP's .wtg file, in rising order of speed.

    `model.wtg#2` chooses among the file's performance tables.
    """
    file, number = _split_table_number(path)
    with _rereadable(file) as file:
        if is_wtg(text := _text(file, encoding)):
            curve = read_wtg(text, file, number)
        else:
            curve = _read_curve_table(file, Dialect(encoding, decimal))
    if curve[-1].power_mw and curve[-1].speed_m_s < _LEAST_CUT_OUT_M_S:
        warn(
            f"{path}: the curve stops at {curve[-1].speed_m_s:g} m/s, so the turbine gives "
            "nothing in stronger wind. Add a row for its cut-out speed, often 25 m/s."
        )
    return curve


def _split_table_number(path: FilePath) -> tuple[FilePath, str]:
    """The file and the number in `model.wtg#2`."""
    named = re.fullmatch(r"(.+\.wtg)#(.+)", os.fspath(path), re.IGNORECASE)
    return (named[1], named[2]) if named else (path, "")


def _read_curve_table(path: FilePath, dialect: Dialect) -> list[PowerCurvePoint]:
    texts = preview(path, dialect.encoding).headings()
    # A heading such as "Wind speed at hub height" serves where none is plainer.
    wordy = [speed_column(path, "wordy", text) for text in texts if speed_heading(text)]
    needs = [{"speed", "power"}, {"wordy", "power"}] if wordy else [{"speed", "power"}]
    schema = Schema("power by wind speed", "curve|power", (SPEED, _POWER, *wordy), needs)
    table = Table(path, schema, dialect)
    speed = "speed" if "speed" in table else "wordy"
    table.drop(*{"wordy"} - {speed})
    points = {
        row: PowerCurvePoint(
            speed_m_s=table.number(row, speed), power_mw=table.number(row, "power")
        )
        for row in table.rows
    }
    table.raise_faults()
    first: dict[float, int] = {}
    for row, point in points.items():
        if first.setdefault(point.speed_m_s, row) != row:
            table.reject(row, speed, f"is also the speed in row {first[point.speed_m_s]}")
    # A measured curve is a little below 0 where the turbine idles and draws power.
    least_mw = -_METER_SLACK * max(point.power_mw for point in points.values())
    idle = [row for row, point in points.items() if point.power_mw < 0]
    for row in idle:
        if points[row].power_mw < least_mw:
            table.reject(row, "power", f"{quote(table.shown(row, 'power'))} must not be negative")
        points[row].power_mw = 0
    table.finish()
    if idle:
        warn(f"{table.source}: took the negative power in {counted(len(idle), 'row')} as 0.")
    return sorted(points.values(), key=lambda point: point.speed_m_s)


@one_run()
def read_wind_speeds(
    path: FilePath,
    *,
    column: str | None = None,
    skip_gaps: bool = False,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> WindSpeeds:
    """Wind speeds at equal steps of time, or with their frequencies.

    The file is a table, WAsP's .tab file or netCDF. It holds a series, a histogram, frequencies by
    speed and sector, or a Weibull fit for each sector. `column` names the heading or variable of a
    series, if it is unusual. For components it is the eastward one's: "u10".
    """
    with _rereadable(path) as path:
        if _is_netcdf(path):
            require("netCDF4", "Reading netCDF")
            from owlgrid._wind.netcdf import read_netcdf_wind

            return read_netcdf_wind(Path(path), column, skip_gaps)
        if (speeds := read_tab(_text(path, encoding), path)) is None:
            seen = preview(path, encoding)
            if (speeds := read_by_sector(path, seen, decimal)) is None:
                dialect = Dialect(encoding, decimal)
                return read_series(path, seen.headings(), column, skip_gaps, dialect)
    if column:
        warn(f"{path}: holds a distribution and no series, so --column was not used.")
    return speeds


@one_run()
def read_farm_output(
    path: FilePath,
    rated_mw: float,
    *,
    column: str | None = None,
    skip_gaps: bool = False,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> FarmOutput:
    """A farm's output at equal steps of time. `column` names its heading, if it is unusual."""
    if not 0 < rated_mw < math.inf:
        raise refusal("rated_mw", f"must be positive, not {rated_mw:g}")
    units = POWER_UNITS | {"pu": rated_mw, "%": rated_mw / 100}
    least, most = -_METER_SLACK * rated_mw, (1 + _METER_SLACK) * rated_mw
    power = Column("power", "power (MW)", _POWER_NAMES, units, "MW", least, most, role="series")
    if Path(path).is_file() and _is_netcdf(path):
        raise refusal(path, "is netCDF, which is read only for wind speeds; save it as a table")
    schema = Schema("measurements", "series", [power, TIME], [{"power"}])
    table = Table(path, schema, Dialect(encoding, decimal, [("series", column)] if column else []))
    if column and not table.is_chosen("power"):
        raise refusal(table.source, f"has no heading {quote(column)}")
    frequency = next(filter(is_frequency, table.ignored), "")
    if (
        frequency
        and "time" not in table
        and is_binned([table.shown(r, "power") for r in table.rows])
    ):
        cause = f"is a histogram by {quote(frequency)}"
        raise refusal(table.source, f"{cause}; give the output at equal steps of time")
    largest = most / units.get(table.unit("power"), 1)
    rows = without_gaps(table, table.rows, ["power"], skip_gaps, below=largest)
    series = [table.number(row, "power") for row in rows]
    use_times(table)
    table.finish()
    if outside := sum(not 0 <= mw <= rated_mw for mw in series):
        share = f"{outside:,} of {len(series):,} values"
        warn(f"{table.source}: clipped {share} to 0 and {rated_mw:g} MW.")
    return FarmOutput(power_mw=[min(max(mw, 0.0), rated_mw) for mw in series], rated_mw=rated_mw)


@contextmanager
def _rereadable(path: FilePath) -> Iterator[FilePath]:
    """The path, or that of a copy if it is a pipe, since a file is read once to learn its kind."""
    if not (Path(path).is_fifo() or Path(path).is_char_device()):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, Path(path).name)
        copy.write_bytes(read_bytes(path))
        yield copy


def _is_netcdf(path: FilePath) -> bool:
    return is_netcdf(read_head(split_sheet_name(path)[0], 4))


def _text(path: FilePath, encoding: str | None) -> str:
    """The file's text, or nothing if it is a workbook or a GIS file."""
    file = split_sheet_name(path)[0]
    is_workbook = read_head(file, 4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
    return "" if is_workbook or is_gis(path) else read_text(file, encoding)
