"""Tables of turbines, of sites and of the shore."""

import math
import re
from collections.abc import Mapping

from owlgrid.coordinates import WGS84, Pair, transform, utm_zone
from owlgrid.files.text import FilePath, quote, refusal, warn
from owlgrid.survey import Located
from owlgrid.tables.columns import Column, money_units, squash
from owlgrid.tables.header import Schema
from owlgrid.tables.table import Dialect, Table
from owlgrid.v1.problem_pb2 import Shore, Site, Turbine

POWER_UNITS = {"mw": 1.0, "kw": 1e-3, "w": 1e-6, "gw": 1e3}
POWER_NAMES = ("rated", "ratedpower", "rating", "power", "capacity", "ratedcapacity", "powerrating")
MAX_TURBINE_MW = 100.0

_METRES = {"": 1.0, "m": 1.0, "km": 1e3}
_DEGREES = dict.fromkeys(("", "°", "dd", "dm", "ddm", "dms", "°min"), 1.0)
_NORTH = _DEGREES | {"n": 1.0, "°n": 1.0, "°north": 1.0, "s": -1.0, "°s": -1.0, "°south": -1.0}
_EAST = _DEGREES | {"e": 1.0, "°e": 1.0, "°east": 1.0, "w": -1.0, "°w": -1.0, "°west": -1.0}
_POSITION = (
    Column("x", "x (m)", ("x", "easting", "eastings", "east", "e"), _METRES, least=-math.inf),
    Column("y", "y (m)", ("y", "northing", "northings", "north", "n"), _METRES, least=-math.inf),
    Column("lat", "latitude", ("latitude", "lat"), _NORTH),
    Column("lon", "longitude", ("longitude", "lon", "long", "lng"), _EAST),
)
_NEEDS = ({"x", "y"}, {"lat", "lon"})
_PART_OF_ANGLE = r"ns|ew|hemisphere|(lat|latitude|lon|long|longitude)(min|sec|dir|hem|ns|ew)\w*"
_PLATFORM = r"(offshore)?(oss|osp|ohvs|substation|platform)"


def id_column(*nouns: str) -> Column:
    """The ids, under a general heading or one made of a noun: "Turbine", "Turbine ID"."""
    names = [noun + word for word in ("id", "name", "label") for noun in (*nouns, "")]
    numbers = [noun + word for word in ("no", "number", "nr", "#") for noun in (*nouns, "")]
    return Column("id", "id", (*names, *nouns, "identifier", "tag", *numbers))


_TURBINES = Schema(
    "turbines",
    "turbine|wtg|layout",
    (
        id_column("turbine", "windturbine", "wtg", "wt"),
        *_POSITION,
        Column(
            "rating",
            "rating (MW)",
            (*POWER_NAMES, "nominalpower", "turbinerating", "turbinecapacity", ""),
            POWER_UNITS | {"": 1.0},
            most=MAX_TURBINE_MW,
            positive=True,
        ),
        Column("kind", "type", ("type", "kind", "structure", "asset", "assettype")),
    ),
    _NEEDS,
)
_MONEY = money_units({"": 1.0})
_SITES = Schema(
    "sites",
    "site|substation|platform|os[sp]",
    (
        id_column("site", "substation", "platform", "oss"),
        *_POSITION,
        Column("substation", "cost", ("substationcost", "platformcost", "cost", "price"), _MONEY),
        Column("collection", "collection point cost", ("collectionpointcost",), _MONEY),
        Column(
            "export",
            "export length (km)",
            ("exportlength", "exportcablelength", "exportroute", "distancetoshore"),
            {"m": 1.0, "km": 1e3},
        ),
    ),
    _NEEDS,
)
_SHORE = Schema("landing points", "shore|land", (id_column("shore"), *_POSITION), _NEEDS)


