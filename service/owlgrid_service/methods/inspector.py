"""Holds a master's solutions against the truth, and finds the cuts that correct the master."""

import math
import time
from collections.abc import Callable

from owlgrid_service.domain.arrays import Floats
from owlgrid_service.domain.solve import BendersOptions
from owlgrid_service.evaluation import evaluate
from owlgrid_service.methods.tracker import Tracker
from owlgrid_service.models.benders_cuts import BendersCuts
from owlgrid_service.models.detour_cuts import Detours, StepDetourCosts
from owlgrid_service.models.master import Master
from owlgrid_service.models.matrix import Cut
from owlgrid_service.space.design import Design, draw, drawing, to_layout

Listener = Callable[[Design, float], None]

# The rules that another drawing of the same design might keep.
_RULES_OF_DRAWING = {"crossing", "clearance"}
# A thorough drawing makes about this many reroutes, divided by the number of turbines.
_REROUTES = 3000


class Inspector:
    def __init__(
        self,
        master: Master,
        tracker: Tracker,
        benders: BendersOptions,
        on_design: Listener | None = None,
    ) -> None:
        self._master, self._tracker, self._on_design = master, tracker, on_design
        self._textbook = benders.textbook
        self._benders = None
        if master.states:
            self._benders = BendersCuts(master, benders.partition, textbook=benders.textbook)
        self._detour_costs = StepDetourCosts(master)
        self._totals: dict[tuple[Design, int, bool], float] = {}
        self.subproblems_s = 0.0
        # No drawing of a solution that has been cut off from the master costs less.
        self.excluded_bound = math.inf

    def offer(self, values: Floats) -> float:
        """Hand a solution's layout to the tracker, and give its true total."""
        design = self._master.design(values)
        return self._total(design, 0, False) if design else math.inf

    def optimality_cuts(self, values: Floats) -> list[Cut]:
        began = time.monotonic()
        cuts = self._benders.at(values) if self._benders else []
        self.subproblems_s += time.monotonic() - began
        return cuts

    def corrections(self, values: Floats) -> list[Cut]:
        """Cuts against a whole solution, if its layout costs more than the master thinks."""
        master, design = self._master, self._master.design(values)
        claimed, total = master.compiled.matrix.objective(values), self.offer(values)
        if total <= claimed + 1e-8 * abs(claimed):
            return []
        detours = Detours(master, self._detour_costs, values)
        cuts = self.optimality_cuts(values)
        cuts += [cut for cut in detours.cuts() if cut.violation(values) > 1e-2]
        bound, as_drawn = self._bound(design, detours, total) if design else (math.inf, False)
        if design and not as_drawn and bound < min(total * (1 - 1e-9), self._tracker.goal):
            for same_kinds in {False, len(set(master.space.cables.reach_m)) > 1}:
                total = min(
                    total, self._total(design, _REROUTES // master.space.turbines, same_kinds)
                )
        if (cuts and self._textbook) or not master.tells_forests_apart:
            return cuts
        self.excluded_bound = min(self.excluded_bound, bound, total)
        any_forest = as_drawn and total < math.inf and not master.space.has_losses
        return [*cuts, master.exclusion(values, any_forest=any_forest)]

    def _total(self, design: Design, reroutes: int, same_kinds: bool) -> float:
        if (attempt := (design, reroutes, same_kinds)) not in self._totals:
            layout = draw(self._master.space, design, reroutes, same_kinds=same_kinds)
            total = self._tracker.offer(layout) if layout else math.inf
            self._totals[attempt] = total
            if self._on_design and total < math.inf:
                self._on_design(design, total)
        return self._totals[attempt]

    def _bound(self, design: Design, detours: Detours, total: float) -> tuple[float, bool]:
        """A lower bound on every drawing of a design, and whether it needs no detour."""
        space = self._master.space
        cables = drawing(space, design)
        if total < math.inf and not cables.needs_bends:
            return total, True
        evaluation = evaluate(space.problem, to_layout(space, design, {}))
        broken = {violation.rule for violation in evaluation.violations}
        if not broken:
            return evaluation.cost.total, True
        if space.rules.straight_cables or broken - _RULES_OF_DRAWING:
            return math.inf, False
        alone_m = {route: cables.extra_m(route, path) for route, path in cables.alone().items()}
        return evaluation.cost.total + detours.least_cost(alone_m), False
