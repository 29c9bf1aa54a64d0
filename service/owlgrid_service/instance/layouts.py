"""From a design to a layout, and back."""

from itertools import compress

import numpy as np

from owlgrid_service.domain.layout import Cable, Layout, Platform
from owlgrid_service.domain.problem import SLACK_MW
from owlgrid_service.geometry.contacts import Paths, drawn_length
from owlgrid_service.instance.cable_sets import CableSet
from owlgrid_service.instance.cables import CableCosts, CableOption, Spans
from owlgrid_service.instance.design import Design, Link, spanning_forest
from owlgrid_service.instance.instance import Instance
from owlgrid_service.routing.drawing import Drawing, DrawnCable


def drawing(instance: Instance, design: Design, *, keep_options: bool = False) -> Drawing:
    """Without `keep_options`, a detour may need another cable type, which may be longer."""
    cables, drawn = instance.cables, {}
    for route, option in design.uplinks + design.ties:
        limit_m = (
            cables.max_route_m[route, option] if keep_options else cables.max_route_m[route].max()
        )
        drawn[route] = DrawnCable(
            cables.cost_per_m.item(option), limit_m, cables.options[option].course
        )
    return Drawing(instance.graph, drawn, [platform.site for platform in design.platforms])


def draw(instance: Instance, design: Design) -> Layout | None:
    """The layout of a design, or None if no way is found to keep its cables from crossing."""
    paths = drawing(instance, design).paths()
    return None if paths is None else to_layout(instance, design, paths)


def resized(instance: Instance, design: Design, paths: Paths) -> Design:
    """With the cable options that are cheapest on these paths.

    Where ties may need a cable's spare capacity, it keeps at least its rating and its number.
    """
    graph, cables, links = instance.graph, instance.cables, design.uplinks + design.ties
    spans = Spans.along(graph, design.routes, [paths[route] for route in design.routes])
    costs = CableCosts(instance.problem, instance.energy, cables.options, spans)
    loads_mw = design.link_loads_mw(graph)
    chosen = []
    for row, ((route, option), load_mw) in enumerate(zip(links, loads_mw, strict=True)):
        own = cables.options[option]
        if paths[route] != graph.routes[route].courses[own.course].path:
            by_option = (costs.closed if design.ties else costs.unprotected)(load_mw)[row]
            by_option[(cables.counts != own.count) | ~np.isfinite(cables.fixed[route])] = np.inf
            by_option[cables.rated_mw < own.rated_mw * bool(design.ties)] = np.inf
            option = int(by_option.argmin()) if by_option.min() < by_option[option] else option
        chosen.append(Link(route, option))
    turbines = instance.turbines
    return Design(tuple(chosen[:turbines]), tuple(chosen[turbines:]), design.platforms)


def to_layout(instance: Instance, design: Design, paths: Paths) -> Layout:
    """A route that `paths` lacks takes its option's course."""
    graph, shore = instance.graph, instance.problem.farm.shore

    def cable(link: Link, start: int, *, tie: bool) -> Cable:
        route, option = graph.routes[link.route], instance.cables.options[link.option]
        path = paths.get(link.route) or route.courses[option.course].path
        if len(path) > 2 and not route.surveyed:
            reaches = drawn_length(path) <= instance.cables.max_route_m[link.route]
            if not reaches[link.option]:
                load_mw = 0.0 if tie else design.loads_mw(graph)[start]
                able = list(compress(instance.cables.options, reaches))
                option = _substitute(able, option, drawn_length(path), load_mw)
        via = tuple(path[1:-1])[:: 1 if start == route.a else -1]
        a, b = graph.ids[start], graph.ids[route.other_end(start)]
        return Cable(a, b, option.cable.id, option.count, tie, via)

    cables = [cable(link, turbine, tie=False) for turbine, link in enumerate(design.uplinks)]
    cables += [cable(link, graph.routes[link.route].a, tie=True) for link in sorted(design.ties)]
    platforms = []
    for platform in sorted(design.platforms, key=lambda platform: platform.site):
        site, units, export = graph.ids[platform.site], platform.transformers, platform.export
        platforms.append(Platform(site, units.type, units.count if units.type else 0))
        if shore and export.type:
            via = graph.farm.sites[platform.site - graph.turbines].export_via
            cables.append(Cable(site, shore.id, export.type, export.count, via=via))
    return Layout(tuple(cables), tuple(platforms))


def _substitute(
    options: list[CableOption], option: CableOption, length_m: float, load_mw: float
) -> CableOption:
    """The cheapest replacement for an option that a detour has taken past its length limit."""
    needed_mw = min(load_mw, option.rated_mw) - SLACK_MW
    able = (each for each in options if each.rated_mw >= needed_mw)
    return min(able, key=lambda each: each.count * each.cable.price(length_m), default=option)


def nearest_cable_set(instance: Instance, layout: Layout) -> CableSet:
    """The one that has the types of most of a layout's cables."""

    def fit(cable_set: CableSet) -> tuple[int, float]:
        return sum(cable.type in cable_set.types for cable in layout.cables), -cable_set.cost

    return max(dict.fromkeys(each.cable_set for each in instance.platform_options), key=fit)


def from_layout(instance: Instance, layout: Layout) -> Design | None:
    """The design nearest to a layout, if its cables join every turbine by candidate routes.

    The instance must have one cable set.
    """
    graph, turbines = instance.graph, instance.turbines
    options = reversed(list(enumerate(instance.cables.options)))
    option_of = {(each.cable.id, each.count): k for k, each in options}
    closed: list[Link] = []
    ties: list[Link] = []
    export_types: dict[str, str] = {}
    for cable in layout.cables:
        if cable.a not in graph.node_of or cable.b not in graph.node_of:
            export_types[cable.a] = export_types[cable.b] = cable.type
        elif (route := graph.route_of.get(graph.pair(cable.a, cable.b))) is not None:
            link = Link(route, option_of.get((cable.type, cable.count), 0))
            (ties if cable.normally_open else closed).append(link)
    platforms = []
    for platform in layout.platforms[: instance.max_platforms]:
        collects = None if platform.transformer_type else export_types.get(platform.site)
        if option := instance.platform_option(graph.node_of[platform.site], collects):
            share_mw = min(instance.total_mw / len(layout.platforms), option.max_mw)
            platforms.append(instance.cheapest_design(option, share_mw)[1])
    uplinks, _ = spanning_forest(graph, closed, [platform.site for platform in platforms])
    if len(uplinks) < turbines:
        return None
    return Design(tuple(uplinks[t] for t in range(turbines)), tuple(ties), tuple(platforms))
