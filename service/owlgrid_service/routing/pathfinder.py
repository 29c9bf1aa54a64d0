"""Cheapest paths in a visibility graph, round obstacles, turbines and other cables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from owlgrid_service.domain.problem import EDGE_M, Farm, Point
from owlgrid_service.geometry.contacts import Path, drawn_length, legs_of
from owlgrid_service.geometry.outlines import Outlines
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.routing import spacing as spacings
from owlgrid_service.routing.a_star import Scene, a_star, length_via, rays_crossed
from owlgrid_service.routing.corners import (
    OCTAGON_RADIUS,
    any_turn,
    beside_bends,
    corners_of,
    octagons,
    outside_bends,
    walls_of,
)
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
    # The first ellipse is this much longer than the straight line, and each next so many times.
    first_slack_m: float = 25.0
    slack_growth: float = 3.0


PARAMS = PathfinderParams()

# A path may cut into an outline by EDGE_M, and so save up to this much for each radian it turns.
_CORNER_CUTTING_M = EDGE_M + 0.1
_NOWHERE = np.empty((0, 2))

Bends = tuple[Point, ...]


class _Barriers:
    def __init__(self, corners: Floats, walls: Floats) -> None:
        self.corners, self.walls = corners, walls


class Pathfinder:
    def __init__(self, farm: Farm, clearance_m: float) -> None:
        self._clearance_m = float(max(clearance_m, PARAMS.least_clearance_m))
        outlines = Outlines(farm, margin_m=0.98 * EDGE_M)
        self._obstacles = _Barriers(corners_of(outlines.obstacles, 1), walls_of(outlines.forbidden))
        self._boundary = _Barriers(
            corners_of([outlines.boundary] if outlines.boundary else [], outward=-1),
            walls_of([outlines.permitted] if outlines.boundary else []),
        )
        self._inside = cache(lambda point: bool(outlines.inside(np.array([point]))[0]))
        self._seabed = cache(partial(Seabed, farm))

    @property
    def outline_corners(self) -> Floats:
        """The points of the obstacles and of the boundary that a cable may bend round."""
        return np.vstack([self._obstacles.corners, self._boundary.corners])[:, :2]

    def find(
        self,
        start: Point,
        end: Point,
        nodes: Floats,
        cables: Sequence[Path] = (),
        *,
        weights: Weights = SHORTEST,
        spacing: Spacing = NO_SPACING,
        most_corners: float = math.inf,
    ) -> Bends | None:
        """Those of the cheapest path that clears the nodes and crosses none of the cables.

        It gives up once the search holds `most_corners`.
        """
        x, y = nodes.T
        nodes = nodes[((x != start[0]) | (y != start[1])) & ((x != end[0]) | (y != end[1]))]
        ends, around_m = np.array([start, end], dtype=float), self._clearance_m + PARAMS.margin_m
        barriers, bend_m = self._outlines(start, end), 0.0
        if cables:
            corners = [beside_bends(cables), octagons(ends, around_m)]
            if len(spacing.legs):
                separation_m = spacing.legs[:, DISTANCE].min()
                corners += _lane_corners(cables, spacing, separation_m)
                bend_m = PARAMS.lane_bend_share * separation_m
            barriers.append(_Barriers(np.concatenate(corners), legs_of(cables)[0]))
        search = _EllipseSearch(ends, barriers, nodes, self._clearance_m, around_m, spacing, bend_m)
        if weights == SHORTEST:
            return search.run(most_corners)
        seabed = self._seabed(weights)
        search = replace(search, seabed=seabed, bend_m=max(bend_m, PARAMS.seabed_bend_m))
        if via := replace(search, bends=seabed.bends).run(most_corners):
            finer = np.vstack([via, seabed.finer_bends(np.array(via))])
            return replace(search, bends=finer).run(most_corners) or via
        return via

    def least_length_round(self, path: Path, nodes: Floats) -> float:
        """A lower bound on any cable that passes each node on the side opposite to this path.

        It is the length of a path with corners on the clearances, and legs that cut inside.
        """
        parity = 2 ** len(nodes) - 1
        for (x, y), (to_x, to_y) in pairwise(path):
            parity ^= rays_crossed(nodes, float(x), float(y), float(to_x), float(to_y))
        start, end, around_m = path[0], path[-1], self._clearance_m / OCTAGON_RADIUS
        ends, outlines = np.array([start, end], dtype=float), self._outlines(start, end)
        via = _EllipseSearch(ends, outlines, nodes, 0.0, around_m).run(math.inf, nodes, parity)
        if via is None:
            return 0.0
        legs = np.diff([start, *via, end], axis=0)
        turned = np.abs(np.diff(np.unwrap(np.arctan2(legs[:, 1], legs[:, 0])))).sum()
        return drawn_length((start, *via, end)) - _CORNER_CUTTING_M * float(turned)

    def _outlines(self, start: Point, end: Point) -> list[_Barriers]:
        confined = self._inside(start) and self._inside(end)
        return [self._obstacles, self._boundary] if confined else [self._obstacles]


def _lane_corners(cables: Sequence[Path], spacing: Spacing, separation_m: float) -> list[Floats]:
    legs, margin_m = spacing.legs, spacings.MARGIN_M
    points = legs[(legs[:, :2] == legs[:, 2:4]).all(axis=1)]
    return [
        outside_bends(cables, separation_m + margin_m),
        octagons(points[:, :2], points[:, DISTANCE] + margin_m),
        spacings.corners_at_approaches(spacing),
    ]


@dataclass(frozen=True)
class _EllipseSearch:
    """Searches ever wider ellipses about the ends. A path inside one meets nothing outside it."""

    ends: Floats
    barriers: list[_Barriers]
    nodes: Floats
    clearance_m: float
    around_m: float  # the distance at which a path goes round a node
    spacing: Spacing = NO_SPACING
    bend_m: float = 0.0
    seabed: Seabed | None = None
    bends: Floats = field(default_factory=lambda: _NOWHERE)  # more points where it may turn

    def run(self, most_corners: float, poles: Floats = _NOWHERE, parity: int = 0) -> Bends | None:
        ends, spacing, seabed = self.ends, self.spacing, self.seabed
        corners = np.concatenate([*(part.corners for part in self.barriers), any_turn(self.bends)])
        walls = np.concatenate([part.walls for part in self.barriers])
        corner_reach, wall_reach = length_via(corners, ends), _reach(walls, ends)
        node_reach = length_via(self.nodes, ends) - 2 * OCTAGON_RADIUS * self.around_m
        spacing_reach = _reach(spacing.legs, ends) - 2 * spacing.legs[:, DISTANCE]
        farthest = max(corner_reach.max(initial=0.0), node_reach.max(initial=0.0))
        straight, slack = math.dist(*ends), PARAMS.first_slack_m
        while True:
            limit = straight + slack if straight + slack <= farthest else math.inf
            nodes = self.nodes[node_reach <= limit]
            near = np.concatenate([corners[corner_reach <= limit], octagons(nodes, self.around_m)])
            kept = Spacing(spacing.legs[spacing_reach <= limit], spacing.approaches)
            near = np.concatenate([any_turn(ends), spacings.free_corners(kept, near)])
            surcharges = seabed.within(ends, limit) if seabed else NO_SURCHARGES
            scene = Scene(
                walls[wall_reach <= limit], nodes, self.clearance_m, kept, surcharges, self.bend_m
            )
            if len(path := a_star(near, scene, limit * surcharges.least_rate, poles, parity)):
                return tuple((x, y) for x, y in near[path[:0:-1], :2].tolist())
            if limit == math.inf or len(near) > most_corners:
                return None
            slack *= PARAMS.slack_growth


def _reach(legs: Floats, ends: Floats) -> Floats:
    """For each leg, a length below which no path between the ends can touch it."""
    starts, stops = legs[:, :2], legs[:, 2:4]
    return np.asarray(length_via((starts + stops) / 2, ends) - np.hypot(*(starts - stops).T))
