"""Kernels that read the forest of closed cables, and keep its cost and violations up to date."""

from owlgrid_service.heuristics.state import (
    CABLE_LIMIT,
    CROSSING,
    OVERLOAD,
    REQUIRED_ROUTE,
    REQUIRED_TIES,
    RULES,
    TOPOLOGY,
    UNUSED,
    SearchState,
    Tables,
)
from owlgrid_service.numerics.kernels import inline_kernel


@inline_kernel
def penalised_cost(s: SearchState) -> float:
    total: float = s.scalars[0].cost
    for rule in range(RULES):
        total += s.penalties[rule] * s.violations[rule]
    return total


@inline_kernel
def is_site(t: Tables, node: int) -> bool:
    return node >= len(t.own_load)


@inline_kernel
def requires_ties(t: Tables) -> bool:
    return bool(t.settings[0].ties == REQUIRED_TIES)


@inline_kernel
def other_end(t: Tables, route: int, node: int) -> int:
    return int(t.routes[route].a + t.routes[route].b - node)


@inline_kernel
def head_of(t: Tables, s: SearchState, turbine: int) -> int:
    """The turbine by which this one's feeder enters its platform."""
    while not is_site(t, s.nodes[turbine].parent):
        turbine = s.nodes[turbine].parent
    return turbine


@inline_kernel
def level_on(t: Tables, route: int, load: int) -> int:
    """The level at which a load is priced. What the route cannot carry is a violation."""
    return int(t.level[min(load, t.routes[route].max_load)])


@inline_kernel
def platform_cost(t: Tables, site: int, load: int, cables: int) -> float:
    if cables == 0:
        return 0.0
    level, above = 0, len(t.platform_levels) - 1
    while level < above:
        middle = (level + above) // 2
        level, above = (middle + 1, above) if t.platform_levels[middle] < load else (level, middle)
    column = min(cables, t.platform_cost.shape[2] - 1)
    return float(t.platform_cost[site - len(t.own_load), level, column])


@inline_kernel
def excess_cables(t: Tables, s: SearchState, node: int, added: int) -> int:
    """By how much adding cables at a node would change the violation of its limit."""
    over = s.nodes[node].cables - t.limits[node].max_cables
    return int(max(0, over + added) - max(0, over))


@inline_kernel
def branching_cost(t: Tables, s: SearchState, node: int, added: int) -> float:
    """What adding cables at a node would add to the cost of those beyond a turbine's second."""
    over = s.nodes[node].cables - 2
    branches = 0 if is_site(t, node) else max(0, over + added) - max(0, over)
    return float(t.settings[0].branch_cost * branches)


@inline_kernel
def add_cables(t: Tables, s: SearchState, node: int, cables: int) -> None:
    s.violations[CABLE_LIMIT] += excess_cables(t, s, node, cables)
    s.scalars[0].cost += branching_cost(t, s, node, cables)
    s.nodes[node].cables += cables


@inline_kernel
def add_to_site(t: Tables, s: SearchState, site: int, load: int, cables: int) -> None:
    node, max_load = s.nodes[site], t.limits[site].max_load
    s.scalars[0].cost -= platform_cost(t, site, node.load, node.cables)
    s.violations[OVERLOAD] += max(0, node.load + load - max_load) - max(0, node.load - max_load)
    node.load += load
    add_cables(t, s, site, cables)
    s.scalars[0].cost += platform_cost(t, site, node.load, node.cables)


@inline_kernel
def count_uplink(t: Tables, s: SearchState, turbine: int, sign: int) -> None:
    """Add a turbine's uplink to the cost and the violations (1), or take it out (-1)."""
    node = s.nodes[turbine]
    carried = min(node.load, t.routes[node.route].max_load)
    level = t.level[carried]
    s.scalars[0].cost += sign * t.cost[node.route, level]
    s.violations[OVERLOAD] += sign * (node.load - carried)
    if t.settings[0].counts_cables:
        cables = sign * t.options[t.best_option[node.route, level]].count
        add_cables(t, s, turbine, cables)
        if not is_site(t, node.parent):
            add_cables(t, s, node.parent, cables)
    if is_site(t, node.parent):
        cables = sign * t.options[t.best_option[node.route, level]].count
        add_to_site(t, s, node.parent, sign * node.load, cables)
        if requires_ties(t):
            s.violations[TOPOLOGY] += sign  # until the string is tied
    else:
        parent = s.nodes[node.parent]
        if not t.settings[0].branches and parent.children + min(sign, 0) > 0:
            s.violations[TOPOLOGY] += sign
        parent.children += sign


@inline_kernel
def set_use(t: Tables, s: SearchState, route: int, use: int) -> None:
    """Start or stop using a route, and update the routes that cross it."""
    sign = -1 if use == UNUSED else 1
    s.routes[route].use = use
    s.violations[REQUIRED_ROUTE] -= sign * t.routes[route].required
    s.violations[CROSSING] += sign * s.routes[route].crossings
    s.scalars[0].cost += sign * s.routes[route].surcharge
    for entry in range(t.first_crossing[route], t.first_crossing[route + 1]):
        if t.detour_cost[entry] < 0:
            s.routes[t.crossed[entry]].crossings += sign
        else:
            s.routes[t.crossed[entry]].surcharge += sign * t.detour_cost[entry]
