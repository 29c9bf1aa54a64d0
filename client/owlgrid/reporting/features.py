"""A farm and its layout as the features of a map, which each GIS and CAD format then writes."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from owlgrid.coordinates import Transform
from owlgrid.design import Connection, Design, Position, connections, corners, platform_kind
from owlgrid.drawing.symbols import ASSET_INK, EXPORT_PEN, NEUTRAL_PEN, Pen, cable_pens
from owlgrid.reporting.schedule import cable_record, further_columns
from owlgrid.v1.problem_pb2 import Polygon, Problem, Shore, Site, Turbine, Zone

Shape = Literal["Point", "LineString", "Polygon"]
Fact = str | float | None

_ASSET_PEN = Pen(ASSET_INK, 1.5)


@dataclass(frozen=True)
class Feature:
    """A polygon's `points` are a closed ring. A cable's `pen` is the one that the map uses."""

    layer: str
    shape: Shape
    points: list[Position]
    facts: dict[str, Fact]
    pen: Pen = NEUTRAL_PEN

    @property
    def name(self) -> str:
        if self.layer == "cables":
            return f"{self.facts['from']} to {self.facts['to']}"
        return str(self.facts.get("id", self.facts["kind"]))

    def in_degrees(self, to_globe: Transform) -> "Feature":
        """In longitude and latitude. A ring runs anticlockwise, as GeoJSON and KML want."""
        points = _degrees(self.points, to_globe)
        clockwise = sum((x2 - x1) * (y2 + y1) for (x1, y1), (x2, y2) in itertools.pairwise(points))
        if self.shape == "Polygon" and clockwise > 0:
            points.reverse()
        return replace(self, points=points)


def features(problem: Problem, design: Design) -> Iterator[Feature]:
    """From the seabed up, in the case's metres."""
    farm = problem.farm
    if farm.boundary.points:
        yield _area("boundary", farm.boundary, "boundary")
    for zone in farm.zones:
        yield _area(
            "zones",
            zone,
            "zone",
            id=zone.id,
            extra_cost_per_m=zone.extra_cost_per_m,
            failure_factor=zone.failure_factor if zone.HasField("failure_factor") else 1.0,
        )
    for obstacle in farm.obstacles:
        yield _area("obstacles", obstacle, "obstacle")
    for asset in farm.assets:
        facts: dict[str, Fact] = {"id": asset.id, "crossing_cost": asset.crossing_cost}
        yield Feature(
            "assets", "LineString", corners(asset), {"kind": "asset", **facts}, _ASSET_PEN
        )
    laid = connections(problem, design)
    yield from _cables(problem, laid)
    yield from _crossings(laid)
    for turbine in farm.turbines:
        yield _point("turbines", turbine, "turbine", rated_mw=turbine.rated_mw)
    built = {platform.site: platform for platform in design.layout.platforms}
    for site in farm.sites:
        if platform := built.get(site.id):
            yield _point(
                "sites",
                site,
                platform_kind(problem, platform),
                transformer_type=platform.transformer_type,
                transformer_count=platform.transformer_count,
            )
        else:
            yield _point("sites", site, "unbuilt site")
    if farm.HasField("shore"):
        yield _point("shore", farm.shore, "shore")


def layers(all_features: Iterator[Feature]) -> dict[str, list[Feature]]:
    return {name: list(own) for name, own in itertools.groupby(all_features, lambda f: f.layer)}


def _cables(problem: Problem, laid: Sequence[Connection]) -> Iterator[Feature]:
    further = further_columns(problem)
    by_rating = [cable.id for cable in sorted(problem.catalog.cables, key=lambda c: c.rated_mw)]
    pens = cable_pens({each.cable.type for each in laid if not each.is_export}, by_rating)
    for each in laid:
        pen = EXPORT_PEN if each.is_export else pens.get(each.cable.type, NEUTRAL_PEN)
        yield Feature("cables", "LineString", each.course, cable_record(each, further), pen)


def _crossings(laid: Sequence[Connection]) -> Iterator[Feature]:
    found = ((each, crossing) for each in laid for crossing in each.crossings)
    for number, (each, crossing) in enumerate(found, 1):
        facts: dict[str, Fact] = {"kind": "crossing", "id": f"crossing {number}"}
        facts |= {"asset_id": crossing.asset, "from": each.cable.a, "to": each.cable.b}
        place = crossing.at.x_m, crossing.at.y_m
        yield Feature("crossings", "Point", [place], facts | {"count": each.count})


def _point(layer: str, thing: Turbine | Site | Shore, kind: str, **facts: Fact) -> Feature:
    place = thing.x_m, thing.y_m
    return Feature(layer, "Point", [place], {"kind": kind, "id": thing.id, **facts})


def _area(layer: str, polygon: Polygon | Zone, kind: str, **facts: Fact) -> Feature:
    ring = corners(polygon)
    closed = ring if ring[:1] == ring[-1:] else [*ring, ring[0]]
    return Feature(layer, "Polygon", closed, {"kind": kind, **facts})


def _degrees(course: Sequence[Position], to_globe: Transform) -> list[Position]:
    """Longitudes run on past 180°, so that a line across the date line stays short."""
    degrees: list[Position] = []
    for position in course:
        longitude, latitude = to_globe(*position)
        if degrees:
            longitude += 360 * round((degrees[-1][0] - longitude) / 360)
        degrees.append((round(longitude, 8), round(latitude, 8)))
    return degrees
