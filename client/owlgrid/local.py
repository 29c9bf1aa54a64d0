"""A private server in a child process. The client runs the service, but never imports it."""

import importlib.util
import os
import secrets
import subprocess
import sys
import threading
import weakref
from collections import deque
from contextlib import suppress
from typing import IO

from owlgrid.errors import ServiceError


def service_command() -> list[str]:
    spec = importlib.util.find_spec("owlgrid_service")
    # Uninstalling leaves a folder of compiled code, which Python takes for a package.
    if spec is None or spec.origin is None:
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
        # Its own session, or on Windows its own hidden console, keeps the terminal's keys from it.
        self._process = subprocess.Popen(
            command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.stop = weakref.finalize(self, _stop, self._process, os.getpid())
        self._log_end: deque[bytes] = deque(maxlen=16)
        self._log_reader = threading.Thread(
            target=_drain, args=(self._process.stderr, self._log_end), daemon=True
        )
        self._log_reader.start()
        assert self._process.stdin
        with suppress(OSError):  # It has ended already. Windows does not call that a broken pipe.
            self._process.stdin.write(f"{self.token}\n".encode())

    def address(self) -> str:
        """Where the server listens, once it does."""
        assert self._process.stdout
        with self._starting:
            self._address = self._address or self._process.stdout.readline().decode().strip()
        if not self._address:
            self._log_reader.join()
            lines = b"".join(self._log_end).decode(errors="replace").strip().splitlines()
            cause = lines[-1] if lines else f"it ended with status {self._process.wait()}"
            raise ServiceError(f"The private server did not start: {cause}")
        return self._address


def _drain(log: IO[bytes], end: deque[bytes]) -> None:
    """Keep the log's end in memory, since there may be no folder to write it to."""
    with log:
        while piece := log.read(2**16):
            end.append(piece)


def _stop(process: subprocess.Popen[bytes], owner: int) -> None:
    if os.getpid() != owner:  # A forked child leaves its parent's server alone.
        return
    assert process.stdin and process.stdout
    with process.stdin, process.stdout:
        with suppress(OSError):
            # A line, because a forked child may be holding the pipe open.
            process.stdin.write(b"\n")
        try:
            process.wait(timeout=5)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
