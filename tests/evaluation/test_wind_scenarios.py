import math
from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.stats import weibull_min

from owlgrid_service.domain.wind import FarmOutput, PowerCurve, Weibull, WindRequest, WindSpeeds
from owlgrid_service.evaluation.wind import build_scenarios

CURVE = PowerCurve((3, 6, 9, 12, 25), (0, 1, 4.5, 8, 8))


def levels(wind):
    return np.array([(scenario.power_pu, scenario.hours) for scenario in wind.scenarios]).T


def from_output(power_pu, scenarios):
    return build_scenarios(WindRequest(FarmOutput(tuple(power_pu), 1.0), scenarios))


@pytest.mark.parametrize(("scale", "shape"), [(10, 2.1), (6, 1.4), (13, 3.5)])
def test_a_weibull_fit_keeps_its_energy_and_its_hours_at_rated_output(scale, shape):
    wind = build_scenarios(WindRequest(Weibull(CURVE, scale, shape)))
    speed = weibull_min(shape, scale=scale)
    mean_mw, _ = quad(
        lambda v: speed.pdf(v) * np.interp(v, CURVE.speeds_m_s, CURVE.power_mw),
        3,
        25,
        points=CURVE.speeds_m_s,
    )
    power_pu, hours = levels(wind)
    assert len(hours) == 5
    assert hours.sum() == approx(8760)
    assert power_pu @ hours / 8760 == approx(wind.capacity_factor) == approx(mean_mw / 8, rel=1e-8)
    assert (power_pu[0], hours[0]) == (1, approx(8760 * (speed.cdf(25) - speed.cdf(12))))
    assert (power_pu[-1], hours[-1]) == (0, approx(8760 * (speed.cdf(3) + speed.sf(25))))


def test_speeds_go_through_the_curve_and_storms_give_nothing():
    wind = build_scenarios(WindRequest(WindSpeeds(CURVE, (1, 4.5, 12, 25, 25.1))))
    assert approx(np.array([(1, 3504), (0.0625, 1752), (0, 3504)])) == levels(wind).T
    assert wind.rms_error_pu == approx(0)


def test_the_uneven_top_of_a_simulated_curve_is_rated_output():
    curve = PowerCurve((3, 11, 14, 20, 25), (0, 14.9991, 15.0004, 14.9998, 15.0001))
    rated = build_scenarios(WindRequest(Weibull(curve, 10, 2))).scenarios[0]
    assert rated.power_pu == approx(1, abs=1e-4)
    assert rated.hours == approx(8760 * (math.exp(-(1.1**2)) - math.exp(-(2.5**2))))


@pytest.mark.parametrize("seed", range(30))
def test_no_other_grouping_has_a_smaller_error(seed):
    random = np.random.default_rng(seed)
    partial = np.sort(random.choice(np.arange(1, 40) / 40, size=14))
    groups = int(random.integers(1, 6))
    least = min(
        sum(len(part) * part.var() for part in np.split(partial, cuts))
        for cuts in combinations(range(1, len(partial)), groups - 1)
    )
    assert from_output([0, 1, *partial], groups + 2).rms_error_pu == approx(math.sqrt(least / 16))


@pytest.mark.parametrize("scenarios", [3, 6, 40])
def test_the_reported_errors_are_those_against_the_full_series(scenarios):
    series = np.clip(np.random.default_rng(0).normal(0.5, 0.45, 5000), 0, 1)
    wind = from_output(series, scenarios)
    power_pu, hours = levels(wind)
    shares = hours / 8760
    errors = [
        abs(np.maximum(series - limit, 0).mean() - shares @ np.maximum(power_pu - limit, 0))
        for limit in [*np.linspace(0, 1, 500), *power_pu]
    ]
    assert shares @ power_pu == approx(series.mean(), rel=1e-12)
    assert np.all(np.diff(power_pu) < 0)
    assert wind.curtailment_error == approx(max(errors) / series.mean())
    assert wind.losses_error == approx(1 - shares @ power_pu**2 / np.mean(series**2))


def test_a_calm_year_is_one_scenario_without_error():
    wind = from_output([0.0] * 10, 5)
    assert levels(wind).tolist() == [[0], [8760]]
    assert (wind.capacity_factor, wind.curtailment_error, wind.losses_error) == (0, 0, 0)
