"""Tables of a power curve, of wind speeds and of a farm's output."""

import math
import re
from dataclasses import replace
from itertools import pairwise

from owlgrid.files.text import FilePath, quote, refusal, warn
from owlgrid.tables.columns import Column, before_bracket, squash
from owlgrid.tables.header import Schema
from owlgrid.tables.positions import POWER_UNITS
from owlgrid.tables.table import DecimalMark, Dialect, Table
from owlgrid.v1.wind_pb2 import FarmOutput, PowerCurvePoint, WindSpeeds

_KNOT = 1852 / 3600
_SPEED_UNITS = (
    dict.fromkeys(("", "ms", "ms1", "mps", "msec", "msecond"), 1.0)
    | dict.fromkeys(("kmh", "kmhr", "kph"), 1 / 3.6)
    | dict.fromkeys(("kn", "kt", "kts", "knot", "knots"), _KNOT)
    | {"mph": 0.44704}
)
_SPEED_NAMES = ("windspeed", "windspeeds", "speed", "speeds", "wind", "ws", "wspd", "velocity")
_SPEED = Column("speed", "wind speed (m/s)", (*_SPEED_NAMES, "v", ""), _SPEED_UNITS, most=98)
# Reanalyses give the wind's eastward and northward parts at several heights. The highest is read.
_HEIGHTS = [f"{metres}{m}" for metres in (200, 150, 120, 100, 50, 10) for m in ("m", "")]
_COMPONENTS = [
    Column(
        axis,
        f"{axis}100",
        [axis + height for height in (*_HEIGHTS, "")],
        _SPEED_UNITS,
        least=-_SPEED.most,
        most=_SPEED.most,
        role=axis,
        first_wins=True,
    )
    for axis in "uv"
]
_FREQUENCY = Column(
    "frequency",
    "frequency",
    ("frequency", "freq", "freqval", "probability", "prob", "weight", "occurrence", "hours"),
    dict.fromkeys(("", "%", "pu", "h", "yr", "hyr", "hz"), 1.0),
)
_TIME = Column(
    "time",
    "time",
    ("time", "timestamp", "date", "datetime", "validtime", "year", "yy"),
    first_wins=True,
)
_SPEEDS = Schema(
    "measurements",
    "series",
    (*_COMPONENTS, replace(_SPEED, role="series"), _FREQUENCY, _TIME),
    ({"speed"}, {"u", "v"}, {"v"}),
)
# Loggers and buoys mark a gap with nines, or with "MM".
_GAP_CODE = re.compile(r"-?9{2,5}(?:[.,](?:0+|9+0*))?|MM")
# A meter may read this share of the rating below nothing, or above the rating.
_METER_SLACK = 0.05
_LEAST_CUT_OUT_M_S = 18
_STRONGEST_WIND_M_S = 40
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
    curve = sorted(points.values(), key=lambda point: point.speed_m_s)
    if curve[-1].power_mw and curve[-1].speed_m_s < _LEAST_CUT_OUT_M_S:
        warn(
            f"{table.source}: the curve stops at {curve[-1].speed_m_s:g} m/s, so the turbine gives "
            "nothing in stronger wind. Add a row for its cut-out speed, often 25 m/s."
        )
    return curve


def read_wind_speeds(
    path: FilePath,
    *,
    column: str | None = None,
    skip_gaps: bool = False,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> WindSpeeds:
    """Wind speeds at equal steps of time, or with their frequencies as in a wind rose.

    `column` names their heading, if it is unusual. For components it is the eastward one's: "u10".
    """
    table = Table(path, _SPEEDS, Dialect(encoding, decimal, _speed_columns(column)))
    if column and not (table.is_chosen("speed") or table.is_chosen("u")):
        raise refusal(table.source, f"has no heading {quote(column)}")
    keys = _speed_keys(table)
    largest = _STRONGEST_WIND_M_S / _SPEED_UNITS.get(table.unit(keys[0]), 1)
    rows = _without_gaps(table, keys, skip_gaps, below=largest)
    speeds = [math.hypot(*(table.number(row, key) for key in keys)) for row in rows]
    weights = _weights(table, rows)
    table.finish(mention_ignored=False)
    return WindSpeeds(speeds_m_s=speeds, weights=weights)


def _speed_keys(table: Table) -> list[str]:
    """The column of speeds, or the two of components."""
    if "speed" in table and not table.is_chosen("u"):
        return ["speed"]
    northward = quote(table.heading("v"))
    if "u" in table:
        warn(f"{table.source}: took speeds from {quote(table.heading('u'))} and {northward}.")
        return ["u", "v"]
    if re.search(r"\d", before_bracket(table.heading("v"))):
        raise refusal(table.source, f"{northward} lacks its 'u'; if it is the speed, give --column")
    table.reread("v", _SPEED)
    return ["speed"]


def _weights(table: Table, rows: list[int]) -> list[float]:
    """A series in time has none: its "frequency" is the grid's, and its "hours" count up."""
    if "frequency" not in table or "time" in table or table.unit("frequency") == "hz":
        return []
    heading, weights = table.heading("frequency"), [table.number(row, "frequency") for row in rows]
    if squash(heading) == "hours" and all(a < b for a, b in pairwise(weights)):
        return []
    warn(f"{table.source}: weighted each speed by its {quote(heading)}.")
    return weights


def _speed_columns(heading: str | None) -> list[tuple[str, str]]:
    if heading and re.fullmatch(r"u\d+m?", heading, re.IGNORECASE):
        return [("u", heading), ("v", f"v{heading[1:]}")]
    return [("series", heading)] if heading else []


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
    schema = Schema("measurements", "series", [power], [{"power"}])
    table = Table(path, schema, Dialect(encoding, decimal, [("series", column)] if column else []))
    if column and not table.is_chosen("power"):
        raise refusal(table.source, f"has no heading {quote(column)}")
    rows = _without_gaps(
        table, ["power"], skip_gaps, below=most / units.get(table.unit("power"), 1)
    )
    series = [table.number(row, "power") for row in rows]
    table.finish(mention_ignored=False)
    if outside := sum(not 0 <= mw <= rated_mw for mw in series):
        share = f"{outside:,} of {len(series):,} values"
        warn(f"{table.source}: clipped {share} to 0 and {rated_mw:g} MW.")
    return FarmOutput(power_mw=[min(max(mw, 0.0), rated_mw) for mw in series], rated_mw=rated_mw)


def _without_gaps(table: Table, keys: list[str], skip_gaps: bool, below: float) -> list[int]:
    """The rows that have their values. Nines are a gap only where no true value is so large."""

    def is_gap(row: int, key: str) -> bool:
        if not _GAP_CODE.fullmatch(text := table.shown(row, key)):
            return table.is_blank(row, key)
        return not text[0].isdigit() or float(text.replace(",", ".")) > below

    gaps = {row: key for key in keys for row in table.rows if is_gap(row, key)}
    share = f"{len(gaps):,} of {len(table.rows):,} rows"
    if gaps and not (skip_gaps and len(gaps) < len(table.rows)):
        cause = f"has no value, or a code for a gap ({share} are so)"
        table.reject(min(gaps), gaps[min(gaps)], f"{cause}; --skip-gaps leaves such rows out")
    elif gaps:
        warn(f"{table.source}: left out {share}, which are gaps.")
    return [row for row in table.rows if row not in gaps]
