"""Puts everything in a survey on one flat map, and checks that it belongs together."""

import math
from collections.abc import Iterator
from typing import Any

from owlgrid import coordinates
from owlgrid.building.plane import contains, convex_hull, middle, positions
from owlgrid.coordinates import WGS84, Pair, Transform
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.files.text import quote, refusal, warn
from owlgrid.survey import Located, Survey
from owlgrid.v1.problem_pb2 import Farm, Point, Polygon

MAX_REACH_M = 200_000
_MAX_EXPORT_M = 1_500_000
_MIN_SPAN_M = 100
# An edge that is curved on the case's map gets corners until it is this close to its true course.
_EDGE_ERROR_M = 0.25
_SURELY_STRAIGHT_M = 200
MISPLACED_ADVICE = "check for swapped columns, a lost sign or digit, or another coordinate system"


def chart(survey: Survey, crs: str | None) -> Farm:
    """The survey's farm. `crs` is the system of the positions whose source names none."""
    shores = [survey.shore] if survey.shore else []
    groups: list[Located[Any]] = [survey.turbines, *survey.sites, *shores]
    groups = [group for group in (*groups, *survey.parcels, *survey.obstacles) if group.things]
    given = default_crs(survey, crs)
    if not (survey.turbines.crs or (given and coordinates.is_geographic(given, "crs"))):
        _check_metres(survey.turbines)
    for group in groups:
        group.crs = group.crs or given
    for group in groups:
        if group.bare_axes and group.crs and coordinates.has_x_north(group.crs):
            _settle_axes(group)
    target, near = _choose_map(survey.turbines, given)
    for group in groups:
        _project(group, target, survey.turbines, near)
    _check_together(survey)
    return Farm(
        name=survey.name,
        turbines=survey.turbines.things,
        sites=[site for group in survey.sites for site in group.things],
        shore=survey.shore.things[0] if survey.shore else None,
        boundary=_boundary(survey),
        obstacles=[Polygon(points=obstacle.things) for obstacle in survey.obstacles],
        crs=target,
    )


def default_crs(survey: Survey, crs: str | None) -> str:
    """The system of positions whose source names none.

    They may follow the turbines' own map, but never one that is only our choice.
    """
    return crs or survey.turbines.likely_crs or _flat_or_none(survey.turbines.crs)


def unknown_map(unknown: str, known: str) -> InvalidInputError:
    """The error for two sources of which only one has a place on Earth."""
    return refusal(
        unknown,
        f"its metres are on an unknown map, so they cannot be matched with {known}; "
        "name the map with --crs, such as EPSG:32631",
    )


def _flat_or_none(crs: str) -> str:
    return crs if crs and not coordinates.is_geographic(crs, "crs") else ""


def _check_metres(turbines: Located[Any]) -> None:
    points = positions(turbines.things)
    span = max(math.dist(point, points[0]) for point in points)
    if len(points) > 1 and span < _MIN_SPAN_M:
        raise refusal(
            turbines.source,
            f"as metres, all turbines lie within {span:.3g} m; for degrees, name the columns "
            "'latitude' and 'longitude' or give --crs EPSG:4326, and for kilometres write 'x (km)'",
        )


def _settle_axes(group: Located[Any]) -> None:
    """GIS tools write east as x on every map, and this map's surveyors write north."""
    x, y = _most_central(positions(group.things))
    where = f"{group.source}: on {quote(group.crs)}, surveyors write north as X"
    if not coordinates.is_on_map(group.crs, y, x):
        return
    if coordinates.is_on_map(group.crs, x, y):
        to_globe = coordinates.transform(group.crs, WGS84, group.source)
        taken, other = (coordinates.latitude_longitude(*to_globe(*p)) for p in ((x, y), (y, x)))
        warn(
            f"{where}. Took X as east, at {taken}; for {other}, give --column x_m=Y --column y_m=X."
        )
        return
    warn(f"{where}, and only that puts these positions on the map; took X as north.")
    for thing in group.things:
        thing.x_m, thing.y_m = thing.y_m, thing.x_m


def _choose_map(turbines: Located[Any], given: str) -> tuple[str, Pair | None]:
    """The user's own map if its metres are true at the farm, or else the farm's UTM zone.

    With it comes the farm's longitude and latitude.
    """
    if not turbines.crs:
        return "", None
    to_globe = coordinates.transform(turbines.crs, WGS84, turbines.source)
    near = longitude, latitude = to_globe(*_most_central(positions(turbines.things)))
    if abs(latitude) > 90 or abs(longitude) > 360:
        raise refusal(turbines.source, f"its positions are not degrees, as {quote(given)} has them")
    zone = coordinates.utm_zone([to_globe(*point) for point in positions(turbines.things)])
    if not _flat_or_none(given):
        return zone, near
    if coordinates.is_true_to_scale(given, near, "crs"):
        return given, near
    warn(f"{quote(given)} does not give true metres at this farm, so the case uses {zone}.")
    return zone, near


