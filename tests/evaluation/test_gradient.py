"""The gradient against central differences of the evaluator's own costs."""

from dataclasses import astuple, replace
from random import Random

import numpy as np
import pytest

from owlgrid_service.domain.layout import Cable, ComponentKind, Layout, Platform
from owlgrid_service.domain.problem import (
    CableType,
    Catalog,
    Farm,
    Problem,
    Site,
    Turbine,
    VoltageClass,
    Zone,
)
from owlgrid_service.evaluation import evaluate
from tests.evaluation.layouts import damaged, random_layout
from tests.support.engineering import engineered, with_catalog, with_farm
from tests.support.farms import mixed_farm

STEP_M = 1e-3


def figures(problem, layout, node, dx, dy):
    def moved(nodes):
        return tuple(
            replace(n, at=(n.at[0] + dx, n.at[1] + dy)) if n.id == node else n for n in nodes
        )

    farm = problem.farm
    found = evaluate(
        with_farm(problem, turbines=moved(farm.turbines), sites=moved(farm.sites)), layout
    )
    array = ComponentKind.ARRAY_CABLE, ComponentKind.TIE
    metres = sum(c.count * c.length_m for c in found.reliability.components if c.kind in array)
    return np.array([found.cost.total, found.cost.investment, metres])


def assert_matches_differences(problem, layout):
    gradient = evaluate(problem, layout, gradient=True).gradient
    nodes = [t.id for t in problem.farm.turbines] + [p.site for p in layout.platforms]
    assert [node.id for node in gradient] == nodes
    for node in gradient:
        differences = [
            figures(problem, layout, node.id, dx, dy) - figures(problem, layout, node.id, -dx, -dy)
            for dx, dy in ((STEP_M, 0), (0, STEP_M))
        ]
        expected = np.transpose(differences).ravel() / (2 * STEP_M)
        assert astuple(node)[1:] == pytest.approx(expected, rel=1e-5, abs=1e-4), node.id


def bent(problem, layout, random):
    def bend(cable):
        x, y = problem.farm.positions[cable.a]
        return x + random.uniform(-900, 900), y + random.uniform(-900, 900)

    return replace(
        layout,
        cables=tuple(
            replace(c, via=tuple(bend(c) for _ in range(random.choice([0, 0, 1, 3]))))
            for c in layout.cables
        ),
    )


@pytest.mark.parametrize("seed", range(40))
def test_any_rules_and_any_bends(seed):
    random = Random(seed)
    problem = engineered(mixed_farm(seed, 6), seed, chance=0.6)
    assert_matches_differences(problem, bent(problem, random_layout(problem, random), random))


@pytest.mark.parametrize("seed", range(12))
def test_charging_that_takes_up_much_of_a_full_export_cable(seed):
    random = Random(seed)
    problem = mixed_farm(seed, 6, shore=True, failures=True, hvdc=False, near_shore=False)
    layout = random_layout(problem, random)
    lengths_m = [c.length_m for c in evaluate(problem, layout).reliability.components]

    def derated(cable):
        cable = replace(cable, rated_mw=problem.farm.rated_mw * random.uniform(0.15, 0.5))
        mvar = replace(cable, capacitance_uf_per_km=1).charging_mvar(max(lengths_m), 50)
        return replace(cable, capacitance_uf_per_km=1.5 * cable.rated_mw / mvar)

    cables = [
        derated(c) if c.voltage_class is VoltageClass.HIGH_AC else c for c in problem.catalog.cables
    ]
    assert_matches_differences(with_catalog(problem, cables=tuple(cables)), layout)


@pytest.mark.parametrize("seed", range(12))
def test_a_broken_layout_has_a_finite_gradient(seed):
    random = Random(seed)
    problem = engineered(mixed_farm(seed, 5), seed, chance=0.6)
    layout = damaged(problem, random_layout(problem, random), random)
    for each in layout, Layout((), ()):
        gradient = evaluate(problem, each, gradient=True).gradient
        assert np.isfinite([astuple(node)[1:] for node in gradient]).all()


@pytest.mark.parametrize("turn", [1, -1])
@pytest.mark.parametrize("via", [(), ((300, 300),), ((200, -100),), ((450, 0), (450, 150))])
def test_a_concave_zone_with_bends_on_its_edge_and_corner(via, turn):
    outline = (200, -100), (900, -100), (900, 300), (600, 20), (400, 300), (200, 300), (200, -100)
    zone = Zone("Z", outline[::turn], extra_cost_per_m=7)
    farm = Farm((Turbine("T", (1000, 170), 1),), (Site("S", (0, 30)),), zones=(zone,))
    problem = Problem(farm, Catalog((CableType("C", 1, 2),)))
    assert_matches_differences(problem, Layout((Cable("S", "T", "C", via=via),), (Platform("S"),)))
