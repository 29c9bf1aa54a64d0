"""A system as a flow network, and the energy that it loses in each state."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

import numpy as np

from owlgrid_service.domain.layout import ComponentKind
from owlgrid_service.evaluation.flow import Adjacency, adjacency, drain, minimum_cut, source_side
from owlgrid_service.evaluation.system import System
from owlgrid_service.numerics.arrays import Flags, Floats, Ints
from owlgrid_service.numerics.kernels import kernel

SINK = 0
# A loss below this share of the supply is left by rounding.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Network:
    """A link for each connection, then one for each station. Figures are for one unit."""

    ends: Ints
    units: Ints
    unit_mw: Floats
    failures_per_year: Floats
    repair_hours: Floats
    unavailability: Floats
    # For each node, at full wind.
    supply_mw: Floats
    # For each distinct level of wind, strongest first.
    power_pu: Floats
    hours: Floats


def network_of(system: System) -> Network:
    farm = system.problem.farm
    index = {node: i for i, node in enumerate(farm.positions, start=SINK + 1)}
    # Export cables start behind the transformers, at a node of their own.
    outlet = {node: i for i, node in enumerate(system.built, start=len(index) + 1)}
    nowhere = len(index) + len(outlet) + 1
    if farm.shore:
        outlet[farm.shore.id] = SINK

    ends, links = [], []
    for connection in system.connections:
        a, b = connection.ends
        if connection.kind is ComponentKind.EXPORT_CABLE:
            ends.append((outlet.get(a, nowhere), outlet.get(b, nowhere)))
        else:
            ends.append((index[a], index[b]))
        cable = connection.type
        rate = cable.failures_per_year(connection.exposure_m)
        down = cable.unavailability(connection.exposure_m)
        links.append((connection.cable.count, connection.unit_mw, rate, cable.repair_hours, down))
    for station in system.stations:
        site, unit = station.site.id, station.transformer
        ends.append((index[site], outlet[site] if farm.shore else SINK))
        if unit:
            rate, down = unit.failures_per_year, unit.unavailability
            links.append((station.transformers, unit.rated_mw, rate, unit.repair_hours, down))
        else:
            links.append((1, inf, 0.0, 0.0, 0.0))

    supply_mw = np.zeros(nowhere + 1)
    supply_mw[SINK + 1 : SINK + 1 + len(farm.turbines)] = list(system.ratings.values())
    hours: dict[float, float] = defaultdict(float)
    for scenario in system.problem.wind:
        if scenario.power_pu and scenario.hours:
            hours[scenario.power_pu] += scenario.hours
    levels = sorted(hours, reverse=True)
    units, unit_mw, rates, repair_hours, shares_down = np.reshape(links, (-1, 5)).T.copy()
    return Network(
        ends=np.array(ends, dtype=np.int64).reshape(-1, 2),
        units=units.astype(np.int64),
        unit_mw=unit_mw,
        failures_per_year=rates,
        repair_hours=repair_hours,
        unavailability=shares_down,
        supply_mw=supply_mw,
        power_pu=np.array(levels, dtype=np.float64),
        hours=np.array([hours[level] for level in levels], dtype=np.float64),
    )


def yearly_loss(network: Network, down: Iterable[tuple[int, int]]) -> float:
    """The MWh lost in a year with some units down, given as pairs of link and count."""
    working = network.units.copy()
    for link, count in down:
        working[link] -= count
    return _yearly_loss(
        network.ends, working * network.unit_mw, network.supply_mw, network.power_pu, network.hours
    )


@kernel
def _yearly_loss(
    ends: Ints, capacity_mw: Floats, supply_mw: Floats, power_pu: Floats, hours: Floats
) -> float:
    arcs = adjacency(ends, len(supply_mw))
    lost_mwh = 0.0
    for level in range(len(power_pu)):
        room, excess = np.repeat(capacity_mw, 2), supply_mw * power_pu[level]
        noise = _ROUNDING * excess.sum()
        lost = drain(arcs, room, excess, SINK)
        if lost <= noise:
            break
        lost_mwh += hours[level] * lost
    return lost_mwh


def least_flows(network: Network, links: list[int]) -> list[float]:
    """The MW that some links must carry in the strongest wind, for the least to be curtailed.

    Where several could serve, each in turn carries as little as those after it allow.
    """
    capacity_mw = network.units * network.unit_mw
    supply_mw = network.supply_mw * network.power_pu.max(initial=0.0)

    def curtailed_mw() -> float:
        return minimum_cut(network.ends, capacity_mw, supply_mw, SINK)[0]

    least_mw, noise_mw = curtailed_mw(), 1e-9 * supply_mw.sum()
    for link in links:
        capacity_mw[link] = 0.0
        needed_mw = curtailed_mw() - least_mw
        capacity_mw[link] = needed_mw if needed_mw > noise_mw else 0.0
    return list(capacity_mw[links].tolist())


def single_failures(network: Network) -> tuple[float, Floats]:
    """The MWh a year lost with nothing failed, and what each link's failures add on average."""
    failing_mw = np.where(network.unavailability > 0, network.unit_mw, 0.0)
    curtailed, added = _single_failures(
        network.ends,
        network.units * network.unit_mw,
        failing_mw,
        network.supply_mw,
        network.power_pu,
        network.hours,
    )
    return curtailed, added * network.units * network.unavailability


