"""Turns a choice of stations into the tables of the compiled search."""

import numpy as np

from owlgrid_service.domain.arrays import Flags, Floats, Ints, Records
from owlgrid_service.domain.problem import SLACK_MW, Topology
from owlgrid_service.search import state
from owlgrid_service.search.levels import heaviest_mw, load_levels, search_loads
from owlgrid_service.search.plans import Plan
from owlgrid_service.space.loads import Loads
from owlgrid_service.space.space import Space
from owlgrid_service.space.stations import Station

_WIND_LEVELS = 5


def _records(dtype: np.dtype[np.void], shape: int | tuple[int, ...], **fields: object) -> Records:
    records = np.zeros(shape, dtype)
    for name, values in fields.items():
        records[name] = values
    return records


def build_tables(space: Space, plan: Plan, clashes: tuple[Ints, Ints]) -> state.Tables:
    network, cables, energy = space.network, space.cables, space.energy
    loads = search_loads(space)
    heaviest = loads.within(heaviest_mw(space))
    usual_mw = max(2 * cables.rated_mw.max(), 8 * max(space.ratings_mw))
    usual = min(heaviest, loads.within(usual_mw))
    levels = load_levels(loads, usual, heaviest, np.append(cables.rated_mw, cables.firm_mw))
    loads_mw = (levels * loads.unit_mw).astype(np.float64)
    cost, best_kind = _best_kinds(space, plan, loads_mw)
    most = np.append(levels, -1)[np.isfinite(cost).sum(axis=1) - 1]
    curtailed = energy.shortfall(loads_mw, cables.rated_mw[:, None])
    outage = energy.shortfall(loads_mw, cables.firm_mw[:, None]) - curtailed
    winds = [(band.power, band.value) for band in energy.condensed(0.0, _WIND_LEVELS)]
    sites, platform_levels, platform_cost = _platforms(space, plan, loads)
    first_route, touching = _touching(space, most > 0)
    return state.Tables(
        settings=_records(
            state.SETTINGS,
            1,
            turbines=space.turbines,
            branches=space.rules.topology.branches,
            ties=2 if space.rules.topology is Topology.RINGS else space.wants_ties,
            largest_boost=usual,
            unit_mw=loads.unit_mw,
        ),
        routes=_records(
            state.ROUTE, len(most), a=network.ends[:, 0], b=network.ends[:, 1], most=most
        ),
        kinds=_records(
            state.KIND,
            len(cables.kinds),
            count=cables.counts,
            rated_mw=cables.rated_mw,
            firm_mw=cables.firm_mw,
        ),
        offers=_records(
            state.OFFER,
            cables.annuity.shape,
            annuity=cables.annuity,
            risk=cables.risk,
            heat_square=cables.heat_square,
        ),
        exposures=_records(state.EXPOSURE, outage.shape, curtailed=curtailed, outage=outage),
        winds=np.array(winds, dtype=state.WIND),
        sites=sites,
        own_load=loads.of_turbine,
        level=np.searchsorted(levels, np.arange(heaviest + 1)).astype(np.int16),
        level_mw=loads_mw,
        cost=cost,
        best_kind=best_kind,
        platform_levels=platform_levels,
        platform_cost=platform_cost,
        first_route=first_route,
        touching=touching,
        first_clash=clashes[0],
        clashing=clashes[1],
        detour_cost=np.full(len(clashes[1]), -1.0),
    )


def _best_kinds(space: Space, plan: Plan, loads_mw: Floats) -> tuple[Floats, Ints]:
    usable, counts = space.usable(plan, all_built=True), space.cables.counts
    scarce = [s.site for s in plan if s.collects or space.rules.max_feeders]
    short_of_bays = np.isin(space.network.ends[:, 1], scarce)[:, None]
    cost, best_kind = [], []
    for load_mw in loads_mw:
        options = np.where(usable, space.cables.unprotected(load_mw), np.inf)
        if space.firm:
            fewest = np.where(np.isfinite(options), counts, counts.max()).min(axis=1, keepdims=True)
        else:
            fewest = np.ones(1)
        options[short_of_bays & (counts > fewest)] = np.inf
        cost.append(options.min(axis=1))
        best_kind.append(options.argmin(axis=1))
    return np.column_stack(cost), np.column_stack(best_kind)


def _touching(space: Space, usable: Flags) -> tuple[Ints, Ints]:
    routes = np.tile(np.flatnonzero(usable), 2)
    nodes = space.network.ends[usable].T.ravel()
    order = np.lexsort((space.network.lengths_m[routes], nodes))
    return np.searchsorted(nodes[order], np.arange(space.turbines + 1)), routes[order]


def _platforms(space: Space, plan: Plan, loads: Loads) -> tuple[Records, Ints, Floats]:
    levels = np.array([loads.total])
    if len(plan) > 1:
        ratings_mw = np.array([gear.rated_mw for s in plan for gear in s.banks + s.exports])
        levels = load_levels(loads, loads.total, loads.total, ratings_mw)
    loads_mw = np.where(levels < loads.total, levels * loads.unit_mw, space.total_mw)
    columns = 1 + max(min(s.most_feeders, 64) if s.collects else 0 for s in plan)
    sites = np.zeros(len(space.network.sites), state.SITE)
    cost = np.zeros((len(sites), len(levels), columns))
    for station in plan:
        limited = space.firm and station.rated_mw + SLACK_MW < space.total_mw
        share_mw = min(space.total_mw / len(plan), station.rated_mw)
        typical = space.equip(station, share_mw, 1)[1]
        sites[station.site - space.turbines] = (
            loads.within(station.rated_mw) if limited else loads.total,
            station.most_feeders,
            sum(gear.risk for gear in (typical.bank, typical.export) if gear.count == 1),
            share_mw,
        )
        carried_mw = np.minimum(loads_mw, station.rated_mw) if space.firm else loads_mw
        cost[station.site - space.turbines] = _platform_costs(space, station, carried_mw, columns)
    return sites, levels, cost


def _platform_costs(space: Space, station: Station, loads_mw: Floats, columns: int) -> Floats:
    """By load and by the number of cables that enter."""
    cost = np.full((len(loads_mw), columns), np.inf)
    for row, load_mw in zip(cost, loads_mw.tolist(), strict=True):
        yearly = station.yearly_costs(load_mw, space.energy, firm=space.firm)
        np.minimum.at(row, np.minimum(station.feeders, columns - 1), yearly)
    cost = np.minimum.accumulate(cost[:, ::-1], axis=1)[:, ::-1]
    # Too many cables are fined elsewhere, so here they cost what the most allowed would.
    return np.maximum.accumulate(np.where(np.isfinite(cost), cost, 0.0), axis=1)
