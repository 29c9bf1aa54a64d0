"""A shutdown during a search for sites is given as the reason that it ended."""

import os
import signal

import pytest

import owlgrid
from tests.siting.test_suggestions import farm
from tests.support.command import Command
from tests.support.server import Server

# As sitecustomize in a worker, it signals the server once the search has made so many solves.
SIGNAL = """
import os, sys
if "owlgrid_service.workers" in sys.orig_argv:
    from owlgrid_service.workers.jobs import SuggestSites
    run = SuggestSites.run

    def run_and_signal(job, emit, stop):
        from owlgrid_service.siting.search import SiteSearch
        solve = SiteSearch._solve

        def signal_and_solve(search, *arguments):
            if search.solves == {solves}:
                os.kill(os.getppid(), {number})
                stop.wait()
            return solve(search, *arguments)

        SiteSearch._solve = signal_and_solve
        return run(job, emit, stop)

    SuggestSites.run = run_and_signal
"""

pytestmark = pytest.mark.skipif(os.name != "posix", reason="It sends SIGTERM.")


def server_that_stops(folder, solves):
    script = SIGNAL.format(solves=solves, number=int(signal.SIGTERM))
    (folder / "sitecustomize.py").write_text(script)
    return Server("--workers=1", PYTHONPATH=str(folder))


def test_before_any_layout_the_server_is_unavailable(tmp_path):
    with (
        server_that_stops(tmp_path, solves=0) as server,
        owlgrid.Client(server.address) as client,
        pytest.raises(owlgrid.UnavailableError, match="shutting down"),
    ):
        client.suggest_sites(farm(), threads=1)


def test_after_a_layout_the_command_keeps_the_sites_and_warns(tmp_path):
    owlgrid.save(farm(), tmp_path / "case.json")
    with server_that_stops(tmp_path, solves=2) as server:
        command = Command(tmp_path, server.address)
        done = command("sites", "case.json", "--out=case.json", "--threads=1")
    assert done.returncode == 0 and "Warning: The server is shutting down" in done.stderr
    assert owlgrid.load_problem(tmp_path / "case.json").farm.sites