@kernel
def _single_failures(
    ends: Ints,
    capacity_mw: Floats,
    failing_mw: Floats,
    supply_mw: Floats,
    power_pu: Floats,
    hours: Floats,
) -> tuple[float, Floats]:
    arcs = adjacency(ends, len(supply_mw))
    curtailed, added = 0.0, np.zeros(len(ends))
    # A state that loses nothing at one level of wind loses nothing at a lower one.
    harmful = failing_mw > 0
    for level in range(len(power_pu)):
        room, excess = np.repeat(capacity_mw, 2), supply_mw * power_pu[level]
        noise = _ROUNDING * excess.sum()
        intact = drain(arcs, room, excess, SINK)
        if intact > noise:
            curtailed += hours[level] * intact
        for link in range(len(ends)):
            if harmful[link]:
                lost = _without(arcs, ends, room, excess, link, failing_mw[link], intact)[0]
                harmful[link] = lost > noise
                if lost - intact > noise:
                    added[link] += hours[level] * (lost - intact)
    return curtailed, added


def lost_per_mw_of_rating(network: Network, links: Flags) -> Floats:
    """The change in expected MWh a year for a MW more on each unit of these links. Others get 0."""
    if not links.any():
        return np.zeros(len(links))
    per_mw = _lost_per_mw_of_rating(
        network.ends,
        network.units,
        network.unit_mw,
        network.unavailability,
        network.supply_mw,
        network.power_pu,
        network.hours,
    )
    return np.where(links, per_mw, 0.0)


@kernel
def _lost_per_mw_of_rating(
    ends: Ints,
    units: Ints,
    unit_mw: Floats,
    unavailability: Floats,
    supply_mw: Floats,
    power_pu: Floats,
    hours: Floats,
) -> Floats:
    """In each state, a MW more saves a MW for each working unit in the minimum cut."""
    arcs, per_mw = adjacency(ends, len(supply_mw)), np.zeros(len(ends))
    harmful = unavailability > 0
    for level in range(len(power_pu)):
        room, excess = np.repeat(units * unit_mw, 2), supply_mw * power_pu[level]
        noise = _ROUNDING * excess.sum()
        intact, intact_hours = drain(arcs, room, excess, SINK), hours[level]
        for link in range(len(ends)):
            if harmful[link]:
                state = _without(arcs, ends, room, excess, link, unit_mw[link], intact)
                harmful[link] = state[0] > noise
                if state[0] - intact > noise:
                    state_hours = hours[level] * units[link] * unavailability[link]
                    intact_hours -= state_hours
                    _credit_cut(arcs, ends, state[1], state[2], units, link, state_hours, per_mw)
        if intact > noise:
            _credit_cut(arcs, ends, room, excess, units, -1, intact_hours, per_mw)
    return per_mw


@kernel
def _credit_cut(
    arcs: Adjacency,
    ends: Ints,
    room: Floats,
    excess: Floats,
    units: Ints,
    failed: int,
    hours: float,
    per_mw: Floats,
) -> None:
    behind = source_side(arcs, room, excess)
    for link in range(len(ends)):
        if behind[ends[link, 0]] != behind[ends[link, 1]]:
            per_mw[link] -= hours * (units[link] - (link == failed))


@kernel
def _without(
    arcs: Adjacency,
    ends: Ints,
    room: Floats,
    excess: Floats,
    link: int,
    failed_mw: float,
    intact: float,
) -> tuple[float, Floats, Floats]:
    """Take some capacity off a link, and reroute only the part of the intact flow that it held.

    Gives the loss, and the room and excess that are left.
    """
    side = 0 if room[2 * link] < room[2 * link + 1] else 1
    loaded = 2 * link + side
    overflow = failed_mw - room[loaded]
    if overflow <= 0:
        return intact, room, excess
    room, excess = room.copy(), excess.copy()
    room[loaded], room[loaded ^ 1] = 0.0, max(room[loaded] + room[loaded ^ 1] - 2 * failed_mw, 0.0)
    excess[ends[link, side]] += overflow
    excess[ends[link, 1 - side]] -= overflow
    return drain(arcs, room, excess, SINK), room, excess
