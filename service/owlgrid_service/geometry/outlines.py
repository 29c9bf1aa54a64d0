"""The boundary and the obstacles: where a cable may lie."""

import threading
from collections.abc import Sequence
from copy import copy
from functools import lru_cache
from itertools import compress

import numpy as np
import shapely

from owlgrid_service.domain.problem import EDGE_M, TOUCH_M, Farm, Polygon
from owlgrid_service.geometry.contacts import Path, legs_of
from owlgrid_service.numerics.arrays import Flags, Floats


class Outlines:
    """Threads may share it.

    A cable may cut into a closed area by `margin_m`, but only from the open water beside it. So
    obstacles that touch count as one, and so does one that touches the boundary.
    """

    def __init__(self, farm: Farm, margin_m: float = EDGE_M) -> None:
        self.boundary = shapely.Polygon(farm.boundary) if farm.boundary else None
        self.obstacles = [shapely.Polygon(obstacle) for obstacle in farm.obstacles]
        closed = shapely.union_all(shapely.buffer(self.obstacles, TOUCH_M, join_style="mitre"))
        forbidden = closed.buffer(-margin_m - TOUCH_M)
        # The areas that no cable may enter.
        self.forbidden = [part for part in shapely.get_parts(forbidden) if not part.is_empty]
        # Where a cable may lie if both its ends are inside the boundary.
        self.permitted = None
        if self.boundary:
            water = self.boundary.buffer(-TOUCH_M, join_style="mitre") - closed
            self.permitted = water.buffer(margin_m + TOUCH_M)
        # GEOS crashes if two threads query one prepared shape, so those are private and locked.
        self._boundary, self._permitted, *self._forbidden = prepared = [
            copy(shape) for shape in (self.boundary, self.permitted, *self.forbidden)
        ]
        shapely.prepare(prepared)
        self._lock = threading.Lock()

    def inside(self, points: Floats) -> Flags:
        """Which points the boundary holds. None, if there is no boundary."""
        if self.boundary is None:
            return np.zeros(len(points), dtype=np.bool_)
        with self._lock:
            return np.asarray(shapely.dwithin(self._boundary, shapely.points(points), EDGE_M))

    def trespasses(self, paths: Sequence[Path]) -> list[tuple[int, int]]:
        """The pairs of a path and a forbidden area that it enters."""
        if not self.forbidden or not paths:
            return []
        legs, owners = legs_of(paths)
        tree = shapely.STRtree(shapely.linestrings(legs.reshape(-1, 2, 2)))
        with self._lock:
            area, leg = tree.query(self._forbidden, predicate="intersects")
        return sorted(set(zip(owners[leg].tolist(), area.tolist(), strict=True)))

    def barred(self, paths: Sequence[Path]) -> set[int]:
        """The paths that enter an obstacle or leave the boundary."""
        return {path for path, _ in self.trespasses(paths)}.union(self.strays(paths))

    def strays(self, paths: Sequence[Path]) -> list[int]:
        """The paths that leave the boundary's open water although both their ends are inside it."""
        if self.permitted is None or not paths:
            return []
        legs, owners = legs_of(paths)
        with self._lock:
            covered = shapely.covers(self._permitted, shapely.linestrings(legs.reshape(-1, 2, 2)))
        leaving = np.unique(owners[~covered]).tolist()
        ends = np.array([(paths[p][0], paths[p][-1]) for p in leaving]).reshape(-1, 2)
        inside = self.inside(ends)
        return list(compress(leaving, inside[::2] & inside[1::2]))


def outlines_of(farm: Farm) -> Outlines:
    """They are kept, since every evaluation needs them and they are slow to join."""
    return _outlines(farm.boundary, farm.obstacles)


@lru_cache(maxsize=4)
def _outlines(boundary: Polygon | None, obstacles: tuple[Polygon, ...]) -> Outlines:
    return Outlines(Farm((), (), boundary=boundary, obstacles=obstacles))
