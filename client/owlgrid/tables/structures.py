"""Tells turbines from substations and other structures, where one table lists them all."""

import re
from enum import Enum, auto

from owlgrid.files.text import quote, warn
from owlgrid.tables.table import Table


class Structure(Enum):
    TURBINE = auto()
    SUBSTATION = auto()
    OTHER = auto()


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(f"(?<![a-z])(?:{pattern})(?![a-z])", re.IGNORECASE)


_SUBSTATION = r"oss|osp|ohvs|ocs|sub[ -]?station|converter|transformer|umspann[a-z]*"
_OTHER = (
    r"(?:met[a-z]* ?)?mast|met|lidar|buoy|electroly[a-z]+|hydrogen|accommodation|onshore|landfall"
)
# In order: an "onshore substation" is no site.
_BY_TYPE = {
    _words(_OTHER): Structure.OTHER,
    _words(_SUBSTATION + r"|^(?:offshore ?)?platform$|offshoresubstation"): Structure.SUBSTATION,
    _words(r"wtgs?|wt|wea|(?:wind)?turbines?|generator"): Structure.TURBINE,
}
# Only at the end of an id, since "OSS1_T05" is a turbine of that substation.
_NUMBER = r"[ _-]?[a-z]?\d*$"
_BY_ID = {
    re.compile(rf"(?<![a-z])(?:met[ _-]?mast|lidar){_NUMBER}", re.I): Structure.OTHER,
    re.compile(rf"(?<![a-z])(?:{_SUBSTATION}|platform){_NUMBER}", re.I): Structure.SUBSTATION,
}


def stated_structures(table: Table) -> dict[int, Structure | None]:
    """What each row's type says that it is, if that is a known word."""
    return {row: _match(_BY_TYPE, table.text(row, "kind")) for row in table.rows}


def structures(table: Table, ids: dict[int, str]) -> dict[int, Structure]:
    """What each row is, by its type or else by its id. Whatever is not plainly stated is told."""
    stated = stated_structures(table)
    by_id = {row: _match(_BY_ID, name) for row, name in ids.items()}
    if sum(map(bool, by_id.values())) > max(len(ids) / 2, 1):
        by_id = {}  # The turbines are named after their substation.
    # Types such as "V164" or "monopile" are turbines, unless the turbines are called that.
    typed = sum(kind is Structure.TURBINE for kind in stated.values()) > len(ids) / 2
    found = {}
    for row, name in ids.items():
        kind = stated[row]
        if not kind and name in table.synonyms(row, "substation"):
            table._use(headings=(heading for heading, _ in table._alternatives("substation")))
            kind = Structure.SUBSTATION
        if not kind and (kind := by_id.get(row)) is Structure.SUBSTATION:
            warn(f"{table.source}: took {quote(name)} for a substation, by its name.")
        unknown = typed and not table.is_blank(row, "kind")
        found[row] = kind or (Structure.OTHER if unknown else Structure.TURBINE)
        if found[row] is Structure.OTHER:
            table._leave_out([row], "with no turbine or substation")
    return found


def _match(patterns: dict[re.Pattern[str], Structure], text: str) -> Structure | None:
    return next((kind for pattern, kind in patterns.items() if pattern.search(text)), None)
