"""Radial operation of a flow network: which links to close, and what the turbines can then send."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from owlgrid_service.domain.problem import SLACK_MW
from owlgrid_service.evaluation.network import SINK
from owlgrid_service.numerics.arrays import Flags, Floats, Ints

# Less than this is rounding, and no reason to switch.
GAIN_MW = 1e-6


@dataclass(frozen=True)
class FlowNetwork:
    """The evaluator's network in one state. A link with no working unit has no capacity."""

    ends: Ints
    capacity_mw: Floats
    supply_mw: Floats


@dataclass(frozen=True)
class Radial:
    closed: Flags  # by link
    # By node: its output, and the share of its supply that this is.
    output_mw: Floats
    share: list[float]
    # For each node that reaches the sink: the next node on the way, and the link to it.
    uplinks: dict[int, tuple[int, int]]

    @property
    def generation_mw(self) -> float:
        return float(self.output_mw.sum())


def radial_operation(network: FlowNetwork, by_preference: Iterable[int]) -> Radial:
    """Kruskal's algorithm: close each of these links in turn, unless it would close a loop."""
    ends = network.ends.tolist()
    root = list(range(len(network.supply_mw)))

    def find(node: int) -> int:
        while root[node] != node:
            root[node] = root[root[node]]
            node = root[node]
        return node

    closed = np.zeros(len(ends), dtype=np.bool_)
    for link in by_preference:
        a, b = map(find, ends[link])
        if a != b:
            root[a], closed[link] = b, True
    return _dispatch(network, closed)


def branch_exchange(
    network: FlowNetwork, radial: Radial, switchable: Flags, enough_mw: float
) -> Radial:
    """Move open points, each time the one that gains most, until enough gets through."""
    while radial.generation_mw < enough_mw:
        best = radial
        for trial in _exchanges(network, radial, switchable):
            if trial.generation_mw >= enough_mw:
                return trial
            if trial.generation_mw > best.generation_mw + GAIN_MW:
                best = trial
        if best is radial:
            break
        radial = best
    return radial


def _exchanges(network: FlowNetwork, radial: Radial, switchable: Flags) -> Iterator[Radial]:
    """Close a link from a curtailed node to an uncurtailed one, and open one towards the sink."""
    for link in np.flatnonzero(switchable & ~radial.closed):
        node, other = sorted(network.ends[link].tolist(), key=radial.share.__getitem__)
        if not radial.share[node] < radial.share[other] == 1:
            continue
        # No curtailed node is on the other end's way to the sink, so each of these opens the loop.
        while radial.share[node] < 1 and node in radial.uplinks:
            node, uplink = radial.uplinks[node]
            if switchable[uplink]:
                closed = radial.closed.copy()
                closed[link], closed[uplink] = True, False
                yield _dispatch(network, closed)


def _dispatch(network: FlowNetwork, closed: Flags) -> Radial:
    """The most that the forest carries. All that feeds a full link is curtailed in proportion."""
    neighbours, capacity = defaultdict(list), network.capacity_mw.tolist()
    for link, (a, b) in zip(
        np.flatnonzero(closed).tolist(), network.ends[closed].tolist(), strict=True
    ):
        neighbours[a].append((b, link))
        neighbours[b].append((a, link))
    outward = [(node, SINK, link) for node, link in neighbours[SINK]]
    for node, parent, _ in outward:
        outward += [(child, node, link) for child, link in neighbours[node] if child != parent]

    offered = network.supply_mw.tolist()
    for node, parent, link in reversed(outward):
        offered[parent] += min(offered[node], capacity[link])
    share = [0.0] * len(offered)
    share[SINK] = 1.0
    for node, parent, link in outward:
        overloaded = offered[node] > capacity[link] + SLACK_MW
        share[node] = share[parent] * (capacity[link] / offered[node] if overloaded else 1.0)
    uplinks = {node: (parent, link) for node, parent, link in outward}
    return Radial(closed, network.supply_mw * share, share, uplinks)
