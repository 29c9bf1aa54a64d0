"""The variations of `owlgrid sweep`: every combination of the values that its flags list."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from owlgrid.cli.options import Topology
from owlgrid.cli.preflight import Preflight
from owlgrid.errors import OwlgridError
from owlgrid.files import load_problem
from owlgrid.text import printable

# Far past any server's limit. The combinations of a few long lists would not fit in memory.
_MOST_COMBINATIONS = 100_000


class Change(NamedTuple):
    label: str
    field: str
    value: Any


class Grid:
    """The values of the flag that is added last change fastest. Faults go to the preflight."""

    def __init__(self, preflight: Preflight) -> None:
        self._preflight = preflight
        self._axes: list[list[Change]] = []

    def add(self, flag: str, texts: Iterable[str], read: Callable[[str], Change]) -> None:
        if texts := list(texts):
            self._axes.append([])
        for text in texts:
            with self._preflight.collecting(flag):
                self._axes[-1].append(read(text))

    def variations(self) -> list[dict[str, Any]]:
        with self._preflight.collecting():
            if not self._axes:
                raise OwlgridError("Say what to vary, such as --energy-price 40,80,160")
            if (count := math.prod(map(len, self._axes))) > _MOST_COMBINATIONS:
                raise OwlgridError(f"These lists make {count:,} combinations, which is too many")
            return [
                {change.field: change.value for change in changes}
                | {"name": printable(", ".join(change.label for change in changes))}
                for changes in product(*self._axes)
            ]
        return []


def split(lists: list[str] | None) -> list[str]:
    return [value.strip() for text in lists or [] for value in text.split(",")]


@dataclass(frozen=True)
class Numbers:
    field: str
    label: str
    percent: bool = False

    def __call__(self, text: str) -> Change:
        digits = text.removesuffix("%").strip() if self.percent else text
        if re.match(r"0\d", digits):
            raise OwlgridError(f"{text!r} looks like the end of a number, but commas part values")
        if not re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", digits):
            raise OwlgridError(f"{text!r} is not a number of 0 or more")
        value = float(digits) / (1 if digits == text else 100)
        return Change(self.label.format(text), self.field, value)


def read_topology(text: str) -> Change:
    if text.lower() not in list(Topology):
        raise OwlgridError(f"{text!r} is not one of {', '.join(Topology)}")
    return Change(text.lower(), "topology", text)


def read_catalog(path: str) -> Change:
    other = load_problem(path)
    if not other.HasField("catalog"):
        raise OwlgridError(f"{path} has no catalog")
    return Change(Path(path).stem, "catalog", other.catalog)
