"""Builds SVG as a tree, so that no name can become markup.

Pictures carry no ids, scripts or style sheets, so any number of them can share a page.
"""

import math
import unicodedata
from collections.abc import Iterable
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from owlgrid.documents import Svg
from owlgrid.text import printable

Pixel = tuple[float, float]
Attribute = str | float | None

INK = "#1c2733"
MUTED = "#566573"
RULE = "#d5dde4"
PAPER = "#ffffff"
_FONTS = "'Segoe UI', 'Helvetica Neue', Arial, 'Liberation Sans', sans-serif"


def canvas(width: float, height: float, description: str) -> Element:
    root = Element("svg", xmlns="http://www.w3.org/2000/svg")
    _set(root, viewBox=f"0 0 {width:.0f} {height:.0f}", width=round(width), height=round(height))
    _set(root, role="img", aria_label=description, font_family=_FONTS, font_size=12, fill=INK)
    _set(root, stroke_linejoin="round")
    add(root, "rect", width="100%", height="100%", fill=PAPER)
    return root


def finish(root: Element) -> Svg:
    return Svg(ElementTree.tostring(root, encoding="unicode") + "\n")


def add(parent: Element, tag: str, **attributes: Attribute) -> Element:
    """A new child. Underscores in names become hyphens, and attributes of None are left out."""
    child = ElementTree.SubElement(parent, tag)
    _set(child, **attributes)
    return child


def group(parent: Element, role: str, details: Iterable[str] = ()) -> Element:
    """A group of one class, whose details show on hover."""
    child = add(parent, "g", class_=role)
    if lines := "\n".join(map(printable, details)):
        add(child, "title").text = lines
    return child


def line(parent: Element, points: Iterable[Pixel], **attributes: Attribute) -> Element:
    return add(parent, "polyline", points=_points(points), fill="none", **attributes)


def polygon(parent: Element, points: Iterable[Pixel], **attributes: Attribute) -> Element:
    return add(parent, "polygon", points=_points(points), **attributes)


def circle(parent: Element, at: Pixel, radius: float, **attributes: Attribute) -> Element:
    return add(parent, "circle", cx=at[0], cy=at[1], r=radius, **attributes)


def regular(centre: Pixel, radius: float, corners: int, degrees: float) -> list[Pixel]:
    """The corners of a regular polygon, the first at an angle clockwise from east."""
    angles = (math.radians(degrees + 360 * corner / corners) for corner in range(corners))
    return [(centre[0] + radius * math.cos(a), centre[1] + radius * math.sin(a)) for a in angles]


def write(parent: Element, at: Pixel, words: str, **attributes: Attribute) -> Element:
    """Text whose vertical middle is at `at`."""
    child = add(parent, "text", x=at[0], y=at[1], dy="0.35em", **attributes)
    child.text = printable(words)
    return child


def text_width(words: str, size: float) -> float:
    """An estimate in pixels, since the reader's font is unknown."""
    return size * sum(map(_letter_width, printable(words)))


def shortened(words: str, size: float, width: float) -> str:
    """Words cut in the middle to fit: ids tend to differ at one of their ends."""
    if text_width(words, size) <= width:
        return words
    for kept in range(min(len(words), int(width)), 1, -1):
        short = f"{words[: kept // 3]}\N{HORIZONTAL ELLIPSIS}{words[kept // 3 - kept :]}"
        if text_width(short, size) <= width:
            return short
    return "\N{HORIZONTAL ELLIPSIS}"


def _letter_width(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in "WF" or letter in "MWm%\N{HORIZONTAL ELLIPSIS}":
        return 0.95
    if letter in " ,.:;'|()-Ifijlrt":
        return 0.32
    return 0.7 if letter.isupper() else 0.57


def _points(points: Iterable[Pixel]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


def _set(element: Element, **attributes: Attribute) -> None:
    for name, value in attributes.items():
        if value is not None:
            text = printable(value) if isinstance(value, str) else f"{round(value, 2):g}"
            element.set(name.rstrip("_").replace("_", "-"), text)
