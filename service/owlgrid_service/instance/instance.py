"""A problem as the methods see it: numbered nodes, routes, cable options and platform options."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property

import numpy as np

from owlgrid_service.domain.problem import Problem, Topology
from owlgrid_service.geometry.contacts import Path
from owlgrid_service.instance.cables import CableCosts
from owlgrid_service.instance.energy import Energy
from owlgrid_service.instance.equipment import Equipment
from owlgrid_service.instance.loads import Loads
from owlgrid_service.instance.nodes import cable_limits
from owlgrid_service.instance.platform_options import platform_options
from owlgrid_service.instance.platforms import PlatformDesign, PlatformOption
from owlgrid_service.instance.restoration_levels import LevelTree, level_tree
from owlgrid_service.numerics.arrays import Flags
from owlgrid_service.routing.candidates import Pair
from owlgrid_service.routing.graph import RouteGraph


class Instance:
    """It never changes, so threads may share it. `courses` are as for `RouteGraph`."""

    def __init__(
        self, problem: Problem, courses: Mapping[tuple[str, str], Path] | None = None
    ) -> None:
        self.problem, self.rules = problem, problem.rules
        self.graph = RouteGraph(problem.farm, problem.rules, courses)
        self.energy = Energy(problem)
        self.cables = CableCosts(problem, self.energy, self.graph.lengths_m)
        self.cable_limits = cable_limits(problem)
        self.turbines = self.graph.turbines
        self.ratings_mw = [turbine.rated_mw for turbine in problem.farm.turbines]
        self.total_mw = problem.farm.rated_mw
        self.firm_capacity = not self.rules.allow_curtailment
        self.max_platforms = min(self.rules.max_platforms, len(self.graph.sites))
        self.platform_options = [
            option
            for site in self.graph.sites
            for option in platform_options(problem, self.energy, site, self.max_cables(site))
        ]

    def extended(self, pairs: Iterable[Pair]) -> "Instance":
        """This instance with more routes. Those that it has keep their numbers."""
        graph = self.graph.extended(pairs)
        if graph is self.graph:
            return self
        instance = copy(self)
        instance.graph = graph
        instance.cables = CableCosts(self.problem, self.energy, graph.lengths_m)
        return instance

    @property
    def heaviest_mw(self) -> float:
        """The largest load of a cable. Under curtailment, rules may leave one to carry the farm."""
        if self.firm_capacity:
            return min(float(self.cables.rated_mw.max()), self.total_mw)
        return self.total_mw

    @cached_property
    def loads(self) -> Loads:
        """In the finest unit that is needed. A model may choose a coarser one."""
        return Loads.fine(self.ratings_mw, self.heaviest_mw)

    @cached_property
    def coarse_loads(self) -> Loads:
        """Those of pricing and of the restoration levels."""
        return Loads.for_dynamic_programs(self.ratings_mw, self.heaviest_mw)

    @property
    def max_coarse_load(self) -> int:
        return max(self.coarse_loads.within(self.heaviest_mw), 1)

    @cached_property
    def restoration_levels(self) -> LevelTree:
        return level_tree(self.cables, self.energy, self.coarse_loads.unit_mw, self.max_coarse_load)

    @property
    def has_independent_rings(self) -> bool:
        """Whether each feeder, or pair of feeders with a tie, can be priced on its own."""
        return self.firm_capacity and not (self.rules.topology is Topology.MESH and self.uses_ties)

    @property
    def requires_ties(self) -> bool:
        return self.rules.topology is Topology.RINGS

    @cached_property
    def uses_ties(self) -> bool:
        """Whether a tie is required, or could ever pay."""
        if self.requires_ties:
            return True
        if not (self.rules.topology.has_ties and self.energy.has_value):
            return False
        if not self.firm_capacity or any(o.cable.unavailability(1.0) for o in self.cables.options):
            return True
        return self.max_platforms > 1 and any(e.unavailability for e in self._platform_equipment())

    @property
    def has_platform_backup(self) -> bool:
        """Whether a tie could let one platform take power that another cannot."""
        return self.max_platforms > 1 and self.problem.farm.shore is not None

    @property
    def has_losses(self) -> bool:
        """Whether the cost of ohmic losses depends on which cables are closed."""
        lossy = (e.linear_loss or e.quadratic_loss for e in self._platform_equipment())
        return (self.max_platforms > 1 and any(lossy)) or bool(self.cables.quadratic_loss.any())

    def _platform_equipment(self) -> Iterable[Equipment]:
        return (e for option in self.platform_options for e in option.transformers + option.exports)

    def max_cables(self, node: int) -> int:
        """The node's limit, or else a number of cables that no layout passes."""
        routes = self.turbines if node >= self.turbines else len(self.graph.ids) - 1
        return int(min(self.cable_limits[node], routes * self.rules.max_parallel_cables))

    def usable(self, platforms: Sequence[PlatformOption], *, all_built: bool) -> Flags:
        """Which cable option may lie on which route, if the platforms are among these."""
        graph, allowed = self.graph, np.isfinite(self.cables.fixed)
        usable: Flags = allowed & ~graph.is_feeder[:, None]
        for platform in platforms:
            suits = [
                platform.collects in (None, option.cable.id)
                and option.count <= platform.max_feeders
                for option in self.cables.options
            ]
            enters = graph.ends[:, 1] == platform.site
            usable[enters] |= allowed[enters] & suits
        if all_built:
            routes, sites = graph.site_conflicts.T
            usable[routes[np.isin(sites, [platform.site for platform in platforms])]] = False
        return usable

    def counts_cables(self, platforms: Sequence[PlatformOption]) -> Flags:
        """By route, whether an end limits its cables, so that fewer parallels can be better."""
        limited = np.isfinite(self.cable_limits)
        limited[[platform.site for platform in platforms if platform.collects]] = True
        return np.asarray(limited[self.graph.ends].any(axis=1))

    def cheapest_design(
        self, platform: PlatformOption, load_mw: float, feeders: int = 1
    ) -> tuple[float, PlatformDesign]:
        """With its yearly cost, which is infinite if no design takes the load and the feeders."""
        costs = platform.yearly_costs(load_mw, self.energy, firm_capacity=self.firm_capacity)
        costs[platform.feeder_limits < feeders] = np.inf
        return float(costs.min()), platform.design(int(costs.argmin()))

    def platform_option(self, site: int, collects: str | None) -> PlatformOption | None:
        options = (p for p in self.platform_options if (p.site, p.collects) == (site, collects))
        return next(options, None)

    def option_of(self, design: PlatformDesign) -> PlatformOption:
        return next(option for option in self.platform_options if design.export in option.exports)


def unlisted_saving(platforms: Iterable[PlatformOption]) -> float:
    """What a bound must give up, since a layout may have more export cables than are listed."""
    return max((platform.unlisted_saving for platform in platforms), default=0.0)
