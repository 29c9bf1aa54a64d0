"""Loads a plant with the windIO package, and walks it with errors that name the place."""

import io
import math
import os
from dataclasses import dataclass
from typing import Any

from owlgrid.errors import InvalidInputError
from owlgrid.extras import require
from owlgrid.files.text import FilePath, quote, read_text, refusal

_MAX_NODES = 20_000_000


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
        return Part((self.value or {}).get(key), self.file, f"{self.path}.{key}".lstrip("."))

    def items(self) -> list["Part"]:
        """The items of a list. A lone value counts as a list of one."""
        if not isinstance(self.value, list):
            return [self] if self else []
        return [Part(item, self.file, f"{self.path}[{n}]") for n, item in enumerate(self.value)]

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


def load_plant(path: FilePath, encoding: str | None = None) -> Part:
    """A wind energy system or a wind farm, with every `!include` followed."""
    windio = require("windIO", "Reading windIO")
    stream = io.StringIO(read_text(path, encoding))
    stream.name = os.fspath(path)  # Includes are found relative to this.
    try:
        plant = Part(windio.load_yaml(stream), os.fspath(path))
        too_large = _size(plant.value, {}) > _MAX_NODES
    except RecursionError:
        raise refusal(path, "includes itself, or is nested too deeply") from None
    except OSError as error:
        included = quote(os.path.basename(str(error.filename)))  # noqa: PTH119
        raise refusal(
            path, f"cannot read {included}, which it includes: {error.strerror}"
        ) from None
    except Exception as error:  # The package lets through whatever YAML and NetCDF raise.
        raise refusal(
            path, f"cannot be read as windIO: {' '.join(str(error).split())[:400]}"
        ) from None
    if too_large:
        raise refusal(path, "its YAML aliases expand to too much data")
    if not wind_farm(plant)["layouts"]:
        raise refusal(path, "has no layouts; give a windIO wind energy system or wind farm")
    return plant


def wind_farm(plant: Part) -> Part:
    """The farm in a wind energy system, or the file itself."""
    return plant["wind_farm"] or plant


def layouts(farm: Part) -> list[Part]:
    """The farm's layouts. windIO 1 gave them names."""
    found = farm["layouts"]
    if isinstance(found.value, dict) and not found["coordinates"]:
        return [found[name] for name in found.value]
    return found.items()


def substations(farm: Part) -> list[Part]:
    """The coordinates of the substations. windIO 1 had no wrapper round each."""
    return [
        (item["electrical_substation"] or item)["coordinates"]
        for item in farm["electrical_substations"].items()
    ]


def _size(value: object, known: dict[int, int]) -> int:
    """The number of values once every alias is written out."""
    if not isinstance(value, dict | list):
        return 1
    if id(value) not in known:
        items = value.values() if isinstance(value, dict) else value
        known[id(value)] = 1 + sum(_size(item, known) for item in items)
    return known[id(value)]
