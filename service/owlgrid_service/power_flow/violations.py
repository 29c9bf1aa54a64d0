"""The limits that a state, or a fault, passes."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from owlgrid_service.domain.power_flow import (
    ElectricalNetwork,
    PowerFlowSettings,
    PowerFlowViolation,
)
from owlgrid_service.evaluation.rules import MOST_LISTED_PER_RULE
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.power_flow.load_flow import Solution
from owlgrid_service.power_flow.states import INTACT, OperatingState

# The power flow is solved to about this, so a value that close to its limit keeps it.
_TOLERANCE = 1e-7


class Limits:
    def __init__(self, network: ElectricalNetwork, settings: PowerFlowSettings) -> None:
        self._network, self._settings = network, settings
        self._is_ac = np.array([not bus.dc for bus in network.buses])

    def passed_in(
        self, state: OperatingState, solution: Solution | None
    ) -> Iterator[PowerFlowViolation]:
        if state.falls_short:
            yield _restoration(state)
        if solution is None:
            message = "the power flow does not converge: the network may not carry this power"
            yield PowerFlowViolation("not_converged", state.name, "system", (), 0, 0, message)
        else:
            yield from self._voltages(state.name, solution.voltage_pu)
            yield from self._loadings(state.name, solution.loading)

    def passed_in_faults(
        self, state: str, currents_ka: Floats | None
    ) -> Iterator[PowerFlowViolation]:
        """The currents are by line."""
        if currents_ka is None:
            message = "the fault currents have no solution: check the units of the impedances"
            yield PowerFlowViolation("not_converged", state, "system", (), 0, 0, message)
            return
        for branch, line in enumerate(self._network.lines):
            ka, most_ka = float(currents_ka[branch]), line.short_circuit_ka
            if 0 < most_ka < ka:
                name, ids = self._network.name(branch), self._network.branches[branch].ids
                message = f"a fault on {name} draws {ka:.2f} kA, but {line.type} withstands "
                message += f"{most_ka:g} kA"
                yield PowerFlowViolation("short_circuit", state, name, ids, ka, most_ka, message)

    def _voltages(self, state: str, voltage_pu: Floats) -> Iterator[PowerFlowViolation]:
        least, most = self._settings.min_voltage_pu, self._settings.max_voltage_pu
        live = self._is_ac & (voltage_pu > 0)
        for rule, side, limit, beyond in (
            ("overvoltage", "above", most, voltage_pu > most + _TOLERANCE),
            ("undervoltage", "below", least, voltage_pu < least - _TOLERANCE),
        ):
            for bus in np.flatnonzero(live & beyond):
                name, value = self._network.buses[bus].id, float(voltage_pu[bus])
                message = f"{name} is at {value:.4f} pu, {side} the limit of {limit:g} pu"
                yield PowerFlowViolation(rule, state, name, (name,), value, limit, message)

    def _loadings(self, state: str, loading: Floats) -> Iterator[PowerFlowViolation]:
        network, limit = self._network, self._settings.max_loading
        for branch in np.flatnonzero(loading > limit + _TOLERANCE).tolist():
            rule = "cable_overload" if branch < len(network.lines) else "transformer_overload"
            name, ids = network.name(branch), network.branches[branch].ids
            value = float(loading[branch])
            message = f"{name} is loaded to {value:.2%}, above the limit of {100 * limit:g}%"
            yield PowerFlowViolation(rule, state, name, ids, value, limit, message)


def _restoration(state: OperatingState) -> PowerFlowViolation:
    restored_mw, promised_mw = state.generation_mw, state.evaluator_mw
    best = "best radial switching" + ("" if state.proved else " that was found in time")
    message = (
        f"the evaluator counts on {promised_mw:.5g} MW, but the {best} carries {restored_mw:.5g} MW"
    )
    return PowerFlowViolation(
        "restoration", state.name, "system", (), restored_mw, promised_mw, message
    )


def worst_first(violations: Sequence[PowerFlowViolation]) -> list[PowerFlowViolation]:
    """Of each rule, as many as a response lists."""
    listed, counts = [], Counter[str]()
    for violation in sorted(violations, key=_excess, reverse=True):
        counts[violation.rule] += 1
        if counts[violation.rule] <= MOST_LISTED_PER_RULE:
            listed.append(violation)
    return listed


def _excess(violation: PowerFlowViolation) -> tuple[bool, float]:
    share = abs(violation.value / violation.limit - 1) if violation.limit else np.inf
    return violation.state.startswith(INTACT), share
