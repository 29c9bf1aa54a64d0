"""The pricer: feeders without a tie, feeders tied to a platform, and pairs with a tie between."""

from dataclasses import dataclass

import numpy as np

from owlgrid_service.mip.columns import Columns, Priced
from owlgrid_service.mip.protocols import Effort
from owlgrid_service.numerics.arrays import Flags, Floats
from owlgrid_service.pricing.arcs import PROTECTED, UNPROTECTED
from owlgrid_service.pricing.harvest import TIE, Harvest, harvest_feeders
from owlgrid_service.pricing.master import SetPartitioningMaster
from owlgrid_service.pricing.ring_pricer import RingPricer
from owlgrid_service.pricing.subtrees import Subtrees, price_subtrees


@dataclass(frozen=True)
class PricerParams:
    columns: int = 150  # that one pricing gives
    exact_harvest: int = 500  # from which they are chosen
    # Variables are fixed by reduced cost once the gap is below so many typical cables, and again
    # each time that it has fallen to this share.
    fixing_gap: float = 1.0
    fixing_step: float = 0.7
    tolerance: float = 1e-9  # as a share of a typical cable's cost


PARAMS = PricerParams()


class FeederPricer:
    """Each thread needs its own."""

    def __init__(self, master: SetPartitioningMaster, stop_flag: Flags) -> None:
        self._master, self._arcs, self._stop_flag = master, master.arcs, stop_flag
        arcs, self._graph, levels = master.arcs, master.arcs.adjacency, master.restoration
        self._subtrees = Subtrees.empty(self._graph, arcs.max_load, protected=levels is not None)
        self._unprotected = arcs.unprotected.min(axis=2)[self._graph.edge]
        self._feeders = np.flatnonzero(self._graph.twin < 0)
        typical = float(np.median(arcs.closed[:, 0].min(axis=1))) if len(arcs.routes) else 0.0
        self._tolerance, self._fixing_gap = (
            PARAMS.tolerance * typical + 1e-12,
            PARAMS.fixing_gap * typical,
        )
        self._rings, room = None, PARAMS.columns
        if levels is not None:
            self._rings = RingPricer(arcs, levels, self._subtrees, self._tolerance, stop_flag)
            room += self._rings.most_heuristic_columns + PARAMS.exact_harvest
        self._harvest = Harvest.empty(room, arcs.max_load)
        self._hash_weights = np.random.default_rng(0).random(arcs.variables)

    def price(self, prices: Floats, effort: Effort) -> Priced:
        own_prices, rings, exact = self._set_prices(prices), self._rings, True
        self._harvest.size[0] = 0
        shift = self._price_feeders()
        if rings and rings.has_heuristic:
            shift = rings.search_likely(self._harvest, shift)
            exact = effort is Effort.EXACT or (effort is Effort.ANY and rings.exact_is_due)
        if rings and exact:
            shift = rings.search_all(self._harvest, shift)
        # No column pays once each unit of its load costs the shift, and the loads have one sum.
        least_sum = -(shift + self._tolerance) * self._arcs.loads.total
        return Priced(self._columns(own_prices), least_sum, exact and not self._stop_flag[0])

    def least_reduced_costs(self, prices: Floats, gap: float) -> Floats:
        """Only for protected arcs and ties, which take most of the time."""
        arcs, least = self._arcs, np.zeros(len(prices))
        if self._rings and 0 < gap < self._fixing_gap:
            self._fixing_gap = PARAMS.fixing_step * gap
            self._set_prices(prices)
            by_state = self._rings.least_reduced_costs(self._harvest, gap)
            least[: arcs.first_tie].reshape(arcs.shape)[:, PROTECTED] = by_state
            ties = least[arcs.first_tie : arcs.variables]
            ties[:] = np.inf
            np.minimum.at(ties, self._graph.edge, by_state[:, 0])
        return np.zeros(len(prices)) if self._stop_flag[0] else least

    def _set_prices(self, prices: Floats) -> Floats:
        """Gives those of the arc space's variables, with the prices of their sums in them."""
        arcs, own = self._arcs, np.asarray(self._master.implied @ prices)
        unprotected = own[: arcs.first_tie].reshape(arcs.shape)[:, UNPROTECTED]
        np.add(self._unprotected, unprotected, out=self._subtrees.arc)
        price_subtrees(self._graph, self._subtrees)
        if self._rings:
            self._rings.set_prices(own)
        return own

    def _price_feeders(self) -> float:
        """Harvest each arc's best, and give the shift at which no unprotected feeder pays."""
        per_load = self._subtrees.below[self._feeders, 1:] / np.arange(1, self._arcs.max_load + 1)
        least, loads = per_load.min(axis=1), per_load.argmin(axis=1) + 1
        best = np.argsort(least)[: min(PARAMS.columns, np.count_nonzero(least < -self._tolerance))]
        harvest_feeders(
            self._graph, self._subtrees, self._feeders[best], loads[best], self._harvest
        )
        return float(-least.min(initial=0.0))

    def _columns(self, prices: Floats) -> Columns:
        """The best of the harvest, without repeats."""
        arcs, h, size = self._arcs, self._harvest, int(self._harvest.size[0])
        arc, role, load = h.rows[: h.starts[size]].T
        tie = arcs.first_tie + self._graph.edge[arc]
        variables = np.where(role == TIE, tie, arcs.variable(arc, role, load))
        found = Columns.of(h.reduced_costs[:size], h.starts[: size + 1], variables, arcs.variables)
        order = np.argsort(found.costs, kind="stable")
        hashes = found.variables @ self._hash_weights
        best = order[np.sort(np.unique(hashes[order], return_index=True)[1])[: PARAMS.columns]]
        if self._rings:
            self._rings.learn(h.levels[best], arc[role != UNPROTECTED])
        found = found[best]
        costs = found.costs - found.variables @ prices
        return self._master.with_sums(Columns(costs, found.variables))
