"""Edge exchange: add a route at a turbine, and remove a cable on its way to the platform.

The subtree that this frees is re-rooted at the turbine, so loads change only on two paths.
"""

from typing import NamedTuple

from owlgrid_service.heuristics.forest import (
    branching_cost,
    count_uplink,
    excess_cables,
    head_of,
    is_site,
    other_end,
    penalised_cost,
    platform_cost,
    requires_ties,
    set_use,
)
from owlgrid_service.heuristics.moves.sampling import random_load, random_route, uniform
from owlgrid_service.heuristics.state import (
    CABLE_LIMIT,
    CLOSED,
    CROSSING,
    OPEN,
    OVERLOAD,
    REQUIRED_ROUTE,
    TOPOLOGY,
    UNUSED,
    SearchState,
    Tables,
)
from owlgrid_service.heuristics.ties import (
    add_best_tie,
    add_tie,
    begin_move,
    remove_tie,
    retie_removed_ends,
    tie_delta,
    undo_added,
    undo_removed,
)
from owlgrid_service.numerics.kernels import inline_kernel, inner_kernel


class EdgeExchangeParams(NamedTuple):
    # The chance that the removed cable is above the turbine's own, and its fall with each step.
    climb_chance: float = 0.55
    climb_decay: float = 1.4


PARAMS = EdgeExchangeParams()


@inline_kernel
def try_edge_exchange(
    t: Tables, s: SearchState, turbine: int, threshold: float, tie_margin: float
) -> None:
    """`tie_margin` is how much the ties might gain, which the quick estimate leaves out."""
    route = random_route(t, s, turbine)
    if s.routes[route].use == CLOSED:
        return
    nodes, host = s.nodes, other_end(t, route, turbine)
    tied, mark = mark_path(t, s, host), s.scalars[0].mark
    if nodes[turbine].mark == mark:
        return
    cut, dice = turbine, uniform(s)
    while dice < PARAMS.climb_chance and not is_site(t, nodes[cut].parent):
        if nodes[nodes[cut].parent].mark == mark:
            break
        cut, dice = nodes[cut].parent, dice * PARAMS.climb_decay
    if t.settings[0].ties:
        tied = tied or requires_ties(t) or nodes[head_of(t, s, turbine)].tie >= 0
    margin = 0.0
    if tied:
        margin = tie_margin
        if s.routes[route].use == OPEN:
            # The tie is closed, and the cable that is removed may become the tie in its place.
            margin += (
                t.cost[route, 0]
                + t.settings[0].branch_cost
                + s.penalties[CABLE_LIMIT] * t.settings[0].counts_cables
            )
            margin += s.penalties[REQUIRED_ROUTE] * t.routes[nodes[cut].route].required
    if exchange_delta(t, s, turbine, route, cut, int(tied)) > threshold + margin:
        return
    before, old_route, old_parent = penalised_cost(s), nodes[cut].route, nodes[cut].parent
    begin_move(s)
    if tied:
        remove_tie(t, s, turbine)
        remove_tie(t, s, host)
    exchange(t, s, turbine, route, cut)
    if tied:
        _retie(t, s, cut, old_parent)
    if penalised_cost(s) > before + threshold:
        undo_added(t, s)
        exchange(t, s, cut, old_route, turbine)
        undo_removed(t, s)


@inline_kernel
def mark_path(t: Tables, s: SearchState, at: int) -> bool:
    """Give a new mark to the turbines from a node to its platform. True if their feeder is tied."""
    s.scalars[0].mark += 1
    mark, nodes, tied = s.scalars[0].mark, s.nodes, False
    while not is_site(t, at):
        nodes[at].mark, tied, at = mark, nodes[at].tie >= 0, nodes[at].parent
    return tied


@inner_kernel
def exchange(t: Tables, s: SearchState, turbine: int, route: int, cut: int) -> None:
    """Remove the uplink of `cut`, and connect what that frees by a new route at `turbine`."""
    moved, host = s.nodes[cut].load, other_end(t, route, turbine)
    count_uplink(t, s, cut, -1)
    set_use(t, s, s.nodes[cut].route, UNUSED)
    _add_load(t, s, s.nodes[cut].parent, -moved)
    set_use(t, s, route, CLOSED)
    parent, load = host, moved
    while True:
        node = s.nodes[turbine]
        if turbine != cut:
            count_uplink(t, s, turbine, -1)
        above, above_route, above_load = node.parent, node.route, moved - node.load
        node.parent, node.route, node.load = parent, route, load
        count_uplink(t, s, turbine, 1)
        if turbine == cut:
            break
        parent, route, load, turbine = turbine, above_route, above_load, above
    _add_load(t, s, host, moved)


@inline_kernel
def _add_load(t: Tables, s: SearchState, node: int, load: int) -> None:
    while not is_site(t, node):
        count_uplink(t, s, node, -1)
        s.nodes[node].load += load
        count_uplink(t, s, node, 1)
        node = s.nodes[node].parent


