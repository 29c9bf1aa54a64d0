"""Moves the cables of a drawing apart, so that they keep the separation.

They are laid again one by one, each clear of those before it. A bundle at a platform is laid from
its middle outward, so that it fans into parallel lanes. Beside a turbine or a corner, a cable
leaves room for those that pass on its inside and are still to come. Where that fails, `spreading`
moves them all at once.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import compress

import numpy as np
import shapely

from owlgrid_service.domain.problem import TOUCH_M
from owlgrid_service.geometry.contacts import Path, Paths, legs_of, lines_of
from owlgrid_service.geometry.separation import near_pairs
from owlgrid_service.routing import pathfinder
from owlgrid_service.routing.a_star import is_free
from owlgrid_service.routing.bundles import Bundles
from owlgrid_service.routing.corners import OCTAGON_RADIUS
from owlgrid_service.routing.graph import RouteGraph
from owlgrid_service.routing.spacing import MARGIN_M, Spacing, outside_approaches
from owlgrid_service.routing.spreading import Spreading


@dataclass(frozen=True)
class LaneParams:
    # Lanes that turn take more room than straight ones. Each attempt allows so many times as much.
    widths: tuple[float, ...] = (1.25, 1.6, 1.0, 1.25)
    # A cable that would grow by more than so many separations rips up its neighbours instead.
    patience: float = 4.0
    rip_ups: int = 6
    last_resort: float = 30.0  # and after that, it may grow by so many
    tightenings: int = 2  # of a spread drawing


PARAMS = LaneParams()


class Lanes:
    """`paths` cross nowhere.

    `route` finds a route's path among other cables, with a spacing and within so many more metres.
    `extra_m` gives what some paths cost beyond their routes' own courses.
    """

    def __init__(
        self,
        graph: RouteGraph,
        sites: Sequence[int],
        paths: Paths,
        route: Callable[[int, list[Path], Spacing, float], Path | None],
        extra_m: Callable[[Paths], dict[int, float]],
    ) -> None:
        self._graph, self._sites, self._paths, self._route = graph, sites, paths, route
        self._separation_m, self._radius_m = graph.rules.separation_m, graph.rules.approach_radius_m
        self._exports = graph.exports_of(sites)
        self._extra_m = extra_m
        self.stuck: list[int] = []  # The routes that ended an attempt go first in the next.

    @property
    def are_needed(self) -> bool:
        return bool(self._too_near)

    def paths(self, cost: Callable[[Paths], float], *, thorough: bool) -> Paths | None:
        """The first drawing that is found, or with `thorough` the cheapest of all attempts."""
        if not self.are_needed:
            return self._paths
        found = filter(None, self._attempts())
        if thorough:
            return min(map(self._tightened, found), key=cost, default=None)
        return next(found, None)

    def _attempts(self) -> Iterator[Paths | None]:
        first, *others = PARAMS.widths
        yield self._lay(self._order(first))
        yield self._spread()
        yield from (self._lay(self._order(width)) for width in others)

    def _spread(self) -> Paths | None:
        if not (paths := Spreading(self._graph, self._sites, self._bundles.lines).paths()):
            return None
        before, after = (
            lines_of([each[route] for route in paths]) for each in (self._paths, paths)
        )
        unmoved = compress(paths, shapely.hausdorff_distance(before, after) < TOUCH_M)
        paths |= {route: self._paths[route] for route in unmoved}
        for _ in range(PARAMS.tightenings):
            paths = self._tightened(paths)
        return paths

    @cached_property
    def _too_near(self) -> set[int]:
        routes, platforms = list(self._paths), [self._graph.at(site) for site in self._sites]
        paths = [*self._paths.values(), *self._exports]
        pairs = near_pairs(paths, platforms, self._graph.rules)
        return {routes[p] for pair in pairs for p in pair[:2] if p < len(routes)}

    @cached_property
    def _bundles(self) -> Bundles:
        return Bundles(self._graph, self._paths)

    def _order(self, width: float) -> list[int]:
        """The routes that may have to move, in the order to lay them."""
        ranks: dict[int, int] = {}
        for site in self._sites:
            for route, rank in self._bundles.places(site, width):
                ranks[route] = max(rank, ranks.get(route, 0))
        bent = (route for route, path in self._paths.items() if len(path) > 2)
        graph = self._graph
        return sorted(
            self._too_near.union(ranks, bent),
            key=lambda r: (
                r not in self.stuck,
                ranks.get(r, 0),
                graph.is_feeder[r],
                graph.lengths_m[r],
                r,
            ),
        )

    def _lay(self, waiting: list[int]) -> Paths | None:
        """Rip-up and reroute, as in `Drawing`."""
        laid = {route: path for route, path in self._paths.items() if route not in waiting}
        ripped_for: list[int] = []
        while waiting:
            route = waiting.pop(0)
            path = self._path(route, laid, waiting, PARAMS.patience)
            if not path and route not in ripped_for and len(ripped_for) < PARAMS.rip_ups:
                ripped_for.append(route)
                if in_the_way := self._in_the_way(route, laid):
                    laid = {r: each for r, each in laid.items() if r not in in_the_way}
                    waiting = [route, *in_the_way, *waiting]
                    continue
            if not (path := path or self._path(route, laid, [], PARAMS.last_resort)):
                self.stuck.append(route)
                return None
            laid[route] = path
        return laid

    def _tightened(self, paths: Paths) -> Paths:
        """Each moved cable takes its best path among all the others, which may have left room."""
        for route in [r for r, path in paths.items() if path is not self._paths[r]]:
            others = {r: path for r, path in paths.items() if r != route}
            if path := self._path(route, others, [], PARAMS.last_resort):
                paths = paths | {route: min(path, paths[route], key=partial(self._metres, route))}
        return paths

    def _metres(self, route: int, path: Path) -> float:
        bends_m = pathfinder.PARAMS.lane_bend_share * self._separation_m * len(path)
        return self._extra_m({route: path}).get(route, 0.0) + bends_m

    def _path(self, route: int, laid: Paths, to_come: list[int], more: float) -> Path | None:
        """Its path in the drawing if that is free, or else the best within more separations."""
        own, spacing = self._paths[route], self._spacing(route, laid, to_come)
        walls = legs_of([*laid.values(), *self._exports])[0]
        if is_free(legs_of([own])[0], walls, spacing):
            return own
        return self._route(route, list(laid.values()), spacing, more * self._separation_m)

    def _in_the_way(self, route: int, laid: Paths) -> list[int]:
        laid = {other: path for other, path in laid.items() if other not in self.stuck}
        own, routes = self._paths[route], list(laid)
        lines = [shapely.LineString(path) for path in laid.values()]
        near = shapely.dwithin(shapely.LineString(own), lines, self._separation_m)
        legs = legs_of([own])[0]
        return [
            other
            for other in compress(routes, near)
            if not is_free(
                legs, legs_of([laid[other]])[0], self._from_cables(route, {other: laid[other]})
            )
        ]

    def _from_cables(self, route: int, laid: Paths, exports: Sequence[Path] = ()) -> Spacing:
        graph, own = self._graph, self._graph.ends[route]
        legs, owners = legs_of([*laid.values(), *exports])
        ends = np.vstack([graph.ends[list(laid)], np.full((len(exports), 2), -1)])
        shares = (ends[:, :, None] == own).any(axis=1)[owners]
        centres = graph.points[[*own, *self._sites]]
        approaches = np.column_stack([centres, np.full(len(centres), self._radius_m)])
        legs = np.column_stack([legs, np.full(len(legs), self._separation_m), shares])
        return Spacing(outside_approaches(Spacing(legs, approaches)), approaches)

    def _spacing(self, route: int, laid: Paths, to_come: list[int]) -> Spacing:
        """From the cables that are laid, and from the points where others will end or turn."""
        graph, cables = self._graph, self._from_cables(route, laid, self._exports)
        own, ends = graph.ends[route], graph.ends[list(self._paths)]
        # A turbine whose cables all meet this one may lie in their common approach.
        strangers = np.unique(ends[~np.isin(ends, own).any(axis=1)])
        neighbours = np.setdiff1d(ends[np.isin(ends, own).any(axis=1)], [*own, *strangers])
        turbines = np.append(strangers, neighbours)
        turbines = turbines[turbines < graph.turbines]
        points = np.vstack([graph.points[turbines], graph.pathfinder.outline_corners])
        lanes = self._bundles.lanes_inside(route, points, to_come)
        lanes[: len(turbines)] += 1
        shares = np.zeros((len(points), 2))
        shares[: len(turbines)] = np.isin(turbines, neighbours)[:, None]
        to_ends_m = np.linalg.norm(points[:, None] - graph.points[own], axis=2).min(axis=1)
        # Each lane must clear the corners of the octagon inside it.
        widths = (OCTAGON_RADIUS**lanes - 1) / (OCTAGON_RADIUS - 1)
        distances_m = np.minimum(widths * (self._separation_m + MARGIN_M), to_ends_m / 1.1)
        distances_m = np.maximum(distances_m, self._separation_m)
        legs = np.column_stack([points, points, distances_m, shares])[lanes > 0]
        around = outside_approaches(Spacing(legs, cables.approaches))
        return Spacing(np.vstack([cables.legs, around]), cables.approaches)
