"""Reads a plant's `electrical_collection_array` as a layout.

windIO knows no parallel cables and no ties: the first are repeated edges, and the second are the
edges, listed last, that close a loop.
"""

import math
from collections import Counter

from owlgrid._importing.input_warnings import one_run
from owlgrid.coordinates import Pair
from owlgrid.files.text import FilePath, quote, warn
from owlgrid.text import counted, kilometres
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Farm, Problem, Site, Turbine
from owlgrid.windio.cables import array_cables, cable_for
from owlgrid.windio.document import Part, open_plant, substations, turbine_ids
from owlgrid.windio.edges import Edge, loads, read_edges
from owlgrid.windio.farms import PlantFarm, match_farms, on_map, stands_at
from owlgrid.windio.writing import save_windio

__all__ = ["load_windio_layout", "save_windio"]

# Real arrays are well under twice as long as the shortest tree; shuffled ones are far longer.
_SHUFFLED_LENGTH = 2.5


@one_run()
def load_windio_layout(
    problem: Problem, path: FilePath, *, encoding: str | None = None, farm: str | None = None
) -> Layout:
    """The collection array in the plant that `problem` was imported from.

    In a list of farms, it is that of the farms with the case's turbines, or of the one with the
    name or number `farm`.
    """
    matched = match_farms(open_plant(path, encoding), problem.farm, farm)
    counts: Counter[Edge] = Counter()
    sites: list[str] = []
    for each, turbines in matched:
        array = each.part["electrical_collection_array"]
        if not array["edges"]:
            other = "; pick another with --farm" if len(matched) > 1 else ""
            raise array["edges"].fault(
                f"is missing or empty, so the farm has no cable layout{other}"
            )
        own_sites = _sites_of(each, problem.farm)
        if not own_sites:
            raise each.part["electrical_substations"].fault("is missing, so the edges lead nowhere")
        nodes = [turbine.id for turbine in turbines] + [site.id for site in own_sites]
        edges = read_edges(array, nodes, turbine_ids(each.layout))
        _check_length(array["edges"], edges, turbines, own_sites)
        counts += _with_case_cables(edges, each, problem)
        sites += [site.id for site in own_sites if site.id not in sites]

    layout = Layout()
    group = {turbine.id: turbine.id for turbine in problem.farm.turbines}
    group |= dict.fromkeys(sites, sites[0])
    for (a, b, kind), count in counts.items():
        layout.cables.add(a=a, b=b, type=kind, count=count, normally_open=group[a] == group[b])
        joined = group[a], group[b]
        group = {node: joined[0] if root in joined else root for node, root in group.items()}
    for site in sites:
        if any(site in ends[:2] for ends in counts):
            layout.platforms.add(site=site)
    if ties := sum(cable.normally_open for cable in layout.cables):
        warn(f"{path}: took {counted(ties, 'edge')} closing a loop as normally open.")
    return layout


def _sites_of(farm: PlantFarm, case: Farm) -> list[Site]:
    """For each substation, the case's site at its position."""
    found = []
    for coordinates in substations(farm.part):
        for place in on_map(coordinates, farm.layout, case):
            if not (site := next((s for s in case.sites if stands_at(s, place)), None)):
                raise coordinates.fault("is not at any site of the case")
            found.append(site)
    return found


def _with_case_cables(edges: Counter[Edge], farm: PlantFarm, problem: Problem) -> Counter[Edge]:
    """The edges with cable types that the case has, as it may have other ones than the file."""
    offered = array_cables(problem)
    known = {cable.id for cable in problem.catalog.cables}
    carried = loads(edges, {turbine.id: turbine.rated_mw for turbine in problem.farm.turbines})
    renamed: Counter[Edge] = Counter()
    stand_ins: dict[str, str] = {}
    for edge, count in edges.items():
        a, b, kind = edge
        if farm.qualified(kind) in known:
            kind = farm.qualified(kind)
        elif offered and not kind:
            kind = cable_for(carried[edge], offered).id
        elif offered and kind not in known:
            heaviest = max(load for other, load in carried.items() if other[2] == kind)
            kind = stand_ins.setdefault(kind, cable_for(heaviest, offered).id)
        renamed[a, b, kind] += count
    where = farm.part["electrical_collection_array"].where
    if stand_ins:
        swaps = ", ".join(
            f"{quote(new)} for {quote(old)}" for old, new in sorted(stand_ins.items())
        )
        warn(f"{where}: the case has other cables, so by their load took {swaps}.")
    if bare := sum(not kind for _, _, kind in edges):
        if not offered:
            raise farm.part.fault("its edges name no cable, nor does the case; give --cables")
        warn(f"{where}: chose cables by load for {counted(bare, 'edge')} naming none.")
    return renamed


def _check_length(
    where: Part, edges: Counter[Edge], turbines: list[Turbine], sites: list[Site]
) -> None:
    """Warn of edges that were numbered for another order of the turbines."""
    things: list[Turbine | Site] = [*turbines, *sites]
    at = {thing.id: (thing.x_m, thing.y_m) for thing in things}
    # Feeders are left out, since a distant substation makes them long in any order.
    ids = {turbine.id for turbine in turbines}
    spans = [math.dist(at[a], at[b]) for a, b, _ in edges if a in ids and b in ids]
    if len(spans) < 5:
        return
    usual = _shortest_tree([at[turbine.id] for turbine in turbines]) / (len(turbines) - 1)
    if (mean := sum(spans) / len(spans)) > _SHUFFLED_LENGTH * usual:
        warn(
            f"{where.where}: they join turbines {kilometres(mean)} apart on average, where "
            f"neighbours are {kilometres(usual)} apart, so they seem to be numbered for another "
            "order of the turbines. Took them as written; check the layout before you rely on it."
        )


def _shortest_tree(places: list[Pair]) -> float:
    gaps = {place: math.dist(place, places[0]) for place in places[1:]}
    total = 0.0
    while gaps:
        nearest = min(gaps, key=gaps.__getitem__)
        total += gaps.pop(nearest)
        gaps = {place: min(gap, math.dist(place, nearest)) for place, gap in gaps.items()}
    return total
