"""Faults of a farm's geometry."""

import math
from collections.abc import Iterable
from itertools import product

from owlgrid.v1 import problem_pb2
from owlgrid_service.domain.problem import TOUCH_M, Point
from owlgrid_service.rpc.validation.faults import (
    LENGTH,
    LIMIT,
    PRICE,
    RATING,
    UNIT_PRICE,
    Checker,
    Range,
    quoted,
)

RISER = Range(most=1e4)
FAULT_LEVEL = Range(0.01, 1e9, or_zero=True, hint="the unit is MVA")


def check_farm(farm: Checker, *, needs_sites: bool = True) -> None:
    turbines, sites = list(farm.each("turbines")), list(farm.each("sites"))
    if not turbines:
        farm.add("turbines", "needs at least one turbine")
    if needs_sites and not sites:
        cause = "needs at least one site where a platform may be built"
        farm.add("sites", f"{cause}; `owlgrid sites` proposes some")
    ids: dict[str, str] = {}
    places = _Places()
    placed_turbines = []
    for turbine in turbines:
        turbine.new_id(ids)
        if places.take(turbine):
            placed_turbines.append(turbine)
        turbine.numbers(rated_mw=RATING, riser_m=RISER)
        turbine.optional_numbers(max_cables=LIMIT)
    for site in sites:
        site.new_id(ids)
        places.take(site)
        site.numbers(substation_cost=PRICE, collection_point_cost=PRICE, export_length_m=LENGTH)
        site.numbers(riser_m=RISER, feeder_cost=PRICE, short_circuit_mva=FAULT_LEVEL)
        site.optional_numbers(max_feeders=LIMIT, max_mw=RATING)
        for bend in site.each("export_via"):
            bend.position()
        if site.message.export_via and not farm.has("shore"):
            site.add("export_via", "needs farm.shore, where the course ends")
        if site.message.short_circuit_mva and farm.has("shore"):
            site.add("short_circuit_mva", "is for array-only cases; give it at farm.shore")
    if farm.has("shore"):
        farm.part("shore").new_id(ids)
        places.take(farm.part("shore"))
        farm.part("shore").numbers(short_circuit_mva=FAULT_LEVEL)
    for route in farm.each("routes"):
        route.numbers(length_m=LENGTH)
    check_route_ends(farm.each("routes"), farm.message)
    _check_seabed(farm)
    if farm.has("boundary") or farm.message.obstacles or farm.message.zones:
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


def _check_seabed(farm: Checker) -> None:
    zones: dict[str, str] = {}
    for zone in farm.each("zones"):
        zone.new_id(zones)
        zone.numbers(extra_cost_per_m=UNIT_PRICE, failure_factor=Range(most=1e4))
    assets: dict[str, str] = {}
    for asset in farm.each("assets"):
        asset.new_id(assets)
        asset.numbers(crossing_cost=PRICE)
        placed = [point.position() for point in asset.each("points")]
        if all(placed) and len({(point.x_m, point.y_m) for point in asset.message.points}) < 2:
            asset.add("points", "needs at least 2 distinct points")


def check_route_ends(
    routes: Iterable[Checker], farm: problem_pb2.Farm
) -> dict[frozenset[str], Checker]:
    """Gives the sound ones, by their ends."""
    turbines = {turbine.id for turbine in farm.turbines}
    nodes = turbines | {site.id for site in farm.sites}
    listed: dict[frozenset[str], Checker] = {}
    for route in routes:
        known = [route.reference(end, nodes, "turbine or site") for end in ("a", "b")]
        if not all(known):
            continue
        ends = frozenset((route.message.a, route.message.b))
        if len(ends) == 1:
            route.add("", f"joins {quoted(route.message.a)} to itself")
        elif ends.isdisjoint(turbines):
            route.add("", "joins two sites, but an array cable has a turbine at one end at least")
        elif listed.setdefault(ends, route) is not route:
            route.add("", f"duplicate route: {listed[ends].path} has the same ends")
    return listed
