"""The columns of zones, of assets and of soundings."""

import math

from owlgrid.tables import locations
from owlgrid.tables._shape_columns import name_column
from owlgrid.tables.columns import Column, money_units
from owlgrid.tables.header import Schema
from owlgrid.tables.positions import FOOT_M

MAX_FAILURE_FACTOR = 10_000.0

_PER_LENGTH = money_units({"m": 1, "km": 1e3})
# A shapefile cuts a name to ten letters, as in "failure_fa" and "crossing_c".
_EXTRA_COSTS = (
    *("extracost", "additionalcost", "addedcost", "addcost", "costadder", "surcharge", "premium"),
    *("burialcost", "installationcost", "cost", "price", "extra"),
)
_FACTORS = (
    *("failurefactor", "failureratefactor", "failuremultiplier", "failureratemultiplier"),
    *("failurefa", "failurefac", "failuremu", "failfactor", "failfacto", "failfac", "failmult"),
    *("faultfactor", "faultfact", "riskfactor", "riskfacto", "riskmultiplier"),
)
_CROSSING_COSTS = (
    *("crossingcost", "costcrossing", "costofcrossing", "crossingprice", "pricecrossing"),
    *("crossingc", "crossingco", "crosscost", "xingcost", "cost", "price"),
)


ZONES = Schema(
    "zones",
    "^(?!.*(exclu|lease|bound|no.?go)).*zone|seabed|soil|sediment|hazard",
    (
        name_column("zone"),
        Column(
            "cost",
            "extra cost (per m)",
            _EXTRA_COSTS,
            _PER_LENGTH,
            assumed="the price of a metre",
            role="extra_cost_per_m",
            role_unit="m",
        ),
        Column("cost", "€/m", ("",), {u: f for u, f in _PER_LENGTH.items() if "¤" in u}),
        Column(
            "factor",
            "failure factor",
            _FACTORS,
            {"": 1, "x": 1},
            most=MAX_FAILURE_FACTOR,
            role="failure_factor",
        ),
        Column(
            "factor",
            "failure factor",
            ("factor", "multiplier"),
            {"x": 1},
            assumed="a multiple of the failure rate",
            most=MAX_FAILURE_FACTOR,
        ),
    ),
    (),
)
ASSETS = Schema(
    "assets",
    "asset|pipe|existing|crossing|third.?party|telecom",
    (
        name_column("asset", "pipeline", "pipe", "cable", "line"),
        Column(
            "crossing", "crossing cost", _CROSSING_COSTS, money_units({"": 1}), role="crossing_cost"
        ),
    ),
    (),
)
DEPTH = Column(
    "depth",
    "depth (m)",
    ("depth", "waterdepth", "z", "elevation", "elev", "height", "bathymetry", "seabed", "level"),
    {"": 1, "m": 1, "mlat": 1, "mmsl": 1, "mcd": 1, "ft": FOOT_M, "feet": FOOT_M},
    least=-math.inf,
    role="depth_m",
)
SOUNDINGS = Schema(
    "soundings",
    "bathy|depth|sounding",
    (*locations.COLUMNS, DEPTH),
    [needed | {"depth"} for needed in locations.NEEDS],
)
ROLES = {c.role for schema in (ZONES, ASSETS, SOUNDINGS) for c in schema.columns if c.role}
