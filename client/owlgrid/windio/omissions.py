"""Names the engineering rules and costs of a case that a windIO plant cannot hold."""

from collections.abc import Iterable

from google.protobuf.message import Message

from owlgrid.files.text import warn
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.windio.cables import array_cables


def warn_of_omissions(problem: Problem) -> None:
    """Another tool would find other lengths and costs for the same edges, or break the rules."""
    farm = problem.farm
    fields: list[tuple[Iterable[Message], str]] = [
        ([farm], "zones assets"),
        (farm.turbines, "riser_m max_cables"),
        (farm.sites, "riser_m feeder_cost max_feeders"),
        ([problem.catalog], "branch_cost array_voltages"),
        (array_cables(problem), "connection_cost repair_cost termination_failures_per_year"),
        ([problem.rules], "max_turbine_cables max_feeder_mw max_cable_types slack_fraction"),
        ([problem.rules], "separation_m required_routes forbidden_routes"),
    ]
    omitted = dict.fromkeys(
        name
        for owners, names in fields
        for name in names.split()
        if any(getattr(owner, name) for owner in owners)
    )
    if omitted:
        warn(
            f"windIO has no place for {', '.join(omitted)}, so the file leaves that out. "
            "Its cables have only a price per metre."
        )
