"""The columns of boundaries, obstacles and built cables, and those that any shape may have."""

from owlgrid.tables.columns import Column
from owlgrid.tables.header import Schema

MAX_RADIUS_M = 50_000.0

_LENGTHS = {"m": 1.0, "km": 1e3, "ft": 0.3048, "feet": 0.3048, "nm": 1852.0, "nmi": 1852.0}
_RADII = ("radius", "buffer", "bufferradius", "exclusionradius", "aezradius", "standoff")
_ZONES = ("exclusion", "exclusionzone", "safetyzone", "aez", "avoidance", "keepout")
_SHAPE_NOUNS = ("area", "zone", "exclusion", "polygon", "shape", "feature")
_NUMBER_WORDS = ("", "no", "nr", "number", "id", "index")
RADIUS_COLUMNS = (
    Column(
        "radius",
        "radius (m)",
        (*_RADII, "clearance", "bufferdistance", "buffdist", "r"),
        _LENGTHS,
        assumed="metres",
        most=MAX_RADIUS_M,
        role="radius_m",
        role_unit="m",
    ),
    Column(
        "radius",
        "diameter (m)",
        ("diameter",),
        {unit: metres / 2 for unit, metres in (_LENGTHS | {"": 1.0}).items()},
        most=MAX_RADIUS_M,
    ),
    # Without a unit of length, these headings are as likely to name an area.
    Column(
        "radius",
        "exclusion zone (m)",
        ("",),
        {name + unit: metres for name in _ZONES for unit, metres in _LENGTHS.items()},
        most=MAX_RADIUS_M,
    ),
)
OUTLINE_NAME = Column(
    "area",
    "polygon",
    ("polygon", "polygonid", "area", "zone", "part", "obstacle", "ring", "parcel"),
    role="polygon",
    first_wins=True,
)
CORNER_NUMBER = Column(
    "corner",
    "corner",
    [noun + word for noun in ("corner", "vertex", "point") for word in _NUMBER_WORDS],
    first_wins=True,
)


def name_column(*nouns: str) -> Column:
    """The names of shapes, under a general heading or one made of a noun: "Zone", "Zone ID"."""
    names = [noun + word for word in ("id", "name") for noun in (*nouns, "")]
    others = ("label", "title", "naam", "navn", "nom", "polygon", "type", "class", "number")
    general = [noun + word for word in ("name", "id") for noun in _SHAPE_NOUNS]
    return Column(
        "id", "id", (*names, *nouns, *general, "feature", *others), role="id", first_wins=True
    )


BOUNDARY = Schema("outlines", "bound|lease|outline|concession", [name_column("boundary")], ())
OBSTACLES = Schema(
    "obstacles",
    "obstacle|exclu|constraint|wreck|no.?go|keep.?out",
    [name_column("obstacle", "wreck", "target")],
    (),
)
BUILT_CABLES = Schema("cables", "cable|array|iac", [name_column("cable")], ())
ROLES = {"polygon", "radius_m"}
