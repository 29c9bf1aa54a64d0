"""The map of what the farm costs against the position of a platform."""

import bisect
import itertools
from functools import partial
from xml.etree.ElementTree import Element

from owlgrid.design import Connection, Design
from owlgrid.documents import Svg
from owlgrid.drawing import svg, symbols
from owlgrid.drawing.legend import box_at, stroke_at
from owlgrid.drawing.map import FULL_WIDTH, Map
from owlgrid.drawing.sheet import Sheet
from owlgrid.drawing.svg import Pixel
from owlgrid.drawing.symbols import Pen
from owlgrid.siting import with_sites
from owlgrid.text import number
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.siting_pb2 import SuggestSitesResponse

# The cheaper, the darker.
_COLOURS = ("#3fa45b", "#74c476", "#a8dba0", "#d3edc2", "#f3f4cf", "#fde8c4", "#f9d2b4")
# The bands' upper ends are the first run of these, in percent, that covers most of the area.
_PERCENTS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100)
_CABLE_PEN = Pen("#4a5866", 1.2)


def sites_svg(problem: Problem, suggestion: SuggestSitesResponse) -> Svg:
    """The farm, shaded by the total with a platform at each place, under the best layout.

    `problem` is the case that was asked about, without the new sites.
    """
    return _CostMap(with_sites(problem, suggestion), suggestion).draw()


class _CostMap(Map):
    def __init__(self, problem: Problem, suggestion: SuggestSitesResponse) -> None:
        design = Design(suggestion.layout)
        super().__init__(problem, design, Sheet.for_designs(problem, [design], FULL_WIDTH))
        self._grid, least = suggestion.cost_map, suggestion.cost.total
        self._percents = [100 * (t / least - 1) if t and least else None for t in self._grid.totals]
        known = sorted(percent for percent in self._percents if percent is not None) or [0.0]
        last = bisect.bisect(_PERCENTS, known[len(known) * 2 // 3])
        last = min(max(last, len(_COLOURS) - 2), len(_PERCENTS) - 1)
        self._limits = _PERCENTS[last + 2 - len(_COLOURS) : last + 1]

    def _list_pens(self) -> None:
        words = [f"Within {number(self._limits[0])}% of the best"]
        words += [
            f"{number(a)} to {number(b)}% dearer" for a, b in itertools.pairwise(self._limits)
        ]
        words.append(f"Over {number(self._limits[-1])}% dearer")
        if self._grid.totals:
            self.legend |= {w: partial(_swatch, c) for w, c in zip(words, _COLOURS, strict=True)}
            self.legend["Best layout"] = lambda g, at: symbols.cable(g, stroke_at(at), _CABLE_PEN)

    def _pen(self, connection: Connection) -> Pen:
        return _CABLE_PEN

    def _assemble(self) -> Svg:
        # Over the boundary's own fill, and under everything else.
        self.sea.insert(1 if self._farm.boundary.points else 0, self._shading())
        return super()._assemble()

    def _shading(self) -> Element:
        shading = layer = Element("g", {"class": "costs", "shape-rendering": "crispEdges"})
        grid = self._grid
        if outline := self.pixels(self._farm.boundary.points):
            svg.polygon(svg.add(layer, "clipPath", id="inside-boundary"), outline)
            layer = svg.add(layer, "g", clip_path="url(#inside-boundary)")
        bands = [None if p is None else bisect.bisect(self._limits, p) for p in self._percents]
        runs = itertools.groupby(range(len(bands)), lambda i: (i // grid.columns, bands[i]))
        for (row, band), run in runs:
            if band is not None:
                columns = [cell % grid.columns for cell in run]
                west, east = columns[0], columns[-1] + 1
                corners = (west, row), (east, row), (east, row + 1), (west, row + 1)
                svg.polygon(layer, itertools.starmap(self._corner, corners), fill=_COLOURS[band])
        return shading

    def _corner(self, column: int, row: int) -> Pixel:
        origin, cell_m = self._grid.origin, self._grid.cell_m
        return self.frame.pixel((origin.x_m + column * cell_m, origin.y_m + row * cell_m))


def _swatch(colour: str, layer: Element, at: Pixel) -> None:
    svg.polygon(layer, box_at(at), fill=colour)
