"""The AC network of a power flow in pandapower's JSON."""

from types import ModuleType
from typing import Any

from owlgrid.documents import Document
from owlgrid.extras import require
from owlgrid.reporting.ac_network import GRID_R_OVER_X, AcNetwork
from owlgrid.v1.power_flow_pb2 import Line, PowerFlowResponse

# A fault calculation needs a voltage source, and beside a converter it must add nothing.
_NEGLIGIBLE_MVA = 0.001
_COPPER_PER_KELVIN = 0.00393


def load_pandapower() -> ModuleType:
    return require("pandapower", "Writing pandapower's JSON")


def pandapower_json(flow: PowerFlowResponse, title: str = "") -> Document:
    """The first state's AC network, ready for `runpp` and `calc_sc`. It needs pandapower."""
    pandapower, network = load_pandapower(), AcNetwork(flow)
    net = pandapower.create_empty_network(name=title, f_hz=network.frequency_hz, add_stdtypes=False)
    pandapower.create_buses(
        net,
        len(network.buses),
        index=list(network.number.values()),
        name=list(network.number),
        vn_kv=[bus.voltage_kv for bus in network.buses],
        min_vm_pu=network.settings.min_voltage_pu,
        max_vm_pu=network.settings.max_voltage_pu,
    )
    _add_sources(pandapower, net, network)
    _add_lines(pandapower, net, network)
    for unit, closed in network.transformers:
        pandapower.create_transformer_from_parameters(
            net,
            hv_bus=network.number[unit.export_bus],
            lv_bus=network.number[unit.array_bus],
            vn_hv_kv=network.bus[unit.export_bus].voltage_kv,
            vn_lv_kv=network.bus[unit.array_bus].voltage_kv,
            sn_mva=unit.rated_mva,
            vk_percent=100 * unit.impedance_pu,
            vkr_percent=100 * unit.loss_fraction,
            pfe_kw=0,
            i0_percent=0,
            parallel=unit.count,
            in_service=closed,
            name=unit.type,
        )
    return Document(pandapower.to_json(net))


def _add_sources(pandapower: ModuleType, net: Any, network: AcNetwork) -> None:
    for bus in network.buses:
        at, converter_mva = network.number[bus.id], network.converter_mva.get(bus.id)
        if bus.id in network.slack:
            fault_mva = _NEGLIGIBLE_MVA if converter_mva else bus.short_circuit_mva or float("nan")
            pandapower.create_ext_grid(
                net, at, name=bus.id, s_sc_max_mva=fault_mva, rx_max=GRID_R_OVER_X
            )
        if rating := converter_mva or bus.rated_mw:
            mw, mvar = network.output(bus)
            fault_pu = network.settings.fault_current_pu
            pandapower.create_sgen(net, at, mw, mvar, sn_mva=rating, k=fault_pu, name=bus.id)


def _add_lines(pandapower: ModuleType, net: Any, network: AcNetwork) -> None:
    """pandapower takes resistances at 20 °C, and warms them only for the power flow."""
    if any(_temperature_celsius(line) != 20 for line, _ in network.lines):
        pandapower.set_user_pf_options(net, consider_line_temperature=True)
    for line, closed in network.lines:
        ends, name = (line.from_bus, line.to_bus), f"{line.from_bus}-{line.to_bus}"
        pandapower.create_line_from_parameters(
            net,
            *(network.number[end] for end in ends),
            length_km=line.length_km,
            r_ohm_per_km=line.short_circuit_resistance_ohm_per_km or line.resistance_ohm_per_km,
            alpha=_COPPER_PER_KELVIN,
            temperature_degree_celsius=_temperature_celsius(line),
            x_ohm_per_km=line.reactance_ohm_per_km,
            c_nf_per_km=1000 * line.capacitance_uf_per_km,
            max_i_ka=line.rated_a / 1000,
            parallel=line.count,
            type="cs",
            in_service=closed,
            name=name,
        )
        for end in ends if line.reactor_mvar else ():
            pandapower.create_shunt(
                net,
                network.number[end],
                line.reactor_mvar,
                step=line.count,
                max_step=line.count,
                in_service=closed,
                name=name,
            )


def _temperature_celsius(line: Line) -> float:
    """The temperature at which the short circuit's resistance becomes that of the power flow."""
    if not line.short_circuit_resistance_ohm_per_km:
        return 20.0
    rise = line.resistance_ohm_per_km / line.short_circuit_resistance_ohm_per_km - 1
    return 20 + rise / _COPPER_PER_KELVIN
