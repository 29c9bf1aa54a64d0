"""Charges a master for the detours that a solution's cables need in order not to cross."""

import math
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from owlgrid_service.domain.arrays import Floats
from owlgrid_service.models.array import MOST_DETOUR_M, detour_price
from owlgrid_service.models.frame import Role, Step
from owlgrid_service.models.master import Master
from owlgrid_service.models.matrix import Cut
from owlgrid_service.seabed.detour_bounds import Conflict, DetourBounds
from owlgrid_service.space.detour_costs import DetourCost, DetourCosts

# Of a group's growing conflicts, one gets a cut if it costs this much more than the last that did.
_CUT_GROWTH = 1.3


class StepDetourCosts:
    """The cost of a detour for each step of a master."""

    def __init__(self, master: Master) -> None:
        self._master = master
        self._of_route = cache(partial(DetourCosts, master.space))
        self.of = cache(self._of)

    def _of(self, step: Step) -> DetourCost:
        master = self._master
        heated = step.role is Role.CLOSED or (step.role is Role.PROTECTED and not master.split)
        load_mw = step.load * master.loads.unit_mw * heated
        exposed = step.role is Role.CLOSED and master.space.firm
        return self._of_route(step.arc.line.route).of(
            step.offer.kind, load_mw, with_outages=exposed
        )


class Detours:
    """Those of one integral solution."""

    def __init__(self, master: Master, costs: StepDetourCosts, values: Floats) -> None:
        self._master, self._costs = master, costs
        self._laid = {step.arc.line.route: step for step in master.laid(values)}
        network, routes = master.space.network, list(self._laid)
        self._groups = []
        if network.can_detour and len(network.crossings_among(routes)):
            self._groups = DetourBounds(network, routes, self._price).conflicts()

    def least_cost(self, alone_m: dict[int, float]) -> float:
        """A lower bound on their cost, given each route's extra length if it were laid alone."""
        total, charged = 0.0, set[int]()
        for conflicts in sorted(self._groups, key=lambda conflicts: -conflicts[-1].cost):
            if apart := [each for each in conflicts if charged.isdisjoint(each.routes)]:
                total += apart[-1].cost
                charged |= apart[-1].routes
        return total + sum(
            self._price(r, m) for r, m in alone_m.items() if m > 0 and r not in charged
        )

    def cuts(self) -> Iterator[Cut]:
        for conflicts in self._groups:
            last = 0.0
            for conflict in conflicts:
                if conflict.cost > _CUT_GROWTH * last or conflict is conflicts[-1]:
                    last = conflict.cost
                    yield from self._cut(conflict)

    def _price(self, route: int, extra_m: float) -> float:
        return self._costs.of(self._laid[route]).at(extra_m)

    def _cut(self, conflict: Conflict) -> Iterator[Cut]:
        """The conflict's cost is due while each of its routes holds a cable as dear to lengthen."""
        master, m, cost_of = self._master, self._master.model, self._costs.of
        lines = [master.frame.line[route] for route in sorted(conflict.routes)]
        lays = master.compiled.columns(
            m.lays[step]
            for line in lines
            for step in line.steps
            if cost_of(step).at_least(cost_of(self._laid[line.route]))
        )
        if conflict.cost == math.inf:
            yield Cut(lays, np.full(len(lays), -1.0), 1.0 - len(lines))
        elif price := detour_price(master.frame):
            metres = min(conflict.cost / price, MOST_DETOUR_M)
            detours = master.compiled.columns(m.detour_m[line] for line in lines)
            coefficients = np.append(np.ones(len(lines)), np.full(len(lays), -metres))
            yield Cut(np.append(detours, lays), coefficients, metres * (1 - len(lines)))
