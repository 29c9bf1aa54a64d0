"""The annealing loop and its two moves: regraft a subtree, or change a tie."""

import math

import numpy as np

from owlgrid_service.domain.arrays import (
    Flags,
    Floats,
    Ints,
    inline_kernel,
    inner_kernel,
    lean_kernel,
)
from owlgrid_service.search.forest import (
    book,
    fined_cost,
    head_of,
    is_site,
    level_on,
    occupy,
    other_end,
    regraft,
    regraft_change,
)
from owlgrid_service.search.state import CLOSED, FAULTS, OPEN, SHAPE, Sketch, State, Tables, Trail
from owlgrid_service.search.ties import (
    add_tie,
    boosted_kind,
    drop_added,
    may_tie,
    put_tie,
    restore_removed,
    tie_change,
    tie_up,
    untie,
)

_STAGES = 400
_QUENCH = 30  # the last stages cool fast, to settle what is left
_STAGES_A_SHOT = 3
_TIE_MOVES = 0.06


@inline_kernel
def _random(s: State) -> float:
    """Uniform in (0, 1), by xorshift: each state owns its stream, whatever thread runs it."""
    x = np.uint64(s.tally[0].random)
    x ^= x << np.uint64(13)
    x ^= x >> np.uint64(7)
    x ^= x << np.uint64(17)
    s.tally[0].random = np.int64(x)
    return (float(np.int64(x >> np.uint64(12))) + 0.5) * 2.0**-52


@inline_kernel
def _pick_route(t: Tables, s: State, turbine: int) -> int:
    first, last = t.first_route[turbine], t.first_route[turbine + 1]
    return int(t.touching[first + int(_random(s) * (last - first))])


@inline_kernel
def _pick_load(t: Tables, s: State) -> int:
    """A size for a tie or a boost: often none, often the most."""
    return int(min(max(3 * _random(s) - 1, 0.0), 1.0) * t.settings[0].largest_boost)


@inline_kernel
def _try_regraft(t: Tables, s: State, turbine: int, allowance: float, tie_play: float) -> None:
    route = _pick_route(t, s, turbine)
    if s.laid[route].use == CLOSED:
        return
    s.tally[0].stamp += 1
    stamp, nodes = s.tally[0].stamp, s.nodes
    at = host = other_end(t, route, turbine)
    tied = False
    while not is_site(t, at):
        nodes[at].mark, tied, at = stamp, nodes[at].tie >= 0, nodes[at].parent
    if nodes[turbine].mark == stamp:
        return
    cut, dice = turbine, _random(s)
    while dice < 0.55 and not is_site(t, nodes[cut].parent):
        if nodes[nodes[cut].parent].mark == stamp:
            break
        cut, dice = nodes[cut].parent, dice * 1.4
    if t.settings[0].ties:
        tied = tied or t.settings[0].ties == 2 or nodes[head_of(t, s, turbine)].tie >= 0
    play = 0.0
    if tied:
        play = tie_play
        if s.laid[route].use == OPEN:
            play += t.cost[route, 0]
    if regraft_change(t, s, turbine, route, cut) > allowance + play:
        return
    before, lifted, left = fined_cost(s), nodes[cut].route, nodes[cut].parent
    s.tally[0].removed = s.tally[0].added = 0
    if tied:
        untie(t, s, turbine)
        untie(t, s, host)
    regraft(t, s, turbine, route, cut)
    if tied:
        _retie(t, s, cut, left)
    if fined_cost(s) > before + allowance:
        drop_added(t, s)
        regraft(t, s, cut, lifted, turbine)
        restore_removed(t, s)


@inner_kernel
def _retie(t: Tables, s: State, cut: int, left: int) -> None:
    """After a regraft, put back the ties that still pay, and seek others in place of the rest."""
    lost = t.settings[0].ties == 2
    for i in range(s.tally[0].removed):
        tie = s.removed[i]
        if tie_change(t, s, tie.route, tie.kind, tie.boost_a, tie.boost_b) < 0:
            add_tie(t, s, tie.route, tie.kind, tie.boost_a, tie.boost_b)
        else:
            lost = True
    if lost:
        size, boost = _pick_load(t, s), _pick_load(t, s)
        tie_up(t, s, cut, size, boost)
        tie_up(t, s, left, size, boost)
        _tie_loose_ends(t, s, size, boost)


@inline_kernel
def _tie_loose_ends(t: Tables, s: State, size: int, boost: int) -> None:
    for i in range(s.tally[0].removed):
        tie_up(t, s, t.routes[s.removed[i].route].a, size, boost)
        tie_up(t, s, t.routes[s.removed[i].route].b, size, boost)


