"""Tables with a speed in each row: a series in time, a histogram, or a wind rose as a list."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from owlgrid._wind import headings, histograms
from owlgrid._wind.distributions import from_bins
from owlgrid._wind.headings import FASTEST_M_S, SPEED_UNITS
from owlgrid.errors import InvalidInputError
from owlgrid.files.text import FilePath, quote, refusal, warn
from owlgrid.tables.columns import Column, before_bracket, squash
from owlgrid.tables.header import Schema
from owlgrid.tables.table import Dialect, Table
from owlgrid.v1.wind_pb2 import WindSpeeds

_SPEED_NAMES = ("windspeed", "windspeeds", "speed", "speeds", "wind", "ws", "wspd", "velocity")
SPEED = Column("speed", "wind speed (m/s)", (*_SPEED_NAMES, "v", ""), SPEED_UNITS, most=FASTEST_M_S)
# Reanalyses give the wind's eastward and northward parts at several heights. The highest is read.
_HEIGHTS = [f"{metres}{m}" for metres in (200, 150, 120, 100, 50, 10) for m in ("m", "")]
_COMPONENTS = [
    Column(
        axis,
        f"{axis}100",
        [axis + height for height in (*_HEIGHTS, "")],
        SPEED_UNITS,
        least=-FASTEST_M_S,
        most=FASTEST_M_S,
        role=axis,
        first_wins=True,
    )
    for axis in "uv"
]
TIME = Column(
    "time",
    "time",
    ("time", "timestamp", "date", "datetime", "validtime", "year", "yy"),
    first_wins=True,
)
_HEIGHT = Column("height", "height (m)", ("heightm", "height", "hubheightm"), first_wins=True)
_DIRECTION = Column(
    "direction",
    "direction",
    [name + unit for name in ("wd", "winddirection", "direction", "sector") for unit in ("", "°")],
    first_wins=True,
)
# Loggers and buoys mark a gap with nines, or with "MM".
_GAP_CODE = re.compile(r"-?9{2,5}(?:[.,](?:0+|9+0*))?|MM")
_STRONGEST_WIND_M_S = 40


def read_series(
    path: FilePath, texts: Sequence[str], column: str | None, skip_gaps: bool, dialect: Dialect
) -> WindSpeeds:
    """Read the table, whose headings are among `texts`. `column` is the user's choice of speeds."""
    frequencies = list(histograms.frequency_columns(texts))
    worded = [] if column else _speed_columns(path, texts, bool(frequencies))
    speeds = {each.key: each for each in worded}
    columns = [*_COMPONENTS, replace(SPEED, role="series"), *speeds.values(), *frequencies]
    # The first three are those that a refusal names.
    needs = [{"speed"}, {"u", "v"}, {"v"}, *({key} for key in speeds)]
    schema = Schema("measurements", "series", [*columns, TIME, _HEIGHT, _DIRECTION], needs)
    table = Table(path, schema, replace(dialect, columns=_choices(column)))
    if column and not (table.is_chosen("speed") or table.is_chosen("u")):
        raise refusal(table.source, f"has no heading {quote(column)}")
    keys = _speed_keys(table, [key for key in speeds if key in table])
    table.drop(*({"speed", "u", "v", *speeds} - set(keys)))
    units = speeds.get(keys[0], SPEED).units
    factor = units.get(table.unit(keys[0]), 1)
    rows = _at_one_height(table, keys[0])
    is_edge = keys[0] in speeds and bool(headings.edge_of(table.heading(keys[0])))
    shown = [table.shown(row, keys[0]) for row in rows]
    is_range = is_edge or ("time" not in table and histograms.has_ranges(shown))
    in_bins = is_range or histograms.is_binned(shown) or histograms.is_rose(table, rows, shown)
    weight = histograms.frequency_key(table, [each.key for each in frequencies], rows, in_bins)
    if is_range and not weight:
        raise histograms.no_frequency(table)
    if weight and is_range:
        bins = [histograms.read_bin(table, row, keys, factor) for row in rows]
        weights = [table.optional(row, weight, usual=True) for row in rows]
        table._use(rows)
        table.raise_faults()
        result = from_bins(bins, weights, table.source)
    else:
        rows = without_gaps(table, rows, keys, skip_gaps, below=_STRONGEST_WIND_M_S / factor)
        weights = [table.optional(row, weight) for row in rows] if weight else []
        values = [math.hypot(*(table.number(row, key) for key in keys)) for row in rows]
        table.raise_faults()
        if weight and not any(weights):
            raise refusal(table.source, "its frequencies are all 0")
        result = WindSpeeds(speeds_m_s=values, weights=weights)
    if weight:
        warn(f"{table.source}: weighted each speed by its {quote(table.heading(weight))}.")
        histograms.check_sectors(table, rows, weights)
    elif in_bins:
        histograms.check_unweighted(table, rows)
    use_times(table)
    table.finish()
    return result


