"""Builds the compact models of a solve. The first one also prices more candidate routes."""

import math
from dataclasses import dataclass, replace

from owlgrid_service.domain.solve import Partition
from owlgrid_service.formulations.compact import CompactSpec
from owlgrid_service.heuristics.inbox import Inbox
from owlgrid_service.instance.groups import PlatformGroup, cover, platform_groups
from owlgrid_service.instance.platforms import Configuration
from owlgrid_service.solving.branch_and_cut import BranchAndCut
from owlgrid_service.solving.context import Context
from owlgrid_service.solving.exact import ExactSolver
from owlgrid_service.solving.memory import check_compact_size, compact_mb, max_models
from owlgrid_service.solving.new_routes import announce_new_routes
from owlgrid_service.solving.portfolio import Portfolio


@dataclass(frozen=True)
class CompactParams:
    # Each wind band of restoration adds rows for every route. So many pairs of the two are
    # allowed for each second of the time limit, which counts as at least so long.
    route_bands_per_second: float = 20
    least_seconds: float = 45

    # Routes are priced up to this size, in so many passes, within this share of the time.
    pricing_turbines: int = 400
    pricing_passes: int = 3
    pricing_share: float = 0.15
    cut_rounds_before_pricing: int = 3
    # The first pass takes reduced costs up to this share of a typical cable, and later ones to 0.
    first_pass_margin: float = 0.25


PARAMS = CompactParams()


class CompactModels:
    """`partition` and `states_in_master` apply where a model leaves failures to Benders cuts."""

    def __init__(
        self,
        context: Context,
        inbox: Inbox,
        partition: Partition = Partition.BOTH,
        states_in_master: int | None = None,
    ) -> None:
        self._instance, self._tree_bound = context.instance, context.tree_bound
        self._context, self._monitor, self._inbox = context, context.monitor, inbox
        self._partition, self._states_in_master = partition, states_in_master
        listed, turbines = context.instance.problem.farm.routes, context.instance.turbines
        self._routes_are_final = bool(listed) or turbines > PARAMS.pricing_turbines

    def spec(self, platforms: Configuration) -> CompactSpec:
        upper, seconds = self._monitor.upper, self._monitor.options.time_limit_s
        budget = (
            self._tree_bound.curtailment_budget(platforms, upper) if upper < math.inf else upper
        )
        route_bands = PARAMS.route_bands_per_second * max(seconds, PARAMS.least_seconds)
        return CompactSpec(
            self._instance.narrowed(platforms),
            platforms,
            budget,
            restoration_bands=int(route_bands / len(self._instance.graph.routes)),
            states_in_master=self._states_in_master,
        )

    def exact_solver(self) -> ExactSolver:
        groups = cover(self._instance, platform_groups)
        each_mb = compact_mb(replace(self.spec(next(iter(groups)).options), curtailment_budget=0.0))
        return ExactSolver(
            self._context, self._solver, groups, max_models(each_mb, self._monitor.options)
        )

    def _solver(self, group: PlatformGroup, deadline: float) -> BranchAndCut:
        platforms = group.options
        solver = BranchAndCut(self.spec(platforms), self._partition, self._monitor, self._inbox)
        # A bound must cover every candidate, so all are chosen before any model gives one.
        if not self._routes_are_final:
            solver = self._with_priced_routes(solver, platforms, deadline)
            self._routes_are_final = True
        self._monitor.note_model(solver.formulation.matrix)
        return solver

    def _with_priced_routes(
        self, solver: BranchAndCut, platforms: Configuration, deadline: float
    ) -> BranchAndCut:
        monitor, turbines = self._monitor, self._instance.turbines
        typical = (self._tree_bound.array(platforms) - platforms[0].cable_set.cost) / turbines
        for number in range(PARAMS.pricing_passes):
            for _ in range(1 if number else PARAMS.cut_rounds_before_pricing):
                if solver.at_root:
                    solver.advance(deadline)
            late = monitor.clock.elapsed_s > PARAMS.pricing_share * monitor.options.time_limit_s
            if (number and late) or not math.isfinite(solver.bound):
                break
            margin = min(monitor.target - solver.bound, PARAMS.first_pass_margin * typical)
            known = self._instance
            pairs = solver.left_out_routes(0.0 if number else margin, turbines)
            self._instance = known.extended(pairs)
            if not announce_new_routes(known, self._instance, monitor, self._inbox):
                break
            spec, cuts = self.spec(platforms), solver.binding_capacity_cuts
            solver = BranchAndCut(spec, self._partition, monitor, self._inbox, cuts)
        return solver


def solve_compact(
    context: Context, partition: Partition = Partition.BOTH, states_in_master: int | None = None
) -> None:
    """Run the search beside the compact models, or raise TooLargeError."""
    portfolio, options = Portfolio(context), context.monitor.options
    models = CompactModels(context, portfolio.inbox, partition, states_in_master)
    exact = models.exact_solver()
    # With no curtailment the model is at its smallest, so this refuses before any search.
    check_compact_size(replace(models.spec(exact.weakest.options), curtailment_budget=0.0), options)
    portfolio.find_first_layout()
    check_compact_size(models.spec(exact.weakest.options), options)
    portfolio.search_beside(exact)
