"""A design case, with every default filled in. The protocol documents each field."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from math import expm1, log1p, sqrt, tau
from typing import TYPE_CHECKING, TypeVar

# A worker imports this module before it may load NumPy, which hangs on Windows if it is too soon.
if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

HOURS_PER_YEAR = 8760.0
# Ratings are compared with this slack, so that 3 x 0.1 MW fits a cable of 0.3 MW.
SLACK_MW = 1e-9
# Lines closer than this touch, which is not crossing.
TOUCH_M = 0.01
# Outlines are surveyed no better than this, so what is this close to an edge is on it.
EDGE_M = 0.5

Number = TypeVar("Number", float, "NDArray[np.float64]")
Point = tuple[float, float]
Polygon = tuple[Point, ...]


class VoltageClass(Enum):
    MEDIUM = auto()
    HIGH_AC = auto()
    HIGH_DC = auto()


class Topology(Enum):
    STRINGS = auto()
    RINGS = auto()
    BRANCHED = auto()
    LOOPS = auto()
    MESH = auto()

    @property
    def branches(self) -> bool:
        return self not in (Topology.STRINGS, Topology.RINGS)

    @property
    def has_ties(self) -> bool:
        return self not in (Topology.STRINGS, Topology.BRANCHED)


@dataclass(frozen=True)
class Turbine:
    id: str
    at: Point
    rated_mw: float
    riser_m: float = 0.0
    max_cables: int | None = None


@dataclass(frozen=True)
class Site:
    id: str
    at: Point
    substation_cost: float = 0.0
    collection_point_cost: float = 0.0
    export_length_m: float | None = None
    riser_m: float = 0.0
    feeder_cost: float = 0.0
    max_feeders: int | None = None
    max_mw: float | None = None
    export_via: tuple[Point, ...] = ()
    short_circuit_mva: float = 0.0
    substation_only: bool = False


@dataclass(frozen=True)
class Shore:
    id: str
    at: Point
    short_circuit_mva: float = 0.0


@dataclass(frozen=True)
class ListedRoute:
    a: str
    b: str
    length_m: float | None = None


@dataclass(frozen=True)
class Zone:
    id: str
    outline: Polygon
    extra_cost_per_m: float = 0.0
    failure_factor: float = 1.0


@dataclass(frozen=True)
class Asset:
    id: str
    course: tuple[Point, ...]
    crossing_cost: float = 0.0


@dataclass(frozen=True)
class Farm:
    turbines: tuple[Turbine, ...]
    sites: tuple[Site, ...]
    shore: Shore | None = None
    routes: tuple[ListedRoute, ...] = ()
    boundary: Polygon | None = None
    obstacles: tuple[Polygon, ...] = ()
    name: str = ""
    zones: tuple[Zone, ...] = ()
    assets: tuple[Asset, ...] = ()

    @cached_property
    def positions(self) -> dict[str, Point]:
        """Where each id stands: the turbines in order, then the sites, then the shore."""
        nodes: list[Turbine | Site | Shore] = [*self.turbines, *self.sites]
        if self.shore:
            nodes.append(self.shore)
        return {node.id: node.at for node in nodes}

    @cached_property
    def risers_m(self) -> dict[str, float]:
        """By id. The shore has none."""
        offshore: list[Turbine | Site] = [*self.turbines, *self.sites]
        return dict.fromkeys(self.positions, 0.0) | {node.id: node.riser_m for node in offshore}

    @cached_property
    def rated_mw(self) -> float:
        return sum(turbine.rated_mw for turbine in self.turbines)


def unavailability(failures_per_year: Number, repair_hours: float) -> Number:
    """The share of time that a two-state Markov unit is down."""
    return failures_per_year * repair_hours / (failures_per_year * repair_hours + HOURS_PER_YEAR)


def repairs(failures_per_year: Number, repair_hours: float, repair_cost: float) -> Number:
    """In money a year. A unit fails only while it works."""
    return failures_per_year * (1 - unavailability(failures_per_year, repair_hours)) * repair_cost


@dataclass(frozen=True)
class CableType:
    id: str
    rated_mw: float
    cost_per_m: float
    voltage_class: VoltageClass = VoltageClass.MEDIUM
    connection_cost: float = 0.0
    failures_per_km_year: float = 0.0
    repair_hours: float = 0.0
    resistance_ohm_per_km: float = 0.0
    voltage_kv: float = 0.0
    max_length_m: float | None = None
    repair_cost: float = 0.0
    termination_failures_per_year: float = 0.0
    capacitance_uf_per_km: float = 0.0
    reactance_ohm_per_km: float = 0.0
    short_circuit_ka: float = 0.0
    inductance_mh_per_km: float = 0.0
    rated_a: float = 0.0

    @property
    def ampacity_a(self) -> float:
        """The rated current, or else that of `rated_mw` at its voltage and a power factor of 1."""
        if self.rated_a:
            return self.rated_a
        phases = 1 if self.voltage_class is VoltageClass.HIGH_DC else sqrt(3)
        return 1000 * self.rated_mw / (phases * self.voltage_kv)

    def price(self, length_m: float) -> float:
        return self.cost_per_m * length_m + self.connection_cost

    def reaches(self, length_m: float) -> bool:
        return self.max_length_m is None or length_m <= self.max_length_m

    def failures_per_year(self, exposure_m: Number) -> Number:
        """The exposure is the length, with each metre in a zone counted by its failure factor."""
        return self.failures_per_km_year * exposure_m / 1000 + self.termination_failures_per_year

    def unavailability(self, exposure_m: Number) -> Number:
        return unavailability(self.failures_per_year(exposure_m), self.repair_hours)

    def repairs(self, exposure_m: Number) -> Number:
        return repairs(self.failures_per_year(exposure_m), self.repair_hours, self.repair_cost)

    def charging_mvar(self, length_m: float, frequency_hz: float) -> float:
        """It counts only for a cable that ends at no turbine, which the caller must check."""
        if self.voltage_class is VoltageClass.HIGH_DC:
            return 0.0
        farads = 1e-6 * self.capacitance_uf_per_km * length_m / 1000
        return tau * frequency_hz * farads * self.voltage_kv**2

    def derated_mw(self, charging_mvar: float) -> float:
        """Half of the charging is compensated at each end, and takes up some of the rating."""
        if not charging_mvar:
            return self.rated_mw
        return sqrt(max(self.rated_mw**2 - charging_mvar**2 / 4, 0.0))

    def loss_per_mw2(self, length_m: float) -> float:
        """Ohmic losses in one cable, in MW, per square of the MW that it carries."""
        if not self.resistance_ohm_per_km:
            return 0.0
        conductors = 2 if self.voltage_class is VoltageClass.HIGH_DC else 1
        return conductors * self.resistance_ohm_per_km * length_m / 1000 / self.voltage_kv**2


@dataclass(frozen=True)
class TransformerType:
    id: str
    rated_mw: float
    cost: float
    output: VoltageClass = VoltageClass.HIGH_AC
    failures_per_year: float = 0.0
    repair_hours: float = 0.0
    loss_fraction: float = 0.0
    repair_cost: float = 0.0
    input_kv: float | None = None
    impedance_pu: float = 0.0
    rated_mva: float = 0.0

    @property
    def apparent_power_mva(self) -> float:
        """The rated apparent power, or else `rated_mw` at a power factor of 1."""
        return self.rated_mva or self.rated_mw

    @property
    def unavailability(self) -> float:
        return unavailability(self.failures_per_year, self.repair_hours)

    @property
    def repairs(self) -> float:
        return repairs(self.failures_per_year, self.repair_hours, self.repair_cost)


@dataclass(frozen=True)
class ArrayVoltage:
    voltage_kv: float
    cost_per_turbine: float = 0.0


@dataclass(frozen=True)
class Catalog:
    cables: tuple[CableType, ...]
    transformers: tuple[TransformerType, ...] = ()
    branch_cost: float = 0.0
    compensation_cost_per_mvar: float = 0.0
    frequency_hz: float = 50.0
    array_voltages: tuple[ArrayVoltage, ...] = ()

    def cables_of(self, voltage_class: VoltageClass) -> tuple[CableType, ...]:
        return tuple(cable for cable in self.cables if cable.voltage_class is voltage_class)


@dataclass(frozen=True)
class WindScenario:
    power_pu: float
    hours: float


@dataclass(frozen=True)
class Economics:
    lifetime_years: float = 1.0
    interest_rate: float = 0.0
    energy_price_per_mwh: float = 0.0

    @property
    def annuity_factor(self) -> float:
        """The yearly payment for each unit of investment."""
        if not self.interest_rate:
            return 1 / self.lifetime_years
        return self.interest_rate / -expm1(-self.lifetime_years * log1p(self.interest_rate))


@dataclass(frozen=True)
class RequiredRoute:
    a: str
    b: str
    type: str | None = None


@dataclass(frozen=True)
class Rules:
    """A limit of None is no limit."""

    topology: Topology = Topology.LOOPS
    allow_curtailment: bool = False
    allow_crossings: bool = False
    straight_cables: bool = False
    clearance_m: float = 30.0
    max_platforms: int = 1
    max_feeders: int | None = None
    max_parallel_cables: int = 1
    max_transformers: int | None = None
    max_export_cables: int | None = None
    max_turbine_cables: int | None = None
    max_feeder_mw: float | None = None
    max_cable_types: int | None = None
    slack_fraction: float = 0.0
    separation_m: float = 0.0
    approach_m: float | None = None
    required_routes: tuple[RequiredRoute, ...] = ()
    forbidden_routes: tuple[tuple[str, str], ...] = ()

    @property
    def approach_radius_m(self) -> float:
        return self.approach_m or 5 * self.separation_m


@dataclass(frozen=True)
class Problem:
    farm: Farm
    catalog: Catalog
    wind: tuple[WindScenario, ...] = ()
    economics: Economics = field(default_factory=Economics)
    rules: Rules = field(default_factory=Rules)

    def installed_length_m(self, a: str, b: str, route_m: float) -> float:
        """That of a cable between two ids, with its slack and risers."""
        risers_m = self.farm.risers_m
        return route_m * (1 + self.rules.slack_fraction) + risers_m[a] + risers_m[b]

    def without_failures(self) -> "Problem":
        cables = tuple(
            replace(c, failures_per_km_year=0.0, termination_failures_per_year=0.0)
            for c in self.catalog.cables
        )
        transformers = tuple(replace(t, failures_per_year=0.0) for t in self.catalog.transformers)
        return replace(
            self, catalog=replace(self.catalog, cables=cables, transformers=transformers)
        )
