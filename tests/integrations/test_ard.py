"""Against the real Ard. `.ci/planning-tools` runs it, in an environment that has that."""

import numpy as np
import pytest

import owlgrid
from tests.integrations.cases import QUICK, SITE, TURBINES, case

pytest.importorskip("ard")

import matplotlib
from ard.api.interface import set_up_system_recursive
from ard.cost.orbit_wrap import generate_orbit_location_from_graph
from optiwindnet.plotting import gplot

OWLGRID = "owlgrid.integrations.ard", "OwlgridCollection"
OPTIWINDNET = "ard.collection", "OptiwindnetCollection"
ARDS_OWN = {
    "max_turbines_per_string": 4,
    "solver_name": "highs",
    "solver_options": {"time_limit": 60, "mip_gap": 1e-4},
    "model_options": {
        "topology": "radial",
        "feeder_route": "segmented",
        "feeder_limit": "unlimited",
    },
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def model_of(component, collection, at=TURBINES):
    """As Ard builds one from its system file."""
    substation = {"electrical_substation": {"coordinates": {"x": SITE[:, 0], "y": SITE[:, 1]}}}
    options = {
        "windIO_plant": {"wind_farm": {"electrical_substations": [substation]}},
        "layout": {"N_turbines": len(at), "N_substations": 1},
        "collection": collection,
    }
    entry = {"module": component[0], "object": component[1], "promotes": ["*"]}
    system = {"systems": {"collection": entry | {"kwargs": {"modeling_options": options}}}}
    model = set_up_system_recursive(system, modeling_options=options)
    model["x_turbines"], model["y_turbines"] = at.T
    model.run_model()
    return model


def test_it_stands_in_for_ards_own_component():
    ours, theirs = model_of(OWLGRID, ARDS_OWN), model_of(OPTIWINDNET, ARDS_OWN)
    for name in (
        "total_length_cables",
        "terse_links",
        "length_cables",
        "load_cables",
        "max_load_cables",
    ):
        assert ours[name] == pytest.approx(theirs[name]), name
    inputs = ["x_turbines", "y_turbines", "x_substations", "y_substations"]
    ours, theirs = (each.compute_totals("total_length_cables", inputs) for each in (ours, theirs))
    for key in theirs:
        assert ours[key] == pytest.approx(theirs[key], abs=1e-9), key


def test_ards_orbit_model_and_plot_read_its_graph():
    matplotlib.use("agg")
    model = model_of(OWLGRID, ARDS_OWN)
    table = generate_orbit_location_from_graph(model["graph"], *TURBINES.T, *SITE.T)
    assert len(table) == len(TURBINES) + 1
    assert gplot(model.model.collection.graph, infobox=False, landscape=False).collections


def test_a_case_file_prices_failures_for_any_number_of_turbines(tmp_path):
    owlgrid.save(case(), tmp_path / "case.yaml")
    model = model_of(OWLGRID, {"case": "case.yaml", "owlgrid": QUICK}, TURBINES[:7])
    cost = model.model.collection.solver.latest.evaluation.cost
    assert model["electric_total"] == pytest.approx(cost.total) and cost.energy_not_served > 0
    assert len(model["terse_links"]) == 7


def test_turbines_that_all_start_at_the_origin():
    with pytest.warns(UserWarning, match="without the rules"):
        model = model_of(OWLGRID, ARDS_OWN | {"owlgrid": QUICK}, np.zeros((9, 2)))
    assert np.isfinite(
        model.compute_totals("total_length_cables", "x_turbines", return_format="array")
    ).all()


def test_a_rule_that_it_does_not_read_is_named():
    with pytest.warns(owlgrid.InputWarning, match="balanced"):
        model_of(OWLGRID, {"max_turbines_per_string": 4, "network_constraints": {"balanced": True}})
