"""The bounds of one solve, or of several, over time."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from xml.etree.ElementTree import Element

from owlgrid.documents import Svg
from owlgrid.drawing import svg
from owlgrid.drawing.axes import BOTTOM, HEIGHT, LEFT, TOP, WIDTH, Axes
from owlgrid.drawing.legend import Entry, legend, stroke_at
from owlgrid.drawing.svg import MUTED, PAPER, Pixel
from owlgrid.text import money, percent
from owlgrid.v1.solve_pb2 import Progress

# A value from a moment on: seconds, then money.
Step = tuple[float, float]

# Okabe and Ito's colours, which colour-blind readers can tell apart. Runs differ in shape too.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#1c2733", "#cc79a7", "#e69f00", "#56b4e9")
_SHAPES = ((16, 0), (4, 45), (3, -90), (4, 0), (3, 90))
_DASHES = "6 4"


def bounds_svg(progress: Iterable[Progress] | Mapping[str, Iterable[Progress]]) -> Svg:
    """The best total and the lower bound over time, of one solve or of several by name.

    The plot closes in on where the bounds end, so very loose early bounds are off its edge.
    """
    named = progress if isinstance(progress, Mapping) else {"": progress}
    runs = [_Run.of(name, list(events), rank) for rank, (name, events) in enumerate(named.items())]
    key, key_height = legend(_entries(runs), HEIGHT - 8, WIDTH - LEFT)
    root = svg.canvas(WIDTH, HEIGHT + key_height, "Bounds on the total cost over time")
    if not any(run.upper or run.lower for run in runs):
        svg.write(root, (WIDTH / 2, HEIGHT / 2), "No bounds were found.", text_anchor="middle")
        return svg.finish(root)
    axes = _axes_around(runs)
    axes.draw(root, "Seconds", "Total cost")
    box = {"x": 0, "y": TOP, "width": WIDTH, "height": BOTTOM - TOP}
    plot = svg.add(root, "svg", viewBox=" ".join(map(str, box.values())), overflow="hidden", **box)
    for run in runs:
        _draw_run(plot, run, axes, shaded=len(runs) == 1)
    svg.add(root, "g", transform=f"translate({LEFT - 6})").append(key)
    return svg.finish(root)


@dataclass(frozen=True)
class _Run:
    name: str
    upper: list[Step]
    lower: list[Step]
    end_s: float
    rank: int

    @classmethod
    def of(cls, name: str, events: Sequence[Progress], rank: int) -> "_Run":
        upper = _changes((e.elapsed_s, e.upper_bound) for e in events if e.HasField("upper_bound"))
        lower = _changes((e.elapsed_s, e.lower_bound) for e in events if e.HasField("lower_bound"))
        return cls(name, upper, lower, max((e.elapsed_s for e in events), default=0), rank)

    @property
    def colour(self) -> str:
        return _COLOURS[self.rank % len(_COLOURS)]

    @property
    def gap(self) -> str:
        if not (self.upper and self.lower):
            return "no bound" if self.upper else "no layout"
        upper, lower = self.upper[-1][1], self.lower[-1][1]
        return f"gap {percent(max(upper - lower, 0) / upper if upper else 0)}"

    def mark(self, parent: Element, at: Pixel) -> None:
        corners = svg.regular(at, 5.5, *_SHAPES[self.rank % len(_SHAPES)])
        svg.polygon(parent, corners, fill=self.colour, stroke=PAPER)


def _changes(values: Iterable[Step]) -> list[Step]:
    steps: list[Step] = []
    for step in values:
        if not steps or step[1] != steps[-1][1]:
            steps.append(step)
    return steps


def _axes_around(runs: Sequence[_Run]) -> Axes:
    curves = [steps for run in runs for steps in (run.upper, run.lower) if steps]
    finals = [steps[-1][1] for steps in curves]
    size = max(map(abs, finals)) or 1.0
    reach = max(2 * (max(finals) - min(finals)), 0.03 * size)
    values = [value for steps in curves for _, value in steps]
    near = [value for value in values if min(finals) - reach <= value <= max(finals) + reach]
    margin = max(0.1 * (max(near) - min(near)), 0.0005 * size)
    end_s = max(0.01, *(run.end_s for run in runs))
    return Axes(end_s, max(min(near) - margin, min(*near, 0)), max(near) + margin)


def _staircase(axes: Axes, steps: Sequence[Step], end_s: float) -> list[Pixel]:
    ends = [*(seconds for seconds, _ in steps[1:]), end_s]
    return [
        axes.pixel(seconds, value)
        for (start, value), end in zip(steps, ends, strict=False)
        for seconds in (start, end)
    ]


def _draw_run(plot: Element, run: _Run, axes: Axes, shaded: bool) -> None:
    upper, lower = (_staircase(axes, steps, run.end_s) for steps in (run.upper, run.lower))
    if shaded and upper and lower:
        both_known = max(upper[0][0], lower[0][0])
        outline = [(max(x, both_known), y) for x, y in (*upper, *reversed(lower))]
        svg.polygon(plot, outline, fill=run.colour, fill_opacity=0.1)
    for words, steps, points, dashes in (
        ("Best layout", run.upper, upper, None),
        ("Lower bound", run.lower, lower, _DASHES),
    ):
        if steps:
            seconds, value = steps[-1]
            lines = [run.name, f"{words}: {money(value)}", f"Reached after {seconds:,.1f} s"]
            layer = svg.group(plot, "bound", filter(None, lines))
            svg.line(layer, points, stroke=run.colour, stroke_width=2, stroke_dasharray=dashes)
            run.mark(layer, points[-1])


def _entries(runs: Sequence[_Run]) -> list[Entry]:
    def stroke(colour: str, dashes: str | None, layer: Element, at: Pixel) -> None:
        svg.line(layer, stroke_at(at), stroke=colour, stroke_width=2, stroke_dasharray=dashes)

    def sample(run: _Run, layer: Element, at: Pixel) -> None:
        stroke(run.colour, None, layer, at)
        run.mark(layer, at)

    if len(runs) != 1 or runs[0].name:
        return [
            *(Entry(f"{run.name}, {run.gap}", partial(sample, run)) for run in runs),
            Entry("Best layout", partial(stroke, MUTED, None)),
            Entry("Lower bound", partial(stroke, MUTED, _DASHES)),
        ]
    run, entries = runs[0], []
    if run.upper:
        words = f"Best layout: {money(run.upper[-1][1])}"
        entries.append(Entry(words, partial(stroke, run.colour, None)))
    if run.lower:
        words = f"Lower bound: {money(run.lower[-1][1])}, {run.gap}"
        entries.append(Entry(words, partial(stroke, run.colour, _DASHES)))
    return entries
