"""Chooses the stations for each run. Annealing can empty a site, but hardly move to another."""

from collections import Counter

import numpy as np

from owlgrid_service.space.floor import Floor
from owlgrid_service.space.space import Space
from owlgrid_service.space.stations import Station

Plan = tuple[Station, ...]


class Planner:
    """Tries plans in the order of an optimistic estimate, and returns to those that did well."""

    def __init__(self, space: Space, floor: Floor) -> None:
        self._space, self._floor = space, floor
        self._estimates: dict[Plan, float] = {}
        self._outcomes: dict[Plan, float] = {}
        self._tries: Counter[Plan] = Counter()
        self._explored: set[Plan] = set()
        plan: Plan = ()
        while plan not in self._explored:
            self._explore(plan)
            plan = min(self._estimates, key=self._estimates.__getitem__, default=plan)

    def ranked(self) -> list[Plan]:
        return sorted(self._estimates, key=self._estimates.__getitem__)

    def choose(self, random: np.random.Generator) -> Plan:
        best = min(self._outcomes.values(), default=np.inf)
        hopeful = [plan for plan in self.ranked() if self._estimates[plan] < best]
        untried = any(plan not in self._outcomes for plan in hopeful)
        if best == np.inf or (hopeful and random.random() < (0.6 if untried else 0.2)):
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
        grown = [
            tuple(sorted((*rest, station), key=lambda member: member.site))
            for rest in kept
            if len(rest) < self._space.most_platforms
            for station in self._space.stations
            if all(member.site != station.site for member in rest)
        ]
        for neighbour in kept + grown:
            if neighbour and neighbour not in self._estimates:
                self._estimates[neighbour] = self._estimate(neighbour)

    def _estimate(self, plan: Plan) -> float:
        space = self._space
        sites = [station.site for station in plan]
        nearest = self._floor.distances_m[np.array(sites) - space.turbines].argmin(axis=0)
        loads_mw = np.bincount(nearest, weights=space.ratings_mw, minlength=len(plan))
        total, reach_mw = self._floor.array(sites), 0.0
        for station, load_mw in zip(plan, loads_mw, strict=True):
            most_mw = station.most_feeders * space.cables.rated_mw.max()
            reach_mw += min(station.rated_mw, most_mw)
            total += space.equip(station, min(load_mw, station.rated_mw), 1)[0]
        # A plan too small for the farm comes last, and the nearer to enough the sooner.
        missing = max(0.0, 1 - reach_mw / space.total_mw - 1e-9) if space.firm else 0.0
        return (total + 1) * (100 + 1e4 * missing) if missing else total
