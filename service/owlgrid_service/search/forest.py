"""Kernels that change the closed cables, and keep the cost and the faults up to date."""

from owlgrid_service.domain.arrays import inline_kernel, inner_kernel
from owlgrid_service.search.state import (
    CLOSED,
    CROSSING,
    CROWDING,
    FAULTS,
    OVERLOAD,
    SHAPE,
    UNUSED,
    State,
    Tables,
)


@inline_kernel
def fined_cost(s: State) -> float:
    total: float = s.tally[0].cost
    for fault in range(FAULTS):
        total += s.fines[fault] * s.faults[fault]
    return total


@inline_kernel
def is_site(t: Tables, node: int) -> bool:
    return node >= len(t.own_load)


@inline_kernel
def other_end(t: Tables, route: int, node: int) -> int:
    return int(t.routes[route].a + t.routes[route].b - node)


@inline_kernel
def head_of(t: Tables, s: State, turbine: int) -> int:
    """The turbine by which this one's feeder enters its platform."""
    while not is_site(t, s.nodes[turbine].parent):
        turbine = s.nodes[turbine].parent
    return turbine


@inline_kernel
def level_on(t: Tables, route: int, load: int) -> int:
    """The level at which a load is priced on a route. What the route cannot carry is fined."""
    return int(t.level[min(load, t.routes[route].most)])


@inline_kernel
def _platform_cost(t: Tables, site: int, load: int, cables: int) -> float:
    if cables == 0:
        return 0.0
    level, above = 0, len(t.platform_levels) - 1
    while level < above:
        middle = (level + above) // 2
        level, above = (middle + 1, above) if t.platform_levels[middle] < load else (level, middle)
    column = min(cables, t.platform_cost.shape[2] - 1)
    return float(t.platform_cost[site - len(t.own_load), level, column])


@inline_kernel
def enter(t: Tables, s: State, site: int, load: int, cables: int) -> None:
    """Add to the load and the cables that enter a site."""
    node, limits = s.nodes[site], t.sites[site - len(t.own_load)]
    for sign in (-1, 1):
        s.tally[0].cost += sign * _platform_cost(t, site, node.load, node.cables)
        s.faults[OVERLOAD] += sign * max(0, node.load - limits.most_load)
        s.faults[CROWDING] += sign * max(0, node.cables - limits.most_cables)
        if sign < 0:
            node.load += load
            node.cables += cables


@inline_kernel
def book(t: Tables, s: State, turbine: int, sign: int) -> None:
    """Count a turbine's uplink in (1) or out (-1)."""
    node = s.nodes[turbine]
    within = min(node.load, t.routes[node.route].most)
    s.tally[0].cost += sign * t.cost[node.route, t.level[within]]
    s.faults[OVERLOAD] += sign * (node.load - within)
    if is_site(t, node.parent):
        cables = t.kinds[t.best_kind[node.route, t.level[within]]].count
        enter(t, s, node.parent, sign * node.load, sign * cables)
        if t.settings[0].ties == 2:
            s.faults[SHAPE] += sign  # a string is at fault until it is tied
    else:
        parent = s.nodes[node.parent]
        if not t.settings[0].branches and parent.children + min(sign, 0) > 0:
            s.faults[SHAPE] += sign
        parent.children += sign


@inline_kernel
def occupy(t: Tables, s: State, route: int, use: int) -> None:
    """Lay a route or lift it, and tell the routes that cross it."""
    sign = -1 if use == UNUSED else 1
    s.laid[route].use = use
    s.faults[CROSSING] += sign * s.laid[route].crossings
    s.tally[0].cost += sign * s.laid[route].detours
    for clash in range(t.first_clash[route], t.first_clash[route + 1]):
        if t.detour_cost[clash] < 0:
            s.laid[t.clashing[clash]].crossings += sign
        else:
            s.laid[t.clashing[clash]].detours += sign * t.detour_cost[clash]


@inline_kernel
def _carry(t: Tables, s: State, node: int, load: int) -> None:
    while not is_site(t, node):
        book(t, s, node, -1)
        s.nodes[node].load += load
        book(t, s, node, 1)
        node = s.nodes[node].parent


