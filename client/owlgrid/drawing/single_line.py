"""The single-line diagram: for each platform its export, its busbar, and a row for each string."""

from collections import defaultdict
from xml.etree.ElementTree import Element

from owlgrid.documents import Svg
from owlgrid.drawing import svg, symbols
from owlgrid.drawing.legend import Entry, legend, stroke_at
from owlgrid.drawing.loading import LoadingScale, cable_details
from owlgrid.drawing.svg import INK, MUTED, PAPER, Pixel
from owlgrid.feeders import FeederNode, trace_feeders
from owlgrid.text import kilovolts, megawatts, number, percent, units
from owlgrid.v1.layout_pb2 import COMPONENT_KIND_EXPORT_CABLE, COMPONENT_KIND_TIE
from owlgrid.v1.power_flow_pb2 import Line, PowerFlowResponse

_WIDTH, _BUSBAR_X, _MARGIN = 960, 30, 60
_HEAD, _ROW = 124, 52
_LEAST_PITCH, _LABELLED_PITCH, _MOST_PITCH = 44, 80, 170
# Along the row from the busbar to the shore.
_TRANSFORMER_X, _OUTLET_X, _SHORE_X = 230, 400, 780
_SMALL = 9.5


def single_line_svg(flow: PowerFlowResponse) -> Svg:
    """The single-line diagram, with the voltages and loadings of the intact system at full wind."""
    return _Diagram(flow).draw()


