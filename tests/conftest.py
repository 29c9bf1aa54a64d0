"""One real server for the whole session. A test that harms its server starts its own."""

import pytest
import structlog

from owlgrid.client import Client
from tests.support.command import Command
from tests.support.server import Server

FALSE_BOUND = "bound above a valid layout"


@pytest.fixture(autouse=True)
def solver_log(request):
    """What the solver logs in process. A false bound, here or in the server, fails the test."""
    server = request.getfixturevalue("server") if "server" in request.fixturenames else None
    known = len(server.lines) if server else 0
    with structlog.testing.capture_logs() as records:
        yield records
    assert not [record for record in records if record["event"] == FALSE_BOUND]
    assert not [line for line in (server.lines[known:] if server else []) if FALSE_BOUND in line]


@pytest.fixture(scope="session")
def server():
    with Server("--metrics-listen", "127.0.0.1:0") as running:
        yield running


@pytest.fixture(scope="session")
def server_address(server):
    return server.address


@pytest.fixture(scope="session")
def client(server_address):
    with Client(server_address) as connected:
        yield connected


@pytest.fixture
def command(tmp_path, server_address):
    command = Command(tmp_path, server_address)
    yield command
    for process in command.started:
        process.kill()
