"""Copies the instance's costs and limits into the tables of the compiled search."""

from dataclasses import dataclass

import numpy as np

from owlgrid_service.domain.problem import SLACK_MW
from owlgrid_service.heuristics import state
from owlgrid_service.heuristics.crossings import CrossingPrices
from owlgrid_service.heuristics.levels import load_levels
from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.platforms import Configuration, PlatformOption
from owlgrid_service.numerics.arrays import Flags, Floats, Ints, Records, records


@dataclass(frozen=True)
class TableParams:
    wind_bands: int = 5
    restored_share: float = 0.6  # of a tied feeder's lost energy, in a move's first estimate
    # Loads are usual up to so many times the largest cable's rating, or the largest turbine's.
    usual_cables: int = 2
    usual_turbines: int = 8
    collection_point_cables: int = 64  # more cost what this many do


PARAMS = TableParams()


def build_tables(
    instance: Instance, platforms: Configuration, crossings: CrossingPrices
) -> state.Tables:
    graph, cables, loads = instance.graph, instance.cables, instance.loads
    heaviest = loads.within(instance.heaviest_mw)
    usual_mw = max(
        PARAMS.usual_cables * cables.rated_mw.max(),
        PARAMS.usual_turbines * max(instance.ratings_mw),
    )
    usual = min(heaviest, loads.within(usual_mw))
    levels = load_levels(loads, usual, heaviest, np.append(cables.rated_mw, cables.n1_rated_mw))
    loads_mw = (levels * loads.unit_mw).astype(np.float64)
    cost, best_option = _best_options(instance, platforms, loads_mw)
    max_load = np.append(levels, -1)[np.isfinite(cost).sum(axis=1) - 1]
    curtailed, outage = cables.lost_energy(loads_mw)
    outage_cost = np.take_along_axis(cables.unavailability, best_option, axis=1)
    outage_cost *= outage[np.arange(len(levels)), best_option]
    winds = [(band.power, band.value) for band in instance.energy.bands(0.0, PARAMS.wind_bands)]
    platform_levels, platform_cost = _platform_costs(instance, platforms)
    first_route, incident = _incident_routes(instance, max_load > 0)
    limited = np.isfinite(instance.cable_limits[: instance.turbines]).any()
    return state.Tables(
        settings=records(
            state.SETTINGS,
            1,
            branches=instance.rules.topology.branches,
            ties=state.REQUIRED_TIES if instance.requires_ties else instance.uses_ties,
            counts_cables=limited or instance.branch_cost > 0,
            max_oversizing=usual,
            unit_mw=loads.unit_mw,
            branch_cost=instance.branch_cost,
        ),
        routes=records(
            state.ROUTE,
            len(max_load),
            a=graph.ends[:, 0],
            b=graph.ends[:, 1],
            max_load=max_load,
            required=np.isin(np.arange(len(max_load)), graph.required),
        ),
        options=records(
            state.OPTION,
            len(cables.options),
            count=cables.counts,
            rated_mw=cables.rated_mw,
            n1_rated_mw=cables.n1_rated_mw,
        ),
        route_options=records(
            state.ROUTE_OPTION,
            cables.fixed.shape,
            fixed=cables.fixed,
            unavailability=cables.unavailability,
            quadratic_loss=cables.quadratic_loss,
        ),
        lost_energy=records(state.LOST_ENERGY, outage.shape, curtailed=curtailed, outage=outage),
        winds=np.array(winds, dtype=state.WIND),
        limits=_limits(instance, platforms),
        sites=_sites(instance, platforms),
        own_load=loads.of_turbine,
        level=np.searchsorted(levels, np.arange(heaviest + 1)).astype(np.int16),
        level_mw=loads_mw,
        cost=cost,
        estimate=np.array([cost, cost - PARAMS.restored_share * outage_cost]),
        best_option=best_option,
        platform_levels=platform_levels,
        platform_cost=platform_cost,
        first_route=first_route,
        incident=incident,
        first_crossing=crossings.first,
        crossed=crossings.crossed,
        detour_cost=np.full(len(crossings.crossed), -1.0),
    )


