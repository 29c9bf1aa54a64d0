"""What other power-system tools are given: the AC part of a network, in its first state."""

from math import acos, copysign, tan

from owlgrid.errors import Fault, InvalidInputError
from owlgrid.v1.layout_pb2 import COMPONENT_KIND_TIE
from owlgrid.v1.power_flow_pb2 import Bus, PowerFlowResponse

# Of the grid in a fault, after IEC 60909.
VOLTAGE_FACTOR = 1.1
GRID_R_OVER_X = 0.1


class AcNetwork:
    """A converter is its busbar's slack. Each line and transformer says whether it is closed."""

    def __init__(self, flow: PowerFlowResponse) -> None:
        if not flow.states:
            raise InvalidInputError([Fault("flow", "is empty")])
        network, state = flow.network, flow.states[0]
        self.settings, self.frequency_hz = flow.settings, network.frequency_hz
        self.buses = [bus for bus in network.buses if not bus.dc]
        self.bus = {bus.id: bus for bus in self.buses}
        self.number = {bus.id: number for number, bus in enumerate(self.buses, 1)}
        self.nodes = {node.id: node for node in flow.nodes}
        switched = {(branch.a, branch.b) for branch in (*state.closed, *state.opened)}
        self.lines = [
            (line, (line.kind == COMPONENT_KIND_TIE) == ((cable.a, cable.b) in switched))
            for line, cable in zip(network.lines, flow.cables, strict=True)
            if line.from_bus in self.bus
        ]
        self.transformers = [
            (unit, (unit.array_bus, "") not in switched)
            for unit in network.transformers
            if unit.export_bus in self.bus
        ]
        # A converter is opened at its AC side, and then holds no voltage.
        self.slack = {bus.id for bus in self.buses if bus.slack and (bus.id, "") not in switched}
        self.converter_mva = {
            unit.array_bus: unit.count * unit.rated_mva
            for unit in network.transformers
            if unit.export_bus not in self.bus and unit.array_bus in self.slack
        }
        self._curtailed = {turbine.id: turbine.output_mw for turbine in state.curtailed}

    def output(self, turbine: Bus) -> tuple[float, float]:
        """In MW and Mvar."""
        mw, factor = self._curtailed.get(turbine.id, turbine.rated_mw), self.settings.power_factor
        return mw, mw * copysign(tan(acos(abs(factor))), factor) + 0.0
