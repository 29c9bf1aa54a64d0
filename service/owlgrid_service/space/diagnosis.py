"""Plain reasons why a problem has no layout, where arithmetic alone can tell."""

import math

import numpy as np

from owlgrid_service.domain.problem import SLACK_MW, Topology
from owlgrid_service.space.design import Link, grow_forest
from owlgrid_service.space.space import Space


def why_infeasible(space: Space) -> str | None:
    return _no_platform(space) or _no_route(space) or _too_few_feeders(space)


def stranded(space: Space) -> list[int]:
    """The turbines that no chain of candidate routes joins to a site."""
    routes = np.flatnonzero(space.usable(space.stations, all_built=False).any(axis=1)).tolist()
    joined, _ = grow_forest(space.network, [Link(r, 0) for r in routes], space.network.sites)
    return [turbine for turbine in range(space.turbines) if turbine not in joined]


def _no_platform(space: Space) -> str | None:
    best: dict[int, float] = {}
    for station in space.stations:
        best[station.site] = max(best.get(station.site, 0.0), station.rated_mw)
    capacity_mw = sum(sorted(best.values())[-space.most_platforms :])
    array_only = space.problem.farm.shore is None
    if best and (array_only or not space.firm or capacity_mw + SLACK_MW >= space.total_mw):
        return None
    limits = ("max_transformers", "max_export_cables", "max_platforms")
    named = [f"{name} {value}" for name in limits if (value := getattr(space.rules, name))]
    if any(cable.max_length_m for cable in space.problem.catalog.cables):
        named.append("the cables' max_length_m")
    return (
        f"no choice of transformers and export cables takes {space.total_mw:g} MW to the shore"
        f" with {', '.join(named)}"
    )


def _no_route(space: Space) -> str | None:
    names = [space.network.ids[turbine] for turbine in stranded(space)]
    if not names:
        return None
    listed = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
    routes = "listed routes" if space.problem.farm.routes else "routes"
    return (
        f"no chain of {routes} joins {listed} to a site within the clearance, the boundary,"
        " the obstacles and the cables' max_length_m"
    )


def _too_few_feeders(space: Space) -> str | None:
    rules, ratings = space.rules, space.ratings_mw
    if rules.max_feeders is None:
        return None
    largest = max(space.cables.kinds, key=lambda kind: (kind.cable.rated_mw, kind.count))
    needed = 1
    if space.firm:
        needed = math.ceil((space.total_mw - SLACK_MW) / largest.cable.rated_mw)
        if each := largest.count == 1 and int((largest.rated_mw + SLACK_MW) / min(ratings)):
            needed = max(needed, math.ceil(len(ratings) / each))
    rings = rules.topology is Topology.RINGS
    if rings:
        needed = max(needed, 2) if largest.count > 1 else needed + needed % 2
    if needed <= rules.max_feeders * space.most_platforms:
        return None
    size = f"of {ratings[0]:g} MW" if len(set(ratings)) == 1 else f"of {space.total_mw:g} MW in all"
    each_platform = f" on each of {space.most_platforms} platforms" * (space.most_platforms > 1)
    return (
        f"{len(ratings)} turbines {size} need {needed} feeders of {largest.cable.id}"
        f"{' to close their rings' * rings}, but max_feeders is {rules.max_feeders}{each_platform}"
    )
