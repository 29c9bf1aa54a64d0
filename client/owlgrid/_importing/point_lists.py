"""Tells which rows of a table of points form one outline or one line."""

import re
from collections.abc import Mapping, Sequence
from itertools import accumulate, groupby, pairwise
from pathlib import Path
from typing import NamedTuple

from owlgrid._importing.inventory import Inventory
from owlgrid._importing.rings import Pair
from owlgrid.files.text import quote, refusal, warn
from owlgrid.tables.columns import Heading, squash
from owlgrid.tables.table import Table

# These describe a stretch of a shape, or a kind of shape, more often than they name one.
_DESCRIPTIONS = ("type", "class", "label")
_SEPARATE_THINGS = re.compile(r"wreck|target|uxo|boulder|contact|anomal|debris", re.IGNORECASE)
# A survey gives these for each thing that it finds, and no corner has them.
_SIZE_OF_THING = re.compile(r"width|breadth|amplitude|\bnT\b", re.IGNORECASE)
_CORNER_WORDS = re.compile(r"corner|vertex", re.IGNORECASE)
# Corners are labelled like "P3", "Point B" or "north-east".
_CORNER_LABEL = re.compile(
    r".*\d\W*[a-z]?|(?:.*[\W_])?[a-z]{1,2}|(?:(?:nor|sou)th|(?:ea|we)st|\W)*", re.IGNORECASE
)


class Run(NamedTuple):
    """The rows of one shape, in order."""

    name: str
    rows: list[int]


class _Labels(NamedTuple):
    """A column's text in each row. An empty cell has that of the row above."""

    heading: Heading
    of_row: dict[int, str]

    @property
    def lengths(self) -> list[int]:
        return [len(list(run)) for _, run in groupby(self.of_row.values())]


def _labels(table: Table, key: str, rows: Sequence[int]) -> list[_Labels]:
    found = []
    for heading, texts in table._alternatives(key):
        own = dict(zip(table.rows, texts, strict=True))
        filled = accumulate((" ".join(own[row].split()) for row in rows), _continued)
        found.append(_Labels(heading, dict(zip(rows, filled, strict=True))))
    return [each for each in found if any(each.of_row.values())]


def _continued(above: str, own: str) -> str:
    return own or above


def _grouping(table: Table, rows: Sequence[int], least: int) -> tuple[list[_Labels], list[_Labels]]:
    """The columns that name shapes, and those that describe them. Neither numbers the points."""
    names, descriptions = _labels(table, "area", rows), []
    for labels in _labels(table, "id", rows):
        lengths = labels.lengths
        if squash(labels.heading.text) not in _DESCRIPTIONS or table.is_chosen("id"):
            if 2 * sum(n for n in lengths if n >= least) > len(rows):
                names.append(labels)
        elif min(lengths) >= least:
            descriptions.append(labels)
    return names, descriptions


def _runs(table: Table, rows: Sequence[int], columns: list[_Labels]) -> list[Run]:
    table._use(headings=(each.heading for each in columns))
    naming = max(columns, key=lambda each: len(each.lengths), default=None)
    runs = (list(run) for _, run in groupby(rows, lambda row: [c.of_row[row] for c in columns]))
    return [Run(naming.of_row[run[0]] if naming else "", run) for run in runs]


def outlines_of(table: Table, places: Mapping[int, Pair], *, is_boundary: bool) -> list[Run]:
    """A new outline begins where a name changes, or the numbers of the corners begin again.

    So it does after a return to the first corner, and after an empty row if nothing else tells.
    """
    rows = list(places)
    names, descriptions = _grouping(table, rows, 3)
    # A boundary is one thing, whatever its stretches are called.
    runs = _runs(table, rows, names + descriptions * (not is_boundary and "area" not in table))
    if any(len(run.rows) < 3 for run in runs) and names:
        # The table may be sorted by something else, such as the number of the corner.
        gathered: dict[str, list[int]] = {}
        for name, own in runs:
            gathered.setdefault(name, []).extend(own)
        runs = [Run(name, own) for name, own in gathered.items()]
    for numbers in _labels(table, "corner", rows) or _labels(table, "id", rows):
        count = len(runs)
        runs = [
            Run(name, r) for name, own in runs for r in _split_at_restarts(own, numbers, places)
        ]
        table._use(headings=[numbers.heading] * (len(runs) > count))
    runs = [Run(name, ring) for name, own in runs for ring in _split_at_closings(own, places)]
    if len(runs) == 1 and not (names or is_boundary or places[rows[0]] == places[rows[-1]]):
        return [Run(runs[0].name, ring) for ring in _split_at_gaps(table, rows)]
    return runs


