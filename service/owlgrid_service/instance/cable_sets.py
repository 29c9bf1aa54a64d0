"""The alternatives for the array as a whole: its voltage, and which cable types it may use."""

import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

from owlgrid_service.domain.errors import TooLargeError
from owlgrid_service.domain.problem import CableType, Problem, TransformerType, VoltageClass

MAX_SETS = 2000


@dataclass(frozen=True)
class CableSet:
    """Any of these types may lie together. `cost` is that of the turbines' equipment, a year."""

    types: frozenset[str]
    voltage_kv: float = 0.0  # or 0, if none is stated
    cost: float = 0.0

    def feeds(self, transformer: TransformerType) -> bool:
        return not (self.voltage_kv and transformer.input_kv not in (None, self.voltage_kv))


def whole_catalog(problem: Problem) -> CableSet:
    """A relaxation of every set."""
    return CableSet(frozenset(c.id for c in problem.catalog.cables_of(VoltageClass.MEDIUM)))


def cable_sets(problem: Problem) -> dict[CableSet, CableSet]:
    """Sets that cover every layout. Each gives its relaxation without `max_cable_types`."""
    rules, sets = problem.rules, {}
    required = {route.type for route in problem.rules.required_routes if route.type}
    for voltage in _by_voltage(problem):
        whole = voltage
        if len(whole.types) > (rules.max_cable_types or math.inf):
            whole = replace(whole, types=whole.types - (_dominated(problem, whole) - required))
        size = min(rules.max_cable_types or len(whole.types), len(whole.types))
        if not required <= whole.types or len(required) > size:
            continue
        others = [c.id for c in problem.catalog.cables if c.id in whole.types - required]
        if math.comb(len(others), size - len(required)) > MAX_SETS:
            raise TooLargeError(
                f"rules.max_cable_types leaves more than {MAX_SETS:,} ways to choose {size} of"
                f" {len(whole.types)} cable types; take the unlikely ones out of the catalog"
            )
        for chosen in combinations(others, size - len(required)):
            sets[CableSet(frozenset({*required, *chosen}), whole.voltage_kv, whole.cost)] = whole
    return sets


def _dominated(problem: Problem, whole: CableSet) -> set[str]:
    """The types that another can replace in any layout, at no more cost and with no more types."""
    cables = [cable for cable in problem.catalog.cables if cable.id in whole.types]
    return {
        cable.id
        for number, cable in enumerate(cables)
        for rank, other in enumerate(cables)
        # Of two that are alike, the first stays.
        if _dominates(other, cable) and (rank < number or not _dominates(cable, other))
    }


def _dominates(one: CableType, other: CableType) -> bool:
    def burdens(cable: CableType) -> tuple[float, ...]:
        return (
            -cable.rated_mw,
            -(cable.max_length_m or math.inf),
            cable.cost_per_m,
            cable.connection_cost,
            cable.repair_cost,
            cable.failures_per_km_year,
            cable.termination_failures_per_year,
            cable.resistance_ohm_per_km,
            cable.capacitance_uf_per_km,
        )

    is_alike = (one.voltage_kv, one.repair_hours) == (other.voltage_kv, other.repair_hours)
    return is_alike and all(map(operator.le, burdens(one), burdens(other)))


def _by_voltage(problem: Problem) -> Iterator[CableSet]:
    """A cable that states no voltage goes with any, and on its own it needs no equipment."""
    catalog, cables = problem.catalog, problem.catalog.cables_of(VoltageClass.MEDIUM)
    per_turbine = {level.voltage_kv: level.cost_per_turbine for level in catalog.array_voltages}
    yearly = problem.economics.annuity_factor * len(problem.farm.turbines)

    def goes_with(cable: CableType, voltage_kv: float) -> bool:
        return cable.voltage_kv in (0, voltage_kv)

    sets = [
        CableSet(
            frozenset(c.id for c in cables if goes_with(c, kv)), kv, yearly * per_turbine.get(kv, 0)
        )
        for kv in sorted({cable.voltage_kv for cable in cables}, reverse=True)
    ]
    if any(s.voltage_kv and not s.cost and all(map(s.feeds, catalog.transformers)) for s in sets):
        return (each for each in sets if each.voltage_kv)
    return iter(sets)
