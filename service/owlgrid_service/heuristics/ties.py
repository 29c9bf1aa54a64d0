"""Kernels that add and remove ties, and undo that. The moves share them."""

import math

from owlgrid_service.heuristics.forest import (
    add_cables,
    add_to_site,
    branching_cost,
    excess_cables,
    head_of,
    is_site,
    level_on,
    requires_ties,
    set_use,
)
from owlgrid_service.heuristics.restoration import tie_cost
from owlgrid_service.heuristics.state import (
    CABLE_LIMIT,
    CROSSING,
    OPEN,
    REQUIRED_ROUTE,
    TOPOLOGY,
    UNUSED,
    SearchState,
    Tables,
)
from owlgrid_service.numerics.kernels import inline_kernel, inner_kernel


@inner_kernel
def _count_tie(t: Tables, s: SearchState, route: int, sign: int) -> None:
    s.scalars[0].cost += sign * s.routes[route].tie_cost
    set_use(t, s, route, OPEN if sign > 0 else UNUSED)
    cables = sign * t.options[s.ties[route].option].count
    for end in t.routes[route].a, t.routes[route].b:
        if is_site(t, end):
            add_to_site(t, s, end, 0, cables)
        else:
            add_cables(t, s, end, cables * t.settings[0].counts_cables)
            s.nodes[head_of(t, s, end)].tie = route if sign > 0 else -1
            if requires_ties(t):
                s.violations[TOPOLOGY] -= sign


@inner_kernel
def put_tie(t: Tables, s: SearchState, route: int, option: int, over_a: int, over_b: int) -> None:
    """`over_a` and `over_b` are the oversizing on each side."""
    tie = s.ties[route]
    tie.route, tie.option, tie.oversizing_a, tie.oversizing_b = route, option, over_a, over_b
    s.routes[route].tie_cost = tie_cost(t, s, route, option, over_a, over_b)
    _count_tie(t, s, route, 1)


@inline_kernel
def begin_move(s: SearchState) -> None:
    s.scalars[0].removed = s.scalars[0].added = 0


@inline_kernel
def add_tie(t: Tables, s: SearchState, route: int, option: int, over_a: int, over_b: int) -> None:
    """Put a tie in, so that `undo_added` can take it out."""
    s.added[s.scalars[0].added] = route
    s.scalars[0].added += 1
    put_tie(t, s, route, option, over_a, over_b)


@inner_kernel
def remove_tie(t: Tables, s: SearchState, node: int) -> None:
    """Take out the tie of this node's feeder, if any, so that `undo_removed` can put it back."""
    route = -1 if is_site(t, node) else s.nodes[head_of(t, s, node)].tie
    if route >= 0:
        s.removed[s.scalars[0].removed] = s.ties[route]
        s.scalars[0].removed += 1
        _count_tie(t, s, route, -1)


@inline_kernel
def undo_added(t: Tables, s: SearchState) -> None:
    for i in range(s.scalars[0].added):
        _count_tie(t, s, s.added[i], -1)


@inline_kernel
def undo_removed(t: Tables, s: SearchState) -> None:
    for i in range(s.scalars[0].removed):
        tie = s.removed[i]
        put_tie(t, s, tie.route, tie.option, tie.oversizing_a, tie.oversizing_b)


@inline_kernel
def _may_end_at(t: Tables, s: SearchState, node: int) -> bool:
    if is_site(t, node):
        return True
    if requires_ties(t) and s.nodes[node].children:
        return False
    return bool(s.nodes[head_of(t, s, node)].tie < 0)


@inline_kernel
def may_tie(t: Tables, s: SearchState, route: int) -> bool:
    a, b = t.routes[route].a, t.routes[route].b
    if s.routes[route].use != UNUSED or not (_may_end_at(t, s, a) and _may_end_at(t, s, b)):
        return False
    return is_site(t, b) or head_of(t, s, a) != head_of(t, s, b)


@inner_kernel
def tie_delta(
    t: Tables, s: SearchState, route: int, option: int, over_a: int, over_b: int
) -> float:
    """What a tie would add to the penalised cost, or infinity if it may not be built."""
    if not may_tie(t, s, route):
        return math.inf
    a, b = t.routes[route].a, t.routes[route].b
    delta = tie_cost(t, s, route, option, over_a, over_b) + s.routes[route].surcharge
    delta += s.penalties[CROSSING] * s.routes[route].crossings
    delta += s.penalties[CABLE_LIMIT] * (excess_cables(t, s, a, 1) + excess_cables(t, s, b, 1))
    delta += branching_cost(t, s, a, 1) + branching_cost(t, s, b, 1)
    delta -= s.penalties[REQUIRED_ROUTE] * t.routes[route].required
    if requires_ties(t):
        delta -= s.penalties[TOPOLOGY] * (1 if is_site(t, b) else 2)
    return float(delta)


@inner_kernel
def add_best_tie(t: Tables, s: SearchState, node: int, load: int, oversizing: int) -> None:
    """Add the best tie at a node, sized for a load, if one pays."""
    if is_site(t, node) or not _may_end_at(t, s, node):
        return
    best, best_option, least = -1, 0, 0.0
    for i in range(t.first_route[node], t.first_route[node + 1]):
        route = t.incident[i]
        if s.routes[route].crossings == 0:
            option = t.best_option[route, level_on(t, route, load)]
            delta = tie_delta(t, s, route, option, oversizing, oversizing)
            if delta < least:
                best, best_option, least = route, option, delta
    if best >= 0:
        add_tie(t, s, best, best_option, oversizing, oversizing)


@inline_kernel
def retie_removed_ends(t: Tables, s: SearchState, load: int, oversizing: int) -> None:
    for i in range(s.scalars[0].removed):
        add_best_tie(t, s, t.routes[s.removed[i].route].a, load, oversizing)
        add_best_tie(t, s, t.routes[s.removed[i].route].b, load, oversizing)
