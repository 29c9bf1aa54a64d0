"""The options of a ring's cables, against every choice of them as the evaluator prices it."""

from dataclasses import replace
from itertools import product

import pytest

from owlgrid_service.domain.problem import Topology
from owlgrid_service.evaluation import evaluate
from owlgrid_service.instance.design import Design, Link
from owlgrid_service.instance.layouts import to_layout
from owlgrid_service.instance.ring_sizing import RingSizer
from owlgrid_service.solving.prepare import prepare
from tests.support.farms import random_farm


@pytest.mark.parametrize("seed", range(8))
def test_no_other_options_make_a_ring_cheaper(seed):
    features = {"losses": seed % 2 == 0, "mixed_ratings": seed > 3, "topology": Topology.RINGS}
    problem = random_farm(seed, shore=False, crossings=True, clearance_m=0, **features)
    economics = replace(problem.economics, energy_price_per_mwh=40 * (1 + seed))
    instance = prepare(replace(problem, economics=economics)).instance
    routes = [instance.graph.route_of[pair] for pair in [(0, 4), (0, 1), (2, 3), (3, 4), (1, 2)]]
    platforms = (instance.platform_options[0].design(0),)

    def design(options):
        *uplinks, tie = map(Link, routes, options)
        return Design(tuple(uplinks), (tie,), platforms)

    def total(design):
        evaluation = evaluate(instance.problem, to_layout(instance, design, {}))
        return float("inf") if evaluation.violations else evaluation.cost.total

    least = min(total(design(options)) for options in product(range(2), repeat=5))
    resized = RingSizer(instance, instance.platform_options).resized(design([0] * 5))
    assert total(resized) == pytest.approx(least, rel=1e-9)
    assert least < total(design([0] * 5)) or least < total(design([1] * 5))
