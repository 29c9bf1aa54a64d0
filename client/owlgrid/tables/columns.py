"""Recognises a column, and its unit, by its heading."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

# Headings are compared squashed: "Cost per km [k€]" and "cost (kEUR/km)" lose case, spaces,
# punctuation and "per". Every currency becomes ¤, since a case has only one.
_CURRENCY = r"euros?|eur|usd|gbp|dkk|nok|sek|pln|chf|cny|jpy|aud|cad|twd|krw"
_SPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in {
        r"[_.]": " ",
        r"utm ?(zone)? ?(\d\d? ?[nsu]?\b)?|wgs.?84|etrs.?89|euref.?89|epsg:? ?\d+": " ",
        r"us\$|[€$£¥]": "¤",
        rf"(?<![a-z])([km]?)(?:{_CURRENCY})(?![a-z])": r"\1¤",
        r"\bm¤|¤m\b|(?<!per )(?<!/)\bm ¤|million ?¤|¤ ?million": "mio¤",
        r"¤k\b": "k¤",
        r"\b(per|in|coord(inate)?s?|position|pos|decimal)\b|\b1 ?/": " ",
        r"\b(metres?|meters?)\b": "m",
        r"\b(years?|yrs?|annum)\b": "yr",
        r"\b(degrees?|deg)\b": "°",
        r"ω|\bohms\b": "ohm",
        r"[^\w¤%°#]": "",
    }.items()
]
CHOSEN = -1


@dataclass(frozen=True)
class Column:
    """A column that a table may have.

    `names` are its squashed headings, best first; "" lets the unit stand alone. `units` maps each
    squashed unit to its factor, and has "" if none need be given. Text columns have no units.
    `assumed` is the unit taken, with a warning, when the heading gives none.
    `role` is its name for --column, and `role_unit` the unit that this name implies.
    `too_large` has the units to try for a bare number above `most`.
    With `first_wins`, a better heading displaces another, where that would else be a doubt.
    """

    key: str
    example: str
    names: Sequence[str]
    units: Mapping[str, float] = field(default_factory=dict)
    assumed: str = ""
    least: float = 0.0
    most: float = math.inf
    positive: bool = False
    role: str = ""
    role_unit: str = ""
    too_large: Mapping[str, float] = field(default_factory=dict)
    first_wins: bool = False


@dataclass(frozen=True)
class Heading:
    """A column as one table has it. `unit` is squashed, and may be one that is not known.

    Its `rank` is the place of its name among the column's, or CHOSEN if the user named it.
    """

    column: Column
    index: int
    text: str
    unit: str
    rank: int


@lru_cache(maxsize=4096)
def squash(text: str) -> str:
    """A heading or a unit in the form in which they are compared."""
    text = unicodedata.normalize("NFKC", text[:200].replace("º", "°")).casefold()
    for pattern, replacement in _SPELLINGS:
        text = pattern.sub(replacement, text)
    return text


def before_bracket(text: str) -> str:
    """The name in a heading that has its unit in brackets."""
    return re.split(r"[(\[{]", text)[0]


def recognise(text: str, index: int, columns: Sequence[Column]) -> Heading | None:
    """The column that a heading names. One whose unit also fits comes before one whose does not."""
    whole, stem = squash(text), squash(before_bracket(text))
    named = [
        Heading(column, index, text, whole.removeprefix(name), rank)
        for column in columns
        for rank, name in enumerate(column.names)
        if whole and whole.startswith(name)
    ]
    fitting = (heading for heading in named if heading.unit in (heading.column.units or [""]))
    misfits = (heading for heading in named if stem and stem + heading.unit == whole)
    return next(fitting, None) or next(misfits, None)


def is_named(text: str, name: str, column: Column) -> bool:
    """Whether a user means this heading, who may leave out its unit or type it in another case."""
    if " ".join(text.casefold().split()) == " ".join(name.casefold().split()):
        return True
    stem, wanted = squash(before_bracket(text)), squash(before_bracket(name))
    return (
        bool(wanted)
        and stem.startswith(wanted)
        and stem.removeprefix(wanted) in {"", *column.units}
    )


def chosen(text: str, index: int, column: Column) -> Heading:
    """A heading that the user has given a role. It may still say its unit, as in "mast1_kn"."""
    units = (squash(part) for part in _unit_parts(text) if column.units)
    known = (unit for unit in units if unit and (unit in column.units or unit in ("ft", "feet")))
    return Heading(column, index, text, next(known, column.role_unit), CHOSEN)


def _unit_parts(text: str) -> Iterator[str]:
    yield from reversed(re.findall(r"[(\[{]([^)\]}]*)", text))
    words = re.split(r"[\s_]+", before_bracket(text).strip())
    yield from (" ".join(words[start:]) for start in range(1, len(words)))


def money_units(lengths: Mapping[str, float]) -> dict[str, float]:
    """Units of money per each of `lengths`, in either order: "k€/km" and "per km (k€)"."""
    amounts = {"": 1.0, "¤": 1.0, "k¤": 1e3, "mio¤": 1e6}
    return {
        unit: factor / metres
        for length, metres in lengths.items()
        for amount, factor in amounts.items()
        for unit in (amount + length, length + amount)
    }
