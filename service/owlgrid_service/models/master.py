"""A built model of the first stage, and how to read a design from its solutions."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pyomo.core as pyo

from owlgrid_service.domain.arrays import Floats, Ints
from owlgrid_service.domain.problem import Topology
from owlgrid_service.models.frame import Frame, Role, State, Step
from owlgrid_service.models.matrix import Compiled, Cut, Expression, Model
from owlgrid_service.space.design import Design, Link, grow_forest
from owlgrid_service.space.loads import Loads
from owlgrid_service.space.stations import Equipment


class Master:
    """`states` are those whose losses it may understate, and that Benders cuts must make good."""

    def __init__(
        self,
        m: Model,
        frame: Frame,
        costs: Iterable[Expression],
        loads: Loads,
        states: Sequence[State],
        *,
        split: bool = False,
    ) -> None:
        m.total = pyo.Objective(expr=pyo.quicksum(costs))
        self.model, self.frame, self.space = m, frame, frame.space
        self.loads, self.states = loads, states
        # Whether a step's load may be split with a tie, and so differ from the one that heats it.
        self.split = split
        # If not, one solution stands for layouts with different losses, and may not be ruled out.
        self.tells_forests_apart = not (split and self.space.has_losses)
        self.steps = frame.steps

    @cached_property
    def compiled(self) -> Compiled:
        return Compiled(self.model)

    @cached_property
    def step_columns(self) -> Ints:
        return self.compiled.columns(self.model.lays.values())

    @cached_property
    def _built_columns(self) -> Ints:
        return self.compiled.columns(self.model.built.values())

    @cached_property
    def _used_columns(self) -> Ints:
        return self.compiled.columns(self.model.used.values())

    def rows_of(self, *rules: str) -> Ints:
        parts = (self.model.component(name) for name in rules)
        return self.compiled.rows(
            row for part in parts if part is not None for row in part.values()
        )

    def usage(self, values: Floats) -> Floats:
        """How much of each route of the network a solution uses."""
        usage = np.zeros(len(self.space.network.routes))
        usage[list(self.frame.line)] = values[self._used_columns]
        return usage

    def laid(self, values: Floats) -> list[Step]:
        return [self.steps[s] for s in np.flatnonzero(values[self.step_columns] > 0.5).tolist()]

    def design(self, values: Floats) -> Design | None:
        """None if the closed cables do not join every turbine."""
        frame, network = self.frame, self.space.network
        laid = self.laid(values)
        closed = [Link(s.arc.line.route, s.offer.kind) for s in laid if s.role is not Role.TIE]
        ties = [Link(s.arc.line.route, s.offer.kind) for s in laid if s.role is Role.TIE]
        sites = sorted({step.arc.head.index for step in laid if not step.arc.head.is_turbine})
        uplinks, _ = grow_forest(network, closed, sites)
        if len(uplinks) < network.turbines and self.space.rules.topology is Topology.MESH:
            uplinks, ties = grow_forest(network, closed + ties, sites)
        if len(uplinks) < network.turbines:
            return None
        chosen = zip(self.model.built, values[self._built_columns] > 0.5, strict=True)
        gear = {offer.branch: offer.gear for offer, is_built in chosen if is_built}
        banks, exports = frame.station_branches[::2], frame.station_branches[1::2]
        platforms = tuple(
            Equipment(bank.a.index, gear[bank], gear[export])
            for bank, export in zip(banks, exports, strict=True)
            if bank.a.index in sites
        )
        return Design(tuple(uplinks[t] for t in range(network.turbines)), tuple(ties), platforms)

    def exclusion(self, values: Floats, *, any_forest: bool) -> Cut:
        """Rule out this one solution or, where only the cables matter, any with the same ones."""
        columns = self._built_columns
        if not (any_forest and self.frame.lines[0].offers[0] in self.model.built):
            columns = np.concatenate([columns, self.step_columns])
        chosen = values[columns] > 0.5
        return Cut(columns, np.where(chosen, -1.0, 1.0), 1.0 - chosen.sum())
