"""One solve from start to end. Its work runs in threads, so that it can always return on time."""

import math
import threading
from collections.abc import Callable

import structlog

from owlgrid_service.domain.layout import Layout
from owlgrid_service.domain.problem import Problem
from owlgrid_service.domain.solve import Event, Options, Result, StopReason
from owlgrid_service.evaluation import evaluate
from owlgrid_service.instance.clashes import routes_across_exports
from owlgrid_service.instance.diagnosis import why_infeasible
from owlgrid_service.instance.instance import unlisted_saving
from owlgrid_service.instance.platform_options import MAX_CABLES_FOR_LOSSES
from owlgrid_service.methods.algorithm import Algorithm
from owlgrid_service.methods.registry import algorithm_for
from owlgrid_service.solving.context import Context
from owlgrid_service.solving.monitor import SolveMonitor
from owlgrid_service.solving.prepare import as_solved, check_all_routes, prepare
from owlgrid_service.solving.threads import ThreadGroup

_TINY_FARM_M = 25
_POLL_S = 0.02

log = structlog.get_logger()


def solve(
    problem: Problem,
    options: Options,
    emit: Callable[[Event], None],
    initial_layout: Layout | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Threads that are deep in HiGHS or Pyomo may outlive the call, but emit nothing more."""
    algorithm, stop = algorithm_for(options), stop or threading.Event()
    algorithm.check(problem)
    check_all_routes(problem, options)
    problem = as_solved(problem, options)
    monitor = SolveMonitor(problem, options, emit, algorithm.reporting)
    clock, threads = monitor.clock, ThreadGroup(monitor)
    threads.start(lambda: _run(algorithm, problem, initial_layout, monitor, threads))
    while clock.running and threads.busy and not stop.is_set():
        clock.stopped.wait(_POLL_S)
        monitor.poll()
    if stop.is_set():
        result = monitor.stop(StopReason.INTERRUPTED)
    else:
        result = monitor.stop(monitor.idle_reason if clock.running else StopReason.TIME_LIMIT)
    threads.join()
    spent_s = {f"{activity}_s": round(seconds, 2) for activity, seconds in clock.spent_s.items()}
    log.debug("time spent", elapsed_s=round(result.elapsed_s, 2), **spent_s)
    return result


def _run(
    algorithm: Algorithm,
    problem: Problem,
    initial: Layout | None,
    monitor: SolveMonitor,
    threads: ThreadGroup,
) -> None:
    if initial:
        _start_from(problem, initial, monitor)
    farm = problem.farm
    if all(math.dist(at, farm.sites[0].at) < _TINY_FARM_M for at in farm.positions.values()):
        monitor.warnings.append(
            f"the farm spans under {2 * _TINY_FARM_M} m: positions are metres, not degrees or km"
        )
    with monitor.clock.timing("routing"):
        prepared = prepare(problem, initial, all_routes=monitor.options.all_routes)
    instance = prepared.instance
    monitor.note_routes(instance.graph)
    monitor.log(
        "routes drawn", routes=len(instance.graph.routes), crossings=len(instance.graph.crossings)
    )
    if unlisted_saving(instance.platform_options):
        monitor.warnings.append(
            f"a cable costs so little that more than {MAX_CABLES_FOR_LOSSES} export cables would"
            " still cut losses; give it a price, or set rules.max_export_cables"
        )
    if doubt := routes_across_exports(instance):
        monitor.warnings.append(doubt)
    if cause := why_infeasible(instance):
        monitor.prove_infeasible(cause)
    else:
        monitor.warnings += [
            f"{reason}, which is within separation_m, so that site cannot be built"
            for reason in instance.barred_sites.values()
        ]
        algorithm.run(Context(*prepared, monitor, threads, initial))


def _start_from(problem: Problem, layout: Layout, monitor: SolveMonitor) -> None:
    if violations := evaluate(problem, layout).violations:
        more = f", and {len(violations) - 1} more" if len(violations) > 1 else ""
        monitor.warnings.append(
            f"the initial layout breaks the rules, so it only guided the search:"
            f" {violations[0].message}{more}"
        )
    else:
        monitor.submit(layout)
