"""Bounds from the compact model, which is also the master of strengthened Benders decomposition.

With one platform, each station is a branch of its own, and the bound is the least of theirs. Work
always goes to the branch with the lowest bound, so a hopeless site is never even modelled.
"""

import math
import sys
import time
from dataclasses import replace

from owlgrid_service.domain.solve import BendersOptions, Method, Partition
from owlgrid_service.methods.branch import Branch
from owlgrid_service.methods.tracker import Tracker
from owlgrid_service.methods.verdict import why_no_solution, why_open
from owlgrid_service.models.compact import Recipe
from owlgrid_service.search.plans import Plan
from owlgrid_service.search.search import Search
from owlgrid_service.space.floor import Floor
from owlgrid_service.space.space import Space

_ROUTE_BANDS_A_SECOND = 20
_TURN_S = 0.2
_PRICING_PASSES = 3
_PRICING_SHARE = 0.15
_ROUNDS_BEFORE_PRICING = 3
_PRICED_TURBINES = 400


class Proof:
    def __init__(self, space: Space, floor: Floor, tracker: Tracker, search: Search) -> None:
        self._space, self._floor, self._tracker, self._search = space, floor, tracker, search
        options = tracker.options
        self._decomposes = options.method is Method.BENDERS
        self._benders = options.benders if self._decomposes else BendersOptions(Partition.BOTH)
        alone = space.most_platforms == 1
        plans = [(station,) for station in space.stations] if alone else [tuple(space.stations)]
        self._floors = {plan: floor.total(plan) for plan in plans}
        self._branches: dict[Plan, Branch] = {}
        # A bound must cover every route, so none is taken from a model until they are all chosen.
        self._routes_chosen = bool(space.problem.farm.routes) or space.turbines > _PRICED_TURBINES
        self._ended = False
        tracker.raise_bound(self.bound)

    @property
    def bound(self) -> float:
        """No layout on the candidate routes costs less, however its cables are bent."""
        return min(map(self._proved, self._floors))

    @property
    def _searched(self) -> float:
        """Every solution that the models price below this has been dealt with."""
        return min(map(self._bound_of, self._floors))

    @property
    def next_recipe(self) -> Recipe:
        return self._recipe(self._weakest)

    @property
    def _weakest(self) -> Plan:
        return min(self._floors, key=self._bound_of)

    def run(self, deadline: float) -> None:
        tracker = self._tracker
        while tracker.running and time.monotonic() < deadline:
            if self.bound == math.inf and tracker.best is None:
                tracker.prove_infeasible(why_no_solution(self._space))
            elif self._searched >= tracker.goal:
                tracker.raise_bound(self.bound)
                if self._decomposes:
                    tracker.stop_if_proved()
                if self.bound < tracker.goal:
                    tracker.cause = why_open(self._space, found=tracker.best is not None)
                self._ended = True
                return
            elif (branch := self._branches.get(self._weakest)) and branch.stuck:
                tracker.cause = (
                    "the model leaves out the losses of cables that share power with ties"
                )
                return
            else:
                self._advance(self._weakest, deadline)

    def assist(self) -> None:
        """Lend this thread to the tree that `run` is working on, until that ends."""
        tracker = self._tracker
        while tracker.running and not self._ended:
            branch = self._branches.get(self._weakest)
            if branch and branch.stuck:
                return
            if branch and not branch.tightening and branch.bound < tracker.goal:
                branch.climb(tracker.deadline)
            else:
                tracker.stopped.wait(0.02)

    def _advance(self, plan: Plan, deadline: float) -> None:
        tracker, began = self._tracker, time.monotonic()
        if plan not in self._branches:
            self._branches[plan] = self._open(plan, deadline)
            tracker.model_size = (
                tracker.model_size or self._branches[plan].master.compiled.matrix.size
            )
        branch = self._branches[plan]
        spent_s = branch.inspector.subproblems_s
        if branch.tightening:
            cuts = branch.tighten(deadline)
        else:
            cuts, until = 0, min(deadline, time.monotonic() + _TURN_S)
            while (
                not (cuts or branch.stuck)
                and branch.bound < tracker.goal
                and time.monotonic() < until
            ):
                cuts = branch.climb(deadline)
        if self._decomposes:
            spent_s = branch.inspector.subproblems_s - spent_s
            tracker.close_iteration(self.bound, cuts, time.monotonic() - began - spent_s, spent_s)
        else:
            tracker.raise_bound(self.bound)

    def _open(self, plan: Plan, deadline: float) -> Branch:
        tracker, turbines = self._tracker, self._space.turbines
        branch = Branch(self._recipe(plan), tracker, self._benders, self._search)
        for attempt in range(0 if self._routes_chosen else _PRICING_PASSES):
            for _ in range(1 if attempt else _ROUNDS_BEFORE_PRICING):
                if branch.tightening:
                    branch.tighten(deadline)
            late = attempt and tracker.elapsed_s > _PRICING_SHARE * tracker.options.time_limit_s
            if late or not math.isfinite(branch.bound):
                break
            # First take in all that might pay, within reason. After that, only what surely would.
            typical = self._floor.array([station.site for station in plan]) / turbines
            slack = 0.0 if attempt else min(tracker.goal - branch.bound, typical / 4)
            space = self._space.extended(branch.promising_routes(slack, turbines))
            grew = len(space.network.routes) > len(self._space.network.routes)
            self._space = space
            if not grew:
                break
            self._search.widen(space)
            tracker.candidate_routes = len(space.network.routes)
            roundings = branch.binding_roundings
            branch = Branch(self._recipe(plan), tracker, self._benders, self._search, roundings)
        self._routes_chosen = True
        return branch

    def _recipe(self, plan: Plan) -> Recipe:
        upper = self._tracker.upper
        budget = self._floor.curtailment_budget(plan, upper) if upper < math.inf else upper
        # Each band of wind adds its own rows for every route, and slows the relaxation down.
        bands = _ROUTE_BANDS_A_SECOND * max(self._tracker.options.time_limit_s, 45.0)
        recipe = Recipe(
            self._space, plan, budget, rescue_bands=int(bands / len(self._space.network.routes))
        )
        if self._tracker.options.method is Method.COMPLETE:
            return replace(recipe, for_benders=True, states_in_master=sys.maxsize)
        if self._decomposes:
            return replace(
                recipe, for_benders=True, states_in_master=self._benders.states_in_master
            )
        return recipe

    def _proved(self, plan: Plan) -> float:
        bound = self._floors[plan]
        if branch := self._branches.get(plan):
            # In this order, since another thread may cut a solution off in between.
            bound = max(bound, min(branch.bound, branch.inspector.excluded_bound))
        return bound - self._space.unlisted_saving(plan)

    def _bound_of(self, plan: Plan) -> float:
        branch = self._branches.get(plan)
        return max(self._floors[plan], branch.bound if branch else -math.inf)