class _Diagram:
    def __init__(self, flow: PowerFlowResponse) -> None:
        self._flow, self._network, self._scale = flow, flow.network, LoadingScale(flow)
        self._buses = {
            bus.id: (bus, node) for bus, node in zip(flow.network.buses, flow.nodes, strict=True)
        }
        self._roots = trace_feeders(flow.network)
        self._depth = {root.bus: 0 for root in self._roots}
        in_trees = set()
        for parent, node in (edge for root in self._roots for edge in root.edges()):
            self._depth[node.bus] = self._depth[parent.bus] + 1
            in_trees.add(node.line)
        # Ties would cross the rows, so each end only names the other.
        self._stubs: dict[str, list[tuple[int, str]]] = defaultdict(list)
        for i, line in enumerate(flow.network.lines):
            if i not in in_trees and line.kind != COMPONENT_KIND_EXPORT_CABLE:
                self._stubs[line.from_bus].append((i, line.to_bus))
                self._stubs[line.to_bus].append((i, line.from_bus))
        deepest = max(self._depth.values(), default=0) or 1
        fitting = (_WIDTH - _BUSBAR_X - _MARGIN) / deepest
        self._pitch = min(max(fitting, _LEAST_PITCH), _MOST_PITCH)
        self._width = max(_WIDTH, _BUSBAR_X + deepest * self._pitch + _MARGIN)
        self._cables, self._symbols = Element("g"), Element("g", {"text-anchor": "middle"})
        self._entries = {"Turbine": _turbine}

    def draw(self) -> Svg:
        bottom = 0.0
        for root in self._roots:
            bottom = self._platform(root, bottom)
        entries = [*self._scale.entries(), *(Entry(*item) for item in self._entries.items())]
        key, key_height = legend(entries, bottom, self._width)
        picture = svg.canvas(self._width, bottom + key_height, "Single-line diagram")
        picture.extend([self._cables, self._symbols, key])
        return svg.finish(picture)

    def _platform(self, root: FeederNode, top: float) -> float:
        """Draws it below `top`, and gives its bottom."""
        self._export(root.bus, top + 62)
        y, rows = top + _HEAD - _ROW, {}
        for parent, node in root.edges():
            if parent is root or node is not parent.children[0]:
                y += _ROW
            rows[node.bus] = y
            start_x, x = (_BUSBAR_X + self._depth[n.bus] * self._pitch for n in (parent, node))
            self._cable(node.line or 0, [(start_x, rows.get(parent.bus, y)), (start_x, y), (x, y)])
            self._turbine(node.bus, (x, y))
            if self._pitch >= _LABELLED_PITCH:
                words, at = self._cable_label(node.line or 0), (x - self._pitch / 2, y + 11)
                self._write(at, words, _SMALL, self._pitch - 16, fill=MUTED)
        last_y = max((rows[head.bus] for head in root.children), default=y)
        for stub in self._stubs[root.bus]:
            last_y = y = y + _ROW
            self._stub([stub], (_BUSBAR_X, y), (_BUSBAR_X + 24, y))
        self._busbar(root.bus, _BUSBAR_X, top + 44, last_y + 12, anchor="start")
        return y + _ROW - 8

    def _export(self, site: str, y: float) -> None:
        start, outlet = float(_BUSBAR_X), site
        for unit, flow in zip(self._network.transformers, self._flow.transformers, strict=True):
            if unit.array_bus == site:
                start, outlet = _OUTLET_X, unit.export_bus
                course = [(_BUSBAR_X, y), (start, y)]
                symbols.cable(self._cables, course, self._scale.pen(flow.loading))
                dc = self._buses[outlet][0].dc
                noun, draw = ("Converter", _converter) if dc else ("Transformer", _transformer)
                draw(svg.group(self._symbols, noun.lower()), (_TRANSFORMER_X, y))
                self._entries[noun] = draw
                words = f"{units(unit.count, unit.type)}, {number(unit.rated_mva)} MVA"
                if flow.HasField("loading"):
                    words += f", {percent(flow.loading, 1)}"
                self._write((_TRANSFORMER_X, y + 24), words, 11, 300)
                self._busbar(outlet, start, y - 18, y + 18)
        for i, line in enumerate(self._network.lines):
            ends = {line.from_bus, line.to_bus}
            if line.kind == COMPONENT_KIND_EXPORT_CABLE and outlet in ends:
                self._export_cable(i, line, start, y)
                start = _SHORE_X
                self._busbar((ends - {outlet}).pop(), start, y - 18, y + 18)
        x = start + 40
        svg.line(self._cables, [(start, y), (x, y)], stroke=INK)
        _grid(svg.group(self._symbols, "grid"), (x, y))
        self._entries["Grid"] = _grid

    def _export_cable(self, index: int, line: Line, start: float, y: float) -> None:
        self._cable(index, [(start, y), (_SHORE_X, y)])
        words = f"{self._cable_label(index)}, {line.length_km:,.1f} km"
        middle = (start + _SHORE_X) / 2
        self._write((middle, y + 16), words, 11, 250)
        if line.reactor_mvar:
            mvar = line.count * line.reactor_mvar
            self._write((middle, y + 30), f"{mvar:,.1f} Mvar at each end", _SMALL, 250, fill=MUTED)
            for x in start + 30, _SHORE_X - 30:
                _reactor(svg.group(self._symbols, "reactor"), (x, y + 10))
            self._entries["Shunt reactor"] = _reactor

    def _cable_label(self, index: int) -> str:
        line, cable = self._network.lines[index], self._flow.cables[index]
        name = units(line.count, line.type) if line.count > 1 else line.type
        return f"{name}, {percent(cable.loading, 1)}" if cable.HasField("loading") else name

    def _cable(self, index: int, course: list[Pixel]) -> None:
        line, cable = self._network.lines[index], self._flow.cables[index]
        layer = svg.group(self._cables, "cable", cable_details(line, cable))
        tie, pen = line.kind == COMPONENT_KIND_TIE, self._scale.pen(cable.loading)
        symbols.cable(layer, course, pen, tie=tie, parallel=line.count > 1, zoom=0.6 if tie else 1)
        if tie:
            self._entries["Tie, normally open"] = _tie

    def _turbine(self, bus_id: str, at: Pixel) -> None:
        _turbine(svg.group(self._symbols, "turbine", self._facts(bus_id)), at)
        x, y = at
        self._write((x, y - 14), bus_id, _SMALL, self._pitch - 4)
        if stubs := self._stubs[bus_id]:
            self._stub(stubs, at, (x + 10, y + 23))

    def _stub(self, stubs: list[tuple[int, str]], start: Pixel, end: Pixel) -> None:
        for line, _ in stubs:
            self._cable(line, [start, end])
        words = "to " + ", ".join(other for _, other in stubs)
        at = (end[0] + 3, end[1] + 1)
        self._write(at, words, _SMALL, max(self._pitch - 16, 46), fill=MUTED, text_anchor="start")

    def _busbar(
        self, bus_id: str, x: float, top: float, bottom: float, anchor: str = "middle"
    ) -> None:
        facts = self._facts(bus_id)
        layer = svg.group(self._symbols, "busbar", facts)
        svg.line(layer, [(x, top), (x, bottom)], stroke=INK, stroke_width=5)
        x -= 12 * (anchor == "start")
        self._write((x, top - 25), bus_id, 12, 260, font_weight=600, text_anchor=anchor)
        self._write((x, top - 10), ", ".join(facts[1:]), 11, 300, fill=MUTED, text_anchor=anchor)

    def _facts(self, bus_id: str) -> list[str]:
        bus, node = self._buses[bus_id]
        facts = [bus_id, megawatts(bus.rated_mw) if bus.rated_mw else kilovolts(bus.voltage_kv)]
        if node.HasField("voltage_pu"):
            facts.append(f"{node.voltage_pu:.4f} pu")
        if node.HasField("short_circuit_ka"):
            facts.append(f"fault {node.short_circuit_ka:.1f} kA")
        return facts

    def _write(
        self, at: Pixel, words: str, size: float, room: float, **style: svg.Attribute
    ) -> None:
        svg.write(self._symbols, at, svg.shortened(words, size, room), font_size=size, **style)


