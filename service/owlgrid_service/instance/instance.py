"""A problem as the methods see it: numbered nodes, routes, cable options and platform options."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from functools import cache, cached_property

import numpy as np

from owlgrid_service.domain.problem import SLACK_MW, Problem, Topology, VoltageClass
from owlgrid_service.geometry.contacts import Path
from owlgrid_service.instance.cable_sets import CableSet, cable_sets, whole_catalog
from owlgrid_service.instance.cables import CableCosts, CableOption, Spans
from owlgrid_service.instance.energy import Energy
from owlgrid_service.instance.equipment import Equipment
from owlgrid_service.instance.loads import Loads
from owlgrid_service.instance.nodes import barred_sites, branch_cost, cable_limits, lane_limits
from owlgrid_service.instance.platform_options import SiteEquipment
from owlgrid_service.instance.platforms import PlatformDesign, PlatformOption
from owlgrid_service.instance.restoration_levels import LevelTree, level_tree
from owlgrid_service.instance.weighting import weighting
from owlgrid_service.numerics.arrays import Flags, Floats, Ints
from owlgrid_service.routing.candidates import Pair
from owlgrid_service.routing.graph import RouteGraph


class Instance:
    """It never changes, so threads may share it. `courses` are as for `RouteGraph`.

    It has the cables and platforms of every cable set. A search or a model works on a `narrowed`
    one, whose cable options have their own numbers. Its cables' costs are lower bounds that hold
    however a cable is bent, and so may lie below those of the courses that are drawn.
    """

    def __init__(
        self, problem: Problem, courses: Mapping[tuple[str, str], Path] | None = None
    ) -> None:
        self.problem, self.rules, self.energy = problem, problem.rules, Energy(problem)
        self.graph = RouteGraph(problem.farm, self.rules, courses, weighting(problem, self.energy))
        self.cable_limits = np.minimum(cable_limits(problem), lane_limits(self.graph))
        self.branch_cost = branch_cost(problem)
        self.turbines = self.graph.turbines
        self.ratings_mw = [turbine.rated_mw for turbine in problem.farm.turbines]
        self.total_mw = problem.farm.rated_mw
        self.firm_capacity = not self.rules.allow_curtailment
        self.max_platforms = min(self.rules.max_platforms, len(self.graph.sites))
        entered = self.graph.ends[self.graph.required, 1]
        self.required_sites = set(entered[entered >= self.turbines].tolist())
        self.barred_sites = barred_sites(self.graph)
        self._sites = [
            SiteEquipment(problem, self.energy, site, self.max_cables(site))
            for site in self.graph.sites
            if site not in self.barred_sites
        ]
        self._platforms_with = cache(self._list_platforms)
        self._levels: dict[CableSet, LevelTree] = {}
        self.cable_sets = cable_sets(problem)
        self.platform_options = [p for each in self.cable_sets for p in self._platforms_with(each)]
        self._set_cables(whole_catalog(problem))

    def extended(self, pairs: Iterable[Pair]) -> "Instance":
        """This instance with more routes. Those that it has keep their numbers."""
        graph = self.graph.extended(pairs)
        return self if graph is self.graph else self._variant(graph, self.cable_set)

    def with_cables(self, cable_set: CableSet) -> "Instance":
        """With the cables and the platform options of one set."""
        return self._narrowed(self.graph, cable_set)

    def narrowed(
        self, platforms: Sequence[PlatformOption], *, all_built: bool = False
    ) -> "Instance":
        """For the layouts on these platforms. Courses go round the exports that are sure."""
        sites = {platform.site for platform in platforms}
        graph = self.graph.round_exports(sites if all_built or len(sites) == 1 else ())
        return self._narrowed(graph, platforms[0].cable_set)

    def as_drawn(self) -> "Instance":
        """With the costs of the drawn courses. That is for a search, and never for a bound."""
        instance, spans = copy(self), Spans.drawn(self.graph)
        if not np.array_equal(self.graph.bounds, self.graph.drawn):
            instance.cables = CableCosts(self.problem, self.energy, self.cables.options, spans)
        return instance

    def _narrowed(self, graph: RouteGraph, cable_set: CableSet) -> "Instance":
        if (instance := self._variants.get(cable_set)) is None or instance.graph is not graph:
            instance = self._variant(graph, cable_set)
            instance.platform_options = self._platforms_with(cable_set)
            if graph is self.graph:
                self._variants[cable_set] = instance
        return instance

    def _variant(self, graph: RouteGraph, cable_set: CableSet) -> "Instance":
        instance = copy(self)
        for name in ("loads", "coarse_loads", "uses_ties") if cable_set != self.cable_set else ():
            instance.__dict__.pop(name, None)
        instance.graph = graph
        instance._set_cables(cable_set)
        return instance

    def _set_cables(self, cable_set: CableSet) -> None:
        options = [
            CableOption(cable, count, course)
            for cable in self.problem.catalog.cables_of(VoltageClass.MEDIUM)
            for count in range(1, self.rules.max_parallel_cables + 1)
            for course in range(self.graph.weighting.courses)
            if cable.id in cable_set.types
        ]
        self.cable_set = cable_set
        self.cables = CableCosts(self.problem, self.energy, options, Spans.bounding(self.graph))
        self._variants: dict[CableSet, Instance] = {}

    def _list_platforms(self, cable_set: CableSet) -> list[PlatformOption]:
        options = [option for site in self._sites for option in site.options(cable_set)]
        if self.max_platforms > 1:
            return options
        takes_all = (each for each in options if each.max_mw + SLACK_MW >= self.total_mw)
        return [each for each in takes_all if self.required_sites <= {each.site}]

    def plain_costs(self, lengths_m: Floats) -> CableCosts:
        """Those of cables between typical turbines, on seabed without a surcharge."""
        spans = Spans.plain(self.graph, np.zeros((len(lengths_m), 2), np.int64), lengths_m)
        return CableCosts(self.problem, self.energy, self.cables.options, spans)

    def straight_costs(self, ends: Ints) -> CableCosts:
        """An estimate for pairs that are no candidates, along the straight line."""
        return CableCosts(
            self.problem, self.energy, self.cables.options, Spans.straight(self.graph, ends)
        )

    @property
    def heaviest_mw(self) -> float:
        """The largest load of a cable. Under curtailment, rules may leave one to carry the farm."""
        return min(float(self.cables.max_load_mw.max()), self.total_mw)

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

    @property
    def restoration_levels(self) -> LevelTree:
        if self.cable_set not in self._levels:
            unit_mw, most = self.coarse_loads.unit_mw, self.max_coarse_load
            self._levels[self.cable_set] = level_tree(self.cables, self.energy, unit_mw, most)
        return self._levels[self.cable_set]

    @property
    def has_independent_rings(self) -> bool:
        """Whether each feeder, or pair of feeders with a tie, can be priced on its own."""
        return self.firm_capacity and not (self.rules.topology is Topology.MESH and self.uses_ties)

    @property
    def requires_ties(self) -> bool:
        return self.rules.topology is Topology.RINGS

    @cached_property
    def uses_ties(self) -> bool:
        """Whether a tie is required, or could ever pay. A required route may be best as one."""
        if self.requires_ties or (self.rules.topology.has_ties and len(self.graph.required)):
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
        graph, allowed = self.graph, np.isfinite(self.cables.fixed) & ~self.cables.is_repeat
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
        """By route, whether an end limits or prices its cables, so that parallels count."""
        limited = np.isfinite(self.cable_limits)
        limited[: self.turbines] |= bool(self.branch_cost)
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
        options = self._platforms_with(design.cable_set)
        return next(option for option in options if design.export in option.exports)


def unlisted_saving(platforms: Iterable[PlatformOption]) -> float:
    """What a bound must give up, since a layout may have more export cables than are listed."""
    return max((platform.unlisted_saving for platform in platforms), default=0.0)
