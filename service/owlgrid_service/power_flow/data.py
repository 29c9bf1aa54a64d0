"""The electrical data of the equipment that a layout uses, and what the case lacks of it."""

from dataclasses import replace
from math import tau
from typing import Any

from owlgrid_service.domain.errors import FaultyFieldsError
from owlgrid_service.domain.power_flow import MissingValue, TypicalValue
from owlgrid_service.domain.problem import CableType, Shore, Site, TransformerType, VoltageClass
from owlgrid_service.evaluation.system import System
from owlgrid_service.power_flow import typical

_TYPICAL = "settings.typical_values"
# What becomes of the check without each field. It cannot run without those that are not here.
_EFFECTS = {
    "resistance_ohm_per_km": "{} has no losses, and the voltage rises too little along it",
    "capacitance_uf_per_km": "{} draws no charging current",
    "short_circuit_ka": "{} is not checked against the fault current",
    "loss_fraction": "{} has no losses",
    "short_circuit_mva": "no fault current is worked out for what {} connects",
}


class ElectricalData:
    """The types in use by id, and the grid's fault level by the id of the place that has it."""

    def __init__(self, system: System, use_typical: bool) -> None:
        self._system, self._use_typical = system, use_typical
        self._lacking: list[tuple[str, str]] = []
        self.missing: list[MissingValue] = []
        self.typical: list[TypicalValue] = []
        catalog = system.problem.catalog
        laid = {connection.type.id for connection in system.connections}
        built = {station.transformer for station in system.stations}
        self.array_kv = self._array_voltage()
        self.cables = {
            cable.id: self._cable(f"catalog.cables[{i}]", cable)
            for i, cable in enumerate(catalog.cables)
            if cable.id in laid
        }
        self.transformers = {
            unit.id: self._transformer(f"catalog.transformers[{i}]", unit)
            for i, unit in enumerate(catalog.transformers)
            if unit in built
        }
        self.fault_levels_mva = self._fault_levels()
        if self._lacking:
            raise FaultyFieldsError(self._lacking)

    def short_circuit_resistance_ohm_per_km(self, given: CableType) -> float:
        """A type's own resistance has no stated temperature, so only a typical one is cooled."""
        if given.resistance_ohm_per_km or not self._use_typical:
            return given.resistance_ohm_per_km
        return typical.cold_resistance_ohm_per_km(self.cables[given.id])

    def _array_voltage(self) -> float:
        """A medium-voltage cable that states no voltage has that of the rest. 0 if none does."""
        system = self._system
        medium = [c.type for c in system.connections if c.type.voltage_class is VoltageClass.MEDIUM]
        stated = {cable.voltage_kv for cable in medium} - {0.0}
        stated |= {s.transformer.input_kv or 0.0 for s in system.stations if s.transformer} - {0.0}
        if len(stated) > 1:
            levels = " and ".join(f"{kv:g}" for kv in sorted(stated))
            raise FaultyFieldsError([("layout", f"joins {levels} kV without a transformer")])
        return stated.pop() if stated else 0.0

    def _cable(self, path: str, cable: CableType) -> CableType:
        if cable.voltage_class is not VoltageClass.MEDIUM:
            usual_kv, kv = typical.voltage_kv(cable), cable.voltage_kv
        else:
            usual_kv = max(typical.voltage_kv(each.type) for each in self._system.array)
            kv = self.array_kv
        cable = replace(cable, voltage_kv=kv)
        cable = replace(cable, **self._values(path, cable, voltage_kv=usual_kv))
        usual = {"resistance_ohm_per_km": typical.resistance_ohm_per_km(cable)}
        if cable.voltage_class is VoltageClass.HIGH_DC:
            cable = replace(cable, reactance_ohm_per_km=0.0, capacitance_uf_per_km=0.0)
        else:
            frequency_hz = self._system.problem.catalog.frequency_hz
            inductive = tau * frequency_hz * cable.inductance_mh_per_km / 1000
            cable = replace(cable, reactance_ohm_per_km=cable.reactance_ohm_per_km or inductive)
            usual["reactance_ohm_per_km"] = typical.reactance_ohm_per_km(frequency_hz)
            usual["capacitance_uf_per_km"] = typical.capacitance_uf_per_km(cable)
            usual["short_circuit_ka"] = typical.short_circuit_ka(cable)
        return replace(cable, **self._values(path, cable, **usual))

    def _transformer(self, path: str, unit: TransformerType) -> TransformerType:
        if unit.output is VoltageClass.HIGH_DC:
            unit, usual = replace(unit, impedance_pu=0.0), {}
        else:
            usual = {"impedance_pu": max(typical.IMPEDANCE_PU, 2 * unit.loss_fraction)}
        usual["loss_fraction"] = min(typical.loss_fraction(unit), unit.impedance_pu / 2 or 1)
        return replace(unit, **self._values(path, unit, **usual))

    def _fault_levels(self) -> dict[str, float]:
        system, farm = self._system, self._system.problem.farm
        grids: dict[str, Shore | Site]
        if farm.shore:
            reaching = [self.cables[export.type.id] for export in system.exports]
            reaching = [c for c in reaching if c.voltage_class is not VoltageClass.HIGH_DC]
            grids = {"farm.shore": farm.shore} if reaching else {}
        else:
            reaching = list(self.cables.values())
            grids = {
                f"farm.sites[{i}]": s for i, s in enumerate(farm.sites) if s.id in system.built
            }
        usual = typical.short_circuit_mva(min((c.voltage_kv for c in reaching), default=0))
        return {
            grid.id: self._values(path, grid, short_circuit_mva=usual)["short_circuit_mva"]
            for path, grid in grids.items()
        }

    def _values(
        self, path: str, item: CableType | TransformerType | Shore | Site, **usual: float
    ) -> dict[str, Any]:
        """The item's value for each of these fields. Notes those that it lacks."""
        values = {name: getattr(item, name) for name in usual}
        for name in (name for name, value in values.items() if not value):
            field = f"{path}.{name}"
            if self._use_typical:
                values[name] = usual[name]
                self.typical.append(TypicalValue(field, item.id, usual[name]))
            elif name in _EFFECTS:
                self.missing.append(MissingValue(field, _EFFECTS[name].format(item.id)))
            else:
                values[name] = usual[name]  # Only so that the other fields can be looked at.
                cause = f"a power flow needs it for {item.id!r}; give it, or use {_TYPICAL}"
                self._lacking.append((field, cause))
        return values
