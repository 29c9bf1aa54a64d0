"""Cheapest paths in a visibility graph, round obstacles, turbines and other cables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from owlgrid_service.domain.problem import EDGE_M, TOUCH_M, Farm, Point, Rules
from owlgrid_service.geometry.contacts import Path, drawn_length, legs_of
from owlgrid_service.geometry.outlines import Outlines
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.routing import spacing as spacings
from owlgrid_service.routing.a_star import Scene, rays_crossed
from owlgrid_service.routing.corners import (
    OCTAGON,
    OCTAGON_RADIUS,
    any_turn,
    beside_bends,
    corners_of,
    parallel_bends,
    rings,
    sides_within,
    walls_of,
)
from owlgrid_service.routing.ellipses import UNLIMITED, Effort, cheapest_path
from owlgrid_service.routing.passages import beside_exports, narrow_passages
from owlgrid_service.routing.priced_seabed import PricedSeabed, Rims
from owlgrid_service.routing.refraction import path_cost, refracted, rim_points
from owlgrid_service.routing.spacing import DISTANCE, NO_SPACING, Spacing
from owlgrid_service.routing.surcharges import NO_SURCHARGES, SHORTEST, Weights, path_metres


@dataclass(frozen=True)
class PathfinderParams:
    # Space between a bend and the clearance, in which later cables can pass on the inside.
    margin_m: float = 1.0
    # Even with no clearance, a bent cable must not slip through a string at a turbine.
    least_clearance_m: float = 0.25
    # A bend must save this much cable on priced seabed, or this share of the separation in a lane.
    seabed_bend_m: float = 1.0
    lane_bend_share: float = 0.1
    # A thorough search goes round a node by corners that lie at most this far beyond the distance.
    overshoot_m: float = 2.6
    thorough_bend_m: float = 0.25  # what a bend in a lane must save there
    # Coarse corners overstate a way through a zone, so it also tries this share of its rate.
    discount: float = 0.7
    stretch: float = 1.05  # And within a length, it also tries so many times that.


PARAMS = PathfinderParams()

# A path may cut into an outline by EDGE_M, and so save up to this much for each radian it turns.
_CORNER_CUTTING_M = EDGE_M + 0.1
_NOWHERE = np.empty((0, 2))

Bends = tuple[Point, ...]


class _Barriers(NamedTuple):
    corners: Floats
    walls: Floats


class Pathfinder:
    def __init__(self, farm: Farm, rules: Rules) -> None:
        self._clearance_m = float(max(rules.clearance_m, PARAMS.least_clearance_m))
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
        # An export cable ends at the shore, so a cable may go round it there.
        shore = np.reshape([farm.shore.at] if farm.shore else [], (-1, 2))
        past_exports = (
            rings(shore, PARAMS.margin_m, OCTAGON),
            beside_exports(farm, self._confined.corners),
        )
        self._past_exports = np.vstack(past_exports)
        narrow_m = 2 * (PARAMS.margin_m + PARAMS.overshoot_m)
        distances_m = {self._clearance_m, max(self._clearance_m, rules.separation_m)}
        self._passages = np.vstack([narrow_passages(farm, each, narrow_m) for each in distances_m])
        self._farm = farm
        self._ring = cache(lambda distance_m, sides: rings(np.zeros((1, 2)), distance_m, sides))

    @property
    def outline_corners(self) -> Floats:
        """The points of the obstacles and of the boundary that a cable may bend round.

        They lie just off the free seabed, so even a cable on the outline has them to one side.
        """
        corners = self._confined.corners
        return np.asarray(corners[:, :2] - EDGE_M * corners[:, 2:4])

    @cached_property
    def _seabed(self) -> PricedSeabed:
        return PricedSeabed(self._farm)

    def least_metres(self, path: Path, weights: Weights) -> float:
        """A bound on all the paths, given the one that a thorough search has found among them."""
        seabed, points = self._seabed, np.array(path, dtype=float)
        if not seabed.can_price(weights):
            return -math.inf
        # A path that keeps too far off an outline is longer by that much for each radian it turns.
        too_wide_m = seabed.tolerance_m * max(_turned(path), 1.0) if seabed.tolerance_m else 0.0
        return path_metres(seabed.at(weights)[0], points) - too_wide_m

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
        """Those of the cheapest path that clears the nodes and crosses none of the cables.

        Without a limit on its corners, the search is thorough enough for a bound to rest on it.
        """
        x, y = nodes.T
        nodes = nodes[((x != start[0]) | (y != start[1])) & ((x != end[0]) | (y != end[1]))]
        ends, around_m = np.array([start, end], dtype=float), self._clearance_m + PARAMS.margin_m
        (outline_corners, walls), bend_m = self._outlines(start, end), 0.0
        thorough = effort.corners == math.inf
        corners = [any_turn(ends), outline_corners, self._passages]
        ring = self._ring(around_m, _sides(around_m, thorough=thorough))
        if cables:
            corners += beside_bends(cables), rings(ends, around_m, OCTAGON), self._past_exports
            walls = np.vstack([walls, legs_of(cables)[0]])
        if len(spacing.legs):
            separation_m = spacing.legs[:, DISTANCE].min()
            sides = _sides(separation_m, thorough=thorough)
            corners += _lane_corners(cables, spacing, separation_m, sides)
            bend_m = PARAMS.thorough_bend_m if thorough else PARAMS.lane_bend_share * separation_m
        scene = Scene(walls, nodes, self._clearance_m - TOUCH_M / 2, spacing, NO_SURCHARGES, bend_m)
        if weights == SHORTEST:
            return _bends(cheapest_path(np.vstack(corners), scene, ring, effort, _NOWHERE, 0))
        surcharges, rims = self._seabed.at(weights)
        scene = scene._replace(surcharges=surcharges, bend_cost=max(bend_m, PARAMS.seabed_bend_m))
        fixed = np.vstack([*corners, rims.corners])
        return _bends(self._over_priced_seabed(fixed, rims, scene, ring, effort))

    def _over_priced_seabed(
        self, fixed: Floats, rims: Rims, scene: Scene, ring: Floats, effort: Effort
    ) -> Floats:
        """Searches over coarse corners pick some ways, whose bends then move to the best places."""
        corners, searches = (
            np.vstack([fixed, rims.entries, rim_points(fixed, rims.legs)]),
            [(scene, effort)],
        )
        if effort.corners == math.inf and len(rims.legs):
            rates, zones = scene.surcharges.rates.copy(), len(self._farm.zones)
            rates[:zones] = np.minimum(rates[:zones], PARAMS.discount * rates[:zones])
            searches.append(
                (scene._replace(surcharges=scene.surcharges._replace(rates=rates)), effort)
            )
        if effort.length < math.inf and len(rims.legs):
            # A way may be short enough only once its bends have moved.
            searches.append((scene, effort._replace(length=PARAMS.stretch * effort.length)))
        starts = (cheapest_path(corners, one, ring, most, _NOWHERE, 0) for one, most in searches)
        paths = (
            refracted(path, fixed, rims.legs, scene, ring, effort.length)
            for path in {path.tobytes(): path for path in starts if len(path)}.values()
        )
        return min(filter(len, paths), key=partial(path_cost, scene), default=_NOWHERE)

    def least_length_round(self, path: Path, nodes: Floats) -> float:
        """A lower bound on any cable that passes each node on the side opposite to this path.

        It is the length of a path with corners on the clearances, and legs that cut inside.
        """
        parity = 2 ** len(nodes) - 1
        for (x, y), (to_x, to_y) in pairwise(path):
            parity ^= rays_crossed(nodes, float(x), float(y), float(to_x), float(to_y))
        start, end = path[0], path[-1]
        ring = self._ring(self._clearance_m / OCTAGON_RADIUS, OCTAGON)
        corners, walls = self._outlines(start, end)
        corners = np.vstack([any_turn(np.array([start, end], dtype=float)), corners])
        scene = Scene(walls, nodes, 0.0, NO_SPACING, NO_SURCHARGES, 0.0)
        via = _bends(cheapest_path(corners, scene, ring, UNLIMITED, nodes, parity))
        if via is None:
            return 0.0
        return drawn_length((start, *via, end)) - _CORNER_CUTTING_M * _turned((start, *via, end))

    def _outlines(self, start: Point, end: Point) -> _Barriers:
        return self._confined if self._inside(start) and self._inside(end) else self._obstacles


def _sides(distance_m: float, *, thorough: bool) -> int:
    return sides_within(distance_m, PARAMS.overshoot_m) if thorough else OCTAGON


def _turned(path: Path) -> float:
    """The radians that its bends turn by, whichever way."""
    legs = np.diff(path, axis=0)
    return float(np.abs(np.diff(np.unwrap(np.arctan2(legs[:, 1], legs[:, 0])))).sum())


def _bends(path: Floats) -> Bends | None:
    return tuple((x, y) for x, y in path[1:-1].tolist()) if len(path) else None


def _lane_corners(
    cables: Sequence[Path], spacing: Spacing, separation_m: float, sides: int
) -> list[Floats]:
    legs, margin_m = spacing.legs, spacings.MARGIN_M
    points = legs[(legs[:, :2] == legs[:, 2:4]).all(axis=1)]
    return [
        parallel_bends(cables, separation_m + margin_m),
        rings(points[:, :2], points[:, DISTANCE] + margin_m, sides),
        spacings.corners_at_approaches(spacing),
    ]
