"""The cheapest rings for a pair of restoration levels, as two shortest paths that meet at a tie.

A state is a protected arc with its load, numbered arc * loads + load. With the load 0 it is a tie
that enters the arc's tail, along the arc's edge. A side of a ring is a path of states with rising
loads, from a tie to a platform, and the subtrees that hang on it make up the differences.
"""

import math
from typing import NamedTuple

import numpy as np

from owlgrid_service.instance.restoration_levels import LevelTree
from owlgrid_service.numerics.arrays import Floats, Ints, Records, record_type
from owlgrid_service.numerics.kernels import inline_kernel, inner_kernel
from owlgrid_service.pricing.arcs import Adjacency
from owlgrid_service.pricing.subtrees import Subtrees

# `before` is a lower bound on all of a ring but this state and what follows it.
LIVE = record_type("arc load", "before")
# `own` is the state's reduced cost, `after` that of the best way on, and `next` its first state.
LABEL = record_type("next stamp", "own after")
# A state at a turbine: the place there of its arc or of that arc's twin, its load, and a cost.
ENTRY = record_type("place load", "cost")
# A turbine's entries, and the best of them for the load that was last asked for.
BUCKET = record_type("size load best hung", "least")


class RingCosts(NamedTuple):
    closed: Floats  # by edge, load and option
    unavailability: Floats  # by edge and option
    rated_mw: Floats  # by option
    prices: Floats  # by arc and load, for protected arcs
    tie_prices: Floats  # by edge


class Labels(NamedTuple):
    """The work space of the two sides."""

    states: Records  # by side and state
    entries: Records
    buckets: Records  # by turbine
    stamp: Ints  # one number, which marks the labels that are current

    @classmethod
    def empty(cls, arcs: int, loads: int, turbines: int) -> "Labels":
        states, entries = np.zeros((2, arcs * loads), LABEL), np.zeros(arcs * loads, ENTRY)
        return cls(states, entries, np.zeros(turbines, BUCKET), np.zeros(1, np.int64))


@inline_kernel
def _clear(w: Labels) -> None:
    for turbine in range(len(w.buckets)):
        w.buckets[turbine].size, w.buckets[turbine].load = 0, -1


@inline_kernel
def _add_entry(graph: Adjacency, w: Labels, loads: int, arc: int, load: int, cost: float) -> None:
    turbine = graph.tail[arc]
    first, bucket = graph.first[turbine], w.buckets[turbine]
    entry = w.entries[first * loads + bucket.size]
    entry.place, entry.load, entry.cost = arc - first, load, cost
    bucket.size += 1


@inline_kernel
def _scan(
    graph: Adjacency, s: Subtrees, w: Labels, turbine: int, place: int, load: int, sign: int
) -> tuple[float, int, int]:
    """The cheapest entry to join to a state: the cost, the entry, and the load hung between them.

    With the place -1 the state's neighbour is not known, and so may be used again.
    """
    first, own = graph.first[turbine], graph.own_load[turbine]
    degree, start = graph.first[turbine + 1] - first, first * s.arc.shape[1]
    rows, stride = s.first_pair[turbine] + max(place, 0) * degree, 1 if place >= 0 else degree + 1
    least, best, best_hung = math.inf, -1, 0
    for e in range(start, start + w.buckets[turbine].size):
        entry = w.entries[e]
        hung = sign * (entry.load - load) - own
        if hung < 0:
            break
        cost = entry.cost + s.hung[rows + entry.place * stride, hung]
        if cost < least and entry.place != place:
            least, best, best_hung = cost, e, hung
    return least, best, best_hung


