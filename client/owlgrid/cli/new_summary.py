"""What `owlgrid new` says of the case that it has built."""

import math
from collections import Counter
from collections.abc import Iterator

from owlgrid.building.plausibility import place_on_earth, usual_spacing_m
from owlgrid.coordinates import latitude_longitude
from owlgrid.text import counted, megawatts, number
from owlgrid.v1.problem_pb2 import Problem

_RATINGS_LISTED = 4


def summary(problem: Problem) -> Iterator[str]:
    """The figures by which an engineer sees that the files were understood."""
    farm = problem.farm
    xs, ys = [t.x_m for t in farm.turbines], [t.y_m for t in farm.turbines]
    yield (
        f"{counted(len(farm.turbines), 'turbine')}, "
        f"{number(sum(turbine.rated_mw for turbine in farm.turbines))} MW in all, over "
        f"{(max(xs) - min(xs)) / 1000:.1f} km by {(max(ys) - min(ys)) / 1000:.1f} km"
        + (f" in {farm.crs}" if farm.crs else "")
    )
    ratings = sorted(Counter(turbine.rated_mw for turbine in farm.turbines).items())
    rated = " and ".join(f"{count:,} at {megawatts(mw)}" for mw, count in ratings)
    if len(ratings) > _RATINGS_LISTED:
        rated = f"from {megawatts(ratings[0][0])} to {megawatts(ratings[-1][0])}"
    spacing_m, place = usual_spacing_m(farm), place_on_earth(farm)
    yield f"Rated {rated}" + (f", and usually {spacing_m:,.0f} m apart" if spacing_m else "")
    yield (
        f"At {latitude_longitude(*place)}" if place else "Its place on Earth is unknown; see --crs"
    )
    areas = ["a boundary"] if farm.HasField("boundary") else []
    areas += [counted(len(farm.obstacles), "obstacle")] if farm.obstacles else []
    areas += [counted(len(farm.zones), "zone")] if farm.zones else []
    areas += [counted(len(farm.assets), "asset")] if farm.assets else []
    platforms = counted(problem.rules.max_platforms or 1, "platform")
    yield ", ".join([f"{counted(len(farm.sites), 'site')} for at most {platforms}", *areas])
    risers = [each.riser_m for structures in (farm.turbines, farm.sites) for each in structures]
    if any(risers):
        lengths = dict.fromkeys(f"{metres:,.0f}" for metres in (min(risers), max(risers)))
        yield f"Risers of {' to '.join(lengths)} m"
    if farm.HasField("shore"):
        reach = min(math.hypot(s.x_m - farm.shore.x_m, s.y_m - farm.shore.y_m) for s in farm.sites)
        yield f"The shore is {reach / 1000:.1f} km from the nearest site"
    else:
        yield "No shore was given, so the case is array-only: no transformers or export cables"
    for cable in problem.catalog.cables:
        yield f"Cable {cable.id}: {cable.rated_mw:.1f} MW at {number(cable.cost_per_m)} a metre"
    for unit in problem.catalog.transformers:
        yield f"Transformer {unit.id}: {unit.rated_mw:.1f} MW at {number(unit.cost)}"


def gaps(problem: Problem) -> Iterator[str]:
    """What the case still needs before it can be solved, or solved well."""
    cables, transformers = problem.catalog.cables, problem.catalog.transformers
    if not cables:
        yield "The case has no cables and cannot be solved yet. Give --cables or --like."
    wastes_energy = any(
        cable.failures_per_km_year
        or cable.termination_failures_per_year
        or cable.resistance_ohm_per_km
        for cable in cables
    ) or any(unit.failures_per_year or unit.loss_fraction for unit in transformers)
    if wastes_energy and not problem.wind.scenarios:
        yield "Failures and losses cannot be priced without wind. Add it with `owlgrid wind`."
    if wastes_energy and not problem.economics.energy_price_per_mwh:
        yield "Failures and losses cannot be priced without --energy-price."
    if wastes_energy and not problem.economics.lifetime_years:
        yield "Without --lifetime, the whole investment is set against one year's lost energy."
