"""Ctrl-C at any moment of a command's start gives one line and status 130."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="It sends a POSIX signal.")

# As sitecustomize, it presses Ctrl-C at a known point, so the test needs no clock.
PRESS = """
import os, signal, sys
def press(event, arguments):
    if event == {event!r} and str(arguments[0]).endswith({name!r}):
        os.kill(os.getpid(), signal.SIGINT)
sys.addaudithook(press)
"""
MODULE = [sys.executable, "-m", "owlgrid"]
SCRIPT = [Path(sys.executable).with_name("owlgrid")]
SERVE = [*MODULE, "serve", "--listen=127.0.0.1:0"]


def run(folder, command, event, name, **options):
    (folder / "sitecustomize.py").write_text(PRESS.format(event=event, name=name))
    variables = os.environ | {"PYTHONPATH": str(folder)}
    return subprocess.run(command, env=variables, capture_output=True, text=True, **options)


@pytest.mark.parametrize("program", [MODULE, SCRIPT], ids=["module", "script"])
@pytest.mark.parametrize(
    ("event", "name"), [("import", "grpc"), ("import", "typer"), ("open", "small.json")]
)
def test_a_command(tmp_path, small_path, program, event, name):
    done = run(tmp_path, [*program, "solve", small_path], event, name)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "Interrupted.\n")


@pytest.mark.parametrize("name", ["owlgrid_service.settings", "owlgrid_service.rpc.server"])
def test_a_server_that_is_starting(tmp_path, name):
    done = run(tmp_path, SERVE, "import", name, timeout=120)
    assert (done.returncode, done.stderr) == (130, "Interrupted.\n")


def test_a_program_that_imports_the_library_gets_its_exception(tmp_path):
    program = "try:\n import owlgrid\nexcept KeyboardInterrupt:\n print('mine')"
    (tmp_path / "study.py").write_text(program)
    done = run(tmp_path, [sys.executable, "-m", "study", "owlgrid"], "import", "grpc")
    assert (done.returncode, done.stdout) == (0, "mine\n")


def test_a_background_job_still_ignores_it(tmp_path):
    def ignore():
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    done = run(tmp_path, [*MODULE, "--version"], "import", "grpc", preexec_fn=ignore)
    assert done.returncode == 0 and done.stdout.startswith("owlgrid ")
