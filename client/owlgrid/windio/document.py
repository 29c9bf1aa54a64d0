"""Walks a plant of either windIO version, with errors that name the place."""

import math
import os
from dataclasses import dataclass
from typing import Any

from owlgrid.coordinates import Pair
from owlgrid.errors import InvalidInputError
from owlgrid.files.text import FilePath, refusal
from owlgrid.windio._keys import note_asked
from owlgrid.windio.includes import followed, parse, written_out


@dataclass(frozen=True)
class Part:
    """A value in a plant. An absent one is None, and so are all its parts."""

    value: Any
    file: str
    path: str = ""

    @property
    def where(self) -> str:
        return f"{self.file}, {self.path}" if self.path else self.file

    def __bool__(self) -> bool:
        return self.value not in (None, [], {})

    def __getitem__(self, key: str) -> "Part":
        if self.value is not None and not isinstance(self.value, dict):
            raise self.fault("must be an object")
        note_asked(self.file, self.path, self.value or (), key)
        value = followed((self.value or {}).get(key))
        return Part(value, self.file, f"{self.path}.{key}".lstrip("."))

    def items(self) -> list["Part"]:
        """The items of a list. A lone value counts as a list of one."""
        if not isinstance(self.value, list):
            return [self] if self else []
        values = enumerate(map(followed, self.value))
        return [Part(item, self.file, f"{self.path}[{n}]") for n, item in values]

    def one_each(self, count: int, things: str) -> list["Part"]:
        """The items of a list that runs beside another."""
        if len(items := self.items()) != count:
            raise self.fault(f"has {len(items)} values for {count} {things}")
        return items

    def number(self) -> float:
        try:
            value = math.nan if isinstance(self.value, bool) else float(self.value)
        except (TypeError, ValueError, OverflowError):
            value = math.nan
        if not math.isfinite(value):
            raise self.fault("is missing" if self.value is None else "must be a finite number")
        return value

    def positive(self) -> float:
        if (value := self.number()) <= 0:
            raise self.fault("must be positive")
        return value

    def text(self) -> str:
        # By now YAML has made 10 of an unquoted 010, so a number cannot be turned back into a name.
        if not isinstance(self.value, str):
            raise self.fault("must be text; put it in quotes")
        return self.value.encode(errors="replace").decode()

    def fault(self, cause: str) -> InvalidInputError:
        return refusal(self.where, cause)


def open_plant(path: FilePath, encoding: str | None = None) -> Part:
    """A wind energy system, a wind farm or a list of farms. Includes are read on first use."""
    plant = Part(followed(parse(path, encoding)), os.fspath(path))
    farms = wind_farm(plant).items()
    if not any(isinstance(farm.value, dict) and layouts(farm) for farm in farms):
        raise refusal(path, "has no layouts; give a windIO wind energy system or wind farm")
    return plant


def load_plant(path: FilePath, encoding: str | None = None) -> Part:
    """A plant with every `!include` followed that can be read."""
    return Part(written_out(open_plant(path, encoding).value, path), os.fspath(path))


def system(plant: Part) -> Part:
    """The wind energy system, which Ard keeps among its own options. Absent for a list of farms."""
    if not isinstance(plant.value, dict):
        return Part(None, plant.file)
    return plant["modeling_options"]["windIO_plant"] or plant


def wind_farm(plant: Part) -> Part:
    """The farm or list of farms in a wind energy system, or the file itself."""
    return system(plant)["wind_farm"] or system(plant) or plant


def layouts(farm: Part) -> list[Part]:
    """The farm's layouts. windIO 1 gave them names."""
    found = farm["layouts"]
    if isinstance(found.value, dict) and "coordinates" not in found.value:
        return [found[name] for name in found.value]
    return found.items()


def substation_entries(farm: Part) -> list[Part]:
    """The substations. windIO 1 had no wrapper round each, and one entry may hold several."""
    return [
        item["electrical_substation"] or item for item in farm["electrical_substations"].items()
    ]


def substations(farm: Part) -> list[Part]:
    """The coordinates of the substations."""
    return [entry["coordinates"] for entry in substation_entries(farm)]


def points(coordinates: Part) -> list[Pair]:
    """The (x, y) in a `coordinates` object."""
    if not (xs := coordinates["x"].items()):
        raise coordinates["x"].fault("is missing or empty")
    ys = coordinates["y"].one_each(len(xs), "values of x")
    return [(x.number(), y.number()) for x, y in zip(xs, ys, strict=True)]


def turbine_ids(layout: Part) -> list[str]:
    """The layout's identifiers, or WT1, WT2 and so on."""
    count = len(points(layout["coordinates"]))
    if names := layout["turbine_identifiers"]:
        return [name.text() for name in names.one_each(count, "turbines")]
    return [f"WT{number}" for number in range(1, count + 1)]


def cable_ids(cables: Part) -> list[str]:
    """The names of the cable types, which are often numbers."""
    return [
        f"{name.value:g}" if type(name.value) in (int, float) else name.text()
        for name in cables["cable_type"].items()
    ]


def crs_of(coordinates: Part, layout: Part | None = None) -> str:
    """The system that these coordinates name, or else the turbines'."""
    if coordinates["crs"]:
        return str(coordinates["crs"].value)
    return crs_of(layout["coordinates"]) if layout else ""
