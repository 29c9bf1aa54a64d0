"""One real server for the whole session. A test that harms its server starts its own."""

import pytest

from owlgrid.client import Client
from tests.support.server import Server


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
