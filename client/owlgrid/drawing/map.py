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
    platform_kind,
)
from owlgrid.documents import Svg
from owlgrid.drawing import details, marks, seabed, svg, symbols
from owlgrid.drawing.legend import Entry, legend, stroke_at
from owlgrid.drawing.scales import along, longest_leg, round_step
from owlgrid.drawing.sheet import Sheet
from owlgrid.drawing.surface import Surface
from owlgrid.drawing.svg import INK, MUTED, Pixel
from owlgrid.drawing.symbols import EXPORT_PEN, NEUTRAL_PEN, SEA, Pen
from owlgrid.equipment import array_voltages_by_type
from owlgrid.text import counted, kilometres, kilovolts, megawatts, number, sentence_case, units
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
    return Map(problem, design, sheet).draw()


class Map(Surface):
    """Draws from the seabed up. A subclass may give the cables other pens and details."""

    def __init__(self, problem: Problem, design: Design, sheet: Sheet) -> None:
        super().__init__(problem.farm, sheet)
        self._problem, self._farm, self._design = problem, problem.farm, design
        self._sheet = sheet
        self._connections = connections(problem, design)

    def draw(self) -> Svg:
        self._list_pens()
        self._list_manners()
        seabed.draw_seabed(self, self._farm)
        marks.draw_changes(self, self._problem, self._design)
        marks.draw_violations(self, self._design.evaluation.violations)
        # Where cables share a course, the thinner one must lie on top to be seen.
        for connection in sorted(self._connections, key=lambda each: -self._pen(each).width):
            self._draw_cable(connection)
        seabed.draw_crossings(self, self._connections)
        marks.draw_fixed_routes(self, self._problem, self._design)
        self._draw_turbines()
        self._draw_sites()
        self._draw_shore()
        self._draw_scale_and_north()
        marks.name_violations(self, self._design.evaluation.violations)
        self._name_things()
        seabed.name_seabed(self, self._farm)
        return self._assemble()

    def _assemble(self) -> Svg:
        width, height = self.frame.width, self.frame.height
        key, key_height = legend([Entry(*item) for item in self.legend.items()], height, width)
        root = svg.canvas(width, height + key_height, f"Map of {self._farm.name or 'the farm'}")
        # An inner viewport cuts off whatever reaches beyond the frame.
        window = svg.add(root, "svg", width=width, height=height, overflow="hidden")
        svg.add(window, "rect", width=width, height=height, fill=SEA)
        window.append(self.sea)
        names = svg.add(window, "g", text_anchor="middle", pointer_events="none")
        names.append(self.names)
        root.append(key)
        return svg.finish(root)

    def _list_pens(self) -> None:
        ratings = {c.id: f", {megawatts(c.rated_mw)}" for c in self._problem.catalog.cables}
        for type_id, kv in array_voltages_by_type(self._problem.catalog).items():
            ratings[type_id] = f", {kilovolts(kv)}{ratings[type_id]}"
        array = {c.cable.type for c in self._connections if not c.is_export}
        for type_id, pen in self._sheet.pens.items():
            if type_id in array:
                self.legend[type_id + ratings.get(type_id, "")] = _sample(pen)
        for words in sorted({_export_entry(c) for c in self._connections if c.is_export}):
            self.legend[words] = _sample(EXPORT_PEN)

    def _list_manners(self) -> None:
        if any(c.intact_flow_mw for c in self._connections):
            self.legend["Tie, which may be closed in strong wind"] = _sample(NEUTRAL_PEN, tie=True)
        elif any(c.cable.normally_open for c in self._connections):
            self.legend["Tie, normally open"] = _sample(NEUTRAL_PEN, tie=True)
        if any(c.count > 1 for c in self._connections):
            self.legend["Parallel cables"] = _sample(NEUTRAL_PEN, parallel=True)

    def _pen(self, connection: Connection) -> Pen:
        return EXPORT_PEN if connection.is_export else self._sheet.pens[connection.cable.type]

    def _details(self, connection: Connection) -> list[str]:
        return details.of_cable(connection)

    def _draw_cable(self, connection: Connection) -> None:
        cable, zoom = connection.cable, self.zoom
        pen = self._pen(connection)
        points = self._visible_course(connection)
        layer = svg.group(self.sea, "cable", self._details(connection))
        # A thin line is hard to point at.
        svg.line(layer, points, stroke=INK, stroke_opacity=0, stroke_width=12 * zoom, class_="halo")
        symbols.cable(
            layer, points, pen, tie=cable.normally_open, parallel=connection.count > 1, zoom=zoom
        )
        self.labeller.avoid_line(points, pen.width * zoom * min(connection.count, 2) + 1)
        for point in points[1:-1]:
            symbols.bend(layer, point, pen)
            self.legend["Bend"] = symbols.bend
        if self._runs_off(connection):
            symbols.arrowhead(layer, points[-2], points[-1], pen.colour)
            self.labeller.avoid_box(points[-1], 18, 18)
        start, end = longest_leg(points)
        if pen.number and math.dist(start, end) >= _SHORTEST_NUMBERED:
            radius = min(max(self._sheet.spacing / 9, 4.5), 7)
            symbols.type_number(layer, along(start, end, 0.5), pen, radius)
            self.labeller.avoid_box(along(start, end, 0.5), 2 * radius, 2 * radius)

    def _runs_off(self, connection: Connection) -> bool:
        return not all(self.frame.shows(self.frame.pixel(at)) for at in connection.course)

    def _visible_course(self, connection: Connection) -> list[Pixel]:
        """A cable's course up to the edge, which only a cable to a far shore reaches."""
        points = [self.frame.pixel(at) for at in connection.course]
        if not self._runs_off(connection):
            return points
        if connection.cable.a == self._farm.shore.id:
            points.reverse()
        inside = list(itertools.takewhile(lambda p: self.frame.shows(p, _ARROW_INSET), points))
        if not inside or inside == points:
            return points
        return [*inside, self.frame.exit(inside[-1], points[len(inside)], _ARROW_INSET)]

    def _draw_turbines(self) -> None:
        radius = 5 * self.zoom
        for turbine in self._farm.turbines:
            at = self.nodes[turbine.id]
            symbols.turbine(svg.group(self.sea, "turbine", details.of_turbine(turbine)), at, radius)
            self.labeller.avoid_box(at, 2 * radius, 2 * radius)
        self.legend["Turbine"] = symbols.turbine

    def _draw_sites(self) -> None:
        built = {platform.site: platform for platform in self._design.layout.platforms}
        for site in self._farm.sites:
            if platform := built.get(site.id):
                kind = platform_kind(self._problem, platform)
                draw = (
                    symbols.collection_point if kind == "collection point" else symbols.substation
                )
                lines = details.of_platform(self._problem, self._design, platform, site)
                layer = svg.group(self.sea, "platform", lines)
            else:
                kind, draw = "site, not built", symbols.unbuilt_site
                layer = svg.group(self.sea, "site", details.of_unbuilt_site(site))
            draw(layer, self.nodes[site.id])
            self.labeller.avoid_box(self.nodes[site.id], 20, 20)
            if platform and platform.transformer_type and site.export_via:
                kind += (
                    f" {site.id}, {units(platform.transformer_count, platform.transformer_type)}"
                )
            self.legend[sentence_case(kind)] = draw

    def _draw_shore(self) -> None:
        shore = self._farm.shore
        if self._farm.HasField("shore") and self.frame.shows(at := self.nodes[shore.id]):
            symbols.shore(svg.group(self.sea, "shore", details.of_shore(shore)), at)
            self.labeller.avoid_box(at, 20, 20)
            self.name(at, 12, [shore.id], font_weight=600)
            self.legend["Shore"] = symbols.shore

    def _draw_scale_and_north(self) -> None:
        frame = self.frame
        metres = round_step(frame.width / 5 / frame.pixels_per_m)
        left, right, y = 16, 16 + metres * frame.pixels_per_m, frame.height - 14
        bar = svg.group(self.sea, "scale")
        svg.line(bar, [(left, y - 5), (left, y), (right, y), (right, y - 5)], stroke=INK)
        words = f"{number(metres / 1000)} km" if metres >= 1000 else f"{number(metres)} m"
        svg.write(bar, (right + 7, y - 3), words, font_size=11)
        self.labeller.avoid_box((right / 2 + 25, y - 3), right + 50, 14)
        x, north = frame.width - 16, svg.group(self.sea, "north")
        svg.polygon(north, [(x, y - 16), (x + 5, y + 1), (x, y - 3), (x - 5, y + 1)], fill=INK)
        svg.write(north, (x - 12, y - 3), "N", font_size=11, text_anchor="middle")
        self.labeller.avoid_box((x - 6, y - 7), 26, 20)

    def _name_things(self) -> None:
        built = {platform.site: platform for platform in self._design.layout.platforms}
        for site in self._farm.sites:
            platform, lines = built.get(site.id), [site.id]
            # A second line would hide the export cable's course, so the legend has it then.
            if platform and platform.transformer_type and not site.export_via:
                lines.append(units(platform.transformer_count, platform.transformer_type))
            style = {"font_weight": "600"} if platform else {"fill": MUTED}
            self.name(self.nodes[site.id], 13, lines, **style)
        for connection in filter(self._runs_off, self._connections):
            lines = [f"to {self._farm.shore.id}"]
            if connection.figures:
                lines.append(kilometres(connection.figures.length_m))
            if unseen := sum(not self.frame.shows(self.pixel(c.at)) for c in connection.crossings):
                lines.append(counted(unseen, "more crossing"))
            colour = self._pen(connection).colour
            self.name(self._visible_course(connection)[-1], 11, lines, fill=colour)
        if self._sheet.names_turbines:
            spacing = min(self._sheet.spacing, 150)
            size = min(max(spacing / 5.5, 8), 11)
            for turbine in self._farm.turbines:
                words, at = svg.shortened(turbine.id, size, spacing), self.nodes[turbine.id]
                self.labeller.place(at, [5 * self.zoom + 2], [words], size, fill=MUTED)


def _export_entry(export: Connection) -> str:
    """Its type, with the rating of one cable."""
    if export.rated_mw is None:
        return f"Export {export.cable.type}"
    words = f"Export {export.cable.type}, {megawatts(export.rated_mw / export.count)}"
    return f"{words} after charging" if export.charging_mvar else words


def _sample(pen: Pen, **manner: bool) -> Callable[[Element, Pixel], None]:
    def draw(layer: Element, at: Pixel) -> None:
        symbols.cable(layer, stroke_at(at), pen, **manner)
        if pen.number:
            symbols.type_number(layer, at, pen)

    return draw
