"""Chooses the stations for each run. Annealing can empty a site, but hardly move to another."""

from collections import Counter
from functools import cache
from itertools import islice

import numpy as np

from owlgrid_service.space.floor import Floor
from owlgrid_service.space.space import Space
from owlgrid_service.space.stations import Station

Plan = tuple[Station, ...]

# Of this many plans, the search tries each that might win before it ends.
_LIKELIEST = 60
# On a larger farm, estimates are rougher, and a platform moves only to one of the nearest sites.
_LARGE_FARM = 300
_NEAREST_SITES = 4
_LOAD_STEPS = 200
_DESCENT_STEPS = 60
_FEW_PLANS = 200


class Planner:
    """Tries plans in the order of an estimate, and returns to those that did well.

    It passes over a plan only if a lower bound shows that it cannot win.
    """

    def __init__(self, space: Space, floor: Floor) -> None:
        self._space, self._floor = space, floor
        self._estimates: dict[Plan, float] = {}
        self._bound = cache(floor.all_built)
        self._equipped = cache(lambda station, mw: space.equip(station, mw, 1)[0])
        self._large, self._ratings_mw = space.turbines > _LARGE_FARM, np.array(space.ratings_mw)
        self._outcomes: dict[Plan, float] = {}
        self._tries: Counter[Plan] = Counter()
        self._explored: set[Plan] = set()
        plan: Plan = ()
        while plan not in self._explored and len(self._explored) < _DESCENT_STEPS:
            self._explore(plan)
            plan = min(self._estimates, key=self._estimates.__getitem__, default=plan)
        # The best plan may lie far from the second best, so where plans are few, list them all.
        while len(self._explored) <= len(self._estimates) < _FEW_PLANS and space.most_platforms > 1:
            self._explore(next(plan for plan in self.ranked() if plan not in self._explored))

    def ranked(self) -> list[Plan]:
        return sorted(self._estimates, key=self._estimates.__getitem__)

    def untried(self) -> list[Plan]:
        """Of the likeliest plans that might win, those that have had no run."""
        return [plan for plan in self._hopeful() if plan not in self._outcomes]

    def _hopeful(self) -> list[Plan]:
        best = min(self._outcomes.values(), default=np.inf)
        likeliest = self.ranked()[: _LIKELIEST if self._large else None]
        return list(islice((plan for plan in likeliest if self._bound(plan) < best), _LIKELIEST))

    def choose(self, random: np.random.Generator) -> Plan:
        best = min(self._outcomes.values(), default=np.inf)
        hopeful, untried = self._hopeful(), self.untried()
        promising = any(self._estimates[plan] < best for plan in untried)
        if untried and best < np.inf and not promising and random.random() < 0.3:
            return untried[0]
        if best == np.inf or (hopeful and random.random() < (0.6 if promising else 0.2)):
            # Each try without success sets a plan back, so that one bad run condemns none.
            ranked = hopeful or self.ranked()
            return min(
                enumerate(ranked), key=lambda p: (1 + p[0]) * 2.5 ** min(self._tries[p[1]], 500)
            )[1]
        plans = list(self._outcomes)
        # Runs scatter by about this share of the cost, so a plan that far behind may yet win.
        scatter = 0.003 * best + 1e-9
        odds = np.exp([(best - self._outcomes[plan]) / scatter for plan in plans])
        return plans[random.choice(len(plans), p=odds / odds.sum())]

    def record(self, plan: Plan, total: float) -> None:
        if total < min(self._outcomes.values(), default=np.inf):
            self._explore(plan)
        self._tries[plan] += 1
        self._outcomes[plan] = min(total, self._outcomes.get(plan, np.inf))

    def _explore(self, plan: Plan) -> None:
        """Estimate the plans that add, drop or replace one station."""
        self._explored.add(plan)
        kept = [plan, *(plan[:i] + plan[i + 1 :] for i in range(len(plan)))]
        offered = [self._space.stations, *map(self._near, plan)]
        grown = [
            tuple(sorted((*rest, station), key=lambda member: member.site))
            for rest, stations in zip(kept, offered, strict=True)
            if len(rest) < self._space.most_platforms
            for station in stations
            if all(member.site != station.site for member in rest)
        ]
        for neighbour in kept + grown:
            if neighbour and neighbour not in self._estimates:
                self._estimates[neighbour] = self._estimate(neighbour)

    def _near(self, station: Station) -> list[Station]:
        space = self._space
        if not self._large:
            return space.stations
        points = space.network.points
        distances_m = np.linalg.norm(points[space.turbines :] - points[station.site], axis=1)
        nearest = space.turbines + np.argsort(distances_m)[: _NEAREST_SITES + 1]
        return [other for other in space.stations if other.site in nearest]

    def _estimate(self, plan: Plan) -> float:
        space = self._space
        sites = [station.site for station in plan]
        nearest = self._floor.distances_m[np.array(sites) - space.turbines].argmin(axis=0)
        loads_mw = np.bincount(nearest, self._ratings_mw, len(plan)).astype(float)
        if self._large:
            step_mw = space.total_mw / _LOAD_STEPS
            loads_mw = (loads_mw / step_mw).round() * step_mw
        total = self._floor.rough_array(sites) if self._large else self._floor.array(sites)
        reach_mw = overflow_mw = 0.0
        for station, load_mw in zip(plan, loads_mw, strict=True):
            most_mw = min(station.rated_mw, station.most_feeders * space.cables.rated_mw.max())
            reach_mw, overflow_mw = reach_mw + most_mw, overflow_mw + max(load_mw - most_mw, 0.0)
            total += self._equipped(station, min(load_mw, station.rated_mw))
        # Turbines that their nearest platform cannot take need longer cables and dearer equipment.
        total *= 1 + 2 * space.firm * overflow_mw / space.total_mw
        # A plan too small for the farm comes last, and the nearer to enough the sooner.
        missing = max(0.0, 1 - reach_mw / space.total_mw - 1e-9) if space.firm else 0.0
        return (total + 1) * (100 + 1e4 * missing) if missing else total
