"""The shortest way between two points, round obstacles, turbines and other cables.

A shortest path bends only at corners, so this is A* over the corners that can see each other.
"""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from owlgrid_service.domain.arrays import Floats, Ints, kernel
from owlgrid_service.domain.problem import EDGE_M, Farm, Point
from owlgrid_service.seabed.contacts import Path, legs_of
from owlgrid_service.seabed.zones import Zones

# Room between a bend and the clearance, in which later feeders can pass on the inside.
_MARGIN_M = 1.0
# Even with no clearance, a bent cable must not slip through a string at a turbine.
_LEAST_CLEARANCE_M = 0.25
# Walls that meet a path this close to its ends are the other cables that end there.
_TERMINAL_M = 0.1
_SIDES = 8
# A feeder that needs a wider search than this to get round other cables is not worth having.
_CORNERS_AMONG_CABLES = 1500


class Pathfinder:
    """Corners are rows of x, y, an outward unit normal, and the sine of half the turn there."""

    def __init__(self, farm: Farm, clearance_m: float) -> None:
        self._clearance_m = max(clearance_m, _LEAST_CLEARANCE_M)
        self._zones = zones = Zones(farm, margin_m=0.98 * EDGE_M)
        self._obstacle_walls = _walls_of(zones.forbidden)
        self._obstacle_corners = _corners_of(zones.obstacles, outward=1)
        self._boundary_walls = _walls_of([zones.permitted] if zones.boundary else [])
        self._boundary_corners = _corners_of([zones.boundary] if zones.boundary else [], outward=-1)

    def find(
        self, start: Point, end: Point, nodes: Floats, cables: Sequence[Path] = ()
    ) -> tuple[Point, ...] | None:
        """The bends of the shortest path that clears the nodes and crosses none of the cables."""
        ends = np.array([start, end])
        nodes = nodes[~(nodes[:, None] == ends).all(axis=2).any(axis=1)]
        walls = [self._obstacle_walls, legs_of(cables)[0]]
        corners = [self._obstacle_corners, self._round(nodes), _beside_bends(cables)]
        if cables:
            corners.append(self._round(ends))
        if self._zones.inside(ends).all():
            walls.append(self._boundary_walls)
            corners.append(self._boundary_corners)
        return _search_outward(
            ends,
            np.concatenate(corners),
            np.concatenate(walls),
            nodes,
            self._clearance_m,
            most_corners=_CORNERS_AMONG_CABLES if cables else math.inf,
        )

    def _round(self, nodes: Floats) -> Floats:
        """An octagon of corners about each node, just outside its clearance."""
        angles = (np.arange(_SIDES) + 0.5) * math.tau / _SIDES
        normals = np.tile(np.column_stack([np.cos(angles), np.sin(angles)]), (len(nodes), 1))
        radius = (self._clearance_m + _MARGIN_M) / math.cos(math.pi / _SIDES)
        points = np.repeat(nodes, _SIDES, axis=0) + radius * normals
        return np.column_stack([points, normals, np.full(len(points), math.sin(math.pi / _SIDES))])


def _walls_of(areas: Sequence[shapely.Geometry]) -> Floats:
    parts = shapely.get_parts([area.simplify(0.004) for area in areas]) if areas else []
    return legs_of([list(ring.coords) for part in parts for ring in shapely.get_rings(part)])[0]


def _corners_of(areas: Sequence[shapely.Polygon], outward: int) -> Floats:
    """The corners that jut into the free seabed, which is outside (1) or inside (-1) the areas."""
    corners = [np.empty((0, 5))]
    for area in areas:
        ring = shapely.orient_polygons(area.simplify(0.05)).exterior
        points = np.array(ring.coords)[:-1][::outward]
        leaving = np.roll(points, -1, axis=0) - points
        leaving /= np.linalg.norm(leaving, axis=1, keepdims=True)
        arriving = np.roll(leaving, 1, axis=0)
        juts = arriving[:, 0] * leaving[:, 1] > arriving[:, 1] * leaving[:, 0]
        normals = (arriving - leaving)[juts]
        size = np.linalg.norm(normals, axis=1, keepdims=True)
        corners.append(np.hstack([points[juts], normals / size, size / 2]))
    return np.concatenate(corners)


def _beside_bends(cables: Sequence[Path]) -> Floats:
    """A corner on each side of every bend, so that cables can round a turbine side by side."""
    corners = []
    # Each cable laid keeps a smaller distance, and so fits between those before it.
    step_m = 0.03 + 0.3 * 0.9 ** sum(len(path) > 2 for path in cables)
    for path in cables:
        for before, bend, after in zip(path, path[1:], path[2:], strict=False):
            reach_in, reach_out = math.dist(before, bend), math.dist(bend, after)
            if not (reach_in and reach_out):
                continue
            dx = (bend[0] - before[0]) / reach_in + (after[0] - bend[0]) / reach_out
            dy = (bend[1] - before[1]) / reach_in + (after[1] - bend[1]) / reach_out
            size = math.hypot(dx, dy) or 1.0
            nx, ny = -dy / size, dx / size
            half_turn = math.sqrt(max(0.0, 1 - size * size / 4))
            for offset in (step_m, -step_m):
                corners.append((bend[0] + offset * nx, bend[1] + offset * ny, nx, ny, half_turn))
    return np.array(corners, dtype=np.float64).reshape(-1, 5)


