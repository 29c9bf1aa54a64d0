"""Moves lines from a file's own coordinate system onto the case's map."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from owlgrid import coordinates
from owlgrid.building.plane import middle
from owlgrid.coordinates import WGS84, Pair, Transform
from owlgrid.files.text import quote, warn

# An edge that is curved on the case's map gets corners until it is this close to its true course.
_EDGE_ERROR_M = 0.25
_SURELY_STRAIGHT_M = 200
# A longer edge has a misplaced end, which is refused later.
_LONGEST_EDGE_M = 400_000


def most_central(points: Sequence[Pair]) -> Pair:
    centre = middle(points)
    return min(points, key=lambda point: math.dist(point, centre))


def projected(line: Sequence[Pair], convert: Transform, *, straight_edges: bool) -> list[Pair]:
    """The line on the map, to the millimetre. `straight_edges` is as in `Located`."""
    places = [convert(*point) for point in line]
    if straight_edges:
        edges = pairwise(zip(line, places, strict=True))
        places = [p for start, end in edges for p in _follow(start, end, convert)] + places[-1:]
    return [(round(x, 3), round(y, 3)) for x, y in places]


def _follow(start: tuple[Pair, Pair], end: tuple[Pair, Pair], convert: Transform) -> Iterator[Pair]:
    """An edge's corners on the map, less its last. Each end is its old and its new position."""
    ((ax, ay), a), ((bx, by), b) = start, end
    if _SURELY_STRAIGHT_M < math.dist(a, b) < _LONGEST_EDGE_M:
        halfway = (ax + bx) / 2, (ay + by) / 2
        # An edge across the date line takes the short way, on which `halfway` does not lie.
        across = abs(ax - bx) > 180 >= max(abs(ax), abs(bx))
        bend = halfway, a if across else convert(*halfway)
        error_m = math.dist(bend[1], ((a[0] + b[0]) / 2, (a[1] + b[1]) / 2))
        if error_m > _EDGE_ERROR_M and not across:
            yield from _follow(start, bend, convert)
            yield from _follow(bend, end, convert)
            return
    yield a


def x_is_north(points: Sequence[Pair], crs: str, source: str) -> bool:
    """Whether a bare x and y must be swapped.

    GIS tools write east as x on every map, and the surveyors of some maps write north.
    """
    x, y = most_central(points)
    if not (crs and coordinates.has_x_north(crs) and coordinates.is_on_map(crs, y, x)):
        return False
    where = f"{source}: on {quote(crs)}, surveyors write north as X"
    if coordinates.is_on_map(crs, x, y):
        to_globe = coordinates.transform(crs, WGS84, source)
        taken, other = (coordinates.latitude_longitude(*to_globe(*p)) for p in ((x, y), (y, x)))
        warn(
            f"{where}. Took X as east, at {taken}; for {other}, give --column x_m=Y --column y_m=X."
        )
        return False
    warn(f"{where}, and only that puts these positions on the map; took X as north.")
    return True
