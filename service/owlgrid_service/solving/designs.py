"""Draws and prices the designs that a model finds, and bounds the layouts that one stands for.

A model's solution stands for more than one design: for every course of its cables, and for every
dearer cable option that the model left out. So what one drawing costs, or that it breaks a rule,
never bounds them. A drawing only tells whether it is worth trying harder to draw.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from owlgrid_service.domain.layout import Layout
from owlgrid_service.evaluation import evaluate
from owlgrid_service.heuristics.inbox import FoundDesign, Inbox
from owlgrid_service.instance.cables import CableCosts
from owlgrid_service.instance.design import Design
from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.layouts import draw, drawing, resized, to_layout
from owlgrid_service.routing.detour_bounds import DesignDetours
from owlgrid_service.solving.monitor import SolveMonitor

# A model that rounds ratings can break these. The options that it leaves out are no stronger.
_RULES_OF_LOADS = {"firm_capacity", "max_feeder_mw", "max_mw"}
# With straight cables, every cable option lies in the same place and breaks these alike.
_RULES_OF_PLACES = {"crossing", "clearance", "separation"}
# A thorough drawing makes about this many reroutes, divided by the number of turbines.
_REROUTES = 3000


@dataclass(frozen=True)
class DesignBound:
    """No layout that the design stands for costs less than `lower`."""

    lower: float
    is_attained: bool = False  # by a valid layout whose cables all keep their own courses


class DesignChecker:
    """Each valid layout goes to the monitor, and its design to the search."""

    def __init__(self, instance: Instance, monitor: SolveMonitor, inbox: Inbox | None) -> None:
        self._instance, self._monitor, self._inbox = instance, monitor, inbox
        self._totals: dict[Design, float] = {}
        self._drawn_thoroughly: set[Design] = set()

    def total(self, design: Design) -> float:
        """That of a quick drawing, or infinity if it is not valid."""
        if design not in self._totals:
            self._totals[design] = self._submit(design, draw(self._instance, design))
        return self._totals[design]

    def bound_from_objective(
        self, design: Design, detours: DesignDetours, objective: float, detour_cost: float
    ) -> float:
        """`objective` is the model's own bound, and has `detour_cost` in it for the detours."""
        lengths_m = drawing(self._instance, design).least_extra_m()
        lower = objective + max(detours.least_cost(lengths_m) - detour_cost, 0.0)
        self._draw_thoroughly(design, lower)
        return lower

    def bound_from_price(self, design: Design, detours: DesignDetours) -> DesignBound:
        """For a model that keeps the cheapest cable options, but may understate what they cost."""
        instance, cables = self._instance, drawing(self._instance, design)
        price, is_valid = self.total(design), self.total(design) < math.inf
        keeps_courses = is_valid and not cables.needs_bends
        if not keeps_courses:
            own = evaluate(instance.problem, to_layout(instance, design, {}))
            final = _RULES_OF_LOADS | (
                _RULES_OF_PLACES if instance.rules.straight_cables else set()
            )
            if any(violation.rule in final for violation in own.violations):
                return DesignBound(math.inf)
            price = own.cost.total + detours.least_cost(cables.least_extra_m())
        lower = price - self._undrawn_saving(design)
        self._draw_thoroughly(design, lower)
        return DesignBound(lower, is_attained=keeps_courses and lower == price)

    def _undrawn_saving(self, design: Design) -> float:
        """The most that its cables could save on courses that their routes do not keep."""
        instance, drawn, bound = self._instance, self._drawn_costs, self._instance.cables
        if drawn is bound:
            return 0.0
        saving, at_risk = 0.0, instance.energy.linear * instance.total_mw
        loads_mw = design.link_loads_mw(instance.graph)
        for link, load_mw in zip(design.uplinks + design.ties, loads_mw, strict=True):
            one, other = drawn.equipment(*link), bound.equipment(*link)
            outage = min(at_risk, float(instance.energy.value.sum()) * one.unit_mw)
            saving += one.fixed_cost - other.fixed_cost
            saving += (one.quadratic_loss - other.quadratic_loss) * load_mw**2
            saving += (one.unavailability - other.unavailability) * outage
        return saving

    @cached_property
    def _drawn_costs(self) -> CableCosts:
        return self._instance.as_drawn().cables

    def _draw_thoroughly(self, design: Design, lower: float) -> None:
        """If that could matter. A detour may also make another cable type the best."""
        instance, matters = self._instance, self.total(design) * (1 - 1e-9)
        if lower >= min(matters, self._monitor.target) or design in self._drawn_thoroughly:
            return
        self._drawn_thoroughly.add(design)
        limits_differ = len({o.cable.max_length_m for o in instance.cables.options}) > 1
        for keep_options in {False, limits_differ}:
            cables = drawing(instance, design, keep_options=keep_options)
            if (paths := cables.paths(_REROUTES // instance.turbines)) is not None:
                for each in dict.fromkeys([design, resized(instance, design, paths)]):
                    self._submit(each, to_layout(instance, each, paths))

    def _submit(self, design: Design, layout: Layout | None) -> float:
        total = self._monitor.submit(layout) if layout else math.inf
        if self._inbox and total < math.inf:
            self._inbox.send(FoundDesign(design, total))
        return total
