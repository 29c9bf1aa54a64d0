"""Which loads each arc of the compact model may carry, on which cable and in which role."""

import math
from collections.abc import Sequence

import numpy as np

from owlgrid_service.domain.arrays import Flags
from owlgrid_service.domain.problem import Topology
from owlgrid_service.models.frame import Frame, Offer, Role, Step
from owlgrid_service.space.loads import Loads
from owlgrid_service.space.space import Space
from owlgrid_service.space.stations import Station

# Past this many pairs of arc and load, mixed ratings are rounded down, which weakens the bound.
_FINE_STEPS = 30_000
_LEAST_LEVELS = 24


class Sizing:
    """The unit of load, and the largest load of each kind of cable when unprotected and protected.

    Under curtailment a protected cable's load may far exceed its rating, because ties share it.
    Rather than index all those loads, the model can `split` them: ties carry whole loads too, and
    no cable carries more than its rating rounded up. Such a flow exists for any layout that
    curtails within the budget, but it is not the flow that sets the losses, which are left out.
    """

    def __init__(self, space: Space, usable: Flags, curtailment_budget: float) -> None:
        arcs = 2 * int(usable.any(axis=1).sum())
        reach_mw = [
            _reach_mw(space, mw, curtailment_budget) for mw in space.cables.rated_mw.tolist()
        ]
        shares = space.wants_ties and not space.firm
        lossy = space.has_losses
        small = arcs * space.turbines * len(reach_mw) <= _FINE_STEPS
        self.split = shares and (not small or (not lossy and space.turbines > 8))
        self.drops_heat = self.split and lossy
        top_mw = space.total_mw if shares and not self.split else max(reach_mw)
        self.loads = loads = Loads.common(space.ratings_mw)
        levels = max(_LEAST_LEVELS, _FINE_STEPS // max(arcs, 1))
        count = loads.within(top_mw) if self.split else len(loads.sums(loads.within(top_mw)))
        if count > levels and len(set(space.ratings_mw)) > 1:
            self.loads = loads = _coarser(space.ratings_mw, top_mw, levels)
        self.unprotected = [loads.within(mw) for mw in reach_mw]
        self.protected = self.unprotected
        if self.split:
            self.protected = [
                min(math.ceil(mw / loads.unit_mw - 1e-9), loads.total) for mw in reach_mw
            ]
        elif shares:
            self.protected = [loads.total] * len(reach_mw)
        self.heaviest = max(self.protected)
        self.levels = list(range(1, self.heaviest + 1)) if self.split else loads.sums(self.heaviest)
        tied_kinds = (1 + self.split) * (len(reach_mw) + 1) // 2
        self.steps = arcs * len(self.levels) * (1 + space.wants_ties * tied_kinds)


def _reach_mw(space: Space, rated_mw: float, budget: float) -> float:
    """The most that a cable can be loaded with before its curtailment alone passes the budget."""
    if space.firm:
        return min(rated_mw, space.total_mw)
    low, high = 0.0, space.total_mw
    for _ in range(50 if space.energy.shortfall(high, rated_mw) > budget else 0):
        middle = (low + high) / 2
        low, high = (
            (low, middle) if space.energy.shortfall(middle, rated_mw) > budget else (middle, high)
        )
    return high


def _coarser(ratings_mw: Sequence[float], top_mw: float, levels: int) -> Loads:
    """The rounding that loses least of the ratings, among those with few enough levels."""
    units = {mw / parts for mw in set(ratings_mw) for parts in range(1, levels + 1)}
    fit = [unit for unit in sorted(units) if top_mw / levels <= unit <= min(ratings_mw)][:200]
    options = [Loads.rounded(ratings_mw, unit) for unit in fit or [min(ratings_mw)]]
    return max(options, key=lambda loads: loads.total * loads.unit_mw)


def add_steps(frame: Frame, stations: Sequence[Station], sizing: Sizing) -> None:
    space, own = frame.space, sizing.loads.of_turbine.tolist()
    rings = space.rules.topology is Topology.RINGS
    costs = {load: space.cables.unprotected(load * sizing.loads.unit_mw) for load in sizing.levels}
    dearest_first = {
        load: np.argsort(cost, axis=1, kind="stable")[:, ::-1].tolist()
        for load, cost in costs.items()
    }
    counted = space.rules.max_feeders is not None or any(s.collects for s in stations)
    mixed = len({station.collects for station in stations}) > 1
    for arc in frame.arcs:
        route, offers = arc.line.route, {offer.kind: offer for offer in arc.line.offers}
        enters = not arc.head.is_turbine
        ahead = 0 if enters else own[arc.head.index]
        loads = sizing.levels
        if not sizing.split:
            loads = [k for k in loads if own[arc.tail.index] <= k <= sizing.heaviest - ahead]
        tied = list(offers.values()) if space.wants_ties else []
        if not (enters and mixed):
            tied = [offer for offer in tied if not any(_beats(other, offer) for other in tied)]
        for load in loads:
            fitting = [offers[k] for k in dearest_first[load][route] if k in offers]
            fitting = [o for o in fitting if load <= sizing.unprotected[o.kind] and not rings]
            if space.firm and sizing.loads.exact:
                # Only the cheapest matters, unless a platform tells the cables apart.
                sorts = {
                    (enters and counted and o.gear.count, enters and mixed and o.gear.type): o
                    for o in fitting
                }
                fitting = list(sorts.values())
            arc.steps += [Step(arc, offer, Role.CLOSED, load) for offer in fitting]
            for offer in (offer for offer in tied if load <= sizing.protected[offer.kind]):
                arc.steps.append(Step(arc, offer, Role.PROTECTED, load))
                if sizing.split:
                    arc.steps.append(Step(arc, offer, Role.TIE, load))
        if arc.tail is arc.line.a:
            arc.steps += [Step(arc, offer, Role.TIE) for offer in tied]


def _beats(one: Offer, other: Offer) -> bool:
    """Whether one offer is at least as good in every way, and comes first among equals."""
    a, b = one.gear, other.gear
    return (
        a.count == b.count
        and (a.unit_mw, -a.annuity, -one.kind) > (b.unit_mw, -b.annuity, -other.kind)
        and a.annuity <= b.annuity
        and a.risk <= b.risk
        and a.heat_square <= b.heat_square
    )
