"""Puts everything in a survey on one flat map, and checks that it belongs together."""

import math
from itertools import pairwise
from typing import Any

from owlgrid import coordinates
from owlgrid._importing.inventory import Inventory
from owlgrid._importing.projecting import most_central, projected, x_is_north
from owlgrid._importing.rings import distance_to_outline
from owlgrid.building.plane import contains, convex_hull, positions
from owlgrid.coordinates import WGS84, Pair
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.files.text import quote, refusal, warn
from owlgrid.survey import Located, Survey
from owlgrid.v1.problem_pb2 import Farm, Point, Polygon

MAX_REACH_M = 200_000
_MAX_EXPORT_M = 1_500_000
_MIN_SPAN_M = 100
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
        if group.bare_axes and x_is_north(positions(group.things), group.crs, group.source):
            for thing in group.things:
                thing.x_m, thing.y_m = thing.y_m, thing.x_m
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


def _choose_map(turbines: Located[Any], given: str) -> tuple[str, Pair | None]:
    """The user's own map if its metres are true at the farm, or else the farm's UTM zone.

    With it comes the farm's longitude and latitude.
    """
    if not turbines.crs:
        return "", None
    to_globe = coordinates.transform(turbines.crs, WGS84, turbines.source)
    near = longitude, latitude = to_globe(*most_central(positions(turbines.things)))
    if abs(latitude) > 90 or abs(longitude) > 360:
        raise refusal(turbines.source, f"its positions are not degrees, as {quote(given)} has them")
    zone = coordinates.utm_zone([to_globe(*point) for point in positions(turbines.things)])
    if not _flat_or_none(given):
        return zone, near
    if coordinates.is_true_to_scale(given, near, "crs"):
        return given, near
    warn(f"{quote(given)} does not give true metres at this farm, so the case uses {zone}.")
    return zone, near


def _project(group: Located[Any], target: str, turbines: Located[Any], near: Pair | None) -> None:
    if group.crs == target:
        return
    if not (group.crs and target):
        known, unknown = (group, turbines) if group.crs else (turbines, group)
        raise unknown_map(unknown.source, known.source)
    convert = coordinates.transform(group.crs, target, group.source, near)
    corners = positions(group.things)
    places = projected([*corners, corners[0]], convert, straight_edges=group.straight_edges)[:-1]
    if group.straight_edges:
        group.things = [Point() for _ in places]
    for thing, place in zip(group.things, places, strict=True):
        thing.x_m, thing.y_m = place


def _check_together(survey: Survey) -> None:
    centre = most_central(positions(survey.turbines.things))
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
    if faults:
        raise InvalidInputError(faults)


def _boundary(survey: Survey) -> Polygon | None:
    """The one parcel that holds turbines, or the hull of several, since a case has one boundary."""
    if not survey.parcels:
        return None
    turbines = positions(survey.turbines.things)
    outlines = [positions(parcel.things) for parcel in survey.parcels]
    held = {n: o for n, o in enumerate(outlines, 1) if any(_holds(o, t) for t in turbines)}
    source = survey.parcels[0].source
    if not held:
        raise refusal(source, f"no turbine is inside this boundary; {MISPLACED_ADVICE}")
    with Inventory(source, "parcel", range(1, len(outlines) + 1)) as parcels:
        parcels.leave_out(sorted(set(parcels.unmarked) - set(held)), "with no turbine")
        for number in list(held):
            if any(_covers(held[other], held[number]) for other in held if other != number):
                is_copy = any(_covers(held[number], held[n]) for n in held if n != number)
                parcels.leave_out([number], "within another", changes_answer=not is_copy)
                del held[number]
        parcels.use(*held)
    used = list(held.values())
    if len(used) > 1:
        warn(f"{source}: took the convex hull of {len(used)} parcels as the one boundary.")
    corners = used[0] if len(used) == 1 else convex_hull(p for outline in used for p in outline)
    return Polygon(points=[Point(x_m=x, y_m=y) for x, y in corners])


def _covers(outer: list[Pair], inner: list[Pair]) -> bool:
    """Whether one outline holds the corners of another, and the middles of its edges."""
    if inner == outer:
        return True
    middles = [((a[0] + b[0]) / 2, (a[1] + b[1]) / 2) for a, b in pairwise([*inner, inner[0]])]
    return all(contains(outer, p) or distance_to_outline(p, outer) <= 1 for p in inner + middles)


def _holds(outline: list[Pair], point: Pair) -> bool:
    """Inside, or within about a metre, since turbines often stand on the edge."""
    x, y = point
    return any(contains(outline, (x + dx, y + dy)) for dx in (0, -1, 1) for dy in (0, -1, 1))
