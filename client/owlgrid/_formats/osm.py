"""Reads the nodes, ways and relations of an OpenStreetMap file, as XML or PBF."""

from dataclasses import dataclass, field
from xml.parsers import expat

from owlgrid.extras import require
from owlgrid.files.text import FilePath, read_bytes, refusal

Pair = tuple[float, float]

_KINDS = ("node", "way", "relation")


@dataclass
class Item:
    """A node with its `place`, a way with its `nodes`, or a relation with its `members` and roles.

    A way or a relation has a `place` if Overpass gave its centre.
    """

    tags: dict[str, str] = field(default_factory=dict)
    place: Pair | None = None
    nodes: list[str] = field(default_factory=list)
    members: list[tuple[str, str]] = field(default_factory=list)
    is_deleted: bool = False


def read_items(path: FilePath) -> dict[str, Item]:
    """The items by reference, such as "n12" or "w7". Of several versions, the last counts."""
    data = read_bytes(path)
    try:
        return _read_pbf(data) if str(path).lower().endswith(".pbf") else _XmlReader().read(data)
    except (RuntimeError, ValueError, LookupError, expat.ExpatError) as error:
        cause = f"an element lacks its {error}" if isinstance(error, KeyError) else error
        raise refusal(path, f"cannot be read as OpenStreetMap data: {cause}") from None


def _read_pbf(data: bytes) -> dict[str, Item]:
    osmium, items = require("osmium", "Reading OpenStreetMap"), dict[str, Item]()
    for each in osmium.FileProcessor(osmium.io.FileBuffer(data, "pbf")):
        item = items[f"{each.type_str()}{each.id}"] = Item(dict(each.tags), is_deleted=each.deleted)
        if each.is_node() and each.location.valid():
            item.place = each.lon, each.lat
        elif each.is_way():
            item.nodes = [f"n{node.ref}" for node in each.nodes]
            for node in (node for node in each.nodes if node.location.valid()):
                items.setdefault(f"n{node.ref}", Item(place=(node.lon, node.lat)))
        elif each.is_relation():
            item.members = [(f"{member.type}{member.ref}", member.role) for member in each.members]
    return items


class _XmlReader:
    """Reads OSM XML. osmium would miss JOSM's deletions and the positions that Overpass inlines."""

    def __init__(self) -> None:
        self._items: dict[str, Item] = {}
        # Nodes and ways that are known only from within a way or a relation.
        self._inlined: dict[str, Item] = {}
        self._item = Item()
        self._way = Item()

    def read(self, data: bytes) -> dict[str, Item]:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.Parse(data.strip(), True)
        for reference, inlined in self._inlined.items():
            item = self._items.setdefault(reference, inlined)
            item.place = item.place or inlined.place
            item.nodes = item.nodes or inlined.nodes
        return self._items

    def _start(self, tag: str, fields: dict[str, str]) -> None:
        place = _place(fields)
        if tag in _KINDS:
            is_deleted = fields.get("action") == "delete" or fields.get("visible") == "false"
            self._item = self._way = Item(place=place, is_deleted=is_deleted)
            reference = tag[0] + fields["id"]
            # Overpass's "out skel" lists an item again without its tags.
            if (earlier := self._items.get(reference)) and "version" not in fields:
                self._item.tags = earlier.tags
            self._items[reference] = self._item
        elif tag == "tag":
            self._item.tags[fields["k"]] = fields.get("v", "")
        elif tag == "center":
            self._item.place = place
        elif tag == "member":
            reference = fields["type"][0] + fields["ref"]
            self._item.members.append((reference, fields.get("role", "")))
            self._way = self._inlined[reference] = Item(place=place)
        elif tag == "nd":
            self._way.nodes.append(reference := f"n{fields.get('ref', place)}")
            if place:
                self._inlined[reference] = Item(place=place)


def _place(fields: dict[str, str]) -> Pair | None:
    if "lat" not in fields:
        return None
    longitude, latitude = float(fields["lon"]), float(fields["lat"])
    return (longitude, latitude) if abs(longitude) <= 180 and abs(latitude) <= 90 else None