@inner_kernel
def _try_tie(t: Tables, s: State, turbine: int, allowance: float) -> None:
    """Resize or remove the tie of this turbine's feeder, or replace it by one from here."""
    before, dice = fined_cost(s), _random(s)
    route = s.nodes[head_of(t, s, turbine)].tie
    size, boost_a, boost_b = _pick_load(t, s), _pick_load(t, s), _pick_load(t, s)
    kept_kind = -1
    if route >= 0 and dice < 0.3:
        kept_kind = s.ties[route].kind if dice < 0.2 else -1
        boost_a = s.ties[route].boost_a if dice > 0.1 else boost_a
        boost_b = s.ties[route].boost_b if dice < 0.1 or dice > 0.2 else boost_b
    else:
        route = _pick_route(t, s, turbine)
        if s.laid[route].use == CLOSED or s.laid[route].crossings > 1:
            return
    s.tally[0].removed = s.tally[0].added = 0
    untie(t, s, turbine)
    if dice < 0.95:
        untie(t, s, other_end(t, route, turbine) if dice >= 0.3 else turbine)
        if may_tie(t, s, route):
            kind = t.best_kind[route, level_on(t, route, size)]
            add_tie(t, s, route, kind if kept_kind < 0 else kept_kind, boost_a, boost_b)
            _tie_loose_ends(t, s, size, boost_a)
    if fined_cost(s) > before + allowance:
        drop_added(t, s)
        restore_removed(t, s)


@lean_kernel
def load_sketch(t: Tables, s: State, sketch: Sketch) -> None:
    """Fill a blank state."""
    turbines = len(t.own_load)
    for turbine in range(turbines):
        node = s.nodes[turbine]
        node.route, node.tie = sketch.uplinks[turbine], -1
        node.parent = other_end(t, node.route, turbine)
    for turbine in range(turbines):
        at = turbine
        while not is_site(t, at):
            s.nodes[at].load += t.own_load[turbine]
            at = s.nodes[at].parent
    for turbine in range(turbines):
        book(t, s, turbine, 1)
        occupy(t, s, s.nodes[turbine].route, CLOSED)
    for turbine in range(turbines):
        tie = sketch.ties[turbine]
        if tie.route >= 0 and may_tie(t, s, tie.route):
            put_tie(t, s, tie.route, tie.kind, tie.boost_a, tie.boost_b)


@inner_kernel
def _save_sketch(s: State, sketch: Sketch) -> None:
    for turbine in range(len(sketch.uplinks)):
        node = s.nodes[turbine]
        sketch.uplinks[turbine], sketch.ties[turbine].route = node.route, -1
        if node.tie >= 0:
            sketch.ties[turbine] = s.ties[node.tie]


@lean_kernel
def snapshot(s: State, trail: Trail, shot: int) -> None:
    for turbine in range(trail.nodes.shape[1]):
        node = s.nodes[turbine]
        trail.nodes[shot, turbine] = node
        trail.ties[shot, turbine].route, trail.tie_costs[shot, turbine] = -1, 0.0
        if node.tie >= 0:
            trail.ties[shot, turbine] = s.ties[node.tie]
            trail.tie_costs[shot, turbine] = s.laid[node.tie].tie_cost


@lean_kernel
def read_kinds(t: Tables, s: State, kinds: Ints) -> None:
    """The kind of each turbine's uplink, boosts included."""
    for turbine in range(len(kinds)):
        kinds[turbine] = boosted_kind(t, s, turbine, 0)
    for turbine in range(len(kinds)):
        if s.nodes[turbine].tie >= 0:
            tie = s.ties[s.nodes[turbine].tie]
            ends = t.routes[tie.route]
            for at, boost in (ends.a, tie.boost_a), (ends.b, tie.boost_b):
                while not is_site(t, at):
                    kinds[at] = boosted_kind(t, s, at, boost)
                    at = s.nodes[at].parent


@lean_kernel
def anneal(
    t: Tables,
    s: State,
    movable: Ints,
    moves: int,
    hot: float,
    cold: float,
    least_fines: Floats,
    best: Sketch,
    trail: Trail,
    halt: Flags,
) -> float:
    """Save the cheapest faultless state met and give its cost; or else the last, and infinity."""
    least = math.inf
    for stage in range(_STAGES):
        if halt[0]:
            break
        heat = hot * (cold / hot) ** (stage / (_STAGES - _QUENCH))
        heat *= 0.9 ** max(0, stage - (_STAGES - _QUENCH))
        tie_play = 6 * cold + (s.fines[SHAPE] if t.settings[0].ties == 2 else 0.0) / 4
        for _ in range(moves // _STAGES + 1):
            dice = _random(s) * len(movable)
            turbine = movable[int(dice)]
            allowance = -heat * math.log(_random(s))
            if t.settings[0].ties and dice - int(dice) < _TIE_MOVES:
                _try_tie(t, s, turbine, allowance)
            else:
                _try_regraft(t, s, turbine, allowance, tie_play)
            if s.tally[0].cost < least - 1e-6 * cold and not (
                s.faults[0] or s.faults[1] or s.faults[2] or s.faults[3]
            ):
                least = s.tally[0].cost
                _save_sketch(s, best)
        shot = (_STAGES - 1 - stage) // _STAGES_A_SHOT
        if (_STAGES - 1 - stage) % _STAGES_A_SHOT == 0 and shot < len(trail.nodes):
            snapshot(s, trail, shot)
        for fault in range(FAULTS):
            factor = 1.04 if s.faults[fault] else 0.96
            s.fines[fault] = max(s.fines[fault] * factor, least_fines[fault])
    if least == math.inf:
        _save_sketch(s, best)
    return least
