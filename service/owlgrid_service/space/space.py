"""A problem as the methods see it: numbered nodes, routes, kinds and stations."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy

import numpy as np

from owlgrid_service.domain.arrays import Flags
from owlgrid_service.domain.problem import Problem, Topology
from owlgrid_service.seabed.candidates import Pair
from owlgrid_service.seabed.contacts import Path
from owlgrid_service.seabed.network import Network
from owlgrid_service.space.cables import CableCosts
from owlgrid_service.space.energy import Energy
from owlgrid_service.space.stations import Equipment, Station, stations_at


class Space:
    def __init__(
        self, problem: Problem, courses: Mapping[tuple[str, str], Path] | None = None
    ) -> None:
        self.problem, self.rules = problem, problem.rules
        self.network = Network(problem.farm, problem.rules, courses)
        self.energy = Energy(problem)
        self.cables = CableCosts(problem, self.energy, self.network.lengths_m)
        self.turbines = self.network.turbines
        self.ratings_mw = [turbine.rated_mw for turbine in problem.farm.turbines]
        self.total_mw = problem.farm.rated_mw
        self.firm = not self.rules.allow_curtailment
        self.most_platforms = min(self.rules.max_platforms, len(self.network.sites))
        self.most_cables = self.turbines * self.rules.max_parallel_cables
        self.stations = [
            station
            for site in self.network.sites
            for station in stations_at(problem, self.energy, site)
        ]

    def extended(self, pairs: Iterable[Pair]) -> "Space":
        """This space with more routes. Those that it has keep their numbers."""
        network = self.network.extended(pairs)
        if network is self.network:
            return self
        space = copy(self)
        space.network = network
        space.cables = CableCosts(self.problem, self.energy, network.lengths_m)
        return space

    @property
    def wants_ties(self) -> bool:
        """Whether a tie is required, or could ever pay."""
        if self.rules.topology is Topology.RINGS:
            return True
        if not (self.rules.topology.has_ties and len(self.energy.power)):
            return False
        risks = (g.risk for station in self.stations for g in station.banks + station.exports)
        return not self.firm or self.cables.risk.any() or (self.most_platforms > 1 and any(risks))

    @property
    def platforms_can_help(self) -> bool:
        """Whether a tie could let one platform take power that another cannot."""
        return self.most_platforms > 1 and self.problem.farm.shore is not None

    @property
    def has_losses(self) -> bool:
        """Whether the cost of heat depends on which cables are closed."""
        gear = (g for station in self.stations for g in station.banks + station.exports)
        shared = self.most_platforms > 1 and any(g.heat_linear or g.heat_square for g in gear)
        return shared or bool(self.cables.heat_square.any())

    def unlisted_saving(self, stations: Sequence[Station]) -> float:
        """The most that a layout on these stations saves by more export cables than they list."""
        return max((station.unlisted_saving for station in stations), default=0.0)

    def usable(self, stations: Sequence[Station], *, all_built: bool) -> Flags:
        """Which kind may lie on which route, if the platforms are among these stations."""
        network, sites = self.network, [station.site for station in stations]
        usable: Flags = np.isfinite(self.cables.annuity) & ~network.is_feeder[:, None]
        for station in stations:
            suits = [
                station.collects in (None, kind.cable.id) and kind.count <= station.most_feeders
                for kind in self.cables.kinds
            ]
            enters = network.ends[:, 1] == station.site
            usable[enters] |= np.isfinite(self.cables.annuity[enters]) & suits
        if all_built:
            usable[network.site_clashes[np.isin(network.site_clashes[:, 1], sites), 0]] = False
        return usable

    def equip(self, station: Station, load_mw: float, feeders: int) -> tuple[float, Equipment]:
        """A station's cheapest equipment for a load, with its cost: infinite if none will do."""
        costs = station.yearly_costs(load_mw, self.energy, firm=self.firm)
        costs[station.feeders < feeders] = np.inf
        return float(costs.min()), station.equipment_at(int(costs.argmin()))

    def station(self, site: int, collects: str | None) -> Station | None:
        return next((s for s in self.stations if (s.site, s.collects) == (site, collects)), None)

    def station_of(self, equipment: Equipment) -> Station:
        return next(s for s in self.stations if equipment.export in s.exports)
