"""The axes of a chart: across from zero, and up over a range."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

from owlgrid.drawing import svg
from owlgrid.drawing.scales import ticks
from owlgrid.drawing.svg import MUTED, RULE, Pixel
from owlgrid.text import number

WIDTH, HEIGHT = 960, 330
LEFT, TOP, BOTTOM = 88, 34, 286


@dataclass(frozen=True)
class Axes:
    end: float
    low: float
    high: float
    right: float = 936
    """The pixel at which the plot ends."""

    def pixel(self, across: float, value: float) -> Pixel:
        """A value far outside the range lands just outside the plot."""
        share = min(max((value - self.low) / (self.high - self.low), -0.1), 1.1)
        return LEFT + (self.right - LEFT) * across / self.end, BOTTOM - (BOTTOM - TOP) * share

    def draw(self, root: Element, across_title: str, value_title: str) -> None:
        layer = svg.add(root, "g", fill=MUTED, class_="axes")
        for value in ticks(self.low, self.high, 3):
            y = self.pixel(0, value)[1]
            svg.line(layer, [(LEFT, y), (self.right, y)], stroke=RULE)
            svg.write(layer, (LEFT - 8, y), number(value), text_anchor="end")
        svg.line(layer, [(LEFT, BOTTOM), (self.right, BOTTOM)], stroke=MUTED)
        for across in ticks(0, self.end, 5):
            x = self.pixel(across, 0)[0]
            svg.line(layer, [(x, BOTTOM), (x, BOTTOM + 5)], stroke=MUTED)
            svg.write(layer, (x, BOTTOM + 16), number(across), text_anchor="middle")
        svg.write(layer, (LEFT - 8, 14), value_title, text_anchor="end")
        svg.write(layer, (self.right, BOTTOM + 34), across_title, text_anchor="end")
