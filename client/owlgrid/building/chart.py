"""Puts everything in a survey on one flat map, and checks that it belongs together."""

import math
from typing import Any

from owlgrid import coordinates
from owlgrid.building.plane import contains, convex_hull, middle, positions
from owlgrid.coordinates import WGS84, Pair
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.files.text import quote, refusal, warn
from owlgrid.survey import Located, Survey
from owlgrid.v1.problem_pb2 import Farm, Point, Polygon

_MAX_REACH_M = 200_000
_MAX_EXPORT_M = 1_500_000
_MIN_SPAN_M = 100
_ADVICE = "check for swapped columns, a lost sign or digit, or another coordinate system"


def chart(survey: Survey, crs: str | None) -> Farm:
    """The survey's farm. `crs` is the system of the positions whose source names none."""
    shores = [survey.shore] if survey.shore else []
    groups: list[Located[Any]] = [survey.turbines, *survey.sites, *shores]
    groups = [group for group in (*groups, *survey.parcels, *survey.obstacles) if group.things]
    # Unlabelled metres may follow the turbines' own map, but never one that is only our choice.
    given = crs or survey.turbines.likely_crs or _flat_or_none(survey.turbines.crs)
    if not (survey.turbines.crs or (given and coordinates.is_geographic(given, "crs"))):
        _check_metres(survey.turbines)
    for group in groups:
        group.crs = group.crs or given
    target = _choose_map(survey.turbines, given) if any(group.crs for group in groups) else ""
    for group in groups:
        _project(group, target, survey.turbines)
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


def _choose_map(turbines: Located[Any], given: str) -> str:
    """The user's own map if its metres are true at the farm, and else the farm's UTM zone."""
    if not turbines.crs:
        return ""
    to_globe = coordinates.transform(turbines.crs, WGS84, turbines.source)
    longitude, latitude = to_globe(*_most_central(positions(turbines.things)))
    if abs(latitude) > 90 or abs(longitude) > 360:
        raise refusal(turbines.source, f"its positions are not degrees, as {quote(given)} has them")
    zone = coordinates.utm_zone([to_globe(*point) for point in positions(turbines.things)])
    if not _flat_or_none(given):
        return zone
    if coordinates.is_true_to_scale(given, (longitude, latitude), "crs"):
        return given
    warn(f"{quote(given)} does not give true metres at this farm, so the case uses {zone}.")
    return zone


def _most_central(points: list[Pair]) -> Pair:
    centre = middle(points)
    return min(points, key=lambda point: math.dist(point, centre))


def _project(group: Located[Any], target: str, turbines: Located[Any]) -> None:
    if group.crs == target:
        return
    if not (group.crs and target):
        known, unknown = (group, turbines) if group.crs else (turbines, group)
        raise refusal(
            unknown.source,
            f"its metres are on an unknown map, so they cannot be matched with {known.source}; "
            "name the map with --crs, such as EPSG:32631",
        )
    convert = coordinates.transform(group.crs, target, group.source)
    for thing in group.things:
        thing.x_m, thing.y_m = (round(metres, 3) for metres in convert(thing.x_m, thing.y_m))


def _check_together(survey: Survey) -> None:
    centre = _most_central(positions(survey.turbines.things))
    named: list[tuple[Located[Any], float]] = [(survey.turbines, _MAX_REACH_M)]
    named += [(group, _MAX_REACH_M) for group in survey.sites]
    named += [(survey.shore, _MAX_EXPORT_M)] if survey.shore else []
    faults = []
    sources: dict[str, str] = {}
    for group, reach in named:
        for thing in group.things:
            if (distance := math.dist((thing.x_m, thing.y_m), centre)) > reach:
                cause = f"{quote(thing.id)} is {distance / 1000:,.0f} km from the farm; {_ADVICE}"
                faults.append(Fault(group.source, cause))
            if thing.id in sources:
                cause = f"the id {quote(thing.id)} is also in {sources[thing.id]}"
                faults.append(Fault(group.source, cause))
            sources[thing.id] = group.source
    for area in survey.obstacles:
        distance = min(math.dist(corner, centre) for corner in positions(area.things))
        if distance > _MAX_REACH_M:
            faults.append(
                Fault(area.source, f"is {distance / 1000:,.0f} km from the farm; {_ADVICE}")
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
        raise refusal(source, f"no turbine is inside this boundary; {_ADVICE}")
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
