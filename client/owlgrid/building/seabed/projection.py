"""Moves shapes between the case's map and the system of a file that covers more than the farm."""

from dataclasses import dataclass

import numpy as np
import shapely

from owlgrid import coordinates
from owlgrid.building.chart import unknown_map
from owlgrid.building.plane import positions
from owlgrid.building.plausibility import place_on_earth
from owlgrid.coordinates import Transform
from owlgrid.v1.problem_pb2 import Farm

# A piece of edge this long is straight on any map, to a few centimetres.
_STRAIGHT_M = 500


@dataclass(frozen=True)
class Projection:
    """Between one file's system and the case's map. Both transforms are None if they are one."""

    to_case: Transform | None
    to_file: Transform | None
    in_degrees: bool = False

    def onto_case(self, shape: shapely.Geometry) -> shapely.Geometry:
        return _moved(shape, self.to_case, _STRAIGHT_M / (111_000 if self.in_degrees else 1))

    def onto_file(self, shape: shapely.Geometry) -> shapely.Geometry:
        return _moved(shape, self.to_file, _STRAIGHT_M)


@dataclass(frozen=True)
class CaseMap:
    """A farm on its map. `default_crs` is the system of files that name none."""

    farm: Farm
    default_crs: str
    turbines_source: str

    def projection(self, crs: str, source: str) -> Projection:
        crs, own = crs or self.default_crs, self.farm.crs
        if crs == own:
            return Projection(None, None)
        if not own:
            raise unknown_map(self.turbines_source, source)
        if not crs:
            raise unknown_map(source, self.turbines_source)
        near = place_on_earth(self.farm)
        return Projection(
            coordinates.transform(crs, own, source, near),
            coordinates.transform(own, crs, source, near),
            coordinates.is_geographic(crs, source),
        )

    def surroundings(self, margin_m: float, *, to_shore: bool = False) -> shapely.Polygon:
        """A convex area of few corners round the turbines and sites."""
        farm = self.farm
        places = positions(farm.turbines) + positions(farm.sites)
        places += positions([farm.shore]) if to_shore and farm.HasField("shore") else []
        squares = shapely.buffer(shapely.points(places), margin_m, cap_style="square")
        return shapely.GeometryCollection(list(squares)).convex_hull


def _moved(shape: shapely.Geometry, convert: Transform | None, step: float) -> shapely.Geometry:
    if convert is None or shape.is_empty:
        return shape
    return shapely.transform(
        shapely.segmentize(shape, step), lambda points: np.array([convert(*p) for p in points])
    )
