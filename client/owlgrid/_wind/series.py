"""Tables with a speed in each row: a series in time, a histogram, or a wind rose as a list."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from owlgrid._wind import headings
from owlgrid._wind.distributions import Bin, from_bins, is_whole, parse_bin
from owlgrid._wind.grids import is_number
from owlgrid._wind.headings import FASTEST_M_S, SPEED_UNITS
from owlgrid.errors import InvalidInputError
from owlgrid.files.text import FilePath, quote, quote_some, refusal, warn
from owlgrid.tables.columns import Column, before_bracket, squash
from owlgrid.tables.header import Schema
from owlgrid.tables.numbers import readings, split_quantity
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
_LEAST_BINS = 5
_MOST_BINS = 500
# Counts and rounded percentages of one histogram differ by less than this share of the whole.
_ROUNDING = 0.006
# The headings of what a series has beside its speeds.
_MEASUREMENT = re.compile(r"(?i)dir|^wd|temp|power|press|turb|^ti\b|^ct\b|^cp\b|dens|rho|gust|^id")


def read_series(
    path: FilePath, texts: Sequence[str], column: str | None, skip_gaps: bool, dialect: Dialect
) -> WindSpeeds:
    """Read the table, whose headings are among `texts`. `column` is the user's choice of speeds."""
    frequencies = list(_frequency_columns(texts))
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
    is_range = is_edge or any(_is_range(table.shown(row, keys[0])) for row in rows[:_MOST_BINS])
    in_bins = is_range or is_binned([table.shown(row, keys[0]) for row in rows])
    weight = _frequency_key(table, [each.key for each in frequencies], rows, in_bins)
    if is_range and not weight:
        raise _no_frequency(table)
    if weight and is_range:
        bins = [_bin(table, row, keys, factor) for row in rows]
        weights = [table.optional(row, weight, usual=True) for row in rows]
        table.use(rows)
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
        _check_sectors(table, rows, weights)
    elif in_bins and "time" not in table:
        if not all(map(_MEASUREMENT.search, table.ignored)):
            raise _no_frequency(table)
        warn(
            f"{table.source}: its speeds rise as in a histogram, but it has no column "
            "'frequency', so each counts equally."
        )
    table.finish()
    return result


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


def _frequency_columns(texts: Sequence[str]) -> Iterator[Column]:
    """A column for each heading that could say how often a row occurs."""
    # Only their proportions matter, so a row of units may say anything of them.
    units = dict.fromkeys(("", "%", "pu", "h", "yr", "hyr", "hz", *map(squash, texts)), 1.0)
    for name in dict.fromkeys(squash(text) for text in texts if headings.may_be_frequency(text)):
        yield Column(f"frequency {name}", "frequency", [name], units, first_wins=True)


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
    heights = dict(zip(table.rows, _peek(table, "height", table.rows), strict=True))
    counts = Counter(heights.values())
    # A height that changes from row to row is that of the waves or of a floating sensor.
    if min(counts) < 10 or min(counts.values()) < 2:
        table.drop("height")
        headings.check_height(table.source, _height_m(table, key))
        return table.rows
    height = list(counts)[headings.hub_index(list(counts))]
    headings.check_height(table.source, height)
    table.use(headings=[table.alternatives("height")[0][0]])
    others = (row for row in table.rows if heights[row] != height)
    table.leave_out(others, f"at another height than {height:g} m")
    return [row for row in table.rows if heights[row] == height]


def _is_range(text: str) -> bool:
    found = None if is_number(text) else parse_bin(text)
    return found is not None and found.lower != found.upper


def _roughly(text: str) -> float:
    """A cell's number, or 0, to tell a table's layout by. It is checked when it is read."""
    return min(readings(split_quantity(text).digits).values(), default=0)


def _peek(table: Table, key: str, rows: list[int]) -> list[float]:
    """A column's rough numbers in these rows, without marking the column as read."""
    if key not in table:
        return [0.0] * len(rows)
    texts = dict(zip(table.rows, table.alternatives(key)[0][1], strict=True))
    return [_roughly(texts[row]) for row in rows]