def read_turbines(
    path: FilePath, rated_mw: float | None, dialect: Dialect
) -> tuple[Located[Turbine], Located[Site]]:
    """The turbines, and the rows whose type says that they are substations."""
    table = Table(path, _TURBINES, dialect)
    if "rating" not in table and rated_mw is None:
        raise refusal(table.source, "has no column like 'rating (MW)'; add one or give --rated-mw")
    turbines, sites = {}, {}
    for row, name in table.ids("WT").items():
        if re.fullmatch(_PLATFORM, squash(table.text(row, "kind"))):
            sites[row] = Site(id=name)
            continue
        if re.fullmatch(_PLATFORM + r"\w?\d*", squash(name)):
            table.reject(row, "id", f"{quote(name)} looks like a substation; move it to the sites")
        given = rated_mw if table.is_blank(row, "rating") else None
        turbines[row] = Turbine(id=name, rated_mw=given or table.number(row, "rating"))
    crs, map_crs = _locate(table, {**turbines, **sites})
    if not turbines:
        raise refusal(table.source, "has no turbines")
    if rated_mw and any(turbine.rated_mw != rated_mw for turbine in turbines.values()):
        warn(f"{table.source}: its own ratings were kept; --rated-mw only fills the gaps.")
    return (
        Located(table.source, list(turbines.values()), crs, map_crs),
        Located(table.source, list(sites.values()), crs),
    )


def read_sites(path: FilePath, dialect: Dialect) -> Located[Site]:
    """The places where a platform may stand."""
    table = Table(path, _SITES, dialect)
    sites = {
        row: Site(
            id=name,
            substation_cost=table.optional(row, "substation"),
            collection_point_cost=table.optional(row, "collection"),
            export_length_m=table.optional(row, "export", usual=True),
        )
        for row, name in table.ids("S").items()
    }
    crs, _ = _locate(table, sites)
    return Located(table.source, list(sites.values()), crs)


def read_shore(path: FilePath, dialect: Dialect) -> Located[Shore]:
    """The landing point, from a table of one row."""
    table = Table(path, _SHORE, dialect)
    if len(table.rows) > 1:
        raise refusal(table.source, f"has {len(table.rows)} rows, and a case has one shore")
    shore = Shore(id=table.ids("")[table.rows[0]] if "id" in table else "Shore")
    crs, _ = _locate(table, {table.rows[0]: shore})
    return Located(table.source, [shore], crs)


def _locate(table: Table, things: Mapping[int, Turbine | Site | Shore]) -> tuple[str, str]:
    """Set each thing's position and finish the table.

    Gives the system of the positions, and the map that the table itself proves them to be on.
    """
    in_metres, in_degrees = (all(key in table for key in keys) for keys in _NEEDS)
    if not in_metres:
        for heading in table.ignored:
            if re.fullmatch(_PART_OF_ANGLE, squash(heading)):
                cause = f"column {quote(heading)} is part of an angle; write each in one cell"
                raise refusal(table.source, f"{cause}, like 53°59.25'N")
    metres = {row: (table.number(row, "x"), table.number(row, "y")) for row in things if in_metres}
    angles = {
        row: (table.angle(row, "lon", "ew"), table.angle(row, "lat", "ns"))
        for row in things
        if in_degrees and not (in_metres and table.is_blank(row, "lat"))
    }
    table.raise_faults()
    first: dict[Pair, int] = {}
    for row, position in (metres or angles).items():
        things[row].x_m, things[row].y_m = position
        if first.setdefault(position, row) != row:
            table.reject(row, "", f"has the same position as row {first[position]}")
    table.finish()
    return ("", _zone_that_fits(metres, angles)) if in_metres else (WGS84, "")


def _zone_that_fits(metres: dict[int, Pair], angles: dict[int, Pair]) -> str:
    """The UTM zone in which a table's two kinds of position agree, if there is one."""
    if not angles:
        return ""
    zone = utm_zone(list(angles.values()))
    project = transform(WGS84, zone, "latitude")
    return zone if all(math.dist(project(*angles[row]), metres[row]) < 20 for row in angles) else ""
