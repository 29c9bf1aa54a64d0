"""Tables of turbines, of sites, of the shore and of an outline's corners."""

from collections.abc import Mapping

from owlgrid.coordinates import WGS84, Pair
from owlgrid.files.text import FilePath, quote, refusal, warn
from owlgrid.survey import Located, Thing
from owlgrid.tables import _shape_columns, locations
from owlgrid.tables.columns import Column, money_units
from owlgrid.tables.header import Schema
from owlgrid.tables.locations import Locations, locate
from owlgrid.tables.numbers import split_quantity
from owlgrid.tables.structures import Structure, stated_structures, structures
from owlgrid.tables.table import Dialect, Table
from owlgrid.v1.problem_pb2 import Point, Shore, Site, Turbine

POWER_UNITS = {"mw": 1.0, "kw": 1e-3, "w": 1e-6, "gw": 1e3}
POWER_NAMES = ("rated", "ratedpower", "rating", "power", "capacity", "ratedcapacity", "powerrating")
MAX_TURBINE_MW = 100.0
MAX_RISER_M = 10_000.0
FOOT_M = 0.3048

_RATING_NAMES = (
    *POWER_NAMES,
    *("nominalpower", "turbinerating", "turbinecapacity", "generatoroutputelectricity"),
    *("bruttoleistung", "nennleistung", "kapacitet", "tcap", ""),
)
_KIND = Column(
    "kind",
    "type",
    ("type", "kind", "structure", "structuretype", "asset", "assettype"),
    role="type",
)


def id_column(*nouns: str) -> Column:
    """The ids, under a general heading or one made of a noun: "Turbine", "Turbine ID"."""
    names = [noun + word for word in ("id", "name", "label") for noun in (*nouns, "")]
    numbers = [noun + word for word in ("no", "number", "nr", "#") for noun in (*nouns, "")]
    registers = [noun + "identifier" for noun in (*nouns, "")] + ["einheitmastrnummer", "caseid"]
    return Column("id", "id", (*names, *nouns, *registers, "tag", *numbers, "ref"), role="id")


def _count_column(role: str, *nouns: str) -> Column:
    names = [word + noun for noun in nouns for word in ("max", "maximum", "maxnumberof", "maxno")]
    return Column(role, role.replace("_", " "), names, {"": 1}, most=1000, positive=True, role=role)


_MONEY = money_units({"": 1.0})
_RISER = Column(
    "riser",
    "riser (m)",
    ("riser", "riserlength", "jtubelength"),
    {"": 1.0, "m": 1.0, "ft": FOOT_M, "feet": FOOT_M},
    most=MAX_RISER_M,
    role="riser_m",
)
_FEEDER_COLUMNS = (
    Column(
        "feeder_cost",
        "feeder cost",
        ("feedercost", "costfeeder", "switchbaycost", "baycost", "costbay"),
        _MONEY,
        role="feeder_cost",
    ),
    _count_column("max_feeders", "feeders", "strings", "bays"),
    Column(
        "max_mw",
        "max power (MW)",
        ("maxmw", "maxpower", "maximumpower", "maxcapacity", "maximumcapacity", "powerlimit"),
        POWER_UNITS | {"": 1.0},
        positive=True,
        role="max_mw",
    ),
)
_MAX_CABLES = _count_column("max_cables", "cables", "connections")
TURBINE_ID = id_column("turbine", "windturbine", "wtg", "wt")
# As ORBIT and WOMBAT have them.
STRING_COLUMNS = (
    Column("substation", "substation id", ("substationid",)),
    Column("string", "string", ("string",)),
    Column("order", "order", ("order",), {"": 1.0}),
)
_TURBINES = Schema(
    "turbines",
    "turbine|wtg|layout",
    (
        TURBINE_ID,
        *locations.COLUMNS,
        Column(
            "rating",
            "rating (MW)",
            _RATING_NAMES,
            POWER_UNITS | {"": 1.0},
            most=MAX_TURBINE_MW,
            positive=True,
            role="rated_mw",
            too_large={"kW": 1e-3, "W": 1e-6},
        ),
        _KIND,
        _RISER,
        _MAX_CABLES,
        *_FEEDER_COLUMNS,
        *STRING_COLUMNS,
        Column("site_lat", "substation latitude", ("substationlatitude",), {"": 1.0}),
        Column("site_lon", "substation longitude", ("substationlongitude",), {"": 1.0}),
    ),
    locations.NEEDS,
)
_SITES = Schema(
    "sites",
    "site|substation|platform|(?<![a-z])os[sp]",
    (
        id_column("site", "substation", "platform", "oss"),
        *locations.COLUMNS,
        Column(
            "substation",
            "cost",
            ("substationcost", "platformcost", "cost", "price"),
            _MONEY,
            role="substation_cost",
        ),
        Column(
            "collection",
            "collection point cost",
            ("collectionpointcost",),
            _MONEY,
            role="collection_point_cost",
        ),
        _KIND,
        Column(
            "export",
            "export length (km)",
            ("exportlength", "exportcablelength", "exportroute", "distancetoshore"),
            {"m": 1.0, "km": 1e3},
            role="export_length_m",
            role_unit="m",
        ),
        _RISER,
        _MAX_CABLES,
        *_FEEDER_COLUMNS,
    ),
    locations.NEEDS,
)
_SHORE = Schema(
    "landing points", "shore|land", (id_column("shore"), *locations.COLUMNS), locations.NEEDS
)
ROLES = {c.role for s in (_TURBINES, _SITES) for c in s.columns if c.role} | _shape_columns.ROLES


