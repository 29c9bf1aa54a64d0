"""The highest initial current of a three-phase fault at each bus, after IEC 60909-0:2016.

power-grid-model gives the grid's part, by the equivalent voltage source. Turbines and converters
are current sources, which it does not model. Of the current at bus j, the share |Zij / Zii|
reaches a fault at bus i, and that is also the share by which the voltage at j falls in that fault.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from math import sqrt
from typing import Any

import numpy as np
from power_grid_model import (
    ComponentType,
    DatasetType,
    FaultPhase,
    FaultType,
    ShortCircuitVoltageScaling,
    initialize_array,
)
from power_grid_model.errors import PowerGridBatchError
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from owlgrid_service.domain.layout import ComponentKind
from owlgrid_service.domain.power_flow import Bus, BusKind, ElectricalNetwork
from owlgrid_service.numerics.arrays import Flags, Floats, Ints
from owlgrid_service.power_flow.hvdc import hvdc_links
from owlgrid_service.power_flow.model import AcModel, Tables

_C_MAX = 1.1
_GRID_R_OVER_X = 0.1
# Each fault gives a voltage for every bus, so a large farm's are not all held at once.
_FAULTS_AT_ONCE = 128


def fault_currents_ka(network: ElectricalNetwork, fault_current_pu: float) -> Floats | None:
    """By bus, with the ties open. NaN at a DC bus, and where the grid's fault level is missing.

    None if the impedances are too far apart in size to be solved.
    """
    try:
        return _fault_currents_ka(network, fault_current_pu)
    except PowerGridBatchError:
        return None


def _fault_currents_ka(network: ElectricalNetwork, fault_current_pu: float) -> Floats:
    source_mva = fault_current_pu * np.array([bus.rated_mw for bus in network.buses])
    converters = hvdc_links(network)
    for link in converters:
        units = network.units[link.converter]
        source_mva[link.ac_bus] = fault_current_pu * units * link.converter_mva
    ka_per_mva = np.array([1 / (sqrt(3) * bus.voltage_kv) for bus in network.buses])

    is_tie = [branch.kind is ComponentKind.TIE for branch in network.branches]
    model = AcModel(_with_cold_conductors(network))
    tables = _without_shunts(model.branches(np.where(is_tie, 0, network.units)))
    island = _islands(tables)
    grids = [i for i, bus in enumerate(network.buses) if bus.short_circuit_mva]
    held = [i for i, bus in enumerate(network.buses) if bus.slack]
    unknown = set(held) - set(grids) - {link.ac_bus for link in converters}

    currents_ka = np.full(len(network.buses), np.nan)
    for link in converters:
        # With no voltage source beside them, all of the current sources' current reaches a fault.
        own = island == island[link.ac_bus]
        currents_ka[own] = source_mva[own].sum() * ka_per_mva[own]
    levels_mva = [network.buses[bus].short_circuit_mva / _source_gain() for bus in grids]
    tables[ComponentType.source] = _sources(model, grids, levels_mva)
    for bus, grid_ka, voltage_pu in _faults(model, tables, np.isin(island, island[grids])):
        shares = np.where(island == island[bus], np.abs(1 - voltage_pu / _C_MAX), 0)
        currents_ka[bus] = grid_ka + shares @ source_mva * ka_per_mva[bus]
    currents_ka[np.isin(island, island[list(unknown)])] = np.nan
    return currents_ka


@cache
def _source_gain() -> float:
    """The power of a fault at a source's own bus, over the fault level that the source was given.

    Some releases of power-grid-model allow for the voltage factor in a source's impedance, and
    others do not. Measuring it on a single bus gives the right currents with either.
    """
    bus = Bus("grid", BusKind.SHORE, "grid", voltage_kv=100.0, short_circuit_mva=1000.0)
    model = AcModel(ElectricalNetwork((bus,), (), (), frequency_hz=50.0))
    tables = model.branches(np.zeros(0, dtype=np.int64))
    tables[ComponentType.source] = _sources(model, [0], [bus.short_circuit_mva])
    _, current_ka, _ = next(_faults(model, tables, np.array([True])))
    return sqrt(3) * bus.voltage_kv * current_ka / bus.short_circuit_mva


def _sources(model: AcModel, buses: list[int], levels_mva: list[float]) -> Any:
    return model.table(
        ComponentType.source,
        node=buses,
        status=1,
        u_ref=1,
        sk=[1e6 * mva for mva in levels_mva],
        rx_ratio=_GRID_R_OVER_X,
    )


def _with_cold_conductors(network: ElectricalNetwork) -> ElectricalNetwork:
    """The standard takes resistances at 20 °C for the greatest current."""
    lines = (
        replace(line, resistance_ohm_per_km=line.short_circuit_resistance_ohm_per_km)
        for line in network.lines
    )
    return replace(network, lines=tuple(lines))


def _without_shunts(tables: Tables) -> Tables:
    """The standard leaves out capacitances, and corrects each transformer's impedance."""
    tables[ComponentType.line]["c1"] = 0
    units = tables[ComponentType.transformer]
    reactance_pu = np.sqrt(units["uk"] ** 2 - (units["pk"] / units["sn"]) ** 2)
    correction = 0.95 * _C_MAX / (1 + 0.6 * reactance_pu)
    units["uk"] *= correction
    units["pk"] *= correction
    return tables


def _islands(tables: Tables) -> Ints:
    """A label for each bus, which the buses that are joined share."""
    branches = tables[ComponentType.line], tables[ComponentType.transformer]
    starts, ends = (
        np.concatenate([rows[end][rows["from_status"] > 0] for rows in branches])
        for end in ("from_node", "to_node")
    )
    size = len(tables[ComponentType.node])
    joins = coo_array((np.ones(len(starts)), (starts, ends)), shape=(size, size))
    return np.asarray(connected_components(joins, directed=False)[1])


def _faults(model: AcModel, tables: Tables, faulted: Flags) -> Iterator[tuple[int, float, Any]]:
    """For a fault at each of these buses: the grid's current, and each bus's complex voltage."""
    buses = np.flatnonzero(faulted)
    fault = model.table(
        ComponentType.fault,
        fault_object=[0],
        status=1,
        fault_type=FaultType.three_phase,
        fault_phase=FaultPhase.abc,
    )
    grid = model.build(tables | {ComponentType.fault: fault})
    for first in range(0, len(buses), _FAULTS_AT_ONCE):
        batch = buses[first : first + _FAULTS_AT_ONCE]
        moves = initialize_array(DatasetType.update, ComponentType.fault, (len(batch), 1))
        moves["id"], moves["fault_object"] = fault["id"], batch[:, np.newaxis]
        output = grid.calculate_short_circuit(
            update_data={ComponentType.fault: moves},
            short_circuit_voltage_scaling=ShortCircuitVoltageScaling.maximum,
            output_component_types=[ComponentType.node, ComponentType.fault],
        )
        nodes = output[ComponentType.node]
        voltages = nodes["u_pu"][..., 0] * np.exp(1j * nodes["u_angle"][..., 0])
        currents_ka = output[ComponentType.fault]["i_f"][:, 0, 0] / 1e3
        yield from zip(batch.tolist(), currents_ka.tolist(), voltages, strict=True)
