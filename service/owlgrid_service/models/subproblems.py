"""Benders subproblems: the power lost with the layout fixed, and the prices that prove it.

A subproblem separates by wind and by state, so each kind solves one such pair at a time. Both give
(offered, prices): in that wind, any capacities lose at least `offered - prices @ capacities` MW.
"""

from typing import Protocol

import numpy as np
import pyomo.core as pyo

from owlgrid_service.domain.arrays import Floats
from owlgrid_service.evaluation.flow import minimum_cut
from owlgrid_service.models.frame import Frame
from owlgrid_service.models.highs import LinearProgram, SolverError
from owlgrid_service.models.matrix import Compiled
from owlgrid_service.models.operation import add_operation


class Subproblem(Protocol):
    def solve(self, capacities_mw: Floats, power_pu: float) -> tuple[float, Floats]: ...


class LpSubproblem:
    """The operation block as an LP, built once. The prices are its duals."""

    def __init__(self, frame: Frame) -> None:
        m = pyo.ConcreteModel()
        m.power_pu, m.working_mw = pyo.Var(), pyo.Var(frame.branches)
        m.lost = pyo.Objective(expr=add_operation(m, frame, m.power_pu, m.working_mw.__getitem__))
        compiled = Compiled(m)
        self._inputs = compiled.columns([m.power_pu, *m.working_mw.values()])
        self._lp = LinearProgram(compiled.matrix)

    def solve(self, capacities_mw: Floats, power_pu: float) -> tuple[float, Floats]:
        inputs = np.append(power_pu, capacities_mw)
        self._lp.fix(self._inputs, inputs)
        solution = self._lp.solve()
        if solution is None:
            raise SolverError("HiGHS found no flow, although curtailing everything is one")
        prices = -solution.reduced_costs[self._inputs[1:]]
        return float(self._lp.objective() + prices @ capacities_mw), prices


class MinimumCutSubproblem:
    """The same duals without an LP: a price of one on each branch of a minimum cut."""

    def __init__(self, frame: Frame) -> None:
        self._ends = np.array([(branch.a.index, branch.b.index) for branch in frame.branches])
        self._ratings_mw = np.zeros(self._ends.max() + 1)
        self._ratings_mw[: len(frame.turbines)] = frame.space.ratings_mw
        self._shore = frame.shore.index

    def solve(self, capacities_mw: Floats, power_pu: float) -> tuple[float, Floats]:
        supply = power_pu * self._ratings_mw
        _, cut_off = minimum_cut(self._ends, capacities_mw, supply, self._shore)
        severed = cut_off[self._ends[:, 0]] != cut_off[self._ends[:, 1]]
        return float(supply[cut_off].sum()), severed.astype(float)
