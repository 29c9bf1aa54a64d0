"""`owlgrid serve`: becomes the service, which reads the flags itself."""

import os
import subprocess

import typer

from owlgrid.local import service_command


def serve(context: typer.Context) -> None:
    """Run a server for other programs and machines."""
    command = [*service_command(), *context.args]
    if os.name == "nt":  # Windows cannot replace a process.
        raise typer.Exit(subprocess.call(command))
    # The same process id, so that a supervisor's signals reach the server.
    os.execv(command[0], command)
