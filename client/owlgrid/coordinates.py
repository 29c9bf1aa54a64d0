"""Between latitude and longitude and the metres of a flat map."""

import math
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import TYPE_CHECKING

from owlgrid.extras import require
from owlgrid.files.text import quote, refusal

if TYPE_CHECKING:
    from pyproj import CRS

Pair = tuple[float, float]
Transform = Callable[[float, float], Pair]

WGS84 = "EPSG:4326"
# UTM stays within 0.1% in its own zone. Web Mercator is 70% off in the North Sea.
_MAX_SCALE_ERROR = 0.005


def to_wgs84(crs: str) -> Transform:
    """A function from a case's (x_m, y_m) to (longitude, latitude), given its `farm.crs`."""
    if not crs:
        raise refusal("farm.crs", "is not set, so positions have no latitude and longitude")
    system = _parse(crs, "farm.crs")
    if not system.is_projected or system.axis_info[0].unit_conversion_factor != 1:
        raise refusal("farm.crs", f"{quote(crs)} is not a projection in metres, such as EPSG:32631")
    return transform(crs, WGS84, "farm.crs")


def transform(source: str, target: str, where: str) -> Transform:
    """A function between two systems, east before north in both. Errors name `where`."""
    pyproj = _pyproj()
    try:
        transformer = pyproj.Transformer.from_crs(
            _parse(source, where), _parse(target, where), always_xy=True
        )
    except pyproj.exceptions.ProjError:
        raise refusal(where, f"{quote(source)} cannot be converted to {quote(target)}") from None

    def convert(east: float, north: float) -> Pair:
        x, y = transformer.transform(east, north)
        if not (math.isfinite(x) and math.isfinite(y)):
            raise refusal(where, f"({east:g}, {north:g}) has no place in {quote(target)}")
        return x, y

    return convert


def utm_zone(longitudes_latitudes: Sequence[Pair]) -> str:
    """The UTM zone at the middle of some positions, which may straddle the date line."""
    angles = [math.radians(longitude) for longitude, _ in longitudes_latitudes]
    middle = math.degrees(math.atan2(sum(map(math.sin, angles)), sum(map(math.cos, angles))))
    north = sum(latitude for _, latitude in longitudes_latitudes) >= 0
    return f"EPSG:{(32601 if north else 32701) + int((middle + 180) // 6) % 60}"


def is_geographic(crs: str, where: str) -> bool:
    """Whether the system's positions are degrees."""
    return _parse(crs, where).is_geographic


def is_true_to_scale(crs: str, longitude_latitude: Pair, where: str) -> bool:
    """Whether a unit of the map is a metre at this place, so that cables get their true costs."""
    to_globe, step = transform(crs, WGS84, where), 100.0
    x, y = transform(WGS84, crs, where)(*longitude_latitude)
    ellipsoid = _pyproj().Geod(ellps="WGS84")
    ends = (x + step, y), (x, y + step)
    lengths = (ellipsoid.inv(*to_globe(x, y), *to_globe(*end))[2] for end in ends)
    return all(abs(length / step - 1) <= _MAX_SCALE_ERROR for length in lengths)


def _parse(crs: str, where: str) -> "CRS":
    pyproj = _pyproj()
    try:
        system: CRS = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        pass
    else:
        if system.is_projected or system.is_geographic:
            return system
    raise refusal(where, f"{quote(crs)} is not a known coordinate system, such as EPSG:32631")


def _pyproj() -> ModuleType:
    # PROJ fetches datum grids only where its user has turned that on, so it is left alone.
    return require("pyproj", "Converting coordinates")
