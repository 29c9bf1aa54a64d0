"""Against the real TopFarm. `.ci/planning-tools` runs it, in an environment that has that."""

import runpy

import numpy as np
import pytest

from tests.integrations.cases import EXAMPLES, QUICK, TURBINES, case

topfarm = pytest.importorskip("topfarm")

from topfarm.constraint_components.spacing import SpacingConstraint  # noqa: E402
from topfarm.easy_drivers import EasyScipyOptimizeDriver  # noqa: E402

from owlgrid.integrations.topfarm import OwlgridComponent  # noqa: E402


def problem_of(component, at=TURBINES):
    return topfarm.TopFarmProblem(
        {"x": at[:, 0], "y": at[:, 1]},
        component,
        driver=EasyScipyOptimizeDriver(maxiter=30, disp=False),
        constraints=[SpacingConstraint(400)],
        expected_cost=0.2,
    )


def test_its_outputs_and_gradient_are_the_layouts():
    component = OwlgridComponent(case(), objective=True, **QUICK)
    problem = problem_of(component)
    cost, state = problem.evaluate()
    cabling = component.solver.latest
    assert cost == pytest.approx(cabling.evaluation.cost.total)
    assert problem["cabling_cost"] == pytest.approx(cabling.evaluation.cost.investment)
    assert list(state["terse_links"]) == [uplink.parent for uplink in cabling.uplinks()]
    slopes = problem.compute_totals(["cost", "network_length"], ["y"])
    length_m, moved = problem["network_length"].item(), TURBINES[:, 1] + 0.01 * (np.arange(9) == 8)
    slope = (problem.evaluate({"y": moved})[0] - cost) / 0.01
    assert slopes["cost", "y"][0, 8] == pytest.approx(slope, rel=1e-3)
    slope = (problem["network_length"].item() - length_m) / 0.01
    assert slopes["network_length", "y"][0, 8] == pytest.approx(slope, rel=1e-3)


@pytest.mark.filterwarnings("ignore::owlgrid.integrations.incremental.DroppedRulesWarning")
def test_an_optimisation_draws_the_farm_together_from_overlapping_turbines():
    at = TURBINES.copy()
    at[1] = at[0] + 20
    problem = problem_of(OwlgridComponent(case(), objective=True, **QUICK), at)
    before = problem.evaluate()[0]
    assert problem.cost_comp.solver.latest.dropped_rules
    assert problem.optimize()[0] < 0.9 * before
    assert not problem.cost_comp.solver.latest.dropped_rules


def test_the_example_gains_on_placing_turbines_first():
    example = runpy.run_path(str(EXAMPLES / "topfarm" / "move_turbines.py"))
    farm = example["Farm"](turbines=8, seed=0, iterations=12)
    first = farm.for_energy(farm.start)
    both = farm.with_cables(first, OwlgridComponent(farm.case(first), **QUICK), "electric_total")
    assert farm.verdict(both).profit > farm.verdict(first).profit
