"""A design is a layout by numbers, before its cables are bent round one another."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from owlgrid_service.instance.platforms import PlatformDesign
from owlgrid_service.numerics.arrays import Ints
from owlgrid_service.routing.graph import RouteGraph


class Link(NamedTuple):
    """A cable option on a route."""

    route: int
    option: int


@dataclass(frozen=True)
class Design:
    uplinks: tuple[Link, ...]  # each turbine's closed cable toward its platform
    ties: tuple[Link, ...]
    platforms: tuple[PlatformDesign, ...]

    @property
    def routes(self) -> list[int]:
        return [link.route for link in self.uplinks + self.ties]

    def loads_mw(self, graph: RouteGraph) -> list[float]:
        """By node, the rating of the turbines whose power passes through it."""
        parents = [graph.routes[link.route].other_end(t) for t, link in enumerate(self.uplinks)]
        loads_mw = [0.0] * len(graph.ids)
        for node, turbine in enumerate(graph.farm.turbines):
            while node < len(parents):
                loads_mw[node] += turbine.rated_mw
                node = parents[node]
            loads_mw[node] += turbine.rated_mw
        return loads_mw

    def link_loads_mw(self, graph: RouteGraph) -> list[float]:
        """Those of the uplinks, and then of the ties, which carry nothing."""
        return self.loads_mw(graph)[: len(self.uplinks)] + [0.0] * len(self.ties)


def paths_to_platform(
    parents: list[int], own_loads: Ints
) -> tuple[dict[int, list[int]], list[int]]:
    """By turbine: the turbines from it to its platform, and the load of its uplink."""
    paths: dict[int, list[int]] = {}
    loads = [0] * len(parents)
    for turbine, own in enumerate(own_loads.tolist()):
        paths[turbine], node = [], turbine
        while node < len(parents):
            paths[turbine].append(node)
            loads[node] += own
            node = parents[node]
    return paths, loads


def spanning_forest(
    graph: RouteGraph, links: Iterable[Link], sites: Iterable[int]
) -> tuple[dict[int, Link], list[Link]]:
    """Breadth first from the sites: the uplink of each turbine reached, and the links left over."""
    left = dict.fromkeys(links)
    incident: dict[int, list[Link]] = {}
    for link in left:
        for end in graph.ends[link.route].tolist():
            incident.setdefault(end, []).append(link)
    uplinks: dict[int, Link] = {}
    reached = list(sites)
    for node in reached:
        for link in incident.get(node, []):
            other = graph.routes[link.route].other_end(node)
            if other < graph.turbines and other not in uplinks:
                uplinks[other] = link
                del left[link]
                reached.append(other)
    return uplinks, list(left)
