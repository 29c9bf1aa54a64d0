"""Plain reasons why a problem has no layout, where arithmetic alone can tell."""

import math

import numpy as np

from owlgrid_service.domain.problem import SLACK_MW, Topology, VoltageClass
from owlgrid_service.domain.wording import listed
from owlgrid_service.instance.clashes import overloaded_group, required_routes_clash
from owlgrid_service.instance.design import Link, spanning_forest
from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.nodes import cable_limits
from owlgrid_service.instance.platform_options import export_route
from owlgrid_service.numerics.arrays import Floats


def why_infeasible(instance: Instance) -> str | None:
    """If no cable set can serve, the reason is that of the one with the largest cable."""
    if reason := required_routes_clash(instance):
        return reason
    narrowed = sorted(map(instance.with_cables, instance.cable_sets), key=lambda i: -i.heaviest_mw)
    return why_not_these_cables(narrowed[0]) if all(map(why_not_these_cables, narrowed)) else None


def why_not_these_cables(instance: Instance) -> str | None:
    """For an instance with one cable set."""
    checks = (
        _exports_too_near,
        _sites_too_small,
        _no_platform,
        _turbine_too_large,
        _no_route,
        overloaded_group,
        _too_few_turbine_cables,
        _too_few_feeders,
        _whole_turbines_do_not_fit,
    )
    return next(filter(None, (check(instance) for check in checks)), None)


def unreachable_turbines(instance: Instance) -> list[int]:
    """The turbines that no chain of candidate routes joins to a site."""
    routes = np.flatnonzero(
        instance.usable(instance.platform_options, all_built=False).any(axis=1)
    ).tolist()
    joined, _ = spanning_forest(instance.graph, [Link(r, 0) for r in routes], instance.graph.sites)
    return [turbine for turbine in range(instance.turbines) if turbine not in joined]


def _best_sites(instance: Instance, limits: list[float]) -> list[float]:
    """Of a limit at each site, the highest that a layout can have together."""
    required = [limits[site - instance.turbines] for site in instance.required_sites]
    others = (
        x for s, x in enumerate(limits, instance.turbines) if s not in instance.required_sites
    )
    return required + sorted(others, reverse=True)[: instance.max_platforms - len(required)]


def _sites_too_small(instance: Instance) -> str | None:
    sites = instance.problem.farm.sites
    most_mw = sum(_best_sites(instance, [site.max_mw or math.inf for site in sites]))
    if most_mw + SLACK_MW >= instance.total_mw:
        return None
    return (
        f"the farm has {instance.total_mw:g} MW, but the sites' max_mw allow {most_mw:g} MW with"
        f" max_platforms {instance.rules.max_platforms}"
        + (" and the required routes" if instance.required_sites else "")
    )


def _no_platform(instance: Instance) -> str | None:
    best: dict[int, float] = {}
    for platform in instance.platform_options:
        most_mw = platform.max_load_mw(firm_capacity=instance.firm_capacity)
        best[platform.site] = max(best.get(platform.site, 0.0), most_mw)
    capacity_mw = sum(sorted(best.values())[-instance.max_platforms :])
    if capacity_mw + SLACK_MW >= instance.total_mw and instance.required_sites <= best.keys():
        return None
    problem, catalog = instance.problem, instance.problem.catalog
    limits = ("max_transformers", "max_export_cables", "max_platforms")
    named = [f"{name} {value}" for name in limits if (value := getattr(instance.rules, name))]
    if any(cable.max_length_m for cable in catalog.cables):
        named.append("the cables' max_length_m")
    if not all(map(instance.cable_set.feeds, catalog.transformers)):
        named.append(f"an input_kv of {instance.cable_set.voltage_kv:g}")
    named += instance.barred_sites.values()
    if instance.required_sites:
        named.append("the sites of the required routes")
    length_m = min(export_route(problem, site).length_m for site in problem.farm.sites)
    collects = not all(site.substation_only for site in problem.farm.sites)
    if any(site.substation_only for site in problem.farm.sites):
        named.append("the sites' substation_only")
    for cable in catalog.cables:
        charging_mvar = cable.charging_mvar(length_m, catalog.frequency_hz)
        if charging_mvar and (collects or cable.voltage_class is not VoltageClass.MEDIUM):
            left_mw = cable.derated_mw(charging_mvar)
            named.append(f"the {left_mw:.0f} MW that charging leaves of {cable.id}")
    return (
        f"no choice of transformers and export cables takes {instance.total_mw:g} MW to the shore"
        f" with {', '.join(named)}"
    )


