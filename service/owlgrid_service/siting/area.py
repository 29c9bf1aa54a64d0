"""Where a platform may stand, and a grid of cells over that area."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from owlgrid_service.domain.errors import UnsupportedError
from owlgrid_service.domain.problem import Problem
from owlgrid_service.numerics.arrays import Floats


@dataclass(frozen=True)
class AreaParams:
    least_distance_m: float = 100.0
    rotor_w_per_m2: float = 350.0
    cells: int = 5000
    # Positions are rounded to a decimetre, and must still keep every distance.
    margin_m: float = 0.2
    # A site may not have the position of another, even if only one is built.
    from_other_sites_m: float = 1.0
    quarter_circle_segments: int = 8


PARAMS = AreaParams()


def default_distance_m(problem: Problem) -> float:
    """No blade should pass over a platform, and no cable's approach should be blocked."""
    watts = 1e6 * max(turbine.rated_mw for turbine in problem.farm.turbines)
    radius_m = math.sqrt(watts / PARAMS.rotor_w_per_m2 / math.pi)
    return max(PARAMS.least_distance_m, math.ceil(radius_m + problem.rules.clearance_m))


class Area:
    """Inside the boundary, or else round the turbines and sites, and clear of what is there."""

    def __init__(self, problem: Problem, distance_m: float) -> None:
        farm, self.distance_m = problem.farm, distance_m
        self.turbines: Floats = np.array([turbine.at for turbine in farm.turbines], dtype=float)
        nearest_m = KDTree(self.turbines).query(self.turbines, k=[2])[0]
        self.spacing_m = float(np.median(nearest_m)) if len(nearest_m) > 1 else 4 * distance_m
        if farm.boundary:
            outline = shapely.Polygon(farm.boundary)
        else:
            hull = shapely.multipoints([*self.turbines, *(s.at for s in farm.sites)]).convex_hull
            outline = hull.buffer(max(self.spacing_m / 2, 2 * distance_m))
        clearance_m = problem.rules.clearance_m
        others = [farm.positions[node] for node in list(farm.positions)[len(farm.turbines) :]]
        closed = [
            *_widened(shapely.points(self.turbines), distance_m),
            *_widened([shapely.Point(at) for at in others], PARAMS.from_other_sites_m),
            *_widened([shapely.Polygon(each) for each in farm.obstacles], clearance_m),
            *_widened([shapely.LineString(asset.course) for asset in farm.assets], clearance_m),
        ]
        self._free = outline.buffer(-PARAMS.margin_m).difference(shapely.union_all(closed))
        if self._free.is_empty:
            cause = f"no free place inside the boundary is {distance_m:g} m from every turbine"
            raise UnsupportedError("settings.distance_m", cause)
        self._lay_grid(outline)

    def _lay_grid(self, outline: shapely.Polygon) -> None:
        west, south, east, north = outline.bounds
        width_m, height_m = east - west, north - south
        self.origin = west, south
        self.cell_m = max(
            math.sqrt(width_m * height_m / PARAMS.cells), max(width_m, height_m) / PARAMS.cells
        )
        self.columns, rows = math.ceil(width_m / self.cell_m), math.ceil(height_m / self.cell_m)
        steps = np.meshgrid(np.arange(self.columns), np.arange(rows))
        centres = self.origin + self.cell_m * (np.stack(steps, axis=-1).reshape(-1, 2) + 0.5)
        shapely.prepare(outline)
        # By cell, whether it may reach into the outline. `centres` are of those that do.
        self.covered = shapely.dwithin(outline, shapely.points(centres), self.cell_m / math.sqrt(2))
        self.centres: Floats = centres[self.covered]

    def nearest(self, points: Floats) -> Floats:
        """The projection of each point."""
        lines = shapely.shortest_line(shapely.points(points), self._free)
        return np.asarray(shapely.get_coordinates(lines)[1::2].round(1))

    def are_apart(self, platforms: Floats) -> bool:
        return not KDTree(platforms).query_pairs(self.distance_m)


def _widened(shapes: object, distance_m: float) -> list[shapely.Polygon]:
    """A buffer's arcs are chords, so it is made just wide enough to hold the true one."""
    segments = PARAMS.quarter_circle_segments
    width_m = distance_m / math.cos(3 * math.pi / (8 * segments)) + PARAMS.margin_m
    return list(shapely.buffer(shapes, width_m, quad_segs=segments))
