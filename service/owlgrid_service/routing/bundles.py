"""The order in which the cables of a drawing lie side by side: at platforms, and round corners."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
import shapely
from scipy.optimize import isotonic_regression

from owlgrid_service.geometry.contacts import Path, lines_of
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.routing.approaches import free_arcs
from owlgrid_service.routing.graph import RouteGraph

_REACH = 6.0  # A cable is beside the points within so many separations of it.
_NUDGE_M = 1e-4
_FIRM = 1e3
_FIXED = -1  # in place of a route: an export cable, or the edge of an outline


class Bundles:
    """`paths` are by route, and cross nowhere. In `lines`, feeders do not touch either."""

    def __init__(self, graph: RouteGraph, paths: Mapping[int, Path]) -> None:
        self._graph, self._separation_m = graph, graph.rules.separation_m
        # Feeders that round the same corner share a stretch, and lie in the order that they part.
        feeders = sorted((r for r in paths if graph.is_feeder[r]), key=lambda r: _turns(paths[r]))
        nudged = {**paths} | {r: _moved_left(paths[r], i * _NUDGE_M) for i, r in enumerate(feeders)}
        self.lines = dict(zip(nudged, lines_of(list(nudged.values())), strict=True))

    def places(self, site: int, width: float) -> Iterator[tuple[int, int]]:
        """Each route that leaves a platform's approach, and its lanes from its bundle's middle.

        Isotonic regression spreads their bearings to lanes of so many separations. The middle is
        the cable that it moves least.
        """
        routes, bearings, weights = self._leaving(site)
        if len(routes) < 2:
            return
        lane = width * self._separation_m / self._graph.rules.approach_radius_m
        arcs = free_arcs(self._graph, site)
        lane = min(lane, arcs[:, 1].sum() / len(routes))
        # An outline holds the lanes back as a cable would that lay one lane beyond its edge.
        for start, angle in arcs[arcs[:, 1] < math.tau - 2 * lane]:
            routes, weights = [*routes, _FIXED, _FIXED], np.append(weights, [_FIRM, _FIRM])
            bearings = np.append(bearings, [start - lane, start + angle + lane])
        bearings %= math.tau
        order = np.argsort(bearings, kind="stable")
        if routes[-1] == _FIXED:  # It closes the circle at both ends.
            order = np.roll(order, -int(order.argmax()))
            order = np.append(order, order[0])
        else:
            gaps = np.diff(bearings[order], append=bearings[order[0]] + math.tau)
            order = np.roll(order, -1 - int(gaps.argmax()))
        turned = np.append(0, np.cumsum(np.diff(bearings[order]) % math.tau))
        wanted = turned - lane * np.arange(len(order))
        spread = isotonic_regression(wanted, weights=weights[order])
        for first, end in pairwise(spread.blocks):
            middle = first + np.abs(spread.x - wanted)[first:end].argmin()
            for place in range(first, end):
                if (route := routes[order[place]]) != _FIXED:
                    yield route, int(abs(place - middle))

    def lanes_inside(self, route: int, points: Floats, others: list[int]) -> Floats:
        """For each point, how many of the other routes pass between it and this one."""
        lanes, line, places = np.zeros(len(points)), self.lines[route], shapely.points(points)
        near = np.flatnonzero(shapely.dwithin(line, places, _REACH * self._separation_m))
        if len(near) and others:
            lines = np.array([self.lines[r] for r in others])
            gaps = shapely.shortest_line(places[near], line)
            point, other = shapely.STRtree(lines).query(gaps, predicate="intersects")
            # A cable that ends at the point, or where this one does, takes no lane there.
            passes = shapely.distance(gaps[point], shapely.boundary(lines[other])) > 1e-6
            lanes[near] = np.bincount(point[passes], minlength=len(near))
        return lanes

    def _leaving(self, site: int) -> tuple[list[int], Floats, Floats]:
        """The routes that cross an approach's edge, where, and how firmly each is held there."""
        graph, by_route = self._graph, self.lines
        if site in graph.exports:
            by_route = by_route | {_FIXED: shapely.LineString(graph.exports[site])}
        approach = shapely.Point(graph.at(site)).buffer(graph.rules.approach_radius_m)
        routes, lines = np.array(list(by_route)), np.array(list(by_route.values()))
        crossing = shapely.intersects(approach.exterior, lines)
        routes, lines = routes[crossing], lines[crossing]
        exits = shapely.get_geometry(shapely.intersection(approach.exterior, lines), 0)
        x, y = (shapely.get_coordinates(exits) - graph.points[site]).T
        # The nearer its turbine is to the approach, the less a cable can give way.
        free_m = shapely.length(shapely.difference(lines, approach)) + self._separation_m / 10
        return routes.tolist(), np.arctan2(y, x), np.where(routes == _FIXED, _FIRM, 1 / free_m)


def _headings(path: Path) -> Floats:
    """Those of a feeder's legs, from its platform outward."""
    x, y = np.diff(path[::-1], axis=0).T
    return np.asarray(np.unwrap(np.arctan2(y, x)))


def _turns(path: Path) -> list[float]:
    """Feeders sort by this from right to left."""
    return [*np.diff(_headings(path), prepend=0.0).round(9).tolist(), 0.0]


def _moved_left(path: Path, by_m: float) -> Path:
    headings = _headings(path)[::-1]
    at_bends = (headings[1:] + headings[:-1]) / 2
    bends = np.reshape(path[1:-1], (-1, 2)) + by_m * np.column_stack(
        [-np.sin(at_bends), np.cos(at_bends)]
    )
    return [path[0], *map(tuple, bends.tolist()), path[-1]]