@inline_kernel
def _best_entry(
    graph: Adjacency, s: Subtrees, w: Labels, arc: int, load: int, sign: int
) -> tuple[float, int]:
    """The cheapest way to join a state to an entry at the arc's tail, and that entry's state.

    The entries' loads are higher with `sign` 1, and lower with -1.
    """
    turbine = graph.tail[arc]
    first, bucket = graph.first[turbine], w.buckets[turbine]
    if bucket.load != load:
        bucket.least, bucket.best, bucket.hung = _scan(graph, s, w, turbine, -1, load, sign)
        bucket.load = load
    least, best, place = bucket.least, bucket.best, arc - first
    if best < 0:
        return math.inf, -1
    # That entry is the best here too, unless it uses this arc's neighbour.
    other = w.entries[best].place
    row = s.first_pair[turbine] + place * (graph.first[turbine + 1] - first) + other
    if other == place or w.entries[best].cost + s.hung[row, bucket.hung] > least:
        least, best, _ = _scan(graph, s, w, turbine, place, load, sign)
    return least, (first + w.entries[best].place) * s.arc.shape[1] + w.entries[best].load


@inner_kernel
def label_backward(
    graph: Adjacency,
    s: Subtrees,
    costs: RingCosts,
    levels: LevelTree,
    w: Labels,
    side: int,
    gives: int,
    gets: int,
    live: Records,
    shift: float,
    threshold: float,
) -> None:
    """Label the live states, which come by falling load, with their best way to a platform.

    Each unit of load that enters a platform costs `shift` more. A state gets no label if every
    ring through it costs the threshold or more.
    """
    loads = s.arc.shape[1]
    _clear(w)
    for i in range(len(live)):
        arc, load, edge = live[i].arc, live[i].load, graph.edge[live[i].arc]
        own, entered = 0.0, arc
        if load:
            own, entered = math.inf, graph.twin[arc]
            for option in range(len(costs.rated_mw)):
                if levels.min_load[gets, option] <= load <= levels.max_load[gives, option]:
                    lost = costs.unavailability[edge, option] * levels.lost[gets, load, option]
                    own = min(own, costs.closed[edge, load, option] + lost)
            own += costs.prices[arc, load]
        after, following = shift * load, -1
        if entered >= 0 and own < math.inf:
            after, following = _best_entry(graph, s, w, entered, load, 1)
        if live[i].before + own + after < threshold:
            label = w.states[side, arc * loads + load]
            label.own, label.after, label.next, label.stamp = own, after, following, w.stamp[0]
            if load:
                _add_entry(graph, w, loads, arc, load, own + after)


@inline_kernel
def beyond_tie(
    graph: Adjacency, costs: RingCosts, w: Labels, side: int, arc: int, tie_mw: float
) -> float:
    """The reduced cost of the tie at an arc's tail, with the ring's other side."""
    edge, twin, cost = graph.edge[arc], graph.twin[arc], math.inf
    for option in range(len(costs.rated_mw)):
        if costs.rated_mw[option] >= tie_mw:
            cost = min(cost, costs.closed[edge, 0, option])
    if twin >= 0:
        other = w.states[1 - side, twin * costs.prices.shape[1]]
        cost += other.after if other.stamp == w.stamp[0] else math.inf
    return float(cost + costs.tie_prices[edge])


@inner_kernel
def filter_forward(
    graph: Adjacency,
    s: Subtrees,
    costs: RingCosts,
    w: Labels,
    side: int,
    tie_mw: float,
    live: Records,
    kept: Records,
    threshold: float,
) -> int:
    """Copy the states that are in some ring below the threshold to the end of `kept`.

    Gives where they begin. Both sides must have been labelled.
    """
    loads, start = s.arc.shape[1], len(kept)
    _clear(w)
    for i in range(len(live) - 1, -1, -1):
        arc, load = live[i].arc, live[i].load
        label = w.states[side, arc * loads + load]
        if label.stamp != w.stamp[0]:
            continue
        if load:
            before, entered = _best_entry(graph, s, w, arc, load, -1)[0], graph.twin[arc]
        else:
            before, entered = beyond_tie(graph, costs, w, side, arc, tie_mw), arc
        if before + label.own + label.after < threshold:
            start -= 1
            kept[start].arc, kept[start].load, kept[start].before = arc, load, before
            if entered >= 0:
                _add_entry(graph, w, loads, entered, load, before + label.own)
    return start
