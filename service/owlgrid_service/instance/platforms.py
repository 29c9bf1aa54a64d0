"""The owner of a platform's costs: what each choice of equipment costs at a load."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from owlgrid_service.domain.problem import SLACK_MW
from owlgrid_service.instance.cable_sets import CableSet
from owlgrid_service.instance.energy import Energy
from owlgrid_service.instance.equipment import Equipment
from owlgrid_service.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class PlatformDesign:
    """A platform with its equipment chosen. The structure's price is in that of `transformers`."""

    site: int
    transformers: Equipment
    export: Equipment
    cable_set: CableSet

    @property
    def fixed_cost(self) -> float:
        return self.transformers.fixed_cost + self.export.fixed_cost

    @property
    def rated_mw(self) -> float:
        return min(self.transformers.rated_mw, self.export.rated_mw)

    @property
    def unavailability(self) -> float:
        return self.transformers.unavailability + self.export.unavailability


@dataclass(frozen=True, eq=False)
class PlatformOption:
    """One way to use a site: as a substation, or as a collection point for one cable type.

    It goes with one of the array's cable sets, and so do all the platforms of a layout.

    Its designs are the pairs of transformers and export cables of one voltage class. There can be
    thousands, so their figures are arrays by design.
    """

    site: int
    collects: str | None  # the cable type of a collection point
    transformers: tuple[Equipment, ...]
    exports: tuple[Equipment, ...]
    max_feeders: int
    cable_set: CableSet
    max_mw: float = math.inf  # the site's limit, which holds under curtailment too
    unlisted_saving: float = 0.0  # the most that more export cables than `exports` lists could save

    @cached_property
    def designs(self) -> list[PlatformDesign]:
        return [self.design(number) for number in range(len(self._pairs))]

    def design(self, number: int) -> PlatformDesign:
        transformers, export = self._pairs[number]
        return PlatformDesign(
            self.site, self.transformers[transformers], self.exports[export], self.cable_set
        )

    @cached_property
    def fixed_costs(self) -> Floats:
        return np.asarray(self._by_part("fixed_cost").sum(axis=0))

    @cached_property
    def ratings_mw(self) -> Floats:
        return np.asarray(self._by_part("rated_mw").min(axis=0))

    @cached_property
    def linear_losses(self) -> Floats:
        return np.asarray(self._by_part("linear_loss").sum(axis=0))

    @cached_property
    def feeder_limits(self) -> Ints:
        """The cables that enter a collection point must leave it, so its export limits them."""
        counts = [export.count if self.collects else self.max_feeders for export in self.exports]
        return np.array(counts)[self._pairs[:, 1]]

    @cached_property
    def rated_mw(self) -> float:
        """That of its largest design, within the site's limit."""
        return min(float(self.ratings_mw.max()), self.max_mw)

    def max_load_mw(self, *, firm_capacity: bool) -> float:
        return self.rated_mw if firm_capacity else self.max_mw

    def yearly_costs(
        self, load_mw: float, energy: Energy, *, firm_capacity: bool, with_outages: bool = True
    ) -> Floats:
        """What each design costs at a load, if no other platform backs it up."""
        capacities_mw, index = self._capacities
        curtailed, *with_outage = energy.shortfall(load_mw, capacities_mw)[index]
        cost = self.fixed_costs + curtailed
        for lost, (unavailability, linear, quadratic) in zip(with_outage, self._rates, strict=True):
            cost += with_outages * unavailability * (lost - curtailed)
            cost += (linear + quadratic * load_mw) * load_mw
        most_mw = np.minimum(self.ratings_mw if firm_capacity else np.inf, self.max_mw)
        return np.where(load_mw > most_mw + SLACK_MW, np.inf, cost)

    @cached_property
    def _pairs(self) -> Ints:
        """For each design, its place in `transformers` and in `exports`."""
        parts = self.transformers, self.exports
        return np.argwhere(np.equal.outer(*([e.voltage.value for e in part] for part in parts)))

    def _by_part(self, figure: str) -> Floats:
        """A row for each design's transformers, and one for its export cables."""
        parts = zip((self.transformers, self.exports), self._pairs.T, strict=True)
        return np.array([np.array([getattr(e, figure) for e in p], float)[i] for p, i in parts])

    @cached_property
    def _rates(self) -> Floats:
        figures = "unavailability", "linear_loss", "quadratic_loss"
        return np.stack([self._by_part(figure) for figure in figures], axis=1)

    @cached_property
    def _capacities(self) -> tuple[Floats, Ints]:
        """The distinct ones, and each design's: intact, a transformer down, a cable down."""
        n1_mw = np.minimum(self._by_part("n1_rated_mw"), self.ratings_mw)
        each_mw = np.vstack([self.ratings_mw, n1_mw])
        distinct_mw = np.unique(each_mw)
        return distinct_mw, np.searchsorted(distinct_mw, each_mw)


# The platforms of a layout, in the order of their sites.
Configuration = tuple[PlatformOption, ...]
