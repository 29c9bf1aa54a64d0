"""What the map says of each thing on hover. The first line is its title."""

from owlgrid.design import KIND_NAMES, Connection, Design, platform_kind
from owlgrid.text import DASH, energy, megawatts, money, sentence_case, units
from owlgrid.v1.layout_pb2 import (
    COMPONENT_KIND_PLATFORM,
    COMPONENT_KIND_TRANSFORMER,
    Component,
    Platform,
)
from owlgrid.v1.problem_pb2 import Problem, Shore, Site, Turbine


def of_cable(connection: Connection) -> list[str]:
    cable, figures = connection.cable, connection.figures
    lines = [
        f"{cable.a} {DASH} {cable.b}",
        f"{sentence_case(KIND_NAMES[connection.kind])}, {units(connection.count, cable.type)}",
    ]
    if figures:
        lines.append(f"Length: {figures.length_m:,.0f} m")
        if cable.normally_open:
            lines.append("Normally open")
        elif connection.rated_mw:
            lines.append(f"Load: {figures.load_mw:,.1f} of {megawatts(connection.rated_mw)}")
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
        if part.a == site.id and part.kind in (COMPONENT_KIND_PLATFORM, COMPONENT_KIND_TRANSFORMER)
    ]
    return [site.id, kind, _position(site), *_costs(parts)]


def of_unbuilt_site(site: Site) -> list[str]:
    return [site.id, "Candidate site, not built", _position(site)]


def of_shore(shore: Shore) -> list[str]:
    return [shore.id, "Shore", _position(shore)]


def _position(thing: Turbine | Site | Shore) -> str:
    return f"East {thing.x_m:,.0f} m, north {thing.y_m:,.0f} m"


def _costs(parts: list[Component]) -> list[str]:
    lines = []
    if investment := sum(part.investment for part in parts):
        lines.append(f"Investment: {money(investment)}")
    if lost := sum(part.energy_not_served_mwh for part in parts):
        lines.append(f"Lost to its failures: {energy(lost)} MWh a year")
    if heat := sum(part.losses_mwh for part in parts):
        lines.append(f"Lost as heat: {energy(heat)} MWh a year")
    return lines
