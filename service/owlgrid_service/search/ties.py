"""Kernels that price, add and remove ties. A feeder has at most one tie end here.

When a cable between a tie and its platform fails, the turbines behind it send what they can back
through the tie. The limits are the tie's rating, the ratings on the way to it, and the spare
capacity from its far end to the platform. So no maximum flow is needed.
"""

import math

from owlgrid_service.domain.arrays import inline_kernel, inner_kernel
from owlgrid_service.search.forest import enter, head_of, is_site, level_on, occupy
from owlgrid_service.search.state import CROSSING, CROWDING, OPEN, SHAPE, UNUSED, State, Tables


@inline_kernel
def boosted_kind(t: Tables, s: State, turbine: int, boost: int) -> int:
    """The kind of a turbine's uplink when it is sized for more than its load."""
    node = s.nodes[turbine]
    plain: int = t.best_kind[node.route, level_on(t, node.route, node.load)]
    boosted: int = t.best_kind[node.route, level_on(t, node.route, node.load + boost)]
    takes_more_bays = is_site(t, node.parent) and t.kinds[boosted].count != t.kinds[plain].count
    return plain if takes_more_bays else boosted


@inline_kernel
def _trace(t: Tables, s: State, side: int, at: int, boost: int) -> tuple[int, int, float]:
    """Note the cables from a tie's end upward. Give their number, the site and the boost's cost."""
    depth, extra = 0, 0.0
    while not is_site(t, at):
        node, kind = s.nodes[at], boosted_kind(t, s, at, boost)
        level = level_on(t, node.route, node.load)
        offer, exposure = t.offers[node.route, kind], t.exposures[kind, level]
        stretch = s.stretches[side, depth]
        stretch.kind, stretch.risk = kind, offer.risk
        stretch.load_mw = node.load * t.settings[0].unit_mw
        extra += offer.annuity + offer.heat_square * t.level_mw[level] ** 2
        extra += exposure.curtailed + offer.risk * exposure.outage - t.cost[node.route, level]
        depth, at = depth + 1, node.parent
    return depth, at, extra


@inner_kernel
def tie_cost(t: Tables, s: State, route: int, kind: int, boost_a: int, boost_b: int) -> float:
    """What a tie and its boosts cost, less the energy that they save."""
    depth_a, site_a, extra_a = _trace(t, s, 0, t.routes[route].a, boost_a)
    depth_b, site_b, extra_b = _trace(t, s, 1, t.routes[route].b, boost_b)
    cost: float = t.offers[route, kind].annuity + extra_a + extra_b
    for side, depth, far_depth, site in (
        (0, depth_a, depth_b, site_a),
        (1, depth_b, depth_a, site_b),
    ):
        for w in range(len(t.winds)):
            power, saved = t.winds[w].power, 0.0
            rescue = t.kinds[kind].rated_mw
            for i in range(far_depth):
                stretch = s.stretches[1 - side, i]
                rescue = min(rescue, t.kinds[stretch.kind].rated_mw - power * stretch.load_mw)
            if rescue <= 0:
                continue
            for i in range(depth):
                stretch = s.stretches[side, i]
                cable, flow = t.kinds[stretch.kind], power * stretch.load_mw
                saved += stretch.risk * min(
                    max(min(flow, cable.rated_mw) - cable.firm_mw, 0), rescue
                )
                rescue = min(rescue, cable.rated_mw + flow)
            if site_a != site_b:
                platform = t.sites[site - len(t.own_load)]
                saved += platform.risk * min(rescue, (1 - power) * platform.spare_mw)
            cost -= t.winds[w].value * saved
    return cost


@inner_kernel
def _fasten(t: Tables, s: State, route: int, sign: int) -> None:
    s.tally[0].cost += sign * s.laid[route].tie_cost
    occupy(t, s, route, OPEN if sign > 0 else UNUSED)
    for end in t.routes[route].a, t.routes[route].b:
        if is_site(t, end):
            enter(t, s, end, 0, sign * t.kinds[s.ties[route].kind].count)
        else:
            s.nodes[head_of(t, s, end)].tie = route if sign > 0 else -1
            if t.settings[0].ties == 2:
                s.faults[SHAPE] -= sign


