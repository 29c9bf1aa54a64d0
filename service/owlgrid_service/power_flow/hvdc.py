"""A converter station with its DC cables. It takes whatever its AC busbar delivers."""

from dataclasses import dataclass
from math import sqrt

from owlgrid_service.domain.power_flow import ElectricalNetwork
from owlgrid_service.numerics.arrays import Ints


@dataclass(frozen=True)
class DcFlow:
    voltage_pu: float  # at the platform
    current_a: float
    converter_losses_mw: float
    cable_losses_mw: float


@dataclass(frozen=True)
class HvdcLink:
    """Buses and branches are by their numbers in the network."""

    ac_bus: int
    dc_bus: int
    shore_bus: int
    converter: int
    cable: int
    converter_mva: float  # of one unit
    loss_fraction: float
    voltage_kv: float
    resistance_ohm: float  # of one cable, out and back
    rated_a: float

    def works(self, in_service: Ints) -> bool:
        return bool(in_service[self.converter] and in_service[self.cable])

    def flow(self, ac_mw: float, cables: int) -> DcFlow | None:
        """With the shore at nominal voltage V, the cable takes (V + R·I)·I. None if it cannot."""
        converter_losses_mw = self.loss_fraction * abs(ac_mw)
        mw, kv, ohm = ac_mw - converter_losses_mw, self.voltage_kv, self.resistance_ohm / cables
        if (discriminant := kv**2 + 4 * ohm * mw) < 0:
            return None
        ka = 2 * mw / (kv + sqrt(discriminant))
        return DcFlow(1 + ohm * ka / kv, 1e3 * abs(ka), converter_losses_mw, ohm * ka**2)


def hvdc_links(network: ElectricalNetwork) -> list[HvdcLink]:
    converters = {
        unit.export_bus: (branch, unit)
        for branch, unit in enumerate(network.transformers, len(network.lines))
        if network.bus(unit.export_bus).dc
    }
    links = []
    for cable, line in enumerate(network.lines):
        for outlet, shore in (line.from_bus, line.to_bus), (line.to_bus, line.from_bus):
            if outlet in converters:
                converter, unit = converters[outlet]
                link = HvdcLink(
                    ac_bus=network.index[unit.array_bus],
                    dc_bus=network.index[outlet],
                    shore_bus=network.index[shore],
                    converter=converter,
                    cable=cable,
                    converter_mva=unit.rated_mva,
                    loss_fraction=unit.loss_fraction,
                    voltage_kv=network.bus(outlet).voltage_kv,
                    resistance_ohm=2 * line.resistance_ohm_per_km * line.length_km,
                    rated_a=line.rated_a,
                )
                links.append(link)
    return links
