"""What every part of a map draws on."""

from collections.abc import Callable, Iterable
from xml.etree.ElementTree import Element

from owlgrid.design import places
from owlgrid.drawing import svg
from owlgrid.drawing.labels import Labeller
from owlgrid.drawing.sheet import Sheet
from owlgrid.drawing.svg import Pixel
from owlgrid.drawing.symbols import SEA
from owlgrid.v1.problem_pb2 import Farm, Point

HALO = {"stroke": SEA, "stroke_width": "3", "paint_order": "stroke"}


class Surface:
    """The sea, the names above it, and the legend, which a symbol joins when it is first used."""

    def __init__(self, farm: Farm, sheet: Sheet) -> None:
        self.frame, self.zoom = sheet.frame, sheet.zoom
        self.nodes = {id_: self.frame.pixel(at) for id_, at in places(farm).items()}
        self.sea = Element("g")
        self.names = svg.group(Element("g"), "names")
        self.labeller = Labeller(self.frame, self.names)
        self.legend: dict[str, Callable[[Element, Pixel], object]] = {}

    def pixel(self, point: Point) -> Pixel:
        return self.frame.pixel((point.x_m, point.y_m))

    def pixels(self, points: Iterable[Point]) -> list[Pixel]:
        return [self.pixel(point) for point in points]

    def name(self, at: Pixel, gap: float, lines: list[str], **style: svg.Attribute) -> None:
        size = 11 if self.zoom < 1 else 12
        lines = [svg.shortened(words, size, 130) for words in lines]
        self.labeller.place(at, [gap, 1.8 * gap], lines, size, **HALO, **style)