def _search_outward(
    ends: Floats,
    corners: Floats,
    walls: Floats,
    nodes: Floats,
    clearance_m: float,
    most_corners: float,
) -> tuple[Point, ...] | None:
    """Search ever wider ellipses about the ends. A path that fits in one needs nothing outside."""

    def by_way_of(points: Floats) -> Floats:
        return np.asarray(np.linalg.norm(points[:, None, :2] - ends, axis=2).sum(axis=1))

    wall_reach = by_way_of((walls[:, :2] + walls[:, 2:]) / 2)
    wall_reach -= np.linalg.norm(walls[:, :2] - walls[:, 2:], axis=1)
    corner_reach, node_reach = by_way_of(corners), by_way_of(nodes) - 2 * clearance_m
    terminals = np.column_stack([ends, np.zeros((2, 2)), np.ones(2)])
    straight, slack = math.dist(*ends), 25.0
    while True:
        limit = straight + slack
        if limit > corner_reach.max(initial=0.0):
            limit = math.inf
        near = np.concatenate([terminals, corners[corner_reach <= limit]])
        came_from = _a_star(
            near, walls[wall_reach <= limit], nodes[node_reach <= limit], clearance_m, limit
        )
        if came_from[1] >= 0:
            bends, at = [], came_from[1]
            while at:
                bends.append((float(near[at, 0]), float(near[at, 1])))
                at = came_from[at]
            return tuple(reversed(bends))
        if limit == math.inf or len(near) > most_corners:
            return None
        slack *= 3


@kernel
def _a_star(corners: Floats, walls: Floats, nodes: Floats, clearance: float, limit: float) -> Ints:
    """Each corner's predecessor on the way from corner 0 to corner 1, or -1."""
    count = len(corners)
    ahead = np.hypot(corners[:, 0] - corners[1, 0], corners[:, 1] - corners[1, 1])
    behind = np.full(count, np.inf)
    came_from = np.full(count, -1)
    settled = np.zeros(count, dtype=np.bool_)
    behind[0], at = 0.0, 0
    while at >= 0 and at != 1:
        settled[at] = True
        x, y = corners[at, 0], corners[at, 1]
        following, shortest = -1, np.inf
        for to in range(count):
            if settled[to]:
                continue
            dx, dy = corners[to, 0] - x, corners[to, 1] - y
            leg = math.sqrt(dx * dx + dy * dy)
            if leg > 0 and behind[at] + leg < min(behind[to] - 1e-6, limit - ahead[to]):
                dx, dy = dx / leg, dy / leg
                first = _TERMINAL_M if at == 0 else 0.0
                last = leg - _TERMINAL_M if to == 1 else leg
                if (
                    _grazes(corners, at, dx, dy, leg)
                    and _grazes(corners, to, dx, dy, leg)
                    and _clears(nodes, clearance, x, y, dx, dy, leg)
                    and not _hits(walls, x, y, dx, dy, first, last)
                ):
                    behind[to], came_from[to] = behind[at] + leg, at
            if behind[to] + ahead[to] < shortest:
                following, shortest = to, behind[to] + ahead[to]
        at = following
    return came_from


@kernel
def _grazes(corners: Floats, at: int, dx: float, dy: float, leg: float) -> bool:
    """Whether a leg passes the corner as a taut string would. Margins blur that for short legs."""
    return bool(abs(dx * corners[at, 2] + dy * corners[at, 3]) <= corners[at, 4] + 0.02 + 4 / leg)


@kernel
def _clears(
    nodes: Floats, clearance: float, x: float, y: float, dx: float, dy: float, leg: float
) -> bool:
    for n in range(len(nodes)):
        px, py = nodes[n, 0] - x, nodes[n, 1] - y
        along = min(max(px * dx + py * dy, 0.0), leg)
        if (px - along * dx) ** 2 + (py - along * dy) ** 2 < clearance * clearance:
            return False
    return True


@kernel
def _hits(
    walls: Floats, x: float, y: float, dx: float, dy: float, first: float, last: float
) -> bool:
    """Whether a wall crosses or touches the leg between two distances along it."""
    touch = 1e-4
    for w in range(len(walls)):
        px, py, qx, qy = walls[w, 0] - x, walls[w, 1] - y, walls[w, 2] - x, walls[w, 3] - y
        p_side, q_side = dx * py - dy * px, dx * qy - dy * qx
        if min(p_side, q_side) > touch or max(p_side, q_side) < -touch:
            continue
        p_along, q_along = dx * px + dy * py, dx * qx + dy * qy
        if max(abs(p_side), abs(q_side)) <= touch:
            low, high = min(p_along, q_along), max(p_along, q_along)
        else:
            share = min(max(p_side / (p_side - q_side), 0.0), 1.0)
            low = high = p_along + share * (q_along - p_along)
        if high >= first - touch and low <= last + touch:
            return True
    return False
