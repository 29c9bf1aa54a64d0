"""How the costs change as turbines and platforms move, with cables and bends as they are.

A position acts only through each cable's length and its metres in each zone. So the gradient is
the cost of a metre more, times the derivative of those metres.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely

from owlgrid_service.domain.layout import ComponentKind, NodeGradient
from owlgrid_service.evaluation.costs import Accounts
from owlgrid_service.evaluation.network import lost_per_mw_of_rating
from owlgrid_service.evaluation.system import Connection, System
from owlgrid_service.geometry.derivatives import inside_length_gradients, length_gradients
from owlgrid_service.numerics.arrays import Floats


class MarginalCosts(NamedTuple):
    """By connection."""

    total: Floats  # of a metre more of cable, in money a year
    investment: Floats  # of the same
    exposure: Floats  # of a metre more of exposure to failures alone, in money a year


def marginal_costs(accounts: Accounts) -> MarginalCosts:
    system = accounts.system
    catalog, economics = system.problem.catalog, system.problem.economics
    price, rows = economics.energy_price_per_mwh, []
    for connection, failures_mwh, mwh_per_mw in zip(
        system.connections, accounts.failures_mwh, _lost_per_mw(accounts), strict=False
    ):
        cable, count = connection.type, connection.cable.count
        mvar_per_m = connection.is_compensated * cable.charging_mvar(1.0, catalog.frequency_hz)
        investment = count * (cable.cost_per_m + catalog.compensation_cost_per_mvar * mvar_per_m)
        exposure = _exposure_cost(connection, price * failures_mwh)
        lost_mwh = accounts.loss_hours * cable.loss_per_mw2(1.0) * connection.load_mw**2 / count
        if mwh_per_mw:
            derating_mw = mvar_per_m * connection.charging_mvar / (4 * connection.unit_mw)
            lost_mwh -= mwh_per_mw * derating_mw
        total = economics.annuity_factor * investment + exposure + price * lost_mwh
        rows.append((total, investment, exposure))
    return MarginalCosts(*np.reshape(rows, (-1, 3)).T)


def _lost_per_mw(accounts: Accounts) -> list[float]:
    """Only charging lets a rating depend on the length, so other links are left at zero."""
    derated = np.zeros(len(accounts.network.ends), dtype=np.bool_)
    for link, connection in enumerate(accounts.system.connections):
        derated[link] = connection.charging_mvar > 0 and connection.unit_mw > 0
    return list(lost_per_mw_of_rating(accounts.network, derated).tolist())


def _exposure_cost(connection: Connection, outage_cost: float) -> float:
    """With a failure rate r and unavailability q, dq/dr = q (1 - q) / r."""
    cable, exposure_m = connection.type, connection.exposure_m
    if not (rate := cable.failures_per_year(exposure_m)):
        return 0.0
    up = 1 - cable.unavailability(exposure_m)
    repairs = connection.cable.count * cable.repair_cost * up**2
    return cable.failures_per_km_year / 1000 * (outage_cost * up / rate + repairs)


def gradient_of(accounts: Accounts) -> tuple[NodeGradient, ...]:
    """For each turbine, then each platform."""
    system, marginal = accounts.system, marginal_costs(accounts)
    connections, problem = system.connections, system.problem
    # Connection c has two end legs: 2c moves with its end a, and 2c + 1 with its end b.
    fixed = np.array([(c.path[1], c.path[-2]) for c in connections], dtype=float).reshape(-1, 2)
    moving = np.array([(c.path[0], c.path[-1]) for c in connections], dtype=float).reshape(-1, 2)
    stretch = [0.0 if c.is_surveyed else 1 + problem.rules.slack_fraction for c in connections]
    array_cables = [c.cable.count * (c.kind is not ComponentKind.EXPORT_CABLE) for c in connections]
    per_m = np.column_stack([marginal.total, marginal.investment, array_cables])
    per_m = np.repeat(per_m * np.reshape(stretch, (-1, 1)), 2, axis=0)
    by_leg = per_m[:, :, None] * length_gradients(fixed, moving)[:, None]

    for number, inside in _connections_by_zone(system).items():
        zone, legs = problem.farm.zones[number], np.add.outer(2 * np.array(inside), [0, 1]).ravel()
        investment = zone.extra_cost_per_m * np.array([connections[c].cable.count for c in inside])
        total = problem.economics.annuity_factor * investment
        total += (zone.failure_factor - 1) * marginal.exposure[inside]
        outline = np.array(zone.outline, dtype=float)
        if not shapely.is_ccw(shapely.linearrings(outline)):
            outline = outline[::-1].copy()
        metres = inside_length_gradients(fixed[legs], moving[legs], outline)
        per_m = np.repeat(np.column_stack([total, investment]), 2, axis=0)
        by_leg[legs, :2] += per_m[:, :, None] * metres[:, None]

    row_of = {node: row for row, node in enumerate(problem.farm.positions)}
    by_node = np.zeros((len(row_of), 3, 2))
    np.add.at(by_node, [row_of[end] for c in connections for end in c.ends], by_leg)
    rows = by_node.reshape(-1, 6).tolist()
    return tuple(NodeGradient(n, *rows[row_of[n]]) for n in (*system.ratings, *system.built))


def _connections_by_zone(system: System) -> dict[int, list[int]]:
    number_of = {zone.id: number for number, zone in enumerate(system.problem.farm.zones)}
    found = defaultdict(list)
    for link, connection in enumerate(system.connections):
        for zone, _ in connection.seabed.zones:
            found[number_of[zone.id]].append(link)
    return found
