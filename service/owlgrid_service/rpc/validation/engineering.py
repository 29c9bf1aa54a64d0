"""Faults of the engineering rules, and of the array voltages."""

from owlgrid.v1 import problem_pb2
from owlgrid_service.rpc.validation.farm import check_route_ends
from owlgrid_service.rpc.validation.faults import (
    LENGTH,
    LIMIT,
    PRICE,
    RATING,
    VOLTAGE,
    Checker,
    Range,
    quoted,
)

MEDIUM = (problem_pb2.VOLTAGE_CLASS_UNSPECIFIED, problem_pb2.VOLTAGE_CLASS_MEDIUM)


def check_engineering(problem: Checker) -> None:
    rules, catalog = problem.part("rules"), problem.part("catalog")
    rules.optional_numbers(max_turbine_cables=LIMIT, max_feeder_mw=RATING, max_cable_types=LIMIT)
    rules.fraction("slack_fraction")
    sound = rules.numbers(separation_m=LENGTH, approach_m=LENGTH)
    if sound and rules.message.separation_m and rules.message.allow_crossings:
        rules.add("separation_m", "cannot go with allow_crossings: cables that cross touch")
    _check_fixed_routes(rules, problem.message)
    catalog.numbers(branch_cost=PRICE, compensation_cost_per_mvar=PRICE)
    catalog.optional_numbers(frequency_hz=Range(1, 1000))
    seen: dict[float, str] = {}
    for level in catalog.each("array_voltages"):
        sound = level.numbers(voltage_kv=VOLTAGE, cost_per_turbine=PRICE)
        if sound and (first := seen.setdefault(level.message.voltage_kv, level.path)) != level.path:
            level.add("voltage_kv", f"duplicate voltage: {first} has it already")


def _check_fixed_routes(rules: Checker, problem: problem_pb2.Problem) -> None:
    required = check_route_ends(rules.each("required_routes"), problem.farm)
    forbidden = check_route_ends(rules.each("forbidden_routes"), problem.farm)
    listed = {frozenset((route.a, route.b)) for route in problem.farm.routes}
    types = {cable.id for cable in problem.catalog.cables if cable.voltage_class in MEDIUM}
    for ends, route in required.items():
        name = " to ".join(map(quoted, (route.message.a, route.message.b)))
        if ends in forbidden:
            route.add("", f"{name} is both required and forbidden, by {forbidden[ends].path}")
        elif listed and ends not in listed:
            route.add("", f"{name} is required, but is not among farm.routes")
        if route.message.type:
            route.reference("type", types, "medium-voltage cable in the catalog")
