"""The search and the strongest exact method that applies, side by side."""

from dataclasses import dataclass

from owlgrid_service.formulations.compact import CompactSpec
from owlgrid_service.formulations.formulation import Formulation
from owlgrid_service.instance.instance import Instance
from owlgrid_service.methods.algorithm import ExportableAlgorithm
from owlgrid_service.methods.compact import Compact, exact_spec
from owlgrid_service.methods.complete import Complete
from owlgrid_service.solving.compact_models import CompactModels
from owlgrid_service.solving.context import Context
from owlgrid_service.solving.exact import ExactSolver
from owlgrid_service.solving.master_models import MasterModels, master_mb
from owlgrid_service.solving.memory import compact_mb
from owlgrid_service.solving.monitor import Reporting
from owlgrid_service.solving.portfolio import Portfolio


@dataclass(frozen=True)
class AutoParams:
    # The compact model takes farms up to these sizes: with ties, with ties between platforms or
    # ratings that columns would have to round, and without ties, where its relaxation is strong.
    tied_turbines: int = 8
    inexact_turbines: int = 16
    untied_turbines: int = 90
    # A compact model is tried if its binaries can be built and relaxed in the time left.
    binaries_per_second: int = 2500
    least_seconds: float = 4.0
    # With one thread, the search has until the first share of the time, and the model the second.
    search_share: float = 0.3
    model_share: float = 0.75


PARAMS = AutoParams()


class Auto(ExportableAlgorithm):
    reporting = Reporting(waits_for_better=True)

    def run(self, context: Context) -> None:
        monitor, portfolio = context.monitor, Portfolio(context, recombines=True)
        if self._prefers_columns(context.instance):
            exact = MasterModels(context, portfolio.inbox).exact_solver()
            portfolio.find_first_layout()
            self._share_threads(portfolio, exact, context)
            return
        models = CompactModels(context, portfolio.inbox)
        exact = models.exact_solver()
        portfolio.find_first_layout()
        if self._fits(models.spec(exact.weakest.options), context):
            self._share_threads(portfolio, exact, context)
            return
        monitor.why_unproved = "the model is too large for the time and memory allowed"
        if context.instance.firm_capacity and master_mb(context.instance) <= self.options.memory_mb:
            ascent = MasterModels(context, portfolio.inbox, ascent_only=True).exact_solver()
            self._share_threads(portfolio, ascent, context)
            return
        portfolio.search_on_all_threads()
        # Under curtailment, a better layout makes the model smaller.
        if self._fits(models.spec(exact.weakest.options), context):
            monitor.why_unproved = ""
            exact.run(monitor.clock.deadline)

    def _share_threads(self, portfolio: Portfolio, exact: ExactSolver, context: Context) -> None:
        if self.options.threads == 1:
            portfolio.search(until=PARAMS.search_share)
            exact.run(context.monitor.clock.time_at(PARAMS.model_share))
            portfolio.search()
        portfolio.search_beside(exact)

    def _prefers_columns(self, instance: Instance) -> bool:
        if not instance.has_independent_rings or master_mb(instance) > self.options.memory_mb:
            return False
        if not instance.uses_ties:
            return instance.turbines > PARAMS.untied_turbines
        inexact = instance.has_platform_backup or not instance.coarse_loads.exact
        return instance.turbines > (PARAMS.inexact_turbines if inexact else PARAMS.tied_turbines)

    def _fits(self, spec: CompactSpec, context: Context) -> bool:
        seconds = max(context.monitor.clock.remaining_s, PARAMS.least_seconds)
        in_time = spec.levels.estimated_binaries <= PARAMS.binaries_per_second * seconds
        return in_time and compact_mb(spec) <= self.options.memory_mb

    def model(self, instance: Instance) -> Formulation:
        return (Compact if exact_spec(instance) else Complete)(self.options).model(instance)
