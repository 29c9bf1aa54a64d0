"""Gives a farm that is on its map the obstacles that lie near it."""

from importlib.util import find_spec

from owlgrid._importing.inventory import Inventory
from owlgrid._importing.placing import MARGIN_M, place, reach
from owlgrid._importing.rings import Line, bounds, overlap
from owlgrid._importing.shapes import Shape, Shapes
from owlgrid.building.chart import MAX_REACH_M, MISPLACED_ADVICE
from owlgrid.building.plane import contains, positions
from owlgrid.extras import require
from owlgrid.survey import Located
from owlgrid.v1.problem_pb2 import Farm, Point


def leave_out_far_obstacles(farm: Farm, obstacles: list[Located[Point]]) -> None:
    """Remove the far ones of a farm's first `obstacles`, which came with its plant or boundary."""
    structures = positions([*farm.turbines, *farm.sites, *[farm.shore] * farm.HasField("shore")])
    near, wide = bounds(structures, MARGIN_M), bounds(structures, MAX_REACH_M)
    boxes = [bounds(positions(obstacle.things)) for obstacle in obstacles]
    for source in dict.fromkeys(obstacle.source for obstacle in obstacles):
        own = [box for box, each in zip(boxes, obstacles, strict=True) if each.source == source]
        why = f"more than {reach(farm)}"
        if not any(overlap(box, wide) for box in own):
            why += f" ({MISPLACED_ADVICE})"
        with Inventory(source, "obstacle", range(1, len(own) + 1)) as inventory:
            inventory.use(*(n for n, box in enumerate(own, 1) if overlap(box, near)))
            inventory.leave_out(inventory.unmarked, why)
    for index in reversed(range(len(boxes))):
        if not overlap(boxes[index], near):
            del farm.obstacles[index]


def add_obstacles(farm: Farm, found: Shapes, default_crs: str, turbines_source: str) -> None:
    """Unlike zones they are neither cut short nor simplified, as either could open a way."""
    table, structures = found.table, positions(farm.turbines) + positions(farm.sites)
    holes: dict[str, bool] = {}
    for shape in place(found, farm, default_crs, turbines_source):
        where = table.where(shape.rows[0])
        own = [hole for polygon in shape.polygons for hole in polygon[1:]]
        is_open = [any(contains(hole, point) for point in structures) for hole in own]
        label = where.removeprefix(f"{table.source}, ")
        holes |= {f"number {n} of {label}": any(is_open) for n in range(1, len(own) + 1)}
        for outline in _outlines(shape, where, keep_holes=any(is_open)):
            farm.obstacles.add(points=[Point(x_m=x, y_m=y) for x, y in outline])
    with Inventory(table.source, "hole", holes, label=str) as inventory:
        inventory.use(*holes)
        filled = (hole for hole, is_kept in holes.items() if not is_kept)
        inventory.leave_out(filled, "that no cable could reach", changes_answer=False)
    table.finish()


def _outlines(shape: Shape, where: str, keep_holes: bool) -> list[Line]:
    """The outlines as drawn, unless one crosses itself or a structure stands in a hole."""
    drawn = [polygon[0] for polygon in shape.polygons]
    # Without Shapely, an outline that crosses itself is left for the server to refuse.
    if not (keep_holes or find_spec("shapely")):
        return drawn
    shapely = require("shapely", "Reading an obstacle with turbines in its hole")
    if not keep_holes and all(shapely.Polygon(outline).is_valid for outline in drawn):
        return drawn
    from owlgrid._importing.mending import mended
    from owlgrid.building.seabed.outlines import plain_polygons

    return [list(each.exterior.coords)[:-1] for each in plain_polygons(mended(shape, where))]
