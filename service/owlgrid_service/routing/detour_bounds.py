"""Lower bounds on the detours that keep cables from crossing, however the cables are bent.

Take any reference line between a route's ends. A cable *goes round* a node if the loop of the cable
and that line winds about the node an odd number of times. Two cables without a common end can keep
from crossing only if this sum is even: the crossings of their references, and one for each end of
either that the other goes round.

Where the reference is the straight line, or chord, the loop is at least as long as the perimeter of
the convex hull of the ends and those nodes. Where an outline bars the chord, the reference is the
route's own course, and the pathfinder gives the bound.

A detour may save what a course pays for its seabed, so it counts from `RouteGraph.equivalent_m`.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count

import numpy as np
import shapely

from owlgrid_service.domain.problem import TOUCH_M
from owlgrid_service.geometry.contacts import legs_of
from owlgrid_service.numerics.arrays import Flags, Floats
from owlgrid_service.routing.graph import RouteGraph

# Nodes are moved by up to this much, so that none lies exactly on a reference.
_JITTER_M = 1e-4
_MAX_NODES = 150  # of the branch and bound for one group of crossings
# The pathfinder's work doubles with each node that a cable must go round.
_MAX_POLES = 3
# Of a group's growing conflicts, one is reported if it costs this many times the last that was.
_CONFLICT_GROWTH = 1.3
_DIRECTIONS = np.exp(1j * np.linspace(0, math.tau, 32, endpoint=False))

Pair = tuple[int, int]
# A route, and a node that its cable goes round.
Detour = tuple[int, int]


def pairwise_detours_m(graph: RouteGraph, *, as_estimate: bool = False) -> Floats:
    """For each of `graph.crossings`, each route's least detour round the other. One must be made.

    It is infinite where cables may not bend. An estimate takes a detour to save no surcharge.
    """
    pairs = graph.crossings
    if not graph.can_detour:
        return np.full(pairs.shape, np.inf)
    chords = graph.points[graph.ends[pairs]]
    extra_m, own_m = np.zeros(pairs.shape), graph.lengths_m if as_estimate else graph.equivalent_m
    crossing = np.flatnonzero(_chords_cross(chords[:, 0], chords[:, 1], TOUCH_M))
    for side in 0, 1:
        own, other = chords[crossing, side], chords[crossing, 1 - side]
        turns = [_beyond(own[:, 0], own[:, 1], other[:, end], graph) for end in (0, 1)]
        length_via = [np.linalg.norm(turn[:, None] - own, axis=2).sum(axis=1) for turn in turns]
        extra_m[crossing, side] = np.minimum(*length_via) - own_m[pairs[crossing, side]]
    return np.where(graph.is_surveyed[pairs], 0.0, extra_m.clip(0))


def _chords_cross(one: Floats, other: Floats, by_m: float) -> Flags:
    """Whether each chord's ends lie on opposite sides of the other, and more than `by_m` off it."""

    def straddle(chord: Floats, ends: Floats) -> Flags:
        along, offsets = chord[..., 1:, :] - chord[..., :1, :], ends - chord[..., :1, :]
        area = along[..., 0] * offsets[..., 1] - along[..., 1] * offsets[..., 0]
        clear = np.abs(area) > by_m * np.linalg.norm(along, axis=-1)
        return np.asarray((area.prod(axis=-1) < 0) & clear.all(axis=-1))

    return straddle(one, other) & straddle(other, one)


def _beyond(a: Floats, b: Floats, node: Floats, graph: RouteGraph) -> Floats:
    """The point that a cable from a to b must reach to go round a node and keep its clearance."""
    outward = sum((node - end) / np.linalg.norm(node - end, axis=-1)[..., None] for end in (a, b))
    size = np.maximum(np.linalg.norm(outward, axis=-1)[..., None], 1e-300)
    return np.asarray(node + (graph.rules.clearance_m - TOUCH_M) * outward / size)


