"""Proves a bound over all choices of platforms, with one model for each group of them.

Work always goes to the group with the lowest bound, so a hopeless site is never even modelled.
"""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from owlgrid_service.instance.groups import PlatformGroup
from owlgrid_service.instance.instance import Instance, unlisted_saving
from owlgrid_service.solving.context import Context
from owlgrid_service.solving.messages import why_gap_remains, why_no_solution
from owlgrid_service.solving.monitor import BendersWork

_IDLE_S = 0.02


class ModelSolver(Protocol):
    """Works on the layouts whose platforms are among some options."""

    @property
    def instance(self) -> Instance:
        """With the routes that its bounds cover."""

    @property
    def at_root(self) -> bool:
        """Whether its first relaxation is still being solved."""

    @property
    def bound(self) -> float:
        """On the solutions that are still in its model."""

    @property
    def removed_bound(self) -> float:
        """On those that no-good cuts have removed."""

    @property
    def why_stuck(self) -> str:
        """Why it can raise its bound no further, or empty if it can."""

    def advance(self, deadline: float) -> BendersWork:
        """Do a short piece of work."""

    def assist(self, deadline: float) -> bool:
        """The same from another thread. False if there is none to share now."""


@dataclass(frozen=True)
class _Closed:
    """What is kept of a model that has reached the target, once its memory is needed."""

    instance: Instance
    bound: float
    removed_bound: float
    at_root: bool = False
    why_stuck: str = ""

    def advance(self, deadline: float) -> BendersWork:
        return BendersWork()

    def assist(self, deadline: float) -> bool:
        return False


class ExactSolver:
    """`new_solver` builds a group's model before a deadline.

    The groups must cover every layout. One that has a relaxation has that one's bound too, and
    gets a model only once that has left its root, and while fewer than `max_models` are at work.
    """

    def __init__(
        self,
        context: Context,
        new_solver: Callable[[PlatformGroup, float], ModelSolver],
        groups: Mapping[PlatformGroup, PlatformGroup | None],
        max_models: float = math.inf,
    ) -> None:
        self._relaxations, self._max_models = groups, max_models
        self._instance, self._monitor = context.instance, context.monitor
        self._new_solver, bound = new_solver, context.tree_bound
        self._tree_bounds = {
            group: max(
                bound.any_of(group.options),
                bound.array(group.options) + group.cost,
            )
            for group in groups
        }
        self.solvers: dict[PlatformGroup, ModelSolver] = {}
        self._ended = False
        self._monitor.raise_bound(self.bound)

    @property
    def bound(self) -> float:
        """No layout on the candidate routes costs less, however its cables are bent."""
        return min(map(self._proved, self._tree_bounds), default=math.inf)

    @property
    def weakest(self) -> PlatformGroup:
        return min(self._tree_bounds, key=self._remaining)

    def run(self, deadline: float) -> None:
        monitor = self._monitor
        while monitor.clock.running and time.monotonic() < deadline and not self._ended:
            weakest = self.weakest
            if self.bound == math.inf and monitor.best is None:
                monitor.prove_infeasible(why_no_solution(self._instance))
            elif self._remaining(weakest) >= monitor.target:
                monitor.raise_bound(self.bound)
                monitor.stop_if_proved()
                if self.bound < monitor.target:
                    found = monitor.best is not None
                    monitor.why_unproved = why_gap_remains(self._instance, found=found)
                self._ended = True
            elif (due := self._due(weakest)) in self.solvers and self.solvers[due].why_stuck:
                monitor.why_unproved, self._ended = self.solvers[due].why_stuck, True
            else:
                self._advance(due, deadline)

    def assist(self) -> None:
        """Lend this thread to the model that `run` is working on, until that ends."""
        clock = self._monitor.clock
        while clock.running and not self._ended:
            solver = self.solvers.get(self._due(self.weakest))
            if not (solver and solver.assist(clock.deadline)):
                clock.stopped.wait(_IDLE_S)

    def _due(self, group: PlatformGroup) -> PlatformGroup:
        """The group whose model is to raise this one's bound."""
        relaxation = self._relaxations[group]
        if relaxation is None or group in self.solvers:
            return group
        shared = self.solvers.get(relaxation)
        if shared is None or (shared.at_root and not shared.why_stuck):
            return relaxation
        if len(working := self._working()) < self._max_models:
            return group
        # Once it has removed a solution, a relaxation can prove no more than that one's bound.
        if relaxation in working and shared.bound < shared.removed_bound:
            return relaxation
        others = (each for each in working if each in self._relaxations)
        return min(others, key=self._remaining, default=group)

    def _working(self) -> list[PlatformGroup]:
        """The groups whose models can still raise their bounds, and need to."""
        target, solvers = self._monitor.target, list(self.solvers.items())
        return [group for group, each in solvers if each.bound < target and not each.why_stuck]

    def _close_finished(self) -> None:
        """The target only ever falls, so a model that has reached it has no more to do."""
        for group, solver in list(self.solvers.items()):
            if (bound := solver.bound) >= self._monitor.target:
                self.solvers[group] = _Closed(solver.instance, bound, solver.removed_bound)

    def _solvers_of(self, group: PlatformGroup) -> list[ModelSolver]:
        return [
            self.solvers[g] for g in (group, self._relaxations[group]) if g and g in self.solvers
        ]

    def _advance(self, group: PlatformGroup, deadline: float) -> None:
        began = time.monotonic()
        if group not in self.solvers:
            if len(self.solvers) >= self._max_models:
                self._close_finished()
            self.solvers[group] = self._new_solver(group, deadline)
            self._instance = self.solvers[group].instance
        work = self.solvers[group].advance(deadline)
        self._monitor.end_iteration(self.bound, work, time.monotonic() - began)

    def _proved(self, group: PlatformGroup) -> float:
        bound = self._tree_bounds[group]
        for solver in self._solvers_of(group):
            # In this order, since another thread may remove a solution in between.
            bound = max(bound, min(solver.bound, solver.removed_bound))
        return bound - unlisted_saving(group.options)

    def _remaining(self, group: PlatformGroup) -> float:
        """Every solution that the model prices below this has been dealt with."""
        solver = self.solvers.get(group)
        # What a relaxation has removed may be of any of its groups, so there only proof counts.
        proved = self._proved(group) + unlisted_saving(group.options)
        return max(proved, solver.bound if solver else -math.inf)
