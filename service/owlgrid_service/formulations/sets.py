"""The index sets of the models' variables and constraints."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from itertools import count

import numpy as np

from owlgrid_service.instance.equipment import Equipment
from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.platforms import PlatformOption
from owlgrid_service.numerics.arrays import Flags


@dataclass(eq=False, repr=False, slots=True)
class Named:
    """Its label names it in exported models."""

    label: str

    def __repr__(self) -> str:
        return self.label


@dataclass(eq=False, repr=False, slots=True)
class Node(Named):
    index: int
    rated_mw: float = 0.0
    arcs_out: list["Arc"] = field(default_factory=list)
    arcs_in: list["Arc"] = field(default_factory=list)
    lines: list["Line"] = field(default_factory=list)

    @property
    def is_turbine(self) -> bool:
        return self.rated_mw > 0

    @property
    def variables(self) -> list["ArcVariable"]:
        """Those of every cable that could end here."""
        return [variable for line in self.lines for variable in line.variables]


@dataclass(eq=False, repr=False, slots=True)
class Edge(Named):
    """An edge of the electric network: a route, a platform's transformers or its export."""

    a: Node
    b: Node
    options: list["EquipmentOption"] = field(default_factory=list)


@dataclass(eq=False, repr=False, slots=True)
class Line(Edge):
    """The edge of a route."""

    route: int = 0
    arcs: list["Arc"] = field(default_factory=list)

    @property
    def variables(self) -> list["ArcVariable"]:
        return [variable for arc in self.arcs for variable in arc.variables]


@dataclass(eq=False, repr=False, slots=True)
class EquipmentOption(Named):
    """One thing that could be built on an edge."""

    edge: Edge
    equipment: Equipment
    cable_option: int = -1  # on a line, its number in the instance


@dataclass(eq=False, repr=False, slots=True)
class Arc(Named):
    """A line, in the direction of its power."""

    line: Line
    tail: Node
    head: Node
    variables: list["ArcVariable"] = field(default_factory=list)


class Role(Enum):
    CLOSED = "closed"
    PROTECTED = "protected"  # closed, and on the way from a tie to a platform
    TIE = "tie"


UPLINK = Role.CLOSED, Role.PROTECTED


@dataclass(eq=False, repr=False, slots=True)
class ArcVariable:
    """The index of a binary in `lays`. Only the compact model tells them apart by their load."""

    arc: Arc
    option: EquipmentOption
    role: Role
    load: int = 0

    @property
    def equipment(self) -> Equipment:
        return self.option.equipment

    def __repr__(self) -> str:
        load = f"_load{self.load}" if self.load else ""
        return f"{self.arc}_{self.option.label.rpartition('_')[2]}_{self.role.value}{load}"


@dataclass(eq=False, repr=False, slots=True)
class PlatformEquipment(Named):
    """The equipment options that belong to one platform option."""

    platform: PlatformOption
    transformers: list[EquipmentOption]
    exports: list[EquipmentOption]


@dataclass(eq=False, repr=False, slots=True)
class SystemState(Named):
    """The intact system, or a contingency: one unit down in whichever of `failing` is built.

    Those are the options of one edge that have the same unavailability, its `probability`.
    """

    probability: float
    failing: list[EquipmentOption]

    @property
    def arcs(self) -> list[Arc]:
        """The two directions of the route that fails, if a route does."""
        edge = self.failing[0].edge if self.failing else None
        return edge.arcs if isinstance(edge, Line) else []


def variables_of(arcs: Iterable[Arc], *roles: Role) -> list[ArcVariable]:
    return [variable for arc in arcs for variable in arc.variables if variable.role in roles]


def tie_ends(node: Node) -> list[ArcVariable]:
    return [variable for variable in node.variables if variable.role is Role.TIE]


