"""Reads turbines, substations, cables, boundaries and exclusions from a windIO plant."""

import math
from dataclasses import dataclass
from typing import Literal

from owlgrid.coordinates import Pair, is_geographic
from owlgrid.files.text import FilePath, warn
from owlgrid.survey import Located, Survey
from owlgrid.tables.catalog import ampere_rating_mw
from owlgrid.tables.positions import MAX_TURBINE_MW
from owlgrid.v1.problem_pb2 import CableType, Point, Site, Turbine
from owlgrid.windio.document import Part, layouts, load_plant, substations, wind_farm

CapacityUnit = Literal["mw", "a", "turbines"]

_AIR_KG_M3 = 1.225
_CIRCLE_SIDES = 72
# No array cable carries this many MW, and none as few amperes.
_MW_OR_AMPERES = 250


@dataclass(frozen=True)
class CableRating:
    """How to take a cable's `capacity`, for which windIO states no unit."""

    unit: CapacityUnit | None
    voltage_kv: float | None
    power_factor: float


def read_plant(
    path: FilePath, rated_mw: float | None, rating: CableRating | None, encoding: str | None
) -> Survey:
    """What a plant says of its farm. Without a `rating`, its cables are left out."""
    plant = load_plant(path, encoding)
    farm, site = wind_farm(plant), plant["site"]
    layout, *others = layouts(farm)
    if others:
        warn(f"{path} has {len(others) + 1} layouts; took the first.")
    turbines = _turbines(farm, layout, rated_mw)
    survey = Survey(
        Located(layout.where, turbines, crs_of(layout["coordinates"])),
        name=farm["name"].text() if isinstance(farm["name"].value, str) else "",
        parcels=_areas(site["boundaries"], layout),
        obstacles=_areas(site["exclusions"], layout),
    )
    for coordinates in substations(farm):
        for x, y in points(coordinates):
            found = Site(id=f"OSS{len(survey.sites) + 1}", x_m=x, y_m=y)
            survey.sites.append(Located(coordinates.where, [found], crs_of(coordinates, layout)))
    if rating and (cables := farm["electrical_collection_array"]["cables"]):
        survey.cables = _cables(cables, turbines, rating)
    return survey


def points(coordinates: Part) -> list[Pair]:
    """The (x, y) in a `coordinates` object."""
    if not (xs := coordinates["x"].items()):
        raise coordinates["x"].fault("is missing or empty")
    ys = coordinates["y"].one_each(len(xs), "values of x")
    return [(x.number(), y.number()) for x, y in zip(xs, ys, strict=True)]


def turbine_ids(layout: Part) -> list[str]:
    """The layout's identifiers, or WT1, WT2 and so on."""
    count = len(points(layout["coordinates"]))
    if names := layout["turbine_identifiers"]:
        return [name.text() for name in names.one_each(count, "turbines")]
    return [f"WT{number}" for number in range(1, count + 1)]


def cable_ids(cables: Part) -> list[str]:
    """The names of the cable types, which are often numbers."""
    return [
        f"{name.value:g}" if type(name.value) in (int, float) else name.text()
        for name in cables["cable_type"].items()
    ]


def crs_of(coordinates: Part, layout: Part | None = None) -> str:
    """The system that these coordinates name, or else the turbines'."""
    if coordinates["crs"]:
        return str(coordinates["crs"].value)
    return crs_of(layout["coordinates"]) if layout else ""


def _turbines(farm: Part, layout: Part, rated_mw: float | None) -> list[Turbine]:
    places = points(layout["coordinates"])
    kinds = farm["turbine_types"]
    if layout["turbine_types"]:
        keys = kinds.value if isinstance(kinds.value, dict) else ()
        by_name = {str(key): kinds[key] for key in keys}
        models = []
        for kind in layout["turbine_types"].one_each(len(places), "turbines"):
            if str(kind.value) not in by_name:
                raise kind.fault("is not one of the farm's turbine_types")
            models.append(by_name[str(kind.value)])
    else:
        models = [farm["turbines"]] * len(places)
    distinct = {model.path: model for model in models}
    ratings = {path: _rated_mw(model, rated_mw) for path, model in distinct.items()}
    return [
        Turbine(id=name, x_m=x, y_m=y, rated_mw=ratings[model.path])
        for name, (x, y), model in zip(turbine_ids(layout), places, models, strict=True)
    ]


