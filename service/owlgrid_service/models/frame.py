"""The things that the models' variables and rules are indexed by."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from itertools import count

import numpy as np

from owlgrid_service.domain.arrays import Flags
from owlgrid_service.space.space import Space
from owlgrid_service.space.stations import Gear, Station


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


@dataclass(eq=False, repr=False, slots=True)
class Branch(Named):
    """An edge of the electric network: a route, a bank of transformers or an export connection."""

    a: Node
    b: Node
    offers: list["Offer"] = field(default_factory=list)


@dataclass(eq=False, repr=False, slots=True)
class Line(Branch):
    route: int = 0
    arcs: list["Arc"] = field(default_factory=list)

    @property
    def steps(self) -> list["Step"]:
        return [step for arc in self.arcs for step in arc.steps]


@dataclass(eq=False, repr=False, slots=True)
class Offer(Named):
    """One thing that could be built on a branch."""

    branch: Branch
    gear: Gear
    kind: int = -1


@dataclass(eq=False, repr=False, slots=True)
class Arc(Named):
    """A line, in the direction of its power."""

    line: Line
    tail: Node
    head: Node
    steps: list["Step"] = field(default_factory=list)


class Role(Enum):
    CLOSED = "closed"
    PROTECTED = "protected"  # closed, and on the way from a tie to a platform
    TIE = "tie"


@dataclass(eq=False, repr=False, slots=True)
class Step:
    """One way to use an arc. Only the compact model tells steps apart by their load."""

    arc: Arc
    offer: Offer
    role: Role
    load: int = 0

    def __repr__(self) -> str:
        load = f"_load{self.load}" if self.load else ""
        return f"{self.arc}_{self.offer.label.rpartition('_')[2]}_{self.role.value}{load}"


@dataclass(eq=False, repr=False, slots=True)
class Berth(Named):
    """A station's offers, at its site."""

    station: Station
    banks: list[Offer]
    exports: list[Offer]


@dataclass(eq=False, repr=False, slots=True)
class State(Named):
    """The intact system, or one unit down in whichever of these equally risky offers is built."""

    probability: float
    failing: list[Offer]

    @property
    def arcs(self) -> list[Arc]:
        """The two directions of the route that fails, if a route does."""
        branch = self.failing[0].branch if self.failing else None
        return branch.arcs if isinstance(branch, Line) else []


def steps_of(arcs: Iterable[Arc], *roles: Role) -> list[Step]:
    return [step for arc in arcs for step in arc.steps if step.role in roles]


class Frame:
    """The candidate network of some stations, over the kinds of cable that each route may take."""

    def __init__(self, space: Space, stations: Sequence[Station], usable: Flags) -> None:
        self.space = space
        network, catalog = space.network, space.problem.catalog
        labels = _plain(network.ids)
        types = [item.id for item in catalog.cables + catalog.transformers]
        self._type_labels = dict(zip(types, _plain(types), strict=True))
        self.turbines = [Node(labels[t], t, mw) for t, mw in enumerate(space.ratings_mw)]
        self.sites = [Node(labels[site], site) for site in sorted({s.site for s in stations})]
        self.node = {node.index: node for node in self.turbines + self.sites}
        self.lines = [self._line(r, usable[r]) for r in np.flatnonzero(usable.any(axis=1)).tolist()]
        self.line = {line.route: line for line in self.lines}
        self.arcs = [arc for line in self.lines for arc in line.arcs]
        fresh = count(len(network.ids))
        self.shore = Node("shore", next(fresh))
        self.outlets = [Node(f"{site}_outlet", next(fresh)) for site in self.sites]
        self.site_of: dict[Branch, Node] = {}
        self.berths: dict[Node, list[Berth]] = {}
        for site, outlet in zip(self.sites, self.outlets, strict=True):
            bank = Branch(f"{site}_transformers", site, outlet)
            export = Branch(f"{site}_export", outlet, self.shore)
            self.site_of |= {bank: site, export: site}
            here = (station for station in stations if station.site == site.index)
            self.berths[site] = [self._berth(station, bank, export) for station in here]
        self.station_branches = list(self.site_of)
        self.branches: list[Branch] = [*self.station_branches, *self.lines]
        self.intact = State("intact", 1.0, [])
        self.station_failures = _failures(self.station_branches)
        self.line_failures = _failures(self.lines)

    @property
    def states(self) -> list[State]:
        """Intact, then the platforms' failures, then the array's: each most probable first."""
        if not len(self.space.energy.power):
            return []
        return [self.intact, *self.station_failures, *self.line_failures]

    @property
    def steps(self) -> list[Step]:
        return [step for arc in self.arcs for step in arc.steps]

    def _offer(self, branch: Branch, prefix: object, gear: Gear, kind: int = -1) -> Offer:
        name = f"{gear.count}x{self._type_labels[gear.type]}" if gear.type else "busbar"
        branch.offers.append(Offer(f"{prefix}_{name}", branch, gear, kind))
        return branch.offers[-1]

    def _line(self, route: int, usable: Flags) -> Line:
        cables = self.space.cables
        a, b = (self.node[end] for end in self.space.network.ends[route].tolist())
        line = Line(f"{a}_{b}", a, b, route=route)
        for k in np.flatnonzero(usable).tolist():
            cable, units = cables.kinds[k].cable, cables.kinds[k].count
            gear = Gear(
                cable.id,
                units,
                cable.rated_mw,
                cable.voltage_class,
                annuity=cables.annuity.item(route, k),
                risk=cables.risk.item(route, k),
                heat_square=cables.heat_square.item(route, k),
            )
            self._offer(line, line, gear, k)
        for tail, head in (a, b), (b, a):
            tail.lines.append(line)
            if tail.is_turbine:
                arc = Arc(f"{tail}_{head}", line, tail, head)
                for arcs in line.arcs, tail.arcs_out, head.arcs_in:
                    arcs.append(arc)
        return line

    def _berth(self, station: Station, bank: Branch, export: Branch) -> Berth:
        use = (
            f"collects_{self._type_labels[station.collects]}" if station.collects else "substation"
        )
        label = f"{bank.a}_{use}"
        banks = [self._offer(bank, f"{label}_bank", gear) for gear in station.banks]
        exports = [self._offer(export, f"{label}_export", gear) for gear in station.exports]
        return Berth(label, station, banks, exports)


def _failures(branches: Iterable[Branch]) -> list[State]:
    states = []
    for branch in branches:
        by_risk = defaultdict(list)
        for offer in branch.offers:
            if offer.gear.risk:
                by_risk[offer.gear.risk].append(offer)
        states += [State(f"{offers[0]}_down", risk, offers) for risk, offers in by_risk.items()]
    return sorted(states, key=lambda state: -state.probability)


def _plain(names: Sequence[str]) -> list[str]:
    """Names that any LP or MPS reader takes, and that stay apart."""
    plain = [re.sub("[^A-Za-z0-9]", "", name)[:24] for name in names]
    times = Counter([*plain, "", "shore"])
    return [name if times[name] == 1 and name else f"{name}.{i}" for i, name in enumerate(plain)]
