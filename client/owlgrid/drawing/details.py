"""What the map says of each thing on hover. The first line is its title."""

from collections import Counter

from owlgrid.design import KIND_NAMES, Connection, Design, platform_kind
from owlgrid.text import (
    TIMES,
    counted,
    energy,
    megawatts,
    money,
    number,
    position,
    sentence_case,
    span,
    units,
)
from owlgrid.v1.layout_pb2 import (
    COMPONENT_KIND_PLATFORM,
    COMPONENT_KIND_SWITCH_BAY,
    COMPONENT_KIND_TRANSFORMER,
    AssetCrossing,
    Component,
    Platform,
)
from owlgrid.v1.problem_pb2 import Asset, Point, Problem, Shore, Site, Turbine, Zone

_OF_A_PLATFORM = COMPONENT_KIND_PLATFORM, COMPONENT_KIND_TRANSFORMER, COMPONENT_KIND_SWITCH_BAY


def of_cable(connection: Connection) -> list[str]:
    cable, figures = connection.cable, connection.figures
    lines = [
        span(cable.a, cable.b),
        f"{sentence_case(KIND_NAMES[connection.kind])}, {units(connection.count, cable.type)}",
    ]
    if figures:
        lines.append(f"Length: {figures.length_m:,.0f} m")
        if connection.length.slack_m or connection.length.risers_m:
            lines.append(f"Route, without slack and risers: {connection.length.route_m:,.0f} m")
        if connection.intact_flow_mw:
            lines.append(f"Closed in strong wind, for {megawatts(connection.intact_flow_mw)}")
        elif cable.normally_open:
            lines.append("Normally open")
        elif connection.rated_mw:
            lines.append(f"Load: {figures.load_mw:,.1f} of {megawatts(connection.rated_mw)}")
        if connection.charging_mvar:
            lines.append(f"Charging: {connection.charging_mvar:,.1f} Mvar")
        lines += [f"In {zone}: {metres:,.0f} m" for zone, metres in connection.zones_m.items()]
        crossed = Counter(crossing.asset for crossing in connection.crossings)
        lines += [f"{counted(times, 'crossing')} of {asset}" for asset, times in crossed.items()]
        lines += _costs([figures])
    return lines


def of_turbine(turbine: Turbine) -> list[str]:
    return [turbine.id, f"Turbine, {megawatts(turbine.rated_mw)}", _position(turbine)]


def of_platform(problem: Problem, design: Design, platform: Platform, site: Site) -> list[str]:
    kind = sentence_case(platform_kind(problem, platform))
    if platform.transformer_type:
        kind += f", {units(platform.transformer_count, platform.transformer_type)}"
    parts = [
        part
        for part in design.evaluation.reliability.components
        if part.a == site.id and part.kind in _OF_A_PLATFORM
    ]
    return [site.id, kind, _position(site), *_costs(parts)]


def of_unbuilt_site(site: Site) -> list[str]:
    return [site.id, "Candidate site, not built", _position(site)]


def of_shore(shore: Shore) -> list[str]:
    return [shore.id, "Shore", _position(shore)]


def of_zone(zone: Zone) -> list[str]:
    return [zone.id, ", ".join(["Zone", *zone_effects(zone)])]


def zone_effects(zone: Zone) -> list[str]:
    effects = [f"+{number(zone.extra_cost_per_m)} per m"] if zone.extra_cost_per_m else []
    if zone.HasField("failure_factor") and zone.failure_factor != 1:
        effects.append(f"failures {TIMES} {number(zone.failure_factor)}")
    return effects


def of_asset(asset: Asset) -> list[str]:
    return [
        asset.id,
        "Existing pipeline or cable",
        f"A crossing costs {money(asset.crossing_cost)}",
    ]


def of_crossing(connection: Connection, crossing: AssetCrossing) -> list[str]:
    cable = span(connection.cable.a, connection.cable.b)
    return [f"Crossing of {crossing.asset}", f"By {cable}", _position(crossing.at)]


def _position(thing: Turbine | Site | Shore | Point) -> str:
    return sentence_case(position(thing.x_m, thing.y_m))


def _costs(parts: list[Component]) -> list[str]:
    lines = []
    if investment := sum(part.investment for part in parts):
        lines.append(f"Investment: {money(investment)}")
    if repairs := sum(part.repairs for part in parts):
        lines.append(f"Repairs: {money(repairs)} a year")
    if lost := sum(part.energy_not_served_mwh for part in parts):
        lines.append(f"Lost to its failures: {energy(lost)} MWh a year")
    if heat := sum(part.losses_mwh for part in parts):
        lines.append(f"Lost as heat: {energy(heat)} MWh a year")
    return lines
