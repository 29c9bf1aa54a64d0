"""The voltage along each feeder, against the cable length from its platform."""

from collections.abc import Sequence
from functools import partial
from xml.etree.ElementTree import Element

from owlgrid.documents import Svg
from owlgrid.drawing import svg
from owlgrid.drawing.axes import HEIGHT, LEFT, WIDTH, Axes
from owlgrid.drawing.legend import Entry, legend, stroke_at
from owlgrid.drawing.svg import MUTED, PAPER, Pixel
from owlgrid.drawing.symbols import ALARM
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.feeders import FeederNode, trace_feeders
from owlgrid.v1.layout_pb2 import COMPONENT_KIND_TIE
from owlgrid.v1.power_flow_pb2 import PowerFlowResponse

_RIGHT = 880
_FEEDER = {"stroke": "#0072b2", "stroke_width": "1.5"}
_RESTORING = {"stroke": "#d55e00", "stroke_width": "2.6"}
_LIMIT = {"stroke": ALARM, "stroke_dasharray": "6 4"}
_NAME_SIZE = 10


def voltages_svg(flow: PowerFlowResponse, state: int = 0) -> Svg:
    """The voltage along each feeder in `flow.states[state]`, which must have `voltages_pu`."""
    shown = flow.states[state]
    if not shown.voltages_pu:
        raise InvalidInputError([Fault("state", f"{shown.name!r} has no voltages_pu")])
    voltage = dict(zip((bus.id for bus in flow.network.buses), shown.voltages_pu, strict=True))
    roots = trace_feeders(flow.network, shown)
    nodes = [*roots, *(node for root in roots for _, node in root.edges())]
    limits = flow.settings.min_voltage_pu, flow.settings.max_voltage_pu
    axes = _axes_around([(node.distance_km, voltage[node.bus]) for node in nodes])

    def pixel(node: FeederNode) -> Pixel:
        return axes.pixel(node.distance_km, voltage[node.bus])

    plot, styles = Element("g"), {"Feeder": _FEEDER}
    axes.draw(plot, "km of cable from the platform", "Voltage, pu")
    for limit in (pu for pu in limits if axes.low <= pu <= axes.high):
        svg.line(plot, [axes.pixel(0, limit), axes.pixel(axes.end, limit)], **_LIMIT)
        styles["Limit"] = _LIMIT
    for root in roots:
        for head in root.children:
            edges = [(root, head), *head.edges()]
            kinds = (flow.network.lines[node.line or 0].kind for _, node in edges)
            style = _FEEDER
            if COMPONENT_KIND_TIE in kinds:
                style = styles["Feeder with a closed tie"] = _RESTORING
            layer = svg.group(plot, "feeder", [f"Feeder of {head.bus}"])
            for parent, node in edges:
                svg.line(layer, [pixel(parent), pixel(node)], **style)
    for node in nodes:
        details = [node.bus, f"{voltage[node.bus]:.4f} pu", f"{node.distance_km:,.2f} km"]
        colour = svg.INK if limits[0] <= round(voltage[node.bus], 7) <= limits[1] else ALARM
        svg.circle(svg.group(plot, "bus", details), pixel(node), 2.6, fill=colour, stroke=PAPER)
    _name_tips(plot, [(node.bus, pixel(node)) for node in nodes if not node.children])

    entries = [Entry(words, partial(_sample, style)) for words, style in styles.items()]
    key, key_height = legend(entries, HEIGHT - 8, WIDTH - LEFT)
    root_element = svg.canvas(WIDTH, HEIGHT + key_height, f"Voltages: {shown.name}")
    root_element.append(plot)
    svg.add(root_element, "g", transform=f"translate({LEFT - 6})").append(key)
    return svg.finish(root_element)


def _sample(style: dict[str, str], layer: Element, at: Pixel) -> None:
    svg.line(layer, stroke_at(at), **style)


def _name_tips(plot: Element, tips: list[tuple[str, Pixel]]) -> None:
    """From the highest down, leaving out a name that would cover another."""
    placed: list[Pixel] = []
    for name, (x, y) in sorted(tips, key=lambda tip: tip[1][1]):
        if all(abs(x - px) > WIDTH - _RIGHT or abs(y - py) > _NAME_SIZE for px, py in placed):
            placed.append((x, y))
            words = svg.shortened(name, _NAME_SIZE, WIDTH - _RIGHT - 10)
            halo = {"stroke": PAPER, "stroke_width": "3", "paint_order": "stroke"}
            svg.write(plot, (x + 6, y), words, font_size=_NAME_SIZE, fill=MUTED, **halo)


def _axes_around(points: Sequence[tuple[float, float]]) -> Axes:
    distances, voltages = zip(*points or [(0.0, 1.0)], strict=True)
    margin = max(0.08 * (max(voltages) - min(voltages)), 0.0005)
    return Axes(max(*distances, 0.1), min(voltages) - margin, max(voltages) + margin, _RIGHT)
