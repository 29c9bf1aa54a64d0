"""Finds the values that mark gaps in a survey, where the file does not declare them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from owlgrid._importing.inventory import Inventory
from owlgrid.building.bathymetry.surfaces import Grid, Scatter
from owlgrid.building.bathymetry.window import Floats
from owlgrid.coordinates import Pair
from owlgrid.files.text import quote_some, warn

_DEEPEST_SEA_M = 11_000
# Nines, and the ends of the range of a 16-bit integer.
_USUAL_MARKS = (999, 9999, 99_999, 999_999, 32_767, 32_768, 65_535)
# A usual mark is a true depth if another value is within this share of it.
_NEAR_MARK = 0.1
# A value that was stored in single precision differs by this share from the one that a user types.
_PRECISION = 1e-6
_FILLED_SHARE = 0.01
_FILLED_COUNT = 10
_LEAST_LEVELS = 10


def without_gaps(
    source: str, surface: Grid | Scatter, unit_m: float, no_data: list[float]
) -> Grid | Scatter | None:
    """The surface without the values that mark gaps, or None if no other value is left.

    `unit_m` is the length of the values' unit. `no_data` has the marks that the user has named.
    """
    levels = np.unique(surface.values[~np.isnan(surface.values)])
    is_named = np.isclose(levels[:, None], no_data, rtol=_PRECISION, atol=1e-9).any(axis=1)
    if no_data and not is_named.any():
        warn(f"{source}: no value near the farm is {no_data[0]:.7g}; check --bathymetry-no-data.")
    others = levels[~is_named]
    too_deep = others[np.abs(others) * unit_m > _DEEPEST_SEA_M]
    marks = _usual_marks(np.setdiff1d(others, too_deep))
    found = [*too_deep.tolist(), *marks.tolist()]
    with Inventory(source, "value", found, label="{:.7g}".format) as values:
        values.leave_out(marks.tolist(), "of the kind that marks a gap")
        values.leave_out(too_deep.tolist(), "beyond the depth of any sea")
    is_gap = np.isin(surface.values, [*levels[is_named], *found]) | np.isnan(surface.values)
    if is_gap.all():
        return None
    if isinstance(surface, Grid):
        return replace(surface, values=np.where(is_gap, np.nan, surface.values))
    return replace(surface, points=surface.points[~is_gap], values=surface.values[~is_gap])


def _usual_marks(levels: Floats) -> Floats:
    """The values such as -9999 that stand alone. In centimetres, 9999 may well be a depth."""
    sizes = np.floor(np.abs(levels))
    is_mark = np.isin(sizes, _USUAL_MARKS)
    depths = levels[~is_mark]
    alone = [
        level
        for level in levels[is_mark]
        if not (np.abs(depths - level) < _NEAR_MARK * abs(level)).any()
    ]
    return np.array(alone)


def warn_of_fill_values(source: str, surface: Grid | Scatter, places: Mapping[str, Pair]) -> None:
    """Warn of a value that repeats far from all others, and name the structures that stand on it.

    Such a value was probably put where data is missing, but it could be true, so it is kept.
    `places` has each structure's position in the file's own system.
    """
    levels, counts = np.unique(surface.values[np.isfinite(surface.values)], return_counts=True)
    if len(levels) < 2:
        return
    for end, others in (0, levels[1:]), (-1, levels[:-1]):
        fill = float(levels[end])
        # A made-up seabed of a few terraces has steps that are no gaps.
        if counts[end] < 2 or (fill != 0 and len(levels) < _LEAST_LEVELS):
            continue
        spread = max(levels[-2] - levels[1], 0)
        if np.abs(others - fill).min() <= spread / 4:
            continue
        share_of_fill = replace(
            surface, values=np.where(np.isnan(surface.values), np.nan, surface.values == fill)
        )
        affected = [name for name, place in places.items() if share_of_fill.at(*place) > 1e-6]
        share = counts[end] / counts.sum()
        if not (affected or (share > _FILLED_SHARE and counts[end] > _FILLED_COUNT)):
            continue
        amount = f"{share:.0%}" if share > _FILLED_SHARE else f"{counts[end]:,}"
        effect = f"the depth at {quote_some(affected)} comes" if affected else "no riser comes"
        warn(
            f"{source}: {amount} of its values round the farm are exactly {fill:.7g}, far from any "
            f"other. They were read as true, and {effect} from them. If they mark gaps, give "
            f"--bathymetry-no-data {fill:.7g}."
        )
