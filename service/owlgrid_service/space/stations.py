"""What can stand on a site: its transformers, and its export connection."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from owlgrid_service.domain.arrays import Floats, Ints
from owlgrid_service.domain.errors import TooLargeError
from owlgrid_service.domain.problem import SLACK_MW, CableType, Problem, Site, VoltageClass
from owlgrid_service.space.energy import Energy

MOST_UNITS = 1000


@dataclass(frozen=True, eq=False)
class Gear:
    """Parallel units of one type. Money is per year; heat is per MW, and per MW squared.

    A platform without transformers has a busbar in their place, with no type.
    """

    type: str | None
    count: int
    unit_mw: float
    voltage: VoltageClass
    annuity: float = 0.0
    risk: float = 0.0  # the probability that one of the units is down
    heat_linear: float = 0.0
    heat_square: float = 0.0

    @property
    def rated_mw(self) -> float:
        return self.count * self.unit_mw

    @property
    def firm_mw(self) -> float:
        """What is left after a failure."""
        return self.rated_mw - self.unit_mw


@dataclass(frozen=True)
class Equipment:
    """A built platform. Its price is part of the bank's annuity."""

    site: int
    bank: Gear
    export: Gear

    @property
    def annuity(self) -> float:
        return self.bank.annuity + self.export.annuity

    @property
    def rated_mw(self) -> float:
        return min(self.bank.rated_mw, self.export.rated_mw)


@dataclass(frozen=True, eq=False)
class Station:
    """One way to use a site: as a substation, or as a collection point for one cable type."""

    site: int
    collects: str | None
    banks: tuple[Gear, ...]
    exports: tuple[Gear, ...]
    most_feeders: int

    @cached_property
    def equipment(self) -> list[Equipment]:
        pairs = ((bank, export) for bank in self.banks for export in self.exports)
        return [Equipment(self.site, b, e) for b, e in pairs if b.voltage is e.voltage]

    @cached_property
    def rated_mw(self) -> float:
        return max(equipment.rated_mw for equipment in self.equipment)

    @cached_property
    def _figures(self) -> Floats:
        """By figure, then bank or export, then equipment."""
        figures = {
            gear: (
                gear.rated_mw,
                gear.firm_mw,
                gear.annuity,
                gear.risk,
                gear.heat_linear,
                gear.heat_square,
            )
            for gear in self.banks + self.exports
        }
        return np.array([(figures[e.bank], figures[e.export]) for e in self.equipment]).T

    def yearly_costs(self, load_mw: float, energy: Energy, *, firm: bool) -> Floats:
        """What each equipment costs at a load, if it gets no help from another platform."""
        rated, left, annuity, risk, linear, square = self._figures
        rated_mw = rated.min(axis=0)
        curtailed = energy.shortfall(load_mw, rated_mw)
        outage = energy.shortfall(load_mw, np.minimum(left, rated_mw)) - curtailed
        cost = curtailed + (annuity + risk * outage + (linear + square * load_mw) * load_mw).sum(
            axis=0
        )
        return np.where(firm & (load_mw > rated_mw + SLACK_MW), np.inf, cost)

    @cached_property
    def feeders(self) -> Ints:
        """How many cables may enter with each equipment."""
        counts = [e.export.count if self.collects else self.most_feeders for e in self.equipment]
        return np.array(counts)


def stations_at(problem: Problem, energy: Energy, node: int) -> list[Station]:
    farm, rules = problem.farm, problem.rules
    site = farm.sites[node - len(farm.turbines)]
    factor = problem.economics.annuity_factor
    most_feeders = min(
        rules.max_feeders or math.inf, len(farm.turbines) * rules.max_parallel_cables
    )

    def busbar(price: float) -> Gear:
        return Gear(None, 1, farm.rated_mw, VoltageClass.MEDIUM, factor * price)

    if farm.shore is None:
        return [
            Station(node, None, (busbar(site.substation_cost),), (busbar(0),), int(most_feeders))
        ]
    length_m = site.export_length_m or math.dist(site.at, farm.shore.at)
    cables = [cable for cable in problem.catalog.cables if cable.reaches(length_m)]
    exports = tuple(
        gear
        for cable in cables
        if cable.voltage_class is not VoltageClass.MEDIUM
        for gear in _exports(problem, energy, cable, length_m, 0)
    )
    stations = [Station(node, None, _banks(problem, energy, site), exports, int(most_feeders))]
    bank = (busbar(site.collection_point_cost),)
    for cable in cables:
        if cable.voltage_class is VoltageClass.MEDIUM:
            exports = _exports(problem, energy, cable, length_m, int(most_feeders))
            limit = int(min(most_feeders, rules.max_export_cables or math.inf))
            stations.append(Station(node, cable.id, bank, exports, limit))
    return [station for station in stations if station.equipment]


def _counts(problem: Problem, unit_mw: float, limit: int | None, at_least: int) -> range:
    """The numbers of units worth trying. One more than the farm needs covers any one failure."""
    farm, rules = problem.farm, problem.rules
    needed = max(1, math.ceil((farm.rated_mw - SLACK_MW) / unit_mw))
    alone = min(rules.max_platforms, len(farm.sites)) == 1 and not rules.allow_curtailment
    counts = range(
        needed if alone else 1, int(min(max(needed + 1, at_least), limit or math.inf)) + 1
    )
    if len(counts) > max(MOST_UNITS, len(farm.turbines) * rules.max_parallel_cables + 1):
        raise TooLargeError(
            f"a platform could take more than {MOST_UNITS} parallel units of {unit_mw:g} MW;"
            " set max_transformers and max_export_cables"
        )
    return counts


def _banks(problem: Problem, energy: Energy, site: Site) -> tuple[Gear, ...]:
    factor = problem.economics.annuity_factor
    return tuple(
        Gear(
            unit.id,
            count,
            unit.rated_mw,
            unit.output,
            annuity=factor * (site.substation_cost + count * unit.cost),
            risk=count * unit.unavailability,
            heat_linear=unit.loss_fraction * energy.linear,
        )
        for unit in problem.catalog.transformers
        for count in _counts(problem, unit.rated_mw, problem.rules.max_transformers, 0)
    )


def _exports(
    problem: Problem, energy: Energy, cable: CableType, length_m: float, feeders: int
) -> tuple[Gear, ...]:
    annuity = problem.economics.annuity_factor * cable.price(length_m)
    heat = cable.heat_per_mw2(length_m) * energy.square
    # Further cables pay for as long as they save more heat than they cost.
    paying = problem.farm.rated_mw * math.sqrt(heat / max(annuity, 1e-12))
    at_least = max(feeders, math.ceil(paying))
    return tuple(
        Gear(
            cable.id,
            count,
            cable.rated_mw,
            cable.voltage_class,
            annuity=count * annuity,
            risk=count * cable.unavailability(length_m),
            heat_square=heat / count,
        )
        for count in _counts(problem, cable.rated_mw, problem.rules.max_export_cables, at_least)
    )
