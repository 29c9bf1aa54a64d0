"""The cuts that correct a model which understates a solution: Benders, detour and no-good cuts."""

import math
import time

from owlgrid_service.benders.cuts import OptimalityCuts
from owlgrid_service.domain.solve import BendersOptions
from owlgrid_service.formulations.detour_cuts import DetourSeparator
from owlgrid_service.formulations.formulation import Formulation
from owlgrid_service.heuristics.inbox import Inbox
from owlgrid_service.mip.matrix import Cut
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.solving.designs import DesignBound, DesignChecker
from owlgrid_service.solving.monitor import SolveMonitor

LEAST_DETOUR_VIOLATION = 1e-2


class LazyConstraints:
    def __init__(
        self,
        formulation: Formulation,
        monitor: SolveMonitor,
        benders: BendersOptions,
        inbox: Inbox | None = None,
    ) -> None:
        self._formulation, self._textbook = formulation, benders.textbook
        self._checker = DesignChecker(formulation.instance, monitor, inbox)
        self._detours, self._benders = DetourSeparator(formulation), None
        if formulation.subproblem_states:
            self._benders = OptimalityCuts(
                formulation, benders.partition, textbook=benders.textbook
            )
        self.subproblems_s = 0.0
        # No layout costs less, of all that the solutions removed by no-good cuts stand for.
        self.removed_bound = math.inf

    def submit(self, values: Floats) -> float:
        """Give an integral solution's layout to the monitor, and give its true total."""
        design = self._formulation.design(values)
        return self._checker.total(design) if design else math.inf

    def optimality_cuts(self, values: Floats) -> list[Cut]:
        began = time.monotonic()
        cuts = self._benders.at(values) if self._benders else []
        self.subproblems_s += time.monotonic() - began
        return cuts

    def against(self, values: Floats) -> list[Cut]:
        """For an integral solution. There are none if its layout costs what the model says."""
        model, objective = self._formulation, self._formulation.matrix.objective(values)
        if self.submit(values) <= objective + 1e-8 * abs(objective):
            return []
        design, detours = model.design(values), self._detours.detours(values)
        cuts = self.optimality_cuts(values)
        for cut in self._detours.cuts(values, detours):
            if cut.violation(values) > LEAST_DETOUR_VIOLATION:
                cuts.append(cut)
        # Cables that do not join every turbine stand for no layout.
        bound = self._checker.bound_from_price(design, detours) if design else DesignBound(math.inf)
        if (cuts and self._textbook) or not model.allows_no_good_cuts:
            return cuts
        self.removed_bound = min(self.removed_bound, max(bound.lower, objective))
        # Without losses or detours, it makes no difference to the cost which cables are open.
        any_forest = bound.is_attained and not model.instance.has_losses
        return [*cuts, model.no_good_cut(values, any_forest=any_forest)]
