"""Draws and prices the designs that a model finds, and bounds what any drawing of one costs."""

import math
from dataclasses import dataclass

from owlgrid_service.evaluation import evaluate
from owlgrid_service.geometry.contacts import drawn_length
from owlgrid_service.heuristics.inbox import FoundDesign, Inbox
from owlgrid_service.instance.design import Design
from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.layouts import draw, drawing, to_layout
from owlgrid_service.routing.detour_bounds import DesignDetours
from owlgrid_service.routing.drawing import Drawing
from owlgrid_service.solving.monitor import SolveMonitor

# The violations that another drawing of the same design might avoid.
_RULES_OF_DRAWING = {"crossing", "clearance", "separation"}
# A thorough drawing makes about this many reroutes, divided by the number of turbines.
_REROUTES = 3000


@dataclass(frozen=True)
class DesignBounds:
    """No drawing of the design costs less than `lower`, and one that was found costs `upper`."""

    lower: float
    upper: float
    needs_detours: bool


class DesignChecker:
    """Each valid layout goes to the monitor, and its design to the search."""

    def __init__(self, instance: Instance, monitor: SolveMonitor, inbox: Inbox | None) -> None:
        self._instance, self._monitor, self._inbox = instance, monitor, inbox
        self._totals: dict[tuple[Design, int, bool], float] = {}

    def total(self, design: Design, reroutes: int = 0, *, keep_options: bool = False) -> float:
        """That of one drawing, or infinity if it is not valid."""
        if (attempt := (design, reroutes, keep_options)) not in self._totals:
            layout = draw(self._instance, design, reroutes, keep_options=keep_options)
            total = self._totals[attempt] = self._monitor.submit(layout) if layout else math.inf
            if self._inbox and total < math.inf:
                self._inbox.send(FoundDesign(design, total))
        return self._totals[attempt]

    def lower_bound(
        self, design: Design, detours: DesignDetours, objective: float, detour_cost: float
    ) -> float:
        """On any drawing of the design's routes, with any cable options.

        `objective` is such a bound already, and has `detour_cost` in it for the detours.
        """
        cables = drawing(self._instance, design)
        lower = objective + max(self._least_detour_cost(cables, detours) - detour_cost, 0.0)
        self._draw_thoroughly(design, lower, self.total(design))
        return lower

    def _draw_thoroughly(self, design: Design, lower: float, upper: float) -> float:
        """If that could matter. Gives the new upper bound."""
        instance = self._instance
        if lower < min(upper * (1 - 1e-9), self._monitor.target):
            reroutes = _REROUTES // instance.turbines
            limits_differ = len({o.cable.max_length_m for o in instance.cables.options}) > 1
            for keep_options in {False, limits_differ}:
                upper = min(upper, self.total(design, reroutes, keep_options=keep_options))
        return upper

    def bounds(self, design: Design, detours: DesignDetours) -> DesignBounds:
        """For the design with its own cable options."""
        instance, upper = self._instance, self.total(design)
        cables = drawing(instance, design)
        if upper < math.inf and not cables.needs_bends:
            return DesignBounds(upper, upper, needs_detours=False)
        shortest = evaluate(instance.problem, to_layout(instance, design, {}))
        violated = {violation.rule for violation in shortest.violations}
        if not violated:
            return DesignBounds(min(shortest.cost.total, upper), upper, needs_detours=False)
        if instance.rules.straight_cables or violated - _RULES_OF_DRAWING:
            return DesignBounds(upper, upper, needs_detours=True)
        lower = shortest.cost.total + self._least_detour_cost(cables, detours)
        upper = self._draw_thoroughly(design, lower, upper)
        return DesignBounds(min(lower, upper), upper, needs_detours=True)

    def _least_detour_cost(self, cables: Drawing, detours: DesignDetours) -> float:
        graph = self._instance.graph
        alone_m = {
            route: drawn_length(path) - graph.equivalent_m[route]
            for route, path in cables.alone().items()
            if not graph.is_surveyed[route]
        }
        return detours.least_cost(alone_m)
