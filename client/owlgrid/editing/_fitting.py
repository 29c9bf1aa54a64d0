"""Fits a layout to a case that has gained or lost turbines, sites or types since it was made."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from owlgrid.editing.routes import array_of, ends_of
from owlgrid.equipment import medium_voltage_types
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.files.text import quote
from owlgrid.text import span
from owlgrid.v1.layout_pb2 import Cable, Layout
from owlgrid.v1.problem_pb2 import TOPOLOGY_RINGS, Problem

_MOST_NAMED = 20


@dataclass(frozen=True)
class Fitted:
    """A layout that names only what the case has, and a clause on each thing that did not fit."""

    layout: Layout
    misfits: list[str]

    @property
    def warning(self) -> str:
        return f"does not fit the case, so it is used in part: {'; '.join(self.misfits)}."


def fit_layout(problem: Problem, layout: Layout) -> Fitted:
    """Leave out what ends at a place that is gone, and replace the types that are gone."""
    fitted = Layout()
    gone = unknown_ends(problem, layout)
    sites = {site.id for site in problem.farm.sites}
    left_out = [cable for cable in layout.cables if not gone.isdisjoint(ends_of(cable))]
    fitted.cables.extend(cable for cable in layout.cables if gone.isdisjoint(ends_of(cable)))
    if left_out and not array_of(problem, fitted):
        cause = f"no array cable of it fits the case, which has no {_ids(gone)}"
        raise InvalidInputError([Fault("layout", cause)])
    for platform in layout.platforms:
        if platform.site in sites or not platform.site:
            fitted.platforms.append(platform)
        else:
            gone.add(platform.site)

    misfits = [f"the case has no {_ids(gone)}"] if gone else []
    if left_out:
        misfits.append(f"what ends there is left out: {_some(span(c.a, c.b) for c in left_out)}")
    if replaced := _replace_unknown_types(problem, fitted):
        misfits.append(f"the catalog has no {_ids(replaced)}, so other types are chosen")
    if layout.cables and (new := new_turbines(problem, layout)):
        misfits.append(f"the layout has no cable to {_ids(new)}")
    return Fitted(fitted, misfits)


def routes_not_kept(problem: Problem, layout: Layout) -> dict[str, list[Cable]]:
    """The array cables whose routes the case does not let a solve keep, by the reason."""
    gone = unknown_ends(problem, layout)
    forbidden = set(map(ends_of, problem.rules.forbidden_routes))
    listed = set(map(ends_of, problem.farm.routes))
    reasons: dict[str, list[Cable]] = {}
    fitting = []
    for cable in array_of(problem, layout):
        if not gone.isdisjoint(ends := ends_of(cable)):
            reasons.setdefault("as the case lacks an end", []).append(cable)
        elif ends in forbidden:
            reasons.setdefault("as the case forbids it", []).append(cable)
        elif listed and ends not in listed:
            reasons.setdefault("as the case does not list it", []).append(cable)
        else:
            fitting.append(cable)
    if problem.rules.topology == TOPOLOGY_RINGS:
        reasons["to open a ring for a new turbine"] = _ring_openings(problem, layout, fitting)
    return reasons


def _ring_openings(problem: Problem, layout: Layout, cables: list[Cable]) -> list[Cable]:
    """A whole ring has no room for a turbine. Each new one opens the cable of its least detour."""
    at = positions(problem)
    cables = [cable for cable in cables if ends_of(cable) <= at.keys()]
    opened = {}
    for turbine in new_turbines(problem, layout) if cables else ():
        detours_m = [
            math.dist(at[c.a], at[turbine])
            + math.dist(at[turbine], at[c.b])
            - math.dist(at[c.a], at[c.b])
            for c in cables
        ]
        nearest = cables[detours_m.index(min(detours_m))]
        opened[ends_of(nearest)] = nearest
    return list(opened.values())


def unknown_ends(problem: Problem, layout: Layout) -> set[str]:
    """The ids at the ends of a layout's cables that the case lacks."""
    # An empty id is a fault of the file, which the service names.
    known = {*positions(problem), problem.farm.shore.id, ""}
    return {end for cable in layout.cables for end in ends_of(cable)} - known


