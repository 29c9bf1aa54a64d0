"""Names and figures as people read them, in terminals, pages and pictures alike."""

import re

TIMES = "\N{MULTIPLICATION SIGN}"
DASH = "\N{EN DASH}"

# Controls, line separators, and the marks that reverse the direction of the text after them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Spells out the characters that a terminal would obey or that XML forbids."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def money(amount: float) -> str:
    """Whole units, unless the case counts in thousands or millions and so has small figures."""
    return f"{amount:,.0f}" if abs(amount) >= 1000 or not amount else f"{amount:.4g}"


def number(value: float) -> str:
    """A figure as it was given: no exponent, no trailing zeros."""
    return f"{value:,.6f}".rstrip("0").rstrip(".")


def energy(mwh: float) -> str:
    return f"{mwh:,.0f}" if abs(mwh) >= 100 or not mwh else f"{mwh:,.1f}"


def megawatts(mw: float) -> str:
    return f"{number(round(mw, 1 if mw >= 10 else 3))} MW"


def kilometres(metres: float) -> str:
    return f"{metres / 1000:,.2f} km"


def kilovolts(kv: float) -> str:
    return f"{number(kv)} kV"


def position(x_m: float, y_m: float) -> str:
    return f"east {x_m:,.0f} m, north {y_m:,.0f} m"


def span(a: str, b: str) -> str:
    """A route or a cable, by its ends."""
    return f"{a} {DASH} {b}"


def percent(share: float, decimals: int = 2) -> str:
    return f"{share:.{decimals}%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def units(count: int, type_id: str) -> str:
    """Parallel units of one type, as an engineer writes them."""
    return f"{count} {TIMES} {type_id}"


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]
