from pathlib import Path

import pytest

import owlgrid
from tests.server.rigging import Rigging
from tests.support.server import Server

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def small_path():
    return EXAMPLES / "small.json"


@pytest.fixture
def small(small_path):
    return owlgrid.load_problem(small_path)


@pytest.fixture
def barrow_path():
    return EXAMPLES / "barrow.json"


@pytest.fixture
def barrow(barrow_path):
    return owlgrid.load_problem(barrow_path)


@pytest.fixture
def large(barrow):
    """A farm whose first layout comes at once, and whose search outlasts any test."""
    problem = owlgrid.Problem(catalog=barrow.catalog, wind=barrow.wind, economics=barrow.economics)
    problem.farm.sites.add(id="S", x_m=2750, y_m=4125)
    for index in range(144):
        row, column = divmod(index, 12)
        problem.farm.turbines.add(id=f"T{index}", x_m=500 * column, y_m=750 * row, rated_mw=3)
    return problem


@pytest.fixture
def as_built():
    return owlgrid.load_layout(EXAMPLES / "barrow-as-built.layout.json")


@pytest.fixture
def rigging(tmp_path):
    return Rigging(tmp_path)


@pytest.fixture(scope="session")
def lone_server():
    """One worker and one place in the queue. Tests may kill the worker, but not the server."""
    with Server("--workers=1", "--queue-size=1", "--keepalive-s=1") as running:
        yield running


@pytest.fixture
def lone(lone_server):
    with owlgrid.Client(lone_server.address) as client:
        yield client
