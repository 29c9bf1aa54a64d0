"""A design is a layout by numbers, before its cables are bent round one another."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from owlgrid_service.domain.layout import Cable, Layout, Platform
from owlgrid_service.domain.problem import SLACK_MW
from owlgrid_service.seabed.contacts import Path, drawn_length
from owlgrid_service.seabed.detours import Drawing
from owlgrid_service.seabed.network import Network
from owlgrid_service.space.cables import Kind
from owlgrid_service.space.space import Space
from owlgrid_service.space.stations import Equipment


class Link(NamedTuple):
    route: int
    kind: int


@dataclass(frozen=True)
class Design:
    uplinks: tuple[Link, ...]  # each turbine's closed cable toward its platform
    ties: tuple[Link, ...]
    platforms: tuple[Equipment, ...]

    @property
    def routes(self) -> list[int]:
        return [link.route for link in self.uplinks + self.ties]

    def parents(self, network: Network) -> list[int]:
        return [network.routes[link.route].other_end(t) for t, link in enumerate(self.uplinks)]


def carried(parents: list[int], own: Iterable[float], nodes: int) -> list[float]:
    """For each node, the sum of a quantity over the turbines whose power passes through it."""
    totals: list[float] = [0] * nodes
    for node, amount in enumerate(own):
        while node < len(parents):
            totals[node] += amount
            node = parents[node]
        totals[node] += amount
    return totals


def grow_forest(
    network: Network, links: Iterable[Link], sites: Iterable[int]
) -> tuple[dict[int, Link], list[Link]]:
    """The uplink of each turbine that the links join to a site, and the links left over."""
    spare = dict.fromkeys(links)
    touching: dict[int, list[Link]] = {}
    for link in spare:
        for end in network.ends[link.route].tolist():
            touching.setdefault(end, []).append(link)
    uplinks: dict[int, Link] = {}
    reached = list(sites)
    for node in reached:
        for link in touching.get(node, []):
            other = network.routes[link.route].other_end(node)
            if other < network.turbines and other not in uplinks:
                uplinks[other] = link
                del spare[link]
                reached.append(other)
    return uplinks, list(spare)


def drawing(space: Space, design: Design, *, same_kinds: bool = False) -> Drawing:
    """Without `same_kinds`, a detour may be longer than its cable reaches, if another kind does."""
    links, cables = design.uplinks + design.ties, space.cables
    reaches_m = np.where(same_kinds, cables.reach_m, cables.reach_m.max()).tolist()
    per_m = cables.annuity_per_m.tolist()
    return Drawing(
        space.network,
        {link.route: per_m[link.kind] for link in links},
        {link.route: reaches_m[link.kind] for link in links},
        [platform.site for platform in design.platforms],
    )


def draw(
    space: Space, design: Design, reroutes: int = 0, *, same_kinds: bool = False
) -> Layout | None:
    """The layout of a design, or None if no way is found to keep its cables from crossing."""
    paths = drawing(space, design, same_kinds=same_kinds).paths(reroutes)
    return None if paths is None else to_layout(space, design, paths)


def to_layout(space: Space, design: Design, paths: dict[int, Path]) -> Layout:
    network, shore = space.network, space.problem.farm.shore

    def cable(link: Link, start: int, *, tie: bool) -> Cable:
        route = network.routes[link.route]
        path = paths.get(link.route, route.path)
        kind = space.cables.kinds[link.kind]
        if not (path is route.path or route.surveyed or kind.cable.reaches(drawn_length(path))):
            loads_mw = carried(design.parents(network), space.ratings_mw, len(network.ids))
            kind = _within_reach(space, kind, drawn_length(path), 0.0 if tie else loads_mw[start])
        via = tuple(path[1:-1])[:: 1 if start == route.a else -1]
        a, b = network.ids[start], network.ids[route.other_end(start)]
        return Cable(a, b, kind.cable.id, kind.count, tie, via)

    cables = [cable(link, turbine, tie=False) for turbine, link in enumerate(design.uplinks)]
    cables += [cable(link, network.routes[link.route].a, tie=True) for link in sorted(design.ties)]
    platforms = []
    for platform in sorted(design.platforms, key=lambda platform: platform.site):
        site, bank, export = network.ids[platform.site], platform.bank, platform.export
        platforms.append(Platform(site, bank.type, bank.count if bank.type else 0))
        if shore and export.type:
            cables.append(Cable(site, shore.id, export.type, export.count))
    return Layout(tuple(cables), tuple(platforms))


def _within_reach(space: Space, kind: Kind, length_m: float, load_mw: float) -> Kind:
    """The cheapest kind that can stand in for one that a detour has put out of reach."""
    needed_mw = min(load_mw, kind.rated_mw) - SLACK_MW
    able = (k for k in space.cables.kinds if k.rated_mw >= needed_mw and k.cable.reaches(length_m))
    return min(able, key=lambda other: other.count * other.cable.price(length_m), default=kind)


def from_layout(space: Space, layout: Layout) -> Design | None:
    """The design of a layout, if its cables join every turbine by routes of this space."""
    network = space.network
    kind_of = {(kind.cable.id, kind.count): k for k, kind in enumerate(space.cables.kinds)}
    closed: list[Link] = []
    ties: list[Link] = []
    export_types: dict[str, str] = {}
    for cable in layout.cables:
        if cable.a not in network.node_of or cable.b not in network.node_of:
            export_types[cable.a] = export_types[cable.b] = cable.type
        elif (route := network.route_of.get(network.pair(cable.a, cable.b))) is not None:
            link = Link(route, kind_of.get((cable.type, cable.count), 0))
            (ties if cable.normally_open else closed).append(link)
    platforms = []
    for platform in layout.platforms[: space.most_platforms]:
        collects = None if platform.transformer_type else export_types.get(platform.site)
        if station := space.station(network.node_of[platform.site], collects):
            platforms.append(space.equip(station, space.total_mw / len(layout.platforms), 1)[1])
    uplinks, _ = grow_forest(network, closed, [platform.site for platform in platforms])
    if len(uplinks) < space.turbines:
        return None
    return Design(tuple(uplinks[t] for t in range(space.turbines)), tuple(ties), tuple(platforms))
