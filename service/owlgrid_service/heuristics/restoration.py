"""What a tie costs, less the energy that it restores. A feeder has at most one tie end here.

When a cable between a tie and its platform fails, the turbines behind it back-feed through the
tie. The limits are the tie's rating, the ratings on the way to it, and the spare capacity from
its far end to the platform. So no maximum flow is needed.
"""

from owlgrid_service.heuristics.forest import is_site, level_on
from owlgrid_service.heuristics.state import SearchState, Tables
from owlgrid_service.instance.cables import connection_cost
from owlgrid_service.numerics.kernels import inline_kernel, inner_kernel

_connection_cost = inline_kernel(connection_cost)


@inline_kernel
def oversized_option(t: Tables, s: SearchState, turbine: int, oversizing: int) -> int:
    """The option of a turbine's uplink when it is sized for more than its load."""
    node = s.nodes[turbine]
    plain: int = t.best_option[node.route, level_on(t, node.route, node.load)]
    larger: int = t.best_option[node.route, level_on(t, node.route, node.load + oversizing)]
    # Cables are counted by their plain option, so oversizing may not change their number.
    counted = is_site(t, node.parent) or t.settings[0].counts_cables != 0
    return plain if counted and t.options[larger].count != t.options[plain].count else larger


@inline_kernel
def _trace(
    t: Tables, s: SearchState, side: int, at: int, oversizing: int
) -> tuple[int, int, float]:
    """Fill a row of `s.paths` from a tie's end. Give its length, its site and oversizing's cost."""
    length, extra = 0, 0.0
    while not is_site(t, at):
        node, option = s.nodes[at], oversized_option(t, s, at, oversizing)
        level = level_on(t, node.route, node.load)
        costs, lost = t.route_options[node.route, option], t.lost_energy[level, option]
        cable = s.paths[side, length]
        cable.option, cable.unavailability = option, costs.unavailability
        cable.load_mw = node.load * t.settings[0].unit_mw
        extra -= t.cost[node.route, level]
        extra += _connection_cost(
            costs.fixed,
            costs.quadratic_loss,
            costs.unavailability,
            t.level_mw[level],
            lost.curtailed,
            lost.outage,
        )
        length, at = length + 1, node.parent
    return length, at, extra


@inner_kernel
def tie_cost(
    t: Tables, s: SearchState, route: int, option: int, oversizing_a: int, oversizing_b: int
) -> float:
    length_a, site_a, extra_a = _trace(t, s, 0, t.routes[route].a, oversizing_a)
    length_b, site_b, extra_b = _trace(t, s, 1, t.routes[route].b, oversizing_b)
    cost: float = t.route_options[route, option].fixed + extra_a + extra_b
    for side, length, far_length, site in (
        (0, length_a, length_b, site_a),
        (1, length_b, length_a, site_b),
    ):
        for w in range(len(t.winds)):
            power, restored = t.winds[w].power, 0.0
            back_feed = t.options[option].rated_mw
            for i in range(far_length):
                cable = s.paths[1 - side, i]
                back_feed = min(back_feed, t.options[cable.option].rated_mw - power * cable.load_mw)
            if back_feed <= 0:
                continue
            for i in range(length):
                cable = s.paths[side, i]
                rating, flow = t.options[cable.option], power * cable.load_mw
                cut_off = max(min(flow, rating.rated_mw) - rating.n1_rated_mw, 0)
                restored += cable.unavailability * min(cut_off, back_feed)
                back_feed = min(back_feed, rating.rated_mw + flow)
            if site_a != site_b:
                own = t.sites[site - len(t.own_load)]
                restored += own.unavailability * min(back_feed, (1 - power) * own.backup_mw)
            cost -= t.winds[w].value * restored
    return cost
