"""Between latitude and longitude and the metres of a flat map."""

import math
import warnings
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any

from owlgrid.extras import require
from owlgrid.files.features import WGS84 as WGS84
from owlgrid.files.text import quote, refusal

if TYPE_CHECKING:
    from pyproj import CRS

Pair = tuple[float, float]
Transform = Callable[[float, float], Pair]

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


def transform(source: str, target: str, where: str, near: Pair | None = None) -> Transform:
    """A function between two systems, east before north in both. Errors name `where`.

    It keeps to one change of datum: the best `near` a longitude and latitude, or its first point.
    PROJ would choose anew for each point, and so tear a farm that straddles the edge of an area.
    """
    systems = _parse(source, where), _parse(target, where)
    try:
        with warnings.catch_warnings(action="ignore"):  # Of grids that are not installed.
            operations = (
                _pyproj().transformer.TransformerGroup(*systems, always_xy=True).transformers
            )
    except _pyproj().exceptions.ProjError:
        operations = []
    if not operations:
        raise refusal(where, f"{quote(source)} cannot be converted to {quote(target)}")

    def convert(east: float, north: float) -> Pair:
        if len(operations) > 1:
            place = near or _own_degrees(systems[0], east, north)
            operations[:] = [min(operations, key=lambda each: _unfitness(each, place))]
        x, y = operations[0].transform(east, north)
        if not (math.isfinite(x) and math.isfinite(y)):
            raise refusal(where, f"({east:g}, {north:g}) has no place in {quote(target)}")
        return x, y

    return convert


def _own_degrees(system: "CRS", east: float, north: float) -> Pair:
    to_degrees = _pyproj().Transformer.from_crs(system, system.geodetic_crs, always_xy=True)
    longitude, latitude = to_degrees.transform(east, north)
    return longitude, latitude


def _unfitness(operation: Any, place: Pair) -> tuple[bool, float, float]:
    """One of unknown accuracy ignores the datum, so it comes after one for a neighbouring area."""
    return (
        operation.accuracy < 0,
        _degrees_outside(operation.area_of_use, place),
        operation.accuracy,
    )


def _degrees_outside(area: Any, place: Pair) -> float:
    if area is None:
        return 0.0
    longitude, latitude = place
    past = (longitude - area.west) % 360 - ((area.east - area.west) % 360 or 360)
    sideways = max(min(past, (area.west - longitude) % 360), 0.0)
    return math.hypot(sideways, max(area.south - latitude, latitude - area.north, 0.0))


def has_x_north(crs: str) -> bool:
    """Whether the map's surveyors call its northings X."""
    axes = _parse(crs, "crs").axis_info
    return any((axis.abbrev.lower(), axis.direction) == ("x", "north") for axis in axes)


def is_on_map(crs: str, east: float, north: float) -> bool:
    """Whether a position is in the area that the map is meant for, or in the waters near it."""
    system = _parse(crs, "crs")
    place = _own_degrees(system, east, north)
    return math.isfinite(place[0]) and _degrees_outside(system.area_of_use, place) < 2


def latitude_longitude(longitude: float, latitude: float) -> str:
    """A place as people write it."""
    return f"{abs(latitude):.2f}°{'NS'[latitude < 0]} {abs(longitude):.2f}°{'EW'[longitude < 0]}"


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
