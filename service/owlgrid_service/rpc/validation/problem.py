"""Faults of a problem: its catalog, wind, economics and rules, and how they fit together."""

import math
from dataclasses import replace

from owlgrid.v1 import problem_pb2
from owlgrid_service.domain.problem import SLACK_MW, Rules
from owlgrid_service.rpc.validation.engineering import MEDIUM, check_engineering
from owlgrid_service.rpc.validation.farm import check_farm
from owlgrid_service.rpc.validation.faults import (
    LENGTH,
    LIMIT,
    NOT_NEGATIVE,
    PRICE,
    RATING,
    UNIT_PRICE,
    VOLTAGE,
    Checker,
    Fault,
    Range,
    quoted,
)

LEAP_YEAR_HOURS = 8784
FAILURE_RATE = Range(most=1e4)
REPAIR_TIME = Range(most=1e7)
OPTIONAL_VOLTAGE = replace(VOLTAGE, or_zero=True)


def problem_faults(message: problem_pb2.Problem, *, needs_sites: bool = True) -> list[Fault]:
    problem = Checker(message)
    if problem.require("farm"):
        check_farm(problem.part("farm"), needs_sites=needs_sites)
    if problem.require("catalog"):
        _check_cables(problem.part("catalog"))
        _check_transformers(problem.part("catalog"))
        _check_a_cable_fits(problem)
    _check_wind(problem.part("wind"))
    problem.part("economics").numbers(
        lifetime_years=Range(0.01, 1e6, or_zero=True),
        interest_rate=Range(1e-12, 1, or_zero=True, hint="it is a fraction: 0.04 is 4%"),
        energy_price_per_mwh=UNIT_PRICE,
    )
    _check_failures_can_be_priced(problem)
    rules = problem.part("rules")
    rules.enum("topology")
    rules.optional_numbers(
        clearance_m=LENGTH,
        max_platforms=LIMIT,
        max_feeders=LIMIT,
        max_parallel_cables=Range(1, 100, hint=LIMIT.hint),
        max_transformers=LIMIT,
        max_export_cables=LIMIT,
    )
    check_engineering(problem)
    return problem.faults


def _check_cables(catalog: Checker) -> None:
    ids: dict[str, str] = {}
    for cable in catalog.each("cables"):
        cable.new_id(ids)
        cable.enum("voltage_class")
        cable.numbers(
            rated_mw=RATING,
            cost_per_m=UNIT_PRICE,
            connection_cost=PRICE,
            failures_per_km_year=FAILURE_RATE,
            repair_hours=REPAIR_TIME,
            resistance_ohm_per_km=Range(most=1e3),
            voltage_kv=OPTIONAL_VOLTAGE,
            max_length_m=LENGTH,
            repair_cost=PRICE,
            termination_failures_per_year=FAILURE_RATE,
            capacitance_uf_per_km=Range(most=10, hint="the unit is microfarads per km"),
            reactance_ohm_per_km=Range(1e-6, 1e3, or_zero=True),
            inductance_mh_per_km=Range(1e-6, 1e3, or_zero=True),
            short_circuit_ka=Range(most=1e3, hint="the unit is kA"),
            rated_a=Range(0.1, 1e6, or_zero=True, hint="the unit is amperes"),
        )
        _check_pair(cable, "repair_hours", "failures_per_km_year", "termination_failures_per_year")
        _check_pair(cable, "voltage_kv", "resistance_ohm_per_km", "capacitance_uf_per_km")


def _check_transformers(catalog: Checker) -> None:
    ids: dict[str, str] = {}
    for unit in catalog.each("transformers"):
        unit.new_id(ids)
        unit.enum("output")
        if unit.message.output == problem_pb2.VOLTAGE_CLASS_MEDIUM:
            unit.add("output", "must be VOLTAGE_CLASS_HIGH_AC or VOLTAGE_CLASS_HIGH_DC")
        unit.numbers(
            rated_mw=RATING, cost=PRICE, failures_per_year=FAILURE_RATE, repair_hours=REPAIR_TIME
        )
        unit.numbers(repair_cost=PRICE, input_kv=OPTIONAL_VOLTAGE)
        unit.numbers(rated_mva=Range(RATING.least, RATING.most, or_zero=True))
        unit.fraction("loss_fraction")
        unit.fraction("impedance_pu")
        if 0 < unit.message.impedance_pu <= unit.message.loss_fraction < 1:
            unit.add("impedance_pu", "must be above loss_fraction, which is its resistive part")
        _check_pair(unit, "repair_hours", "failures_per_year")


def _check_pair(item: Checker, name: str, *needed_by: str) -> None:
    given = [other for other in needed_by if getattr(item.message, other) > 0]
    if given and getattr(item.message, name) == 0:
        item.add(name, f"is required, since {given[0]} is set")


def _check_a_cable_fits(problem: Checker) -> None:
    message: problem_pb2.Problem = problem.message
    cables = [cable for cable in message.catalog.cables if cable.voltage_class in MEDIUM]
    if not cables:
        problem.add("catalog.cables", "needs a medium-voltage cable to carry the turbines' power")
    cables = [cable for cable in cables if not RATING.objection(cable.rated_mw)]
    turbines = [each for each in message.farm.turbines if not RATING.objection(each.rated_mw)]
    if message.rules.allow_curtailment or not cables or not turbines:
        return
    cable = max(cables, key=lambda cable: cable.rated_mw)
    turbine = max(turbines, key=lambda turbine: turbine.rated_mw)
    parallel = max(message.rules.max_parallel_cables, Rules.max_parallel_cables)
    if turbine.rated_mw > parallel * cable.rated_mw + SLACK_MW:
        problem.add(
            "catalog.cables",
            f"no cable can carry turbine {quoted(turbine.id)} of {turbine.rated_mw:g} MW: the "
            f"largest of medium voltage is {quoted(cable.id)} with a rated_mw of "
            f"{cable.rated_mw:g}, and max_parallel_cables is {parallel}",
        )


def _check_wind(wind: Checker) -> None:
    hours = 0.0
    for scenario in wind.each("scenarios"):
        scenario.numbers(power_pu=Range(most=1, hint="it is a share of the turbine's rating"))
        if scenario.numbers(hours=NOT_NEGATIVE):
            hours += scenario.message.hours
    if hours > LEAP_YEAR_HOURS and not math.isclose(hours, LEAP_YEAR_HOURS):
        cause = f"has {hours:,.10g} hours in all, but a year has at most {LEAP_YEAR_HOURS:,}"
        wind.add("scenarios", cause)


def _check_failures_can_be_priced(problem: Checker) -> None:
    message: problem_pb2.Problem = problem.message
    failing = [
        each.id
        for each in message.catalog.cables
        if each.failures_per_km_year > 0 or each.termination_failures_per_year > 0
    ]
    failing += [each.id for each in message.catalog.transformers if each.failures_per_year > 0]
    if not failing:
        return
    cause = f"is required to price failures, since {quoted(failing[0])} has a failure rate"
    if not any(scenario.hours for scenario in message.wind.scenarios):
        problem.add("wind.scenarios", f"a scenario with hours {cause}")
    if message.economics.energy_price_per_mwh == 0:
        problem.add("economics.energy_price_per_mwh", f"a positive price {cause}")
