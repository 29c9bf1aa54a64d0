"""Gives each turbine and site its riser: the water's depth and a height above the sea."""

import math

from owlgrid.building.bathymetry.reading import Depths
from owlgrid.building.seabed.options import RISER_HEIGHT_M, SeabedOptions
from owlgrid.files.text import quote_some, refusal, warn
from owlgrid.tables.positions import MAX_RISER_M
from owlgrid.v1.problem_pb2 import Farm, Site, Turbine

# Surveys leave gaps round structures, and end at the lease's edge.
_GAP_M = 500
_UNUSUAL_DEPTH_M = 1500


def set_risers(farm: Farm, depths: Depths | None, options: SeabedOptions) -> None:
    """A riser that a table has given stays."""
    every: list[Turbine | Site] = [*farm.turbines, *farm.sites]
    if kept := [each.id for each in every if each.riser_m]:
        warn(f"Kept the risers that the tables give to {quote_some(kept)}.")
    if not (structures := [each for each in every if not each.riser_m]):
        return
    usual_m = options.water_depth_m
    found = _depths_m(structures, depths, usual_m) if depths else [usual_m or 0] * len(structures)
    height_m = options.riser_height_m
    if height_m is None:
        height_m = RISER_HEIGHT_M
        warn(f"Took each riser as the water's depth and {height_m:g} m more. See --riser-height-m.")
    for structure, depth_m in zip(structures, found, strict=True):
        structure.riser_m = round(depth_m + height_m, 2)


def _depths_m(
    structures: list[Turbine | Site], depths: Depths, usual_m: float | None
) -> list[float]:
    found, in_gaps, unknown, dry = list[float](), list[str](), list[str](), list[str]()
    for each in structures:
        if math.isnan(depth_m := depths.at((each.x_m, each.y_m))):
            depth_m = depths.at((each.x_m, each.y_m), _GAP_M)
            (unknown if math.isnan(depth_m) else in_gaps).append(each.id)
        if depth_m <= 0:
            dry.append(each.id)
        found.append(usual_m or 0 if math.isnan(depth_m) else max(depth_m, 0))
    source = depths.source
    if unknown:
        lack = f"has no depth within {_GAP_M} m of {quote_some(unknown)}"
        if usual_m is None:
            raise refusal(source, f"{lack}; give --water-depth-m, or a riser_m in the table")
        warn(f"{source} {lack}; took {usual_m:g} m.")
    if in_gaps:
        warn(f"{source} has no depth right at {quote_some(in_gaps)}; took the nearest.")
    if dry:
        warn(f"{source} has land at {quote_some(dry)}; took a depth of 0.")
    if max(found) > _UNUSUAL_DEPTH_M:
        doubt = f"a depth of {max(found):,.0f} m is unusual for a wind farm; check its unit"
        if max(found) > MAX_RISER_M / 2:
            raise refusal(source, doubt)
        warn(f"{source}: {doubt}.")
    return found