def _split_at_restarts(
    rows: list[int], numbers: _Labels, places: Mapping[int, Pair]
) -> list[list[int]]:
    rings = [rows[:1]]
    for index, row in enumerate(rows[1:], 1):
        first = rings[-1][0]
        restarts = numbers.of_row[row] == numbers.of_row[first] and places[row] != places[first]
        if restarts and len(rows) - index > 2 and _number_corners(numbers, rings[-1]):
            rings.append([])
        rings[-1].append(row)
    return rings


def _number_corners(labels: _Labels, rows: list[int]) -> bool:
    """Whether each row has a label of its own like "P3", but for one that closes the outline."""
    texts = {labels.of_row[row] for row in rows}
    return len(texts) >= max(3, len(rows) - 1) and all(map(_CORNER_LABEL.fullmatch, texts))


def _split_at_gaps(table: Table, rows: list[int]) -> list[list[int]]:
    """The blocks of rows that empty rows or notes set apart, if each can be an outline."""
    skipped = {row: row - index for index, row in enumerate(table.rows)}
    blocks = [list(block) for _, block in groupby(rows, skipped.__getitem__)]
    if len(blocks) == 1 or min(map(len, blocks)) < 3:
        return [rows]
    warn(
        f"{table.source}: took its {len(blocks)} blocks of rows as separate outlines. If they are "
        "one, give them one name in a column 'polygon'."
    )
    return blocks


def _split_at_closings(rows: list[int], places: Mapping[int, Pair]) -> list[list[int]]:
    rings, start = [], 0
    for index, row in enumerate(rows):
        closes = index > start + 2 and places[row] == places[rows[start]]
        if closes and len({places[each] for each in rows[index + 1 :]}) > 2:
            rings.append(rows[start : index + 1])
            start = index + 1
    return [*rings, rows[start:]]


def are_corners(table: Table, places: Mapping[int, Pair], *, has_radius: bool) -> bool:
    """Whether rows without a radius of their own are corners, and not separate things.

    `has_radius` tells whether the user has given one for such things. Without it they are refused.
    """
    rows = list(places)
    names, descriptions = _grouping(table, rows, 3)
    numbering = [heading.text for heading, _ in table._alternatives("corner")]
    others = [*table.ignored, *numbering]
    headings = " ".join([*others, *(h.text for h, _ in table._alternatives("id"))])
    own_names = [each for each in _labels(table, "id", rows) if each not in descriptions]
    texts = [text for each in own_names for text in each.of_row.values()]
    is_closed = len(rows) > 3 and len(set(places.values())) < len(rows)
    if names or is_closed or _CORNER_WORDS.search(" ".join([headings, *texts[:1]])):
        return True
    if has_radius:
        return False
    advice = "a column 'radius (m)' (or --column radius_m=HEADING)" + " or --obstacle-radius-m" * (
        table.subject == "obstacles"
    )
    are_named = not all(map(_CORNER_LABEL.fullmatch, texts))
    have_sizes = "radius" in table or _SIZE_OF_THING.search(headings)
    if have_sizes or are_named or _SEPARATE_THINGS.search(" ".join([headings, *texts])):
        raise refusal(
            table.where(rows[0]),
            f"its rows seem to be separate points, which have no area; give them {advice}, or, "
            "if they are the corners of an outline, one name in a column 'polygon'",
        )
    kinds = " ".join({text for each in descriptions for text in each.of_row.values()})
    if texts or others or _SEPARATE_THINGS.search(f"{kinds} {Path(table.source).name}"):
        warn(f"{table.source}: took its rows as corners. For separate points, give {advice}.")
    return True


def lines_of(table: Table, places: Mapping[int, Pair]) -> list[Run]:
    """A new line begins where its name changes, and not where only its description does."""
    rows = list(places)
    names, descriptions = _grouping(table, rows, 2)
    runs = _runs(table, rows, names or descriptions)
    legs = {}
    for one, other in pairwise(runs):
        start, end = one.rows[-1], other.rows[0]
        if places[start] != places[end]:
            leg = f"from row {start} ({quote(one.name)}) to row {end} ({quote(other.name)})"
            legs[leg] = _runs_on([places[row] for row in (*one.rows[-2:], *other.rows[:2])])
    with Inventory(table.source, "leg", legs, label=str) as inventory:
        why = "between two names (give one line one name)"
        inventory.leave_out((leg for leg, runs_on in legs.items() if runs_on or not names), why)
        inventory.leave_out(legs, "between two lines", changes_answer=False)
    return runs


def _runs_on(points: list[Pair]) -> bool:
    """Whether a course turns by no more than a right angle at any point, as a cable's does."""
    steps = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(points)]
    return all(a[0] * b[0] + a[1] * b[1] >= 0 for a, b in pairwise(steps))
