"""What a variation of a sweep does to the base case, and what it is called."""

from owlgrid.v1.problem_pb2 import Problem, Topology
from owlgrid.v1.sweep_pb2 import Variation
from owlgrid_service.rpc.validation.faults import NOT_NEGATIVE, Checker, Fault

_LABELS = {
    "energy_price_per_mwh": "price {:g}",
    "failure_rate_factor": "failures x{:g}",
    "repair_time_factor": "repairs x{:g}",
    "interest_rate": "interest {:g}",
    "catalog": "another catalog",
}


def variation_faults(variation: Variation) -> list[Fault]:
    """The factors alone. Whatever else is wrong shows in the varied problem."""
    checker = Checker(variation)
    checker.optional_numbers(failure_rate_factor=NOT_NEGATIVE, repair_time_factor=NOT_NEGATIVE)
    return checker.faults


def vary(base: Problem, variation: Variation) -> Problem:
    problem = Problem()
    problem.CopyFrom(base)
    catalog = problem.catalog
    if variation.HasField("catalog"):
        catalog.CopyFrom(variation.catalog)
    if variation.HasField("energy_price_per_mwh"):
        problem.economics.energy_price_per_mwh = variation.energy_price_per_mwh
    if variation.HasField("interest_rate"):
        problem.economics.interest_rate = variation.interest_rate
    if variation.topology:
        problem.rules.topology = variation.topology
    failures = variation.failure_rate_factor if variation.HasField("failure_rate_factor") else 1
    repairs = variation.repair_time_factor if variation.HasField("repair_time_factor") else 1
    for cable in catalog.cables:
        cable.failures_per_km_year *= failures
        cable.termination_failures_per_year *= failures
        cable.repair_hours *= repairs
    for transformer in catalog.transformers:
        transformer.failures_per_year *= failures
        transformer.repair_hours *= repairs
    return problem


def label(variation: Variation) -> str:
    changes = [
        _LABELS[field.name].format(value)
        for field, value in variation.ListFields()
        if field.name in _LABELS
    ]
    if variation.topology and variation.topology in Topology.values():
        changes.append(Topology.Name(variation.topology).removeprefix("TOPOLOGY_").lower())
    return variation.name or ", ".join(changes) or "base case"