def use_times(table: Table) -> None:
    """Mark the columns of times as used. They show that the table is a series."""
    table._use(headings=[heading for heading, _ in table._alternatives("time")])


def _choices(heading: str | None) -> list[tuple[str, str]]:
    if heading and re.fullmatch(r"u\d+m?", heading, re.IGNORECASE):
        return [("u", heading), ("v", f"v{heading[1:]}")]
    return [("series", heading)] if heading else []


def speed_column(path: FilePath, key: str, heading: str) -> Column:
    """A column of speeds under exactly this heading, whose unit may stand anywhere in it."""
    column = replace(SPEED, key=key, names=[squash(heading)], first_wins=True)
    try:
        factor = headings.speed_factor(heading, path)
    except InvalidInputError:
        # The text may be no heading at all. If it is one, the table refuses its unit.
        return replace(column, names=[squash(before_bracket(heading))])
    return replace(column, units={**SPEED_UNITS, "": factor or 1})


def _speed_columns(path: FilePath, texts: Sequence[str], with_bins: bool) -> Iterator[Column]:
    """A column for each heading that gives a height, or a bin or its edge."""
    for text in texts:
        is_of_bin = with_bins and (headings.is_bin_heading(text) or headings.edge_of(text))
        if headings.speed_heading(text) or is_of_bin:
            column = speed_column(path, f"speed {squash(text)}", text)
            # With a unit that is no speed, "End (s)" or "Class (IEC)" is about something else.
            if column.names == [squash(text)] or headings.speed_heading(text):
                yield column


def _speed_keys(table: Table, others: list[str]) -> list[str]:
    """The column of speeds, or the two of components, or those of the bins' edges."""
    if "speed" in table and not table.is_chosen("u"):
        return ["speed"]
    named = [key for key in others if headings.speed_heading(table.heading(key))]
    named += ["u"] if "u" in table and "v" in table else []
    choices = {key: _height_m(table, key) for key in named}
    if choices:
        best = list(choices)[headings.hub_index(list(choices.values()))]
        best = "u" if table.is_chosen("u") else best
        keys = ["u", "v"] if best == "u" else [best]
        if len(choices) > 1 or best == "u":
            taken = " and ".join(quote(table.heading(key)) for key in keys)
            advice = " For another height, give --column." * (len(choices) > 1)
            warn(f"{table.source}: took speeds from {taken}.{advice}")
        return keys
    edges = {headings.edge_of(table.heading(key)): key for key in others}
    if found_keys := [edges[edge] for edge in ("lower", "upper") if edge in edges] or others[:1]:
        return found_keys
    if re.search(r"\d", before_bracket(northward := table.heading("v"))):
        cause = f"{quote(northward)} lacks its 'u'"
        raise refusal(table.source, f"{cause}; if it is the speed, give --column")
    table.reread("v", SPEED)
    return ["speed"]


def _height_m(table: Table, key: str) -> float:
    """The height that a heading of speeds or of eastward components states, or 0."""
    if key == "u":
        digits = re.search(r"\d+", before_bracket(table.heading(key)))
        return float(digits[0]) if digits else 0.0
    found = headings.speed_heading(table.heading(key))
    return found.height_m if found else 0.0


def _at_one_height(table: Table, key: str) -> list[int]:
    """The rows to read, where a table may list the wind at several heights one under another."""
    heights = dict(zip(table.rows, histograms.peek(table, "height", table.rows), strict=True))
    counts = Counter(heights.values())
    # A height that changes from row to row is that of the waves or of a floating sensor.
    if min(counts) < 10 or min(counts.values()) < 2:
        table.drop("height")
        headings.check_height(table.source, _height_m(table, key))
        return table.rows
    height = list(counts)[headings.hub_index(list(counts))]
    headings.check_height(table.source, height)
    table._use(headings=[table._alternatives("height")[0][0]])
    others = (row for row in table.rows if heights[row] != height)
    table._leave_out(others, f"at another height than {height:g} m")
    return [row for row in table.rows if heights[row] == height]


def without_gaps(
    table: Table, rows: list[int], keys: list[str], skip_gaps: bool, below: float
) -> list[int]:
    """The rows that have their values. Nines are a gap only where no true value is so large."""

    def is_gap(row: int, key: str) -> bool:
        if not _GAP_CODE.fullmatch(text := table.shown(row, key)):
            return table.is_blank(row, key)
        return not text[0].isdigit() or float(text.replace(",", ".")) > below

    gaps = {row: key for key in keys for row in rows if is_gap(row, key)}
    if gaps and not (skip_gaps and len(gaps) < len(rows)):
        cause = f"has no value, or a code for a gap ({len(gaps):,} of {len(rows):,} rows are so)"
        table.reject(min(gaps), gaps[min(gaps)], f"{cause}; --skip-gaps leaves such rows out")
    elif gaps:
        table._leave_out(sorted(gaps), f"of {len(rows):,} with a gap")
    return [row for row in rows if row not in gaps]
