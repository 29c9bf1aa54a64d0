"""The rules that required routes break by themselves, whatever else is laid."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import connected_components

from owlgrid_service.domain.problem import SLACK_MW, Topology
from owlgrid_service.domain.wording import listed
from owlgrid_service.geometry.contacts import crossing_any
from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.nodes import cable_limits
from owlgrid_service.numerics.arrays import Ints
from owlgrid_service.numerics.graphs import sparse_graph


def required_routes_clash(instance: Instance) -> str | None:
    if not instance.rules.required_routes:
        return None
    checks = _courses, _types, _nodes, _loops
    return next((reason for check in checks for reason in check(instance)), None)


def overloaded_group(instance: Instance) -> str | None:
    """Without ties, the turbines that required routes join are on one feeder."""
    if instance.rules.topology.has_ties:
        return None
    ends = instance.graph.ends[instance.graph.required]
    group = _components(ends[ends[:, 1] < instance.turbines], instance.turbines)
    loads_mw, most_mw = np.bincount(group, instance.ratings_mw), instance.heaviest_mw
    members = np.flatnonzero(group == loads_mw.argmax())
    if loads_mw.max() <= most_mw + SLACK_MW or len(members) < 2:
        return None
    limit = "max_feeder_mw" if most_mw == instance.rules.max_feeder_mw else "the largest cable"
    return (
        f"required routes put {listed([instance.graph.ids[t] for t in members])} on one feeder of"
        f" {loads_mw.max():g} MW, but {limit} allows {most_mw:g} MW"
    )


def routes_across_exports(instance: Instance) -> str | None:
    """A warning, since such a route can go round the platform, but then bars most feeders."""
    graph = instance.graph
    if not graph.can_detour or len(graph.exports) < len(graph.sites):
        return None
    paths = [graph.routes[route].path for route in graph.required]
    across = set.intersection(*(crossing_any(paths, [path]) for path in graph.exports.values()))
    if not across:
        return None
    names = listed([_name(instance, graph.required[path]) for path in sorted(across)])
    return (
        f"an export_via runs between the ends of the required {names}, which must therefore go"
        " round the platform and may leave its feeders no way in"
    )


def _name(instance: Instance, route: int) -> str:
    return "-".join(instance.graph.ids[end] for end in instance.graph.ends[route])


def _courses(instance: Instance) -> Iterator[str]:
    graph = instance.graph
    for required in instance.rules.required_routes:
        name = f"{required.a}-{required.b}"
        route = graph.route_of.get(graph.pair(required.a, required.b))
        if route is None:
            straight = " straight" * instance.rules.straight_cables
            limits = "the clearance, the boundary and the obstacles"
            yield f"{name} is required, but has no{straight} course within {limits}"
        elif np.isinf(instance.cables.fixed[route]).all():
            cable = required.type or "any cable"
            yield f"{name} is required, but is longer than the max_length_m of {cable}"
    if not graph.can_detour:
        for pair in graph.crossings_among(graph.required.tolist()):
            one, other = (_name(instance, route) for route in pair)
            fault = "cross or break the separation" if instance.rules.separation_m else "cross"
            yield f"{one} and {other} are required, but with straight_cables they {fault}"


def _types(instance: Instance) -> Iterator[str]:
    rules, named = instance.rules, {route.type for route in instance.rules.required_routes}
    cables = [cable for cable in instance.problem.catalog.cables if cable.id in named]
    if len({cable.voltage_kv for cable in cables} - {0.0}) > 1:
        stated = listed([f"{c.id} of {c.voltage_kv:g} kV" for c in cables if c.voltage_kv])
        yield f"required routes name {stated}, but the array has one voltage"
    if rules.max_cable_types and len(cables) > rules.max_cable_types:
        names = listed([cable.id for cable in cables])
        yield f"required routes name {names}, but max_cable_types is {rules.max_cable_types}"


def _nodes(instance: Instance) -> Iterator[str]:
    graph, topology = instance.graph, instance.rules.topology
    if len(instance.required_sites) > instance.max_platforms:
        names = listed([graph.ids[site] for site in sorted(instance.required_sites)])
        yield f"required routes end at {names}, but max_platforms is {instance.max_platforms}"
    limits = cable_limits(instance.problem)
    for node, routes in Counter(graph.ends[graph.required].ravel().tolist()).items():
        clash = f"{routes} required routes end at {graph.ids[node]}"
        most = limits[node]
        if routes > most and node >= instance.turbines:
            yield f"{clash}, but max_feeders is {most:g}"
        elif routes > most:
            own = graph.farm.turbines[node].max_cables
            yield f"{clash}, but {'its max_cables' if own else 'max_turbine_cables'} is {most:g}"
        elif routes > 2 and node < instance.turbines and not topology.branches:
            yield f"{clash}, but the {topology.name.lower()} topology has no branches"


def _loops(instance: Instance) -> Iterator[str]:
    """A loop needs a tie. Outside a mesh, it must also pass through a platform."""
    graph, topology, turbines = instance.graph, instance.rules.topology, instance.turbines
    if topology is Topology.MESH:
        return
    ends = np.minimum(graph.ends[graph.required], turbines)  # The sites are one node here.
    inner = ends[ends[:, 1] < turbines]
    group = _components(inner, turbines)
    sizes = np.bincount(group)
    cycles = np.bincount(group[inner[:, 0]], minlength=len(sizes)) - sizes + 1
    feeders = np.bincount(group[ends[ends[:, 1] == turbines, 0]], minlength=len(sizes))
    if not topology.has_ties:
        faulty = (cycles > 0) | (feeders > 1)
        cause = "has no ties"
    else:
        faulty = (cycles > 0) | (feeders > 2)
        cause = "allows only one tie end on a feeder"
    for number in np.flatnonzero(faulty):
        names = listed([graph.ids[turbine] for turbine in np.flatnonzero(group == number)])
        rule = f"the {topology.name.lower()} topology {cause}"
        yield f"required routes close a loop among {names}, but {rule}"


def _components(ends: Ints, nodes: int) -> Ints:
    joined = sparse_graph(np.ones(len(ends)), ends[:, 0], ends[:, 1], nodes)
    return np.asarray(connected_components(joined, directed=False)[1], dtype=np.int64)
