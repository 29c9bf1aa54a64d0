"""A read-only file system, and as much of the code for Windows as Linux can run."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

import owlgrid
import owlgrid_service
from owlgrid_service.methods import warm_up

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="These use Linux's own means.")

# Run in a mount namespace of its own, with the folders before the command.
READ_ONLY = """
while [ "$1" != -- ]; do mount --rbind "$1" "$1"; mount -o remount,bind,ro "$1"; shift; done
shift; cd "$PWD"; exec "$@"
"""
USER = """
import sys, tempfile, owlgrid, pytest, structlog.testing
pytest.raises(OSError, tempfile.gettempdir)
problem = owlgrid.load_problem(sys.argv[1])
with owlgrid.Client.local() as client:
    assert client.solve(problem, method="heuristic", search_rounds=1).layout.cables
    assert client.export_model(problem, format="mps").rstrip().endswith(b"ENDATA")

from owlgrid_service.methods import warm_up
with structlog.testing.capture_logs() as records:
    warm_up()
assert not records, f"it had to compile: {records}"
"""
SERVE_AS_ON_WINDOWS = """
import sys, types
from owlgrid.cli import main, serve
serve.sys = types.SimpleNamespace(platform="win32", argv=sys.argv)
serve.os = None
main()
"""


@pytest.mark.slow
def test_it_runs_and_uses_its_compiled_code_where_nothing_can_be_written(small_path, tmp_path):
    unshare = ["unshare", "--mount", *(["--map-root-user"] if os.getuid() else [])]
    if subprocess.run([*unshare, "true"]).returncode:
        pytest.skip("This user may not make a mount namespace.")
    warm_up()
    folders = ["/tmp", "/var/tmp", "/usr/tmp", tempfile.gettempdir(), tmp_path, Path.home()]
    folders += [os.environ.get("NUMBA_CACHE_DIR", tmp_path), *owlgrid_service.__path__]
    command = [*unshare, "sh", "-ec", READ_ONLY, "sh", *filter(os.path.exists, folders), "--"]
    command += [sys.executable, "-c", USER, small_path]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_private_server_does_not_wait_on_standard_input():
    """Windows would hang in its next import of NumPy. The rigging checks workers for the same."""
    before = set(psutil.Process().children())
    with owlgrid.Client.local():
        (server,) = set(psutil.Process().children()) - before
        assert Path(f"/proc/{server.pid}/fd/0").readlink() == Path(os.devnull)


def test_serve_can_run_the_server_in_its_own_process():
    flags = ["serve", "--listen=127.0.0.1:0", "--workers=1"]
    command = [sys.executable, "-c", SERVE_AS_ON_WINDOWS, *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as server:
        try:
            first = json.loads(server.stderr.readline())
        finally:
            server.terminate()
        rest = [json.loads(line)["event"] for line in server.stderr]
    assert (first["event"], first["workers"], rest[-1]) == ("listening", 1, "stopped")
    assert server.returncode == 0
