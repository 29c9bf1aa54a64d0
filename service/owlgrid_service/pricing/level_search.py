"""Branch and bound over the pairs of restoration levels of a ring's two sides.

A pair of sets of levels is priced with the best of each, which bounds all its pairs. The states
that are in no ring below the threshold then stay out of its whole subtree, so deep nodes are cheap.
"""

import math
from typing import NamedTuple

import numpy as np

from owlgrid_service.instance.restoration_levels import LevelTree
from owlgrid_service.numerics.arrays import Flags, Floats, Ints, Records, record_type
from owlgrid_service.numerics.kernels import inline_kernel, inner_kernel, lean_kernel
from owlgrid_service.pricing.arcs import Adjacency
from owlgrid_service.pricing.harvest import Harvest, harvest_ring
from owlgrid_service.pricing.rings import (
    LIVE,
    Labels,
    RingCosts,
    beyond_tie,
    filter_forward,
    label_backward,
)
from owlgrid_service.pricing.subtrees import Subtrees

# It looks for rings below `threshold`, once each unit of their load costs `shift` more.
# With `proves`, it raises `proved` until no ring is below the threshold at that shift, and then
# goes on at `greed` times that. With `max_depth`, it harvests nothing, and fills `least` instead.
TASK = record_type("pairs proves per_leaf max_depth work", "threshold shift proved greed")


class LevelSearch(NamedTuple):
    task: Records  # one record
    stack: Ints  # rows of two sets of levels, and their depth
    live: Records  # by depth and side; each list is at the end of its row
    starts: Ints  # by depth and side: where it begins
    ring_costs: Floats  # by side and arc: the best ring with a tie there
    covered: Flags  # by turbine: whether it is in a ring that this leaf has given
    least: Floats  # by state: a lower bound on the reduced cost of any ring through it

    @classmethod
    def empty(cls, levels: LevelTree, graph: Adjacency, loads: int, pairs: int) -> "LevelSearch":
        depth = np.zeros(len(levels.children), dtype=np.int64)
        for parent in np.flatnonzero(levels.children[:, 0] >= 0):
            depth[levels.children[parent]] = depth[parent] + 1
        depths, arcs = 2 * int(depth.max()) + 2, len(graph.tail)
        return cls(
            task=np.zeros(1, TASK),
            stack=np.zeros((3 * depths + pairs, 3), np.int64),
            live=np.zeros((depths, 2, arcs * loads), LIVE),
            starts=np.zeros((depths, 2), np.int64),
            ring_costs=np.zeros((2, arcs)),
            covered=np.zeros(len(graph.own_load), dtype=bool),
            least=np.zeros(arcs * loads),
        )


@lean_kernel
def search_levels(
    graph: Adjacency,
    s: Subtrees,
    costs: RingCosts,
    levels: LevelTree,
    w: Labels,
    search: LevelSearch,
    h: Harvest,
    stop_flag: Flags,
) -> None:
    """Do the task, from the pairs on the stack and the live states of depth 0."""
    task, stack, live, starts = search.task[0], search.stack, search.live, search.starts
    again = False
    while (task.pairs or again) and not stop_flag[0]:
        task.pairs -= 0 if again else 1
        a, b, depth = stack[task.pairs, 0], stack[task.pairs, 1], stack[task.pairs, 2]
        tie_mw = max(levels.tie_mw[a], levels.tie_mw[b])
        leaf = levels.children[a, 0] < 0 and levels.children[b, 0] < 0
        shift = task.proved if again else task.shift
        w.stamp[0] += 1
        for side in range(2):
            own = live[depth, side, starts[depth, side] :]
            gives, gets = (a, b) if side == 0 else (b, a)
            label_backward(
                graph, s, costs, levels, w, side, gives, gets, own, shift, task.threshold
            )
            task.work += len(own)
        if leaf and not task.max_depth:
            needed = _harvest_leaf(
                graph, s, costs, w, search, h, tie_mw, shift, 1 if again else task.per_leaf
            )
            task.proved = max(task.proved, needed)
            is_full = h.size[0] == len(h.reduced_costs) and task.proves != 0
            task.shift = max(task.shift, (1.0 if is_full else task.greed) * task.proved)
            again = task.proves != 0 and needed > shift  # Dinkelbach's method
            continue
        for side in range(2):
            own, kept = live[depth, side, starts[depth, side] :], live[depth + 1, side]
            start = filter_forward(graph, s, costs, w, side, tie_mw, own, kept, task.threshold)
            starts[depth + 1, side] = start
        if leaf or 0 < task.max_depth <= depth:
            _note_least(s, w, search, depth + 1)
        elif min(starts[depth + 1, 0], starts[depth + 1, 1]) < live.shape[2]:
            task.pairs = _push_children(levels, stack, task.pairs, a, b, depth + 1)


