"""Completes a case from another one, leaving that one's farm alone."""

from owlgrid.files.text import quote, warn
from owlgrid.v1.problem_pb2 import (
    VOLTAGE_CLASS_HIGH_AC,
    VOLTAGE_CLASS_HIGH_DC,
    CableType,
    Catalog,
    Problem,
)


def complete_like(problem: Problem, other: Problem) -> None:
    """Take the catalog, wind, economics and rules that `problem` does not give."""
    own, offered = problem.catalog.cables, other.catalog.cables
    if not own:
        own.extend(offered)
    else:
        if any(c.failures_per_km_year for c in offered) and not any(
            c.failures_per_km_year for c in own
        ):
            warn("Your cables have no failure rates, so unlike the other case's they never fail.")
        if problem.farm.HasField("shore") and not any(map(_is_export, own)):
            taken = {cable.id for cable in own}
            own.extend(cable for cable in offered if _is_export(cable) and cable.id not in taken)
    if not problem.catalog.transformers:
        problem.catalog.transformers.extend(other.catalog.transformers)
    _complete_catalog(problem.catalog, other.catalog)
    if other.HasField("wind") and not problem.HasField("wind"):
        problem.wind.CopyFrom(other.wind)
    if other.HasField("economics") and not problem.HasField("economics"):
        problem.economics.CopyFrom(other.economics)
    if other.HasField("rules") and not problem.HasField("rules"):
        problem.rules.CopyFrom(other.rules)
        # These name the other farm's turbines.
        del problem.rules.required_routes[:], problem.rules.forbidden_routes[:]


def _complete_catalog(own: Catalog, other: Catalog) -> None:
    """Take what belongs to no one cable or transformer."""
    for field, value in other.ListFields():
        if not field.is_repeated:
            setattr(own, field.name, value)
    own.array_voltages.extend(other.array_voltages)
    levels = {cable.voltage_kv for cable in own.cables if not _is_export(cable)}
    for unit in own.transformers:
        if unit.input_kv and unit.input_kv not in levels and all(levels):
            warn(
                f"Transformer {quote(unit.id)} serves only {unit.input_kv:g} kV, which no array "
                "cable has, so it cannot be used."
            )


def _is_export(cable: CableType) -> bool:
    return cable.voltage_class in (VOLTAGE_CLASS_HIGH_AC, VOLTAGE_CLASS_HIGH_DC)
