"""What a catalog brings into play: charging, repairs, and a choice of array voltage."""

from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import (
    VOLTAGE_CLASS_HIGH_AC,
    VOLTAGE_CLASS_MEDIUM,
    VOLTAGE_CLASS_UNSPECIFIED,
    CableType,
    Catalog,
    Farm,
    Problem,
)


def medium_voltage_types(catalog: Catalog) -> list[CableType]:
    medium = VOLTAGE_CLASS_UNSPECIFIED, VOLTAGE_CLASS_MEDIUM
    return [cable for cable in catalog.cables if cable.voltage_class in medium]


def charging_types(catalog: Catalog, farm: Farm | None = None) -> set[str]:
    """The cable types whose rating, as export cables, falls with their length.

    Those of medium voltage are among them if the farm is given and may have a collection point.
    """
    cables = [cable for cable in catalog.cables if cable.voltage_class == VOLTAGE_CLASS_HIGH_AC]
    if farm and farm.HasField("shore") and not all(site.substation_only for site in farm.sites):
        cables += medium_voltage_types(catalog)
    return {cable.id for cable in cables if cable.capacitance_uf_per_km}


def prices_repairs(catalog: Catalog) -> bool:
    return any(cable.repair_cost for cable in catalog.cables) or any(
        unit.repair_cost for unit in catalog.transformers
    )


def array_voltages_by_type(catalog: Catalog) -> dict[str, float]:
    """In kV. Empty unless the voltage matters: it is a choice, has a price, or must be matched."""
    stated = {c.id: c.voltage_kv for c in medium_voltage_types(catalog) if c.voltage_kv}
    matched = any(unit.input_kv for unit in catalog.transformers)
    return stated if len(set(stated.values())) > 1 or catalog.array_voltages or matched else {}


def array_voltages_kv(problem: Problem, layout: Layout) -> list[float]:
    """Those of a layout's array, if they matter. A valid layout has no more than one."""
    voltages, shore = array_voltages_by_type(problem.catalog), problem.farm.shore.id
    types = {cable.type for cable in layout.cables if shore not in (cable.a, cable.b)}
    return sorted({voltages[type_id] for type_id in types & voltages.keys()})
