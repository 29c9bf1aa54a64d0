"""Reads a farm from an OpenStreetMap extract, .osm or .osm.pbf."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from itertools import count
from statistics import fmean
from typing import Any

from owlgrid.coordinates import WGS84, Pair
from owlgrid.extras import require
from owlgrid.files.text import FilePath, quote, read_bytes, refusal, warn
from owlgrid.survey import Located, Survey
from owlgrid.v1.problem_pb2 import Point, Site, Turbine

# A substation farther than this from every turbine is the grid's, or another farm's.
_SITE_REACH_M = 10_000
# A transformer this close to a substation is part of it.
_SAME_SITE_M = 150
_MEGAWATTS = {"w": 1e-6, "kw": 1e-3, "mw": 1.0}
_METRES_A_DEGREE = 111_200


@dataclass(frozen=True)
class Element:
    """A node, a way or a relation. A relation's `points` are its outer ring's."""

    reference: str
    tags: dict[str, str]
    points: list[Pair]
    holes: tuple[list[Pair], ...] = ()

    @property
    def power(self) -> str:
        """What it is, or will be once it is built."""
        if (now := self.tags.get("power", "")) not in ("", "construction", "proposed"):
            return now
        stages = "construction:power", "proposed:power", "planned:power"
        return next((self.tags[key] for key in stages if key in self.tags), "")

    @property
    def centre(self) -> Pair:
        corners = set(self.points)
        return fmean(x for x, _ in corners), fmean(y for _, y in corners)

    @property
    def is_ring(self) -> bool:
        return len(self.points) > 3 and self.points[0] == self.points[-1]


def is_osm(path: FilePath) -> bool:
    return str(path).lower().endswith((".osm", ".osm.pbf"))


def read_osm(path: FilePath, rated_mw: float | None) -> Survey:
    """Its wind turbines, the substations near them, and the outline of the plant."""
    elements = read_elements(path)
    generators = [
        each
        for each in elements
        if each.power == "generator" and each.tags.get("generator:source", "wind") == "wind"
    ]
    if not generators:
        raise refusal(path, "holds no wind turbine, which is a node with power=generator")
    ratings = [_rated_mw(each) for each in generators]
    if None in ratings and rated_mw is None:
        unrated = f"{ratings.count(None):,} of its {len(ratings):,} turbines"
        raise refusal(path, f"{unrated} have no generator:output:electricity; give --rated-mw")
    if rated_mw and set(ratings) - {None, rated_mw}:
        warn(f"{path}: its own ratings were kept; --rated-mw only fills the gaps.")
    if planned := sum(each.tags.get("power") != "generator" for each in generators):
        warn(f"{path}: took {planned:,} turbines that are mapped as not yet built.")
    stations = _stations(path, elements, generators)
    names = _names(generators, stations)
    turbines = [
        Turbine(id=names[each.reference], x_m=x, y_m=y, rated_mw=own or rated_mw or 0)
        for each, own in zip(generators, ratings, strict=True)
        for x, y in [each.centre]
    ]
    sites = [Site(id=names[s.reference], x_m=s.centre[0], y_m=s.centre[1]) for s in stations]
    plants = [each for each in elements if each.power == "plant" and each.is_ring]

    def outline(points: list[Pair]) -> Located[Point]:
        return Located(str(path), [Point(x_m=x, y_m=y) for x, y in points[:-1]], WGS84)

    return Survey(
        Located(str(path), turbines, WGS84),
        name=plants[0].tags.get("name", "") if plants else "",
        sites=[Located(str(path), sites, WGS84)] if sites else [],
        parcels=[outline(plant.points) for plant in plants],
        obstacles=[outline(hole) for plant in plants for hole in plant.holes],
    )


def read_osm_cables(path: FilePath) -> list[list[Pair]]:
    """The longitudes and latitudes of every power cable, export cables included."""
    cables = (each for each in read_elements(path) if each.power in ("cable", "line"))
    return [cable.points for cable in cables if len(cable.points) > 1]


def read_elements(path: FilePath) -> list[Element]:
    """Those that have to do with power."""
    osmium, data = require("osmium", "Reading OpenStreetMap"), read_bytes(path)
    source = osmium.io.FileBuffer(data, "pbf" if str(path).lower().endswith(".pbf") else "osm")
    places: dict[int, Pair] = {}
    tags: dict[str, dict[str, str]] = {}
    ways: dict[int, list[int]] = {}
    members: dict[int, list[Any]] = {}
    try:
        # A download may list ways before their nodes, so they are put together afterwards.
        for item in osmium.FileProcessor(source):
            if item.is_node() and item.location.valid():
                places[item.id] = item.lon, item.lat
            elif item.is_way():
                ways[item.id] = [node.ref for node in item.nodes]
            elif item.is_relation():
                members[item.id] = [(m.ref, m.role) for m in item.members if m.type == "w"]
            if any(tag.k.endswith("power") for tag in item.tags):
                tags[f"{item.type_str()}{item.id}"] = dict(item.tags)
    except (RuntimeError, ValueError) as error:
        raise refusal(path, f"cannot be read as OpenStreetMap data: {error}") from None

    def course(way: int) -> list[Pair]:
        return [places[node] for node in ways.get(way, []) if node in places]

    elements = []
    for reference, own in tags.items():
        kind, number = reference[0], int(reference[1:])
        if kind == "r":
            holes = [course(way) for way, role in members[number] if role == "inner"]
            outers = [course(way) for way, role in members[number] if role != "inner"]
            found = [Element(reference, own, each, tuple(filter(None, holes))) for each in outers]
        else:
            points = course(number) if kind == "w" else [places[number]] if number in places else []
            found = [Element(reference, own, points)]
        elements += [each for each in found if each.points]
    return elements


def _rated_mw(generator: Element) -> float | None:
    text = generator.tags.get("generator:output:electricity", "").lower().replace(",", ".")
    stated = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*([km]?w)\s*", text)
    return round(float(stated[1]) * _MEGAWATTS[stated[2]], 9) or None if stated else None


def _stations(path: FilePath, elements: list[Element], turbines: list[Element]) -> list[Element]:
    """Converters serve only where there is no substation, since they take in export cables."""
    found: list[Element] = []
    for power in "substation", "transformer", "converter":
        for each in (each for each in elements if each.power == power):
            name = quote(each.tags.get("name", each.reference))
            away_m = min(_metres(each.centre, turbine.centre) for turbine in turbines)
            if any(_metres(each.centre, other.centre) < _SAME_SITE_M for other in found):
                continue
            if away_m > _SITE_REACH_M or (power == "converter" and found):
                warn(f"{path}: left out the {power} {name}, {away_m / 1000:.1f} km from the farm.")
            else:
                found.append(each)
    return found


def _metres(one: Pair, other: Pair) -> float:
    """Roughly."""
    east = ((one[0] - other[0] + 180) % 360 - 180) * math.cos(math.radians(one[1]))
    return _METRES_A_DEGREE * math.hypot(east, one[1] - other[1])


def _names(turbines: list[Element], stations: list[Element]) -> dict[str, str]:
    """Each one's ref or name, if that is its alone. The rest are numbered."""
    keys, names = ("ref", "name", "seamark:name"), {}
    times = Counter(text for e in turbines + stations for text in {e.tags.get(k) for k in keys})
    for prefix, elements in ("WT", turbines), ("OSS", stations):
        spare = (name for name in map(f"{prefix}{{}}".format, count(1)) if name not in times)
        for each in elements:
            own = (text for key in keys if (text := each.tags.get(key)) and times[text] == 1)
            names[each.reference] = next(own, None) or next(spare)
    return names
