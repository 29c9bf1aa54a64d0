"""Wind from a netCDF file: a series of speeds or components, Weibull fits, or a histogram."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from owlgrid._formats.netcdf import attribute, inventory_of, numeric_variables, opened
from owlgrid._importing.inventory import Inventory, unit_factor
from owlgrid._wind import headings
from owlgrid._wind.distributions import Bin, Fit, checked, from_bins, from_fits, over_sectors
from owlgrid.files.text import quote, quote_some, refusal, warn
from owlgrid.tables.positions import FOOT_M
from owlgrid.v1.wind_pb2 import WindSpeeds

_EASTWARD = re.compile(r"(?i)(?:u|ua|uwnd|ugrd|u_?wind)_?(\d*)m?|(\d+)u|uas")
_HEIGHT_NAMES = re.compile(r"(?i).*(height|altitude|hgt).*|z|h|alt")
_HEIGHT_UNITS = dict.fromkeys(("", "m", "meter", "meters", "metre", "metres"), 1.0) | {
    "km": 1000.0,
    "ft": FOOT_M,
}
_PLACE_NAMES = re.compile(r"(?i)[xy]|r?lat.*|r?lon.*|west_east|south_north|point|station|.*turbine")
_GAP_CODES = (99, 999, 9999, 99_999)


@dataclass(frozen=True)
class _File:
    """An open dataset. `height_m` is the height that the user has asked for, if any."""

    path: Path
    dataset: Any
    variables: Inventory[str]
    height_m: float | None

    def where(self, variable: Any) -> str:
        return f"{self.path}, variable {quote(variable.name)}"

    def factor(self, variable: Any) -> float:
        """The m/s in a variable's unit."""
        return headings.unit_in_m_s(attribute(variable, "units"), self.where(variable))

    def values(self, variable: Any, along: list[str]) -> NDArray[np.float64]:
        """The values along these dimensions, at one step of every other. A gap is NaN."""
        self.variables.use(variable.name, *variable.dimensions)
        kept = [name for name in variable.dimensions if name in along]
        steps = [slice(None) if name in along else self._step(name) for name in variable.dimensions]
        values = np.ma.filled(np.ma.asarray(variable[tuple(steps)]).astype(float), np.nan)
        return np.transpose(values, [kept.index(name) for name in along if name in kept])

    def _step(self, dimension: str) -> int:
        """The hub's height along a dimension of heights, and the middle of any other."""
        size = len(self.dataset.dimensions[dimension])
        axis = self.dataset.variables.get(dimension)
        is_numeric = any(each is axis for each in numeric_variables(self.dataset))
        steps = np.asarray(axis[:], float).tolist() if is_numeric and axis.ndim == 1 else []
        advice = "cut the file to choose another"
        if steps and _HEIGHT_NAMES.fullmatch(dimension):
            metres = unit_factor(attribute(axis, "units"), _HEIGHT_UNITS, self.where(axis))
            heights = [round(step * metres, 2) for step in steps]
            if self.height_m is not None and self.height_m not in heights:
                listed = ", ".join(f"{height:g}" for height in heights[:20])
                raise refusal(self.path, f"has no height {self.height_m:g} m; it has {listed}")
            wanted = self.height_m
            index = headings.hub_index(heights) if wanted is None else heights.index(wanted)
            headings.check_height(self.path, heights[index])
            advice = f"choose as in --column {heights[index]:g}m"
        elif size == 1 or _PLACE_NAMES.fullmatch(dimension):
            index = (size - 1) // 2
        else:
            cause = f"has {size:,} steps of {quote(dimension)}, which is no time, height or place"
            raise refusal(self.path, f"{cause}; cut the file to one of them")

        def label(step: int) -> str:
            return f"{steps[step]:.7g}" if steps else str(step)

        with Inventory(
            f"{self.path}, {quote(dimension)}", "step", range(size), label=label
        ) as rest:
            rest.use(index)
            rest.leave_out(rest.unmarked, f"beside {label(index)}, which was read ({advice})")
        return index


def read_netcdf_wind(path: Path, column: str | None, skip_gaps: bool) -> WindSpeeds:
    """Read the file. `column` names a variable, or a height such as "100m", or both."""
    with opened(path) as dataset, inventory_of(dataset, path) as variables:
        numeric = numeric_variables(dataset)
        name, height_m = column or "", None
        asked = re.fullmatch(r"(?:(.+) )?(\d+(?:\.\d+)?) ?m", name)
        if asked and name not in dataset.variables:
            name, height_m = asked[1] or "", float(asked[2])
        file = _File(path, dataset, variables, height_m)
        scales = [each for each in numeric if headings.is_scale(each.name)]
        shapes = [each for each in numeric if headings.is_shape(each.name)]
        weights = [each for each in numeric if headings.is_frequency(re.sub("^ws", "", each.name))]
        if len(scales) == len(shapes) == 1 and not name and not _time_of(dataset, scales[0]):
            return _read_fits(file, scales[0], shapes[0], weights)
        parts = _speed_variables(file, numeric, name)
        if time := _time_of(dataset, parts[0]):
            return _read_series(file, parts, time, skip_gaps)
        return _read_histogram(file, parts[0], weights)


def _time_of(dataset: Any, variable: Any) -> str:
    """The name of the variable's dimension of time, or nothing."""
    for name in variable.dimensions:
        axis = dataset.variables.get(name)
        is_clock = axis is not None and " since " in attribute(axis, "units")
        if is_clock or re.search(r"(?i)time|date|^(t|state|obs|index|record|sample|hour)s?$", name):
            return str(name)
    return ""


