"""The AC power flow of one state, by Newton-Raphson."""

from dataclasses import dataclass
from math import acos, copysign, tan

import numpy as np
from power_grid_model import ComponentType, LoadGenType
from power_grid_model.errors import IterationDiverge, SparseMatrixError

from owlgrid_service.domain.power_flow import BusKind, ElectricalNetwork
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.power_flow.hvdc import hvdc_links
from owlgrid_service.power_flow.model import AcModel, Tables
from owlgrid_service.power_flow.states import OperatingState

# A source has an impedance, which a fault level of this many VA makes negligible.
_IDEAL_SOURCE_VA = 1e20
_MAX_ITERATIONS = 30


@dataclass(frozen=True)
class Solution:
    # By bus. A dead bus has a voltage of 0.
    voltage_pu: Floats
    angle_deg: Floats
    # By branch.
    current_a: Floats
    loading: Floats
    losses_mw: Floats


def reactive_ratio(power_factor: float) -> float:
    """The Mvar that a turbine supplies with each MW."""
    return copysign(tan(acos(abs(power_factor))), power_factor)


class LoadFlow:
    """Each state is a model of its own, so one that fails cannot spoil another."""

    def __init__(self, network: ElectricalNetwork, power_factor: float) -> None:
        self._network, self._reactive_ratio = network, reactive_ratio(power_factor)
        self._model = model = AcModel(network)
        self._hvdc = hvdc_links(network)
        buses = list(enumerate(network.buses))
        self._turbines = model.table(
            ComponentType.sym_gen,
            node=[i for i, bus in buses if bus.kind is BusKind.TURBINE],
            status=1,
            type=LoadGenType.const_power,
        )
        slack_buses = [i for i, bus in buses if bus.slack and not bus.dc]
        self._source_at = {bus: row for row, bus in enumerate(slack_buses)}
        self._sources = model.table(
            ComponentType.source, node=slack_buses, status=1, u_ref=1, sk=_IDEAL_SOURCE_VA
        )
        reactors = [
            (branch, network.index[end], line.reactor_mvar / network.bus(end).voltage_kv ** 2)
            for branch, line in enumerate(network.lines)
            for end in (line.from_bus, line.to_bus)
            if line.reactor_mvar
        ]
        self._reactor_branches = [branch for branch, _, _ in reactors]
        self._reactor_siemens = np.array([siemens for _, _, siemens in reactors])
        self._reactors = model.table(
            ComponentType.shunt, node=[bus for _, bus, _ in reactors], status=1, g1=0
        )

    def solve(self, state: OperatingState) -> Solution | None:
        """None if it does not converge."""
        try:
            output = self._model.build(self._tables(state)).calculate_power_flow(
                max_iterations=_MAX_ITERATIONS
            )
        except (IterationDiverge, SparseMatrixError):
            return None
        solution = self._ac_solution(output, state)
        solved = self._add_hvdc(solution, output, state)
        return solution if solved and np.isfinite(solution.voltage_pu).all() else None

    def _tables(self, state: OperatingState) -> Tables:
        self._turbines["p_specified"] = 1e6 * state.output_mw
        self._turbines["q_specified"] = 1e6 * state.output_mw * self._reactive_ratio
        self._reactors["b1"] = -self._reactor_siemens * state.in_service[self._reactor_branches]
        for link in self._hvdc:
            self._sources["status"][self._source_at[link.ac_bus]] = link.works(state.in_service)
        return self._model.branches(state.in_service) | {
            ComponentType.sym_gen: self._turbines,
            ComponentType.source: self._sources,
            ComponentType.shunt: self._reactors,
        }

    def _ac_solution(self, output: Tables, state: OperatingState) -> Solution:
        network, nodes = self._network, output[ComponentType.node]
        current_a, loading, losses_mw = np.zeros((3, len(network.branches)))
        lines, branches = output[ComponentType.line], self._model.line_branches
        current_a[branches] = np.maximum(lines["i_from"], lines["i_to"])
        loading[branches] = lines["loading"]
        losses_mw[branches] = 1e-6 * (lines["p_from"] + lines["p_to"])
        for row, branch in enumerate(self._model.transformer_branches):
            flow = output[ComponentType.transformer][row]
            unit = network.transformers[branch - len(network.lines)]
            # The library's own loading is by apparent power, but current is what heats it.
            at_nominal_mva = 3**0.5 * network.bus(unit.array_bus).voltage_kv * flow["i_to"] / 1e3
            loading[branch] = at_nominal_mva / unit.rated_mva / max(state.in_service[branch], 1)
            losses_mw[branch] = 1e-6 * (flow["p_from"] + flow["p_to"])
        voltage_pu, angle_deg = nodes["u_pu"].copy(), np.degrees(nodes["u_angle"])
        return Solution(voltage_pu, angle_deg, current_a, loading, np.maximum(losses_mw, 0))

    def _add_hvdc(self, solution: Solution, output: Tables, state: OperatingState) -> bool:
        for link in self._hvdc:
            solution.voltage_pu[link.shore_bus] = 1.0
            if not link.works(state.in_service):
                continue
            # The nodes' injections are sums of branch flows, and so exact even at an ideal source.
            busbar = output[ComponentType.node][link.ac_bus]
            taken_mva = -1e-6 * complex(busbar["p"], busbar["q"])
            converters, cables = state.in_service[[link.converter, link.cable]]
            if (flow := link.flow(taken_mva.real, cables)) is None:
                return False
            solution.voltage_pu[link.dc_bus] = flow.voltage_pu
            solution.current_a[link.cable] = flow.current_a
            solution.loading[link.cable] = flow.current_a / (cables * link.rated_a)
            solution.loading[link.converter] = abs(taken_mva) / (converters * link.converter_mva)
            solution.losses_mw[link.cable] = flow.cable_losses_mw
            solution.losses_mw[link.converter] = flow.converter_losses_mw
        return True
