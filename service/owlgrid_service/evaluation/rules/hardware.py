"""The limits of switchgear and of procurement, and the routes that the engineer has fixed."""

from collections.abc import Iterator

from owlgrid_service.domain.layout import Violation
from owlgrid_service.domain.problem import SLACK_MW
from owlgrid_service.evaluation.system import System


def hardware_violations(system: System) -> Iterator[Violation]:
    yield from _turbines(system)
    yield from _types(system)
    yield from _fixed_routes(system)


def _turbines(system: System) -> Iterator[Violation]:
    rules = system.problem.rules
    for turbine in system.problem.farm.turbines:
        name, cables = turbine.id, system.cables_at[turbine.id]
        if (most := turbine.max_cables or rules.max_turbine_cables) and cables > most:
            limit = "its max_cables" if turbine.max_cables else "max_turbine_cables"
            message = f"{cables} cables end at {name}, but {limit} is {most}"
            yield Violation("max_turbine_cables", (name,), message, turbine.at)
        if rules.max_feeder_mw and system.feeder.get(name) == name:
            feeder = system.uplink[name]
            if feeder.load_mw > rules.max_feeder_mw + SLACK_MW:
                message = (
                    f"the feeder {feeder.name} collects {feeder.load_mw:g} MW, "
                    f"but max_feeder_mw is {rules.max_feeder_mw:g}"
                )
                yield Violation("max_feeder_mw", feeder.ends, message, turbine.at)


def _types(system: System) -> Iterator[Violation]:
    types = {connection.type.id: connection.type for connection in system.array}
    if (most := system.problem.rules.max_cable_types) and len(types) > most:
        message = f"the array has {len(types)} cable types, but max_cable_types is {most}"
        yield Violation("max_cable_types", tuple(sorted(types)), message)
    voltages = " and ".join(f"{kv:g} kV" for kv in sorted(system.voltages_kv))
    if len(system.voltages_kv) > 1:
        stated = tuple(sorted(name for name, cable in types.items() if cable.voltage_kv))
        yield Violation("array_voltage", stated, f"the array has cables of {voltages}")
    for station in system.stations:
        unit, site = station.transformer, station.site
        if unit and unit.input_kv and system.voltages_kv - {unit.input_kv}:
            message = f"{unit.id} at {site.id} takes {unit.input_kv:g} kV, not the {voltages} laid"
            yield Violation("input_voltage", (site.id, unit.id), message, site.at)


def _fixed_routes(system: System) -> Iterator[Violation]:
    rules, at = system.problem.rules, system.problem.farm.positions
    laid = {frozenset(connection.ends): connection.type.id for connection in system.array}

    def breach(rule: str, a: str, b: str, cause: str) -> Violation:
        middle = (at[a][0] + at[b][0]) / 2, (at[a][1] + at[b][1]) / 2
        return Violation(rule, (a, b), f"{a}-{b} {cause}", middle)

    for route in rules.required_routes:
        if (found := laid.get(frozenset((route.a, route.b)))) is None:
            yield breach("required_route", route.a, route.b, "is required, but has no cable")
        elif route.type not in (None, found):
            cause = f"is required to be {route.type}, but is {found}"
            yield breach("required_route", route.a, route.b, cause)
    for a, b in rules.forbidden_routes:
        if frozenset((a, b)) in laid:
            yield breach("forbidden_route", a, b, "is forbidden, but has a cable")
