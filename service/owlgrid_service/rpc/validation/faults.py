"""Faults, and the checks of single fields that find them."""

import math
from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import Any

from google.protobuf.message import Message

LONGEST_ID = 256


@dataclass(frozen=True)
class Fault:
    field: str
    cause: str


@dataclass(frozen=True)
class Range:
    """The values that a number may take. With `or_zero`, 0 too, where it stands for unset."""

    least: float = 0.0
    most: float = math.inf
    or_zero: bool = False
    hint: str = ""

    def objection(self, value: float) -> str | None:
        if not math.isfinite(value):
            return f"must be a finite number, not {value}"
        if self.least <= value <= self.most or (self.or_zero and value == 0):
            return None
        if value > self.most:
            demand = f"be at most {self.most:g}"
        elif value < 0 and (self.or_zero or self.least == 0):
            demand = "not be negative"
        elif value <= 0 < self.least < 1:
            demand = "be positive"
        else:
            demand = f"be at least {self.least:g}"
        return f"must {demand}, not {value:.12g}" + (f"; {self.hint}" if self.hint else "")


# Ranges are far wider than any real farm in any currency needs. They keep every product of
# these numbers finite, and small enough for a solver.
COORDINATE = Range(-1e8, 1e8)
LENGTH = Range(most=1e8)
RATING = Range(1e-3, 1e6)
PRICE = Range(most=1e15)
UNIT_PRICE = Range(most=1e10)
VOLTAGE = Range(0.01, 1e4, hint="the unit is kV")
LIMIT = Range(least=1, hint="leave it unset for the default")
NOT_NEGATIVE = Range()


def quoted(text: str) -> str:
    """A user's text, short and with its control characters escaped."""
    return repr(text[:60]) + ("..." if len(text) > 60 else "")


class Checker:
    """Checks the fields of one message. Checkers of its parts add to the same list of faults."""

    def __init__(self, message: Message, path: str = "", faults: list[Fault] | None = None) -> None:
        self.message: Any = message
        self.path = path
        self.faults = [] if faults is None else faults

    def add(self, name: str, cause: str) -> None:
        """Note a fault of one field or, without a name, of the whole message."""
        self.faults.append(Fault(self._path_of(name), cause))

    def part(self, name: str) -> "Checker":
        return Checker(getattr(self.message, name), self._path_of(name), self.faults)

    def each(self, name: str) -> Iterator["Checker"]:
        path = self._path_of(name)
        for i, item in enumerate(getattr(self.message, name)):
            yield Checker(item, f"{path}[{i}]", self.faults)

    def has(self, name: str) -> bool:
        return bool(self.message.HasField(name))

    def require(self, name: str) -> bool:
        if not self.has(name):
            self.add(name, "is required")
        return self.has(name)

    def numbers(self, **ranges: Range) -> bool:
        before = len(self.faults)
        for name, allowed in ranges.items():
            if cause := allowed.objection(getattr(self.message, name)):
                self.add(name, cause)
        return len(self.faults) == before

    def optional_numbers(self, **ranges: Range) -> bool:
        return self.numbers(**{name: each for name, each in ranges.items() if self.has(name)})

    def fraction(self, name: str) -> None:
        value = getattr(self.message, name)
        if self.numbers(**{name: NOT_NEGATIVE}) and value >= 1:
            self.add(name, f"must be below 1, not {value:.12g}; it is a fraction: 0.01 is 1%")

    def position(self) -> bool:
        return self.numbers(x_m=COORDINATE, y_m=COORDINATE)

    def enum(self, name: str) -> bool:
        value = getattr(self.message, name)
        known = self.message.DESCRIPTOR.fields_by_name[name].enum_type.values_by_number
        if value not in known:
            choices = ", ".join(each.name for number, each in known.items() if number)
            self.add(name, f"has the unknown value {value}; use one of {choices}")
        return value in known

    def new_id(self, taken: dict[str, str]) -> None:
        """Check the id, and enter it in `taken` with the path of its owner."""
        text = self.message.id
        if not text.strip():
            self.add("id", "is required")
        elif len(text) > LONGEST_ID:
            self.add("id", f"must have at most {LONGEST_ID} characters, not {len(text)}")
        elif taken.setdefault(text, self.path) != self.path:
            self.add("id", f"duplicate id {quoted(text)}: {taken[text]} has it already")

    def reference(self, name: str, known: Container[str], what: str) -> bool:
        text = getattr(self.message, name)
        if not text:
            self.add(name, "is required")
        elif text not in known:
            self.add(name, f"unknown id {quoted(text)}: no {what} has it")
        return bool(text) and text in known

    def _path_of(self, name: str) -> str:
        return f"{self.path}.{name}" if self.path and name else self.path or name