def is_binned(texts: Sequence[str]) -> bool:
    """Whether the values are those of a histogram: in order, or each there equally often."""
    counts = Counter(texts)
    if not _LEAST_BINS <= len(counts) <= _MOST_BINS or len(set(counts.values())) > 1:
        return False
    values = [_roughly(text) for text in counts if split_quantity(text).digits]
    return len(values) >= _LEAST_BINS and values in (sorted(values), sorted(values, reverse=True))


def _bin(table: Table, row: int, keys: list[str], factor: float) -> Bin:
    bins = []
    for key in keys:
        text, edge = table.shown(row, key), headings.edge_of(table.heading(key))
        is_open = key != keys[0] and text.lower() in ("", "-", "inf", "∞", "+")
        if not (found := Bin(None, None) if is_open else parse_bin(text, factor, edge)):
            table.reject(row, key, f"{quote(text)} is neither a speed nor a range such as 4-5")
        bins.append(found or Bin(0, 0))
    return Bin(bins[0].lower, bins[-1].upper)


def _frequency_key(table: Table, keys: list[str], rows: list[int], in_bins: bool) -> str:
    """The column that says how often each row occurs, if any. The others are dropped.

    A series in time has none: its "frequency" is the grid's, and its "hours" count up.
    """
    keys = [key for key in keys if key in table]
    is_series = "time" in table and not in_bins
    usable = [
        k for k in keys if not (is_series or table.unit(k) == "hz" or _counts_up(table, k, rows))
    ]
    sure = [key for key in usable if headings.is_frequency(table.heading(key))]
    possible = [key for key in usable if headings.may_be_frequency(table.heading(key))]
    fitting = sure or (possible if in_bins else [])
    shares = {key: _shares(table, key, rows) for key in fitting}
    # Of counts and percentages, the one with more figures is the more exact.
    best = max(fitting, key=lambda key: len(set(shares[key])), default="")
    for key in fitting:
        if any(abs(a - b) > _ROUNDING for a, b in zip(shares[key], shares[best], strict=True)):
            rivals = quote_some(table.heading(key) for key in fitting)
            raise refusal(table.source, f"its frequencies could be any of {rivals}; keep one")
    table.drop(*(key for key in keys if key != best))
    return best


def _shares(table: Table, key: str, rows: list[int]) -> list[float]:
    """Each row's rough share of the column's sum."""
    values = _peek(table, key, rows)
    total = sum(values) or 1
    return [value / total for value in values]


def _counts_up(table: Table, key: str, rows: list[int]) -> bool:
    """Whether the column numbers the rows, or is a clock."""
    if not re.match(
        r"hours$|hrs$|records$|samples$|n$|no$|number|#|h$|time", squash(table.heading(key))
    ):
        return False
    steps = [b - a for a, b in pairwise(_shares(table, key, rows))]
    return sum(step > 0 for step in steps) >= 0.9 * len(steps)


def _no_frequency(table: Table) -> InvalidInputError:
    others = quote_some(table.ignored)
    advice = f"give that heading to the one of {others} that has it" if others else "add one"
    cause = "its speeds are those of a histogram, but it has no column 'frequency'"
    return refusal(table.source, f"{cause}; {advice}")


def _check_sectors(table: Table, rows: list[int], weights: list[float]) -> None:
    """Warn of a rose whose frequencies are those within each sector."""
    totals: dict[str, float] = {}
    for row, weight in zip(rows, weights, strict=True):
        sector = table.shown(row, "direction")
        totals[sector] = totals.get(sector, 0) + weight
    if 1 < len(totals) < len(rows) and all(map(is_whole, totals.values())):
        warn(
            f"{table.source}: each sector's frequencies add up to a whole, so all sectors count "
            "equally. Multiply them by how often each sector occurs."
        )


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
        table.leave_out(sorted(gaps), f"of {len(rows):,} with a gap")
    return [row for row in rows if row not in gaps]
