"""The part of a file of depths that lies round the farm."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from owlgrid.building.seabed.projection import CaseMap, Projection
from owlgrid.coordinates import WGS84

Floats = NDArray[np.float64]

MARGIN_M = 2000


@dataclass(frozen=True)
class Window:
    """A box in the file's own system. `unit_m` is the length of a unit of x, and of y."""

    projection: Projection
    bounds: tuple[float, float, float, float]
    unit_m: tuple[float, float]

    def eastings(self, xs: Floats) -> Floats:
        """Longitudes from 0 to 360 become those nearest to the farm's."""
        if not self.projection.in_degrees:
            return xs
        return xs - 360 * np.round((xs - self.bounds[0]) / 360)

    def holds(self, xs: Floats, ys: Floats, beyond_m: float = 0) -> NDArray[np.bool_]:
        west, south, east, north = self.bounds
        dx, dy = (beyond_m / metres for metres in self.unit_m)
        xs = self.eastings(xs)
        return (xs >= west - dx) & (xs <= east + dx) & (ys >= south - dy) & (ys <= north + dy)


@dataclass(frozen=True)
class Windows:
    """Makes the window once a reader knows its file's system. `crs` is the user's word on that."""

    case: CaseMap
    source: str
    crs: str | None

    def of(self, stated_crs: str, xs: Floats, ys: Floats) -> Window:
        """`xs` and `ys` show whether a file that names no system has degrees."""
        like_degrees = np.nanmax(np.abs(xs)) <= 360.5 and np.nanmax(np.abs(ys)) <= 180
        crs = self.crs or stated_crs or (WGS84 if like_degrees else "")
        projection = self.case.projection(crs, self.source)
        area = self.case.surroundings(MARGIN_M)
        centre = projection.onto_file(area.centroid)
        step = 1e-3 if projection.in_degrees else 100
        here, east, north = (
            projection.onto_case(shapely.Point(centre.x + dx, centre.y + dy))
            for dx, dy in ((0, 0), (step, 0), (0, step))
        )
        unit_m = tuple(math.dist(here.coords[0], end.coords[0]) / step for end in (east, north))
        return Window(projection, projection.onto_file(area).bounds, (unit_m[0], unit_m[1]))
