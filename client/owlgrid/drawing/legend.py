"""A legend whose entries flow in rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from owlgrid.drawing import svg
from owlgrid.drawing.svg import Pixel

_SIZE, _ROW, _SAMPLE = 12, 23, 42


@dataclass(frozen=True)
class Entry:
    """Words, and a function that draws their symbol around a pixel."""

    words: str
    draw: Callable[[Element, Pixel], object]


def stroke_at(at: Pixel) -> list[Pixel]:
    """The ends of a sample line."""
    return [(at[0] - 16, at[1]), (at[0] + 16, at[1])]


def box_at(at: Pixel) -> list[Pixel]:
    """The corners of a sample area."""
    return [(at[0] + x, at[1] + y) for x, y in ((-14, -7), (14, -7), (14, 7), (-14, 7))]


def legend(entries: Sequence[Entry], top: float, width: float) -> tuple[Element, float]:
    """The entries in even columns below `top`, and the height that they take."""
    layer = Element("g", {"class": "legend"})
    words = [svg.shortened(entry.words, _SIZE, 260) for entry in entries]
    widest = max((svg.text_width(text, _SIZE) for text in words), default=0)
    columns = max(int(width // (widest + _SAMPLE + 16)), 1)
    for index, (entry, text) in enumerate(zip(entries, words, strict=True)):
        row, column = divmod(index, columns)
        x, y = 6 + column * width / columns, top + 20 + row * _ROW
        entry.draw(layer, (x + 16, y))
        svg.write(layer, (x + _SAMPLE, y), text, font_size=_SIZE)
    return layer, 14 + -(-len(entries) // columns) * _ROW
