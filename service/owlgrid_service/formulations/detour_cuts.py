"""Charges a model for the detours that a solution's cables need in order not to cross."""

import math
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from owlgrid_service.formulations.formulation import Formulation
from owlgrid_service.formulations.sets import ArcVariable, Role
from owlgrid_service.instance.detour_costs import (
    MAX_DETOUR_M,
    DetourCost,
    DetourCosts,
    Duty,
    detour_price,
)
from owlgrid_service.mip.matrix import Cut
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.routing.detour_bounds import Conflict, DesignDetours


class DetourSeparator:
    def __init__(self, formulation: Formulation) -> None:
        self._formulation = formulation
        self._route_costs = cache(partial(DetourCosts, formulation.instance))
        self._cost = cache(self._cost_of)

    def detours(self, values: Floats) -> DesignDetours:
        """Those of an integral solution."""
        laid = {v.arc.line.route: v for v in self._formulation.laid(values)}

        def price(route: int, extra_m: float) -> float:
            return self._cost(laid[route]).at(extra_m)

        def price_alone(route: int, extra_m: float) -> float:
            return self._route_costs(route).at(extra_m, self._duty(laid[route]))

        return DesignDetours(self._formulation.instance.graph, list(laid), price, price_alone)

    def cuts(self, values: Floats, detours: DesignDetours) -> list[Cut]:
        laid = self._laid(values)
        return [cut for conflict in detours.conflicts() for cut in self._cut(conflict, laid)]

    def _laid(self, values: Floats) -> dict[int, DetourCost]:
        return {v.arc.line.route: self._cost(v) for v in self._formulation.laid(values)}

    def _cost_of(self, variable: ArcVariable) -> DetourCost:
        return self._route_costs(variable.arc.line.route).of(self._duty(variable))

    def _duty(self, variable: ArcVariable) -> Duty:
        formulation, role = self._formulation, variable.role
        has_losses = role is Role.CLOSED or (role is Role.PROTECTED and not formulation.split)
        return Duty(
            variable.option.cable_option,
            variable.load * formulation.loads.unit_mw * has_losses,
            with_outages=role is Role.CLOSED and formulation.instance.firm_capacity,
        )

    def _cut(self, conflict: Conflict, laid: dict[int, DetourCost]) -> Iterator[Cut]:
        """The conflict's cost is due while each of its routes holds a cable as dear to lengthen."""
        formulation, m = self._formulation, self._formulation.model
        lines = [formulation.sets.line[route] for route in sorted(conflict.routes)]
        lays = formulation.compiled.columns(
            m.lays[variable]
            for line in lines
            for variable in line.variables
            if self._cost(variable).at_least(laid[line.route])
        )
        if conflict.cost == math.inf:
            yield Cut(lays, np.full(len(lays), -1.0), 1.0 - len(lines))
        elif price := detour_price(formulation.instance):
            metres = min(conflict.cost / price, MAX_DETOUR_M)
            detours = formulation.compiled.columns(m.detour_m[line] for line in lines)
            coefficients = np.append(np.ones(len(lines)), np.full(len(lays), -metres))
            yield Cut(np.append(detours, lays), coefficients, metres * (1 - len(lines)))
