"""How each cable weighs dear or risky seabed against length, and so which courses are drawn.

A thin tie goes far round a zone that a loaded, thick cable would cross. So a route has a few
courses, and which one a cable takes is a part of its option.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from owlgrid_service.domain.problem import HOURS_PER_YEAR, CableType, Farm, Problem, VoltageClass
from owlgrid_service.instance.energy import Energy
from owlgrid_service.routing.courses import Weighting
from owlgrid_service.routing.surcharges import SHORTEST, Weights


@dataclass(frozen=True)
class WeightingParams:
    # A route has at most so many courses: on a small farm, and on any other.
    small_farm: int = 20
    courses: tuple[int, int] = (6, 3)
    # Two cables share a course if no part of the seabed differs more than this share between them.
    tolerance: float = 0.03
    crossing_share: float = 0.5  # A crossing is seldom all that a course pays for.


PARAMS = WeightingParams()
_LEAST_PRICE = 1e-6  # for a metre of a cable that is free


def weighting(problem: Problem, energy: Energy) -> tuple[Weighting, dict[str, list[int]]]:
    """With the numbers of the courses that each cable type may take."""
    farm, cables = problem.farm, problem.catalog.cables_of(VoltageClass.MEDIUM)
    samples = {cable.id: list(_samples(problem, energy, cable)) for cable in cables}
    every = sorted(weights for each in samples.values() for weights in each)
    if problem.rules.straight_cables or not any(_difference(farm, w, SHORTEST) for w in every):
        return Weighting(), {cable.id: [0] for cable in cables}

    def nearest(weights: Weights) -> tuple[float, int]:
        return min((_difference(farm, weights, other), i) for i, other in enumerate(chosen))

    # Farthest-first clustering, from the median.
    chosen = [every[len(every) // 2]]
    while len(chosen) < PARAMS.courses[len(farm.turbines) > PARAMS.small_farm]:
        farthest = max(every, key=nearest)
        if nearest(farthest)[0] <= PARAMS.tolerance:
            break
        chosen.append(farthest)
    courses = {name: sorted({nearest(w)[1] for w in each}) for name, each in samples.items()}
    if limited := [cable.id for cable in cables if cable.max_length_m]:
        courses |= {name: [*courses[name], len(chosen)] for name in limited}
        chosen.append(SHORTEST)
    least_price = max(min(cable.cost_per_m for cable in cables), _LEAST_PRICE)
    most = Weights(1 / least_price, float(any(weights.exposure for weights in every)))
    return Weighting(tuple(chosen), most), courses


def _samples(problem: Problem, energy: Energy, cable: CableType) -> Iterator[Weights]:
    """At its lightest and heaviest loads, and where there are ties, with no energy at risk."""
    farm, rules, factor = problem.farm, problem.rules, problem.economics.annuity_factor
    lightest_mw = min(turbine.rated_mw for turbine in farm.turbines)
    heaviest_mw = min(cable.rated_mw, rules.max_feeder_mw or math.inf, farm.rated_mw)
    duties = [(lightest_mw, lightest_mw), (heaviest_mw, heaviest_mw)]
    for load_mw, at_risk_mw in duties + [(0.0, 0.0), (heaviest_mw, 0.0)] * rules.topology.has_ties:
        outage = cable.repair_hours / HOURS_PER_YEAR * energy.linear * at_risk_mw
        failures = cable.failures_per_km_year / 1000 * (cable.repair_cost + outage)
        losses = energy.quadratic * cable.loss_per_mw2(1.0) * load_mw**2
        per_m = factor * max(cable.cost_per_m, _LEAST_PRICE) + failures + losses
        per_m *= 1 + rules.slack_fraction
        yield Weights(factor / per_m, failures / per_m)


def _difference(farm: Farm, one: Weights, other: Weights) -> float:
    """The largest relative difference in what a metre in a zone, or a crossing, counts for."""
    pairs = [
        (1.0, *(1 + w.metres(zone.extra_cost_per_m, zone.failure_factor - 1) for w in (one, other)))
        for zone in farm.zones
    ]
    if any(asset.crossing_cost for asset in farm.assets):
        pairs.append((PARAMS.crossing_share, one.price, other.price))
    return max((share * abs(a - b) / max(a, b) for share, a, b in pairs if a != b), default=0.0)
