"""A layout with its ids looked up, its lengths measured and its feeders traced."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from owlgrid_service.domain.layout import Cable, ComponentKind, Layout
from owlgrid_service.domain.problem import CableType, Point, Problem, Site, TransformerType
from owlgrid_service.geometry.contacts import drawn_length
from owlgrid_service.geometry.seabed import Survey, survey


@dataclass(eq=False, slots=True)
class Connection:
    cable: Cable
    type: CableType
    kind: ComponentKind
    path: tuple[Point, ...]
    length_m: float  # with slack and risers
    is_surveyed: bool
    has_course: bool  # An export connection has one only if its site gives it.
    is_compensated: bool  # Charging counts only for a cable that ends at no turbine.
    charging_mvar: float  # of one cable
    compensation_cost: float
    seabed: Survey = field(default_factory=Survey)
    load_mw: float = 0.0

    @property
    def ends(self) -> tuple[str, str]:
        return self.cable.a, self.cable.b

    @property
    def name(self) -> str:
        return f"{self.cable.a}-{self.cable.b}"

    @property
    def unit_mw(self) -> float:
        return self.type.derated_mw(self.charging_mvar)

    @property
    def rated_mw(self) -> float:
        return self.cable.count * self.unit_mw

    @property
    def exposure_m(self) -> float:
        return max(self.length_m + self.seabed.extra_exposure_m, 0.0)

    @property
    def repairs(self) -> float:
        return self.cable.count * self.type.repairs(self.exposure_m)

    @property
    def investment(self) -> float:
        return self.cable.count * (
            self.type.price(self.length_m) + self.seabed.cost + self.compensation_cost
        )

    @property
    def loss_mw(self) -> float:
        """At full wind."""
        return self.type.loss_per_mw2(self.length_m) * self.load_mw**2 / self.cable.count


@dataclass(eq=False, slots=True)
class Station:
    """A built platform. Without a transformer it is a collection point, or a perfect sink."""

    site: Site
    structure_cost: float
    transformer: TransformerType | None
    transformers: int
    load_mw: float = 0.0

    @property
    def rated_mw(self) -> float:
        return self.transformers * self.transformer.rated_mw if self.transformer else math.inf

    @property
    def transformers_cost(self) -> float:
        return self.transformers * self.transformer.cost if self.transformer else 0.0

    @property
    def repairs(self) -> float:
        return self.transformers * self.transformer.repairs if self.transformer else 0.0

    @property
    def loss_mw(self) -> float:
        """At full wind."""
        return self.transformer.loss_fraction * self.load_mw if self.transformer else 0.0


class System:
    """Takes any layout whose ids exist, however many rules it breaks."""

    def __init__(self, problem: Problem, layout: Layout) -> None:
        self.problem = problem
        self.ratings = {turbine.id: turbine.rated_mw for turbine in problem.farm.turbines}
        self.sites = {site.id: site for site in problem.farm.sites}
        self.stations = self._look_up_platforms(layout)
        self.built = {station.site.id: station for station in self.stations}
        self.connections = self._look_up_cables(layout)
        self.exports = [c for c in self.connections if c.kind is ComponentKind.EXPORT_CABLE]
        self.array = [c for c in self.connections if c.kind is not ComponentKind.EXPORT_CABLE]
        self.closed = [c for c in self.array if c.kind is ComponentKind.ARRAY_CABLE]
        self.ties = [c for c in self.array if c.kind is ComponentKind.TIE]
        self.voltages_kv = {c.type.voltage_kv for c in self.array} - {0.0}
        self.cables_at: Counter[str] = Counter()  # of the array, ties and parallels included
        for connection in self.array:
            for end in set(connection.ends):
                self.cables_at[end] += connection.cable.count
        # For each turbine that closed cables join to a platform: the next node on the way there,
        # the cable to that node, and the turbine of its feeder that is next to the platform.
        self.parent: dict[str, str] = {}
        self.uplink: dict[str, Connection] = {}
        self.feeder: dict[str, str] = {}
        self._trace_feeders()
        self._add_up_loads()

    def _look_up_platforms(self, layout: Layout) -> list[Station]:
        types = {unit.id: unit for unit in self.problem.catalog.transformers}
        stations = []
        for platform in layout.platforms:
            site, count = self.sites[platform.site], platform.transformer_count
            unit = types[platform.transformer_type] if platform.transformer_type and count else None
            collects = unit is None and self.problem.farm.shore is not None
            cost = site.collection_point_cost if collects else site.substation_cost
            stations.append(Station(site, cost, unit, count if unit else 0))
        return stations

    def _look_up_cables(self, layout: Layout) -> list[Connection]:
        farm, catalog = self.problem.farm, self.problem.catalog
        types = {cable.id: cable for cable in catalog.cables}
        with_course = {site.id for site in farm.sites if site.export_via}
        surveyed = {(route.a, route.b): route.length_m for route in farm.routes if route.length_m}
        if farm.shore:
            for site in farm.sites:
                surveyed[site.id, farm.shore.id] = site.export_length_m or 0.0
        connections = []
        for cable in layout.cables:
            a, b = cable.a, cable.b
            if farm.shore and farm.shore.id in (a, b):
                kind = ComponentKind.EXPORT_CABLE
            else:
                kind = ComponentKind.TIE if cable.normally_open else ComponentKind.ARRAY_CABLE
            path = (farm.positions[a], *cable.via, farm.positions[b])
            surveyed_m = surveyed.get((a, b)) or surveyed.get((b, a))
            length_m = self.problem.installed_length_m(a, b, surveyed_m or drawn_length(path))
            has_course = kind is not ComponentKind.EXPORT_CABLE or not with_course.isdisjoint(
                (a, b)
            )
            is_compensated = a not in self.ratings and b not in self.ratings
            mvar = is_compensated * types[cable.type].charging_mvar(length_m, catalog.frequency_hz)
            figures = length_m, bool(surveyed_m), has_course, is_compensated
            charging = mvar, mvar * catalog.compensation_cost_per_mvar
            connections.append(
                Connection(cable, types[cable.type], kind, path, *figures, *charging)
            )
        drawn = [connection for connection in connections if connection.has_course]
        for connection, found in zip(drawn, survey(farm, [c.path for c in drawn]), strict=True):
            connection.seabed = found
        return connections

    def _trace_feeders(self) -> None:
        """Breadth first from the platforms, so a closed loop is opened at its far side."""
        neighbours = defaultdict(list)
        for connection in self.closed:
            a, b = connection.ends
            neighbours[a].append((b, connection))
            neighbours[b].append((a, connection))
        reached = list(self.built)
        for node in reached:
            for turbine, connection in neighbours[node]:
                if turbine in self.ratings and turbine not in self.parent:
                    self.parent[turbine] = node
                    self.uplink[turbine] = connection
                    self.feeder[turbine] = turbine if node in self.built else self.feeder[node]
                    reached.append(turbine)

    def _add_up_loads(self) -> None:
        for turbine, parent in reversed(self.parent.items()):
            connection = self.uplink[turbine]
            connection.load_mw += self.ratings[turbine]
            onward = self.built[parent] if parent in self.built else self.uplink[parent]
            onward.load_mw += connection.load_mw
        for export in self.exports:
            export.load_mw = sum(self.built[e].load_mw for e in export.ends if e in self.built)
