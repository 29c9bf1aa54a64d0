"""Runs the command line as a user does."""

import os
import subprocess
import sys


class Command:
    """The real command, in an empty folder, using the session's server unless told otherwise."""

    def __init__(self, folder, server):
        self._folder = folder
        self._environment = {"PATH": os.environ["PATH"], "OWLGRID_SERVER": server, "TERM": "xterm"}
        self._environment["PYTHONPATH"] = os.environ.get("PYTHONPATH")
        self.started = []

    def start(self, *arguments, stderr=subprocess.PIPE, **variables):
        environment = {k: v for k, v in (self._environment | variables).items() if v is not None}
        process = subprocess.Popen(
            [sys.executable, "-m", "owlgrid", *map(str, arguments)],
            cwd=self._folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=stderr,
            text=True,
            start_new_session=True,
        )
        self.started.append(process)
        return process

    def finish(self, process):
        stdout, stderr = process.communicate(timeout=240)
        assert "Traceback" not in (stderr or "")
        return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)

    def __call__(self, *arguments, **variables):
        return self.finish(self.start(*arguments, **variables))
