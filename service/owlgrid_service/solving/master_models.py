"""Builds the set-partitioning masters of a solve, after pricing more candidate routes."""

import time
from dataclasses import dataclass

from owlgrid_service.heuristics.inbox import Inbox
from owlgrid_service.instance.groups import PlatformGroup, cover, master_groups
from owlgrid_service.instance.instance import Instance
from owlgrid_service.pricing.arcs import ArcSpace
from owlgrid_service.pricing.master import SetPartitioningMaster
from owlgrid_service.pricing.routes import promising_pairs
from owlgrid_service.routing.candidates import all_pairs
from owlgrid_service.solving.branch_and_price import BranchAndPrice
from owlgrid_service.solving.context import Context
from owlgrid_service.solving.exact import ExactSolver, ModelSolver
from owlgrid_service.solving.lagrangian import LagrangianSolver
from owlgrid_service.solving.memory import max_models
from owlgrid_service.solving.new_routes import announce_new_routes


@dataclass(frozen=True)
class MasterParams:
    # From here on, the master's LP is too slow, and no routes are priced.
    large_farm: int = 300
    # Up to here every pair is a route of the master, though the search keeps to the likely ones.
    all_pairs_up_to: int = 32
    pricing_share: float = 0.04  # of the time limit


PARAMS = MasterParams()
_BYTES_PER_LOAD, _BYTES_PER_LOAD_WITH_RINGS = 2000, 10_000


def master_mb(instance: Instance) -> float:
    """The largest tables go by route and load, and for rings by pair of a turbine's routes too."""
    loads = instance.max_coarse_load + 1
    routes, rings = len(instance.graph.routes), instance.uses_ties
    per_route = _BYTES_PER_LOAD
    if rings and instance.turbines < PARAMS.large_farm:
        per_route = _BYTES_PER_LOAD_WITH_RINGS + 64 * routes // instance.turbines
    return routes * loads * per_route / 2**20


class MasterModels:
    """With `ascent_only`, any farm is bounded as a large one is. That holds for a mesh too."""

    def __init__(self, context: Context, inbox: Inbox, *, ascent_only: bool = False) -> None:
        self._context, self._instance = context, context.instance
        self._monitor, self._inbox = context.monitor, inbox
        self._large = ascent_only or context.instance.turbines >= PARAMS.large_farm
        self._routes_are_final = self._large or bool(context.instance.problem.farm.routes)

    def exact_solver(self) -> ExactSolver:
        most = max_models(master_mb(self._instance), self._monitor.options)
        return ExactSolver(self._context, self._solver, cover(self._instance, master_groups), most)

    def _solver(self, group: PlatformGroup, deadline: float) -> ModelSolver:
        monitor, least = self._monitor, self._context.tree_bound.platforms(group.options)
        group = group._replace(cost=max(group.cost, least))
        # A bound must cover every candidate, so all are chosen before any model gives one.
        if not self._routes_are_final:
            with monitor.clock.timing("route_pricing"):
                self._price_routes(group, deadline)
            self._routes_are_final = True
        with monitor.clock.timing("building"):
            instance = self._narrowed(group)
            if self._large:
                return LagrangianSolver(instance, group, monitor, self._inbox)
            master = SetPartitioningMaster(instance, group)
            monitor.note_model(master.matrix)
            return BranchAndPrice(master, monitor, self._inbox)

    def _narrowed(self, group: PlatformGroup) -> Instance:
        return self._instance.narrowed(group.options, all_built=group.all_built)

    def _price_routes(self, group: PlatformGroup, deadline: float) -> None:
        monitor, known = self._monitor, self._instance
        until = min(deadline, time.monotonic() + PARAMS.pricing_share * monitor.clock.time_limit_s)
        pairs = promising_pairs(ArcSpace(self._narrowed(group), group.options), until)
        self._instance = known.extended(pairs)
        announce_new_routes(known, self._instance, monitor, self._inbox)
        if known.turbines <= PARAMS.all_pairs_up_to:
            self._instance = self._instance.extended(
                all_pairs(len(known.graph.ids), known.turbines)
            )
            monitor.note_routes(self._instance.graph)
