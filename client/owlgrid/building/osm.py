"""Reads a farm from an OpenStreetMap extract, .osm or .osm.pbf."""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import count
from statistics import fmean

from owlgrid._formats.osm import Item, read_items
from owlgrid._importing.inventory import Inventory, unit_factor
from owlgrid._importing.rings import join_rings
from owlgrid.building.plane import contains
from owlgrid.coordinates import WGS84, Pair
from owlgrid.files.text import FilePath, quote, refusal, warn
from owlgrid.survey import Located, Survey
from owlgrid.v1.problem_pb2 import Point, Site, Turbine

# A substation farther than this from every turbine is the grid's, or another farm's.
_SITE_REACH_M = 10_000
# A transformer this close to a substation is part of it.
_SAME_SITE_M = 150
_MEGAWATTS = {"w": 1e-6, "kw": 1e-3, "mw": 1.0}
_METRES_A_DEGREE = 111_200
# The nodes of a map are stored to this precision.
_SAME_NODE_DEGREES = 1e-7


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
    elements, inventory = _read(path)
    generators = [
        each
        for each in elements
        if each.power == "generator" and each.tags.get("generator:source", "wind") == "wind"
    ]
    if not generators:
        raise refusal(path, "holds no wind turbine, which is a node with power=generator")
    ratings = [_rated_mw(each, path, rated_mw) for each in generators]
    if None in ratings and rated_mw is None:
        unrated = f"{ratings.count(None):,} of its {len(ratings):,} turbines"
        raise refusal(path, f"{unrated} have no generator:output:electricity; give --rated-mw")
    if rated_mw and set(ratings) - {None, rated_mw}:
        warn(f"{path}: its own ratings were kept; --rated-mw only fills the gaps.")
    if planned := sum(each.tags.get("power") != "generator" for each in generators):
        warn(f"{path}: took {planned:,} turbines that are mapped as not yet built.")
    stations = _stations(inventory, elements, generators)
    names = _names(generators, stations)
    turbines = [
        Turbine(id=names[each.reference], x_m=x, y_m=y, rated_mw=own or rated_mw or 0)
        for each, own in zip(generators, ratings, strict=True)
        for x, y in [each.centre]
    ]
    sites = [Site(id=names[s.reference], x_m=s.centre[0], y_m=s.centre[1]) for s in stations]
    wind = (each for each in elements if each.tags.get("plant:source", "wind").count("wind"))
    named = [each for each in wind if each.power == "plant"]
    plants = [p for p in named if p.is_ring and any(_holds(p, each) for each in generators)]
    inventory.use(*(each.reference for each in (*generators, *stations, *plants)))
    inventory.pass_over((p.reference for p in named), "with no outline round a turbine")
    # A relation that only lists a farm's structures gives just its name.
    lists = [each for each in named if each.tags.get("type") == "site"]
    inventory.use(*(each.reference for each in lists[:1] if not plants))
    inventory.report()

    def outline(points: list[Pair]) -> Located[Point]:
        return Located(str(path), [Point(x_m=x, y_m=y) for x, y in points[:-1]], WGS84)

    return Survey(
        Located(str(path), turbines, WGS84),
        name=next((each.tags.get("name", "") for each in plants + lists), ""),
        sites=[Located(str(path), sites, WGS84)] if sites else [],
        parcels=[outline(plant.points) for plant in plants],
        obstacles=[outline(hole) for plant in plants for hole in plant.holes],
    )


def read_osm_cables(path: FilePath) -> list[list[Pair]]:
    """The longitudes and latitudes of every power cable, export cables included."""
    elements, inventory = _read(path)
    cables = [e for e in elements if e.power in ("cable", "line") and len(e.points) > 1]
    inventory.use(*(cable.reference for cable in cables))
    inventory.report()
    return [cable.points for cable in cables]


def read_elements(path: FilePath) -> list[Element]:
    """Those that have to do with power."""
    elements, inventory = _read(path)
    inventory.use(*(each.reference for each in elements))
    inventory.report()
    return elements


def _read(path: FilePath) -> tuple[list[Element], Inventory[str]]:
    """The elements that have to do with power, and the inventory of all that have tags."""
    items = read_items(path)
    tags = {reference: item.tags for reference, item in items.items() if item.tags}

    def label(reference: str) -> str:
        own = tags[reference]
        kind = next((f"{key}={own[key]}" for key in own if key.endswith("power")), "")
        said = " ".join(filter(None, (kind, own.get("name") or own.get("ref"))))
        return f"{reference} ({quote(said)})" if said else reference

    inventory = Inventory.shared(path, "element", tags, label=label)
    deleted = [reference for reference, item in items.items() if item.is_deleted]
    inventory.leave_out(deleted, "marked as deleted", changes_answer=False)
    items = {reference: item for reference, item in items.items() if not item.is_deleted}
    elements = []
    for reference, item in ((r, item) for r, item in items.items() if item.tags):
        if not any(key.endswith("power") for key in item.tags):
            is_turbine = any(re.search("wind.?(motor|turbine|mill)", v) for v in item.tags.values())
            inventory.pass_over([reference], "without a power tag", changes_answer=is_turbine)
        elif not (found := _elements(reference, items, path)):
            inventory.pass_over([reference], "whose nodes or ways the file lacks")
        else:
            elements += found
            if found[0].power in ("cable", "line"):
                inventory.pass_over([reference], "for --layout-out alone", changes_answer=False)
    return elements, inventory


