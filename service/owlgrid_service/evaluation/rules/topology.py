"""The shape of the array: a forest of closed cables, with the branches and ties it may have."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from owlgrid_service.domain.layout import Violation
from owlgrid_service.domain.problem import Topology
from owlgrid_service.evaluation.system import System


def topology_violations(system: System) -> Iterator[Violation]:
    topology = system.problem.rules.topology
    yield from _forest(system)
    if not topology.branches:
        yield from _branches(system, topology)
    if not topology.has_ties:
        for tie in system.ties:
            message = f"{tie.name} is a tie, but topology {topology.name} has none"
            yield Violation("tie", tie.ends, message)
    if topology is Topology.RINGS:
        yield from _rings(system)
    if topology is Topology.LOOPS:
        yield from _loops(system)


def _forest(system: System) -> Iterator[Violation]:
    for turbine in system.ratings:
        if turbine not in system.parent:
            message = f"no closed cables join {turbine} to a platform"
            yield Violation("unconnected", (turbine,), message)
    forest = set(system.uplink.values())
    joined = system.parent.keys() | system.built.keys()
    for connection in system.closed:
        if connection not in forest and joined.issuperset(connection.ends):
            message = f"{connection.name} is closed, but both its ends already reach a platform"
            yield Violation("closed_loop", connection.ends, message)


def _branches(system: System, topology: Topology) -> Iterator[Violation]:
    children = defaultdict(list)
    for turbine, parent in system.parent.items():
        children[parent].append(turbine)
    for node, turbines in children.items():
        if node in system.ratings and len(turbines) > 1:
            message = (
                f"the string branches at {node}, to {' and '.join(turbines)}, "
                f"but topology {topology.name} has no branches"
            )
            yield Violation("branch", (node, *turbines), message)


def _rings(system: System) -> Iterator[Violation]:
    tie_ends = Counter(end for tie in system.ties for end in tie.ends)
    inner = set(system.parent.values())
    for turbine in system.parent:
        ties = tie_ends[turbine]
        if turbine in inner and ties:
            message = f"a tie ends at {turbine}, which is not the tip of its string"
            yield Violation("ring", (turbine,), message)
        elif turbine not in inner and ties != 1:
            message = f"{turbine} is the tip of a string and needs one tie, but has {ties}"
            yield Violation("ring", (turbine,), message)


def _loops(system: System) -> Iterator[Violation]:
    tie_ends = defaultdict(list)
    for tie in system.ties:
        for end in tie.ends:
            if end in system.feeder:
                tie_ends[system.feeder[end]].append(end)
    for head, ends in tie_ends.items():
        if len(ends) > 1:
            message = (
                f"the feeder {head}-{system.parent[head]} has tie ends at {' and '.join(ends)}, "
                "but topology LOOPS allows one"
            )
            yield Violation("feeder_ties", tuple(dict.fromkeys([head, *ends])), message)
