"""What a user says about the seabed."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from owlgrid.errors import Fault
from owlgrid.files.text import FilePath
from owlgrid.tables.positions import MAX_RISER_M
from owlgrid.tables.seabed import MAX_FAILURE_FACTOR
from owlgrid.tables.sheets import split_sheet_name

BathymetrySign = Literal["depth", "elevation"]
BathymetryUnit = Literal["m", "cm", "ft"]

RISER_HEIGHT_M = 20.0

_LIMITS = {
    "zone_cost_per_m": math.inf,
    "zone_failure_factor": MAX_FAILURE_FACTOR,
    "crossing_cost": math.inf,
    "simplify_m": 1000,
    "water_depth_m": MAX_RISER_M / 2,
    "riser_height_m": 500,
    "slope_deg": 90,
    "slope_cost_per_m": math.inf,
    "slope_failure_factor": MAX_FAILURE_FACTOR,
}
# An option does nothing without one of these.
_NEEDS = {
    "zone_cost_per_m": ["zones"],
    "zone_failure_factor": ["zones"],
    "crossing_cost": ["assets"],
    "simplify_m": ["zones", "assets", "slope_deg"],
    "bathymetry_sign": ["bathymetry"],
    "bathymetry_unit": ["bathymetry"],
    "bathymetry_crs": ["bathymetry"],
    "bathymetry_no_data": ["bathymetry"],
    "riser_height_m": ["bathymetry", "water_depth_m"],
    "slope_deg": ["bathymetry"],
    "slope_cost_per_m": ["slope_deg"],
    "slope_failure_factor": ["slope_deg"],
}


@dataclass(frozen=True, kw_only=True)
class SeabedOptions:
    """The arguments of `import_problem` that have these names."""

    zones: Sequence[FilePath]
    zone_cost_per_m: float | None
    zone_failure_factor: float | None
    assets: Sequence[FilePath]
    crossing_cost: float | None
    simplify_m: float | None
    bathymetry: FilePath | None
    bathymetry_sign: BathymetrySign | None
    bathymetry_unit: BathymetryUnit | None
    bathymetry_crs: str | None
    water_depth_m: float | None
    riser_height_m: float | None
    slope_deg: float | None
    slope_cost_per_m: float | None
    slope_failure_factor: float | None
    bathymetry_no_data: float | None = None

    def faults(self) -> Iterator[Fault]:
        for name, limit in _LIMITS.items():
            if (value := getattr(self, name)) is not None and not 0 <= value < limit:
                bound = f" and below {limit:,g}" if math.isfinite(limit) else " and finite"
                yield Fault(_flag(name), f"must be at least 0{bound}, not {value:g}")
        if self.slope_deg == 0:
            yield Fault("--slope-deg", "must be above 0")
        for name, kind in ("bathymetry_sign", BathymetrySign), ("bathymetry_unit", BathymetryUnit):
            if getattr(self, name) not in (None, *get_args(kind)):
                yield Fault(_flag(name), f"must be {' or '.join(get_args(kind))}")
        for name, others in _NEEDS.items():
            if self.has(name) and not any(map(self.has, others)):
                yield Fault(_flag(name), f"needs {' or '.join(map(_flag, others))}")

    def has(self, name: str) -> bool:
        return getattr(self, name) not in (None, (), [])


def split_grid_name(path: FilePath) -> tuple[Path, str]:
    """The file and the variable or band in `grid.nc#depth`, or else its sheet or layer."""
    named = re.fullmatch(r"(.+\.(?:nc4?|grd|tiff?))#(.+)", os.fspath(path), re.IGNORECASE)
    return (Path(named[1]), named[2]) if named else split_sheet_name(path)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
