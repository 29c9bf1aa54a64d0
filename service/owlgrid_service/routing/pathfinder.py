"""Cheapest paths in a visibility graph, round obstacles, turbines and other cables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from owlgrid_service.domain.problem import EDGE_M, Farm, Point
from owlgrid_service.geometry.contacts import Path, drawn_length, legs_of
from owlgrid_service.geometry.outlines import Outlines
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.routing import spacing as spacings
from owlgrid_service.routing.a_star import Scene, rays_crossed
from owlgrid_service.routing.corners import (
    OCTAGON_RADIUS,
    any_turn,
    beside_bends,
    corners_of,
    octagons,
    parallel_bends,
    walls_of,
)
from owlgrid_service.routing.ellipses import UNLIMITED, Effort, cheapest_path
from owlgrid_service.routing.spacing import DISTANCE, NO_SPACING, Spacing
from owlgrid_service.routing.surcharges import NO_SURCHARGES, SHORTEST, Seabed, Weights


@dataclass(frozen=True)
class PathfinderParams:
    # Space between a bend and the clearance, in which later cables can pass on the inside.
    margin_m: float = 1.0
    # Even with no clearance, a bent cable must not slip through a string at a turbine.
    least_clearance_m: float = 0.25
    # A bend must save this much cable on priced seabed, or this share of the separation in a lane.
    seabed_bend_m: float = 1.0
    lane_bend_share: float = 0.1


PARAMS = PathfinderParams()

# A path may cut into an outline by EDGE_M, and so save up to this much for each radian it turns.
_CORNER_CUTTING_M = EDGE_M + 0.1
_NOWHERE = np.empty((0, 2))

Bends = tuple[Point, ...]


class _Barriers(NamedTuple):
    corners: Floats
    walls: Floats


class Pathfinder:
    def __init__(self, farm: Farm, clearance_m: float) -> None:
        self._clearance_m = float(max(clearance_m, PARAMS.least_clearance_m))
        outlines = Outlines(farm, margin_m=0.98 * EDGE_M)
        corners = corners_of(outlines.obstacles, 1)
        forbidden = shapely.MultiPolygon(outlines.forbidden)
        corners = corners[~shapely.contains_xy(forbidden, corners[:, 0], corners[:, 1])]
        self._obstacles = self._confined = _Barriers(corners, walls_of(outlines.forbidden))
        if outlines.boundary:
            self._confined = _Barriers(
                np.vstack([corners, corners_of([outlines.boundary], outward=-1)]),
                walls_of([outlines.permitted]),
            )
        self._inside = cache(lambda point: bool(outlines.inside(np.array([point]))[0]))
        self._seabed = cache(partial(Seabed, farm))

    @property
    def outline_corners(self) -> Floats:
        """The points of the obstacles and of the boundary that a cable may bend round.

        They lie just off the free seabed, so even a cable on the outline has them to one side.
        """
        corners = self._confined.corners
        return np.asarray(corners[:, :2] - EDGE_M * corners[:, 2:4])

    def find(
        self,
        start: Point,
        end: Point,
        nodes: Floats,
        cables: Sequence[Path] = (),
        *,
        weights: Weights = SHORTEST,
        spacing: Spacing = NO_SPACING,
        effort: Effort = UNLIMITED,
    ) -> Bends | None:
        """Those of the cheapest path that clears the nodes and crosses none of the cables."""
        x, y = nodes.T
        nodes = nodes[((x != start[0]) | (y != start[1])) & ((x != end[0]) | (y != end[1]))]
        ends, around_m = np.array([start, end], dtype=float), self._clearance_m + PARAMS.margin_m
        (outline_corners, walls), bend_m = self._outlines(start, end), 0.0
        corners = [any_turn(ends), outline_corners]
        if cables:
            corners += beside_bends(cables), octagons(ends, around_m)
            walls = np.vstack([walls, legs_of(cables)[0]])
        if len(spacing.legs):
            separation_m = spacing.legs[:, DISTANCE].min()
            corners += _lane_corners(cables, spacing, separation_m)
            bend_m = PARAMS.lane_bend_share * separation_m
        scene = Scene(walls, nodes, self._clearance_m, spacing, NO_SURCHARGES, bend_m)

        def search(*more: Floats) -> Floats:
            return cheapest_path(np.vstack([*corners, *more]), scene, around_m, effort, _NOWHERE, 0)

        if weights == SHORTEST:
            return _bends(search())
        seabed, bend_m = self._seabed(weights), max(bend_m, PARAMS.seabed_bend_m)
        scene = scene._replace(surcharges=seabed.surcharges, bend_cost=bend_m)
        path = search(seabed.corners)
        if len(finer := seabed.finer_corners(path[1:-1])):
            return _bends(search(any_turn(path[1:-1]), finer)) or _bends(path)
        return _bends(path)

    def least_length_round(self, path: Path, nodes: Floats) -> float:
        """A lower bound on any cable that passes each node on the side opposite to this path.

        It is the length of a path with corners on the clearances, and legs that cut inside.
        """
        parity = 2 ** len(nodes) - 1
        for (x, y), (to_x, to_y) in pairwise(path):
            parity ^= rays_crossed(nodes, float(x), float(y), float(to_x), float(to_y))
        start, end, around_m = path[0], path[-1], self._clearance_m / OCTAGON_RADIUS
        corners, walls = self._outlines(start, end)
        corners = np.vstack([any_turn(np.array([start, end], dtype=float)), corners])
        scene = Scene(walls, nodes, 0.0, NO_SPACING, NO_SURCHARGES, 0.0)
        via = _bends(cheapest_path(corners, scene, around_m, UNLIMITED, nodes, parity))
        if via is None:
            return 0.0
        legs = np.diff([start, *via, end], axis=0)
        turned = np.abs(np.diff(np.unwrap(np.arctan2(legs[:, 1], legs[:, 0])))).sum()
        return drawn_length((start, *via, end)) - _CORNER_CUTTING_M * float(turned)

    def _outlines(self, start: Point, end: Point) -> _Barriers:
        return self._confined if self._inside(start) and self._inside(end) else self._obstacles


def _bends(path: Floats) -> Bends | None:
    return tuple((x, y) for x, y in path[1:-1].tolist()) if len(path) else None


def _lane_corners(cables: Sequence[Path], spacing: Spacing, separation_m: float) -> list[Floats]:
    legs, margin_m = spacing.legs, spacings.MARGIN_M
    points = legs[(legs[:, :2] == legs[:, 2:4]).all(axis=1)]
    return [
        parallel_bends(cables, separation_m + margin_m),
        octagons(points[:, :2], points[:, DISTANCE] + margin_m),
        spacings.corners_at_approaches(spacing),
    ]