def _far_sides(a: Floats, b: Floats, nodes: Floats, graph: RouteGraph) -> Floats:
    """Points on the nodes' clearances, in directions that miss the chord. A loop holds them all."""
    to_a, to_b = (a - nodes) @ [1, 1j], (b - nodes) @ [1, 1j]
    opening, turn = np.angle(to_b / to_a)[:, None], np.angle(_DIRECTIONS / to_a[:, None])
    node, direction = np.nonzero((turn * opening < 0) | (np.abs(turn) > np.abs(opening)))
    offsets = max(graph.rules.clearance_m - TOUCH_M, 0.0) * _DIRECTIONS[direction]
    fan = nodes[node] + np.column_stack([offsets.real, offsets.imag])
    return np.vstack([fan, _beyond(a, b, nodes, graph)])


@dataclass(frozen=True)
class Conflict:
    """In any drawing of all these routes without a crossing, their detours cost at least this."""

    routes: frozenset[int]
    cost: float


class DesignDetours:
    """What the detours of one design cost at the least. `price` is as for `DetourBounds`.

    `price_alone` may be higher. It is for the detours that no cut is made of.
    """

    def __init__(
        self,
        graph: RouteGraph,
        routes: Sequence[int],
        price: Callable[[int, float], float],
        price_alone: Callable[[int, float], float] | None = None,
    ) -> None:
        needed = graph.can_detour and len(graph.crossings_among(routes))
        self._groups = DetourBounds(graph, routes, price).conflicts() if needed else []
        self._price = price_alone or price

    def least_cost(self, alone_m: dict[int, float]) -> float:
        """`alone_m` is each route's extra length with no other cable laid."""
        total, charged = 0.0, set[int]()
        for conflicts in sorted(self._groups, key=lambda conflicts: -conflicts[-1].cost):
            if disjoint := [each for each in conflicts if charged.isdisjoint(each.routes)]:
                total += disjoint[-1].cost
                charged |= disjoint[-1].routes
        others = (
            (r, extra_m) for r, extra_m in alone_m.items() if extra_m > 0 and r not in charged
        )
        return total + sum(self._price(route, extra_m) for route, extra_m in others)

    def conflicts(self) -> Iterator[Conflict]:
        """Those worth a cut."""
        for conflicts in self._groups:
            last = 0.0
            for conflict in conflicts:
                if conflict.cost > _CONFLICT_GROWTH * last or conflict is conflicts[-1]:
                    last = conflict.cost
                    yield conflict