def _best_options(
    instance: Instance, platforms: Configuration, loads_mw: Floats
) -> tuple[Floats, Ints]:
    """Where an end limits its cables, only the fewest parallels that carry the load are tried."""
    usable, counts = instance.usable(platforms, all_built=True), instance.cables.counts
    counted = instance.counts_cables(platforms)[:, None]
    cost, best_option = [], []
    for load_mw in loads_mw:
        costs = np.where(usable, instance.cables.unprotected(load_mw), np.inf)
        if instance.firm_capacity:
            fewest = np.where(np.isfinite(costs), counts, counts.max()).min(axis=1, keepdims=True)
        else:
            fewest = np.ones(1)
        costs[counted & (counts > fewest)] = np.inf
        cost.append(costs.min(axis=1))
        best_option.append(costs.argmin(axis=1))
    return np.column_stack(cost), np.column_stack(best_option)


def _incident_routes(instance: Instance, usable: Flags) -> tuple[Ints, Ints]:
    """Each turbine's, shortest first."""
    routes = np.tile(np.flatnonzero(usable), 2)
    nodes = instance.graph.ends[usable].T.ravel()
    order = np.lexsort((instance.graph.lengths_m[routes], nodes))
    return np.searchsorted(nodes[order], np.arange(instance.turbines + 1)), routes[order]


def _limits(instance: Instance, platforms: Configuration) -> Records:
    loads, nodes = instance.loads, range(len(instance.graph.ids))
    max_cables = [instance.max_cables(node) for node in nodes]
    limits = records(state.LIMITS, len(nodes), max_load=loads.total, max_cables=max_cables)
    for platform in platforms:
        limits["max_cables"][platform.site] = platform.max_feeders
        most_mw = platform.max_load_mw(firm_capacity=instance.firm_capacity)
        if most_mw + SLACK_MW < instance.total_mw:
            limits["max_load"][platform.site] = loads.within(most_mw)
    return limits


def _sites(instance: Instance, platforms: Configuration) -> Records:
    """An estimate of what backup between platforms is worth, at equal shares of the farm."""
    sites = np.zeros(len(instance.graph.sites), state.SITE)
    for platform in platforms:
        share_mw = min(instance.total_mw / len(platforms), platform.rated_mw)
        design = instance.cheapest_design(platform, share_mw)[1]
        single_units = (each for each in (design.transformers, design.export) if each.count == 1)
        down = sum(each.unavailability for each in single_units)
        sites[platform.site - instance.turbines] = down, share_mw
    return sites


def _platform_costs(instance: Instance, platforms: Configuration) -> tuple[Ints, Floats]:
    loads = instance.loads
    levels = np.array([loads.total])
    if len(platforms) > 1:
        ratings_mw = np.array([e.rated_mw for p in platforms for e in p.transformers + p.exports])
        levels = load_levels(loads, loads.total, loads.total, ratings_mw)
    loads_mw = np.where(levels < loads.total, levels * loads.unit_mw, instance.total_mw)
    feeders = max(platform.max_feeders if platform.collects else 0 for platform in platforms)
    columns = 1 + min(feeders, PARAMS.collection_point_cables)
    cost = np.zeros((len(instance.graph.sites), len(levels), columns))
    for platform in platforms:
        carried_mw = np.minimum(
            loads_mw, platform.max_load_mw(firm_capacity=instance.firm_capacity)
        )
        cost[platform.site - instance.turbines] = _costs(instance, platform, carried_mw, columns)
    return levels, cost


def _costs(instance: Instance, platform: PlatformOption, loads_mw: Floats, columns: int) -> Floats:
    """By load and by the number of cables that enter."""
    cost = np.full((len(loads_mw), columns), np.inf)
    for row, mw in zip(cost, loads_mw.tolist(), strict=True):
        yearly = platform.yearly_costs(mw, instance.energy, firm_capacity=instance.firm_capacity)
        np.minimum.at(row, np.minimum(platform.feeder_limits, columns - 1), yearly)
    cost = np.minimum.accumulate(cost[:, ::-1], axis=1)[:, ::-1]
    # Too many cables are penalised elsewhere, so here they cost what the most allowed would.
    return np.maximum.accumulate(np.where(np.isfinite(cost), cost, 0.0), axis=1)
