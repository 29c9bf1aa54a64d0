"""Puts the obstacles, zones or assets of a file on the farm's map, and leaves out the far ones."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

from owlgrid import coordinates
from owlgrid._importing.projecting import projected, x_is_north
from owlgrid._importing.rings import Line, Pair, bounds, overlap
from owlgrid._importing.shapes import Shape, Shapes
from owlgrid.building.chart import MAX_REACH_M, MISPLACED_ADVICE, unknown_map
from owlgrid.building.plane import positions
from owlgrid.building.plausibility import place_on_earth
from owlgrid.extras import require
from owlgrid.files.text import refusal
from owlgrid.v1.problem_pb2 import Farm

# Far enough that no cable gains by going round an end that was cut off.
MARGIN_M = 5000
# The polygon round a circle has 0.3% more area. Each corner slows the router.
_CIRCLE_SIDES = 32

Box = tuple[float, float, float, float]


def reach(farm: Farm) -> str:
    """The margin in words, to follow "more than"."""
    way = " and its way to the shore" if farm.HasField("shore") else ""
    return f"{MARGIN_M / 1000:g} km from the farm{way}"


def place(found: Shapes, farm: Farm, default_crs: str, turbines_source: str) -> list[Shape]:
    """The shapes that come near the farm or its way to the shore, with circles as polygons.

    They are chosen in the file's own system, as the other side of the world is off the farm's map.
    """
    source, crs, shapes = found.table.source, found.crs or default_crs, found.shapes
    if crs != farm.crs and not (crs and farm.crs):
        raise unknown_map(*((turbines_source, source) if crs else (source, turbines_source)))
    if found.bare_axes and x_is_north([p for each in shapes for p in each.points], crs, source):
        shapes = [_moved(shape, lambda line: [(y, x) for x, y in line]) for shape in shapes]
    to_file = to_map = None
    if crs != farm.crs:
        to_file = coordinates.transform(farm.crs, crs, source, place_on_earth(farm))
        to_map = coordinates.transform(crs, farm.crs, source, place_on_earth(farm))
    structures = positions(farm.turbines) + positions(farm.sites)
    wide = _box_in_file(bounds(structures, MAX_REACH_M), to_file)
    structures += positions([farm.shore]) if farm.HasField("shore") else []
    largest_m = max(shape.radius_m for shape in shapes)
    near = _box_in_file(bounds(structures, MARGIN_M + largest_m), to_file)
    limit = _box_in_file(bounds(structures, MAX_REACH_M), to_file)

    def onto_map(line: Line) -> Line:
        return projected(line, to_map, straight_edges=found.straight_edges) if to_map else line

    placed = []
    for shape in (shape for shape in shapes if overlap(bounds(shape.points), near)):
        shape = _with_circles(_moved(_cut_to(shape, limit), onto_map))
        if shape.points and overlap(bounds(shape.points), bounds(structures, MARGIN_M)):
            placed.append(shape)
    if not placed and not any(overlap(bounds(shape.points), wide) for shape in shapes):
        cause = f"has nothing within {MAX_REACH_M / 1000:g} km of the farm"
        raise refusal(source, f"{cause}; {MISPLACED_ADVICE}")
    kept = {row for shape in placed for row in shape.rows}
    far = (row for shape in shapes for row in shape.rows if row not in kept)
    found.table._leave_out(far, f"more than {reach(farm)}")
    return placed


def _box_in_file(box: Box, to_file: coordinates.Transform | None) -> Box:
    if not to_file:
        return box
    west, south, east, north = box
    xs, ys = (west, (west + east) / 2, east), (south, (south + north) / 2, north)
    return bounds([to_file(x, y) for x, y in product(xs, ys)])


def _moved(shape: Shape, move: Callable[[Line], Line]) -> Shape:
    return replace(
        shape,
        polygons=[[move([*ring, ring[0]])[:-1] for ring in rings] for rings in shape.polygons],
        lines=[move(line) for line in shape.lines],
        centres=[move([centre])[0] for centre in shape.centres],
    )


def _cut_to(shape: Shape, box: Box) -> Shape:
    """What lies in the box. Only a shape that spans a sea needs Shapely for that."""
    west, south, east, north = box

    def holds(points: Sequence[Pair]) -> bool:
        return all(west <= x <= east and south <= y <= north for x, y in points)

    shape = replace(shape, centres=[centre for centre in shape.centres if holds([centre])])
    if holds(shape.points):
        return shape
    require("shapely", f"Cutting off a shape {MAX_REACH_M / 1000:g} km from the farm")
    from owlgrid._importing.mending import clipped

    return clipped(shape, box)


def _with_circles(shape: Shape) -> Shape:
    """Each circle becomes a polygon that holds all of it."""
    radius_m = shape.radius_m / math.cos(math.pi / _CIRCLE_SIDES)
    angles = [math.tau * side / _CIRCLE_SIDES for side in range(_CIRCLE_SIDES)]
    steps = [(radius_m * math.cos(angle), radius_m * math.sin(angle)) for angle in angles]
    circles = [[[(round(x + i, 3), round(y + j, 3)) for i, j in steps]] for x, y in shape.centres]
    return replace(shape, polygons=shape.polygons + circles, centres=[])