class IndexSets:
    """The candidate network of some platform options. Each model adds its own arc variables."""

    def __init__(
        self, instance: Instance, platforms: Sequence[PlatformOption], usable: Flags
    ) -> None:
        self.instance = instance
        graph, catalog = instance.graph, instance.problem.catalog
        labels = _plain(graph.ids)
        types = [item.id for item in catalog.cables + catalog.transformers]
        self._type_labels = dict(zip(types, _plain(types), strict=True))
        self.turbines = [Node(labels[t], t, mw) for t, mw in enumerate(instance.ratings_mw)]
        self.sites = [Node(labels[site], site) for site in sorted({p.site for p in platforms})]
        self.node = {node.index: node for node in self.turbines + self.sites}
        self.lines = [self._line(r, usable[r]) for r in np.flatnonzero(usable.any(axis=1)).tolist()]
        self.line = {line.route: line for line in self.lines}
        self.arcs = [arc for line in self.lines for arc in line.arcs]
        unused_indices = count(len(graph.ids))
        self.shore = Node("shore", next(unused_indices))
        # The node between a platform's transformers and its export cables.
        self.outlets = [Node(f"{site}_outlet", next(unused_indices)) for site in self.sites]
        self.site_of: dict[Edge, Node] = {}
        self.equipment_at: dict[Node, list[PlatformEquipment]] = {}
        for site, outlet in zip(self.sites, self.outlets, strict=True):
            edges = (
                Edge(f"{site}_transformers", site, outlet),
                Edge(f"{site}_export", outlet, self.shore),
            )
            self.site_of |= dict.fromkeys(edges, site)
            here = (platform for platform in platforms if platform.site == site.index)
            self.equipment_at[site] = [self._platform(platform, *edges) for platform in here]
        self.platform_edges = list(self.site_of)
        self.edges: list[Edge] = [*self.platform_edges, *self.lines]
        self.intact = SystemState("intact", 1.0, [])
        self.platform_failures = _failures(self.platform_edges)
        self.line_failures = _failures(self.lines)

    @property
    def states(self) -> list[SystemState]:
        """Intact, then the platforms' failures, then the array's: each most probable first."""
        if not self.instance.energy.has_value:
            return []
        return [self.intact, *self.platform_failures, *self.line_failures]

    @property
    def variables(self) -> list[ArcVariable]:
        return [variable for arc in self.arcs for variable in arc.variables]

    def _option(
        self, edge: Edge, prefix: object, equipment: Equipment, cable_option: int = -1
    ) -> EquipmentOption:
        kind = equipment.type
        name = f"{equipment.count}x{self._type_labels[kind]}" if kind else "busbar"
        if cable_option >= 0 and (course := self.instance.cables.options[cable_option].course):
            name += f".course{course}"
        edge.options.append(EquipmentOption(f"{prefix}_{name}", edge, equipment, cable_option))
        return edge.options[-1]

    def _line(self, route: int, usable: Flags) -> Line:
        a, b = (self.node[end] for end in self.instance.graph.ends[route].tolist())
        line = Line(f"{a}_{b}", a, b, route=route)
        for option in np.flatnonzero(usable).tolist():
            self._option(line, line, self.instance.cables.equipment(route, option), option)
        for tail, head in (a, b), (b, a):
            tail.lines.append(line)
            if tail.is_turbine:
                arc = Arc(f"{tail}_{head}", line, tail, head)
                for arcs in line.arcs, tail.arcs_out, head.arcs_in:
                    arcs.append(arc)
        return line

    def _platform(self, platform: PlatformOption, inner: Edge, export: Edge) -> PlatformEquipment:
        collects = platform.collects
        label = (
            f"{inner.a}_{f'collects_{self._type_labels[collects]}' if collects else 'substation'}"
        )
        return PlatformEquipment(
            label,
            platform,
            [self._option(inner, f"{label}_bank", each) for each in platform.transformers],
            [self._option(export, f"{label}_export", each) for each in platform.exports],
        )


def _failures(edges: Iterable[Edge]) -> list[SystemState]:
    states = []
    for edge in edges:
        by_probability = defaultdict(list)
        for option in edge.options:
            if option.equipment.unavailability:
                by_probability[option.equipment.unavailability].append(option)
        states += [SystemState(f"{each[0]}_down", q, each) for q, each in by_probability.items()]
    return sorted(states, key=lambda state: -state.probability)


def _plain(names: Sequence[str]) -> list[str]:
    """Distinct names that any LP or MPS reader takes."""
    plain = [re.sub("[^A-Za-z0-9]", "", name)[:24] for name in names]
    times = Counter([*plain, "", "shore"])
    return [name if times[name] == 1 and name else f"{name}.{i}" for i, name in enumerate(plain)]
