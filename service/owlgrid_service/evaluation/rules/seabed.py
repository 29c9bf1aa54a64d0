"""Where cables may lie: clear of each other, of structures and of closed areas."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from owlgrid_service.domain.layout import Violation
from owlgrid_service.domain.problem import EDGE_M, TOUCH_M, Point
from owlgrid_service.evaluation.system import Connection, System
from owlgrid_service.geometry.contacts import (
    Path,
    close_passes,
    crossing_pairs,
    lines_of,
    separates,
)
from owlgrid_service.geometry.outlines import outlines_of
from owlgrid_service.geometry.separation import near_pairs


def seabed_violations(system: System) -> Iterator[Violation]:
    if not system.array:
        return
    # The array's cables come first, so the rules that are for them alone take the first paths.
    drawn = system.array + [export for export in system.exports if export.has_course]
    paths = [_without_repeats(connection.path) for connection in drawn]
    if not system.problem.rules.allow_crossings:
        yield from _crossings(system, drawn, paths)
        yield from _crossings_at_nodes(system, drawn, paths)
    yield from _separation(system, drawn, paths)
    yield from _clearance(system, paths[: len(system.array)])
    yield from _outlines(system, paths[: len(system.array)])


def _without_repeats(path: Path) -> Path:
    """A leg of no length has no direction, so a bend on top of its neighbour is dropped."""
    kept = [path[0]]
    for bend in path[1:-1]:
        if math.dist(bend, kept[-1]) > TOUCH_M:
            kept.append(bend)
    if len(kept) > 1 and math.dist(kept[-1], path[-1]) <= TOUCH_M:
        kept.pop()
    return [*kept, path[-1]]


def _crossings(
    system: System, drawn: list[Connection], paths: Sequence[Path]
) -> Iterator[Violation]:
    for i, j in crossing_pairs(paths).tolist():
        if i < len(system.array):
            one, other = drawn[i], drawn[j]
            at = _nearest(*lines_of([paths[i], paths[j]]))
            yield Violation(
                "crossing", one.ends + other.ends, f"{one.name} crosses {other.name}", at
            )


def _separation(
    system: System, drawn: list[Connection], paths: Sequence[Path]
) -> Iterator[Violation]:
    rules, platforms = system.problem.rules, [station.site.at for station in system.stations]
    for pair in near_pairs(paths, platforms, rules):
        if pair.one < len(system.array):
            one, other = drawn[pair.one], drawn[pair.other]
            message = (
                f"{one.name} comes within {pair.distance_m:,.1f} m of {other.name}, "
                f"but separation_m is {rules.separation_m:g}"
            )
            yield Violation("separation", one.ends + other.ends, message, pair.at)


def _crossings_at_nodes(
    system: System, drawn: list[Connection], paths: Sequence[Path]
) -> Iterator[Violation]:
    """A cable that bends on a node crosses the node's own cables if it passes between them."""
    bends = [(p, i) for p, path in enumerate(paths) for i in range(1, len(path) - 1)]
    if not bends:
        return
    leaving: dict[str, list[tuple[int, Point]]] = defaultdict(list)
    for p, (connection, path) in enumerate(zip(drawn, paths, strict=True)):
        leaving[connection.cable.a].append((p, path[1]))
        leaving[connection.cable.b].append((p, path[-2]))
    nodes = list(leaving)
    tree = KDTree([system.problem.farm.positions[node] for node in nodes])
    beneath = tree.query_ball_point([paths[p][i] for p, i in bends], TOUCH_M)
    for (p, i), found in zip(bends, beneath, strict=True):
        for node in (nodes[n] for n in found):
            towards = [point for q, point in leaving[node] if q != p]
            if separates(paths[p][i - 1], paths[p][i], paths[p][i + 1], towards):
                connection = drawn[p]
                message = f"{connection.name} bends at {node} and passes between its cables"
                yield Violation("crossing", (*connection.ends, node), message, paths[p][i])


def _clearance(system: System, paths: Sequence[Path]) -> Iterator[Violation]:
    clearance_m = system.problem.rules.clearance_m
    nodes = [*system.ratings, *system.built]
    points = np.array([system.problem.farm.positions[node] for node in nodes])
    passes = [
        (p, n)
        for p, n in close_passes(paths, points, clearance_m).tolist()
        if nodes[n] not in system.array[p].ends
    ]
    if not passes:
        return
    lines = np.array([shapely.LineString(path) for path in paths])
    passing, passed = np.transpose(passes)
    distances = shapely.distance(lines[passing], shapely.points(points)[passed])
    for (p, n), distance in zip(passes, distances.tolist(), strict=True):
        connection = system.array[p]
        message = (
            f"{connection.name} passes {distance:,.2f} m from {nodes[n]}, "
            f"but clearance_m is {clearance_m:g}"
        )
        at = _nearest(lines[p], shapely.Point(points[n]))
        yield Violation("clearance", (*connection.ends, nodes[n]), message, at)


def _outlines(system: System, paths: Sequence[Path]) -> Iterator[Violation]:
    outlines = outlines_of(system.problem.farm)
    trespasses = outlines.trespasses(paths)
    for p, area in trespasses:
        connection, line = system.array[p], shapely.LineString(paths[p])
        inside = line & outlines.forbidden[area]
        for number in np.flatnonzero(shapely.dwithin(outlines.obstacles, inside, 2 * TOUCH_M)):
            message = f"{connection.name} enters farm.obstacles[{number}]"
            at = _nearest(inside, outlines.obstacles[number])
            yield Violation("obstacle", connection.ends, message, at)
    in_obstacles = {p for p, _ in trespasses}
    for p in outlines.strays(paths):
        connection, line = system.array[p], shapely.LineString(paths[p])
        lease = shapely.buffer(outlines.boundary, EDGE_M)
        if not lease.covers(line):
            message, at = "leaves the boundary", _nearest(line, lease.boundary)
        elif p not in in_obstacles:
            message = "runs between an obstacle and the boundary, where there is no open water"
            at = _nearest(line, shapely.boundary(outlines.permitted))
        else:
            continue
        yield Violation("boundary", connection.ends, f"{connection.name} {message}", at)


def _nearest(line: shapely.Geometry, other: shapely.Geometry) -> Point:
    """The line's point that is nearest to the other, or one that they share."""
    shared = line & other
    place = shapely.shortest_line(line, other) if shared.is_empty else shared
    x, y = shapely.get_coordinates(place)[0].tolist()
    return x, y
