"""What each kind of array connection costs on each route."""

from dataclasses import dataclass

import numpy as np

from owlgrid_service.domain.arrays import Floats
from owlgrid_service.domain.problem import SLACK_MW, CableType, Problem, VoltageClass
from owlgrid_service.space.energy import Energy


@dataclass(frozen=True)
class Kind:
    """A cable type, so many times in parallel."""

    cable: CableType
    count: int

    @property
    def rated_mw(self) -> float:
        return self.count * self.cable.rated_mw

    @property
    def firm_mw(self) -> float:
        """What is left after a failure."""
        return self.rated_mw - self.cable.rated_mw


class CableCosts:
    """Tables by route and kind, in money a year. A kind that cannot reach costs infinity."""

    def __init__(
        self, problem: Problem, energy: Energy, lengths_m: Floats, *, any_length: bool = False
    ) -> None:
        self._energy, self._firm = energy, not problem.rules.allow_curtailment
        self.kinds = [
            Kind(cable, count)
            for cable in problem.catalog.cables_of(VoltageClass.MEDIUM)
            for count in range(1, problem.rules.max_parallel_cables + 1)
        ]
        self.rated_mw = np.array([kind.rated_mw for kind in self.kinds])
        self.firm_mw = np.array([kind.firm_mw for kind in self.kinds])
        self.counts = np.array([kind.count for kind in self.kinds])

        def by_kind(field: str, default: float = 0.0) -> Floats:
            return np.array([getattr(kind.cable, field) or default for kind in self.kinds])

        length = lengths_m[:, None]
        factor = problem.economics.annuity_factor * self.counts
        self.annuity_per_m = factor * by_kind("cost_per_m")
        annuity = self.annuity_per_m * length + factor * by_kind("connection_cost")
        self.reach_m = by_kind("max_length_m", np.inf)
        self.annuity = np.where(any_length | (length <= self.reach_m), annuity, np.inf)
        # The probability that one of the parallel cables is down.
        self.risk = self.counts * np.column_stack(
            [np.vectorize(k.cable.unavailability, otypes=[float])(lengths_m) for k in self.kinds]
        )
        per_m = np.array([kind.cable.heat_per_mw2(1.0) for kind in self.kinds])
        self.heat_square = energy.square * per_m / self.counts * length

    def closed(self, load_mw: float) -> Floats:
        """Annuity and heat at a load, or infinity where firm capacity forbids it."""
        overloaded = self._firm & (load_mw > self.rated_mw + SLACK_MW)
        return np.where(overloaded, np.inf, self.annuity + self.heat_square * load_mw**2)

    def unprotected(self, load_mw: float) -> Floats:
        """The whole cost at a load that has no other way out."""
        curtailed = self._energy.shortfall(load_mw, self.rated_mw)
        outage = self._energy.shortfall(load_mw, self.firm_mw) - curtailed
        return np.asarray(self.closed(load_mw) + curtailed + self.risk * outage)
