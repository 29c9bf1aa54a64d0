"""A layout as buses, lines and transformers."""

from dataclasses import replace
from itertools import chain

from owlgrid_service.domain.errors import FaultyFieldsError
from owlgrid_service.domain.layout import ComponentKind
from owlgrid_service.domain.power_flow import Bus, BusKind, ElectricalNetwork, Line, Transformer
from owlgrid_service.domain.problem import TOUCH_M, VoltageClass
from owlgrid_service.evaluation.rules.cables import cable_violations
from owlgrid_service.evaluation.rules.platforms import platform_violations
from owlgrid_service.evaluation.rules.topology import topology_violations
from owlgrid_service.evaluation.system import Connection, System
from owlgrid_service.power_flow.data import ElectricalData

# A layout that breaks any other rule is still a network, and its power flow may show why not to.
_STRUCTURAL_RULES = {
    "array_only",
    "cable_ends",
    "duplicate_connection",
    "duplicate_platform",
    "export_connection",
    "no_platform",
    "unbuilt_site",
    "unconnected",
    "voltage_class",
}


def check_is_a_network(system: System) -> None:
    checks = platform_violations, cable_violations, topology_violations
    broken = chain.from_iterable(check(system) for check in checks)
    causes = [violation.message for violation in broken if violation.rule in _STRUCTURAL_RULES]
    causes += [
        f"{export.name} is of high voltage, but {site} has no transformer"
        for export in system.exports
        for site in system.built.keys() & export.ends
        if not system.built[site].transformer
        and export.type.voltage_class is not VoltageClass.MEDIUM
    ]
    if causes:
        raise FaultyFieldsError([("layout", f"has no power flow: {cause}") for cause in causes])


def build_network(system: System, data: ElectricalData) -> ElectricalNetwork:
    return _Builder(system, data).network


class _Builder:
    def __init__(self, system: System, data: ElectricalData) -> None:
        self._system, self._data = system, data
        self._buses: dict[str, Bus] = {}
        self._shores: dict[tuple[float, bool], Bus] = {}
        # The bus at which the export cables of each platform start.
        self._outlets: dict[str, Bus] = {}
        array_kv = data.cables[system.array[0].type.id].voltage_kv
        for turbine, rated_mw in system.ratings.items():
            self._add(Bus(turbine, BusKind.TURBINE, turbine, array_kv, rated_mw=rated_mw))
        transformers = [unit for site in system.built if (unit := self._platform(site, array_kv))]
        lines = tuple(map(self._line, system.connections))
        self.network = ElectricalNetwork(
            tuple(self._buses.values()),
            lines,
            tuple(transformers),
            system.problem.catalog.frequency_hz,
        )

    def _add(self, bus: Bus) -> Bus:
        """A second bus of one place is named by its voltage, and never as any place is."""
        if bus.id in self._buses:
            name = f"{bus.place} {bus.voltage_kv:g} kV{' DC' * bus.dc}"
            while name in self._buses or name in self._system.problem.farm.positions:
                name += "+"
            bus = replace(bus, id=name)
        self._buses[bus.id] = bus
        return bus

    def _platform(self, site: str, array_kv: float) -> Transformer | None:
        station, busbar = self._system.built[site], Bus(site, BusKind.PLATFORM, site, array_kv)
        if not self._system.problem.farm.shore:
            mva = self._data.fault_levels_mva[site]
            busbar = replace(busbar, slack=True, short_circuit_mva=mva)
        if not station.transformer:
            self._outlets[site] = self._add(busbar)
            return None
        unit = self._data.transformers[station.transformer.id]
        dc = unit.output is VoltageClass.HIGH_DC
        export = next(each for each in self._system.exports if site in each.ends)
        export_kv = self._data.cables[export.type.id].voltage_kv
        self._add(replace(busbar, slack=dc))
        outlet = self._outlets[site] = self._add(Bus(site, BusKind.EXPORT, site, export_kv, dc))
        return Transformer(
            array_bus=site,
            export_bus=outlet.id,
            type=unit.id,
            count=station.transformers,
            rated_mva=unit.apparent_power_mva,
            impedance_pu=unit.impedance_pu,
            loss_fraction=unit.loss_fraction,
        )

    def _shore(self, shore: str, kv: float, dc: bool) -> Bus:
        if (kv, dc) not in self._shores:
            mva = 0.0 if dc else self._data.fault_levels_mva[shore]
            self._shores[kv, dc] = self._add(Bus(shore, BusKind.SHORE, shore, kv, dc, True, mva))
        return self._shores[kv, dc]

    def _line(self, connection: Connection) -> Line:
        cable, (a, b) = self._data.cables[connection.type.id], connection.ends
        if connection.kind is ComponentKind.EXPORT_CABLE:
            dc = cable.voltage_class is VoltageClass.HIGH_DC
            a, b = (
                (self._outlets.get(end) or self._shore(end, cable.voltage_kv, dc)).id
                for end in connection.ends
            )
        frequency_hz = self._system.problem.catalog.frequency_hz
        charging_mvar = cable.charging_mvar(connection.length_m, frequency_hz)
        cold_ohm_per_km = self._data.short_circuit_resistance_ohm_per_km(connection.type)
        return Line(
            from_bus=a,
            to_bus=b,
            kind=connection.kind,
            type=cable.id,
            count=connection.cable.count,
            length_km=max(connection.length_m, TOUCH_M) / 1000,
            resistance_ohm_per_km=cable.resistance_ohm_per_km,
            reactance_ohm_per_km=cable.reactance_ohm_per_km,
            capacitance_uf_per_km=cable.capacitance_uf_per_km,
            rated_a=cable.ampacity_a,
            reactor_mvar=charging_mvar / 2 if connection.is_compensated else 0.0,
            short_circuit_ka=cable.short_circuit_ka,
            short_circuit_resistance_ohm_per_km=cold_ohm_per_km,
        )
