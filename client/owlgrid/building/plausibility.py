"""Warns of a farm that was read without a fault, but is unlike any real one."""

import math
from statistics import median

from owlgrid.building.plane import middle, nearest_neighbours, positions
from owlgrid.coordinates import Pair, to_wgs84
from owlgrid.files.text import quote, warn
from owlgrid.text import megawatts
from owlgrid.v1.problem_pb2 import Farm

_SPACING_M = 150, 5000
_RATING_MW = 0.4, 30
_TOO_CLOSE_M = 100
_MOST_LISTED = 5


def usual_spacing_m(farm: Farm) -> float | None:
    """The median distance from a turbine to the next."""
    nearest = nearest_neighbours(positions(farm.turbines))
    return median(metres for metres, _ in nearest) if nearest else None


def place_on_earth(farm: Farm) -> Pair | None:
    """The longitude and latitude of its middle, if its map is known."""
    return to_wgs84(farm.crs)(*middle(positions(farm.turbines))) if farm.crs else None


def warn_if_implausible(farm: Farm) -> None:
    spacing_m = usual_spacing_m(farm)
    if spacing_m is not None and not _SPACING_M[0] <= spacing_m <= _SPACING_M[1]:
        warn(f"The turbines' usual spacing is {spacing_m:,.0f} m; check the units and --crs.")
    else:
        _warn_of_close_pairs(farm)
    for rated_mw in sorted({turbine.rated_mw for turbine in farm.turbines}):
        if not _RATING_MW[0] <= rated_mw <= _RATING_MW[1]:
            warn(f"A rating of {megawatts(rated_mw)} is unusual for a turbine; check its unit.")
    if place := place_on_earth(farm):
        longitude, latitude = place
        # Where Europe's and America's east-coast farms land when their degrees are swapped.
        if not -50 < latitude < 75 or (-12 < latitude < 20 and 42 < longitude < 66):
            warn("The farm's place is unusual; check that latitude and longitude are not swapped.")


def _warn_of_close_pairs(farm: Farm) -> None:
    ids = [thing.id for things in (farm.turbines, farm.sites) for thing in things]
    places = positions(farm.turbines) + positions(farm.sites)
    pairs = {
        (min(one, other), max(one, other))
        for one, (metres, other) in enumerate(nearest_neighbours(places))
        if metres < _TOO_CLOSE_M and min(one, other) < len(farm.turbines)
    }
    for one, other in sorted(pairs)[:_MOST_LISTED]:
        metres = math.dist(places[one], places[other])
        warn(
            f"{quote(ids[one])} and {quote(ids[other])} stand {metres:.3g} m apart; is one a copy?"
        )
    if len(pairs) > _MOST_LISTED:
        warn(f"{len(pairs) - _MOST_LISTED:,} more pairs stand within {_TOO_CLOSE_M} m.")