@inner_kernel
def _retie(t: Tables, s: SearchState, cut: int, old_parent: int) -> None:
    """Put back the ties that still pay, and seek others in place of the rest."""
    seek = requires_ties(t)
    for i in range(s.scalars[0].removed):
        tie = s.removed[i]
        if tie_delta(t, s, tie.route, tie.option, tie.oversizing_a, tie.oversizing_b) < 0:
            add_tie(t, s, tie.route, tie.option, tie.oversizing_a, tie.oversizing_b)
        else:
            seek = True
    if seek:
        load, oversizing = random_load(t, s), random_load(t, s)
        add_best_tie(t, s, cut, load, oversizing)
        add_best_tie(t, s, old_parent, load, oversizing)
        retie_removed_ends(t, s, load, oversizing)


@inline_kernel
def exchange_delta(
    t: Tables, s: SearchState, turbine: int, route: int, cut: int, tied: int
) -> float:
    """What `exchange` would add to the penalised cost, leaving out parallel cables.

    With `tied` it is an estimate. `mark_path` must have been called for the route's other end.
    """
    nodes, mark = s.nodes, s.scalars[0].mark
    moved, old, host = nodes[cut].load, nodes[cut].route, other_end(t, route, turbine)
    delta = _cable(t, s, tied, route, moved) - _cable(t, s, tied, old, moved)
    delta -= s.penalties[CROSSING] * s.routes[old].crossings + s.routes[old].surcharge
    newly_required = t.routes[route].required * (s.routes[route].use == UNUSED)
    delta += s.penalties[REQUIRED_ROUTE] * (t.routes[old].required - newly_required)
    if s.routes[route].crossings or s.routes[route].surcharge > 1e-6:
        delta += s.penalties[CROSSING] * s.routes[route].crossings + s.routes[route].surcharge
        delta -= _crossing(t, s, route, old)
    at = turbine
    while at != cut:  # These cables reverse.
        node = nodes[at]
        delta += _reloaded(t, s, tied, at, moved - node.load)
        at = node.parent
    junction = old_parent = nodes[cut].parent
    while not is_site(t, junction) and nodes[junction].mark != mark:  # These lose the load.
        node = nodes[junction]
        delta += _reloaded(t, s, tied, junction, node.load - moved)
        junction = node.parent
    at = host
    while not is_site(t, at) and at != junction:  # These gain it.
        node = nodes[at]
        delta += _reloaded(t, s, tied, at, node.load + moved)
        at = node.parent
    new_feeder, old_feeder = int(is_site(t, host)), int(is_site(t, old_parent))
    if at != junction:
        delta += _site(t, s, at, moved, new_feeder) + _site(t, s, junction, -moved, -old_feeder)
    elif new_feeder != old_feeder:
        delta += _site(t, s, at, 0, new_feeder - old_feeder)
    if t.settings[0].counts_cables or not t.settings[0].branches:
        delta += _moved_end(t, s, host, old_parent) + _moved_end(t, s, turbine, cut)
    return float(delta)


@inline_kernel
def _reloaded(t: Tables, s: SearchState, tied: int, turbine: int, load: int) -> float:
    """What a new load on a turbine's uplink adds."""
    node = s.nodes[turbine]
    return _cable(t, s, tied, node.route, load) - _cable(t, s, tied, node.route, node.load)


@inline_kernel
def _cable(t: Tables, s: SearchState, tied: int, route: int, load: int) -> float:
    """The penalised cost of a route at a load."""
    carried = min(load, t.routes[route].max_load)
    return float(
        t.estimate[tied, route, t.level[carried]] + s.penalties[OVERLOAD] * (load - carried)
    )


@inline_kernel
def _crossing(t: Tables, s: SearchState, route: int, other: int) -> float:
    """The penalised cost of using both routes."""
    low, high = t.first_crossing[route], t.first_crossing[route + 1]
    while low < high:
        middle = (low + high) // 2
        if t.crossed[middle] == other:
            cost = t.detour_cost[middle]
            return float(s.penalties[CROSSING] if cost < 0 else cost)
        if t.crossed[middle] < other:
            low = middle + 1
        else:
            high = middle
    return 0.0


@inline_kernel
def _site(t: Tables, s: SearchState, site: int, load: int, cables: int) -> float:
    """What more load and cables at a site add to the penalised cost."""
    node, over = s.nodes[site], s.nodes[site].load - t.limits[site].max_load
    return float(
        platform_cost(t, site, node.load + load, node.cables + cables)
        - platform_cost(t, site, node.load, node.cables)
        + s.penalties[OVERLOAD] * (max(0, over + load) - max(0, over))
        + s.penalties[CABLE_LIMIT] * excess_cables(t, s, site, cables)
    )


@inline_kernel
def _moved_end(t: Tables, s: SearchState, gains: int, loses: int) -> float:
    """What turbines add to the penalised cost when one node gains a cable and another loses one."""
    if gains == loses:
        return 0.0
    excess = 0 if is_site(t, gains) else excess_cables(t, s, gains, 1)
    excess += 0 if is_site(t, loses) else excess_cables(t, s, loses, -1)
    delta = s.penalties[CABLE_LIMIT] * excess
    delta += branching_cost(t, s, gains, 1) + branching_cost(t, s, loses, -1)
    if not t.settings[0].branches:
        branches = int(s.nodes[gains].children > 0) - int(s.nodes[loses].children > 1)
        delta += s.penalties[TOPOLOGY] * branches
    return float(delta)
