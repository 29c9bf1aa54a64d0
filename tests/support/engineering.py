"""Each engineering rule as a change to a small random farm, tight enough to matter often."""

from dataclasses import replace
from itertools import combinations
from random import Random

from owlgrid_service.domain.problem import (
    ArrayVoltage,
    Asset,
    Problem,
    RequiredRoute,
    VoltageClass,
    Zone,
)
from tests.support.farms import SPACING_M, TURBINE_MW


def with_rules(problem, **fields):
    return replace(problem, rules=replace(problem.rules, **fields))


def with_farm(problem, **fields):
    return replace(problem, farm=replace(problem.farm, **fields))


def with_catalog(problem, **fields):
    return replace(problem, catalog=replace(problem.catalog, **fields))


def _each_site(problem, fields):
    return with_farm(problem, sites=tuple(replace(s, **fields()) for s in problem.farm.sites))


def _each_turbine(problem, fields):
    return with_farm(problem, turbines=tuple(replace(t, **fields()) for t in problem.farm.turbines))


def _each_cable(problem, fields):
    return with_catalog(
        problem, cables=tuple(replace(c, **fields(c)) for c in problem.catalog.cables)
    )


def _point(random):
    return round(random.uniform(-0.3, 2.3) * SPACING_M), round(
        random.uniform(-0.3, 2.3) * SPACING_M
    )


def _pairs(problem, random, count):
    farm, rules = problem.farm, problem.rules
    pairs = [(r.a, r.b) for r in farm.routes] or [
        (a.id, b.id)
        for a, b in combinations([*farm.turbines, *farm.sites], 2)
        if a in farm.turbines
    ]
    fixed = [{r.a, r.b} for r in rules.required_routes] + list(map(set, rules.forbidden_routes))
    free = [pair for pair in pairs if set(pair) not in fixed]
    return random.sample(free, min(count, len(free)))


def _zone(problem, random, **figures):
    (x, y), size = _point(random), random.uniform(0.3, 0.7) * SPACING_M
    outline = (
        (x - size, y - 0.8 * size),
        (x + size, y - size),
        (x + 0.7 * size, y + size),
        (x - size, y + size),
    )
    zone = Zone(f"Z{len(problem.farm.zones)}", outline, **figures)
    return with_farm(problem, zones=(*problem.farm.zones, zone))


def max_turbine_cables(problem, random):
    return with_rules(problem, max_turbine_cables=2)


def max_cables(problem, random):
    return _each_turbine(problem, lambda: {"max_cables": random.choice([None, 1, 2, 3])})


def site_max_feeders(problem, random):
    return _each_site(problem, lambda: {"max_feeders": random.randint(1, 3)})


def max_mw(problem, random):
    shares = [0.55, 0.8, 1.0] if len(problem.farm.sites) > 1 else [1.0]
    return _each_site(problem, lambda: {"max_mw": problem.farm.rated_mw * random.choice(shares)})


def max_feeder_mw(problem, random):
    return with_rules(problem, max_feeder_mw=TURBINE_MW * random.choice([1.5, 2, 3.1]))


def max_cable_types(problem, random):
    return with_rules(problem, max_cable_types=1)


def array_voltage(problem, random):
    thick = next(cable for cable in problem.catalog.cables if cable.id == "thick")
    high = replace(
        thick,
        id="high",
        voltage_kv=66,
        rated_mw=2 * thick.rated_mw,
        cost_per_m=random.uniform(170, 260),
    )
    levels = (ArrayVoltage(66, random.uniform(0, 4e4)),)
    problem = with_catalog(problem, cables=(*problem.catalog.cables, high), array_voltages=levels)
    unstated = {"voltage_kv": 0.0, "resistance_ohm_per_km": 0.0} if random.random() < 0.3 else {}
    return _each_cable(problem, lambda cable: unstated if cable.id == "thin" else {})


def input_kv(problem, random):
    units = (
        replace(t, input_kv=random.choice([None, 33, 66])) for t in problem.catalog.transformers
    )
    return with_catalog(problem, transformers=tuple(units))


def required_routes(problem, random):
    pairs = _pairs(problem, random, random.randint(1, 2))
    routes = (RequiredRoute(a, b, random.choice([None, None, "thin", "thick"])) for a, b in pairs)
    return with_rules(problem, required_routes=tuple(routes))


def forbidden_routes(problem, random):
    return with_rules(problem, forbidden_routes=tuple(_pairs(problem, random, 3)))


def separation_m(problem, random):
    rules = {"separation_m": random.uniform(80, 300), "approach_m": random.uniform(250, 450)}
    return with_rules(problem, allow_crossings=False, **rules)


def export_via(problem, random):
    if problem.farm.shore is None:
        return problem
    return _each_site(problem, lambda: {"export_via": (_point(random),)})


def slack_fraction(problem, random):
    return with_rules(problem, slack_fraction=random.uniform(0.1, 0.5))


def riser_m(problem, random):
    def fields():
        return {"riser_m": random.uniform(0, 500)}

    return _each_site(_each_turbine(problem, fields), fields)


def dear_zone(problem, random):
    return _zone(problem, random, extra_cost_per_m=random.uniform(200, 900))


def risky_zone(problem, random):
    return _zone(problem, random, failure_factor=random.choice([0.3, 4, 12]))


def asset(problem, random):
    course = tuple(_point(random) for _ in range(3))
    return with_farm(problem, assets=(Asset("pipeline", course, random.uniform(5e4, 4e5)),))


def feeder_cost(problem, random):
    return _each_site(problem, lambda: {"feeder_cost": random.uniform(0, 3e5)})


def branch_cost(problem, random):
    return with_catalog(problem, branch_cost=random.uniform(2e4, 2e5))


def repair_cost(problem, random):
    units = (replace(t, repair_cost=random.uniform(0, 1e6)) for t in problem.catalog.transformers)
    problem = with_catalog(problem, transformers=tuple(units))
    return _each_cable(problem, lambda _: {"repair_cost": random.uniform(0, 2e6)})


def termination_failures(problem, random):
    return _each_cable(
        problem, lambda _: {"termination_failures_per_year": random.uniform(0, 0.08)}
    )


def charging(problem, random):
    def farads(cable):
        # These shores are near, so a medium-voltage cable needs a great capacitance to notice it.
        factor = 20 if cable.voltage_class is VoltageClass.MEDIUM else 1
        return {"capacitance_uf_per_km": factor * uf_per_km * bool(cable.voltage_kv)}

    uf_per_km = random.uniform(0.1, 0.3)
    problem = _each_cable(problem, farads)
    return with_catalog(problem, compensation_cost_per_mvar=random.uniform(0, 3e4))


def substation_only(problem, random):
    return _each_site(problem, lambda: {"substation_only": random.random() < 0.7})


RULES = (
    max_turbine_cables, max_cables, site_max_feeders, max_mw, max_feeder_mw, max_cable_types,
    array_voltage, input_kv, required_routes, forbidden_routes, separation_m, export_via,
    slack_fraction, riser_m, dear_zone, risky_zone, asset, feeder_cost, branch_cost, repair_cost,
    termination_failures, charging, substation_only,
)  # fmt: skip


def engineered(problem: Problem, seed: int, chance: float = 0.25, rules=RULES) -> Problem:
    """With each of the rules by this chance."""
    random = Random(f"rules {seed}")
    for rule in rules:
        if random.random() < chance:
            problem = rule(problem, random)
    return problem
