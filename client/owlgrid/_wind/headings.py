"""Recognises what the headings and labels of a wind table mean, in their many spellings."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

from owlgrid._importing.inventory import unit_factor
from owlgrid.files.text import FilePath, warn
from owlgrid.tables.columns import squash
from owlgrid.tables.positions import FOOT_M

# The keys are squashed, as in `tables.columns`.
_KNOTS = ("knots", "knot", "kts", "kt", "kn", "knoten", "knopen", "knop", "knob", "noeuds", "nœuds")
SPEED_UNITS = (
    dict.fromkeys(("", "ms", "ms1", "mps", "msec", "msec1", "msecond", "mseconds"), 1.0)
    | dict.fromkeys(("kmh", "kmh1", "kmhr", "kmhour", "kph", "kmph"), 1 / 3.6)
    | dict.fromkeys(_KNOTS, 1852 / 3600)
    | dict.fromkeys(("mph", "mileshour"), 0.44704)
    | {"cms": 0.01, "cms1": 0.01, "fts": FOOT_M, "fts1": FOOT_M}
)
FASTEST_M_S = 98

_UNIT = re.compile(
    r"(?<![a-z])(?:(?:[kc]?m|ft|met(?:er|re)s?|miles) ?(?:/|per) ?(?:s|sec|second|h|hr|hour)"
    rf"|[kc]?m[ _.]?[sh](?:\^|\*\*)?[-\u2212]1|kmh|kph|mph|mps|{'|'.join(_KNOTS)})(?![a-z])"
)
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_SPEED = (
    r"windspeeds?|windvelocity|speeds?|wind|wspd|wsp|ws|spd|velocity|anem"
    r"|windgeschwindigkeit|vindhastighed|windsnelheid|vitesse(?:du)?vent"
)
_BIN = r"bins?|class|interval|range"
_FILLER = (
    rf"(?:mean|average|avg|horizontal|at|hub|height|above|sea|ground|level|a[gs]l|a?msl|{_BIN}"
    r"|centre|center|midpoint|mid|ch\d\d?(?!\d))*"
)
# A letter or two may follow the height, for the side of the mast that the sensor is on.
_HEIGHT = r"(?:(\d{1,4}(?:\.\d+)?)(m(?:eters?|etres?)?|ft)?(?:[ab]|[ns]?[ew]?))?"
_SPEED_HEADING = re.compile(rf"{_FILLER}{_HEIGHT}{_FILLER}(?:{_SPEED}){_FILLER}{_HEIGHT}{_FILLER}")
_OF_BIN = rf"(?:{_SPEED}|{_BIN}|v|u|edge|limit|boundary|bound|end)*"
_EDGES = {
    "lower": re.compile(rf"{_OF_BIN}(?:lower|low|from|min|minimum|start|left|von){_OF_BIN}"),
    "upper": re.compile(rf"{_OF_BIN}(?:upper|high|upto|to|max|maximum|end|right|bis){_OF_BIN}"),
}
_WEIBULL = r"(?:weibull|weib|wb|parameter|param|factor|value|sector|\d+m)*"
_SCALE = re.compile(rf"{_WEIBULL}(?:a|c|scale|lambda|λ){{1,2}}{_WEIBULL}")
_SHAPE = re.compile(rf"{_WEIBULL}(?:k|shape|form){{1,2}}{_WEIBULL}")
_OFTEN = (
    r"freq(?:uency|uencies|uence|uentie)?|frekvens|h(?:ä|ae)ufigkeit|prob(?:ability|ab)?|weights?"
    r"|occurr?ences?|counts?|anzahl|hours|hrs|stunden|samples|records|observations|obs|share"
    r"|fraction|proportion|percent(?:age)?|pct|%|‰"
)
_OF_FREQUENCY = (
    r"rel(?:ative)?|abs(?:olute)?|of|no|number|val(?:ue)?|time|sector|wd|per|year|yr|h|pu"
)
_FREQUENCY = re.compile(
    rf"(?:{_OF_FREQUENCY})*(?:{_OFTEN})(?:{_OFTEN}|{_OF_FREQUENCY}|mille|hz)*|f%?"
)
_POSSIBLE_FREQUENCY = re.compile(
    rf".*(?:{_OFTEN.removesuffix('|%|‰')}|number|points|distribution|pdf).*"
    r"|(?:n|no|#|p|duration|total|all|sum|histogram)[h%]?|(?:time)?h(?:yr|year)?|time%"
)
_NO_FREQUENCY = re.compile(r"cum|kum|exceed|cdf|weibull|rayleigh|fit|power|energy|rotor|hz$")
_COMPASS = re.compile(r"[ns]?[ns]?[eow]?|[eow][ns][eow]|(?:north|south|east|west){1,3}")
_DEGREES = re.compile(
    r"[a-z_ ]*(-?\d{1,3}(?:[.,]\d+)?)[ °º]*(?:(?:-|\u2013|to)[ \d.,°º]+)?[a-z()\[\]% ]*"
)

# Files give the wind at heights far above any hub, too.
_HIGHEST_HUB_M = 200
_LOWEST_HUB_M = 50
_LEAST_SECTORS = 4

Edge = Literal["lower", "upper"]


class SpeedHeading(NamedTuple):
    """A heading of wind speeds. `height_m` is 0 if it does not state one."""

    height_m: float


def _lower(text: str) -> str:
    return unicodedata.normalize("NFKC", text[:100]).casefold()


@lru_cache(maxsize=4096)
def _letters(text: str) -> str:
    """A heading in lower case, without its unit of speed, its spaces and its punctuation."""
    return re.sub(r"[^\w%‰#.]|_|\.(?!\d)", "", _UNIT.sub("", _lower(text)))


def _name(text: str) -> str:
    """The letters of a heading outside its brackets."""
    return _letters(_BRACKETS.sub("", text))


def split_unit(text: str) -> tuple[str, float | None]:
    """A text without its unit of speed, and the m/s in that unit, or None if it has none."""
    if not (found := _UNIT.search(text := _lower(text))):
        return text, None
    return _UNIT.sub("", text), SPEED_UNITS.get(squash(found[0]))


def speed_factor(heading: str, where: FilePath) -> float | None:
    """The m/s in a heading's unit, or None if it has none. An unknown unit is refused."""
    rest, factor = split_unit(heading)
    if factor is None and (found := _UNIT.search(_lower(heading))):
        return unit_in_m_s(found[0], where)
    for inside in _BRACKETS.findall(rest):
        is_remark = re.fullmatch(rf"{_FILLER}{_HEIGHT}{_FILLER}|deg.*|%|[ac]", _letters(inside))
        if not (is_remark or edge_of(inside)):
            return unit_in_m_s(inside, where)
    return factor


