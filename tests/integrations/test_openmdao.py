import numpy as np
import openmdao.api as om
import pytest

from owlgrid.integrations import connection
from owlgrid.integrations.openmdao import INPUTS, ElectricSystem
from tests.integrations.cases import QUICK, SITE, case


@pytest.fixture
def model(server_address, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OWLGRID_SERVER", server_address)
    model = om.Problem(reports=False)
    model.model.add_subsystem("electric", ElectricSystem(case(), **QUICK), promotes=["*"])
    yield model
    connection._client_of.cache_clear()


def test_the_partials_match_differences_of_the_outputs(model):
    model.setup()
    model.run_model()
    outputs = ["total", "investment", "array_length"]
    totals, base = model.compute_totals(outputs, INPUTS), {o: model[o].item() for o in outputs}
    for name in INPUTS:
        model[name][-1] += 0.01
        model.run_model()
        model[name][-1] -= 0.01
        for output in outputs:
            slope = (model[output].item() - base[output]) / 0.01
            assert totals[output, name][0, -1] == pytest.approx(slope, rel=1e-3)


def test_a_driver_moves_the_platform_into_the_farm(model):
    model.model.add_design_var("x_sites", ref=1000)
    model.model.add_design_var("y_sites", ref=1000)
    model.model.add_objective("total", ref=1e5)
    model.driver = om.ScipyOptimizeDriver(optimizer="SLSQP", maxiter=6, disp=False)
    model.setup()
    model.run_model()
    before = model["total"].item()
    model.run_driver()
    assert model["total"].item() < 0.95 * before
    assert model.model.electric.solver.latest.problem.farm.sites[0].x_m > SITE[0, 0] + 500


@pytest.mark.parametrize("x_m", [np.nan, 1e12])
def test_a_point_that_is_nowhere_fails_only_itself(model, x_m):
    model.setup()
    model.set_val("x_sites", x_m)
    with pytest.raises(om.AnalysisError, match="finite"):
        model.run_model()
    model.set_val("x_sites", -500)
    model.run_model()
    assert model["total"].item() > 0


def test_components_share_one_private_server(monkeypatch):
    monkeypatch.delenv("OWLGRID_SERVER", raising=False)
    try:
        with connection.shared_client() as first:
            assert first is connection.shared_client() and first.list_solves() == []
    finally:
        connection._client_of.cache_clear()