@inline_kernel
def _push_children(levels: LevelTree, stack: Ints, size: int, a: int, b: int, depth: int) -> int:
    """Rings have no first side, so of a pair and its mirror image only one is searched."""
    low_a, high_a = levels.children[a, 0], levels.children[a, 1]
    low_b, high_b = levels.children[b, 0], levels.children[b, 1]
    if a == b:
        pairs = (high_a, high_a), (low_a, high_a), (low_a, low_a)
    elif low_b < 0 or (low_a >= 0 and levels.width[a] >= levels.width[b]):
        pairs = (high_a, b), (low_a, b), (-1, -1)
    else:
        pairs = (a, high_b), (a, low_b), (-1, -1)
    for one, other in pairs:
        if one >= 0:
            stack[size, 0], stack[size, 1], stack[size, 2] = one, other, depth
            size += 1
    return size


@inline_kernel
def _note_least(s: Subtrees, w: Labels, search: LevelSearch, depth: int) -> None:
    for side in range(2):
        for i in range(search.starts[depth, side], search.live.shape[2]):
            entry = search.live[depth, side, i]
            state = entry.arc * s.arc.shape[1] + entry.load
            cost = entry.before + w.states[side, state].own + w.states[side, state].after
            search.least[state] = min(search.least[state], cost)


@inner_kernel
def _harvest_leaf(
    graph: Adjacency,
    s: Subtrees,
    costs: RingCosts,
    w: Labels,
    search: LevelSearch,
    h: Harvest,
    tie_mw: float,
    shift: float,
    most: int,
) -> float:
    """Add the best rings whose ties lie apart. Give the shift at which none of them would pay."""
    task, loads, ring_costs, needed = search.task[0], s.arc.shape[1], search.ring_costs, shift
    for turbine in range(len(search.covered)):
        search.covered[turbine] = False
    for side in range(2):
        for arc in range(len(graph.tail)):
            label, ring_costs[side, arc] = w.states[side, arc * loads], math.inf
            if label.stamp == w.stamp[0] and (side == 0 or graph.twin[arc] < 0):
                ring_costs[side, arc] = label.after + beyond_tie(graph, costs, w, side, arc, tie_mw)
    for _ in range(most):
        least, best_side, best = task.threshold, 0, -1
        for side in range(2):
            for arc in range(len(graph.tail)):
                if ring_costs[side, arc] < least and not search.covered[graph.tail[arc]]:
                    least, best_side, best = ring_costs[side, arc], side, arc
        if best < 0:
            break
        # When the harvest is full, the last column makes way.
        column = h.size[0] = min(h.size[0], len(h.reduced_costs) - 1)
        harvest_ring(graph, s, w, best_side, best, h)
        load = 0
        for row in range(h.starts[column] + 1, h.starts[column + 1]):
            search.covered[graph.tail[h.rows[row, 0]]] = True
            load += graph.own_load[graph.tail[h.rows[row, 0]]]
        h.reduced_costs[column], needed = least - shift * load, max(needed, shift - least / load)
        h.levels[column, 0], h.levels[column, 1] = (
            search.stack[task.pairs, 0],
            search.stack[task.pairs, 1],
        )
    return needed
