"""Cables coloured by how heavily they are loaded, and the map that shows them so."""

from functools import partial
from xml.etree.ElementTree import Element

from owlgrid.design import Connection, Design, as_design
from owlgrid.documents import Svg
from owlgrid.drawing import symbols
from owlgrid.drawing.legend import Entry, stroke_at
from owlgrid.drawing.map import FULL_WIDTH, Map
from owlgrid.drawing.sheet import Sheet
from owlgrid.drawing.svg import Pixel
from owlgrid.drawing.symbols import Pen
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.text import number, percent, span, units
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.power_flow_pb2 import CableFlow, Line, PowerFlowResponse
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result

# Each band by its upper end. A heavier load is darker and wider, so colour is not the only cue.
_BANDS = (
    (0.5, Pen("#86b8d8", 2)),
    (0.75, Pen("#3f8fc0", 2.6)),
    (0.9, Pen("#1b5a94", 3.3)),
    (float("inf"), Pen("#1a1f5e", 4)),
)
_OVERLOADED = Pen("#e0301e", 5.5)
_UNLOADED = Pen("#9aa5af", 2)


class LoadingScale:
    def __init__(self, flow: PowerFlowResponse) -> None:
        self._limit = flow.settings.max_loading

    def pen(self, loading: float) -> Pen:
        if round(loading, 7) > self._limit:
            return _OVERLOADED
        return next(pen for most, pen in _BANDS if loading <= most) if loading else _UNLOADED

    def entries(self) -> list[Entry]:
        words, least = {"No current": _UNLOADED}, 0.0
        for most, pen in _BANDS:
            if least < self._limit:
                most = min(most, self._limit)
                words[f"{number(100 * least)} to {number(100 * most)}% of rating"] = pen
                least = most
        words[f"Above {number(100 * self._limit)}%"] = _OVERLOADED
        return [Entry(text, partial(_sample, pen)) for text, pen in words.items()]


def _sample(pen: Pen, layer: Element, at: Pixel) -> None:
    symbols.cable(layer, stroke_at(at), pen)


def cable_details(line: Line, cable: CableFlow) -> list[str]:
    """What a picture says of a cable on hover."""
    lines = [span(cable.a, cable.b), f"{units(line.count, line.type)}, {line.length_km:,.2f} km"]
    if cable.HasField("loading"):
        lines.append(f"Intact: {cable.current_a:,.0f} A, {percent(cable.loading, 1)}")
    if cable.HasField("max_loading"):
        lines.append(f"Highest: {percent(cable.max_loading, 1)}, with {cable.max_loading_state}")
    if cable.HasField("short_circuit_ka"):
        lines.append(f"Fault current: {cable.short_circuit_ka:.1f} kA")
    return lines


def loading_svg(
    problem: Problem,
    layout: Design | Result | Layout,
    flow: PowerFlowResponse,
    *,
    highest: bool = False,
) -> Svg:
    """The map, coloured by each cable's loading at full wind, or by its `highest` in any state."""
    design = Design(as_design(problem, layout).layout)
    if [(c.a, c.b) for c in design.layout.cables] != [(c.a, c.b) for c in flow.cables]:
        raise InvalidInputError([Fault("flow", "is the power flow of another layout")])
    return _LoadingMap(problem, design, flow, highest).draw()


class _LoadingMap(Map):
    def __init__(
        self, problem: Problem, design: Design, flow: PowerFlowResponse, highest: bool
    ) -> None:
        super().__init__(problem, design, Sheet.for_designs(problem, [design], FULL_WIDTH))
        self._scale, self._highest = LoadingScale(flow), highest
        self._flows = {
            (cable.a, cable.b): (line, cable)
            for line, cable in zip(flow.network.lines, flow.cables, strict=True)
        }

    def _list_pens(self) -> None:
        self.legend |= {entry.words: entry.draw for entry in self._scale.entries()}

    def _pen(self, connection: Connection) -> Pen:
        _, cable = self._flows[connection.cable.a, connection.cable.b]
        return self._scale.pen(cable.max_loading if self._highest else cable.loading)

    def _details(self, connection: Connection) -> list[str]:
        return cable_details(*self._flows[connection.cable.a, connection.cable.b])
