"""Reads the boundaries and exclusions of a windIO site."""

import math

from owlgrid.coordinates import Pair, is_geographic
from owlgrid.survey import Located
from owlgrid.v1.problem_pb2 import Point
from owlgrid.windio.document import Part, crs_of, points

_CIRCLE_SIDES = 72


def read_areas(areas: Part, layout: Part) -> list[Located[Point]]:
    """The polygons and the circle, on the map of `layout` unless they name their own."""
    outlines = [(polygon, points(polygon)) for polygon in areas["polygons"].items()]
    if circle := areas["circle"]:
        if (crs := crs_of(circle["center"], layout)) and is_geographic(crs, circle.where):
            raise circle.fault("needs its centre in metres, as its radius is")
        outlines.append((circle["center"], _polygon_round(circle)))
    if areas and not outlines:
        raise areas.fault("needs polygons or a circle")
    for part, corners in outlines:
        if len(set(corners)) < 3:
            raise part.fault("needs at least three different corners")
    return [
        Located(areas.where, [Point(x_m=x, y_m=y) for x, y in corners], crs_of(part, layout))
        for part, corners in outlines
    ]


def _polygon_round(circle: Part) -> list[Pair]:
    """A polygon that holds the whole circle, so that turbines on a boundary stay inside it."""
    x, y = circle["center"]["x"].number(), circle["center"]["y"].number()
    reach = circle["radius"].positive() / math.cos(math.pi / _CIRCLE_SIDES)
    angles = (math.tau * side / _CIRCLE_SIDES for side in range(_CIRCLE_SIDES))
    return [(round(x + reach * math.cos(a), 3), round(y + reach * math.sin(a), 3)) for a in angles]
