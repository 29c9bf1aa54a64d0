"""The map of a layout, to scale."""

import itertools
import math
from collections.abc import Callable
from xml.etree.ElementTree import Element

from owlgrid.design import (
    Connection,
    Design,
    as_design,
    connections,
    corners,
    places,
    platform_kind,
)
from owlgrid.documents import Svg
from owlgrid.drawing import details, svg, symbols
from owlgrid.drawing.labels import Labeller
from owlgrid.drawing.legend import Entry, box_at, legend, stroke_at
from owlgrid.drawing.scales import along, round_step
from owlgrid.drawing.sheet import Sheet
from owlgrid.drawing.svg import INK, MUTED, Pixel
from owlgrid.drawing.symbols import EXPORT_PEN, NEUTRAL_PEN, SEA, Pen
from owlgrid.text import kilometres, megawatts, number, sentence_case, units
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result

FULL_WIDTH = 960
_ARROW_INSET = 14
_SHORTEST_NUMBERED = 25


def map_svg(problem: Problem, layout: Design | Result | Layout | None = None) -> Svg:
    """The farm and a layout on it, to scale, with a legend. A notebook shows it inline.

    With a Result or a Design, hovering also gives lengths, loads, prices and lost energy.
    """
    design = as_design(problem, Layout() if layout is None else layout)
    return draw_map(problem, design, Sheet.for_designs(problem, [design], FULL_WIDTH))


def draw_map(problem: Problem, design: Design, sheet: Sheet) -> Svg:
    return _Map(problem, design, sheet).draw()


