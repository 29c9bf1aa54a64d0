"""Holds a master's solutions against the truth, and finds the cuts that correct the master."""

import math
import time
from collections.abc import Callable

from owlgrid_service.domain.arrays import Floats
from owlgrid_service.domain.solve import BendersOptions
from owlgrid_service.methods.tracker import Tracker
from owlgrid_service.models.benders_cuts import BendersCuts
from owlgrid_service.models.master import Master
from owlgrid_service.models.matrix import Cut
from owlgrid_service.space.design import Design, draw

Listener = Callable[[Design, float], None]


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
        self._totals: dict[Design | None, float] = {None: math.inf}
        self.subproblems_s = 0.0
        # Then a master without solutions proves nothing: some other drawing might have served.
        self.gave_up_drawing = False

    def offer(self, values: Floats) -> float:
        """Hand a solution's layout to the tracker, and give its true total."""
        design = self._master.design(values)
        if design not in self._totals and design is not None:
            layout = draw(self._master.space, design)
            self.gave_up_drawing |= layout is None
            self._totals[design] = total = self._tracker.offer(layout) if layout else math.inf
            if self._on_design and total < math.inf:
                self._on_design(design, total)
        return self._totals[design]

    def optimality_cuts(self, values: Floats) -> list[Cut]:
        began = time.monotonic()
        cuts = self._benders.at(values) if self._benders else []
        self.subproblems_s += time.monotonic() - began
        return cuts

    def corrections(self, values: Floats) -> list[Cut]:
        """Cuts against a whole solution, if its layout costs more than the master thinks."""
        master = self._master
        claimed, total = master.compiled.matrix.objective(values), self.offer(values)
        if total <= claimed + 1e-8 * abs(claimed):
            return []
        cuts = self.optimality_cuts(values)
        if design := master.design(values):
            cuts += [cut for cut in master.detour_cuts(design) if cut.violation(values) > 1e-2]
        if (cuts and self._textbook) or not master.tells_forests_apart:
            return cuts
        # Its layout is priced and with the tracker, so the master has no more need of it.
        any_forest = total < math.inf and not master.space.has_losses
        return [*cuts, master.exclusion(values, any_forest=any_forest)]
