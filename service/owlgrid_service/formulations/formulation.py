"""A built model, and how to read a design from its solutions."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pyomo.core as pyo

from owlgrid_service.domain.problem import Topology
from owlgrid_service.formulations.capacity_cuts import LoadedArcs
from owlgrid_service.formulations.compiled import Compiled
from owlgrid_service.formulations.sets import ArcVariable, IndexSets, Role, SystemState
from owlgrid_service.formulations.terms import Expression, Model
from owlgrid_service.instance.design import Design, Link, spanning_forest
from owlgrid_service.instance.loads import Loads
from owlgrid_service.instance.platforms import PlatformDesign
from owlgrid_service.mip.matrix import Cut, Matrix
from owlgrid_service.numerics.arrays import Floats, Ints


class Formulation:
    """`subproblem_states` are the states left to Benders cuts. `split` is as in `LoadLevels`."""

    def __init__(
        self,
        m: Model,
        sets: IndexSets,
        costs: Iterable[Expression],
        loads: Loads,
        subproblem_states: Sequence[SystemState],
        *,
        split: bool = False,
    ) -> None:
        m.total = pyo.Objective(expr=pyo.quicksum(costs))
        self.model, self.sets, self.instance = m, sets, sets.instance
        self.loads, self.subproblem_states, self.split = loads, subproblem_states, split
        self.variables = sets.variables

    @property
    def allows_no_good_cuts(self) -> bool:
        """With split loads, one solution may stand for several layouts with different losses."""
        return not (self.split and self.instance.has_losses)

    @cached_property
    def compiled(self) -> Compiled:
        return Compiled(self.model)

    @property
    def matrix(self) -> Matrix:
        return self.compiled.matrix

    @cached_property
    def arc_columns(self) -> Ints:
        """The column of each of `variables`."""
        return self.compiled.columns(self.model.lays.values())

    @cached_property
    def _built_columns(self) -> Ints:
        return self.compiled.columns(self.model.built.values())

    @cached_property
    def used_columns(self) -> Ints:
        """The column of each line."""
        return self.compiled.columns(self.model.used.values())

    def rows_of(self, *constraints: str) -> Ints:
        found = (self.model.component(name) for name in constraints)
        return self.compiled.rows(
            row for each in found if each is not None for row in each.values()
        )

    def loaded_arcs(self) -> LoadedArcs:
        arcs = [(v.arc.tail.index, v.arc.head.index, v.load) for v in self.variables]
        tails, heads, loads = np.array(arcs, dtype=np.int64).reshape(-1, 3).T
        return LoadedArcs(*(each[loads > 0] for each in (self.arc_columns, tails, heads, loads)))

    def usage(self, values: Floats) -> Floats:
        """How much of each candidate route a solution uses."""
        usage = np.zeros(len(self.instance.graph.routes))
        usage[list(self.sets.line)] = values[self.used_columns]
        return usage

    def laid(self, values: Floats) -> list[ArcVariable]:
        return [self.variables[v] for v in np.flatnonzero(values[self.arc_columns] > 0.5).tolist()]

    def design(self, values: Floats) -> Design | None:
        """None if the closed cables do not join every turbine."""
        graph, edges, laid = self.instance.graph, self.sets.platform_edges, self.laid(values)
        links = [(v.role is Role.TIE, Link(v.arc.line.route, v.option.cable_option)) for v in laid]
        closed, ties = ([link for tie, link in links if tie is wanted] for wanted in (False, True))
        sites = sorted({v.arc.head.index for v in laid if not v.arc.head.is_turbine})
        uplinks, _ = spanning_forest(graph, closed, sites)
        if len(uplinks) < graph.turbines and self.instance.rules.topology is Topology.MESH:
            uplinks, ties = spanning_forest(graph, closed + ties, sites)
        if len(uplinks) < graph.turbines:
            return None
        chosen = zip(self.model.built, values[self._built_columns] > 0.5, strict=True)
        built = {option.edge: option.equipment for option, is_built in chosen if is_built}
        platforms = tuple(
            PlatformDesign(
                transformers.a.index, built[transformers], built[export], self.instance.cable_set
            )
            for transformers, export in zip(edges[::2], edges[1::2], strict=True)
            if transformers.a.index in sites
        )
        return Design(tuple(uplinks[t] for t in range(graph.turbines)), tuple(ties), platforms)

    def no_good_cut(self, values: Floats, *, any_forest: bool) -> Cut:
        """Cut off this solution. With `any_forest`, also those that only open other cables."""
        columns = self._built_columns
        if not (any_forest and self.sets.lines[0].options[0] in self.model.built):
            columns = np.concatenate([columns, self.arc_columns])
        chosen = values[columns] > 0.5
        return Cut(columns, np.where(chosen, -1.0, 1.0), 1.0 - chosen.sum())
