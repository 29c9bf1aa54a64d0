"""The rules for platforms: how many, what enters them, and what leaves for the shore."""

from collections import Counter
from collections.abc import Iterator

from owlgrid_service.domain.layout import Violation
from owlgrid_service.domain.problem import SLACK_MW
from owlgrid_service.evaluation.system import Connection, Station, System


def platform_violations(system: System) -> Iterator[Violation]:
    most = system.problem.rules.max_platforms
    if not system.built:
        yield Violation("no_platform", (), "no platform is built")
    if len(system.built) > most:
        message = f"{len(system.built)} platforms are built, but max_platforms is {most}"
        yield Violation("max_platforms", tuple(system.built), message)
    for site, times in Counter(station.site.id for station in system.stations).items():
        if times > 1:
            yield Violation("duplicate_platform", (site,), f"{site} has {times} platforms")
    for export in system.exports:
        if not any(end in system.sites for end in export.ends):
            message = f"{export.name} ends at the shore, so it must start at a platform"
            yield Violation("cable_ends", export.ends, message)
        if export.cable.normally_open:
            message = f"{export.name} is an export connection, so it cannot be normally open"
            yield Violation("export_connection", export.ends, message)
    for station in system.built.values():
        yield from _station(system, station)


def _station(system: System, station: Station) -> Iterator[Violation]:
    rules, site, unit = system.problem.rules, station.site.id, station.transformer
    entering = [connection for connection in system.array if site in connection.ends]
    exports = [connection for connection in system.exports if site in connection.ends]
    max_feeders = station.site.max_feeders or rules.max_feeders
    for rule, what, count, most in (
        ("max_feeders", "entering cables", _cables(entering), max_feeders),
        ("max_transformers", "transformers", station.transformers, rules.max_transformers),
        ("max_export_cables", "export cables", _cables(exports), rules.max_export_cables),
    ):
        if most is not None and count > most:
            message = f"{site} has {count} {what}, but {rule} is {most}"
            yield Violation(rule, (site,), message, station.site.at)
    if (max_mw := station.site.max_mw) and station.load_mw > max_mw + SLACK_MW:
        message = f"{site} collects {station.load_mw:g} MW, but its max_mw is {max_mw:g}"
        yield Violation("max_mw", (site,), message, station.site.at)
    for export in exports if station.site.export_via else ():
        if export.cable.via[:: 1 if export.cable.a == site else -1] != station.site.export_via:
            message = f"{export.name} does not have the bends that {site}'s export_via gives"
            yield Violation("export_course", export.ends, message, station.site.export_via[0])

    if system.problem.farm.shore is None:
        if unit:
            message = f"{site} has a transformer, but a case without a shore is array-only"
            yield Violation("array_only", (site, unit.id), message)
        return
    if len(exports) != 1:
        message = f"{site} needs one connection to the shore, but has {len(exports)}"
        yield Violation("export_connection", (site,), message)
    if unit is None:
        if station.site.substation_only:
            message = f"{site} has no transformer, but its substation_only is set"
            yield Violation("substation_only", (site,), message, station.site.at)
        for export in exports[:1]:
            yield from _collection_point(site, entering, export)
        return
    for export in exports:
        if export.type.voltage_class is not unit.output:
            message = (
                f"{site} exports by {export.type.id}, which is {export.type.voltage_class.name}, "
                f"but {unit.id} gives {unit.output.name}"
            )
            yield Violation("voltage_class", (site, export.type.id, unit.id), message)
    if not rules.allow_curtailment and station.load_mw > station.rated_mw + SLACK_MW:
        message = (
            f"{site} takes {station.load_mw:g} MW at full wind, but its "
            f"{station.transformers} x {unit.id} is rated {station.rated_mw:g} MW"
        )
        yield Violation("firm_capacity", (site, unit.id), message)


def _collection_point(
    site: str, entering: list[Connection], export: Connection
) -> Iterator[Violation]:
    types = sorted({connection.type.id for connection in entering})
    if not entering:
        yield Violation("collection_point", (site,), f"no cable enters collection point {site}")
    elif types != [export.type.id] or export.cable.count < _cables(entering):
        message = (
            f"the cables that enter a collection point must leave it, but {site} takes in "
            f"{_cables(entering)} of {' and '.join(types)} "
            f"and sends on {export.cable.count} of {export.type.id}"
        )
        ids = dict.fromkeys([*types, export.type.id])
        yield Violation("collection_point", (site, *ids), message)


def _cables(connections: list[Connection]) -> int:
    return sum(connection.cable.count for connection in connections)
