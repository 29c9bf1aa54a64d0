"""How each thing looks, on the map and in its legend. Colour is never the only cue."""

import colorsys
import math
from collections.abc import Sequence, Set
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from owlgrid.drawing import svg
from owlgrid.drawing.svg import INK, MUTED, PAPER, Pixel

SEA = "#edf4f9"
ALARM = "#b3261e"
ASSET_INK = "#5f6b76"
# It darkens steadily, so its order survives colour blindness and a grey printer.
_RAMP = ((0xE8, 0x96, 0x12), (0xD6, 0x50, 0x58), (0x86, 0x26, 0x94), (0x16, 0x24, 0x6B))
# Past this many types the eye cannot match shades to a legend, and each cable shows a number.
_MOST_UNNUMBERED = 3
_LEAST_LIGHTNESS_ON_DARK = 0.6


@dataclass(frozen=True)
class Pen:
    colour: str
    width: float
    number: int | None = None

    @property
    def colour_on_dark(self) -> str:
        """The same hue, light enough for the dark backgrounds of CAD and Google Earth."""
        rgb = (channel / 255 for channel in bytes.fromhex(self.colour[1:]))
        hue, lightness, saturation = colorsys.rgb_to_hls(*rgb)
        lit = colorsys.hls_to_rgb(hue, max(lightness, _LEAST_LIGHTNESS_ON_DARK), saturation)
        return "#" + bytes(round(255 * channel) for channel in lit).hex()


EXPORT_PEN = Pen("#0b7a6e", 4.5)
NEUTRAL_PEN = Pen(MUTED, 2)


@dataclass(frozen=True)
class Tint:
    """The look of a kind of zone."""

    fill: str
    ink: str
    dashes: str | None = None


COSTLY = Tint("#d9b866", "#7d6220")
RISKY = Tint("#6db8c9", "#246978", "2 3")
COSTLY_AND_RISKY = Tint("#d98f8f", "#8f4646", "7 3")
PLAIN = Tint("#a9bfa0", "#55694d", "1 5")


def cable_pens(used: Set[str], by_rating: Sequence[str]) -> dict[str, Pen]:
    """Stronger cables are darker and wider. A type's number is the same in every layout."""
    numbered = [(number, id_) for number, id_ in enumerate(by_rating, 1) if id_ in used]
    count, pens = len(numbered), {}
    for rank, (number, type_id) in enumerate(numbered):
        share = rank / (count - 1) if count > 1 else 1.0
        width = 2 + 2 * share if count > 1 else 2.5
        pens[type_id] = Pen(_shade(share), width, number if count > _MOST_UNNUMBERED else None)
    return pens


def _shade(share: float) -> str:
    place = share * (len(_RAMP) - 1)
    index = min(int(place), len(_RAMP) - 2)
    channels = zip(_RAMP[index], _RAMP[index + 1], strict=True)
    return "#" + "".join(f"{round(a + (b - a) * (place - index)):02x}" for a, b in channels)


def cable(
    parent: Element,
    points: Sequence[Pixel],
    pen: Pen,
    *,
    tie: bool = False,
    parallel: bool = False,
    zoom: float = 1,
) -> None:
    # Ties are few and matter, but are often of the thinnest type.
    width = max(pen.width, 3.5 if tie else 0) * zoom
    dashes = f"{6 * zoom:.1f} {4 * zoom:.1f}" if tie else None
    outer = 1.4 * width + 2 if parallel else width
    svg.line(parent, points, stroke=pen.colour, stroke_width=outer, stroke_dasharray=dashes)
    if parallel:
        svg.line(parent, points, stroke=PAPER, stroke_width=outer / 3)


def type_number(parent: Element, at: Pixel, pen: Pen, radius: float = 7) -> None:
    """A square tag, which nobody takes for a turbine."""
    words, size = str(pen.number), 1.5 * radius
    width = svg.text_width(words, size) + 0.7 * radius
    box = {"x": at[0] - width / 2, "y": at[1] - radius, "width": width, "height": 2 * radius}
    svg.add(parent, "rect", rx=2, fill=PAPER, stroke=pen.colour, stroke_width=0.8, **box)
    svg.write(parent, at, words, font_size=size, text_anchor="middle")


def bend(parent: Element, at: Pixel, pen: Pen = NEUTRAL_PEN) -> None:
    svg.circle(parent, at, pen.width / 2 + 1.5, fill=PAPER, stroke=pen.colour, stroke_width=1.2)


def turbine(parent: Element, at: Pixel, radius: float = 4.5) -> None:
    svg.circle(parent, at, radius, fill=INK, stroke=PAPER, stroke_width=radius / 4)


