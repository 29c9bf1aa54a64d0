"""The loop of simulated annealing, with adaptive penalties."""

import math
from typing import NamedTuple

from owlgrid_service.heuristics.forest import requires_ties
from owlgrid_service.heuristics.moves.edge_exchange import try_edge_exchange
from owlgrid_service.heuristics.moves.sampling import uniform
from owlgrid_service.heuristics.moves.tie_change import try_tie_change
from owlgrid_service.heuristics.solutions import save_solution, take_snapshot
from owlgrid_service.heuristics.state import (
    RULES,
    TOPOLOGY,
    SearchState,
    Snapshots,
    Solution,
    Tables,
)
from owlgrid_service.numerics.arrays import Flags, Floats, Ints
from owlgrid_service.numerics.kernels import inline_kernel, lean_kernel


class AnnealingParams(NamedTuple):
    stages: int = 400
    # The last stages cool below the final temperature, by this factor each.
    quench_stages: int = 30
    quench_factor: float = 0.9
    stages_per_snapshot: int = 3
    tie_move_share: float = 0.12
    # Ties are taken to gain at most so many final temperatures, and this share of their penalty.
    tie_margin_temperatures: float = 4.0
    tie_margin_penalty: float = 0.25
    # After a stage, a rule's penalty rises if it is violated, and else falls.
    penalty_increase: float = 1.04
    penalty_decrease: float = 0.96


PARAMS = AnnealingParams()


@lean_kernel
def anneal(
    t: Tables,
    s: SearchState,
    movable: Ints,
    moves: int,
    initial: float,
    final: float,
    least_penalties: Floats,
    best: Solution,
    snapshots: Snapshots,
    stop_flag: Flags,
) -> float:
    """Cool from the initial to the final temperature, moving only the `movable` turbines.

    It saves the cheapest feasible state in `best` and gives its cost. If it met none, it saves
    the last state and gives infinity.
    """
    least, cooling = math.inf, PARAMS.stages - PARAMS.quench_stages
    for stage in range(PARAMS.stages):
        if stop_flag[0]:
            break
        temperature = initial * (final / initial) ** (stage / cooling)
        temperature *= PARAMS.quench_factor ** max(0, stage - cooling)
        tie_margin = PARAMS.tie_margin_temperatures * final
        if requires_ties(t):
            tie_margin += PARAMS.tie_margin_penalty * s.penalties[TOPOLOGY]
        for _ in range(moves // PARAMS.stages + 1):
            dice = uniform(s) * len(movable)
            turbine = movable[int(dice)]
            threshold = -temperature * math.log(uniform(s))  # the Metropolis criterion
            if t.settings[0].ties and dice - int(dice) < PARAMS.tie_move_share:
                try_tie_change(t, s, turbine, threshold)
            else:
                try_edge_exchange(t, s, turbine, threshold, tie_margin)
            if s.scalars[0].cost < least - 1e-6 * final and _is_feasible(s):
                least = s.scalars[0].cost
                save_solution(s, best)
        row, since = divmod(PARAMS.stages - 1 - stage, PARAMS.stages_per_snapshot)
        if since == 0 and row < len(snapshots.nodes):
            take_snapshot(s, snapshots, row)
        for rule in range(RULES):
            factor = PARAMS.penalty_increase if s.violations[rule] else PARAMS.penalty_decrease
            s.penalties[rule] = max(s.penalties[rule] * factor, least_penalties[rule])
    if least == math.inf:
        save_solution(s, best)
    return least


@inline_kernel
def _is_feasible(s: SearchState) -> bool:
    violations = 0
    for rule in range(RULES):
        violations += s.violations[rule]
    return violations == 0
