"""The farm and its layout as GeoJSON (RFC 7946), for a GIS."""

import itertools
import json
from collections.abc import Iterator, Mapping, Sequence

from owlgrid.coordinates import Transform, to_wgs84
from owlgrid.design import Design, Position, as_design, connections, corners, platform_kind
from owlgrid.documents import Document
from owlgrid.reporting.schedule import cable_record
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Polygon, Problem, Shore, Site, Turbine
from owlgrid.v1.solve_pb2 import Result

Json = Mapping[str, object]

# Web maps paste properties into pages. JSON reads these escapes back as the same text.
_MARKUP = {ord(letter): f"\\u{ord(letter):04x}" for letter in "<>&"}


def layout_geojson(problem: Problem, layout: Design | Result | Layout) -> Document:
    """Zones, cables, turbines and platforms in WGS 84. The case needs a `farm.crs`."""
    features = _features(problem, as_design(problem, layout), to_wgs84(problem.farm.crs))
    lines = ",\n".join(json.dumps(feature).translate(_MARKUP) for feature in features)
    return Document(f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n')


def _features(problem: Problem, design: Design, to_globe: Transform) -> Iterator[Json]:
    farm = problem.farm

    def point(thing: Turbine | Site | Shore, kind: str, **facts: object) -> Json:
        (position,) = _degrees([(thing.x_m, thing.y_m)], to_globe)
        return _feature("Point", position, {"kind": kind, "id": thing.id, **facts})

    if farm.boundary.points:
        yield _area(farm.boundary, "boundary", to_globe)
    for obstacle in farm.obstacles:
        yield _area(obstacle, "obstacle", to_globe)
    for connection in connections(problem, design):
        course = _degrees(connection.course, to_globe)
        yield _feature("LineString", course, cable_record(connection))
    for turbine in farm.turbines:
        yield point(turbine, "turbine", rated_mw=turbine.rated_mw)
    built = {platform.site: platform for platform in design.layout.platforms}
    for site in farm.sites:
        if platform := built.get(site.id):
            yield point(
                site,
                platform_kind(problem, platform),
                transformer_type=platform.transformer_type,
                transformer_count=platform.transformer_count,
            )
        else:
            yield point(site, "unbuilt site")
    if farm.HasField("shore"):
        yield point(farm.shore, "shore")


def _feature(shape: str, coordinates: object, properties: Json) -> Json:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _area(polygon: Polygon, kind: str, to_globe: Transform) -> Json:
    """The standard wants a closed ring that runs anticlockwise."""
    outline = corners(polygon)
    ring = _degrees(outline if outline[:1] == outline[-1:] else [*outline, outline[0]], to_globe)
    if sum((x2 - x1) * (y2 + y1) for (x1, y1), (x2, y2) in itertools.pairwise(ring)) > 0:
        ring.reverse()
    return _feature("Polygon", [ring], {"kind": kind})


def _degrees(course: Sequence[Position], to_globe: Transform) -> list[Position]:
    """Longitudes run on past 180°, so that a line across the date line stays short."""
    degrees: list[Position] = []
    for position in course:
        longitude, latitude = to_globe(*position)
        if degrees:
            longitude += 360 * round((degrees[-1][0] - longitude) / 360)
        degrees.append((round(longitude, 8), round(latitude, 8)))
    return degrees