@inner_kernel
def put_tie(t: Tables, s: State, route: int, kind: int, boost_a: int, boost_b: int) -> None:
    tie = s.ties[route]
    tie.route, tie.kind, tie.boost_a, tie.boost_b = route, kind, boost_a, boost_b
    s.laid[route].tie_cost = tie_cost(t, s, route, kind, boost_a, boost_b)
    _fasten(t, s, route, 1)


@inline_kernel
def add_tie(t: Tables, s: State, route: int, kind: int, boost_a: int, boost_b: int) -> None:
    """Put a tie in as part of a move, which may yet be undone."""
    s.added[s.tally[0].added] = route
    s.tally[0].added += 1
    put_tie(t, s, route, kind, boost_a, boost_b)


@inner_kernel
def untie(t: Tables, s: State, node: int) -> None:
    """Take out the tie of this node's feeder, if it has one, as part of a move."""
    route = -1 if is_site(t, node) else s.nodes[head_of(t, s, node)].tie
    if route >= 0:
        s.removed[s.tally[0].removed] = s.ties[route]
        s.tally[0].removed += 1
        _fasten(t, s, route, -1)


@inline_kernel
def drop_added(t: Tables, s: State) -> None:
    for i in range(s.tally[0].added):
        _fasten(t, s, s.added[i], -1)


@inline_kernel
def restore_removed(t: Tables, s: State) -> None:
    for i in range(s.tally[0].removed):
        tie = s.removed[i]
        put_tie(t, s, tie.route, tie.kind, tie.boost_a, tie.boost_b)


@inline_kernel
def _is_free(t: Tables, s: State, node: int) -> bool:
    if is_site(t, node):
        return True
    if t.settings[0].ties == 2 and s.nodes[node].children:
        return False
    return bool(s.nodes[head_of(t, s, node)].tie < 0)


@inline_kernel
def may_tie(t: Tables, s: State, route: int) -> bool:
    a, b = t.routes[route].a, t.routes[route].b
    if s.laid[route].use != UNUSED or not (_is_free(t, s, a) and _is_free(t, s, b)):
        return False
    return is_site(t, b) or head_of(t, s, a) != head_of(t, s, b)


@inner_kernel
def tie_change(t: Tables, s: State, route: int, kind: int, boost_a: int, boost_b: int) -> float:
    """What a tie would add to the fined cost; infinite if it may not be built."""
    if not may_tie(t, s, route):
        return math.inf
    change = tie_cost(t, s, route, kind, boost_a, boost_b) + s.laid[route].detours
    change += s.fines[CROSSING] * s.laid[route].crossings
    end = t.routes[route].b
    if is_site(t, end) and s.nodes[end].cables >= t.sites[end - len(t.own_load)].most_cables:
        change += s.fines[CROWDING]
    if t.settings[0].ties == 2:
        change -= s.fines[SHAPE] * (1 if is_site(t, end) else 2)
    return float(change)


@inner_kernel
def tie_up(t: Tables, s: State, node: int, size: int, boost: int) -> None:
    """Add the best tie at a node, sized for a load, if one pays."""
    if is_site(t, node) or not _is_free(t, s, node):
        return
    best, best_kind, least = -1, 0, 0.0
    for i in range(t.first_route[node], t.first_route[node + 1]):
        route = t.touching[i]
        if s.laid[route].crossings == 0:
            kind = t.best_kind[route, level_on(t, route, size)]
            change = tie_change(t, s, route, kind, boost, boost)
            if change < least:
                best, best_kind, least = route, kind, change
    if best >= 0:
        add_tie(t, s, best, best_kind, boost, boost)
