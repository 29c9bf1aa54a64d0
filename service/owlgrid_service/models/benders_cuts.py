"""Optimality cuts: one for each subproblem of a partition, from the subproblem's duals."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from owlgrid_service.domain.arrays import Floats
from owlgrid_service.domain.solve import Partition
from owlgrid_service.models.frame import State
from owlgrid_service.models.master import Master
from owlgrid_service.models.matrix import Cut
from owlgrid_service.models.subproblems import LpSubproblem, MinimumCutSubproblem, Subproblem

_LOST_MW = 1e-6
_SINGLE_CUTS = 24


@dataclass(frozen=True, eq=False)
class _Loss:
    """In one state and wind, any layout loses at least `offered - relief @ built` MW."""

    state: State
    wind: int
    offered: float
    relief: Floats


class BendersCuts:
    """A textbook cut spans a whole subproblem.

    A strengthened one leaves out what the master has right, and the states that the master has
    most wrong also get a cut each.
    """

    def __init__(self, master: Master, partition: Partition, *, textbook: bool) -> None:
        self._master, self._partition, self._textbook = master, partition, textbook
        frame, m = master.frame, master.model
        self._subproblem: Subproblem = (LpSubproblem if textbook else MinimumCutSubproblem)(frame)
        offers = [offer for branch in frame.branches for offer in branch.offers]
        place = {offer: i for i, offer in enumerate(offers)}
        self._built = master.compiled.columns(m.built[offer] for offer in offers)
        self._branch = np.repeat(
            np.arange(len(frame.branches)), [len(b.offers) for b in frame.branches]
        )
        most_mw = master.space.total_mw
        self._rated_mw = np.minimum([offer.gear.rated_mw for offer in offers], most_mw)
        self._firm_mw = np.minimum([offer.gear.firm_mw for offer in offers], most_mw)
        self._failing = {
            s: np.array([place[o] for o in s.failing], dtype=int) for s in master.states
        }
        self._column = dict(
            zip(m.shortfall, master.compiled.columns(m.shortfall.values()).tolist(), strict=True)
        )
        self._intact, self._energy = frame.intact, master.space.energy

    def at(self, values: Floats) -> list[Cut]:
        """The cuts that a solution of the master, whole or fractional, violates."""
        built = values[self._built].clip(0, 1)
        groups: dict[object, list[_Loss]] = defaultdict(list)
        for state, failing in self._failing.items():
            if state is self._intact or built[failing].sum() > 1e-6:
                for loss in self._losses(state, built):
                    groups[self._subproblem_of(state, loss.wind)].append(loss)

        def understated_mw(loss: _Loss) -> float:
            states = dict.fromkeys([loss.state, self._intact])
            known_mw = sum(values[self._column[state, loss.wind]] for state in states)
            return float(loss.offered - loss.relief @ built - known_mw)

        cuts = []
        for subproblem, losses in groups.items():
            if not self._textbook:
                wrong = [loss for loss in losses if understated_mw(loss) > _LOST_MW]
                wrong.sort(key=lambda loss: -understated_mw(loss) * self._weight(loss))
                losses = wrong + [x for x in losses if x.state is self._intact and x not in wrong]
                # In a sum, what one state's cut gives away can cancel another's.
                for loss in wrong[: _SINGLE_CUTS * (len(losses) > 1)]:
                    cuts += self._combine(subproblem, [loss])
            cuts += self._combine(subproblem, losses) if losses else []
        return [cut for cut in cuts if cut.violation(values) > _LOST_MW]

    def _weight(self, loss: _Loss) -> float:
        return float(loss.state.probability * self._energy.value[loss.wind])

    def _subproblem_of(self, state: State, wind: int) -> object:
        return {Partition.WIND: wind, Partition.STATE: state}.get(self._partition, (state, wind))

    def _losses(self, state: State, built: Floats) -> list[_Loss]:
        if state is self._intact and self._master.space.firm:
            return []
        ratings_mw, failing = self._rated_mw.copy(), self._failing[state]
        ratings_mw[failing] = self._firm_mw[failing]
        capacities_mw = np.bincount(self._branch, weights=ratings_mw * built).astype(float)
        losses = []
        for wind, power_pu in enumerate(self._energy.power.tolist()):
            offered, prices = self._subproblem.solve(capacities_mw, power_pu)
            # An offer is built whole or not at all, so it is worth no more than the wind gives
            # or, sharper still, than this cut has at stake.
            most_mw = power_pu * self._master.space.total_mw if self._textbook else offered
            relief = np.minimum(prices[self._branch] * ratings_mw, most_mw)
            losses.append(_Loss(state, wind, offered, relief))
        return losses

    def _combine(self, subproblem: object, losses: list[_Loss]) -> list[Cut]:
        """Sum the losses by their probability. A failure counts for what it adds."""
        intact = [loss for loss in losses if loss.state is self._intact]
        failures = [loss for loss in losses if loss.state is not self._intact]
        up = 1 - sum(loss.state.probability for loss in failures)
        if intact and failures and up < 0:
            # The intact loss would get a negative weight, and its floor would be no floor.
            return self._combine(subproblem, intact) + self._combine(subproblem, failures)
        terms: dict[int, float] = defaultdict(float)
        floor, relief = 0.0, np.zeros(len(self._built))
        for loss in losses:
            weight = self._weight(loss)
            terms[self._column[loss.state, loss.wind]] += weight
            if loss.state is self._intact:
                weight *= up
            elif not intact:
                terms[self._column[self._intact, loss.wind]] += weight
            floor, relief = floor + weight * loss.offered, relief + weight * loss.relief
        if self._textbook:
            # One sum stands for the whole subproblem, unbuilt candidates included.
            for (state, wind), column in self._column.items():
                if (
                    state.failing
                    and state in self._failing
                    and self._subproblem_of(state, wind) == subproblem
                ):
                    terms.setdefault(column, state.probability * self._energy.value[wind])
        scale, present = max(terms.values()), np.flatnonzero(relief)
        if intact and failures:
            scale = max(terms[self._column[loss.state, loss.wind]] for loss in failures)
        columns = np.append(list(terms), self._built[present])
        return [
            Cut(columns, np.append(list(terms.values()), relief[present]) / scale, floor / scale)
        ]