def _whole_turbines_do_not_fit(instance: Instance) -> str | None:
    """Each platform holds at most as many turbines as it could of the smallest."""
    smallest_first = np.cumsum(sorted(instance.ratings_mw))
    limits = instance.cable_limits[instance.turbines :]
    each_feeder = _within(smallest_first, instance.heaviest_mw)
    by_site = [0.0] * len(instance.graph.sites)
    for platform in instance.platform_options:
        site, most_mw = (
            platform.site - instance.turbines,
            platform.max_load_mw(firm_capacity=instance.firm_capacity),
        )
        held = min(_within(smallest_first, most_mw), limits[site] * max(each_feeder, 1))
        by_site[site] = max(by_site[site], held)
    held_by_each = _best_sites(instance, by_site)
    if sum(held_by_each) >= instance.turbines:
        return None
    counts = listed([f"{count:g}" for count in held_by_each if count])
    return (
        f"the platforms hold {sum(held_by_each):g} of the {instance.turbines} turbines at the most"
        f" ({counts}), since whole turbines must fit the sites' max_mw, their feeders and their"
        f" equipment, and max_platforms is {instance.rules.max_platforms}"
    )


def _within(sums_mw: Floats, most_mw: float) -> int:
    return int(np.searchsorted(sums_mw, most_mw + SLACK_MW, side="right"))


def _turbine_too_large(instance: Instance) -> str | None:
    turbine = max(instance.problem.farm.turbines, key=lambda each: each.rated_mw)
    if (most_mw := instance.rules.max_feeder_mw) and turbine.rated_mw > most_mw + SLACK_MW:
        return f"{turbine.id} has {turbine.rated_mw:g} MW, but max_feeder_mw is {most_mw:g}"
    return None


def _no_route(instance: Instance) -> str | None:
    names = [instance.graph.ids[turbine] for turbine in unreachable_turbines(instance)]
    if not names:
        return None
    routes = "listed routes" if instance.problem.farm.routes else "routes"
    return (
        f"no chain of {routes} joins {listed(names)} to a site within the clearance, the boundary,"
        " the obstacles and the cables' max_length_m"
        + (", and without the forbidden_routes" if instance.rules.forbidden_routes else "")
    )


def _too_few_turbine_cables(instance: Instance) -> str | None:
    single = np.flatnonzero(instance.cable_limits[: instance.turbines] < 2)
    if not (instance.requires_ties and len(single)):
        return None
    names = listed([instance.graph.ids[turbine] for turbine in single])
    return f"a ring has two cables at each turbine, but only one may end at {names}"


def _too_few_feeders(instance: Instance) -> str | None:
    rules, ratings = instance.rules, instance.ratings_mw
    limits = _best_sites(instance, instance.cable_limits[instance.turbines :].tolist())
    largest = max(instance.cables.options, key=lambda option: (option.cable.rated_mw, option.count))
    needed, size = 1, f"of {largest.cable.id}"
    if instance.firm_capacity:
        needed = _groups(ratings, largest.cable.rated_mw, whole_turbines=largest.count == 1)
    if rules.max_feeder_mw and (limited := _groups(ratings, rules.max_feeder_mw)) > needed:
        needed, size = limited, f"within max_feeder_mw {rules.max_feeder_mw:g}"
    if (instance.cable_limits[: instance.turbines] < 2).all():
        needed, size = len(ratings), "with one cable at a turbine"
    rings = rules.topology is Topology.RINGS
    if rings:
        needed = max(needed, 2) if largest.count > 1 else needed + needed % 2
    if needed <= sum(limits):
        return None
    power = f"{ratings[0]:g} MW" if len(set(ratings)) == 1 else f"{instance.total_mw:g} MW in all"
    allowed = f"max_feeders is {limits[0]:g}"
    allowed += f" on each of {len(limits)} platforms" * (len(limits) > 1)
    if any(site.max_feeders for site in instance.problem.farm.sites):
        allowed = f"the sites' max_feeders allow {sum(limits):g}"
    if needed <= sum(
        _best_sites(instance, cable_limits(instance.problem)[instance.turbines :].tolist())
    ):
        allowed = (
            f"only {sum(limits):g} fit round an approach_m of {rules.approach_radius_m:g}"
            f" with a separation_m of {rules.separation_m:g}"
        )
    return (
        f"{len(ratings)} turbines of {power} need {needed} feeders {size}"
        f"{' to close their rings' * rings}, but {allowed}"
    )


def _groups(ratings_mw: list[float], most_mw: float, *, whole_turbines: bool = True) -> int:
    """The fewest of this size that hold the turbines."""
    needed = math.ceil((sum(ratings_mw) - SLACK_MW) / most_mw)
    if each := whole_turbines and ratings_mw and int((most_mw + SLACK_MW) / min(ratings_mw)):
        needed = max(needed, math.ceil(len(ratings_mw) / each))
    return needed


def _exports_too_near(instance: Instance) -> str | None:
    barred = instance.barred_sites
    if not barred or (
        len(barred) < len(instance.graph.sites) and not instance.required_sites & barred.keys()
    ):
        return None
    return f"{listed(list(barred.values()))}, but separation_m is {instance.rules.separation_m:g}"
