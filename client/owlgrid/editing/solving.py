"""An edited solve, and the baseline that its cost is measured against."""

from dataclasses import replace
from typing import Unpack

from owlgrid.calls import SolveOptions
from owlgrid.client import Client
from owlgrid.design import Design
from owlgrid.editing._baseline import OutdatedDesign, earlier_design
from owlgrid.editing._fitting import as_start, fit_layout
from owlgrid.editing.edits import EDITED, Edits
from owlgrid.editing.wording import in_brief
from owlgrid.errors import OwlgridError
from owlgrid.files.text import warn
from owlgrid.recording import DEFAULT_GAP, DEFAULT_TIME_LIMIT_S
from owlgrid.v1 import solve_pb2
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result

UNEDITED = "Unedited"
_BAD_START = "the initial layout breaks the rules"
_ENDED_BY_ITSELF = (
    solve_pb2.STOP_REASON_PROVED,
    solve_pb2.STOP_REASON_TIME_LIMIT,
    solve_pb2.STOP_REASON_WORK_LIMIT,
    solve_pb2.STOP_REASON_EXHAUSTED,
)


def solve_with_edits(
    client: Client,
    problem: Problem,
    edits: Edits,
    *,
    baseline: Design | Result | Layout | None = None,
    initial_layout: Layout | None = None,
    **options: Unpack[SolveOptions],
) -> Design:
    """Solve a case with edits. The design has its `result`, its `edits` and their `baseline`.

    The baseline is the kept layout, else `baseline`, else `initial_layout`. Without any, it is a
    solve of the unedited case, which shares the time limit. If `baseline` is a result, it counts
    at its own cost, even if the case has changed since. So give the result of a kept layout there.

    Of a layout that no longer fits the case, the rest is used, with an `InputWarning`.
    """
    edited = edits.apply(problem)
    reference_name = "Reference"
    if isinstance(baseline, Design):
        reference_name = baseline.name or reference_name
        baseline = baseline.result or baseline.layout
    kept = (
        baseline if isinstance(baseline, Result) and baseline.layout == edits.keep else edits.keep
    )
    against = None
    for name, earlier in ("Kept", kept), (reference_name, baseline), ("Start", initial_layout):
        if against is None and earlier is not None:
            against = earlier_design(client, problem, options, earlier, name)
    start = edits.keep if initial_layout is None else initial_layout
    if start is not None:
        fitted = fit_layout(problem, start)
        start = as_start(edited, fitted)
        if fitted.misfits:
            warn(f"The layout {fitted.warning}")
    solves_twice = bool(edits) and against is None
    first = halved(options) if solves_twice else options
    result = client.solve(edited, initial_layout=start, **first)
    if solves_twice and (rest := options_for_baseline(options, result)):
        try:
            unedited = client.solve(problem, initial_layout=result.layout, **rest)
            against = Design.from_result(unedited, UNEDITED)
        except OwlgridError as error:
            warn(f"The unedited case could not be solved: {error}")
    return edited_design(problem, edits, result, against, options, start)


def time_limit_s(options: SolveOptions) -> float:
    given = options.get("time_limit_s")
    return DEFAULT_TIME_LIMIT_S if given is None else given


def halved(options: SolveOptions) -> SolveOptions:
    """For an edited solve that must leave time for its baseline."""
    limit_s = time_limit_s(options)
    # A faulty limit stays as it was given, for the service to name.
    return {**options, "time_limit_s": limit_s / 2 if limit_s > 0 else limit_s}


def options_for_baseline(options: SolveOptions, edited: Result) -> SolveOptions | None:
    """With the time that is left. None if the unedited case is not to be solved after all.

    That solve comes second and starts from the edited layout, so it is never the dearer one.
    """
    left_s = time_limit_s(options) - edited.elapsed_s
    if left_s > 0 and edited.HasField("layout") and edited.stop_reason in _ENDED_BY_ITSELF:
        return {**options, "time_limit_s": left_s}
    return None


def edited_design(
    problem: Problem,
    edits: Edits,
    result: Result,
    baseline: Design | None,
    options: SolveOptions,
    start: Layout | None = None,
) -> Design:
    """The outcome, with a result that says of itself that it was edited."""
    final = Result()
    final.CopyFrom(result)
    if baseline and not baseline.evaluation.HasField("cost"):
        baseline = None
    if baseline and baseline.layout == start and _obeys_the_case(baseline):
        # It breaks only the edits, which is their purpose.
        final.warnings[:] = [text for text in result.warnings if not text.startswith(_BAD_START)]
    if (
        baseline
        and baseline.result
        and baseline.result.cost.total < result.cost.total
        and edits.are_met_by(problem, baseline.layout)
    ):
        gap = options.get("gap")
        _adopt(final, baseline.result, DEFAULT_GAP if gap is None else gap)
    if edits.keep and not result.HasField("layout") and fit_layout(problem, edits.keep).misfits:
        final.warnings.append(
            "the kept routes may leave no room for what has changed in the case; free the turbines "
            "near the changes"
        )
    if edits:
        final.warnings.append(f"{EDITED}: {in_brief(problem, edits)}")
    return replace(Design.from_result(final, "Edited"), edits=edits, baseline=baseline)


def _obeys_the_case(design: Design) -> bool:
    today = design.repriced if isinstance(design, OutdatedDesign) else design.evaluation
    return today is not None and not today.violations


def _adopt(result: Result, cheaper: Result, tolerance: float) -> None:
    """Take the unedited solve's layout, which meets the edits too."""
    result.layout.CopyFrom(cheaper.layout)
    result.cost.CopyFrom(cheaper.cost)
    result.reliability.CopyFrom(cheaper.reliability)
    total = result.cost.total
    if result.lower_bound > total * (1 + 1e-9):  # That solve had other candidate routes.
        result.ClearField("lower_bound")
    result.ClearField("gap")
    if result.HasField("lower_bound"):
        result.gap = max(total - result.lower_bound, 0) / total if total else 0.0
    proved = result.HasField("gap") and result.gap <= tolerance
    result.status = solve_pb2.STATUS_OPTIMAL if proved else solve_pb2.STATUS_FEASIBLE
    if proved:
        result.message = ""
