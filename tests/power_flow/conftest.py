"""pandapower does not install on the newest Python, so CI has these tests call a server there."""

import os

import pytest

from owlgrid.client import Client


@pytest.fixture(scope="session")
def client(request):
    address = os.environ.get("POWER_FLOW_SERVER") or request.getfixturevalue("server_address")
    with Client(address) as connected:
        yield connected
