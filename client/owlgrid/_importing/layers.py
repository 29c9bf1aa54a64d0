"""The layers of a GIS file or a drawing, and the choice among them."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from owlgrid._importing.inventory import Inventory
from owlgrid._importing.rings import is_closed, join_rings
from owlgrid.files.text import quote, quote_some, refusal, warn
from owlgrid.text import counted

# A subfolder with such a name holds other things than its folder is named for.
_OTHER_THINGS = re.compile(
    r"substation|platform|(?<![a-z])(os[sp]|masts?|old|superseded|labels?)(?![a-z])", re.IGNORECASE
)


class Geometry(NamedTuple):
    """A "Point", "LineString" or "Polygon", with its coordinates nested as in GeoJSON."""

    type: str
    coordinates: Any


@dataclass
class Feature:
    """`implied` is what else it can stand for: a block's contents, or a circle's centre.

    `title` names a feature in a message, if its properties do not. One that
    `is_outline_of_fill` encloses a hatch, and so is no second area.
    """

    geometries: list[Geometry]
    properties: dict[str, str] = field(default_factory=dict)
    implied: list[Geometry] = field(default_factory=list)
    title: str = ""
    is_outline_of_fill: bool = False


@dataclass(eq=False)
class Layer:
    """`parent` is the folder that holds this one, in KML."""

    name: str
    crs: str = ""
    features: list[Feature] = field(default_factory=list)
    parent: "Layer | None" = None

    def has(self, shapes: Collection[str]) -> bool:
        """Whether it plainly has such shapes. Beside polygons, only closed lines count too."""
        drawn = (each for feature in self.features for each in feature.geometries)
        if "Polygon" in shapes:
            return any(map(_is_area, drawn))
        return any(each.type in shapes for each in drawn)

    def may_give(self, shapes: Collection[str]) -> bool:
        """Whether it has such shapes, or others of which they can be made."""
        found = [each for f in self.features for each in (*f.geometries, *f.implied)]
        found = [each for each in found if each.type in shapes]
        if "Polygon" not in shapes or any(g.type == "Point" or _is_area(g) for g in found):
            return bool(found)
        return bool(join_rings([each.coordinates for each in found]))

    @property
    def path(self) -> str:
        """Its name after those of the folders that hold it."""
        return f"{self.parent.path}/{self.name}" if self.parent else self.name

    def is_within(self, folder: "Layer") -> bool:
        return self.parent is not None and (self.parent is folder or self.parent.is_within(folder))


def geometries_for(
    layer: Layer, shapes: Collection[str]
) -> Iterator[tuple[Feature, list[Geometry]]]:
    """The features of a layer, each with its geometries of these kinds.

    A block always gives its areas. What else is implied serves only a layer with nothing plainer.
    """
    areas = "Polygon" in shapes
    is_implied = areas or not layer.has(shapes)
    seen: set[object] = set()
    for feature in layer.features:
        if areas and feature.is_outline_of_fill:
            continue
        implied = [g for g in feature.implied if is_implied and not (areas and g.type == "Point")]
        if "Point" in shapes and not areas:
            # Concentric circles draw one turbine.
            implied = [g for g in implied if g.type == "Point" and g not in seen]
            seen.update(implied)
        yield feature, [each for each in (*feature.geometries, *implied) if each.type in shapes]


def _is_area(geometry: Geometry) -> bool:
    kind, coordinates = geometry
    return kind == "Polygon" or (kind == "LineString" and is_closed(coordinates))


def choose_layers(
    file: Path, layers: list[Layer], wanted: str, shapes: Collection[str], names: str, merge: bool
) -> list[Layer]:
    """The layer called `wanted`, or else the one with such shapes, by a name like `names`.

    A folder comes with its subfolders. With `merge`, all the layers with such a name are taken.
    """
    usable = [layer for layer in layers if layer.may_give(shapes)]

    def members(folder: Layer) -> list[Layer]:
        return [folder] * bool(folder.features) + [
            layer
            for layer in usable
            if layer.is_within(folder) and not _holds_other_things(layer, folder, names)
        ]

    if wanted:
        named = [n for n in layers if wanted.casefold() in (n.name.casefold(), n.path.casefold())]
        candidates = [layer for layer in named if set(members(layer)) & set(usable)] or named
    else:
        named = [layer for layer in layers if re.search(names, layer.name, re.IGNORECASE)]
        named = [layer for layer in named if set(members(layer)) & set(usable)]
        # "Wind farm layout" may hold "Turbines" and "Buoys", and then it is no candidate itself.
        named = [n for n in named if n in usable or not any(m.is_within(n) for m in named)]
        named = [n for n in named if not any(n is not m and n in members(m) for m in named)]
        plain = [n for n in named if any(layer.has(shapes) for layer in members(n))]
        candidates = (named if merge else plain or named) or (
            [layer for layer in usable if layer.has(shapes)] or usable
        )
    merged = (merge or bool(wanted)) and len({layer.crs for layer in named}) == 1
    if len(candidates) > 1 and not merged:
        repeats = len({layer.name for layer in candidates}) < len(candidates)
        labels = [layer.path if repeats else layer.name for layer in candidates[:12]]
        listed, example = " or ".join(map(quote, labels)), f"{file}#{labels[0]}"
        example += f", or give #{candidates[0].name} for all of that name" * repeats
        raise refusal(file, f"the layer could be {listed}; choose as in {example}")
    if wanted and len(candidates) > 1:
        warn(f"{file}: took all {len(candidates)} layers that are called {quote(wanted)}.")
    if not (taken := list(dict.fromkeys(m for each in candidates for m in members(each)))):
        lack = f"{next(iter(shapes)).lower()}s"
        lack = f"layer {quote(wanted)}" if wanted and not candidates else lack
        listed = quote_some(layer.name for layer in layers if layer.features) or "empty"
        hint = "; an outline must be closed" * (lack == "polygons")
        raise refusal(file, f"has no {lack}; its layers are {listed}{hint}")
    if inner := [layer.name for layer in taken if layer not in candidates]:
        warn(f"{file}: took the subfolders {quote_some(inner)} too.")
    rivals = [layer for layer in usable if layer.has(shapes) or layer in named]
    _account_for_layers(file, layers, taken, rivals, is_users_choice=bool(wanted))
    return taken


def _holds_other_things(layer: Layer, folder: Layer, names: str) -> bool:
    """Whether the name of a subfolder, or of one on the way down to it, sets it apart."""
    if layer is folder or layer.parent is None:
        return False
    word = _OTHER_THINGS.search(layer.name)
    is_apart = word and not re.search(names, word[0], re.IGNORECASE)
    return bool(is_apart) or _holds_other_things(layer.parent, folder, names)


def _account_for_layers(
    file: Path,
    layers: Sequence[Layer],
    taken: Sequence[Layer],
    rivals: Sequence[Layer],
    is_users_choice: bool,
) -> None:
    """The `rivals` have shapes of the kind that was read, so the answer may have needed them."""
    labels = {
        index: f"{quote(layer.name)} ({counted(len(layer.features), 'feature')})"
        for index, layer in enumerate(layers)
        if layer.features
    }
    with Inventory.shared(
        file, "layer", labels, label=labels.__getitem__, changes_answer=False
    ) as inventory:
        inventory.use(*map(layers.index, taken))
        why = f"in favour of {quote_some(layer.name for layer in taken)}"
        inventory.pass_over(map(layers.index, rivals), why, changes_answer=not is_users_choice)
