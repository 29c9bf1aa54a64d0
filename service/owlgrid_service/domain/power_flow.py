"""An electrical network, and what a power flow says of it. The protocol documents each field."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from owlgrid_service.domain.layout import ComponentKind


@dataclass(frozen=True)
class PowerFlowSettings:
    power_factor: float = 1.0
    min_voltage_pu: float = 0.95
    max_voltage_pu: float = 1.05
    max_loading: float = 1.0
    fault_current_pu: float = 1.2
    typical_values: bool = False
    full_lists: bool = False


class BusKind(Enum):
    TURBINE = auto()
    PLATFORM = auto()
    EXPORT = auto()
    SHORE = auto()


@dataclass(frozen=True)
class Bus:
    id: str
    kind: BusKind
    place: str
    voltage_kv: float
    dc: bool = False
    slack: bool = False
    short_circuit_mva: float = 0.0
    rated_mw: float = 0.0


@dataclass(frozen=True)
class Line:
    from_bus: str
    to_bus: str
    kind: ComponentKind
    type: str
    count: int
    length_km: float
    resistance_ohm_per_km: float
    reactance_ohm_per_km: float
    capacitance_uf_per_km: float
    rated_a: float
    reactor_mvar: float
    short_circuit_ka: float
    short_circuit_resistance_ohm_per_km: float


@dataclass(frozen=True)
class Transformer:
    array_bus: str
    export_bus: str
    type: str
    count: int
    rated_mva: float
    impedance_pu: float
    loss_fraction: float


@dataclass(frozen=True)
class Branch:
    kind: ComponentKind
    a: str
    b: str = ""

    @property
    def ids(self) -> tuple[str, ...]:
        return (self.a, self.b) if self.b else (self.a,)


@dataclass(frozen=True)
class ElectricalNetwork:
    buses: tuple[Bus, ...]
    lines: tuple[Line, ...]
    transformers: tuple[Transformer, ...]
    frequency_hz: float

    @cached_property
    def index(self) -> dict[str, int]:
        """The number of each bus, by id."""
        return {bus.id: number for number, bus in enumerate(self.buses)}

    def bus(self, bus_id: str) -> Bus:
        return self.buses[self.index[bus_id]]

    @cached_property
    def branches(self) -> tuple[Branch, ...]:
        """The lines, then the transformers. Arrays by branch are in this order."""
        lines = [
            Branch(line.kind, self.bus(line.from_bus).place, self.bus(line.to_bus).place)
            for line in self.lines
        ]
        units = [Branch(ComponentKind.TRANSFORMER, unit.array_bus) for unit in self.transformers]
        return (*lines, *units)

    @cached_property
    def units(self) -> tuple[int, ...]:
        """How many are installed, by branch."""
        return (*(line.count for line in self.lines), *(unit.count for unit in self.transformers))

    def name(self, branch: int) -> str:
        kind, a, b = vars(self.branches[branch]).values()
        if kind is ComponentKind.TRANSFORMER:
            dc = self.bus(self.transformers[branch - len(self.lines)].export_bus).dc
            return f"{'converter' if dc else 'transformer'} at {a}"
        nouns = {ComponentKind.TIE: "tie", ComponentKind.EXPORT_CABLE: "export cable"}
        return f"{nouns.get(kind, 'cable')} {a}-{b}"


@dataclass(frozen=True)
class TurbineOutput:
    id: str
    output_mw: float


@dataclass(frozen=True)
class PowerFlowState:
    name: str
    failed: Branch | None
    closed: tuple[Branch, ...]
    opened: tuple[Branch, ...]
    generation_mw: float
    evaluator_mw: float
    curtailed: tuple[TurbineOutput, ...]
    violations: int
    converged: bool = False
    min_voltage_pu: float | None = None
    max_voltage_pu: float | None = None
    max_loading: float | None = None
    losses_mw: float | None = None
    array_losses_mw: float | None = None
    transformer_losses_mw: float | None = None
    export_losses_mw: float | None = None
    voltages_pu: tuple[float, ...] = ()
    omitted_curtailed: int = 0
    omitted_switching: int = 0


@dataclass(frozen=True)
class NodeFlow:
    id: str
    voltage_pu: float | None
    angle_deg: float | None
    min_voltage_pu: float | None
    max_voltage_pu: float | None
    short_circuit_ka: float | None


@dataclass(frozen=True)
class CableFlow:
    a: str
    b: str
    current_a: float | None
    loading: float | None
    max_loading: float | None
    max_loading_state: str
    short_circuit_ka: float | None


@dataclass(frozen=True)
class TransformerFlow:
    site: str
    loading: float | None
    max_loading: float | None
    max_loading_state: str


@dataclass(frozen=True)
class PowerFlowViolation:
    rule: str
    state: str
    element: str
    ids: tuple[str, ...]
    value: float
    limit: float
    message: str


@dataclass(frozen=True)
class ViolationCount:
    rule: str
    count: int


@dataclass(frozen=True)
class MissingValue:
    field: str
    effect: str


@dataclass(frozen=True)
class TypicalValue:
    field: str
    id: str
    value: float


@dataclass(frozen=True)
class PowerFlow:
    states: tuple[PowerFlowState, ...]
    nodes: tuple[NodeFlow, ...]
    cables: tuple[CableFlow, ...]
    transformers: tuple[TransformerFlow, ...]
    violations: tuple[PowerFlowViolation, ...]
    omitted_violations: int
    violation_counts: tuple[ViolationCount, ...]
    network: ElectricalNetwork
    settings: PowerFlowSettings
    missing_values: tuple[MissingValue, ...]
    typical_values: tuple[TypicalValue, ...]