def new_turbines(problem: Problem, layout: Layout) -> list[str]:
    """The case's turbines at which no cable of the layout ends."""
    ends = {end for cable in layout.cables for end in ends_of(cable)}
    return [turbine.id for turbine in problem.farm.turbines if turbine.id not in ends]


def positions(problem: Problem) -> dict[str, tuple[float, float]]:
    """The position of each turbine and site, by id."""
    farm = problem.farm
    turbines = {turbine.id: (turbine.x_m, turbine.y_m) for turbine in farm.turbines}
    return turbines | {site.id: (site.x_m, site.y_m) for site in farm.sites}


def as_start(problem: Problem, fitted: Fitted) -> Layout:
    """The layout with every turbine joined to a platform, since a search starts only from such.

    Prim's algorithm adds the shortest cables that do it. The solve mends any rule that they break.
    """
    if not fitted.misfits:
        return fitted.layout
    start = Layout()
    start.CopyFrom(fitted.layout)
    at = positions(problem)
    if not start.platforms and problem.farm.sites:
        start.platforms.add(site=problem.farm.sites[0].id)
    cables = {ends_of(cable): cable for cable in start.cables}
    forbidden = set(map(ends_of, problem.rules.forbidden_routes))
    listed = set(map(ends_of, problem.farm.routes))
    neighbours = _closed_neighbours(array_of(problem, start))
    # For each turbine that is not joined yet: the distance to the nearest joined node, and its id.
    loose = {turbine.id: (math.inf, "") for turbine in problem.farm.turbines}

    def join(first: Iterable[str]) -> None:
        reached = _reachable(first, neighbours) & at.keys()
        for node in reached:
            loose.pop(node, None)
        for turbine in loose:
            for node in reached:
                ends = frozenset((turbine, node))
                if ends not in forbidden and (ends in listed or not listed):
                    loose[turbine] = min(loose[turbine], (math.dist(at[turbine], at[node]), node))

    join(platform.site for platform in start.platforms)
    while loose:
        turbine = min(loose, key=loose.__getitem__)
        if not (nearest := loose[turbine][1]):
            break
        if tie := cables.get(frozenset((turbine, nearest))):
            tie.normally_open = False
        else:
            start.cables.add(a=turbine, b=nearest, type=_largest_array_type(problem))
        join([turbine])
    return start


def _closed_neighbours(cables: Iterable[Cable]) -> dict[str, list[str]]:
    neighbours: dict[str, list[str]] = {}
    for cable in cables:
        if not cable.normally_open:
            neighbours.setdefault(cable.a, []).append(cable.b)
            neighbours.setdefault(cable.b, []).append(cable.a)
    return neighbours


def _reachable(first: Iterable[str], neighbours: dict[str, list[str]]) -> set[str]:
    waiting = list(first)
    seen = set(waiting)
    while waiting:
        unseen = set(neighbours.get(waiting.pop(), ())) - seen
        seen |= unseen
        waiting += unseen
    return seen


def _replace_unknown_types(problem: Problem, layout: Layout) -> set[str]:
    """Return the ids that were replaced. Any type will do, since a solve sizes everything anew."""
    replaced = set()
    cable_types = {"", *(cable.id for cable in problem.catalog.cables)}
    for cable in layout.cables:
        if cable.type not in cable_types:
            replaced.add(cable.type)
            cable.type = _largest_array_type(problem)
    units = [unit.id for unit in problem.catalog.transformers]
    for platform in layout.platforms:
        if platform.transformer_type not in ("", *units):
            replaced.add(platform.transformer_type)
            platform.transformer_type = units[0] if units else ""
            platform.transformer_count *= bool(units)
    return replaced


def _largest_array_type(problem: Problem) -> str:
    types = medium_voltage_types(problem.catalog)
    return max(types, key=lambda cable: cable.rated_mw).id if types else ""


def _ids(ids: Collection[str]) -> str:
    return _some(map(quote, sorted(ids)))


def _some(names: Iterable[str]) -> str:
    names = list(names)
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {rest:,} more" if rest > 0 else "")
