"""The `owlgrid` command: registers the subcommands and turns errors into exit statuses."""

import os
import sys
import warnings
from importlib import metadata
from typing import Annotated

import typer

from owlgrid import _ctrl_c
from owlgrid.cli import evaluate, export, jobs, new, power_flow, serve, sites, solve, sweep, wind
from owlgrid.cli.options import FLAGS
from owlgrid.cli.status import ExitStatus
from owlgrid.cli.terminal import complain, make_printing_safe, say, warn
from owlgrid.errors import InvalidInputError, OwlgridError, ServiceError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    new.new,
    wind.wind,
    sites.sites,
    solve.solve,
    evaluate.evaluate,
    power_flow.powerflow,
    sweep.sweep,
    export.export,
):
    app.command()(command)
app.add_typer(jobs.app, name="jobs")
# The service reads the flags of `serve` itself, --help included.
app.command(
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
    add_help_option=False,
)(serve.serve)


def _print_version(wanted: bool) -> None:
    if wanted:
        installed = (
            *metadata.distributions(name="owlgrid"),
            *metadata.distributions(name="owlgrid-client"),
        )
        say(f"owlgrid {installed[0].version if installed else 'of unknown version'}")
        raise typer.Exit


@app.callback()
def _owlgrid(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version)
    ] = False,
) -> None:
    """Design the electric system of an offshore wind farm, with reliability priced in."""


def main() -> None:
    """Run the command line, and exit with its status."""
    make_printing_safe()
    warnings.showwarning = lambda message, *_, **__: warn(str(message))
    with _ctrl_c.unwinding():
        try:
            app(prog_name="owlgrid")
        except Exception as error:
            if os.environ.get("OWLGRID_TRACEBACK"):
                raise
            sys.exit(_explain(error))


def _explain(error: Exception) -> ExitStatus:
    match error:
        case InvalidInputError(faults=faults, omitted=omitted):
            for fault in faults:
                flag = FLAGS.get(fault.field)
                complain(f"{flag} ({fault.field}): {fault.cause}" if flag else str(fault))
            if omitted:
                complain(f"and {omitted:,} more")
            return ExitStatus.BAD_INPUT
        case ServiceError():
            complain(str(error))
            return ExitStatus.SERVICE_FAILED
        case OwlgridError():
            complain(str(error))
            return ExitStatus.BAD_INPUT
    complain(f"owlgrid failed with {error!r}. Set OWLGRID_TRACEBACK=1 to see where.")
    return ExitStatus.SERVICE_FAILED