_OUTLINE = {"fill": PAPER, "stroke": INK, "stroke_width": "1.4"}


def _square(at: Pixel) -> list[Pixel]:
    return svg.regular(at, 13, 4, 45)


def _turbine(layer: Element, at: Pixel) -> None:
    svg.circle(layer, at, 6.5, **_OUTLINE)
    x, y = at
    svg.add(layer, "path", d=f"M{x - 4:.1f} {y:.1f}q2 -4 4 0t4 0", fill="none", stroke=INK)


def _transformer(layer: Element, at: Pixel) -> None:
    for style in _OUTLINE, _OUTLINE | {"fill": "none"}:
        for shift in -6, 6:
            svg.circle(layer, (at[0] + shift, at[1]), 10, **style)


def _converter(layer: Element, at: Pixel) -> None:
    corners, (x, y) = _square(at), at
    svg.polygon(layer, corners, **_OUTLINE)
    svg.line(layer, corners[1::2], stroke=INK)
    svg.add(layer, "path", d=f"M{x - 7:.1f} {y - 4:.1f}q1.5 -3 3 0t3 0", fill="none", stroke=INK)
    for below in 3.5, 6:
        svg.line(layer, [(x + 1, y + below), (x + 7, y + below)], stroke=INK)


def _grid(layer: Element, at: Pixel) -> None:
    corners = _square(at)
    svg.polygon(layer, corners, **_OUTLINE)
    svg.polygon(layer, svg.regular(at, 9, 4, 0), fill="none", stroke=INK)
    for diagonal in corners[::2], corners[1::2]:
        svg.line(layer, diagonal, stroke=INK)


def _reactor(layer: Element, at: Pixel) -> None:
    coil = f"M{at[0]:.1f} {at[1] - 10:.1f}v4{'a3 2 0 0 1 0 4' * 3}v4m-5 0h10m-8 2.5h6"
    svg.add(layer, "path", d=coil, fill="none", stroke=INK, stroke_width=1.2)


def _tie(layer: Element, at: Pixel) -> None:
    symbols.cable(layer, stroke_at(at), symbols.NEUTRAL_PEN, tie=True, zoom=0.6)
