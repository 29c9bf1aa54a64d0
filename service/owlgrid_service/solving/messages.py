"""Why a solve ended, in words."""

from collections.abc import Sequence

from owlgrid_service.domain.layout import Violation
from owlgrid_service.domain.problem import Topology
from owlgrid_service.domain.solve import Result, StopReason
from owlgrid_service.instance.instance import Instance, unlisted_saving

_RULES_NAMED = 3


def why_no_solution(instance: Instance) -> str:
    """For a model that has none."""
    rules, farm = instance.rules, instance.problem.farm
    tight = {
        "firm capacity": instance.firm_capacity,
        f"the {rules.topology.name.lower()} topology": rules.topology
        in (Topology.STRINGS, Topology.RINGS),
        f"max_feeders {rules.max_feeders}": rules.max_feeders,
        "a site's max_feeders": any(site.max_feeders for site in farm.sites),
        "a site's max_mw": any(site.max_mw for site in farm.sites),
        f"max_turbine_cables {rules.max_turbine_cables}": rules.max_turbine_cables,
        "a turbine's max_cables": any(turbine.max_cables for turbine in farm.turbines),
        f"max_feeder_mw {rules.max_feeder_mw or 0:g}": rules.max_feeder_mw,
        f"max_cable_types {rules.max_cable_types}": rules.max_cable_types,
        "required_routes": rules.required_routes,
        "forbidden_routes": rules.forbidden_routes,
        f"a separation of {rules.separation_m:g} m": rules.separation_m,
        "export_via": instance.graph.exports,
        f"max_export_cables {rules.max_export_cables}": rules.max_export_cables,
        f"max_transformers {rules.max_transformers}": rules.max_transformers,
        "max_length_m": any(cable.max_length_m for cable in instance.problem.catalog.cables),
        "no crossings": len(instance.graph.crossings),
        f"a clearance of {rules.clearance_m:g} m": rules.clearance_m,
    }
    routes = f"{len(instance.graph.routes)} {'listed' if farm.routes else 'candidate'} routes"
    named = ", ".join(name for name, applies in tight.items() if applies)
    return f"no layout on the {routes} meets these rules together: {named}"


def why_gap_remains(instance: Instance, *, found: bool) -> str:
    """For a model that has been searched to the end, and has not settled the question."""
    if not found:
        return "no way was found to bend the cables clear of each other, though there may be one"
    if unlisted_saving(instance.platform_options):
        return "still more export cables would lose less"
    return "the cables of some other layout might be bent more cheaply than owlgrid could draw them"


def why_stopped(result: Result, cause: str, fewest_violations: Sequence[Violation]) -> str:
    """`cause` is why the proof ended short of its goal, or empty if it did not end.

    The violations are those of the invalid layout that came nearest to being valid.
    """
    options = result.options
    if result.best:
        missing = "before the gap closed" if result.lower_bound is not None else "without a bound"
    elif result.candidate_routes:
        missing = "before any layout obeyed every rule"
    else:
        missing = "while the candidate routes were still being drawn"
    match result.stop_reason:
        case StopReason.TIME_LIMIT:
            ending = f"the time limit of {options.time_limit_s:g} s passed"
        case StopReason.WORK_LIMIT:
            ending = f"search_rounds of {options.search_rounds} ended the search"
        case StopReason.INTERRUPTED:
            ending = "the solve was interrupted"
        case _:
            ending = "the search stopped improving" if result.best else "the search gave up"
    message = f"{ending} {missing}" + (f": {cause}" if cause else "")
    if fewest_violations and not result.best:
        by_rule = {each.rule: each.message for each in reversed(fewest_violations)}
        message += (
            f"; in the nearest attempt, {', and '.join(list(by_rule.values())[:_RULES_NAMED])}"
        )
    return message