def _course(reference: str, items: dict[str, Item]) -> list[Pair | None]:
    """The positions of a node or a way, with None for each that the file lacks."""
    item = items.get(reference, Item())
    places = [items[node].place if node in items else None for node in item.nodes]
    return places if any(places) else [item.place]


def _elements(reference: str, items: dict[str, Item], path: FilePath) -> list[Element]:
    """One for a node or a way. A relation gives one for each outer ring or each cable's way."""
    item = items[reference]
    whole = Element(reference, item.tags, [])
    courses = {part: _course(part, items) for part in [m for m, _ in item.members] or [reference]}
    known = {part: [place for place in course if place] for part, course in courses.items()}
    places = [place for course in known.values() for place in course] or [
        *filter(None, [item.place])
    ]
    is_line = whole.power in ("cable", "line")
    if not item.members:
        if places and None in courses[reference] and (is_line or whole.power == "plant"):
            warn(f"{path}: it lacks some nodes of {reference}, so its course is not the true one.")
        return [replace(whole, points=places)] if places else []
    if is_line:
        return [replace(whole, points=course) for course in known.values() if course]
    if whole.power != "plant":
        return [replace(whole, points=places)] if places else []

    def rings(*roles: str) -> list[list[Pair]]:
        # A site's members without a role are its structures and cables.
        ways = [
            known[part]
            for part, role in item.members
            if role in roles
            and len(known[part]) == len(courses[part]) > 1
            and (role or Element(part, items[part].tags, []).power in ("", "plant"))
        ]
        return [each.ring for each in join_rings(ways, _SAME_NODE_DEGREES)]

    outers, holes = rings("outer", "perimeter", "outline", ""), rings("inner")
    in_rings = {place for ring in outers + holes for place in ring}
    edges = [part for part, role in item.members if role in ("outer", "perimeter", "inner")]
    with Inventory(f"{path}, {reference}", "way", edges, label=str) as ways:
        ways.use(*(part for part in edges if known[part] and in_rings.issuperset(known[part])))
        ways.pass_over(edges, "with which no ring closes")
    return [
        replace(whole, points=outer, holes=tuple(h for h in holes if _is_within(h, outer)))
        for outer in outers
    ] or [replace(whole, points=list(dict.fromkeys(places)))] * bool(places)


def _is_within(hole: list[Pair], outer: list[Pair]) -> bool:
    """A hole may touch its outline, so most of its corners decide."""
    return 2 * sum(contains(outer, corner) for corner in hole[1:]) >= len(hole) - 1


def _holds(plant: Element, turbine: Element) -> bool:
    """A plant is often mapped through its outer turbines."""
    return turbine.centre in plant.points or contains(plant.points, turbine.centre)


def _rated_mw(generator: Element, path: FilePath, given: float | None) -> float | None:
    """None if it has no figure. One in an unknown unit is refused, unless a rating is `given`."""
    text = generator.tags.get("generator:output:electricity", "")
    if not re.search(r"\d", text):
        return None
    # OpenStreetMap's decimal mark is the point, but mappers write 3,6 MW and also 3,600 kW.
    plain = re.sub(r",(?=\d{3} ?k?w)", "", text.lower()).replace(",", ".")
    digits, unit = re.findall(r"^\s*(\d+(?:\.\d+)?)?(.*)", plain)[0]
    where = f"{path}, {generator.reference}, generator:output:electricity"
    if given and not (digits and unit.strip() in _MEGAWATTS):
        warn(f"{where}: {quote(text)} is not in MW, kW or W; took --rated-mw {given:g}.")
        return None
    factor = unit_factor(
        unit.strip(), _MEGAWATTS, where, "write it like '8 MW', or give --rated-mw"
    )
    return round(float(digits) * factor, 9) or None


def _stations(
    inventory: Inventory[str], elements: list[Element], turbines: list[Element]
) -> list[Element]:
    """Converters serve only where there is no substation, since they take in export cables."""
    found: list[Element] = []
    for power in "substation", "transformer", "converter":
        for each in (each for each in elements if each.power == power):
            own = [each.reference]
            if any(_metres(each.centre, other.centre) < _SAME_SITE_M for other in found):
                inventory.pass_over(own, "on the platform of another", changes_answer=False)
            elif min(_metres(each.centre, turbine.centre) for turbine in turbines) > _SITE_REACH_M:
                inventory.pass_over(own, f"more than {_SITE_REACH_M / 1000:g} km from the farm")
            elif power == "converter" and found:
                inventory.pass_over(own, "with a converter, as the farm has another site")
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