def _most_central(points: list[Pair]) -> Pair:
    centre = middle(points)
    return min(points, key=lambda point: math.dist(point, centre))


def _project(group: Located[Any], target: str, turbines: Located[Any], near: Pair | None) -> None:
    if group.crs == target:
        return
    if not (group.crs and target):
        known, unknown = (group, turbines) if group.crs else (turbines, group)
        raise unknown_map(unknown.source, known.source)
    convert = coordinates.transform(group.crs, target, group.source, near)
    corners = positions(group.things)
    places = [convert(*corner) for corner in corners]
    if group.straight_edges:
        ends = list(zip(corners, places, strict=True))
        edges = zip(ends, ends[1:] + ends[:1], strict=True)
        places = [place for start, end in edges for place in _follow(start, end, convert)]
        group.things = [Point() for _ in places]
    for thing, (x, y) in zip(group.things, places, strict=True):
        thing.x_m, thing.y_m = round(x, 3), round(y, 3)


def _follow(start: tuple[Pair, Pair], end: tuple[Pair, Pair], convert: Transform) -> Iterator[Pair]:
    """An edge's corners on the map, less its last. Each end is its old and its new position."""
    ((ax, ay), a), ((bx, by), b) = start, end
    if _SURELY_STRAIGHT_M < math.dist(a, b) < 2 * MAX_REACH_M:
        halfway = (ax + bx) / 2, (ay + by) / 2
        # An edge across the date line takes the short way, on which `halfway` does not lie.
        across = abs(ax - bx) > 180 >= max(abs(ax), abs(bx))
        bend = halfway, a if across else convert(*halfway)
        error_m = math.dist(bend[1], ((a[0] + b[0]) / 2, (a[1] + b[1]) / 2))
        if error_m > _EDGE_ERROR_M and not across:
            yield from _follow(start, bend, convert)
            yield from _follow(bend, end, convert)
            return
    yield a


def _check_together(survey: Survey) -> None:
    centre = _most_central(positions(survey.turbines.things))
    named: list[tuple[Located[Any], float]] = [(survey.turbines, MAX_REACH_M)]
    named += [(group, MAX_REACH_M) for group in survey.sites]
    named += [(survey.shore, _MAX_EXPORT_M)] if survey.shore else []
    faults = []
    sources: dict[str, str] = {}
    for group, reach in named:
        for thing in group.things:
            if (distance := math.dist((thing.x_m, thing.y_m), centre)) > reach:
                cause = f"{quote(thing.id)} is {distance / 1000:,.0f} km from the farm"
                faults.append(Fault(group.source, f"{cause}; {MISPLACED_ADVICE}"))
            if thing.id in sources:
                cause = f"the id {quote(thing.id)} is also in {sources[thing.id]}"
                faults.append(Fault(group.source, cause))
            sources[thing.id] = group.source
    for area in survey.obstacles:
        distance = min(math.dist(corner, centre) for corner in positions(area.things))
        if distance > MAX_REACH_M:
            faults.append(
                Fault(
                    area.source, f"is {distance / 1000:,.0f} km from the farm; {MISPLACED_ADVICE}"
                )
            )
    if faults:
        raise InvalidInputError(faults)


def _boundary(survey: Survey) -> Polygon | None:
    """The one parcel that holds turbines, or the hull of several, since a case has one boundary."""
    if not survey.parcels:
        return None
    turbines = positions(survey.turbines.things)
    outlines = [positions(parcel.things) for parcel in survey.parcels]
    used = [outline for outline in outlines if any(_holds(outline, point) for point in turbines)]
    source = survey.parcels[0].source
    if not used:
        raise refusal(source, f"no turbine is inside this boundary; {MISPLACED_ADVICE}")
    if len(used) < len(outlines):
        warn(
            f"{source}: left out {len(outlines) - len(used)} of its parcels, which hold no turbine."
        )
    if len(used) > 1:
        warn(f"{source}: took the convex hull of {len(used)} parcels as the one boundary.")
    corners = used[0] if len(used) == 1 else convex_hull(p for outline in used for p in outline)
    return Polygon(points=[Point(x_m=x, y_m=y) for x, y in corners])


def _holds(outline: list[Pair], point: Pair) -> bool:
    """Inside, or within about a metre, since turbines often stand on the edge."""
    x, y = point
    return any(contains(outline, (x + dx, y + dy)) for dx in (0, -1, 1) for dy in (0, -1, 1))
