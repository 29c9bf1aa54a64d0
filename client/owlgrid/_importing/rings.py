"""Joins lines whose ends meet into closed outlines, and compares outlines."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

Pair = tuple[float, float]
Line = list[Pair]

# Ends this close together meet. Each is about a metre.
_GAP_M = 1.0
_GAP_DEGREES = 1e-5


class Joined(NamedTuple):
    """A closed line, and the indices of the lines that it is made of."""

    ring: Line
    pieces: list[int]


def is_closed(line: Sequence[Pair]) -> bool:
    return line[0] == line[-1] and len(set(line)) > 2


def corners(ring: Sequence[Pair]) -> Line:
    """The ring without its closing corner, or any that is given twice in a row."""
    return [a for a, b in pairwise([*ring, *ring[:1]]) if a != b]


def join_rings(lines: Sequence[Line], gap: float | None = None) -> list[Joined]:
    """The rings that the lines form, in any order and direction. No line serves two rings.

    Ends meet within `gap`, which by default is about a metre, whether they are degrees or not.
    """
    if gap is None:
        in_degrees = all(abs(value) <= 360 for line in lines for value in line[0])
        gap = _GAP_DEGREES if in_degrees else _GAP_M
    ends = _snapped_ends(lines, gap)
    touching: dict[Pair, list[int]] = defaultdict(list)
    distinct = {frozenset(line): index for index, line in enumerate(lines)}
    for index in sorted(distinct.values()):
        for end in ends[index]:
            touching[end].append(index)
    found, taken = [], set[int]()
    for start in (ends[index][0] for index in range(len(lines))):
        # A walk along free lines. It turns back at a dead end, and sheds each loop that it closes.
        nodes, walked = [start], list[int]()
        while nodes:
            if not (free := [each for each in touching[nodes[-1]] if each not in taken]):
                del nodes[-1:], walked[-1:]
                continue
            taken.add(index := free[0])
            walked.append(index)
            node = ends[index][ends[index][0] == nodes[-1]]
            if node not in nodes:
                nodes.append(node)
                continue
            first, ring = nodes.index(node), list[Pair]()
            for piece, origin in zip(walked[first:], nodes[first:], strict=True):
                ring += (lines[piece] if ends[piece][0] == origin else lines[piece][::-1])[:-1]
            if len(set(ring)) > 2:
                found.append(Joined([*ring, ring[0]], walked[first:]))
            del nodes[first + 1 :], walked[first:]
    return found


def _snapped_ends(lines: Sequence[Line], gap: float) -> list[tuple[Pair, Pair]]:
    """The ends of each line, with those that meet replaced by one of them."""
    cells: dict[tuple[int, int], list[Pair]] = defaultdict(list)

    def snapped(point: Pair, other_end: Pair | None = None) -> Pair:
        column, row = int(point[0] // gap), int(point[1] // gap)
        around = product(range(column - 1, column + 2), range(row - 1, row + 2))
        near = (end for cell in around for end in cells.get(cell, ()) if end != other_end)
        nearest = min(near, key=lambda end: math.dist(end, point), default=None)
        if nearest and math.dist(nearest, point) <= gap:
            return nearest
        cells[column, row].append(point)
        return point

    # A very short straight line is a piece of an outline, and does not close on itself.
    return [
        (start := snapped(line[0]), snapped(line[-1], start if len(line) < 3 else None))
        for line in lines
    ]


def nearest_on_edge(point: Pair, start: Pair, end: Pair) -> Pair:
    (x, y), dx, dy = start, end[0] - start[0], end[1] - start[1]
    share = ((point[0] - x) * dx + (point[1] - y) * dy) / (dx * dx + dy * dy or 1)
    share = min(max(share, 0), 1)
    return x + share * dx, y + share * dy


def distance_to_outline(point: Pair, ring: Sequence[Pair]) -> float:
    edges = pairwise([*ring, ring[0]])
    return min(math.dist(point, nearest_on_edge(point, *edge)) for edge in edges)


def bounds(points: Sequence[Pair], margin: float = 0) -> tuple[float, float, float, float]:
    """West, south, east and north."""
    xs, ys = zip(*points, strict=True)
    return min(xs) - margin, min(ys) - margin, max(xs) + margin, max(ys) + margin


def overlap(one: Sequence[float], other: Sequence[float]) -> bool:
    """Whether two `bounds` have a point in common."""
    return all(one[axis] <= other[axis + 2] and other[axis] <= one[axis + 2] for axis in (0, 1))
