"""Which loads each arc of the compact model may carry, on which cable and in which role."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from owlgrid_service.formulations.sets import ArcVariable, EquipmentOption, IndexSets, Role
from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.loads import Loads
from owlgrid_service.instance.platforms import PlatformOption
from owlgrid_service.numerics.arrays import Flags


@dataclass(frozen=True)
class LoadLevelParams:
    # Past this many pairs of arc and load, ratings are rounded down or loads are split.
    exact_pairs: int = 30_000
    least_levels: int = 24
    split_from_turbines: int = 9  # even in a small model, if it has no losses


PARAMS = LoadLevelParams()


class LoadLevels:
    """The unit of load, and the largest load of each cable option when unprotected and protected.

    Under curtailment a protected cable's load may far exceed its rating, because ties share it.
    Rather than index all those loads, the model can `split` them: ties carry whole loads too, and
    no cable carries more than its rating, rounded. Such a flow exists for any layout that
    curtails within the budget, but it is not the flow that sets the losses, which are left out.
    """

    def __init__(self, instance: Instance, usable: Flags, curtailment_budget: float) -> None:
        arcs, ratings_mw = 2 * int(usable.any(axis=1).sum()), instance.ratings_mw
        limits_mw = [
            min(_load_limit_mw(instance, mw, curtailment_budget), instance.heaviest_mw)
            for mw in instance.cables.rated_mw.tolist()
        ]
        ties_share = instance.uses_ties and not instance.firm_capacity
        small = arcs * instance.turbines * len(limits_mw) <= PARAMS.exact_pairs
        harmless = not instance.has_losses and instance.turbines >= PARAMS.split_from_turbines
        # Limits on what a feeder or a site collects apply to whole loads.
        limited = instance.rules.max_feeder_mw or any(s.max_mw for s in instance.graph.farm.sites)
        self.split = ties_share and (harmless or not small) and not limited
        self.omits_losses = self.split and instance.has_losses
        top_mw = instance.heaviest_mw if ties_share and not self.split else max(limits_mw)
        self.loads = loads = Loads.common(ratings_mw)
        most_levels = max(PARAMS.least_levels, PARAMS.exact_pairs // max(arcs, 1))
        count = loads.within(top_mw) if self.split else len(loads.sums(loads.within(top_mw)))
        if count > most_levels and len(set(ratings_mw)) > 1:
            self.loads = loads = Loads.coarse(ratings_mw, top_mw, most_levels)
        self.max_unprotected = self.max_protected = [loads.within(mw) for mw in limits_mw]
        if self.split and not _whole_loads_fit(instance, loads, curtailment_budget):
            rounded_up = (math.ceil(mw / loads.unit_mw - 1e-9) for mw in limits_mw)
            self.max_protected = [min(load, loads.total) for load in rounded_up]
        elif ties_share and not self.split:
            self.max_protected = [loads.within(top_mw)] * len(limits_mw)
        self.heaviest = max(self.max_protected)
        self.levels = list(range(1, self.heaviest + 1)) if self.split else loads.sums(self.heaviest)
        tied_options = (1 + self.split) * (len(limits_mw) + 1) // 2
        self.estimated_binaries = arcs * len(self.levels) * (1 + instance.uses_ties * tied_options)


def _load_limit_mw(instance: Instance, rated_mw: float, budget: float) -> float:
    """The most that a cable can be loaded with before its curtailment alone passes the budget."""
    if instance.firm_capacity:
        return min(rated_mw, instance.total_mw)
    low, high, shortfall = 0.0, instance.total_mw, instance.energy.shortfall
    for _ in range(50 if shortfall(high, rated_mw) > budget else 0):
        middle = (low + high) / 2
        low, high = (low, middle) if shortfall(middle, rated_mw) > budget else (middle, high)
    return high


def _whole_loads_fit(instance: Instance, loads: Loads, budget: float) -> bool:
    """Whether one load more than any cables' ratings, each rounded down, would pass the budget.

    Every cut of a layout within the budget then carries its load on those ratings.
    """
    ratings = [(loads.within(mw), mw) for mw in instance.cables.rated_mw.tolist()]
    if any(whole == 0 for whole, _ in ratings):
        return False
    # By the sum of the rounded ratings, the largest sum of the true ones.
    most_mw = [0.0]
    for total in range(1, loads.total):
        sums = (most_mw[total - whole] + mw for whole, mw in ratings if whole <= total)
        most_mw.append(max(sums, default=-math.inf))
    supply_mw = np.arange(1, loads.total + 1) * loads.unit_mw
    return bool((instance.energy.shortfall(supply_mw, most_mw) > budget).all())


def add_arc_variables(
    sets: IndexSets, platforms: Sequence[PlatformOption], levels: LoadLevels
) -> None:
    """All but the dominated ones."""
    instance, own = sets.instance, levels.loads.of_turbine.tolist()
    dearest_first = {}
    for load in levels.levels:
        costs = instance.cables.unprotected(load * levels.loads.unit_mw)
        dearest_first[load] = np.argsort(costs, axis=1, kind="stable")[:, ::-1].tolist()
    counted = instance.counts_cables(platforms).tolist()
    several_kinds = len({platform.collects for platform in platforms}) > 1
    for arc in sets.arcs:
        route, options = arc.line.route, {each.cable_option: each for each in arc.line.options}
        type_matters = several_kinds and not arc.head.is_turbine
        loads = levels.levels
        if not levels.split:
            most = levels.heaviest - (own[arc.head.index] if arc.head.is_turbine else 0)
            loads = [load for load in loads if own[arc.tail.index] <= load <= most]
        tied = list(options.values()) if instance.uses_ties else []
        if not type_matters:
            tied = [each for each in tied if not any(_replaces(other, each) for other in tied)]
        for load in loads:
            fitting = [
                options[k]
                for k in dearest_first[load][route]
                if k in options and load <= levels.max_unprotected[k] and not instance.requires_ties
            ]
            if instance.firm_capacity and levels.loads.exact:
                # Only the cheapest is needed, of those that the nodes cannot tell apart.
                cheapest = {
                    (counted[route] and o.equipment.count, type_matters and o.equipment.type): o
                    for o in fitting
                }
                fitting = list(cheapest.values())
            arc.variables += [ArcVariable(arc, option, Role.CLOSED, load) for option in fitting]
            for option in (o for o in tied if load <= levels.max_protected[o.cable_option]):
                arc.variables.append(ArcVariable(arc, option, Role.PROTECTED, load))
                if levels.split:
                    arc.variables.append(ArcVariable(arc, option, Role.TIE, load))
        if arc.tail is arc.line.a:
            arc.variables += [ArcVariable(arc, option, Role.TIE) for option in tied]


def _replaces(one: EquipmentOption, other: EquipmentOption) -> bool:
    """Whether one dominates the other. Of two that are equal, the first does."""
    a, b = one.equipment, other.equipment
    return a.dominates(b) and (one.cable_option < other.cable_option or not b.dominates(a))
