import math
from dataclasses import replace
from itertools import compress, product
from random import Random

import pytest
from pytest import approx
from scipy.stats import gamma, poisson

from owlgrid_service.domain.errors import TooLargeError
from owlgrid_service.domain.layout import Cable, Layout, Platform
from owlgrid_service.domain.problem import Catalog
from owlgrid_service.evaluation import evaluate, simulate
from tests.evaluation.ladder import CATALOG, FULL_LOAD_HOURS, layout, problem
from tests.evaluation.layouts import random_layout
from tests.evaluation.linear_program import lost_mwh, units_of
from tests.support.farms import random_farm


@pytest.fixture(scope="module")
def frail():
    """A tied farm that often has several units down, and its exact mean loss over all states."""
    case = random_farm(3, turbines=3)
    cables = tuple(
        replace(c, failures_per_km_year=40 * c.failures_per_km_year)
        for c in case.catalog.cables[:2]
    )
    transformers = tuple(replace(t, failures_per_year=1.5) for t in case.catalog.transformers)
    case = replace(case, catalog=Catalog((*cables, case.catalog.cables[2]), transformers))
    array = [c for c in random_layout(case, Random(1), ties=1).cables if c.b != "shore"]
    design = Layout((*array, Cable("S1", "shore", "ac")), (Platform("S1", "whole", 2),))
    units = units_of(case, design)
    exact = sum(
        math.prod(
            1 - unit[3] if works else unit[3] for unit, works in zip(units, state, strict=True)
        )
        * lost_mwh(case, list(compress(units, state)))
        for state in product([True, False], repeat=len(units))
    )
    return case, design, exact


def with_one_frail_transformer(failures_per_year, repair_hours):
    unit = replace(
        CATALOG.transformers[0], failures_per_year=failures_per_year, repair_hours=repair_hours
    )
    return replace(problem(), catalog=Catalog(CATALOG.cables, (unit,))), layout(kind="lossy")


def test_the_mean_matches_enumeration_where_single_failures_do_not(frail):
    case, design, exact = frail
    found = simulate(case, design, years=40_000, seed=0)
    width = found.mean_high_mwh - found.mean_low_mwh
    assert found.mean_mwh == approx(exact, abs=width)
    assert width < 0.02 * exact
    assert abs(evaluate(case, design).reliability.energy_not_served_mwh - exact) > 3 * width


def test_the_interval_holds_the_exact_mean_about_95_times_in_100(frail):
    case, design, exact = frail
    runs = [simulate(case, design, years=200, seed=seed) for seed in range(300)]
    assert 272 <= sum(run.mean_low_mwh <= exact <= run.mean_high_mwh for run in runs) <= 296


def test_the_first_years_are_like_any_other():
    case, design = with_one_frail_transformer(0.01, 876_000)
    means = [simulate(case, design, years=2, seed=seed).mean_mwh for seed in range(400)]
    assert sum(means) / len(means) == approx(0.5 * 40 * FULL_LOAD_HOURS, rel=0.15)


def test_bad_years_match_the_distribution_of_short_outages():
    rate, repair_hours = 0.5, 10
    found = simulate(*with_one_frail_transformer(rate, repair_hours), years=100_000, seed=0)

    def share_of_years_above(mwh):
        repairs = mwh / (40 * FULL_LOAD_HOURS) * 8760 / repair_hours
        return sum(poisson.pmf(n, rate) * gamma.sf(repairs, n) for n in range(1, 20))

    assert share_of_years_above(found.p90_mwh) == approx(0.1, rel=0.04)
    assert share_of_years_above(found.p99_mwh) == approx(0.01, rel=0.12)


def test_without_failures_every_year_loses_the_curtailed_energy():
    found = simulate(problem(), layout(kind="thin"), years=7, seed=0)
    figures = [
        found.mean_low_mwh,
        found.mean_mwh,
        found.mean_high_mwh,
        found.p90_mwh,
        found.p99_mwh,
    ]
    assert figures == approx([10 * 1000] * 5)


def test_a_seed_fixes_the_figures():
    first, again, other = (simulate(problem(), layout(), 100, seed) for seed in (1, 1, 2))
    assert first == again != other


def test_too_many_failures_are_refused_at_once():
    with pytest.raises(TooLargeError, match=r"monte_carlo\.years"):
        simulate(*with_one_frail_transformer(1e4, 0.1), years=10_000, seed=0)
