"""Tells a histogram from a series, and finds the column that says how often each row occurs."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from owlgrid._wind import headings
from owlgrid._wind.distributions import Bin, is_whole, parse_bin
from owlgrid._wind.grids import is_number
from owlgrid.errors import InvalidInputError
from owlgrid.files.text import quote, quote_some, refusal, warn
from owlgrid.tables.columns import Column, squash
from owlgrid.tables.numbers import readings, split_quantity
from owlgrid.tables.table import Table

_LEAST_BINS = 5
_MOST_BINS = 500
# Counts and rounded percentages of one histogram differ by less than this share of the whole.
_ROUNDING = 0.006
# The headings of what a series has beside its speeds.
_MEASUREMENT = re.compile(r"(?i)dir|^wd|temp|power|press|turb|^ti\b|^ct\b|^cp\b|dens|rho|gust|^id")
_CUMULATIVE = re.compile(r"(?i)[ck]um|exceed|cdf")


def frequency_columns(texts: Sequence[str]) -> Iterator[Column]:
    """A column for each heading that could say how often a row occurs."""
    # Only their proportions matter, so a row of units may say anything of them.
    units = dict.fromkeys(("", "%", "pu", "h", "yr", "hyr", "hz", *map(squash, texts)), 1.0)
    for name in dict.fromkeys(squash(text) for text in texts if headings.may_be_frequency(text)):
        yield Column(f"frequency {name}", "frequency", [name], units, first_wins=True)


def _is_range(text: str) -> bool:
    found = None if is_number(text) else parse_bin(text)
    return found is not None and found.lower != found.upper


def _roughly(text: str) -> float:
    """A cell's number, or 0, to tell a table's layout by. It is checked when it is read."""
    return min(readings(split_quantity(text).digits).values(), default=0)


def peek(table: Table, key: str, rows: list[int]) -> list[float]:
    """A column's rough numbers in these rows, without marking the column as read."""
    if key not in table:
        return [0.0] * len(rows)
    texts = dict(zip(table.rows, table._alternatives(key)[0][1], strict=True))
    return [_roughly(texts[row]) for row in rows]


def is_binned(texts: Sequence[str]) -> bool:
    """Whether the values are those of a histogram: in order, or each there equally often."""
    counts = Counter(texts)
    if not _LEAST_BINS <= len(counts) <= _MOST_BINS or len(set(counts.values())) > 1:
        return False
    values = [_roughly(text) for text in counts if split_quantity(text).digits]
    return len(values) >= _LEAST_BINS and values in (sorted(values), sorted(values, reverse=True))


def is_rose(table: Table, rows: list[int], speeds: list[str]) -> bool:
    """Whether the rows are most of the pairs of some directions and some speeds, each once."""
    if "direction" not in table or "time" in table:
        return False
    texts = dict(zip(table.rows, table._alternatives("direction")[0][1], strict=True))
    directions = [texts[row] for row in rows]
    sizes = len(set(directions)), len(set(speeds))
    are_distinct = len(set(zip(directions, speeds, strict=True))) == len(rows)
    return are_distinct and sizes[1] >= _LEAST_BINS and 1 < sizes[0] < 2 * len(rows) / sizes[1]


def read_bin(table: Table, row: int, keys: list[str], factor: float) -> Bin:
    """A row's bin, from one column or from the two of its edges. `factor` gives m/s."""
    bins = []
    for key in keys:
        text, edge = table.shown(row, key), headings.edge_of(table.heading(key))
        is_open = key != keys[0] and text.lower() in ("", "-", "inf", "∞", "+")
        if not (found := Bin(None, None) if is_open else parse_bin(text, factor, edge)):
            table.reject(row, key, f"{quote(text)} is neither a speed nor a range such as 4-5")
        bins.append(found or Bin(0, 0))
    return Bin(bins[0].lower, bins[-1].upper)


def frequency_key(table: Table, keys: list[str], rows: list[int], in_bins: bool) -> str:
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
    others = [text for text in table.ignored if not _MEASUREMENT.search(text)]
    # Among many columns that are not understood, an "N" is more likely a sector than a count.
    if not sure and len(others) > 1 and "frequency n" in fitting:
        raise no_frequency(table)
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
    values = peek(table, key, rows)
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


def _has_clock(table: Table, rows: list[int]) -> bool:
    """Whether the table has times. Numbers that rise and fall say how long each speed lasts."""
    if "time" not in table:
        return False
    values = peek(table, "time", rows)
    return values == sorted(values) or not all(map(is_number, table._alternatives("time")[0][1]))


def no_frequency(table: Table) -> InvalidInputError:
    """The refusal of a histogram whose frequencies cannot be found."""
    others = quote_some(table.ignored)
    advice = f"give that heading to the one of {others} that has it" if others else "add one"
    if cumulative := [text for text in table.ignored if _CUMULATIVE.search(text)]:
        advice = f"{quote(cumulative[0])} is cumulative, so add one with each bin's own share"
    cause = "its speeds are those of a histogram, but it has no column 'frequency'"
    return refusal(table.source, f"{cause}; {advice}")


def check_sectors(table: Table, rows: list[int], weights: list[float]) -> None:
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


def has_ranges(texts: Sequence[str]) -> bool:
    """Whether some of the speeds are written as ranges, such as "4-5"."""
    return any(map(_is_range, texts[:_MOST_BINS]))


def check_unweighted(table: Table, rows: list[int]) -> None:
    """Doubt a table that has the speeds of a histogram, but no column known as a frequency."""
    if _has_clock(table, rows):
        return
    table.drop("time")
    if not all(map(_MEASUREMENT.search, table.ignored)):
        raise no_frequency(table)
    warn(
        f"{table.source}: its speeds rise as in a histogram, but it has no column "
        "'frequency', so each counts equally."
    )
