"""Numbers and angles as people write them."""

import math
import re
import unicodedata
from functools import cache
from typing import NamedTuple

_SPACES = str.maketrans(dict.fromkeys("'\u2019", " ") | dict.fromkeys("\u2212\u2013", "-"))
_QUANTITY = re.compile(r"([+-]?) ?([€$£¥]?) ?([+-]?[\d.,][\d., ]*(?:e[+-]?\d+)?)(.*)", re.I)
_PLAIN = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?")
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([nsew]?) ?([+-]?) ?{_PART} ?(?:°|deg|d)?(?:[ :-]*(?<![\d.,]){_PART} ?'?"
    rf"(?:[ :-]*(?<![\d.,]){_PART} ?(?:\"|'')?)?)? ?([nsew]?)"
)


class Quantity(NamedTuple):
    """The digits in a cell, and the unit that it may add."""

    digits: str
    unit: str


def split_quantity(text: str) -> Quantity:
    """Take "€ 1 200" or "15 MW" apart."""
    if _PLAIN.fullmatch(text):
        return Quantity(text, "")
    # Superscripts would turn into digits.
    plain = unicodedata.normalize("NFKC", re.sub("[¹²³]", "^", text)).translate(_SPACES)
    if not (match := _QUANTITY.fullmatch(plain.strip())):
        return Quantity("", "")
    return Quantity(match[1] + match[3].strip(), match[2] + match[4].strip())


def readings(digits: str) -> dict[str, float]:
    """The value under each decimal mark that fits: two for 1.234, one for 1.23, none for 1.2.3."""
    found = {}
    for mark, other in (".,", ",."):
        if _number_with(mark, other).fullmatch(digits):
            value = float(digits.replace(other, "").replace(" ", "").replace(mark, "."))
            if math.isfinite(value):
                found[mark] = value
    return found


@cache
def _number_with(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[ {other}]\d{{3}})+|[1-9]\d?(?:,\d\d)+{re.escape(other)}\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?")


def has_lost_digits(digits: str) -> bool:
    """Whether a large number is cut to a few figures, as in a narrow column's 5.98E+06."""
    match = re.fullmatch(r"[+-]?\d[.,]?(\d*)e\+?(\d+)", digits, re.IGNORECASE)
    return bool(match and int(match[2]) >= 5 and int(match[2]) > len(match[1]))


def degrees(text: str, hemispheres: str, sign: float = 1) -> float:
    """Decimal degrees from "-3.28", "3°16.8'W" or "W 3 16 48".

    `hemispheres` is "ns" or "ew". `sign` is -1 under a heading that says south or west.
    """
    marks = {
        "º˚": "°",
        "\u2032\u2019\u2018\xb4`": "'",
        "\u2033\u201d\u201c": '"',
        "\u2212\u2013": "-",
    }
    plain = text.lower().translate({ord(old): new for olds, new in marks.items() for old in olds})
    plain = " ".join(unicodedata.normalize("NFKC", plain).split())
    if re.fullmatch(r"[+-]?\d[.,]\d{5,}e[+-]\d\d", plain):
        plain = f"{float(plain.replace(',', '.')):.12f}"
    match = _ANGLE.fullmatch(plain)
    if not match or (match[1] and match[6]):
        raise ValueError("is not an angle such as 53.9875 or 53°59.25'N")
    letter, minus = match[1] or match[6], match[2] == "-"
    parts = [float(part.replace(",", ".")) for part in match.group(3, 4, 5) if part]
    if letter and letter not in hemispheres:
        raise ValueError(f"must be {' or '.join(hemispheres.upper())}; are the columns swapped?")
    if minus and (letter or sign < 0):
        raise ValueError("has both a minus sign and a hemisphere; keep one")
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise ValueError("needs whole degrees, and minutes and seconds below 60")
    value = sum(part / 60**place for place, part in enumerate(parts))
    if value > (limit := 90 if hemispheres == "ns" else 180):
        raise ValueError(f"is beyond {limit} degrees")
    negative = letter == hemispheres[1] if letter else minus or sign < 0
    return -value if negative else value