def read_turbines(
    path: FilePath, rated_mw: float | None, dialect: Dialect
) -> tuple[Located[Turbine], Located[Site]]:
    """The turbines, and the rows that are substations."""
    table = Table(path, _TURBINES, dialect)
    # In OpenStreetMap's tables, "power" is "generator" or "substation".
    words = [table.shown(row, "rating") for row in table.rows if not table.is_blank(row, "rating")]
    if words and not any(split_quantity(word).digits for word in words) and "kind" not in table:
        table.reread("rating", _KIND)
    if "rating" not in table and rated_mw is None:
        raise refusal(table.source, "has no column like 'rating (MW)'; add one or give --rated-mw")
    ids, turbines, sites = table.ids("WT"), {}, {}
    for row, structure in structures(table, ids).items():
        if structure is Structure.SUBSTATION:
            sites[row] = _site(table, row, ids[row])
        elif structure is Structure.TURBINE:
            given = rated_mw if table.is_blank(row, "rating") else None
            turbines[row] = Turbine(
                id=ids[row],
                rated_mw=given or table.number(row, "rating"),
                riser_m=table.optional(row, "riser"),
                max_cables=table.stated_count(row, "max_cables"),
            )
    is_beside = not sites and all(key in table for key in ("substation", "site_lat", "site_lon"))
    beside = _substations_beside_turbines(table) if is_beside else None
    places = _distinct_places(table, sorted([*turbines, *sites]))
    if not turbines:
        raise refusal(table.source, "has no turbines")
    if rated_mw and any(turbine.rated_mw != rated_mw for turbine in turbines.values()):
        warn(f"{table.source}: its own ratings were kept; --rated-mw only fills the gaps.")
    return _located(table, turbines, places), beside or _located(table, sites, places)


def read_sites(path: FilePath, dialect: Dialect) -> Located[Site]:
    """The places where a platform may stand. A collection point is offered only at a price."""
    table = Table(path, _SITES, dialect)
    kinds = stated_structures(table)
    # A list of the whole farm's structures may be given for its sites too.
    mixed = Structure.SUBSTATION in kinds.values() and Structure.TURBINE in kinds.values()
    sites = {
        row: _site(table, row, name)
        for row, name in table.ids("S").items()
        if not mixed or kinds[row] is Structure.SUBSTATION
    }
    table._leave_out((row for row in table.rows if row not in sites), "with no substation")
    for row, site in sites.items():
        site.substation_cost = table.optional(row, "substation")
        site.collection_point_cost = table.optional(row, "collection", usual=True)
        site.substation_only = table.is_blank(row, "collection")
        site.export_length_m = table.optional(row, "export", usual=True)
    return _located(table, sites, _distinct_places(table, list(sites)))


def read_shore(path: FilePath, dialect: Dialect) -> Located[Shore]:
    """The landing point, from a table of one row."""
    table = Table(path, _SHORE, dialect)
    if len(table.rows) > 1:
        raise refusal(table.source, f"has {len(table.rows)} rows, and a case has one shore")
    shore = Shore(id=table.ids("")[table.rows[0]] if "id" in table else "Shore")
    return _located(table, {table.rows[0]: shore}, _distinct_places(table, table.rows))


def read_outlines(path: FilePath, dialect: Dialect) -> list[Located[Point]]:
    """Polygons from a table of their corners in order. A "polygon" column tells several apart."""
    # The reader of shapes builds on this package.
    from owlgrid._importing.shapes import read_shapes

    found = read_shapes(path, _shape_columns.BOUNDARY, dialect, "boundary")
    found.table.finish()
    return [found.located(polygon[0]) for shape in found.shapes for polygon in shape.polygons]


def _site(table: Table, row: int, name: str) -> Site:
    """With the columns that a table of turbines may have for its substations too."""
    feeders = "max_cables" if table.is_blank(row, "max_feeders") else "max_feeders"
    return Site(
        id=name,
        riser_m=table.optional(row, "riser"),
        feeder_cost=table.optional(row, "feeder_cost"),
        max_feeders=table.stated_count(row, feeders),
        max_mw=table.stated(row, "max_mw"),
    )


def _substations_beside_turbines(table: Table) -> Located[Site]:
    """ORBIT's older table has no row for a substation, and repeats it in each turbine's."""
    sites: dict[str, Site] = {}
    for row in table.rows:
        x, y = table.angle(row, "site_lon", "ew"), table.angle(row, "site_lat", "ns")
        site = Site(id=table.text(row, "substation"), x_m=x, y_m=y)
        if sites.setdefault(site.id, site) != site:
            table.reject(row, "substation", f"{quote(site.id)} has another position in a row above")
    table.raise_faults()
    return Located(table.source, list(sites.values()), WGS84)


def _distinct_places(table: Table, rows: list[int]) -> Locations:
    """Read the positions and finish the table."""
    places, first = locate(table, rows), dict[Pair, int]()
    if len(rows) > 2 and len(set(places.of_row.values())) == 1:
        raise refusal(table.source, "gives every row the same position, so it holds no layout")
    for row, position in places.of_row.items():
        if first.setdefault(position, row) != row:
            table.reject(row, "", f"has the same position as row {first[position]}")
    table.finish()
    return places


def _located(table: Table, things: Mapping[int, Thing], places: Locations) -> Located[Thing]:
    for row, thing in things.items():
        thing.x_m, thing.y_m = places.of_row[row]
    return Located(
        table.source, list(things.values()), places.crs, places.likely_crs, places.bare_axes
    )
