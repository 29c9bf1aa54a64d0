"""The `owlgrid` command: registers the subcommands and turns errors into exit statuses."""

import importlib
import importlib.util
import sys

import typer

from owlgrid.cli.status import ExitStatus
from owlgrid.cli.terminal import complain
from owlgrid.errors import InvalidInputError, LimitError, OwlgridError

app = typer.Typer(
    help="Designs the electric system of an offshore wind farm, with reliability priced in.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@app.callback()
def _group() -> None:
    pass


for name in ("new", "wind", "solve", "evaluate", "sweep", "export", "serve"):
    if importlib.util.find_spec(f"owlgrid.cli.{name}"):
        app.command()(getattr(importlib.import_module(f"owlgrid.cli.{name}"), name))


def main() -> None:
    """Runs the command line and exits with its status."""
    try:
        app(prog_name="owlgrid")
    except InvalidInputError as error:
        for fault in error.faults:
            complain(str(fault))
        sys.exit(ExitStatus.BAD_INPUT)
    except OwlgridError as error:
        complain(str(error))
        sys.exit(
            ExitStatus.BAD_INPUT if isinstance(error, LimitError) else ExitStatus.SERVICE_FAILED
        )
