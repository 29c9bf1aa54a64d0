"""Faults of a farm's geometry."""

import math
from itertools import product

from owlgrid_service.domain.problem import TOUCH_M, Point
from owlgrid_service.rpc.validation.faults import LENGTH, RATING, Checker, Range, quoted

PRICE = Range(most=1e15)


def check_farm(farm: Checker) -> None:
    turbines, sites = list(farm.each("turbines")), list(farm.each("sites"))
    if not turbines:
        farm.add("turbines", "needs at least one turbine")
    if not sites:
        farm.add("sites", "needs at least one site where a platform may be built")
    ids: dict[str, str] = {}
    places = _Places()
    placed_turbines = []
    for turbine in turbines:
        turbine.new_id(ids)
        if places.take(turbine):
            placed_turbines.append(turbine)
        turbine.numbers(rated_mw=RATING)
    for site in sites:
        site.new_id(ids)
        places.take(site)
        site.numbers(substation_cost=PRICE, collection_point_cost=PRICE, export_length_m=LENGTH)
    if farm.has("shore"):
        farm.part("shore").new_id(ids)
        places.take(farm.part("shore"))
    _check_routes(farm)
    if farm.has("boundary") or farm.message.obstacles:
        # Imported late, since shapely is slow to load and many farms have no polygon.
        from owlgrid_service.rpc.validation.polygons import check_polygons

        check_polygons(farm, placed_turbines)


class _Places:
    """The positions taken so far, on a grid so that each look-up is quick."""

    def __init__(self) -> None:
        self._cells: dict[tuple[int, int], list[tuple[Point, Checker]]] = {}

    def take(self, node: Checker) -> bool:
        """Whether the node has a sound position of its own."""
        if not node.position():
            return False
        at = node.message.x_m, node.message.y_m
        column, row = (math.floor(value / TOUCH_M) for value in at)
        for cell in product(range(column - 1, column + 2), range(row - 1, row + 2)):
            for there, other in self._cells.get(cell, ()):
                if math.dist(at, there) <= TOUCH_M:
                    node.add(
                        "",
                        f"{quoted(node.message.id)} is at the same position as "
                        f"{quoted(other.message.id)} ({other.path})",
                    )
                    return False
        self._cells.setdefault((column, row), []).append((at, node))
        return True


def _check_routes(farm: Checker) -> None:
    turbines = {turbine.id for turbine in farm.message.turbines}
    nodes = turbines | {site.id for site in farm.message.sites}
    listed: dict[frozenset[str], str] = {}
    for route in farm.each("routes"):
        known = [route.reference(end, nodes, "turbine or site") for end in ("a", "b")]
        route.numbers(length_m=LENGTH)
        if not all(known):
            continue
        ends = frozenset((route.message.a, route.message.b))
        if len(ends) == 1:
            route.add("", f"joins {quoted(route.message.a)} to itself")
        elif ends.isdisjoint(turbines):
            route.add("", "joins two sites, but an array cable has a turbine at one end at least")
        elif listed.setdefault(ends, route.path) != route.path:
            route.add("", f"duplicate route: {listed[ends]} has the same ends")