def substation(parent: Element, at: Pixel) -> None:
    svg.polygon(parent, svg.regular(at, 12, 4, 45), fill=INK, stroke=PAPER, stroke_width=1.5)
    for shift in (-2.2, 2.2):
        svg.circle(parent, (at[0] + shift, at[1]), 3.5, fill="none", stroke=PAPER, stroke_width=1.2)


def collection_point(parent: Element, at: Pixel) -> None:
    svg.polygon(parent, svg.regular(at, 11, 4, 0), fill=INK, stroke=PAPER, stroke_width=1.5)


def unbuilt_site(parent: Element, at: Pixel) -> None:
    corners = svg.regular(at, 8.5, 4, 45)
    svg.polygon(parent, corners, fill=PAPER, stroke=MUTED, stroke_width=1.3, stroke_dasharray="3 2")


def shore(parent: Element, at: Pixel) -> None:
    svg.polygon(parent, svg.regular(at, 10, 3, -90), fill=INK, stroke=PAPER, stroke_width=1.5)


def arrowhead(parent: Element, tail: Pixel, at: Pixel, colour: str) -> None:
    heading = math.degrees(math.atan2(at[1] - tail[1], at[0] - tail[0]))
    svg.polygon(parent, svg.regular(at, 10, 3, heading), fill=colour)


def boundary(parent: Element, corners: Sequence[Pixel]) -> None:
    svg.polygon(parent, corners, fill="#fbfdfe", stroke="#7d97ab", stroke_dasharray="10 3 2 3")


def obstacle(parent: Element, corners: Sequence[Pixel]) -> None:
    svg.polygon(parent, corners, fill="#d3d0c8", stroke="#8b8678")


def zone(parent: Element, corners: Sequence[Pixel], tint: Tint) -> None:
    """It is translucent, since zones that overlap add."""
    outline = {"stroke": tint.ink, "stroke_dasharray": tint.dashes}
    svg.polygon(parent, corners, fill=tint.fill, fill_opacity=0.22, stroke_opacity=0.55, **outline)


def asset(parent: Element, points: Sequence[Pixel]) -> None:
    """A line with beads, as on a sea chart."""
    svg.line(parent, points, stroke="#8a959f", stroke_width=1.2)
    beads = {"stroke_dasharray": "0 11", "stroke_linecap": "round"}
    svg.line(parent, points, stroke="#8a959f", stroke_width=4, **beads)


def crossing(parent: Element, at: Pixel, radius: float = 6.5) -> None:
    svg.polygon(parent, svg.regular(at, radius, 4, 0), fill=PAPER, stroke=INK, stroke_width=1.4)


def route_without_cable(parent: Element, points: Sequence[Pixel]) -> None:
    svg.line(parent, points, stroke=MUTED, stroke_width=1.1, stroke_dasharray="1.5 3")


def changed(parent: Element, points: Sequence[Pixel], zoom: float = 1) -> None:
    """A band to lie under a cable."""
    svg.line(parent, points, stroke="#a5e6b8", stroke_width=12 * zoom, stroke_linecap="round")


def removed(parent: Element, points: Sequence[Pixel], zoom: float = 1) -> None:
    svg.line(parent, points, stroke="#c3ccd4", stroke_width=5 * zoom, stroke_linecap="round")


def required(parent: Element, at: Pixel, size: float = 5.5) -> None:
    """A padlock."""
    x, y = at
    svg.circle(parent, (x, y - 0.45 * size), 0.5 * size, fill=PAPER, stroke=INK, stroke_width=1.2)
    body = {"x": x - 0.8 * size, "y": y - 0.3 * size, "width": 1.6 * size, "height": 1.25 * size}
    svg.add(parent, "rect", rx=1, fill=PAPER, stroke=INK, stroke_width=1.2, **body)
    svg.circle(parent, (x, y + 0.32 * size), 0.2 * size, fill=INK)


def forbidden(parent: Element, at: Pixel, size: float = 5.5) -> None:
    """A struck ring."""
    svg.circle(parent, at, size, fill=PAPER, stroke=ALARM, stroke_width=1.3)
    svg.line(parent, svg.regular(at, size, 2, 45), stroke=ALARM, stroke_width=1.3)


def breach(parent: Element, at: Pixel) -> None:
    svg.circle(parent, at, 10, fill="#ffe95c", stroke=ALARM, stroke_width=1.6)


def violation(parent: Element, at: Pixel, radius: float = 10) -> None:
    """A star."""
    tips, notches = svg.regular(at, radius, 8, 0), svg.regular(at, 0.65 * radius, 8, 22.5)
    corners = [corner for pair in zip(tips, notches, strict=True) for corner in pair]
    svg.polygon(parent, corners, fill="#ffe95c", stroke=ALARM, stroke_width=1.4)
