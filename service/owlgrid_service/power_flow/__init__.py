"""Checks a layout by AC power flow and short circuit, with power-grid-model."""

from owlgrid_service.domain.layout import Layout
from owlgrid_service.domain.power_flow import PowerFlow, PowerFlowSettings
from owlgrid_service.domain.problem import Problem
from owlgrid_service.evaluation.system import System
from owlgrid_service.power_flow.data import ElectricalData
from owlgrid_service.power_flow.load_flow import LoadFlow
from owlgrid_service.power_flow.network import build_network, check_is_a_network
from owlgrid_service.power_flow.results import Results
from owlgrid_service.power_flow.short_circuit import fault_currents_ka
from owlgrid_service.power_flow.states import operating_states

__all__ = ["check_power_flow"]


def check_power_flow(problem: Problem, layout: Layout, settings: PowerFlowSettings) -> PowerFlow:
    """The intact system and each single failure, against the limits."""
    system = System(problem, layout)
    check_is_a_network(system)
    data = ElectricalData(system, settings.typical_values)
    network = build_network(system, data)
    load_flow = LoadFlow(network, settings.power_factor)
    results = Results(network, settings, fault_currents_ka(network, settings.fault_current_pu))
    for state in operating_states(system, network):
        results.add(state, load_flow.solve(state))
    return results.finish(tuple(data.missing), tuple(data.typical))
