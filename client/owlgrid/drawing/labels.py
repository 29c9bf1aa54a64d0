"""Finds each label the emptiest place beside its subject."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from owlgrid.drawing import svg
from owlgrid.drawing.scales import Frame, along
from owlgrid.drawing.svg import Pixel

_CELL = 3
# Covering a line is better than covering a symbol or other words.
_LINE, _SOLID = 1, 4
_SIDES = ((0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1))


class Labeller:
    """Remembers, on a coarse grid, where the map has ink."""

    def __init__(self, frame: Frame, layer: Element) -> None:
        self._frame = frame
        self._layer = layer
        self._ink: Counter[tuple[int, int]] = Counter()

    def avoid_line(self, points: Sequence[Pixel]) -> None:
        for start, end in itertools.pairwise(points):
            steps = min(int(math.dist(start, end) / _CELL), 1000) + 1
            for step in range(steps):
                x, y = along(start, end, step / steps)
                self._ink[int(x // _CELL), int(y // _CELL)] += _LINE

    def avoid_box(self, centre: Pixel, width: float, height: float) -> None:
        self._ink.update(dict.fromkeys(_cells(centre, width, height), _SOLID))

    def place(self, at: Pixel, gap: float, words: str, size: float, **style: svg.Attribute) -> None:
        """Write `words` at least `gap` pixels from `at`, inside the frame."""
        width = svg.text_width(words, size)
        centres = []
        for right, down in _SIDES:
            reach = gap * (0.6 if right and down else 1)
            x, y = at[0] + right * (reach + width / 2), at[1] + down * (reach + size / 2)
            centres.append(self._inside(x, y, width, size))
        centre = min(centres, key=lambda c: sum(self._ink[cell] for cell in _cells(c, width, size)))
        self.avoid_box(centre, width, size)
        svg.write(self._layer, centre, words, font_size=size, **style)

    def _inside(self, x: float, y: float, width: float, height: float) -> Pixel:
        return (
            min(max(x, width / 2 + 6), self._frame.width - width / 2 - 6),
            min(max(y, height), self._frame.height - height),
        )


def _cells(centre: Pixel, width: float, height: float) -> Iterator[tuple[int, int]]:
    columns, rows = (
        range(round((middle - size / 2) / _CELL), round((middle + size / 2) / _CELL))
        for middle, size in zip(centre, (width, height), strict=True)
    )
    return itertools.product(columns, rows)
