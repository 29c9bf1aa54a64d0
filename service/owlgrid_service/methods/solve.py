"""One solve from start to end. Its work runs in threads, so that it can always return on time."""

import math
import threading
import time
from collections.abc import Callable
from itertools import repeat

from owlgrid_service.domain.layout import Layout
from owlgrid_service.domain.problem import Problem
from owlgrid_service.domain.solve import Event, Method, Options, Result, StopReason
from owlgrid_service.evaluation import evaluate
from owlgrid_service.methods.prepare import as_solved, build_space, check_method
from owlgrid_service.methods.team import Job, Team
from owlgrid_service.methods.tracker import Tracker
from owlgrid_service.models.highs import SolverError
from owlgrid_service.space.diagnosis import why_infeasible
from owlgrid_service.space.stations import MOST_FOR_LOSSES

_TINY_M = 25
_POLL_S = 0.02
_GRACE_S = 0.15


def solve(
    problem: Problem,
    options: Options,
    emit: Callable[[Event], None],
    initial_layout: Layout | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Threads that are deep in HiGHS or Pyomo may outlive the call, but emit nothing more."""
    check_method(problem, options)
    problem = as_solved(problem, options)
    tracker = Tracker(problem, options, emit)
    jobs = _Jobs(tracker)
    teams: list[Team] = []

    def lead() -> None:
        if initial_layout:
            _start_from(problem, initial_layout, tracker)
        if (
            max(map(math.dist, problem.farm.positions.values(), repeat(problem.farm.sites[0].at)))
            < _TINY_M
        ):
            tracker.warnings.append(
                f"the farm spans under {2 * _TINY_M} m: positions are metres, not degrees or km"
            )
        space = build_space(problem, initial_layout)
        tracker.candidate_routes = len(space.network.routes)
        if space.unlisted_saving(space.stations):
            tracker.warnings.append(
                f"a cable costs so little that more than {MOST_FOR_LOSSES} export cables would"
                " still cut losses; give it a price, or set rules.max_export_cables"
            )
        if cause := why_infeasible(space):
            tracker.prove_infeasible(cause)
        else:
            teams.append(Team(space, tracker, jobs.start))
            teams[0].run(initial_layout)

    jobs.start(lead)
    while tracker.running and jobs.busy and not (stop and stop.is_set()):
        tracker.stopped.wait(_POLL_S)
        if options.method is Method.AUTO:
            tracker.stop_if_proved()
    if stop and stop.is_set():
        reason = StopReason.INTERRUPTED
    else:
        reason = teams[0].stop_reason if teams else StopReason.TIME_LIMIT
    result = tracker.stop(reason)
    jobs.finish()
    return result


def _start_from(problem: Problem, layout: Layout, tracker: Tracker) -> None:
    if violations := evaluate(problem, layout).violations:
        more = f", and {len(violations) - 1} more" if len(violations) > 1 else ""
        tracker.warnings.append(
            f"the initial layout breaks the rules, so it only guided the search:"
            f" {violations[0].message}{more}"
        )
    else:
        tracker.offer(layout)


class _Jobs:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._threads: list[threading.Thread] = []
        self._errors: list[Exception] = []

    @property
    def busy(self) -> bool:
        return not self._errors and any(thread.is_alive() for thread in self._threads)

    def start(self, job: Job) -> None:
        def guarded() -> None:
            try:
                job()
            except SolverError as error:
                self._tracker.warnings.append(f"{error}, so part of the solve ended early")
            except Exception as error:
                if self._tracker.running:
                    self._errors.append(error)

        thread = threading.Thread(target=guarded, daemon=True)
        thread.start()
        self._threads.append(thread)

    def finish(self) -> None:
        until = time.monotonic() + _GRACE_S
        for thread in self._threads:
            thread.join(max(0.0, until - time.monotonic()))
        if self._errors:
            raise self._errors[0]
