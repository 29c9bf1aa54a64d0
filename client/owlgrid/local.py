"""A private server in a child process. The client runs the service, but never imports it."""

import importlib.util
import os
import secrets
import subprocess
import sys
import tempfile
import threading
import weakref
from contextlib import suppress
from typing import IO

from owlgrid.errors import ServiceError


def service_command() -> list[str]:
    if importlib.util.find_spec("owlgrid_service") is None:
        raise ServiceError(
            "Only owlgrid's client is installed, so it cannot start a server. Name a running one "
            "with --server HOST:PORT or Client(address), or install the whole project."
        )
    # -P keeps a stray numpy.py in the user's folder from being imported.
    return [sys.executable, "-P", "-m", "owlgrid_service"]


class PrivateServer:
    """Listens on loopback, and answers only calls that bear its token.

    The token goes down the server's standard input, where other users cannot read it. The server
    ends when that pipe closes, so it dies with this process, however this process dies.
    """

    def __init__(self, workers: int | None, dask_scheduler: str | None) -> None:
        command = [*service_command(), "--private"]
        if workers is not None:
            command.append(f"--workers={workers}")
        if dask_scheduler:
            command.append(f"--dask-scheduler={dask_scheduler}")
        self.token = secrets.token_urlsafe(32)
        self._address = ""
        self._starting = threading.Lock()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        # Its own session or group keeps the terminal's Ctrl-C from it.
        self._process = subprocess.Popen(
            command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.stop = weakref.finalize(self, _stop, self._process, self._log, os.getpid())
        assert self._process.stdin
        with suppress(BrokenPipeError):
            self._process.stdin.write(f"{self.token}\n".encode())

    def address(self) -> str:
        """Where the server listens, once it does."""
        assert self._process.stdout
        with self._starting:
            self._address = self._address or self._process.stdout.readline().decode().strip()
        if not self._address:
            self._log.seek(0)
            lines = self._log.read().decode(errors="replace").strip().splitlines()
            cause = lines[-1] if lines else f"it ended with status {self._process.wait()}"
            raise ServiceError(f"The private server did not start: {cause}")
        return self._address


def _stop(process: subprocess.Popen[bytes], log: IO[bytes], owner: int) -> None:
    if os.getpid() != owner:  # A forked child leaves its parent's server alone.
        return
    assert process.stdin
    with log, process:
        with suppress(OSError):
            # A line, because a forked child may be holding the pipe open.
            process.stdin.write(b"\n")
        try:
            process.wait(timeout=5)
        except subprocess.TimeoutExpired:
            process.kill()
