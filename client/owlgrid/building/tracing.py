"""Finds which turbines and platforms a drawing's lines join.

A mapped cable may come in several pieces, and one line may run through a whole string.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from owlgrid.coordinates import Pair

Line = list[Pair]

# A line that passes this close to a structure enters it.
_THROUGH_M = 15
# Pieces whose ends are this close are one cable.
_JOINT_M = 2


class Structure(NamedTuple):
    """A line that ends within `reach_m` ends at it."""

    at: Pair
    reach_m: float


class Traced(NamedTuple):
    """An end is None where the line stops in open water."""

    a: str | None
    b: str | None
    points: Line

    def reversed(self) -> "Traced":
        return Traced(self.b, self.a, self.points[::-1])


def trace(lines: Sequence[Line], structures: Mapping[str, Structure]) -> list[Traced]:
    """The cables between one structure and the next. Their points leave out those structures."""
    pieces = _joined([piece for line in lines for piece in _split(line, structures)])
    cables = []
    for a, b, points in pieces:
        a, b = a or _nearest(points[0], structures), b or _nearest(points[-1], structures)
        if a != b or a is None:
            ends = [structures[end].at for end in (a, b) if end]
            inner = points[bool(a) : len(points) - bool(b)]
            via = [p for p in inner if all(math.dist(p, end) > _THROUGH_M for end in ends)]
            cables.append(Traced(a, b, via))
    return cables


def _split(line: Line, structures: Mapping[str, Structure]) -> Iterator[Traced]:
    last: str | None = None
    points = line[:1]
    for start, end in pairwise(line):
        for _, name in sorted(_passed(start, end, structures)):
            at = structures[name].at
            if name != last and (last or math.dist(points[0], at) > _THROUGH_M):
                yield Traced(last, name, [*points, at])
            last, points = name, [at]
        points.append(end)
    if last is None or math.dist(points[-1], structures[last].at) > _THROUGH_M:
        yield Traced(last, None, points)


def _passed(
    start: Pair, end: Pair, structures: Mapping[str, Structure]
) -> Iterator[tuple[float, str]]:
    """The structures on a leg, each with its share of the way."""
    (ax, ay), dx, dy = start, end[0] - start[0], end[1] - start[1]
    for name, ((x, y), _) in structures.items():
        share = min(max(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy or 1), 0), 1)
        if math.hypot(ax + share * dx - x, ay + share * dy - y) <= _THROUGH_M:
            yield share, name


def _joined(pieces: list[Traced]) -> list[Traced]:
    """Joins pieces wherever two loose ends meet, and no third."""
    while True:
        loose: dict[Pair, list[tuple[int, Traced]]] = defaultdict(list)
        for index, piece in enumerate(pieces):
            for way in (way for way in (piece, piece.reversed()) if way.b is None):
                tip = way.points[-1]
                near = (other for other in loose if math.dist(other, tip) <= _JOINT_M)
                loose[next(near, tip)].append((index, way))
        used: set[int] = set()
        longer = []
        for (i, one), (j, other) in (ends for ends in loose.values() if len(ends) == 2):
            if i != j and used.isdisjoint((i, j)):
                used |= {i, j}
                longer.append(Traced(one.a, other.a, one.points + other.points[-2::-1]))
        if not longer:
            return pieces
        pieces = [piece for index, piece in enumerate(pieces) if index not in used] + longer


def _nearest(point: Pair, structures: Mapping[str, Structure]) -> str | None:
    within = (
        (math.dist(point, each.at), name)
        for name, each in structures.items()
        if math.dist(point, each.at) <= each.reach_m
    )
    return min(within, default=(0, None))[1]
