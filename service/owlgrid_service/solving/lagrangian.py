"""Bounds one group of platforms by Lagrangian ascent."""

import math
import time

import numpy as np

from owlgrid_service.heuristics.inbox import Inbox, RouteUsage
from owlgrid_service.instance.groups import PlatformGroup
from owlgrid_service.instance.instance import Instance
from owlgrid_service.pricing.arcs import ArcSpace
from owlgrid_service.pricing.ascent import LagrangianAscent
from owlgrid_service.solving.monitor import BendersWork, SolveMonitor

_TURN_S = 0.25


class LagrangianSolver:
    """A `ModelSolver` that never branches. `group.cost` must be its bound on the platforms."""

    removed_bound = math.inf

    def __init__(
        self, instance: Instance, group: PlatformGroup, monitor: SolveMonitor, inbox: Inbox
    ) -> None:
        self.instance, self._group, self._monitor, self._inbox = instance, group, monitor, inbox
        arcs = ArcSpace(instance, group.options)
        # Ties could restore any outage in the array, so then those are left out.
        costs = (arcs.closed if instance.uses_ties else arcs.unprotected).min(axis=2)
        self._routes = arcs.routes
        self._ascent = LagrangianAscent(arcs.adjacency, costs, arcs.estimated_duals())

    @property
    def bound(self) -> float:
        return self._ascent.bound + self._group.cost + self.instance.cable_set.cost

    @property
    def at_root(self) -> bool:
        return not self._ascent.finished

    @property
    def why_stuck(self) -> str:
        return "the farm is too large to branch on" if self._ascent.finished else ""

    def advance(self, deadline: float) -> BendersWork:
        until = min(deadline, time.monotonic() + _TURN_S)
        with self._monitor.clock.timing("ascent"):
            while time.monotonic() < until and not self._ascent.finished:
                self._ascent.iterate()
        usage = np.bincount(self._routes, self._ascent.usage, len(self.instance.graph.routes))
        self._inbox.send(RouteUsage(self._group.options, usage.astype(float)))
        self._monitor.log("ascending", every_s=1.0, bound=self.bound)
        return BendersWork()

    def assist(self, deadline: float) -> bool:
        return False
