import os
import subprocess
import sys

import pytest

import owlgrid
from tests.outputs.farms import engineered_farm, grid_farm, tricky_farm


@pytest.fixture(scope="session")
def evaluated(client):
    def evaluate(problem, layout, name="", **settings):
        return problem, owlgrid.Design(layout, client.evaluate(problem, layout, **settings), name)

    return evaluate


@pytest.fixture(scope="session")
def grid(evaluated):
    return evaluated(*grid_farm(rows=4, columns=6, types=3))


@pytest.fixture(scope="session")
def large(evaluated):
    return evaluated(*grid_farm(rows=14, columns=15, types=15))


@pytest.fixture(scope="session")
def tricky(evaluated):
    return evaluated(*tricky_farm())


@pytest.fixture(scope="session")
def engineered(evaluated):
    return evaluated(*engineered_farm())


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


@pytest.fixture
def command(tmp_path, server_address):
    command = Command(tmp_path, server_address)
    yield command
    for process in command.started:
        process.kill()
