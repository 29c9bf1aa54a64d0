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
