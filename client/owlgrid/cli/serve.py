"""`owlgrid serve`: becomes the service, which reads the flags itself."""

import os
import runpy
import sys

import typer

from owlgrid.local import service_command


def serve(context: typer.Context) -> None:
    """Run a server for other programs and machines."""
    command = [*service_command(), *context.args]
    if sys.platform == "win32":
        # Windows cannot replace a process, and a child would outlive one that is terminated.
        sys.argv[1:] = context.args
        runpy.run_module("owlgrid_service", run_name="__main__")
    else:
        # The same process id, so that a supervisor's signals reach the server.
        os.execv(command[0], command)
