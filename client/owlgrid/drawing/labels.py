"""Finds each label the emptiest place beside its subject."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from owlgrid.drawing import svg
from owlgrid.drawing.scales import Frame, along
from owlgrid.drawing.svg import Pixel

_CELL = 2
# Covering a line is better than covering a symbol or other words.
_LINE, _SOLID = 1, 4
_SIDES = ((0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1))


class Labeller:
    """Remembers, on a coarse grid, where the map has ink."""

    def __init__(self, frame: Frame, layer: Element) -> None:
        self._frame = frame
        self._layer = layer
        self._ink: Counter[tuple[int, int]] = Counter()

    def avoid_line(self, points: Sequence[Pixel], width: float = _CELL) -> None:
        covered: set[tuple[int, int]] = set()
        for start, end in itertools.pairwise(points):
            steps = min(int(math.dist(start, end) / _CELL), 1000) + 1
            for step in range(steps):
                covered.update(_cells(along(start, end, step / steps), width, width))
        self._ink.update(dict.fromkeys(covered, _LINE))

    def avoid_box(self, centre: Pixel, width: float, height: float) -> None:
        self._ink.update(dict.fromkeys(_cells(centre, width, height), _SOLID))

    def place(
        self,
        at: Pixel,
        gaps: Sequence[float],
        lines: Sequence[str],
        size: float,
        **style: svg.Attribute,
    ) -> None:
        """Write lines of text at one of these gaps from `at`, inside the frame."""
        width, height = _size_of(lines, size)
        centres = []
        for gap, (right, down) in itertools.product(gaps, _SIDES):
            reach = gap * (0.6 if right and down else 1)
            x, y = at[0] + right * (reach + width / 2), at[1] + down * (reach + height / 2)
            centres.append((x, y))
        self.place_among(centres, lines, size, 0, **style)

    def place_among(
        self,
        centres: Sequence[Pixel],
        lines: Sequence[str],
        size: float,
        margin: float,
        /,
        **style: svg.Attribute,
    ) -> None:
        """Write lines of text round the first of the emptiest of these centres."""
        width, height = _size_of(lines, size)
        centres = [self._inside(x, y, width, height) for x, y in centres]
        room = width + 2 * margin, height + 2 * margin
        x, y = min(centres, key=lambda at: sum(self._ink[cell] for cell in _cells(at, *room)))
        self.avoid_box((x, y), width, height)
        for index, words in enumerate(lines):
            middle = y - height / 2 + (index + 0.5) * height / len(lines)
            svg.write(self._layer, (x, middle), words, font_size=size, **style)

    def _inside(self, x: float, y: float, width: float, height: float) -> Pixel:
        return (
            min(max(x, width / 2 + 6), self._frame.width - width / 2 - 6),
            min(max(y, height / 2 + 4), self._frame.height - height / 2 - 4),
        )


def _size_of(lines: Sequence[str], size: float) -> tuple[float, float]:
    return max(svg.text_width(words, size) for words in lines), 1.15 * size * len(lines)


def _cells(centre: Pixel, width: float, height: float) -> Iterator[tuple[int, int]]:
    columns, rows = (
        range(round((middle - size / 2) / _CELL), round((middle + size / 2) / _CELL))
        for middle, size in zip(centre, (width, height), strict=True)
    )
    return itertools.product(columns, rows)
