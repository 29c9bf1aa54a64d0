"""The rules for each connection: its ends, its type, its length and its load."""

from collections import Counter
from collections.abc import Iterator

from owlgrid_service.domain.layout import Violation
from owlgrid_service.domain.problem import SLACK_MW, VoltageClass
from owlgrid_service.evaluation.system import Connection, System


def cable_violations(system: System) -> Iterator[Violation]:
    listings = Counter(tuple(sorted(connection.ends)) for connection in system.connections)
    for ends, times in listings.items():
        if times > 1:
            message = f"{'-'.join(ends)} is listed {times} times; parallel cables take a count"
            yield Violation("duplicate_connection", ends, message)
    for connection in system.connections:
        yield from _any_connection(system, connection)
    routes = {frozenset((route.a, route.b)) for route in system.problem.farm.routes}
    for connection in system.array:
        yield from _array_connection(system, connection)
        if routes and frozenset(connection.ends) not in routes:
            message = f"{connection.name} is not among the listed routes"
            yield Violation("unlisted_route", connection.ends, message)


def _any_connection(system: System, connection: Connection) -> Iterator[Violation]:
    name, ends, kind = connection.name, connection.ends, connection.type
    for end in ends:
        if end in system.sites and end not in system.built:
            yield Violation("unbuilt_site", ends, f"{name} ends at {end}, which has no platform")
    if not kind.reaches(connection.length_m):
        message = (
            f"{name} is {connection.length_m:,.1f} m long, "
            f"but {kind.id} reaches {kind.max_length_m:,.1f} m"
        )
        yield Violation("max_length", (*ends, kind.id), message)
    firm = not system.problem.rules.allow_curtailment
    if not connection.unit_mw:
        message = (
            f"{name} draws {connection.charging_mvar:,.0f} Mvar of charging on each cable, "
            f"which leaves nothing of {kind.id}'s {kind.rated_mw:g} MW"
        )
        yield Violation("charging", (*ends, kind.id), message, connection.path[0])
    elif firm and connection.load_mw > connection.rated_mw + SLACK_MW:
        message = (
            f"{name} carries {connection.load_mw:g} MW at full wind, but its "
            f"{connection.cable.count} x {kind.id} is rated {connection.rated_mw:g} MW"
            + " after charging"
            * bool(connection.charging_mvar)
        )
        yield Violation("firm_capacity", (*ends, kind.id), message)


def _array_connection(system: System, connection: Connection) -> Iterator[Violation]:
    rules = system.problem.rules
    name, ends, cable = connection.name, connection.ends, connection.cable
    if cable.a == cable.b or (cable.a in system.sites and cable.b in system.sites):
        message = f"{name} must join a turbine to another turbine or to a platform"
        yield Violation("cable_ends", ends, message)
    if connection.type.voltage_class is not VoltageClass.MEDIUM:
        message = f"{name} is an array cable, but {cable.type} is not of medium voltage"
        yield Violation("voltage_class", (*ends, cable.type), message)
    if cable.count > rules.max_parallel_cables:
        message = (
            f"{name} has {cable.count} parallel cables, "
            f"but max_parallel_cables is {rules.max_parallel_cables}"
        )
        yield Violation("max_parallel_cables", ends, message)
    if cable.via and rules.straight_cables:
        yield Violation("straight_cables", ends, f"{name} bends, but straight_cables is set")
