"""`owlgrid jobs`: lists, follows and cancels the solves that `solve --detach` has started."""

from contextlib import closing
from datetime import UTC
from typing import Annotated

import typer

from owlgrid.cli import options as flags
from owlgrid.cli.connection import Connection, connect
from owlgrid.cli.events import EventLog
from owlgrid.cli.groups import with_flag_groups
from owlgrid.cli.outputs import LayoutFiles, Outputs
from owlgrid.cli.preflight import Preflight
from owlgrid.cli.progress import Stopwatch, showing_progress
from owlgrid.cli.signals import undisturbed
from owlgrid.cli.status import status_of
from owlgrid.cli.summary import print_summary, print_table
from owlgrid.cli.terminal import note, say, stdout, warn
from owlgrid.client import Client
from owlgrid.design import Design
from owlgrid.errors import InvalidInputError, ServiceError
from owlgrid.recording import DEFAULT_TIME_LIMIT_S, Recording
from owlgrid.reporting.table import Row, Table
from owlgrid.text import money, percent
from owlgrid.v1.jobs_pb2 import JOB_STATE_CANCELLED, Job, JobState
from owlgrid.v1.problem_pb2 import Problem

app = typer.Typer(no_args_is_help=True, help="List, follow and cancel detached solves.")
JobArgument = Annotated[str, typer.Argument(metavar="ID", help="What `solve --detach` printed.")]


@app.command("list")
@with_flag_groups
def list_jobs(*, connection: Connection) -> None:
    """List your jobs, newest first."""
    with connect(connection.named("`owlgrid jobs`")) as client:
        jobs = client.list_solves()
    if not jobs:
        note("The server has no job of yours.")
        return
    headers = "", "State", "Started, UTC", "Farm", "Total", "Gap"
    table = Table("Job", headers, list(map(_row, jobs)), text_columns=4)
    print_table(stdout, table.without_empty_columns(), wrap=False)


@app.command()
@with_flag_groups
def watch(
    job_id: JobArgument,
    *,
    out: flags.ResultFlag = None,
    files: LayoutFiles,
    bounds: flags.BoundsFlag = None,
    events: flags.EventsFlag = None,
    connection: Connection,
) -> None:
    """Follow a job to its result. Ctrl-C leaves it running."""
    outputs = Outputs(out, bounds=bounds, events=events, **vars(files))
    with connect(connection.named("`owlgrid jobs`")) as client, closing(EventLog(events)) as log:
        problem, tape = _follow(client, job_id.strip(), outputs, log)
    if (result := tape.result) is None:
        raise ServiceError("The server ended the call without a result")
    design = Design.from_result(result, "Proposed")
    with undisturbed():
        written, faults = outputs.write(problem, design, result, None, tape.history)
    print_summary(outputs.console, problem, design, None, written)
    if faults or log.faults:
        raise InvalidInputError([*faults, *log.faults])
    raise typer.Exit(status_of(result))


@app.command()
@with_flag_groups
def cancel(job_id: JobArgument, *, connection: Connection) -> None:
    """End a job. `jobs watch` then gives its best layout."""
    with connect(connection.named("`owlgrid jobs`")) as client:
        job = client.cancel_solve(job_id.strip())
    if job.state != JOB_STATE_CANCELLED:
        say(f"{job.id} had {_state(job)} already.")
    elif job.progress.HasField("upper_bound"):
        say(f"{job.id} is cancelled, with a best total of {money(job.progress.upper_bound)}.")
    else:
        say(f"{job.id} is cancelled, before any layout was found.")
    if job.store_error:
        warn(
            f"The server could not save the job's end: {job.store_error}. If it restarts before "
            "it can, the job may lose its latest layouts, or run again."
        )


def _follow(
    client: Client, job_id: str, outputs: Outputs, log: EventLog
) -> tuple[Problem, Recording]:
    tape, clock = Recording(), Stopwatch()
    with closing(client.watch_solve(job_id, include_problem=True)) as events:
        first, preflight = next(events), Preflight()
        outputs.check(preflight, preflight.take_case(first.problem))
        preflight.raise_faults()
        limit_s = first.job.options.time_limit_s or DEFAULT_TIME_LIMIT_S
        with showing_progress(limit_s, clock, detached=True) as show:
            for event in events:
                tape.add(event)
                log.add(event)
                clock.set(tape.latest)
                show(tape.latest)
    return first.problem, tape


def _state(job: Job) -> str:
    return JobState.Name(job.state).removeprefix("JOB_STATE_").lower()


def _row(job: Job) -> Row:
    progress, state = job.progress, _state(job)
    if progress.queue_position:
        state += f" ({progress.queue_position})"
    total = money(progress.upper_bound) if progress.HasField("upper_bound") else ""
    gap = percent(max(progress.gap, 0)) if progress.HasField("gap") else ""
    started = f"{job.create_time.ToDatetime(UTC):%Y-%m-%d %H:%M}"
    return Row([job.id, state, started, job.name, total, gap])
