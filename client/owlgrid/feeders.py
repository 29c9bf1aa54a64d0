"""The trees that a network's cables form from each platform, in one state of a power flow."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from owlgrid.v1.layout_pb2 import COMPONENT_KIND_ARRAY_CABLE, COMPONENT_KIND_TIE
from owlgrid.v1.power_flow_pb2 import BUS_KIND_PLATFORM, BUS_KIND_SHORE, Network, PowerFlowState


@dataclass
class FeederNode:
    """A bus, with the number of the line that leads to it and the cable length from its root."""

    bus: str
    line: int | None = None
    distance_km: float = 0.0
    children: list["FeederNode"] = field(default_factory=list)

    def edges(self) -> Iterator[tuple["FeederNode", "FeederNode"]]:
        """Each pair of parent and child beyond it, depth first."""
        waiting = [(self, child) for child in reversed(self.children)]
        while waiting:
            parent, node = waiting.pop()
            yield parent, node
            waiting += [(node, child) for child in reversed(node.children)]


def trace_feeders(network: Network, state: PowerFlowState | None = None) -> list[FeederNode]:
    """A tree for each platform that exports. A line that would close a loop is in none of them."""
    state = state or PowerFlowState()
    closed = {(tie.a, tie.b) for tie in state.closed}
    out = {(branch.a, branch.b) for branch in state.opened}
    if _installed(network, state.failed.a, state.failed.b) == 1:
        out.add((state.failed.a, state.failed.b))
    neighbours = defaultdict(list)
    for number, line in enumerate(network.lines):
        a, b = ends = line.from_bus, line.to_bus
        is_array = line.kind == COMPONENT_KIND_ARRAY_CABLE
        if (is_array and ends not in out) or (line.kind == COMPONENT_KIND_TIE and ends in closed):
            neighbours[a].append((b, number))
            neighbours[b].append((a, number))
    shores = {"", *(bus.place for bus in network.buses if bus.kind == BUS_KIND_SHORE)}
    cut_off = {end for ends in out if not shores.isdisjoint(ends) for end in ends}
    platforms = (bus.id for bus in network.buses if bus.kind == BUS_KIND_PLATFORM)
    roots = [FeederNode(bus) for bus in platforms if bus not in cut_off]
    nodes, seen = roots.copy(), {root.bus for root in roots}
    for node in nodes:
        for bus, number in neighbours[node.bus]:
            if bus not in seen:
                seen.add(bus)
                distance_km = node.distance_km + network.lines[number].length_km
                node.children.append(FeederNode(bus, number, distance_km))
        nodes += node.children
    return roots


def _installed(network: Network, a: str, b: str) -> int:
    """The units of the connection between two places or, without `b`, the transformers at `a`."""
    place = {bus.id: bus.place for bus in network.buses}
    units = {(place[e.from_bus], place[e.to_bus]): e.count for e in network.lines}
    units |= {(unit.array_bus, ""): unit.count for unit in network.transformers}
    return units.get((a, b), 0)