class _Map:
    """Draws from the seabed up. Each symbol adds itself to the legend when it is first used."""

    def __init__(self, problem: Problem, design: Design, sheet: Sheet) -> None:
        self._problem, self._farm, self._design = problem, problem.farm, design
        self._sheet, self._frame = sheet, sheet.frame
        self._pixels = {id_: self._frame.pixel(at) for id_, at in places(self._farm).items()}
        self._connections = connections(problem, design)
        self._sea = Element("g")
        self._names = svg.group(Element("g"), "names")
        self._labeller = Labeller(self._frame, self._names)
        self._legend: dict[str, Callable[[Element, Pixel], object]] = {}

    def draw(self) -> Svg:
        self._list_cable_types()
        self._draw_zones()
        self._draw_breaches()
        # Where cables share a course, the thinner one must lie on top to be seen.
        for connection in sorted(self._connections, key=lambda each: -self._pen(each).width):
            self._draw_cable(connection)
        self._draw_turbines()
        self._draw_sites()
        self._draw_shore()
        self._draw_scale_and_north()
        self._name_things()
        return self._assemble()

    def _assemble(self) -> Svg:
        width, height = self._frame.width, self._frame.height
        key, key_height = legend([Entry(*item) for item in self._legend.items()], height, width)
        root = svg.canvas(width, height + key_height, f"Map of {self._farm.name or 'the farm'}")
        # An inner viewport cuts off whatever reaches beyond the frame.
        window = svg.add(root, "svg", width=width, height=height, overflow="hidden")
        svg.add(window, "rect", width=width, height=height, fill=SEA)
        window.append(self._sea)
        names = svg.add(window, "g", text_anchor="middle", pointer_events="none")
        names.append(self._names)
        root.append(key)
        return svg.finish(root)

    def _list_cable_types(self) -> None:
        ratings = {c.id: f", {megawatts(c.rated_mw)}" for c in self._problem.catalog.cables}
        array = {c.cable.type for c in self._connections if not c.is_export}
        for type_id, pen in self._sheet.pens.items():
            if type_id in array:
                self._legend[type_id + ratings.get(type_id, "")] = _sample(pen)
        for type_id in sorted({c.cable.type for c in self._connections if c.is_export}):
            self._legend[f"Export {type_id}{ratings.get(type_id, '')}"] = _sample(EXPORT_PEN)
        if any(c.cable.normally_open for c in self._connections):
            self._legend["Tie, normally open"] = _sample(NEUTRAL_PEN, tie=True)
        if any(c.count > 1 for c in self._connections):
            self._legend["Parallel cables"] = _sample(NEUTRAL_PEN, parallel=True)

    def _draw_zones(self) -> None:
        if outline := [self._frame.pixel(at) for at in corners(self._farm.boundary)]:
            symbols.boundary(svg.group(self._sea, "boundary"), outline)
            self._labeller.avoid_line([*outline, outline[0]])
            self._legend["Boundary"] = lambda layer, at: symbols.boundary(layer, box_at(at))
        for index, obstacle in enumerate(self._farm.obstacles, 1):
            outline = [self._frame.pixel(at) for at in corners(obstacle)]
            symbols.obstacle(svg.group(self._sea, "obstacle", [f"Obstacle {index}"]), outline)
            self._legend["Obstacle"] = lambda layer, at: symbols.obstacle(layer, box_at(at))

    def _draw_breaches(self) -> None:
        named = {id_ for violation in self._design.evaluation.violations for id_ in violation.ids}
        for id_ in sorted(named & self._pixels.keys()):
            symbols.breach(svg.group(self._sea, "breach"), self._pixels[id_])
            self._legend["Named in a broken rule"] = symbols.breach

    def _pen(self, connection: Connection) -> Pen:
        return EXPORT_PEN if connection.is_export else self._sheet.pens[connection.cable.type]

    def _draw_cable(self, connection: Connection) -> None:
        cable, zoom = connection.cable, self._sheet.zoom
        pen = self._pen(connection)
        points = self._visible_course(connection)
        layer = svg.group(self._sea, "cable", details.of_cable(connection))
        # A thin line is hard to point at.
        svg.line(layer, points, stroke=INK, stroke_opacity=0, stroke_width=12 * zoom, class_="halo")
        symbols.cable(
            layer, points, pen, tie=cable.normally_open, parallel=connection.count > 1, zoom=zoom
        )
        self._labeller.avoid_line(points, pen.width * zoom * min(connection.count, 2) + 1)
        for point in points[1:-1]:
            symbols.bend(layer, point, pen)
            self._legend["Bend"] = symbols.bend
        if self._runs_off(connection):
            symbols.arrowhead(layer, points[-2], points[-1], pen.colour)
            self._labeller.avoid_box(points[-1], 18, 18)
        start, end = max(itertools.pairwise(points), key=lambda ends: math.dist(*ends))
        if pen.number and math.dist(start, end) >= _SHORTEST_NUMBERED:
            radius = min(max(self._sheet.spacing / 9, 4.5), 7)
            symbols.type_number(layer, along(start, end, 0.5), pen, radius)
            self._labeller.avoid_box(along(start, end, 0.5), 2 * radius, 2 * radius)

    def _runs_off(self, connection: Connection) -> bool:
        return not all(self._frame.shows(self._frame.pixel(at)) for at in connection.course)

    def _visible_course(self, connection: Connection) -> list[Pixel]:
        """A cable's course up to the edge, which only a cable to a far shore reaches."""
        points = [self._frame.pixel(at) for at in connection.course]
        if not self._runs_off(connection):
            return points
        if connection.cable.a == self._farm.shore.id:
            points.reverse()
        inside = list(itertools.takewhile(lambda p: self._frame.shows(p, _ARROW_INSET), points))
        if not inside or inside == points:
            return points
        return [*inside, self._frame.exit(inside[-1], points[len(inside)], _ARROW_INSET)]

    def _draw_turbines(self) -> None:
        radius = 5 * self._sheet.zoom
        for turbine in self._farm.turbines:
            at = self._pixels[turbine.id]
            symbols.turbine(
                svg.group(self._sea, "turbine", details.of_turbine(turbine)), at, radius
            )
            self._labeller.avoid_box(at, 2 * radius, 2 * radius)
        self._legend["Turbine"] = symbols.turbine

    def _draw_sites(self) -> None:
        built = {platform.site: platform for platform in self._design.layout.platforms}
        for site in self._farm.sites:
            if platform := built.get(site.id):
                kind = platform_kind(self._problem, platform)
                draw = (
                    symbols.collection_point if kind == "collection point" else symbols.substation
                )
                lines = details.of_platform(self._problem, self._design, platform, site)
                layer = svg.group(self._sea, "platform", lines)
            else:
                kind, draw = "site, not built", symbols.unbuilt_site
                layer = svg.group(self._sea, "site", details.of_unbuilt_site(site))
            draw(layer, self._pixels[site.id])
            self._labeller.avoid_box(self._pixels[site.id], 20, 20)
            self._legend[sentence_case(kind)] = draw

    def _draw_shore(self) -> None:
        shore = self._farm.shore
        if self._farm.HasField("shore") and self._frame.shows(at := self._pixels[shore.id]):
            symbols.shore(svg.group(self._sea, "shore", details.of_shore(shore)), at)
            self._labeller.avoid_box(at, 20, 20)
            self._name(at, 12, [shore.id], font_weight=600)
            self._legend["Shore"] = symbols.shore

    def _draw_scale_and_north(self) -> None:
        frame = self._frame
        metres = round_step(frame.width / 5 / frame.pixels_per_m)
        left, right, y = 16, 16 + metres * frame.pixels_per_m, frame.height - 14
        bar = svg.group(self._sea, "scale")
        svg.line(bar, [(left, y - 5), (left, y), (right, y), (right, y - 5)], stroke=INK)
        words = f"{number(metres / 1000)} km" if metres >= 1000 else f"{number(metres)} m"
        svg.write(bar, (right + 7, y - 3), words, font_size=11)
        self._labeller.avoid_box((right / 2 + 25, y - 3), right + 50, 14)
        x, north = frame.width - 16, svg.group(self._sea, "north")
        svg.polygon(north, [(x, y - 16), (x + 5, y + 1), (x, y - 3), (x - 5, y + 1)], fill=INK)
        svg.write(north, (x - 12, y - 3), "N", font_size=11, text_anchor="middle")
        self._labeller.avoid_box((x - 6, y - 7), 26, 20)

    def _name_things(self) -> None:
        built = {platform.site: platform for platform in self._design.layout.platforms}
        for site in self._farm.sites:
            platform, lines = built.get(site.id), [site.id]
            if platform and platform.transformer_type:
                lines.append(units(platform.transformer_count, platform.transformer_type))
            style = {"font_weight": "600"} if platform else {"fill": MUTED}
            self._name(self._pixels[site.id], 13, lines, **style)
        for connection in filter(self._runs_off, self._connections):
            lines = [f"to {self._farm.shore.id}"]
            if connection.figures:
                lines.append(kilometres(connection.figures.length_m))
            self._name(self._visible_course(connection)[-1], 11, lines, fill=EXPORT_PEN.colour)
        if self._sheet.names_turbines:
            spacing = min(self._sheet.spacing, 150)
            size = min(max(spacing / 5.5, 8), 11)
            for turbine in self._farm.turbines:
                words, at = svg.shortened(turbine.id, size, spacing), self._pixels[turbine.id]
                self._labeller.place(at, [5 * self._sheet.zoom + 2], [words], size, fill=MUTED)

    def _name(self, at: Pixel, gap: float, lines: list[str], **style: svg.Attribute) -> None:
        size = 11 if self._sheet.zoom < 1 else 12
        lines = [svg.shortened(words, size, 130) for words in lines]
        halo = {"stroke": SEA, "stroke_width": "3", "paint_order": "stroke"}
        self._labeller.place(at, [gap, 1.8 * gap], lines, size, **halo, **style)


def _sample(pen: Pen, **manner: bool) -> Callable[[Element, Pixel], None]:
    def draw(layer: Element, at: Pixel) -> None:
        symbols.cable(layer, stroke_at(at), pen, **manner)
        if pen.number:
            symbols.type_number(layer, at, pen)

    return draw
