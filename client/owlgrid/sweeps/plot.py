"""A sweep as a picture: a bar of costs for each variation, in a band for each design."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import groupby
from xml.etree.ElementTree import Element

from owlgrid.documents import Svg
from owlgrid.drawing import svg
from owlgrid.drawing.legend import Entry, box_at, legend
from owlgrid.drawing.scales import ticks
from owlgrid.drawing.svg import INK, MUTED, PAPER, RULE, Pixel
from owlgrid.sweeps.outcomes import Outcome, outcomes
from owlgrid.text import money, number, percent
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.sweep_pb2 import SweepResponse

# Neighbours differ in lightness, so that they differ in print and for colour-blind readers.
_PARTS = (
    ("annuity", "Annuity", "#0b4f7c"),
    ("energy_not_served", "Energy not served", "#e69f00"),
    ("losses", "Losses", "#a9d6f2"),
    ("repairs", "Repairs", "#a8457e"),
)
_BAND = "#eef2f6"
_SIZE, _ROW, _TOP = 12, 38, 50
_LONGEST_NAME, _BARS, _TOTALS, _DESIGNS = 340, 400, 84, 340
_KEY_COLUMN = (_BARS + _TOTALS + 60) / 3


def sweep_svg(problem: Problem, answers: Iterable[SweepResponse]) -> Svg:
    """The yearly costs of each variation, with a line wherever the design changes."""
    rows = outcomes(problem, answers)
    widest = max((svg.text_width(row.name, _SIZE) for row in rows), default=0)
    left = 24 + min(max(widest, 60), _LONGEST_NAME)
    width, bottom = left + _BARS + _TOTALS + _DESIGNS, _TOP + _ROW * len(rows)
    costs = [row.result.cost for row in rows if row.result and row.letter]
    entries = [
        Entry(words, partial(_swatch, colour))
        for part, words, colour in _PARTS
        if any(getattr(cost, part) for cost in costs)
    ]
    key, key_height = legend(entries, bottom, _KEY_COLUMN * max(len(entries), 3))
    root = svg.canvas(width, bottom + key_height + 6, "Costs and designs of a sweep")
    most = max((cost.total for cost in costs), default=0) or 1.0

    _draw_designs(root, rows, left + _BARS + _TOTALS, width)
    svg.write(root, (left - 12, 16), "Variation", text_anchor="end", font_weight="bold")
    svg.write(root, (left, 16), "Cost a year", font_weight="bold")
    svg.write(root, (left + _BARS + _TOTALS, 16), "Design", font_weight="bold")
    for value in ticks(0, most, 2):
        x = left + _BARS * value / most
        svg.line(root, [(x, _TOP - 5), (x, bottom)], stroke=RULE)
        svg.write(root, (x, _TOP - 14), number(value), text_anchor="middle", fill=MUTED)
    for index, row in enumerate(rows):
        _draw_row(root, row, (left, _TOP + _ROW * (index + 0.5)), _BARS / most)
    svg.add(root, "g", transform=f"translate({left - 8:.0f})").append(key)
    return svg.finish(root)


def _draw_designs(root: Element, rows: Sequence[Outcome], x: float, width: float) -> None:
    top = _TOP
    for rank, (letter, group) in enumerate(groupby(rows, key=lambda row: row.letter)):
        run = list(group)
        height = _ROW * len(run)
        band = svg.group(root, "design", [run[0].design])
        svg.add(band, "rect", y=top, width=width, height=height, fill=PAPER if rank % 2 else _BAND)
        if rank:
            svg.line(band, [(0, top), (width, top)], stroke=INK, stroke_dasharray="5 3")
        if letter:
            middle = top + height / 2
            svg.circle(band, (x + 12, middle), 12, fill=INK)
            svg.write(
                band, (x + 12, middle), letter, fill=PAPER, text_anchor="middle", font_weight="bold"
            )
            *grid, feeders, ties = run[0].features
            for y, words in ((middle - 7, ", ".join(grid)), (middle + 7, f"{feeders}, {ties}")):
                svg.write(band, (x + 32, y), svg.shortened(words, _SIZE, _DESIGNS - 40))
        top += height


def _draw_row(root: Element, row: Outcome, at: Pixel, pixels_per_unit: float) -> None:
    (x, y), result = at, row.result
    details = [row.name, row.remark]
    if result and result.HasField("gap"):
        details.append(f"Gap {percent(max(result.gap, 0))}")
    layer = svg.group(root, "variation", filter(None, details))
    svg.write(layer, (x - 12, y), svg.shortened(row.name, _SIZE, _LONGEST_NAME), text_anchor="end")
    if not (result and row.letter):
        words = ": ".join(filter(None, [row.status, row.remark]))
        room = _BARS + _TOTALS + _DESIGNS - 20
        svg.write(layer, (x + 6, y), svg.shortened(words, _SIZE, room), font_style="italic")
        return
    for part, words, colour in _PARTS:
        if amount := getattr(result.cost, part):
            length = amount * pixels_per_unit
            bar = svg.group(layer, "cost", [*filter(None, details), f"{words}: {money(amount)}"])
            svg.add(bar, "rect", x=x, y=y - 8, width=length, height=16, fill=colour)
            x += length
    svg.write(layer, (x + 6, y), money(result.cost.total))


def _swatch(colour: str, layer: Element, at: Pixel) -> None:
    svg.polygon(layer, box_at(at), fill=colour)
