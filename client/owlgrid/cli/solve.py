"""`owlgrid solve`: designs a layout, and keeps the best one however the solve ends."""

from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from owlgrid.calls import SolveOptions
from owlgrid.cli import options as flags
from owlgrid.cli.connection import Connection, connect
from owlgrid.cli.edits import EditFlags
from owlgrid.cli.evaluate import evaluated
from owlgrid.cli.events import EventLog
from owlgrid.cli.groups import with_flag_groups
from owlgrid.cli.outputs import LayoutFiles, Outputs
from owlgrid.cli.preflight import Preflight, blaming
from owlgrid.cli.run import Run
from owlgrid.cli.signals import undisturbed
from owlgrid.cli.status import ExitStatus, status_of
from owlgrid.cli.summary import print_summary
from owlgrid.cli.terminal import complain, note, say, warn
from owlgrid.client import Client
from owlgrid.design import Design
from owlgrid.editing._baseline import OutdatedDesign, earlier_design
from owlgrid.editing._fitting import as_start, fit_layout
from owlgrid.editing.solving import (
    UNEDITED,
    edited_design,
    halved,
    options_for_baseline,
    time_limit_s,
)
from owlgrid.errors import Fault, InvalidInputError, OwlgridError
from owlgrid.files import load_result
from owlgrid.recording import as_priced
from owlgrid.text import money
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result, SolveResponse


@with_flag_groups
def solve(
    case: flags.CaseArgument,
    *,
    out: flags.ResultFlag = None,
    files: LayoutFiles,
    bounds: flags.BoundsFlag = None,
    events: flags.EventsFlag = None,
    topology: flags.TopologyFlag = None,
    start: Annotated[
        Path | None,
        typer.Option(help="A layout to start from.", metavar="RESULT.json", readable=False),
    ] = None,
    compare: flags.CompareFlag = None,
    edit_flags: EditFlags,
    solver: flags.AllSolverFlags,
    detach: Annotated[
        bool, typer.Option("--detach", help="Starts a job on --server, and prints its id.")
    ] = False,
    request_id: Annotated[
        str | None, typer.Option(help="Makes it safe to repeat --detach.", metavar="TEXT")
    ] = None,
    connection: Connection,
) -> None:
    """Design the cheapest layout of a case. Ctrl-C keeps the best one so far."""
    options = solver.options
    outputs = Outputs(out, bounds=bounds, events=events, **vars(files))
    preflight = Preflight()
    problem = preflight.read_case(case, topology)
    edits = edit_flags.read(preflight, problem)
    given = preflight.read_layout(start) if start else edits.keep
    other = preflight.read_layout(compare) if compare else None
    outputs.check(preflight, problem)
    outputs.check_topology(preflight, problem)
    if detach:
        _check_detached(preflight, connection, outputs.paths | {"--compare": compare})
    elif request_id is not None:
        with preflight.collecting("--request-id"):
            raise InvalidInputError([Fault("", "needs --detach")])
    preflight.finish(connection, options)

    edited = edits.apply(problem)
    initial = _fitted_start(edited, given, start or edit_flags.keep)
    if detach:
        with connect(connection) as client, blaming(start or edit_flags.keep):
            job = client.start_solve(
                edited, initial_layout=initial, request_id=request_id, **options
            )
        say(job)
        return

    with connect(connection) as client, closing(EventLog(events)) as log:
        reference = baseline = None
        if compare and other is not None:
            reference = evaluated(client, as_priced(problem, options), other, compare)
            earlier = _earlier_design(client, problem, options, compare, other)
            if isinstance(earlier, OutdatedDesign):
                own = money(earlier.evaluation.cost.total)
                warn(f"{compare} is priced anew on this case, and not at its own total of {own}.")
        for path, layout in (edit_flags.keep, edits.keep), (compare, other), (start, given):
            if edits and baseline is None and path and layout is not None:
                baseline = _earlier_design(client, problem, options, path, layout)
        solves_twice = bool(edits) and baseline is None
        if solves_twice:
            note("Half of the time limit is kept for the unedited case, to price the edits.")
        run = Run(client, edited, halved(options) if solves_twice else options, log)
        with undisturbed():
            with blaming(start or edit_flags.keep):
                result = run.finish(initial)
            if result is None:
                complain("Interrupted before any layout was found.")
                raise typer.Exit(ExitStatus.NO_VALID_LAYOUT)
            if solves_twice:
                baseline = _solve_unedited(client, problem, options, result)
            design = Design.from_result(result, "Proposed")
            if edits:
                design = edited_design(problem, edits, result, baseline, options, initial)
                result = design.result or result
            log.add(SolveResponse(result=result))
            written, faults = outputs.write(problem, design, result, reference, run.tape.history)

    print_summary(outputs.console, problem, design, reference, written)
    if run.failure:
        complain(str(run.failure))
    if run.tape.result is None and out in written:
        note(f"To go on from this layout, pass --start {out} and another --out.")
    if faults or log.faults:
        raise InvalidInputError([*faults, *log.faults])
    raise typer.Exit(ExitStatus.SERVICE_FAILED if run.failure else status_of(result))


def _fitted_start(problem: Problem, layout: Layout | None, path: Path | None) -> Layout | None:
    if layout is None:
        return None
    with blaming(path):
        fitted = fit_layout(problem, layout)
    if fitted.misfits:
        warn(f"{path} {fitted.warning}")
    return as_start(problem, fitted)


def _earlier_design(
    client: Client, problem: Problem, options: SolveOptions, path: Path, layout: Layout
) -> Design | None:
    """The baseline in a file, with the file's own cost if it is a result."""
    earlier: Layout | Result = layout
    if path.is_file():  # A pipe cannot be read again.
        with suppress(InvalidInputError):
            earlier = load_result(path)
    name = path.stem.removesuffix(".layout").removesuffix(".result")
    with blaming(path):
        return earlier_design(client, problem, options, earlier, name)


def _solve_unedited(
    client: Client, problem: Problem, options: SolveOptions, edited: Result
) -> Design | None:
    """No failure of this solve may cost the user the edited layout."""
    if not (rest := options_for_baseline(options, edited)):
        return None
    note(f"Solving the unedited case, for up to {time_limit_s(rest):,.1f} s.")
    run = Run(client, problem, rest, EventLog(None))
    try:
        result = run.finish(edited.layout)
    except OwlgridError as error:
        warn(f"The unedited case could not be solved: {error}")
        return None
    if run.failure:
        warn(f"The solve of the unedited case was cut short: {run.failure}")
    return Design.from_result(result, UNEDITED) if result else None


def _check_detached(
    preflight: Preflight, connection: Connection, unwanted: dict[str, object]
) -> None:
    with preflight.collecting():
        connection.named("--detach")
    for flag in (flag for flag, value in unwanted.items() if value):
        with preflight.collecting(flag):
            advice = "`owlgrid evaluate`" if flag == "--compare" else "`owlgrid jobs watch`"
            raise InvalidInputError([Fault("", f"cannot go with --detach; give it to {advice}")])
