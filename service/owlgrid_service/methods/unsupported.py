"""The engineering rules and costs that the evaluator knows, and that no method models."""

from collections.abc import Iterator

from owlgrid_service.domain.errors import UnsupportedError
from owlgrid_service.domain.problem import Problem, VoltageClass

_FIELDS = {
    "farm": "zones assets",
    "farm.turbines": "riser_m max_cables",
    "farm.sites": "riser_m feeder_cost max_feeders max_mw export_via",
    "catalog": "branch_cost array_voltages",
    "catalog.cables": "repair_cost termination_failures_per_year capacitance_uf_per_km",
    "catalog.transformers": "repair_cost input_kv",
    "rules": "max_turbine_cables max_feeder_mw max_cable_types slack_fraction separation_m"
    " required_routes forbidden_routes",
}


def refuse_engineering_rules(problem: Problem) -> None:
    for field in _fields_set(problem):
        raise UnsupportedError(field, "can be evaluated, but no method solves with it")
    cables = problem.catalog.cables_of(VoltageClass.MEDIUM)
    if len({cable.voltage_kv for cable in cables} - {0.0}) > 1:
        raise UnsupportedError("catalog.cables", "no method chooses between array voltages")


def _fields_set(problem: Problem) -> Iterator[str]:
    for path, names in _FIELDS.items():
        part, _, items = path.partition(".")
        owner = getattr(problem, part)
        for i, item in enumerate(getattr(owner, items) if items else [owner]):
            prefix = f"{path}[{i}]" if items else path
            yield from (f"{prefix}.{name}" for name in names.split() if getattr(item, name))
