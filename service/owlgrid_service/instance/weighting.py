"""How cables weigh dear or risky seabed against length, and so which courses a route needs.

A thin tie goes far round a zone that a loaded, thick cable would cross. So a route has a few
courses, and which one a cable takes is a part of its option.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from owlgrid_service.domain.problem import HOURS_PER_YEAR, CableType, Problem, VoltageClass
from owlgrid_service.instance.energy import Energy
from owlgrid_service.routing.courses import ALLOWANCE, Weighting
from owlgrid_service.routing.surcharges import Weights


@dataclass(frozen=True)
class WeightingParams:
    small_farm: int = 20
    # Each of these is for a small farm, and for any other. See `Weighting`.
    courses: tuple[int, int] = (6, 4)
    least_saving: tuple[float, float] = (ALLOWANCE / 5, ALLOWANCE)
    far_round: tuple[float, float] = (math.inf, 1.5)
    # A route has one course more for each length limit, up to so many.
    courses_for_limits: int = 2
    budget: tuple[float, float] = (6e4, 500)  # for any farm, and for each turbine


PARAMS = WeightingParams()
_LEAST_PRICE = 1e-6  # for a metre of a cable that is free


class _Range(NamedTuple):
    """What a metre more costs a year for one cable of a type, at the least and at the most."""

    length: tuple[float, float]  # in its price and its losses
    exposure: tuple[float, float]  # in its repairs and its outages


def weighting(problem: Problem, energy: Energy) -> Weighting:
    """Its region holds the weights of every type, in any number, at any load and in any role."""
    farm, cables = problem.farm, problem.catalog.cables_of(VoltageClass.MEDIUM)
    ranges = [_range(problem, energy, cable) for cable in cables]
    is_priced = any(zone.extra_cost_per_m for zone in farm.zones)
    is_priced |= any(asset.crossing_cost for asset in farm.assets)
    is_risky = any(zone.failure_factor != 1 for zone in farm.zones)
    is_risky &= any(each.exposure[1] for each in ranges)
    if problem.rules.straight_cables or not (is_priced or is_risky):
        return Weighting()

    def weights(length: float, exposure: float) -> Weights:
        per_m = (length + exposure) * (1 + problem.rules.slack_fraction)
        factor = problem.economics.annuity_factor
        return Weights(is_priced * factor / per_m, is_risky * exposure / per_m)

    region = [weights(*corner) for corner in _trapezium(ranges)]
    if not (is_priced and is_risky):
        region = [min(region), max(region)]
    middles = sorted(weights(sum(each.length) / 2, sum(each.exposure) / 2) for each in ranges)
    limits_m = {cable.max_length_m or math.inf for cable in cables}
    size = len(farm.turbines) > PARAMS.small_farm
    return Weighting(
        region=tuple(dict.fromkeys(region)),
        typical=middles[len(middles) // 2],
        max_lengths_m=tuple(sorted(limits_m)),
        courses=PARAMS.courses[size] + min(len(limits_m - {math.inf}), PARAMS.courses_for_limits),
        least_saving=PARAMS.least_saving[size],
        far_round=PARAMS.far_round[size],
        budget=PARAMS.budget[0] + PARAMS.budget[1] * len(farm.turbines),
    )


def _range(problem: Problem, energy: Energy, cable: CableType) -> _Range:
    farm, rules = problem.farm, problem.rules
    heaviest_mw = min(rules.max_feeder_mw or math.inf, farm.rated_mw)
    # A failure takes no more from the flow than the rating of the one cable that is down.
    most_at_risk = energy.linear * farm.rated_mw - float(
        energy.shortfall(farm.rated_mw, cable.rated_mw)
    )
    if not rules.allow_curtailment:
        heaviest_mw = min(heaviest_mw, cable.rated_mw)
        most_at_risk = energy.linear * heaviest_mw
    least_at_risk = energy.linear * min(turbine.rated_mw for turbine in farm.turbines)
    if rules.topology.has_ties or rules.max_parallel_cables > 1 or rules.allow_curtailment:
        least_at_risk = 0.0

    def failures(at_risk: float) -> float:
        outage = cable.repair_hours / HOURS_PER_YEAR * at_risk
        return cable.failures_per_km_year / 1000 * (cable.repair_cost + outage)

    price = problem.economics.annuity_factor * max(cable.cost_per_m, _LEAST_PRICE)
    losses = energy.quadratic * cable.loss_per_mw2(1.0) * heaviest_mw**2
    # A cable fails only while it works, so each further metre adds less than the first.
    working = 1 - cable.unavailability(_longest_exposure_m(problem))
    least = working**2 * failures(min(least_at_risk, most_at_risk))
    return _Range((price, price + losses), (least, failures(most_at_risk)))


def _longest_exposure_m(problem: Problem) -> float:
    """That of a cable in the two worst zones, twice across the farm or on the longest survey."""
    farm = problem.farm
    nodes = list(farm.positions.values())[: len(farm.turbines) + len(farm.sites)]
    surveyed_m = (route.length_m or 0.0 for route in farm.routes)
    length_m = max([2 * math.hypot(*np.ptp(nodes, axis=0)), *surveyed_m])
    risks = sorted((max(zone.failure_factor - 1, 0.0) for zone in farm.zones), reverse=True)
    factor = 1 + sum(risks[:2]) + problem.rules.slack_fraction
    return factor * length_m + 2 * max(farm.risers_m.values())


def _trapezium(ranges: list[_Range]) -> list[tuple[float, float]]:
    """Corners round all the ranges. Dearer cables carry more, so its upper side slopes."""
    cheapest, dearest = min(ranges), max(ranges)
    low, high = cheapest.length[0], max(each.length[1] for each in ranges)
    rise, run = dearest.exposure[1] - cheapest.exposure[1], dearest.length[0] - low
    slope = max(rise / run, 0.0) if run > 0.1 * (high - low) else 0.0
    least = min(each.exposure[0] for each in ranges)
    most = max(each.exposure[1] - slope * (each.length[0] - low) for each in ranges)
    return [(low, least), (high, least), (high, most + slope * (high - low)), (low, most)]
