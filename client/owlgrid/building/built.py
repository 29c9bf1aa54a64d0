"""The layout that a map, a drawing or a table of a built farm shows."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from owlgrid import coordinates
from owlgrid._importing.input_warnings import one_run
from owlgrid.building.osm import is_osm, read_osm_cables
from owlgrid.building.plausibility import place_on_earth, usual_spacing_m
from owlgrid.building.tracing import Line, Structure, Traced, trace
from owlgrid.files.documents import Fields, Node, read_document
from owlgrid.files.features import crs_of
from owlgrid.files.gis import is_gis, read_layer
from owlgrid.files.messages import describe, number
from owlgrid.files.text import FilePath, quote, refusal, warn
from owlgrid.tables.sheets import is_table
from owlgrid.tables.strings import read_strings
from owlgrid.tables.table import DecimalMark, Dialect
from owlgrid.text import counted
from owlgrid.v1.layout_pb2 import Cable, Layout, Platform
from owlgrid.v1.problem_pb2 import Farm, Point, Problem
from owlgrid.windio.cables import array_cables, cable_for

# How far short of a structure a cable may be drawn.
_TURBINE_REACH_M = 150
_PLATFORM_REACH_M = 250
_MOST_LISTED = 10

# Its two ends, and its bends.
_Connection = tuple[str, str, Line]


@one_run()
def load_built_layout(
    problem: Problem,
    path: FilePath,
    *,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    columns: Mapping[str, str] | Iterable[tuple[str, str]] = (),
) -> Layout:
    """The array that a GIS file, an OpenStreetMap extract or a table of strings gives a case.

    Each cable gets the cheapest type that carries its load, unless a table names one of the
    case's. A loop is opened at its far side.
    """
    farm = problem.farm
    types = array_cables(problem)
    if not types:
        raise refusal(path, "its lines need array cable types; give --cables or --like")
    named: dict[str, str] = {}
    if is_table(path):
        roles = list(columns.items() if isinstance(columns, Mapping) else columns)
        sections = read_strings(path, farm, Dialect(encoding, decimal, roles))
        cables: list[_Connection] = [(each.turbine, each.toward, []) for each in sections]
        named = {s.turbine: s.type for s in sections if any(s.type == kind.id for kind in types)}
    else:
        traced = trace(_lines_on_map(farm, path, encoding), _structures(farm))
        cables = _connections(path, traced, farm)
    loads_mw = _loads_mw(cables, farm)
    if adrift := [quote(t.id) for t in farm.turbines if t.id not in loads_mw]:
        listed = ", ".join(adrift[:_MOST_LISTED]) + ", ..." * (len(adrift) > _MOST_LISTED)
        warn(f"{path}: no line joins {counted(len(adrift), 'turbine')} to a site: {listed}.")
    layout = Layout()
    for a, b, via in cables:
        # Written from the turbine that it carries away.
        if b in loads_mw and loads_mw[b][0] == a:
            a, b, via = b, a, via[::-1]
        toward, load_mw = loads_mw.get(a, (None, 0.0))
        tie = toward != b and (a in loads_mw or b in loads_mw)
        kind = named.get(a) or cable_for(0.0 if tie else load_mw, types).id
        bends = [Point(x_m=round(x, 3), y_m=round(y, 3)) for x, y in via]
        layout.cables.append(Cable(a=a, b=b, type=kind, count=1, normally_open=tie, via=bends))
    entered = {end for cable in layout.cables for end in (cable.a, cable.b)}
    layout.platforms.extend(Platform(site=site.id) for site in farm.sites if site.id in entered)
    if farm.HasField("shore"):
        warn(f"{path}: the layout has the array alone, without transformers or export cables.")
    return layout


def _lines_on_map(farm: Farm, path: FilePath, encoding: str | None) -> list[Line]:
    if is_osm(path):
        lines, crs = read_osm_cables(path), coordinates.WGS84
    else:
        document: Node
        if is_gis(path):
            # A drawing often has a layer for each type of cable.
            document = read_layer(path, ["LineString"], "cable|array|iac", encoding, merge=True)
        else:
            document = read_document(path, encoding)
        lines = list(_lines(document, path))
        points = (point for line in lines for point in line)
        crs = crs_of(document, path, points) if isinstance(document, Fields) else ""
    if not lines:
        raise refusal(path, "holds no cables")
    if not crs:
        return lines
    if not farm.crs:
        raise refusal(path, "cannot be matched with turbines on an unknown map; give --crs")
    convert = coordinates.transform(crs, farm.crs, str(path), place_on_earth(farm))
    return [[convert(*point) for point in line] for line in lines]


def _lines(node: Node, path: FilePath) -> Iterator[Line]:
    match node:
        case {"features": list(parts)} | {"geometries": list(parts)}:
            for part in parts:
                yield from _lines(part, path)
        case {"geometry": geometry}:
            yield from _lines(geometry, path)
        case {"type": "LineString", "coordinates": points}:
            yield _line(points, path)
        case {"type": "MultiLineString", "coordinates": list(lines)}:
            yield from (_line(points, path) for points in lines)


def _line(points: Node, path: FilePath) -> Line:
    if isinstance(points, list) and len(points) > 1:
        pairs = [point for point in points if isinstance(point, list) and len(point) > 1]
        try:
            if len(pairs) == len(points):
                return [(number(x), number(y)) for x, y, *_ in pairs]
        except ValueError as error:
            raise refusal(path, f"a position of a line {error}") from None
    raise refusal(path, f"a line needs two or more positions, and one has {describe(points)}")


def _structures(farm: Farm) -> dict[str, Structure]:
    reach_m = min(_TURBINE_REACH_M, (usual_spacing_m(farm) or math.inf) / 3)
    turbines = {t.id: Structure((t.x_m, t.y_m), reach_m) for t in farm.turbines}
    return turbines | {s.id: Structure((s.x_m, s.y_m), _PLATFORM_REACH_M) for s in farm.sites}


def _connections(path: FilePath, traced: list[Traced], farm: Farm) -> list[_Connection]:
    """Without export cables, links between platforms, loose ends and copies."""
    turbines = {turbine.id for turbine in farm.turbines}
    array = [(a, b, via) for a, b, via in traced if a and b and {a, b} & turbines]
    distinct = {frozenset(each[:2]): each for each in array}
    if others := len(traced) - len(array):
        lines = counted(others, "line")
        warn(f"{path}: left out {lines} outside the array, such as export cables.")
    if copies := len(array) - len(distinct):
        warn(f"{path}: left out {counted(copies, 'line')} with the same ends as another.")
    if not distinct:
        raise refusal(path, "none of its lines joins two of the farm's structures; check --crs")
    return list(distinct.values())


def _loads_mw(cables: list[_Connection], farm: Farm) -> dict[str, tuple[str, float]]:
    """For each turbine that is joined to a site, the next structure on the way, and the load."""
    neighbours = defaultdict(list)
    for a, b, _ in cables:
        neighbours[a].append(b)
        neighbours[b].append(a)
    own_mw = {turbine.id: turbine.rated_mw for turbine in farm.turbines}
    toward: dict[str, str] = {}
    reached = [site.id for site in farm.sites]
    for node in reached:
        for other in neighbours[node]:
            if other in own_mw and other not in toward:
                toward[other] = node
                reached.append(other)
    for turbine, onward in reversed(toward.items()):
        if onward in toward:
            own_mw[onward] += own_mw[turbine]
    return {turbine: (onward, own_mw[turbine]) for turbine, onward in toward.items()}