@inner_kernel
def regraft(t: Tables, s: State, turbine: int, route: int, cut: int) -> None:
    """Remove the uplink of `cut`, and hang what that frees from `turbine`, by a new route."""
    moved, host = s.nodes[cut].load, other_end(t, route, turbine)
    book(t, s, cut, -1)
    occupy(t, s, s.nodes[cut].route, UNUSED)
    _carry(t, s, s.nodes[cut].parent, -moved)
    occupy(t, s, route, CLOSED)
    parent, load = host, moved
    while True:
        node = s.nodes[turbine]
        if turbine != cut:
            book(t, s, turbine, -1)
        above, above_route, above_load = node.parent, node.route, moved - node.load
        node.parent, node.route, node.load = parent, route, load
        book(t, s, turbine, 1)
        if turbine == cut:
            break
        parent, route, load, turbine = turbine, above_route, above_load, above
    _carry(t, s, host, moved)


@inline_kernel
def _fined(t: Tables, s: State, route: int, load: int) -> float:
    within = min(load, t.routes[route].most)
    return float(t.cost[route, t.level[within]] + s.fines[OVERLOAD] * (load - within))


@inline_kernel
def _clash_cost(t: Tables, s: State, route: int, other: int) -> float:
    low, high = t.first_clash[route], t.first_clash[route + 1]
    while low < high:
        middle = (low + high) // 2
        if t.clashing[middle] == other:
            cost = t.detour_cost[middle]
            return float(s.fines[CROSSING] if cost < 0 else cost)
        if t.clashing[middle] < other:
            low = middle + 1
        else:
            high = middle
    return 0.0


@inline_kernel
def _site_change(t: Tables, s: State, site: int, load: int, cables: int) -> float:
    node, limits = s.nodes[site], t.sites[site - len(t.own_load)]
    change = 0.0
    for sign, has, entering in (
        (-1, node.load, node.cables),
        (1, node.load + load, node.cables + cables),
    ):
        change += sign * (
            _platform_cost(t, site, has, entering)
            + s.fines[OVERLOAD] * max(0, has - limits.most_load)
            + s.fines[CROWDING] * max(0, entering - limits.most_cables)
        )
    return change


@inline_kernel
def regraft_change(t: Tables, s: State, turbine: int, route: int, cut: int) -> float:
    """What `regraft` would add to the fined cost, but for ties and parallel feeders.

    The path from the route's other end to its platform must carry the current stamp.
    """
    nodes, stamp = s.nodes, s.tally[0].stamp
    moved, lifted, host = nodes[cut].load, nodes[cut].route, other_end(t, route, turbine)
    change = _fined(t, s, route, moved) - _fined(t, s, lifted, moved)
    change -= s.fines[CROSSING] * s.laid[lifted].crossings + s.laid[lifted].detours
    if s.laid[route].crossings or s.laid[route].detours > 1e-6:
        change += s.fines[CROSSING] * s.laid[route].crossings + s.laid[route].detours
        change -= _clash_cost(t, s, route, lifted)
    at = turbine
    while at != cut:
        node = nodes[at]
        change += _fined(t, s, node.route, moved - node.load) - _fined(t, s, node.route, node.load)
        at = node.parent
    fork = left = nodes[cut].parent
    while not is_site(t, fork) and nodes[fork].mark != stamp:
        node = nodes[fork]
        change += _fined(t, s, node.route, node.load - moved) - _fined(t, s, node.route, node.load)
        fork = node.parent
    at = host
    while not is_site(t, at) and at != fork:
        node = nodes[at]
        change += _fined(t, s, node.route, node.load + moved) - _fined(t, s, node.route, node.load)
        at = node.parent
    opened, closed = int(is_site(t, host)), int(is_site(t, left))
    if at != fork:
        change += _site_change(t, s, at, moved, opened) + _site_change(t, s, fork, -moved, -closed)
    elif opened != closed:
        change += _site_change(t, s, at, 0, opened - closed)
    if not t.settings[0].branches:
        branches = 0
        if host != left:
            branches += int(nodes[host].children > 0) - int(nodes[left].children > 1)
        if turbine != cut:
            branches += int(nodes[turbine].children > 0) - int(nodes[cut].children > 1)
        change += s.fines[SHAPE] * branches
    return float(change)
