"""The layout that a map, a drawing or a table of a built farm shows."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

from owlgrid import coordinates
from owlgrid._formats.dxf import DrawingUnit
from owlgrid._importing.input_warnings import one_run
from owlgrid._importing.inventory import Inventory
from owlgrid._importing.shapes import read_shapes
from owlgrid.building.osm import is_osm, read_osm_cables
from owlgrid.building.plausibility import place_on_earth, usual_spacing_m
from owlgrid.building.tracing import Line, Structure, Traced, trace
from owlgrid.files.text import FilePath, quote, refusal, warn
from owlgrid.tables._shape_columns import BUILT_CABLES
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
    drawing_unit: DrawingUnit | None = None,
) -> Layout:
    """The array that a GIS file, an OpenStreetMap extract or a table of strings gives a case.

    Each cable gets the cheapest type that carries its load, unless a table names one of the
    case's. A loop is opened at its far side. `drawing_unit` is the unit of a DXF file.
    """
    farm = problem.farm
    types = array_cables(problem)
    if not types:
        raise refusal(path, "its lines need array cable types; give --cables or --like")
    named: dict[str, str] = {}
    roles = list(columns.items() if isinstance(columns, Mapping) else columns)
    dialect = Dialect(encoding, decimal, roles, drawing_unit=drawing_unit)
    if is_table(path):
        sections = read_strings(path, farm, dialect)
        cables: list[_Connection] = [(each.turbine, each.toward, []) for each in sections]
        named = {s.turbine: s.type for s in sections if any(s.type == kind.id for kind in types)}
        with Inventory(path, "cable type", filter(None, (s.type for s in sections))) as stated:
            stated.use(*named.values())
            stated.pass_over(stated.unmarked, "that the case lacks, and chose by load")
    else:
        traced = trace(_lines_on_map(farm, path, dialect), _structures(farm))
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


def _lines_on_map(farm: Farm, path: FilePath, dialect: Dialect) -> list[Line]:
    if is_osm(path):
        lines, crs = read_osm_cables(path), coordinates.WGS84
    else:
        found = read_shapes(path, BUILT_CABLES, dialect, "lines")
        found.table.finish()
        lines, crs = [line for shape in found.shapes for line in shape.lines], found.crs
    if not lines:
        raise refusal(path, "holds no cables")
    if not crs:
        return lines
    if not farm.crs:
        raise refusal(path, "cannot be matched with turbines on an unknown map; give --crs")
    convert = coordinates.transform(crs, farm.crs, str(path), place_on_earth(farm))
    return [[convert(*point) for point in line] for line in lines]


def _structures(farm: Farm) -> dict[str, Structure]:
    reach_m = min(_TURBINE_REACH_M, (usual_spacing_m(farm) or math.inf) / 3)
    turbines = {t.id: Structure((t.x_m, t.y_m), reach_m) for t in farm.turbines}
    return turbines | {s.id: Structure((s.x_m, s.y_m), _PLATFORM_REACH_M) for s in farm.sites}


def _connections(path: FilePath, traced: list[Traced], farm: Farm) -> list[_Connection]:
    """Without export cables, links between platforms, loose ends and copies."""
    turbines = {turbine.id for turbine in farm.turbines}
    distinct: dict[frozenset[str], int] = {}

    def label(index: int) -> str:
        ends = (quote(end) if end else "open water" for end in traced[index][:2])
        return "from {} to {}".format(*ends)

    with Inventory(path, "line", range(len(traced)), label=label) as lines:
        for index, (a, b, _) in enumerate(traced):
            if not (a and b and {a, b} & turbines):
                lines.leave_out([index], "outside the array, such as export cables")
                continue
            if (ends := frozenset((a, b))) in distinct:
                lines.leave_out([distinct[ends]], "with the same ends as another")
            distinct[ends] = index
        lines.use(*distinct.values())
    if not distinct:
        raise refusal(path, "none of its lines joins two of the farm's structures; check --crs")
    return [(a, b, via) for a, b, via in map(traced.__getitem__, distinct.values()) if a and b]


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
