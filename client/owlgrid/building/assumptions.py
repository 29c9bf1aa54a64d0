"""Starting values for the engineering rules and costs that a new case's files do not give.

A catalog may be in any currency, so each cost is a multiple of its own prices.
"""

import math
from collections.abc import Collection, Iterator
from statistics import median

from owlgrid.building.plane import nearest_neighbours, positions
from owlgrid.building.plausibility import place_on_earth, usual_spacing_m
from owlgrid.files.text import quote, warn
from owlgrid.text import money
from owlgrid.v1.problem_pb2 import VOLTAGE_CLASS_HIGH_AC, VOLTAGE_CLASS_HIGH_DC, CableType, Problem
from owlgrid.windio.cables import array_cables

_MAX_TURBINE_CABLES = 3
_SLACK_FRACTION = 0.025
# No more than the default clearance, at which a cable passes the end of another.
_MAX_SEPARATION_M = 30
_TERMINATION_FAILURES_PER_YEAR = 0.001
_CAPACITANCE_UF_PER_KM = 0.2
# Each costs as much as so many metres of the median array cable.
_BRANCH_M = 400
_FEEDER_M = 1000
_MVAR_M = 60
_ARRAY_REPAIR_M = 4000
# And this, of the export cable itself.
_EXPORT_REPAIR_M = 8000
_TRANSFORMER_REPAIR_SHARE = 0.1

# Pairs such as ("cables", "repair_cost"), for the columns that the user's tables have.
Stated = Collection[tuple[str, str]]


def assume_engineering(problem: Problem, stated: Stated) -> None:
    """Set them, and warn of each. A column that a table has is left alone, even if it is all 0."""
    prices = [cable.cost_per_m for cable in array_cables(problem)]
    # At 1 a metre, cost stands for length, which slack and other costs would falsify.
    priced = any(price not in (0, 1) for price in prices)
    told = list(_rules(problem, slack=priced or not prices))
    if priced:
        price = median(price for price in prices if price)
        told += _switchgear(problem, stated, price)
        told += _terminations_and_repairs(problem, stated, price)
        told += _charging(problem, stated, price)
    for line in told:
        warn(f"Assumed {line}.", kind=line)
    warn(
        "Assumed costs are in proportion to your cables' prices. " * priced
        + "Put your own figures in the case file, or give --no-assumptions."
    )


def _rules(problem: Problem, slack: bool) -> Iterator[str]:
    rules, farm = problem.rules, problem.farm
    rules.max_turbine_cables = _MAX_TURBINE_CABLES
    yield f"at most {_MAX_TURBINE_CABLES} cables at a turbine (max_turbine_cables)"
    if slack:
        rules.slack_fraction = _SLACK_FRACTION
        yield f"that cables are {_SLACK_FRACTION:.1%} longer than their routes (slack_fraction)"
    if not (spacing_m := usual_spacing_m(farm)):
        return
    closest_m, _ = min(nearest_neighbours(positions(farm.turbines) + positions(farm.sites)))
    if separation_m := min(spacing_m / 20, closest_m / 2, _MAX_SEPARATION_M) // 5 * 5:
        # The default approach is too short for cables that leave a platform at a sharp angle.
        rules.separation_m, rules.approach_m = separation_m, 10 * separation_m
        yield (
            f"{separation_m:g} m between cables (separation_m), except within "
            f"{rules.approach_m:g} m of where they gather (approach_m)"
        )


def _switchgear(problem: Problem, stated: Stated, price: float) -> Iterator[str]:
    problem.catalog.branch_cost = cost = _rounded(_BRANCH_M * price)
    yield f"{money(cost)} for a third cable at a turbine (branch_cost)"
    if not any((table, "feeder_cost") in stated for table in ("sites", "turbines")):
        cost = _rounded(_FEEDER_M * price)
        for site in problem.farm.sites:
            site.feeder_cost = cost
        yield f"{money(cost)} for each switch bay on a platform (feeder_cost)"


