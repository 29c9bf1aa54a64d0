"""A layout as the table of strings that NREL's ORBIT and WOMBAT read."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from owlgrid.coordinates import to_wgs84
from owlgrid.design import Connection, Design, Position, as_design, connections, places
from owlgrid.documents import Csv
from owlgrid.files.text import quote, refusal, warn
from owlgrid.reporting.schedule import spreadsheet_cell
from owlgrid.text import counted
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result

_Record = dict[str, str | float | None]


class _Row(NamedTuple):
    """A turbine or a substation, and the connection by which its power leaves."""

    id: str
    substation: str
    string: int | None
    order: int | None
    upstream: Connection | None

    @property
    def length_km(self) -> float | None:
        return self.upstream.length_m / 1000 if self.upstream else None


def orbit_csv(problem: Problem, layout: Design | Result | Layout) -> Csv:
    """ORBIT's `location_data`. The layout's feeders may not branch."""
    rows = _rows(problem, layout, "ORBIT")
    at = _positions(problem, 1000, "kilometres; set `distance: true` in ORBIT")
    return _table(
        [
            _record(row, at[row.id])
            | {"cable_length": None if row.string is None else row.length_km, "bury_speed": 0}
            for row in rows
        ]
    )


def wombat_csv(problem: Problem, layout: Design | Result | Layout) -> Csv:
    """WOMBAT's layout, which names each cable by its type. The feeders may not branch."""
    rows = _rows(problem, layout, "WOMBAT")
    at = _positions(problem, 1, "metres; set `layout_coords: distance` in WOMBAT")
    return _table(
        [
            _record(row, at[row.id])
            | {
                "type": (kind := "substation" if row.string is None else "turbine"),
                "distance": row.length_km or 0,
                "subassembly": f"{kind}.yaml",
                "upstream_cable": f"{row.upstream.cable.type if row.upstream else 'export'}.yaml",
            }
            for row in rows
        ]
    )


def _rows(problem: Problem, layout: Design | Result | Layout, tool: str) -> list[_Row]:
    design = as_design(problem, layout)
    laid = connections(problem, design)
    closed = [each for each in laid if not (each.is_export or each.cable.normally_open)]
    exports = {end: each for each in laid if each.is_export for end in (each.cable.a, each.cable.b)}
    at_node = defaultdict(list)
    for each in closed:
        at_node[each.cable.a].append((each.cable.b, each))
        at_node[each.cable.b].append((each.cable.a, each))
    sites = [site.id for site in problem.farm.sites if site.id in at_node]
    rows = [_Row(site, site, None, None, exports.get(site)) for site in sites]
    for site in sites:
        for string, feeder in enumerate(at_node[site]):
            along = enumerate(_follow(feeder, at_node, sites, tool))
            rows += [_Row(turbine, site, string, order, cable) for order, (turbine, cable) in along]
    listed = {row.id for row in rows}
    if adrift := [turbine.id for turbine in problem.farm.turbines if turbine.id not in listed]:
        raise refusal("layout", f"no closed cable joins {quote(adrift[0])} to a platform")
    if ties := sum(each.cable.normally_open for each in laid):
        warn(f"{tool}'s table has no ties, so it lacks the layout's {counted(ties, 'tie')}.")
    if doubled := sum(each.count > 1 for each in closed):
        warn(
            f"{tool}'s table has no parallel cables; {counted(doubled, 'connection')} lost theirs."
        )
    return rows


def _follow(
    feeder: tuple[str, Connection],
    at_node: dict[str, list[tuple[str, Connection]]],
    sites: list[str],
    tool: str,
) -> Iterator[tuple[str, Connection]]:
    """A string's turbines from the platform outwards, each with the cable that reaches it."""
    onward = [feeder]
    while onward:
        turbine, cable = onward[0]
        if turbine in sites:
            raise refusal("layout", f"its closed cables form a loop through {quote(turbine)}")
        yield turbine, cable
        onward = [each for each in at_node[turbine] if each[1] is not cable]
        if len(onward) > 1:
            cause = f"it branches at {quote(turbine)}, and {tool} knows only strings"
            raise refusal("layout", f"{cause}; solve with --topology strings")


def _positions(problem: Problem, unit_m: float, advice: str) -> dict[str, Position]:
    """Longitudes and latitudes, or distances if the farm's place on Earth is unknown."""
    at = places(problem.farm)
    if problem.farm.crs:
        to_globe = to_wgs84(problem.farm.crs)
        return {name: to_globe(*place) for name, place in at.items()}
    warn(f"The case has no farm.crs, so the table's longitude and latitude are {advice}.")
    # ORBIT takes an x of 0 for an empty place on a string.
    eastings = [x for x, _ in at.values()]
    shift_m = 1000 - min(eastings) if any(abs(x) < 0.001 for x in eastings) else 0
    return {name: ((x + shift_m) / unit_m, y / unit_m) for name, (x, y) in at.items()}


def _record(row: _Row, place: Position) -> _Record:
    names: _Record = {"id": row.id, "substation_id": row.substation, "name": row.id}
    where = {"latitude": place[1], "longitude": place[0]}
    return {**names, **where, "string": row.string, "order": row.order}


def _table(records: list[_Record]) -> Csv:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(records[0]))
    writer.writeheader()
    for record in records:
        writer.writerow({name: spreadsheet_cell(fact, 8) for name, fact in record.items()})
    return Csv(text.getvalue())
