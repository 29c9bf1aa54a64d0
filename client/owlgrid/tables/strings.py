"""The strings in a layout table of ORBIT or WOMBAT."""

import re
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from owlgrid.files.text import FilePath, quote, refusal, warn
from owlgrid.tables.columns import Column
from owlgrid.tables.header import Schema
from owlgrid.tables.positions import STRING_COLUMNS, TURBINE_ID
from owlgrid.tables.table import Dialect, Table
from owlgrid.v1.problem_pb2 import Farm

_KILOMETRES = {"": 1.0, "km": 1.0, "m": 1e-3}
_STRINGS = Schema(
    "strings",
    "turbine|wtg|layout|string",
    (
        TURBINE_ID,
        *STRING_COLUMNS,
        Column("cable", "upstream cable", ("upstreamcable",)),
        Column("length", "cable length", ("cablelength", "distance"), _KILOMETRES, first_wins=True),
    ),
    ({"string", "order"},),
)


class Section(NamedTuple):
    """The cable from a turbine toward its substation. `type` is "" if the table names none."""

    turbine: str
    toward: str
    type: str


def read_strings(path: FilePath, farm: Farm, dialect: Dialect) -> list[Section]:
    """Each string leaves its substation, and takes its turbines in their `order`."""
    table = Table(path, _STRINGS, dialect)
    ids, sites = table.ids("WT"), [site.id for site in farm.sites]
    turbines = {turbine.id for turbine in farm.turbines}
    strung = [row for row in table.rows if not table.is_blank(row, "string")]
    rows = [row for row in strung if ids[row] in turbines]
    if not rows:
        raise refusal(table.source, "puts none of the case's turbines on a string; check its ids")

    strings: dict[tuple[str, str], list[tuple[float, int]]] = defaultdict(list)
    for row in rows:
        string = strings[_substation(table, row, sites), _label(table.text(row, "string"))]
        string.append((table.number(row, "order"), row))

    strangers = (row for row in strung if ids[row] not in {*turbines, *sites})
    table._leave_out(strangers, "that the case has no turbine for")
    table._leave_out(sorted(set(table.rows) - set(strung)), "without a string")
    table._use(row for row in table.rows if ids[row] in sites)
    if stated_km := sum(table.optional(row, "length", usual=True) for row in rows):
        warn(
            f"{table.source}: cables were drawn straight, and its own lengths, "
            f"{stated_km:,.1f} km in all, were not used."
        )
    table.raise_faults()
    sections = []
    for (toward, _), string in strings.items():
        for (order, first), (next_order, row) in pairwise(sorted(string)):
            if order == next_order:
                warn(f"{table.where(row)}: has the same order as row {first}; put it after that.")
        for _, row in sorted(string):
            kind = re.sub(r"\.ya?ml$", "", table.text(row, "cable"))
            sections.append(Section(ids[row], toward, kind))
            toward = ids[row]
    table.finish()
    return sections


def _substation(table: Table, row: int, sites: list[str]) -> str:
    if table.is_blank(row, "substation"):
        if len(sites) != 1:
            table.reject(row, "substation", f"needs a 'substation id', among {len(sites)} sites")
        return sites[0] if sites else ""
    if (name := table.text(row, "substation")) not in sites:
        table.reject(row, "substation", f"{quote(name)} is not one of the case's sites")
    return name


def _label(string: str) -> str:
    """Pandas saves string 3 as "3.0"."""
    return re.sub(r"[.,]0+$", "", string)