def _terminations_and_repairs(problem: Problem, stated: Stated, price: float) -> Iterator[str]:
    """What never fails in the user's catalog still does not, so it needs no wind to be priced."""
    catalog, array = problem.catalog, array_cables(problem)
    failing = [
        c for c in catalog.cables if c.failures_per_km_year or c.termination_failures_per_year
    ]
    if failing and ("cables", "termination_failures_per_year") not in stated:
        for cable in failing:
            cable.termination_failures_per_year = _TERMINATION_FAILURES_PER_YEAR
        yield (
            f"{_TERMINATION_FAILURES_PER_YEAR:g} failures a year at a cable's terminations "
            "(termination_failures_per_year)"
        )
    if failing and ("cables", "repair_cost") not in stated:
        for cable in failing:
            cable.repair_cost = _rounded(
                _ARRAY_REPAIR_M * price if cable in array else _EXPORT_REPAIR_M * cable.cost_per_m
            )
        yield f"{_span([cable.repair_cost for cable in failing])} to repair a cable (repair_cost)"
    # A converter's faults are frequent and small, so its price says nothing of them.
    units = [
        unit
        for unit in catalog.transformers
        if unit.failures_per_year and unit.output != VOLTAGE_CLASS_HIGH_DC
    ]
    if units and ("transformers", "repair_cost") not in stated:
        for unit in units:
            unit.repair_cost = _rounded(_TRANSFORMER_REPAIR_SHARE * unit.cost)
        yield f"{_span([unit.repair_cost for unit in units])} to repair a transformer (repair_cost)"


def _charging(problem: Problem, stated: Stated, price: float) -> Iterator[str]:
    catalog = problem.catalog
    cables = [
        c for c in catalog.cables if c.voltage_class == VOLTAGE_CLASS_HIGH_AC and c.voltage_kv
    ]
    if not (cables and problem.farm.HasField("shore")):
        return
    place = place_on_earth(problem.farm)
    frequency_hz = 60 if place and place[0] < -30 and place[1] > 0 else 50  # North America
    for cable in cables:
        if cable.capacitance_uf_per_km or ("cables", "capacitance_uf_per_km") in stated:
            continue
        if _charging_needs_more_cables(problem, cable, frequency_hz):
            warn(
                f"Charging current is left out for {quote(cable.id)}, although a usual capacitance "
                "would take more of these cables, or rule them out. Give its 'capacitance (uF/km)'."
            )
        else:
            cable.capacitance_uf_per_km = _CAPACITANCE_UF_PER_KM
            yield f"{_CAPACITANCE_UF_PER_KM:g} µF/km for {quote(cable.id)} (capacitance_uf_per_km)"
    if any(cable.capacitance_uf_per_km for cable in cables):
        catalog.compensation_cost_per_mvar = cost = _rounded(_MVAR_M * price)
        catalog.frequency_hz = frequency_hz
        yield (
            f"{money(cost)} to compensate one Mvar (compensation_cost_per_mvar), "
            f"at {frequency_hz} Hz (frequency_hz)"
        )


def _charging_needs_more_cables(problem: Problem, cable: CableType, frequency_hz: float) -> bool:
    """For the whole farm, from its furthest site. A guess must not decide the export system."""
    farm, shore = problem.farm, (problem.farm.shore.x_m, problem.farm.shore.y_m)
    length_m = max(
        (site.export_length_m or math.dist((site.x_m, site.y_m), shore))
        * (1 + problem.rules.slack_fraction)
        + site.riser_m
        for site in farm.sites
    )
    farads = _CAPACITANCE_UF_PER_KM * 1e-9 * length_m
    mvar = math.tau * frequency_hz * farads * cable.voltage_kv**2
    left_mw = math.sqrt(max(cable.rated_mw**2 - mvar**2 / 4, 0))
    farm_mw = sum(turbine.rated_mw for turbine in farm.turbines)
    return math.ceil(farm_mw / cable.rated_mw) * left_mw < farm_mw


def _rounded(cost: float) -> float:
    return float(f"{cost:.2g}")


def _span(costs: list[float]) -> str:
    return " to ".join(dict.fromkeys(map(money, (min(costs), max(costs)))))
