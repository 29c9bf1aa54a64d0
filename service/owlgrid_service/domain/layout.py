"""A layout, and what an evaluation says of it. The protocol documents each field."""

from dataclasses import dataclass
from enum import Enum, auto

from owlgrid_service.domain.problem import Point


@dataclass(frozen=True)
class Cable:
    a: str
    b: str
    type: str
    count: int = 1
    normally_open: bool = False
    via: tuple[Point, ...] = ()


@dataclass(frozen=True)
class Platform:
    site: str
    transformer_type: str | None = None
    transformer_count: int = 0


@dataclass(frozen=True)
class Layout:
    cables: tuple[Cable, ...]
    platforms: tuple[Platform, ...]


@dataclass(frozen=True)
class Cost:
    investment: float
    annuity: float
    energy_not_served: float
    losses: float
    repairs: float = 0.0

    @property
    def total(self) -> float:
        return self.annuity + self.energy_not_served + self.losses + self.repairs


class ComponentKind(Enum):
    ARRAY_CABLE = auto()
    TIE = auto()
    EXPORT_CABLE = auto()
    TRANSFORMER = auto()
    PLATFORM = auto()
    SWITCH_BAY = auto()
    TURBINE_EQUIPMENT = auto()


@dataclass(frozen=True)
class Component:
    kind: ComponentKind
    a: str
    b: str = ""
    type: str = ""
    count: int = 1
    length_m: float = 0.0
    investment: float = 0.0
    load_mw: float = 0.0
    unavailability: float = 0.0
    energy_not_served_mwh: float = 0.0
    losses_mwh: float = 0.0
    repairs: float = 0.0
    rated_mw: float = 0.0
    charging_mvar: float = 0.0
    zones: tuple[tuple[str, float], ...] = ()
    crossings: tuple[tuple[str, Point], ...] = ()
    intact_flow_mw: float = 0.0


@dataclass(frozen=True)
class Reliability:
    energy_offered_mwh: float
    energy_not_served_mwh: float
    curtailed_mwh: float
    losses_mwh: float
    components: tuple[Component, ...]

    @property
    def generation_ratio(self) -> float | None:
        if not self.energy_offered_mwh:
            return None
        return 1 - (self.energy_not_served_mwh + self.losses_mwh) / self.energy_offered_mwh


@dataclass(frozen=True)
class Violation:
    rule: str
    ids: tuple[str, ...]
    message: str
    at: Point | None = None


@dataclass(frozen=True)
class NodeGradient:
    id: str
    per_x_m: float
    per_y_m: float
    investment_per_x_m: float
    investment_per_y_m: float
    array_length_per_x_m: float
    array_length_per_y_m: float


@dataclass(frozen=True)
class Evaluation:
    cost: Cost
    reliability: Reliability
    violations: tuple[Violation, ...]
    gradient: tuple[NodeGradient, ...] = ()
    warnings: tuple[str, ...] = ()  # only in one that goes to the user
