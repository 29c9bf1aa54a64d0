"""The paper's methods: the complete model, and Benders decomposition as printed."""

import math
import time

from owlgrid_service.domain.solve import Method, StopReason
from owlgrid_service.methods.inspector import Inspector
from owlgrid_service.methods.tracker import Tracker
from owlgrid_service.methods.verdict import conclude_without_layout
from owlgrid_service.models.first_stage import paper_frame, paper_model
from owlgrid_service.models.highs import Limits, solve_milp
from owlgrid_service.models.master import Master
from owlgrid_service.space.space import Space


def complete_model(space: Space) -> Master:
    frame = paper_frame(space, space.stations)
    return paper_model(frame, len(frame.states))


def run_paper(space: Space, tracker: Tracker) -> None:
    """Solve the master, price its layout, add cuts, and repeat until the bounds meet.

    The complete model is the master with every state in it. It goes round again only if a
    feeder turns out longer than the model took it to be.
    """
    options, decomposes = tracker.options, tracker.options.method is Method.BENDERS
    if decomposes:
        master = paper_model(paper_frame(space, space.stations), options.benders.states_in_master)
    else:
        master = complete_model(space)
    matrix, inspector = master.compiled.matrix, Inspector(master, tracker, options.benders)
    tracker.model_size = matrix.size

    def carry_on(bound: float) -> bool:
        tracker.raise_bound(bound)
        return tracker.running

    while tracker.running:
        began, spent_s = time.monotonic(), inspector.subproblems_s
        limits = Limits(
            tracker.deadline - began,
            cutoff=math.inf if decomposes else tracker.upper,
            gap=0.0 if decomposes else 0.9 * options.gap * max(tracker.lower, 0.0),
            seed=options.seed,
            seek_solutions=tracker.best is None,
        )
        outcome = solve_milp(matrix, limits, (lambda _: None) if decomposes else inspector.offer, carry_on)
        master_s = time.monotonic() - began
        cuts = inspector.corrections(outcome)
        matrix = matrix.with_cuts(cuts)
        if outcome.bound == math.inf and tracker.best is None:
            conclude_without_layout(space, tracker, doubtful=inspector.gave_up_drawing)
        elif decomposes:
            tracker.close_iteration(outcome.bound, len(cuts), master_s, inspector.subproblems_s - spent_s)
        else:
            tracker.raise_bound(outcome.bound)
        if outcome.finished and not cuts and not limits.gap:
            tracker.stop(StopReason.EXHAUSTED)