class DetourBounds:
    """Branch and bound over which cables of one design go round which nodes.

    `price` gives the cost of so many extra metres on a route, and must not fall as they grow.
    """

    def __init__(
        self, graph: RouteGraph, routes: Sequence[int], price: Callable[[int, float], float]
    ) -> None:
        self._graph, self._price = graph, price
        self._ends: dict[int, list[int]] = {r: graph.ends[r].tolist() for r in routes}
        self._touching: dict[int, list[int]] = defaultdict(list)
        for route, ends in self._ends.items():
            for node in ends:
                self._touching[node].append(route)
        # Without a clearance, a cable can pass through a node, and so only touch all of its cables.
        self._keeps_clear = graph.rules.clearance_m > 3 * TOUCH_M
        random, jitter_m = np.random.default_rng(0), _JITTER_M * self._keeps_clear
        self._points = graph.points + random.uniform(-jitter_m, jitter_m, graph.points.shape)
        self._references = {r: self._points[ends] for r, ends in self._ends.items()}
        bent = [r for r in routes if len(graph.routes[r].path) > 2]
        for barred in graph.outlines.barred([self._references[r].tolist() for r in bent]):
            a, b = self._references[bent[barred]]
            via = np.array(graph.routes[bent[barred]].path[1:-1])
            via += random.uniform(-_JITTER_M, _JITTER_M, via.shape)
            self._references[bent[barred]] = np.vstack([a, via, b])
        self._crossing = self._crossing_references()
        self._cost = cache(self._cost_of)

    def conflicts(self) -> list[list[Conflict]]:
        """For each group of routes whose references cross, ever larger and dearer conflicts."""
        groups: list[set[Pair]] = []
        for pair in sorted(self._crossing):
            linked = [group for group in groups if any(set(pair) & set(other) for other in group)]
            groups = [group for group in groups if group not in linked] + [{pair}.union(*linked)]
        return [found for group in groups if (found := list(self._search(frozenset(group))))]

    def _crossing_references(self) -> set[Pair]:
        """The pairs without a common end that cross an odd number of times."""
        legs, owners = legs_of([line.tolist() for line in self._references.values()])
        routes, chords = np.array(list(self._references))[owners], legs.reshape(-1, 2, 2)
        lines, ends = shapely.linestrings(chords), self._graph.ends[routes]
        one, other = shapely.STRtree(lines).query(lines)
        apart = (ends[one, :, None] != ends[other, None, :]).all(axis=(1, 2))
        cross = apart & (routes[one] < routes[other]) & _chords_cross(chords[one], chords[other], 0)
        times = Counter(
            zip(routes[one[cross]].tolist(), routes[other[cross]].tolist(), strict=True)
        )
        odd = (pair for pair, crossings in times.items() if crossings % 2)
        return {pair for pair in odd if self._keeps_clear or not self._touch(pair)}

    def _touch(self, pair: Pair) -> bool:
        """Whether an end of either lies on the other."""
        one, other = (shapely.LineString(self._references[route]) for route in pair)
        return bool(min(one.boundary.distance(other), other.boundary.distance(one)) <= TOUCH_M)

    def _search(self, group: frozenset[Pair]) -> Iterator[Conflict]:
        """Best bound first. A subproblem is the detours that are taken, and those ruled out."""
        serials, involved, reported = count(), set[int](), 0.0
        heap = [(0.0, 0, frozenset[Detour](), frozenset[Detour]())]
        for _ in range(_MAX_NODES):
            _, _, taken, barred = heapq.heappop(heap)
            options = {
                pair: self._resolving_detours(pair, taken, barred)
                for pair in self._odd(group, taken)
            }
            if not options:
                return
            pair = max(sorted(options), key=lambda p: min(options[p].values(), default=math.inf))
            involved.update(pair)
            for detour, cost in sorted(options[pair].items(), key=lambda option: option[1]):
                heapq.heappush(heap, (cost, -next(serials), taken | {detour}, barred))
                barred |= {detour}
            bound = heap[0][0] if heap else math.inf
            if bound > reported:
                reported = bound
                yield Conflict(frozenset(involved), bound)
            if bound == math.inf:
                return

    def _odd(self, group: frozenset[Pair], taken: frozenset[Detour]) -> list[Pair]:
        """The pairs that still cross, of the group and of those that its detours affect."""
        rounds: dict[Pair, int] = dict.fromkeys(group, 0)
        for route, node in taken:
            for other in self._touching[node]:
                if set(self._ends[route]).isdisjoint(self._ends[other]):
                    pair = min(route, other), max(route, other)
                    rounds[pair] = rounds.get(pair, 0) + 1
        if self._keeps_clear:
            return [
                pair for pair, times in rounds.items() if (times + (pair in self._crossing)) % 2
            ]
        return [pair for pair, times in rounds.items() if not times]

    def _resolving_detours(
        self, pair: Pair, taken: frozenset[Detour], barred: frozenset[Detour]
    ) -> dict[Detour, float]:
        """Each further detour that would uncross a pair, with the cost of all detours then."""
        rounded: dict[int, frozenset[int]] = defaultdict(frozenset)
        for route, node in taken:
            rounded[route] |= {node}
        costs = {route: self._cost(route, nodes) for route, nodes in rounded.items()}
        return {
            (route, node): self._cost(route, rounded[route] | {node})
            + sum(cost for each, cost in costs.items() if each != route)
            for route, other in (pair, pair[::-1])
            for node in self._ends[other]
            if (route, node) not in taken and (route, node) not in barred
        }

    def _cost_of(self, route: int, nodes: frozenset[int]) -> float:
        graph = self._graph
        if graph.is_surveyed[route]:
            return 0.0
        reference, rounded = self._references[route], self._points[sorted(nodes)]
        a, b = reference[0], reference[-1]
        if len(reference) > 2:
            off_m = shapely.distance(shapely.LineString(reference), shapely.points(rounded))
            farthest = rounded[np.argsort(-off_m)[:_MAX_POLES]]
            path = [(x, y) for x, y in reference.tolist()]
            length_m = graph.pathfinder.least_length_round(path, farthest)
        else:
            hull = shapely.multipoints([a, b, *_far_sides(a, b, rounded, graph)]).convex_hull
            length_m = (hull.length if hull.area else 2 * hull.length) - math.dist(a, b)
        extra_m = length_m - graph.equivalent_m[route] - 4 * TOUCH_M * len(nodes)
        return self._price(route, max(float(extra_m), 0.0))
