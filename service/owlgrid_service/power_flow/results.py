"""Gathers the solved states: a summary of each, and the extremes of each bus and branch."""

from collections import Counter
from dataclasses import replace
from math import isfinite

import numpy as np

from owlgrid_service.domain.layout import ComponentKind
from owlgrid_service.domain.power_flow import (
    CableFlow,
    ElectricalNetwork,
    MissingValue,
    NodeFlow,
    PowerFlow,
    PowerFlowSettings,
    PowerFlowState,
    PowerFlowViolation,
    TransformerFlow,
    TurbineOutput,
    TypicalValue,
    ViolationCount,
)
from owlgrid_service.evaluation.rules import MOST_LISTED_PER_RULE
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.power_flow.load_flow import Solution
from owlgrid_service.power_flow.state_lists import StateLists
from owlgrid_service.power_flow.states import OperatingState
from owlgrid_service.power_flow.violations import Limits, worst_first

# Per-unit values that differ by less are the same, and the first state that has one is the worst.
_SAME = 1e-6


class Results:
    """It keeps only the solutions that the response shows, since all would take buses² values."""

    def __init__(
        self, network: ElectricalNetwork, settings: PowerFlowSettings, faults_ka: Floats | None
    ) -> None:
        self._network, self._settings, self._limits = network, settings, Limits(network, settings)
        unsolved, branches = np.full(len(network.buses), np.nan), len(network.branches)
        self._bus_faults_ka = unsolved if faults_ka is None else faults_ka
        ends = [(network.index[e.from_bus], network.index[e.to_bus]) for e in network.lines]
        self._line_faults_ka = self._bus_faults_ka[np.array(ends)].max(axis=1)
        self._is_ac = np.array([not bus.dc for bus in network.buses])
        self._is_export, self._is_transformer = (
            np.array([branch.kind is kind for branch in network.branches])
            for kind in (ComponentKind.EXPORT_CABLE, ComponentKind.TRANSFORMER)
        )
        self._lists = StateLists(full=settings.full_lists)
        self._counts = Counter[str]()
        self._violations: list[PowerFlowViolation] = []
        self._faults_solved = faults_ka is not None
        self._first = Solution(unsolved, unsolved, *np.full((3, branches), np.nan))
        self._min_pu = self._max_pu = unsolved
        self._max_loading = np.full(branches, -np.inf)
        self._max_loading_state = np.full(branches, "", dtype=object)
        # By each measure of how bad a state is: the worst value, its state and its voltages.
        self._worst: dict[str, tuple[float, int, Floats]] = {}

    def add(self, state: OperatingState, solution: Solution | None) -> None:
        violations = list(self._limits.passed_in(state, solution))
        if not self._lists.states:
            faults_ka = self._line_faults_ka if self._faults_solved else None
            violations += self._limits.passed_in_faults(state.name, faults_ka)
            self._first = solution or self._first
        self._counts.update(violation.rule for violation in violations)
        self._violations += violations
        if len(self._violations) > 20 * MOST_LISTED_PER_RULE:
            self._violations = worst_first(self._violations)
        summary = self._switching(state, len(violations))
        self._lists.add(self._with_figures(summary, solution) if solution else summary)
        if solution:
            self._note_extremes(state.name, solution)

    def finish(
        self, missing: tuple[MissingValue, ...], typical: tuple[TypicalValue, ...]
    ) -> PowerFlow:
        states, listed = self._lists.states.copy(), worst_first(self._violations)
        for _, number, voltages in self._worst.values():
            states[number] = replace(states[number], voltages_pu=tuple(voltages.tolist()))
        network, cables = self._network, len(self._network.lines)
        return PowerFlow(
            states=tuple(states),
            nodes=tuple(map(self._node, range(len(network.buses)))),
            cables=tuple(map(self._cable, range(cables))),
            transformers=tuple(map(self._transformer, range(cables, len(network.branches)))),
            violations=tuple(listed),
            omitted_violations=self._counts.total() - len(listed),
            violation_counts=tuple(ViolationCount(*each) for each in self._counts.most_common()),
            network=network,
            settings=self._settings,
            missing_values=missing,
            typical_values=typical,
        )

    def _switching(self, state: OperatingState, violations: int) -> PowerFlowState:
        buses, branches = self._network.buses, self._network.branches
        curtailed = np.flatnonzero(state.output_mw < state.offered_mw)
        return PowerFlowState(
            name=state.name,
            failed=None if state.failed is None else branches[state.failed],
            closed=tuple(branches[branch] for branch in state.closed),
            opened=tuple(branches[branch] for branch in state.opened),
            generation_mw=state.generation_mw,
            evaluator_mw=state.evaluator_mw,
            curtailed=tuple(
                TurbineOutput(buses[i].id, float(state.output_mw[i])) for i in curtailed
            ),
            violations=violations,
        )

    def _with_figures(self, summary: PowerFlowState, solution: Solution) -> PowerFlowState:
        live_pu = solution.voltage_pu[self._is_ac & (solution.voltage_pu > 0)]
        losses_mw = solution.losses_mw
        summary = replace(
            summary,
            converged=True,
            min_voltage_pu=float(live_pu.min()) if len(live_pu) else None,
            max_voltage_pu=float(live_pu.max()) if len(live_pu) else None,
            max_loading=float(solution.loading.max()),
            losses_mw=float(losses_mw.sum()),
            array_losses_mw=float(losses_mw[~self._is_export & ~self._is_transformer].sum()),
            transformer_losses_mw=float(losses_mw[self._is_transformer].sum()),
            export_losses_mw=float(losses_mw[self._is_export].sum()),
        )
        if not summary.failed:
            summary = replace(summary, voltages_pu=tuple(solution.voltage_pu.tolist()))
        for measure, value in (
            ("overvoltage", live_pu.max(initial=0)),
            ("undervoltage", -live_pu.min(initial=np.inf)),
            ("loading", solution.loading.max()),
        ):
            if measure not in self._worst or value > self._worst[measure][0] + _SAME:
                self._worst[measure] = value, len(self._lists.states), solution.voltage_pu
        return summary

    def _note_extremes(self, name: str, solution: Solution) -> None:
        live_pu = np.where(solution.voltage_pu > 0, solution.voltage_pu, np.nan)
        self._min_pu, self._max_pu = np.fmin(self._min_pu, live_pu), np.fmax(self._max_pu, live_pu)
        higher = solution.loading > self._max_loading + _SAME
        self._max_loading[higher], self._max_loading_state[higher] = solution.loading[higher], name

    def _node(self, bus: int) -> NodeFlow:
        first = self._first
        columns = first.voltage_pu, first.angle_deg, self._min_pu, self._max_pu, self._bus_faults_ka
        return NodeFlow(self._network.buses[bus].id, *(_known(column[bus]) for column in columns))

    def _cable(self, branch: int) -> CableFlow:
        ends = self._network.branches[branch]
        current_a, fault_ka = self._first.current_a[branch], self._line_faults_ka[branch]
        return CableFlow(
            ends.a, ends.b, _known(current_a), *self._loadings(branch), _known(fault_ka)
        )

    def _transformer(self, branch: int) -> TransformerFlow:
        return TransformerFlow(self._network.branches[branch].a, *self._loadings(branch))

    def _loadings(self, branch: int) -> tuple[float | None, float | None, str]:
        first, highest = self._first.loading[branch], self._max_loading[branch]
        return _known(first), _known(highest), self._max_loading_state[branch]


def _known(value: float) -> float | None:
    return float(value) if isfinite(value) else None
