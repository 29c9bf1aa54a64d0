"""Recognises a column, and its unit, by its heading."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

# Headings are compared squashed: "Cost per km [k€]" and "cost (kEUR/km)" lose case, spaces,
# punctuation and "per". Every currency becomes ¤, since a case has only one.
_CURRENCY = r"euros?|eur|usd|gbp|dkk|nok|sek|pln|chf|cny|jpy|aud|cad|twd|krw"
_SPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in {
        r"[_.]": " ",
        # These units would else be lost with the small words and the punctuation.
        r"(?<=[(\[/])in(?=[)\]]|$)|(?<=[(\[])\"(?=[)\]])": "inch",
        r"(?<=[(\[/])'(?=[)\]]|$)": "ft",
        "¢": "cent",
        "‰": "permille",
        r"\bu[0o] ?/ ?u\b( ?[(/] ?um\)?)?": "u",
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
_TEMPERATURE = re.compile(r"(?:(?<![a-z])at|@)?[ _]*(\d{2,3})[ _]?(?:[°º]|deg)? ?C(?![a-z])", re.I)
# Units that no column of their kind may know. They tell a unit from a remark such as "(summer)".
_ANY_UNIT = re.compile(
    r"\d*(k|mio)?¤\w*|%|°|[kmg]?(wh|va|var)|[kmg][wva]|hp|amps?|amperes?|volts?|(kilo|mega)?watts?"
    r"|[kcdmn]m|nmi|mi|miles?|k?ft|feet|foot|yds?|yards?|inch(es)?|fathoms?|kilomet(re|er)s?"
    r"|cents?|pence|thousands?|millions?|billions?|percent|permille|rad(ians)?|gon|knots?"
    r"|minutes?|hours?|days?|weeks?|months?|yr|beaufort"
)


@dataclass(frozen=True)
class Column:
    """A column that a table may have.

    `names` are its squashed headings, best first; "" lets the unit stand alone. `units` maps each
    squashed unit to its factor, and has "" if none need be given. Text columns have no units.
    `assumed` is the unit taken, with a warning, when the heading gives none.
    `role` is its name for --column, and `role_unit` the unit that this name implies.
    `too_large` has the units to try for a bare number above `most`.
    With `first_wins`, a better heading displaces another, where that would else be a doubt.
    `_stands_in` is the role of another column, which gives the same figure in other units.
    `_qualifiers` matches a heading's words, besides a temperature, that need not be understood.
    `_rewrite` turns a cell's own notation into a number.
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
    _stands_in: str = ""
    _qualifiers: str = ""
    _rewrite: Callable[[str], str] | None = None


@dataclass(frozen=True)
class Heading:
    """A column as one table has it. `unit` is squashed, and may be one that is not known.

    Its `rank` is the place of its name among the column's, or CHOSEN if the user named it.
    `_celsius` is the temperature that it states its figures for.
    """

    column: Column
    index: int
    text: str
    unit: str
    rank: int
    _celsius: float = math.inf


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
    found = _recognise(text, index, columns)
    if found and (not found.column._qualifiers or found.unit in found.column.units):
        return found
    temperature = _TEMPERATURE.search(text)
    for column in (column for column in columns if column._qualifiers):
        plain = re.sub(column._qualifiers, " ", _TEMPERATURE.sub(" ", text), flags=re.IGNORECASE)
        qualified = _recognise(re.sub(r"\(\W*\)", "", plain), index, [column])
        if qualified and qualified.unit in column.units and (qualified.unit or not found):
            celsius = float(temperature[1]) if temperature else 0
            return replace(qualified, text=text, _celsius=celsius)
    return found


def _recognise(text: str, index: int, columns: Sequence[Column]) -> Heading | None:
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


def chosen(text: str, index: int, column: Column, stand_ins: Sequence[Column] = ()) -> Heading:
    """A heading that the user has given a role. It may still say its unit, as in "mast1_kn".

    A unit or a name of one of the `stand_ins` makes it that column. A unit that is not known is
    kept, so that the table refuses it.
    """
    if not column.units:
        return Heading(column, index, text, column.role_unit, CHOSEN)
    for unit, surely_a_unit in _unit_parts(text, is_per_length="¤m" in column.units):
        owner = next((each for each in (column, *stand_ins) if unit in each.units), None)
        if unit and (owner or surely_a_unit):
            return Heading(owner or column, index, text, unit, CHOSEN)
    for other in (other for other in stand_ins if "" in other.units):
        if any(name in squash(text) for name in other.names):
            return Heading(other, index, text, "", CHOSEN)
    return Heading(column, index, text, column.role_unit, CHOSEN)


def _unit_parts(text: str, is_per_length: bool) -> Iterator[tuple[str, bool]]:
    """Each squashed part of a heading that may be its unit, and whether it can be nothing else."""
    words = re.split(r"[\s_]+", before_bracket(text).strip())
    endings = [" ".join(words[start:]) for start in range(1, len(words))]
    brackets = re.findall(r"[(\[{]([^)\]}]*)", text)[::-1]
    # In "Laid per km (k€)", the unit has two parts.
    per = re.search(r"(?i)(?:(?<![a-z])per[ _]|/)[^(\[{]+", before_bracket(text))
    if per and brackets:
        yield squash(per[0] + f"({brackets[0]})"), "¤" in squash(brackets[0])
    # A currency alone leaves the length to the role.
    for part in (part for part in brackets if not (is_per_length and squash(part) == "¤")):
        is_symbol = part.isalpha() and len(part) < 3
        yield squash(part), is_symbol or "/" in part or bool(_ANY_UNIT.fullmatch(squash(part)))
    for part in (part for part in endings if not (is_per_length and squash(part) == "¤")):
        yield squash(part), bool(_ANY_UNIT.fullmatch(squash(part)))
    if per:
        yield squash(per[0]), is_per_length or bool(_ANY_UNIT.fullmatch(squash(per[0])))


def money_units(lengths: Mapping[str, float]) -> dict[str, float]:
    """Units of money per each of `lengths`, in either order: "k€/km" and "per km (k€)"."""
    amounts = {"": 1.0, "¤": 1.0, "k¤": 1e3, "mio¤": 1e6}
    return {
        unit: factor / metres
        for length, metres in lengths.items()
        for amount, factor in amounts.items()
        for unit in (amount + length, length + amount)
    }
