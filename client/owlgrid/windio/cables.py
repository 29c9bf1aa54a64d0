"""Reads a farm's cable types: what their capacity means, and what they cost."""

from dataclasses import dataclass
from typing import Literal

from owlgrid.equipment import medium_voltage_types
from owlgrid.errors import InvalidInputError
from owlgrid.files.text import quote, warn
from owlgrid.tables.catalog import ampere_rating_mw
from owlgrid.text import number
from owlgrid.v1.problem_pb2 import CableType, Problem
from owlgrid.windio.document import Part, cable_ids, layouts, points, substations, turbine_ids
from owlgrid.windio.edges import loads, read_edges

CapacityUnit = Literal["mw", "a", "turbines"]

# No array cable carries this many MW, and none as few amperes.
_MW_OR_AMPERES = 250


@dataclass(frozen=True)
class CableRating:
    """How to take a cable's `capacity`, for which windIO states no unit."""

    unit: CapacityUnit | None
    voltage_kv: float | None
    power_factor: float


def read_cables(
    farm: Part, turbine_mw: list[float], rating: CableRating, like: Problem | None
) -> list[CableType]:
    """The farm's cable types. Those without a cost are priced from `like`."""
    cables = farm["electrical_collection_array"]["cables"]
    if not cables:
        return []
    names = cable_ids(cables)
    if not names or len(set(names)) < len(names):
        raise cables["cable_type"].fault("needs a different name for each cable")
    capacity, unit = _capacity(cables, rating)
    figures = [figure.positive() for figure in capacity.one_each(len(names), "cable types")]
    unit = unit or _likely_unit(farm, capacity, dict(zip(names, figures, strict=True)), turbine_mw)
    amperes = figures if unit == "a" else [0.0] * len(figures)
    match unit:
        case "a" if rating.voltage_kv:
            figures = [ampere_rating_mw(a, rating.voltage_kv, rating.power_factor) for a in figures]
        case "a":
            other = "; else give --capacity-unit" if cables["capacity"] else ""
            raise capacity.fault(f"as amperes it needs --voltage-kv{other}")
        case "turbines":
            if len(set(turbine_mw)) > 1:
                warn(f"{capacity.where}: counted in the largest turbine, {max(turbine_mw):g} MW.")
            figures = [round(count * max(turbine_mw), 6) for count in figures]
        case "mw":
            pass
        case unknown:
            raise capacity.fault(f"its unit must be mw, a or turbines, not {unknown!r}")
    types = [
        CableType(id=name, rated_mw=megawatts, rated_a=current, voltage_kv=rating.voltage_kv or 0)
        for name, megawatts, current in zip(names, figures, amperes, strict=True)
    ]
    _price(types, cables["cost"], like)
    return types


def array_cables(problem: Problem) -> list[CableType]:
    """The case's cable types, without those for export."""
    return medium_voltage_types(problem.catalog)


def cable_for(megawatts: float, offered: list[CableType]) -> CableType:
    """The cheapest cable that carries this much, or else the largest."""
    if enough := [cable for cable in offered if cable.rated_mw >= megawatts - 1e-9]:
        return min(enough, key=lambda cable: cable.cost_per_m)
    return max(offered, key=lambda cable: cable.rated_mw)


def _capacity(cables: Part, rating: CableRating) -> tuple[Part, CapacityUnit | None]:
    """The list that gives the capacities, and its unit if known. windIO 1 had one for each unit."""
    counts, amperes = cables["turbines_supplied"], cables["current_capacity"]
    if cables["capacity"]:
        return cables["capacity"], rating.unit
    if counts and rating.unit in (None, "turbines"):
        if amperes and rating.voltage_kv and not rating.unit:
            warn(f"{counts.where} gave the ratings. For current_capacity, give --capacity-unit a.")
        return counts, "turbines"
    if amperes and rating.unit in (None, "a"):
        return amperes, "a"
    if counts or amperes:
        raise cables.fault(f"has no capacity in {quote(str(rating.unit))}; drop --capacity-unit")
    raise cables.fault("needs capacity, turbines_supplied or current_capacity; or give --cables")


def _likely_unit(
    farm: Part, capacity: Part, figures: dict[str, float], turbine_mw: list[float]
) -> CapacityUnit:
    unit: CapacityUnit
    largest = max(figures.values())
    whole = all(figure.is_integer() for figure in figures.values())
    too_small = largest < 2 * max(turbine_mw)
    if whole and too_small and min(figures.values()) < min(turbine_mw):
        unit, took = "turbines", "turbines, since as MW a cable would not carry even one"
    elif whole and _edges_count_turbines(farm, figures, turbine_mw):
        unit, took = "turbines", "turbines, since as MW the farm's own edges would be overloaded"
    elif too_small or largest > 20 * _MW_OR_AMPERES:
        raise capacity.fault(
            f"has no unit in windIO, and {largest:g} is too {'small' if too_small else 'large'} "
            "to tell which; give --capacity-unit mw, a or turbines"
        )
    elif largest > _MW_OR_AMPERES:
        unit, took = "a", "amperes"
    else:
        unit, took = "mw", "MW"
    warn(f"{capacity.where} has no unit in windIO; took {took}. See --capacity-unit.")
    return unit


def _edges_count_turbines(farm: Part, figures: dict[str, float], turbine_mw: list[float]) -> bool:
    """Whether the edges fill a cable exactly when it counts turbines, and overload one as MW."""
    count = len(turbine_mw) + sum(len(points(part)) for part in substations(farm))
    nodes = [str(index) for index in range(count)]
    try:
        edges = read_edges(
            farm["electrical_collection_array"], nodes, turbine_ids(layouts(farm)[0])
        )
    except InvalidInputError:  # The case needs no edges; reading the layout reports their faults.
        return False

    def least_spare(sources: list[float]) -> float:
        carried = loads(edges, dict(zip(nodes, sources, strict=False)))
        return min((figures[e[2]] - load for e, load in carried.items() if e[2]), default=1)

    return least_spare([1] * len(turbine_mw)) == 0 and least_spare(turbine_mw) < 0


def _price(types: list[CableType], costs: Part, like: Problem | None) -> None:
    stated = costs.one_each(len(types), "cable types") if costs else [costs] * len(types)
    unpriced = []
    for cable, cost in zip(types, stated, strict=True):
        if cost:
            cable.cost_per_m = cost.number()
        else:
            unpriced.append(cable)
    if not unpriced:
        return
    if offered := [cable for cable in array_cables(like or Problem()) if cable.rated_mw > 0]:
        for cable in unpriced:
            model = cable_for(cable.rated_mw, offered)
            cable.cost_per_m = round(model.cost_per_m * max(1, cable.rated_mw / model.rated_mw), 6)
        prices = ", ".join(f"{quote(c.id)} at {number(round(c.cost_per_m, 2))}" for c in unpriced)
        warn(
            f"{costs.where} is missing; priced {prices} a metre by rating from the cables of "
            "--like. Give real prices with --cables."
        )
    elif len(unpriced) < len(types):
        raise costs.fault(
            f"has none for {quote(unpriced[0].id)}; add it, or give --like or --cables"
        )
    else:
        for cable in types:
            cable.cost_per_m = 1
        warn(
            f"{costs.where} is missing; took 1 a metre, so that cost is length. "
            "Give prices with --cables or --like."
        )
