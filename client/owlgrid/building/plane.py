"""The little geometry that the client needs, which spares it NumPy and Shapely."""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from statistics import fmean, median

from owlgrid.coordinates import Pair
from owlgrid.v1.problem_pb2 import Farm, Point, Shore, Site, Turbine


def positions(things: Iterable[Turbine | Site | Shore | Point]) -> list[Pair]:
    """Their (x, y)."""
    return [(thing.x_m, thing.y_m) for thing in things]


def middle(points: Sequence[Pair]) -> Pair:
    """A centre that one mistyped point does not move."""
    return median(x for x, _ in points), median(y for _, y in points)


def nearest_neighbours(points: Sequence[Pair]) -> list[tuple[float, int]]:
    """For each point, the distance to the nearest other one and its index. Empty for one point."""
    if len(points) < 2:
        return []
    axis = max((0, 1), key=lambda a: max(p[a] for p in points) - min(p[a] for p in points))
    order = sorted(range(len(points)), key=lambda index: points[index][axis])
    nearest = [(math.inf, 0)] * len(points)
    for place, index in enumerate(order):
        for side in range(place - 1, -1, -1), range(place + 1, len(order)):
            for other in (order[each] for each in side):
                if abs(points[other][axis] - points[index][axis]) >= nearest[index][0]:
                    break
                nearest[index] = min(
                    nearest[index], (math.dist(points[index], points[other]), other)
                )
    return nearest


def contains(outline: Sequence[Pair], point: Pair) -> bool:
    """Whether a point is inside a polygon. On its edge, the answer may be either."""
    x, y = point
    edges = zip(outline, [*outline[1:], *outline[:1]], strict=True)
    crossings = sum(
        (ay > y) != (by > y) and x < ax + (y - ay) * (bx - ax) / (by - ay)
        for (ax, ay), (bx, by) in edges
    )
    return crossings % 2 == 1


def convex_hull(points: Iterable[Pair]) -> list[Pair]:
    """The corners of the hull, anticlockwise."""

    def chain(ordered: Iterable[Pair]) -> list[Pair]:
        kept: list[Pair] = []
        for point in ordered:
            while len(kept) > 1 and not _turns_left(kept[-2], kept[-1], point):
                kept.pop()
            kept.append(point)
        return kept[:-1]

    ordered = sorted(set(points))
    return chain(ordered) + chain(reversed(ordered))


def open_water_near_centre(farm: Farm) -> Pair | None:
    """A place for a platform: central, clear of turbines and obstacles, and inside the boundary."""
    turbines = positions(farm.turbines)
    x, y = centre = fmean(x for x, _ in turbines), fmean(y for _, y in turbines)
    nearest = min(turbines, key=lambda turbine: math.dist(turbine, centre))
    spacing = min(
        (math.dist(nearest, other) for other in turbines if other != nearest), default=500
    )
    boundary = positions(farm.boundary.points)
    obstacles = [positions(obstacle.points) for obstacle in farm.obstacles]

    def merit(place: Pair) -> float:
        clearance = min(math.dist(place, turbine) for turbine in turbines)
        return min(clearance, 0.7 * spacing) - 0.2 * math.dist(place, centre)

    for step in (spacing / 8, spacing):
        grid = [(x + i * step, y + j * step) for i, j in product(range(-10, 11), repeat=2)]
        for place in sorted(grid, key=merit, reverse=True):
            free = not any(contains(area, place) for area in obstacles)
            if free and (not boundary or contains(boundary, place)):
                return place
    return None


def _turns_left(a: Pair, b: Pair, c: Pair) -> bool:
    return (b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0])
