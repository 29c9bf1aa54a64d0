"""The farm and its layout as GeoJSON (RFC 7946), for a GIS."""

import json
from collections.abc import Mapping

from owlgrid.coordinates import to_wgs84
from owlgrid.design import Design, as_design
from owlgrid.documents import Document
from owlgrid.reporting.features import Feature, features
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result

Json = Mapping[str, object]

# Web maps paste properties into pages. JSON reads these escapes back as the same text.
_MARKUP = {ord(letter): f"\\u{ord(letter):04x}" for letter in "<>&"}


def layout_geojson(problem: Problem, layout: Design | Result | Layout) -> Document:
    """The seabed, cables, turbines and platforms in WGS 84. The case needs a `farm.crs`."""
    design, to_globe = as_design(problem, layout), to_wgs84(problem.farm.crs)
    objects = (_object(feature.in_degrees(to_globe)) for feature in features(problem, design))
    lines = ",\n".join(json.dumps(each).translate(_MARKUP) for each in objects)
    return Document(f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n')


def _object(feature: Feature) -> Json:
    points = feature.points
    coordinates = {"Point": points[0], "LineString": points, "Polygon": [points]}[feature.shape]
    geometry = {"type": feature.shape, "coordinates": coordinates}
    return {"type": "Feature", "properties": feature.facts, "geometry": geometry}