def unit_in_m_s(unit: str, where: FilePath) -> float:
    """The m/s in a unit that a file states. An unknown unit is refused."""
    known = squash(unit) in SPEED_UNITS
    advice = "use m/s, km/h, knots or mph"
    return unit_factor(squash(unit) if known else unit, SPEED_UNITS, where, advice)


def speed_heading(text: str) -> SpeedHeading | None:
    """Read a heading such as "WS_100m". Gusts, deviations and directions give None."""
    found = _SPEED_HEADING.fullmatch(_letters(text)) or _SPEED_HEADING.fullmatch(_name(text))
    if not found or re.search(r"max|min|gust|std|sd\b|dev", _lower(text).replace("-min", "")):
        return None
    height, unit = found.group(1, 2) if found[1] else found.group(3, 4)
    # A small number without a unit tells sensors apart.
    if not height or (not unit and float(height) < 10):
        return SpeedHeading(0)
    return SpeedHeading(float(height) * (FOOT_M if unit == "ft" else 1))


def is_bin_heading(text: str) -> bool:
    """Whether the heading speaks of bins, without saying of what."""
    return bool(re.fullmatch(rf"{_FILLER}(?:{_BIN}){_FILLER}", _name(text)))


def edge_of(text: str) -> Edge | None:
    """The edge of a bin of speeds that a heading such as "Speed from" stands for."""
    edges: tuple[Edge, Edge] = "lower", "upper"
    names = _letters(text), _name(text)
    return next((e for e in edges if any(map(_EDGES[e].fullmatch, names))), None)


def is_scale(text: str) -> bool:
    """Whether the heading is that of Weibull's A."""
    return bool(_SCALE.fullmatch(_name(text)))


def is_shape(text: str) -> bool:
    """Whether the heading is that of Weibull's k."""
    return bool(_SHAPE.fullmatch(_name(text)))


def is_frequency(text: str) -> bool:
    """Whether the heading says how often each row occurs, in any table."""
    return bool(_FREQUENCY.fullmatch(_letters(text))) and not _NO_FREQUENCY.search(_letters(text))


def may_be_frequency(text: str) -> bool:
    """Whether the heading would say so in a table that is known to be a histogram."""
    letters = _letters(text)
    fits = is_frequency(text) or _POSSIBLE_FREQUENCY.fullmatch(letters)
    return bool(fits) and not _NO_FREQUENCY.search(letters)


def is_total(text: str) -> bool:
    """Whether the label stands for all sectors, or all speeds, together."""
    return bool(re.match(r"total|sum|all|omni|overall|gesamt", _name(text)))


def is_direction(text: str) -> bool:
    """Whether the heading is that of directions or sectors."""
    return bool(re.search(r"se[ck]tor|^(wind|w)?dir|direction|^wd|angle|richtung", _name(text)))


def is_time(text: str) -> bool:
    """Whether the heading is that of a clock or a calendar."""
    return bool(re.fullmatch(r"(valid)?(time|date)[^%]*|year|yy|month|day|hour|t", _letters(text)))


def are_sectors(labels: Sequence[str]) -> bool:
    """Whether the labels go round the compass, by names, by degrees or as "Sector 1" and so on."""
    if len(labels) < 2 or len(set(labels)) < len(labels):
        return False
    names = [re.sub(rf"^(?:{_OFTEN})|(?:{_OFTEN})$|[\d.]+(deg)?", "", _name(t)) for t in labels]
    # Two are too few, as "No" and "N" are also a row's number and a count.
    if len(set(names)) > 2 and all(name and _COMPASS.fullmatch(name) for name in names):
        return True
    if all(re.fullmatch(r"(se[ck]tor|sec|s|dir|wd)\d+", _name(label)) for label in labels):
        return True
    found = [_DEGREES.fullmatch(_lower(label)) for label in labels]
    angles = [float(each[1].replace(",", ".")) for each in found if each]
    if len(angles) < max(len(labels), _LEAST_SECTORS):
        return False
    width = 360 / len(angles)
    return all(abs((b - a) % 360 - width) < min(1, width / 5) for a, b in pairwise(angles))


def hub_index(heights_m: Sequence[float]) -> int:
    """The place of the height that is read unless the user chooses: the highest that a hub has."""
    low_enough = [height for height in heights_m if height <= _HIGHEST_HUB_M]
    return heights_m.index(max(low_enough) if low_enough else min(heights_m))


def check_height(source: FilePath, height_m: float) -> None:
    """Warn if the speeds are from far below a turbine's hub, where the wind is weaker."""
    if 0 < height_m < _LOWEST_HUB_M:
        warn(
            f"{source}: its speeds are from a height of {height_m:g} m, and were taken as they "
            "are. The wind at a turbine's hub is stronger."
        )