def _rated_mw(model: Part, given: float | None) -> float:
    performance = model["performance"]
    stated = performance["rated_power"] or performance["power_curve"]["power_values"]
    if stated:
        megawatts = max(value.number() for value in stated.items()) / 1e6
        if not 0.02 < megawatts <= MAX_TURBINE_MW:
            raise stated.fault(f"must be in watts, but that would make it {megawatts:g} MW")
        if given and given != megawatts:
            warn(f"{stated.where}: kept its {megawatts:g} MW; --rated-mw only fills the gaps.")
        return megawatts
    if given:
        return given
    if not (curve := performance["Cp_curve"])["Cp_values"]:
        raise model.fault("gives no rated power; give --rated-mw")
    shares = curve["Cp_values"].items()
    speeds = curve["Cp_wind_speeds"].one_each(len(shares), "Cp values")
    flux = max(cp.number() * v.number() ** 3 for cp, v in zip(shares, speeds, strict=True))
    watts = _AIR_KG_M3 / 2 * math.pi * (model["rotor_diameter"].positive() / 2) ** 2 * flux
    if efficiency := performance["generator_efficiency"]:
        watts *= efficiency.positive()
    megawatts = round(watts / 1e6, 2)
    warn(f"{model.where} has no rating; took {megawatts:g} MW from its Cp curve. See --rated-mw.")
    return megawatts


def _areas(areas: Part, layout: Part) -> list[Located[Point]]:
    outlines = [(polygon, points(polygon)) for polygon in areas["polygons"].items()]
    if circle := areas["circle"]:
        if (crs := crs_of(circle["center"], layout)) and is_geographic(crs, circle.where):
            raise circle.fault("needs its centre in metres, as its radius is")
        outlines.append((circle["center"], _polygon_round(circle)))
    if areas and not outlines:
        raise areas.fault("needs polygons or a circle")
    for part, corners in outlines:
        if len(set(corners)) < 3:
            raise part.fault("needs at least three different corners")
    return [
        Located(areas.where, [Point(x_m=x, y_m=y) for x, y in corners], crs_of(part, layout))
        for part, corners in outlines
    ]


def _polygon_round(circle: Part) -> list[Pair]:
    """A polygon that holds the whole circle, so that turbines on a boundary stay inside it."""
    x, y = circle["center"]["x"].number(), circle["center"]["y"].number()
    reach = circle["radius"].positive() / math.cos(math.pi / _CIRCLE_SIDES)
    angles = (math.tau * side / _CIRCLE_SIDES for side in range(_CIRCLE_SIDES))
    return [(round(x + reach * math.cos(a), 3), round(y + reach * math.sin(a), 3)) for a in angles]


def _cables(cables: Part, turbines: list[Turbine], rating: CableRating) -> list[CableType]:
    names = cable_ids(cables)
    if not names or len(set(names)) < len(names):
        raise cables["cable_type"].fault("needs a different name for each cable")
    costs = [cost.number() for cost in cables["cost"].one_each(len(names), "cable types")]
    capacity = cables["capacity"]
    figures = [figure.positive() for figure in capacity.one_each(len(names), "cable types")]
    turbine_mw = max(turbine.rated_mw for turbine in turbines)
    match rating.unit or _likely_unit(capacity, figures, turbine_mw):
        case "a" if rating.voltage_kv:
            figures = [ampere_rating_mw(a, rating.voltage_kv, rating.power_factor) for a in figures]
        case "a":
            raise capacity.fault("as amperes it needs --voltage-kv; else give --capacity-unit")
        case "turbines":
            figures = [count * turbine_mw for count in figures]
        case "mw":
            pass
        case unknown:
            raise capacity.fault(f"its unit must be mw, a or turbines, not {unknown!r}")
    return [
        CableType(id=name, rated_mw=megawatts, cost_per_m=cost, voltage_kv=rating.voltage_kv or 0)
        for name, megawatts, cost in zip(names, figures, costs, strict=True)
    ]


def _likely_unit(capacity: Part, figures: list[float], turbine_mw: float) -> CapacityUnit:
    if not 2 * turbine_mw <= max(figures) <= 20 * _MW_OR_AMPERES:
        raise capacity.fault("has no unit in windIO; give --capacity-unit mw, a or turbines")
    in_amperes = max(figures) > _MW_OR_AMPERES
    unit = "amperes" if in_amperes else "MW"
    warn(f"{capacity.where} has no unit in windIO; took {unit}. See --capacity-unit.")
    return "a" if in_amperes else "mw"
