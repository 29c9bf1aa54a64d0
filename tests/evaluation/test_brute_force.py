"""The brute force judges the methods, so here its pruning is judged by a search with none."""

from dataclasses import replace
from itertools import combinations, product

import pytest
from pytest import approx

from owlgrid_service.domain.layout import Cable, Layout, Platform
from owlgrid_service.domain.problem import Topology, VoltageClass
from owlgrid_service.evaluation import evaluate, price
from tests.support.brute_force import brute_force
from tests.support.farms import mixed_farm, random_farm


def every_layout(problem):
    farm, catalog, rules = problem.farm, problem.catalog, problem.rules
    turbines = [turbine.id for turbine in farm.turbines]
    medium = [kind.id for kind in catalog.cables_of(VoltageClass.MEDIUM)]
    kinds = list(product(medium, range(1, rules.max_parallel_cables + 1), [False, True]))

    def equipment(site):
        if not farm.shore:
            return [(Platform(site), ())]
        units = product(catalog.transformers, range(1, rules.max_transformers + 1))
        platforms = [(Platform(site, unit.id, count), unit.output) for unit, count in units]
        return [
            (platform, (Cable(site, farm.shore.id, kind.id, count),))
            for platform, voltage_class in [*platforms, (Platform(site), VoltageClass.MEDIUM)]
            for kind in catalog.cables_of(voltage_class)
            for count in range(1, rules.max_export_cables + 1)
        ]

    for count in range(1, rules.max_platforms + 1):
        for sites in combinations([site.id for site in farm.sites], count):
            pairs = [pair for pair in combinations([*turbines, *sites], 2) if pair[0] in turbines]
            for choice in product([None, *kinds], repeat=len(pairs)):
                array = tuple(Cable(*p, *k) for p, k in zip(pairs, choice, strict=True) if k)
                if sum(not cable.normally_open for cable in array) == len(turbines):
                    for parts in product(*map(equipment, sites)):
                        platforms, exports = zip(*parts, strict=True)
                        yield Layout(sum(exports, array), platforms)


def frail(problem):
    cables = [
        replace(c, failures_per_km_year=4 * c.failures_per_km_year) for c in problem.catalog.cables
    ]
    return replace(problem, catalog=replace(problem.catalog, cables=tuple(cables)))


CASES = [
    *(mixed_farm(seed, 2, platforms=1, equipment_limits=True) for seed in range(12)),
    *(mixed_farm(seed, 2, platforms=2, parallels=1, shore=False) for seed in range(12, 18)),
    *(mixed_farm(seed, 3, platforms=1, parallels=1, shore=False) for seed in range(18, 24)),
]


@pytest.mark.slow
@pytest.mark.parametrize("problem", [frail(case) for case in CASES])
def test_pruning_loses_no_optimum(problem):
    by_price = sorted(every_layout(problem), key=lambda layout: price(problem, layout).total)
    best = next((each for each in by_price if not evaluate(problem, each).violations), None)
    optimum = brute_force(problem)
    assert (optimum and optimum.total) == (best and approx(price(problem, best).total))


def test_ties_pay_in_some_random_farms_and_not_in_others():
    optima = [brute_force(random_farm(seed, topology=Topology.LOOPS)) for seed in range(12)]
    assert {any(c.normally_open for c in each.layout.cables) for each in optima} == {True, False}
