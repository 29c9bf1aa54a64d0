"""Moves all the cables of a drawing apart at once, by successive linear programming.

Each vertex slides sideways, and no cable passes another or a structure. So a whole bundle makes
room, where laying its cables one by one would leave none for the last.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import block_array, csr_array, eye_array

from owlgrid_service.domain.problem import EDGE_M
from owlgrid_service.geometry.contacts import Path, close_passes, crossing_pairs
from owlgrid_service.geometry.separation import near_pairs
from owlgrid_service.mip.highs import SolverError
from owlgrid_service.mip.lp import LinearProgram
from owlgrid_service.mip.matrix import Matrix
from owlgrid_service.numerics.arrays import Flags, Floats, Ints, Records
from owlgrid_service.routing.graph import RouteGraph
from owlgrid_service.routing.polylines import Places, Polylines, dot, left, unit


@dataclass(frozen=True)
class SpreadingParams:
    steps: int = 12
    least_progress: float = 0.02
    # In separations: the most that a vertex slides in one step, what a gap gets beyond its
    # need, and the shortest leg that is made.
    trust_radius: float = 1.0
    margin: float = 0.02
    least_leg: float = 0.3
    shrinking: float = 3.0  # of the trust radius, after a step that breaks another rule
    # A metre of sliding costs this, and at a bend also the length that it adds. A turn of one
    # radian costs a separation, which keeps the bends few.
    slide_cost: float = 0.01
    touch_m: float = 3.0  # the gap in an approach, and from an outline


PARAMS = SpreadingParams()
_NO_NODE = -1


class Spreading:
    """`cables` are by route. They may be as near as they like, but must not touch."""

    def __init__(
        self, graph: RouteGraph, sites: Sequence[int], cables: Mapping[int, shapely.LineString]
    ) -> None:
        self._graph, self._sites, self._cables = graph, list(sites), cables
        self._separation_m = graph.rules.separation_m
        self._exports = graph.exports_of(sites)
        areas = [*graph.outlines.forbidden, *filter(None, [graph.outlines.permitted])]
        outlines = shapely.get_rings(shapely.get_parts(shapely.simplify(areas, EDGE_M / 4)))
        # Lines are numbered: the cables, then the exports, and then the outlines.
        self._fixed = [*map(shapely.LineString, self._exports), *outlines]
        self._ends = np.full((len(cables) + len(self._fixed), 2), _NO_NODE)
        self._ends[: len(cables)] = graph.ends[list(cables)]

    def paths(self) -> dict[int, Path] | None:
        cables = np.array(list(self._cables.values()))
        platforms = [self._graph.at(site) for site in self._sites]
        radius_m = PARAMS.trust_radius * self._separation_m
        for _ in range(PARAMS.steps):
            if (moved := self._step(self._refined(cables, radius_m), radius_m)) is None:
                break
            paths: list[Path] = [tuple(line.coords) for line in moved]
            if self._breaks_another_rule(paths):
                radius_m /= PARAMS.shrinking
            elif any(near_pairs(paths + self._exports, platforms, self._graph.rules)):
                cables = moved
            else:
                return dict(zip(self._cables, paths, strict=True))
        return None

    def _breaks_another_rule(self, paths: Sequence[Path]) -> bool:
        graph = self._graph
        nodes = np.array([*range(graph.turbines), *self._sites])
        path, node = close_passes(paths, graph.points[nodes], graph.rules.clearance_m).T
        return bool(
            (self._ends[path] != nodes[node, None]).all(axis=1).any()
            or (crossing_pairs([*paths, *self._exports])[:, 0] < len(paths)).any()
            or graph.outlines.barred(paths)
        )

    def _refined(self, cables: Records, radius_m: float) -> Polylines:
        """With a vertex where a cable leaves an approach, or passes a vertex of another line."""
        shapes = shapely.remove_repeated_points([*cables, *self._fixed])
        lines = Polylines(*shapely.get_coordinates(shapes, return_index=True))
        legs = lines.legs[lines.lines[lines.legs] < len(cables)]
        nodes = self._approaches(lines.lines[legs])
        exits = lines.on_circles(
            np.repeat(legs, nodes.shape[1]),
            self._graph.points[nodes.ravel()],
            self._graph.rules.approach_radius_m,
        )
        lines = lines.split(exits, EDGE_M / 2)
        _, passes = lines.near(self._separation_m + radius_m)
        own = passes.where(lines.lines[passes.legs] < len(cables))
        return lines.split(own, PARAMS.least_leg * self._separation_m)

    def _approaches(self, lines: Ints) -> Ints:
        """For each line, its two ends and then the platforms."""
        return np.hstack([self._ends[lines], np.tile(self._sites, (len(lines), 1))])

    def _step(self, lines: Polylines, radius_m: float) -> Records | None:
        """The moved cables, or None if they can gain next to nothing."""
        is_cable = lines.lines < len(self._cables)
        free = np.flatnonzero(is_cable & ~lines.is_end)
        before, after = lines.along(free - 1), lines.along(free)
        normals = np.zeros_like(lines.points)
        normals[free] = unit(left(unit(before) + unit(after)))
        # A turn changes as the next leg's heading does, less the last one's.
        back, ahead = (self._separation_m * left(v) / dot(v, v)[:, None] for v in (before, after))
        turns = _effects(normals, [(back, free - 1), (-back - ahead, free), (ahead, free + 1)])
        gains, missing_m = self._gaps(lines, normals, radius_m)
        costs = PARAMS.slide_cost + np.linalg.norm(unit(after) - unit(before), axis=1)
        slides_m = _slides(gains[:, free], missing_m, turns[:, free], costs, radius_m)
        if slides_m is None:
            return None
        points = lines.points.copy()
        points[free] += slides_m[:, None] * normals[free]
        moved = shapely.linestrings(points[is_cable], indices=lines.lines[is_cable])
        return np.asarray(shapely.simplify(moved, 1e-6))

    def _gaps(self, lines: Polylines, normals: Floats, radius_m: float) -> tuple[csr_array, Floats]:
        """For each gap that could become too narrow: what sliding adds, and what is missing."""
        clearance_m, margin_m = self._graph.rules.clearance_m, PARAMS.margin * self._separation_m
        vertex, places = lines.near(max(self._separation_m, clearance_m) + 2 * radius_m)
        one, other = lines.lines[vertex], lines.lines[places.legs]
        offset = lines.points[vertex] - lines.at(places)
        gaps_m, away = np.linalg.norm(offset, axis=1), unit(offset)
        needs_m = np.where(
            self._are_exempt(lines, vertex, places.legs),
            np.minimum(gaps_m, PARAMS.touch_m),
            self._separation_m + margin_m,
        )
        is_node = lines.is_end[vertex] & (np.maximum(one, other) < len(self._cables))
        is_node &= (
            (self._graph.points[self._ends[other]] != lines.points[vertex, None]).any(2).all(1)
        )
        needs_m = np.maximum(needs_m, is_node * np.minimum(gaps_m, clearance_m + margin_m))
        # A gap that keeps the rule need not gain its margin.
        missing_m = needs_m - gaps_m
        missing_m[(missing_m > 0) & (missing_m <= margin_m + EDGE_M / 2)] = 0
        legs, shares = places.legs, places.shares[:, None]
        gains = _effects(
            normals, [(away, vertex), ((shares - 1) * away, legs), (-shares * away, legs + 1)]
        )
        binds = missing_m > -radius_m * abs(gains).sum(axis=1)
        binds &= np.minimum(one, other) < len(self._cables)
        return gains[binds], missing_m[binds]

    def _are_exempt(self, lines: Polylines, vertex: Ints, legs: Ints) -> Flags:
        """Whether either is of an outline, or lies in an approach that applies to the two."""
        one, other, graph = lines.lines[vertex], lines.lines[legs], self._graph
        exempt = np.maximum(one, other) >= len(self._cables) + len(self._exports)
        nodes = self._approaches(one)
        applies = (nodes[:, :, None] == self._approaches(other)[:, None]).any(axis=2)
        for at in lines.points[vertex], lines.at(Places(legs, np.full(len(legs), 0.5))):
            distances_m = np.linalg.norm(graph.points[nodes] - at[:, None], axis=2)
            exempt |= (applies & (distances_m < graph.rules.approach_radius_m - EDGE_M)).any(axis=1)
        return np.asarray(exempt)


def _effects(normals: Floats, gradients: Iterable[tuple[Floats, Ints]]) -> csr_array:
    """By quantity and vertex, the effect of sliding a metre, from gradients at some vertices."""
    vectors, vertices = map(np.array, zip(*gradients, strict=True))
    rows = np.broadcast_to(np.arange(vertices.shape[1]), vertices.shape)
    entries = (vectors * normals[vertices]).sum(axis=2)
    shape = vertices.shape[1], len(normals)
    return csr_array((entries.ravel(), (rows.ravel(), vertices.ravel())), shape=shape)


def _slides(
    gains: csr_array, missing_m: Floats, turns: csr_array, costs: Floats, radius_m: float
) -> Floats | None:
    """The cheapest that give every gap the largest share, the progress, of what it is missing.

    The variables are each slide to the left and right, each turn both ways, and the progress.
    """
    count, eye = len(costs), eye_array(len(costs))
    progress = csr_array(-np.maximum(missing_m, 0)[:, None])
    rows = block_array(
        [[turns, -turns, eye, -eye, None], [gains, -gains, None, None, progress]], format="csr"
    )
    cost = np.concatenate([costs, costs, np.ones(2 * count), [-100 * radius_m * count]])
    upper = np.append(np.repeat([radius_m, np.inf], 2 * count), 1.0)
    least = np.append(np.zeros(count), np.minimum(missing_m, 0))
    most = np.append(np.zeros(count), np.full(len(missing_m), np.inf))
    lower = np.zeros(len(cost))
    try:
        found = LinearProgram(Matrix(cost, 0.0, lower, upper, lower > 0, rows, least, most)).solve()
    except SolverError:  # Very short legs can make it ill-conditioned.
        return None
    if found is None or found.values[-1] < PARAMS.least_progress:
        return None
    return np.asarray(found.values[:count] - found.values[count : 2 * count])
