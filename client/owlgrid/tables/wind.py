"""Tables of a power curve, of wind speeds and of a farm's output."""

import math
from dataclasses import replace

from owlgrid.files.text import FilePath, refusal, warn
from owlgrid.tables.columns import Column, before_bracket, squash
from owlgrid.tables.header import Schema
from owlgrid.tables.positions import POWER_UNITS
from owlgrid.tables.table import DecimalMark, Dialect, Table
from owlgrid.v1.wind_pb2 import FarmOutput, PowerCurvePoint, WindSpeeds

_KNOT = 1852 / 3600
_SPEED = Column(
    "speed",
    "wind speed (m/s)",
    ("windspeed", "windspeeds", "speed", "speeds", "wind", "ws", "wspd", "velocity", "v", ""),
    {"": 1, "ms": 1, "ms1": 1, "mps": 1, "kmh": 1 / 3.6, "mph": 0.44704}
    | dict.fromkeys(("kn", "kt", "kts", "knots"), _KNOT),
    # Loggers mark a gap with 99.9, 999 or 9999.
    most=99,
)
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
_CURVE = Schema(
    "power by wind speed",
    "curve|power",
    (_SPEED, Column("power", "power (MW)", _POWER_NAMES, POWER_UNITS | {"": 1})),
    ({"speed", "power"},),
)


def read_power_curve(
    path: FilePath, *, encoding: str | None = None, decimal: DecimalMark | None = None
) -> list[PowerCurvePoint]:
    """A turbine's power curve from a CSV or xlsx table, in rising order of speed."""
    table = Table(path, _CURVE, Dialect(encoding, decimal))
    points = {
        row: PowerCurvePoint(
            speed_m_s=table.number(row, "speed"), power_mw=table.number(row, "power")
        )
        for row in table.rows
    }
    table.raise_faults()
    first: dict[float, int] = {}
    for row, point in points.items():
        if first.setdefault(point.speed_m_s, row) != row:
            table.reject(row, "speed", f"is also the speed in row {first[point.speed_m_s]}")
    table.finish(mention_ignored=False)
    return sorted(points.values(), key=lambda point: point.speed_m_s)


def read_wind_speeds(
    path: FilePath,
    *,
    column: str | None = None,
    skip_gaps: bool = False,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> WindSpeeds:
    """Wind speeds at equal steps of time. `column` names their heading, if it is unusual."""
    dialect = Dialect(encoding, decimal)
    return WindSpeeds(speeds_m_s=_read_series(path, _SPEED, column, skip_gaps, dialect))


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
    power = Column("power", "power (MW)", _POWER_NAMES, units, assumed="MW", most=rated_mw)
    series = _read_series(path, power, column, skip_gaps, Dialect(encoding, decimal))
    return FarmOutput(power_mw=series, rated_mw=rated_mw)


def _read_series(
    path: FilePath, column: Column, heading: str | None, skip_gaps: bool, dialect: Dialect
) -> list[float]:
    if heading:
        column = replace(column, names=[squash(before_bracket(heading))], example=heading)
    table = Table(path, Schema("measurements", "series", [column], [{column.key}]), dialect)
    gaps = {row for row in table.rows if table.is_blank(row, column.key)}
    series = [table.number(row, column.key) for row in table.rows if row not in gaps]
    if gaps and not (skip_gaps and series):
        cause = f"has no value ({len(gaps):,} of {len(table.rows):,} rows have none)"
        table.reject(min(gaps), column.key, f"{cause}; --skip-gaps leaves such rows out")
    table.finish(mention_ignored=False)
    if gaps:
        warn(f"{table.source}: left out {len(gaps):,} of {len(table.rows):,} rows, which are gaps.")
    return series
