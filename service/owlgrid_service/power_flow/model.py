"""The AC part of a network as the arrays of power-grid-model, which counts in SI units."""

from itertools import count
from typing import Any

import numpy as np
from power_grid_model import (
    BranchSide,
    ComponentType,
    DatasetType,
    PowerGridModel,
    WindingType,
    initialize_array,
)

from owlgrid_service.domain.power_flow import ElectricalNetwork
from owlgrid_service.numerics.arrays import Ints

Tables = dict[ComponentType, Any]


class AcModel:
    """A node for each bus, under its number. Parallel units are one line or transformer."""

    def __init__(self, network: ElectricalNetwork) -> None:
        self._network, index = network, network.index
        self._ids = count()
        lines = {i: e for i, e in enumerate(network.lines) if not network.bus(e.from_bus).dc}
        units = {
            i: unit
            for i, unit in enumerate(network.transformers, len(network.lines))
            if not network.bus(unit.export_bus).dc
        }
        # The branch that each row of these tables stands for.
        self.line_branches = np.array(list(lines), dtype=np.int64)
        self.transformer_branches = np.array(list(units), dtype=np.int64)
        self._nodes = self.table(
            ComponentType.node, u_rated=[1e3 * bus.voltage_kv for bus in network.buses]
        )
        self._lines = self.table(
            ComponentType.line,
            from_node=[index[line.from_bus] for line in lines.values()],
            to_node=[index[line.to_bus] for line in lines.values()],
            r1=[line.resistance_ohm_per_km * line.length_km for line in lines.values()],
            x1=[line.reactance_ohm_per_km * line.length_km for line in lines.values()],
            c1=[1e-6 * line.capacitance_uf_per_km * line.length_km for line in lines.values()],
            tan1=0,
            i_n=[line.rated_a for line in lines.values()],
        )
        self._transformers = self.table(
            ComponentType.transformer,
            from_node=[index[unit.export_bus] for unit in units.values()],
            to_node=[index[unit.array_bus] for unit in units.values()],
            u1=[1e3 * network.bus(unit.export_bus).voltage_kv for unit in units.values()],
            u2=[1e3 * network.bus(unit.array_bus).voltage_kv for unit in units.values()],
            sn=[1e6 * unit.rated_mva for unit in units.values()],
            uk=[unit.impedance_pu for unit in units.values()],
            pk=[1e6 * unit.rated_mva * unit.loss_fraction for unit in units.values()],
            winding_from=WindingType.wye_n,
            winding_to=WindingType.wye_n,
            tap_side=BranchSide.from_side,
            **dict.fromkeys(["i0", "p0", "clock", "tap_pos", "tap_min", "tap_max", "tap_size"], 0),
        )

    def table(self, component: ComponentType, **columns: Any) -> Any:
        """A table with new ids, and as many rows as its first column."""
        rows = initialize_array(DatasetType.input, component, len(next(iter(columns.values()))))
        rows["id"] = [next(self._ids) for _ in rows]
        for name, values in columns.items():
            rows[name] = values
        return rows

    def branches(self, in_service: Ints) -> Tables:
        """Tables of nodes, lines and transformers, with so many units in each branch."""
        lines, transformers = self._lines.copy(), self._transformers.copy()
        for rows, units, in_parallel, in_series in (
            (lines, in_service[self.line_branches], ("c1", "i_n"), ("r1", "x1")),
            (transformers, in_service[self.transformer_branches], ("sn", "pk"), ()),
        ):
            rows["from_status"] = rows["to_status"] = units > 0
            for name in in_parallel:
                rows[name] *= np.maximum(units, 1)
            for name in in_series:
                rows[name] /= np.maximum(units, 1)
        return {
            ComponentType.node: self._nodes,
            ComponentType.line: lines,
            ComponentType.transformer: transformers,
        }

    def build(self, tables: Tables) -> PowerGridModel:
        return PowerGridModel(tables, system_frequency=self._network.frequency_hz)
