"""Finds the rating of each turbine in a windIO farm."""

import math

from owlgrid.errors import InvalidInputError
from owlgrid.files.text import quote, warn
from owlgrid.tables.positions import MAX_TURBINE_MW
from owlgrid.windio.document import Part, layouts, points

_AIR_KG_M3 = 1.225
MODEL_KEYS = ("turbines", "turbine", "turbine_types")


def turbine_ratings(farm: Part, given: float | None) -> list[float]:
    """The MW of each turbine. `given` is for those whose rating the file does not state."""
    try:
        models = turbine_models(farm)
    except InvalidInputError as error:
        if not given or layouts(farm)[0]["turbine_types"]:
            raise
        warn(f"{error}. Took {given:g} MW from --rated-mw for every turbine.")
        return [given] * len(points(layouts(farm)[0]["coordinates"]))
    if given and not any(models):
        for key in farm.value:
            if "turbine" in str(key).lower() and key not in MODEL_KEYS:
                warn(f"{farm.where}: {quote(str(key))} is not read; took --rated-mw {given:g}.")
    distinct = {model.path: model for model in models}
    ratings = {path: _rated_mw(model, given) for path, model in distinct.items()}
    return [ratings[model.path] for model in models]


def turbine_models(farm: Part) -> list[Part]:
    """The definition of each turbine in the farm's first layout."""
    layout = layouts(farm)[0]
    count = len(points(layout["coordinates"]))
    if layout["turbine_types"]:
        by_name = _by_name(farm["turbine_types"] or farm["turbines"])
        kinds = layout["turbine_types"].one_each(count, "turbines")
        for kind in kinds:
            if str(kind.value) not in by_name:
                raise kind.fault("is not one of the farm's turbine_types")
        return [by_name[str(kind.value)] for kind in kinds]
    if found := farm["turbines"] or farm["turbine"]:
        models = found.items()
    else:
        models = list(_by_name(found := farm["turbine_types"]).values())
    if len(models) > 1:
        raise found.fault(f"has {len(models)} types, but the layout has no turbine_types to choose")
    return (models or [farm["turbines"]]) * count


def _by_name(kinds: Part) -> dict[str, Part]:
    if isinstance(kinds.value, dict):
        return {str(key): kinds[key] for key in kinds.value}
    return {str(index): kind for index, kind in enumerate(kinds.items())}


def _rated_mw(model: Part, given: float | None) -> float:
    if isinstance(model.value, str):
        model = Part({"name": model.value}, model.file, model.path)
    performance = model["performance"]
    stated = (
        performance["rated_power"]
        or model["rated_power"]
        or model["assembly"]["rated_power"]
        or performance["power_curve"]["power_values"]
    )
    if stated:
        megawatts = max(value.number() for value in stated.items()) / 1e6
        if not 0.02 < megawatts <= MAX_TURBINE_MW:
            raise stated.fault(f"must be in watts, but that would make it {megawatts:g} MW")
        if given and given != megawatts:
            warn(f"{stated.where}: kept its {megawatts:g} MW; --rated-mw only fills the gaps.")
        return megawatts
    if given:
        if model:
            warn(f"{model.where} has no rated_power or power curve; took --rated-mw {given:g}.")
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
