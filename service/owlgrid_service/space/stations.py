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
# Export cables that are laid only to cut losses are listed up to this number.
MOST_FOR_LOSSES = 100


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
    unlisted_saving: float = 0.0  # the most that more export cables than listed could save

    @cached_property
    def equipment(self) -> list[Equipment]:
        return [self.equipment_at(number) for number in range(len(self._pairs))]

    def equipment_at(self, number: int) -> Equipment:
        bank, export = self._pairs[number]
        return Equipment(self.site, self.banks[bank], self.exports[export])

    @cached_property
    def _pairs(self) -> Ints:
        """For each equipment, its bank and its export connection, which are of one voltage."""
        voltages = [[gear.voltage.value for gear in part] for part in (self.banks, self.exports)]
        return np.argwhere(np.equal.outer(*voltages))

    @cached_property
    def rated_mw(self) -> float:
        return float(self.prices[1].max())

    @cached_property
    def _figures(self) -> Floats:
        """By figure, then bank or export, then equipment."""
        figures = [
            np.array(
                [
                    (g.rated_mw, g.firm_mw, g.annuity, g.risk, g.heat_linear, g.heat_square)
                    for g in part
                ]
            ).reshape(-1, 6)[chosen]
            for part, chosen in zip((self.banks, self.exports), self._pairs.T, strict=True)
        ]
        return np.ascontiguousarray(np.transpose(figures, (2, 0, 1)))

    @cached_property
    def prices(self) -> tuple[Floats, Floats]:
        """The annuity and the rating of each equipment."""
        rated, _, annuity, *_ = self._figures
        return annuity.sum(axis=0), rated.min(axis=0)

    @property
    def linear_heat(self) -> Floats:
        """For each equipment, the yearly value of its transformers' heat for a MW of load."""
        return np.asarray(self._figures[4, 0])

    def yearly_costs(self, load_mw: float, energy: Energy, *, firm: bool) -> Floats:
        """What each equipment costs at a load, if it gets no help from another platform."""
        _, _, _, risk, linear, square = self._figures
        (annuity, rated_mw), (capacities_mw, which) = self.prices, self._capacities
        curtailed, *down = energy.shortfall(load_mw, capacities_mw)[which]
        cost = annuity + curtailed
        for part in 0, 1:
            cost += (
                risk[part] * (down[part] - curtailed)
                + (linear[part] + square[part] * load_mw) * load_mw
            )
        return np.where(firm & (load_mw > rated_mw + SLACK_MW), np.inf, cost)

    @cached_property
    def _capacities(self) -> tuple[Floats, Ints]:
        """The distinct ones, and each equipment's: intact, and with one unit of a part down."""
        rated_mw, left_mw = self.prices[1], self._figures[1]
        each_mw = np.vstack([rated_mw, np.minimum(left_mw, rated_mw)])
        distinct_mw = np.unique(each_mw)
        return distinct_mw, np.searchsorted(distinct_mw, each_mw)

    @cached_property
    def feeders(self) -> Ints:
        """How many cables may enter with each equipment."""
        counts = [export.count if self.collects else self.most_feeders for export in self.exports]
        return np.array(counts)[self._pairs[:, 1]]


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
    high = [cable for cable in cables if cable.voltage_class is not VoltageClass.MEDIUM]
    options = [_Exports(problem, energy, cable, length_m, 0) for cable in high]
    exports = tuple(gear for option in options for gear in option.gear)
    saving = max((option.unlisted_saving for option in options), default=0.0)
    stations = [
        Station(node, None, _banks(problem, energy, site), exports, int(most_feeders), saving)
    ]
    bank = (busbar(site.collection_point_cost),)
    for cable in cables:
        if cable.voltage_class is VoltageClass.MEDIUM:
            option = _Exports(problem, energy, cable, length_m, int(most_feeders))
            limit = int(min(most_feeders, rules.max_export_cables or math.inf))
            stations.append(
                Station(node, cable.id, bank, option.gear, limit, option.unlisted_saving)
            )
    return [station for station in stations if len(station.prices[0])]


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


class _Exports:
    """The export connections of one cable type that are worth trying."""

    def __init__(
        self, problem: Problem, energy: Energy, cable: CableType, length_m: float, feeders: int
    ) -> None:
        limit, farm_mw = problem.rules.max_export_cables, problem.farm.rated_mw
        annuity = problem.economics.annuity_factor * cable.price(length_m)
        heat = cable.heat_per_mw2(length_m) * energy.square
        # Further cables pay for as long as they save more heat than they cost: if free, for ever.
        paying = farm_mw * math.sqrt(heat / annuity) if annuity else math.inf if heat else 0.0
        paying = min(paying, limit or math.inf)
        listed = math.ceil(min(paying, MOST_FOR_LOSSES))
        counts = _counts(problem, cable.rated_mw, limit, max(feeders, listed))
        self.gear = tuple(
            Gear(
                cable.id,
                count,
                cable.rated_mw,
                cable.voltage_class,
                annuity=count * annuity,
                # Where the others carry the whole farm, one cable's failure changes nothing.
                risk=count
                * cable.unavailability(length_m)
                * ((count - 1) * cable.rated_mw < farm_mw),
                heat_square=heat / count,
            )
            for count in counts
        )
        self.unlisted_saving = 0.0
        if counts and paying > counts[-1]:
            self.unlisted_saving = heat * farm_mw**2 * (1 / counts[-1] - 1 / (paying + 1))