def _speed_variables(file: _File, numeric: list[Any], name: str) -> list[Any]:
    """The variable of speeds, or the two of components."""
    by_name = {each.name.lower(): each for each in numeric}
    by_standard = {attribute(each, "standard_name"): each for each in numeric}
    found: list[tuple[float, list[Any]]] = []
    for each in numeric:
        standard = attribute(each, "standard_name")
        heading = headings.speed_heading(re.sub(r"^si(?=\d)|^sfcWind$|^wsbin$", "ws", each.name))
        if heading or standard == "wind_speed":
            found.append((heading.height_m if heading else 0, [each]))
    for each in numeric:
        standard, named = attribute(each, "standard_name"), _EASTWARD.fullmatch(each.name)
        northward = by_name.get(each.name.lower().replace("u", "v", 1)) if named else None
        if northward is None and standard in ("eastward_wind", "x_wind"):
            northward = by_standard.get("y_wind" if standard == "x_wind" else "northward_wind")
        if northward is not None and northward.shape == each.shape:
            found.append((float((named and (named[1] or named[2])) or 0), [each, northward]))
    if name.lower() in by_name:
        chosen = by_name[name.lower()]
        found = [pair for pair in found if pair[1][0] is chosen] or [(0, [chosen])]
    elif name or not found:
        lack = f"has no variable {quote(name)}" if name else "is netCDF without a wind speed"
        listed = quote_some(each.name for each in numeric) or "none"
        raise refusal(file.path, f"{lack}; its variables are {listed}; --column names one")
    heights = [height for height, _ in found]
    index = (
        heights.index(file.height_m) if file.height_m in heights else headings.hub_index(heights)
    )
    height_m, parts = found[index]
    has_heights = any(map(_HEIGHT_NAMES.fullmatch, parts[0].dimensions))
    if file.height_m not in (None, height_m) and not has_heights:
        raise refusal(file.path, f"has no wind at a height of {file.height_m:g} m")
    if len(found) > 1:
        taken = " and ".join(quote(each.name) for each in parts)
        warn(f"{file.path}: took speeds from {taken}. For others, give --column.")
    headings.check_height(file.path, height_m)
    return parts


def _read_series(file: _File, parts: list[Any], time: str, skip_gaps: bool) -> WindSpeeds:
    stored = np.array([file.values(each, [time]) for each in parts])
    stored[np.isin(np.abs(stored), _GAP_CODES)] = np.nan
    values = stored * np.array([[file.factor(each)] for each in parts])
    speeds = np.linalg.norm(values, axis=0) if len(parts) > 1 else values[0]
    where, gaps = file.where(parts[0]), np.flatnonzero(np.isnan(speeds))
    if len(gaps) == len(speeds):
        raise refusal(where, "has no values")
    if len(gaps) and not skip_gaps:
        share = f"{len(gaps):,} of its {len(speeds):,} times"
        raise refusal(where, f"has no value at {share}; --skip-gaps leaves them out")
    if len(wrong := np.flatnonzero((speeds < 0) | (speeds > headings.FASTEST_M_S))):
        cause = f"{speeds[wrong[0]]:g} m/s at time {wrong[0] + 1} is no wind speed"
        raise refusal(where, f"{cause}; check the unit and the fill value")
    with Inventory(where, "time", range(1, len(speeds) + 1)) as times:
        times.use_rest()
        times.leave_out((gaps + 1).tolist(), f"of {len(speeds):,} with a gap")
    return WindSpeeds(speeds_m_s=np.delete(speeds, gaps).tolist())


def _frequencies(file: _File, variable: Any, along: list[str]) -> NDArray[np.float64]:
    values = np.nan_to_num(file.values(variable, along))
    if (values < 0).any():
        raise refusal(file.where(variable), "has a negative frequency")
    return values


def _sectors_of(variable: Any) -> list[str]:
    return [name for name in variable.dimensions if headings.is_direction(name)][:1]


def _read_fits(file: _File, scale: Any, shape: Any, weights: list[Any]) -> WindSpeeds:
    sectors = _sectors_of(scale)
    weights = [each for each in weights if _sectors_of(each) == sectors]
    if (sectors and len(weights) != 1) or _sectors_of(shape) not in ([], sectors):
        raise refusal(file.path, "its Weibull fits need one variable with each sector's frequency")
    columns = np.broadcast_arrays(
        np.atleast_1d(file.values(scale, sectors)) * file.factor(scale),
        file.values(shape, sectors),
        _frequencies(file, weights[0], sectors) if sectors else 1.0,
    )
    fits = [Fit(*map(float, each)) for each in zip(*columns, strict=True)]
    return from_fits([checked(fit, file.where(scale)) for fit in fits if fit.weight], file.path)


def _read_histogram(file: _File, speed: Any, weights: list[Any]) -> WindSpeeds:
    """Frequencies by speed and sector. Beside the sectors' own, they are those within a sector."""
    by_speed = [
        each for each in weights if speed.ndim == 1 and speed.dimensions[0] in each.dimensions
    ]
    if len(by_speed) != 1:
        cause = "runs neither over time nor beside one variable of frequencies"
        raise refusal(file.where(speed), f"{cause}; give a series, a histogram or Weibull fits")
    along, sectors = list(speed.dimensions), _sectors_of(by_speed[0])
    sectors = [name for name in sectors if name not in along]
    rows = _frequencies(file, by_speed[0], along + sectors).reshape(len(speed), -1).tolist()
    totals = [sum(row) for row in rows]
    for each in weights:
        if sectors and each is not by_speed[0] and _sectors_of(each) == sectors:
            totals = over_sectors(rows, _frequencies(file, each, sectors).tolist(), file.path)
    speeds = (file.values(speed, along) * file.factor(speed)).tolist()
    if not all(each >= 0 for each in speeds):
        raise refusal(file.where(speed), "has a speed that is negative or missing")
    return from_bins([Bin(each, each) for each in speeds], totals, file.path)
