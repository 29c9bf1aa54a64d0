"""Fills a protobuf message from a document, going on past each fault to find them all."""

import difflib
import math
import re
from collections.abc import Iterable
from typing import Any

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from owlgrid.errors import Fault
from owlgrid.files.documents import Fields, Node
from owlgrid.files.text import quote, warn

_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*(\.\d*)?|\.\d+)(e[+-]?\d+)?|[+-]?\.?(nan|inf|infinity)")
# Protobuf reads null as 0, but scripts write it for a missing number. That would move a turbine.
_POSITIONS = ("x_m", "y_m")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class MessageReader:
    """Collects the faults of a document, and the paths of the fields that they left unread."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.unread: list[str] = []

    def fill(self, message: Message, node: Node, path: str = "") -> None:
        """Set every field of `message` that `node` gives correctly."""
        if not isinstance(node, Fields):
            self._reject(path, f"must be an object, not {describe(node)}")
            return
        prefix = f"{path}." if path else ""
        known: dict[str, Any] = dict(message.DESCRIPTOR.fields_by_name)
        spellings = known | {field.json_name: field for field in known.values()}
        seen = set()
        for key, value in node.items():
            if key not in spellings:
                self._reject_unknown(prefix, key, known)
                continue
            field = spellings[key]
            if field.name in seen or key in node.repeated:
                self._reject(prefix + field.name, "is given more than once")
            seen.add(field.name)
            if value is not None:
                self._fill_field(message, field, value, prefix + field.name)
            elif field.name in _POSITIONS:
                self._reject(prefix + field.name, "must be a number, not null")
            elif field.type == field.TYPE_DOUBLE and not field.has_presence:
                warn(f"{prefix}{field.name} has no value; took 0.")

    def _fill_field(self, message: Message, field: FieldDescriptor, node: Node, path: str) -> None:
        target = getattr(message, field.name)
        if field.message_type and field.message_type.GetOptions().map_entry:
            self._fill_map(target, field.message_type.fields_by_name["value"], node, path)
        elif field.is_repeated:
            self._fill_list(target, field, node, path)
        elif field.message_type:
            target.SetInParent()
            self.fill(target, node, path)
        elif (value := self._scalar(field, node, path)) is not None:
            setattr(message, field.name, value)

    def _fill_list(self, target: Any, field: FieldDescriptor, node: Node, path: str) -> None:
        if not isinstance(node, list):
            self._reject(path, f"must be a list, not {describe(node)}")
            return
        for index, item in enumerate(node):
            if field.message_type:
                self.fill(target.add(), item, f"{path}[{index}]")
            elif (value := self._scalar(field, item, f"{path}[{index}]")) is not None:
                target.append(value)

    def _fill_map(self, target: Any, field: FieldDescriptor, node: Node, path: str) -> None:
        if not isinstance(node, Fields):
            self._reject(path, f"must be an object, not {describe(node)}")
            return
        for key, item in node.items():
            where = f"{path}[{quote(key)}]"
            if key in node.repeated:
                self._reject(where, "is given more than once")
            name, value = self._scalar(field, key, where), self._scalar(field, item, where)
            if name is not None and value is not None:
                target[name] = value

    def _scalar(self, field: FieldDescriptor, node: Node, path: str) -> object:
        try:
            return _scalar(field, node)
        except ValueError as error:
            self._reject(path, f"{error}, not {describe(node)}")
            return None

    def _reject(self, path: str, cause: str) -> None:
        self.faults.append(Fault(path, cause))
        self.unread.append(path)

    def _reject_unknown(self, prefix: str, key: str, names: Iterable[str]) -> None:
        path = prefix + (key if re.fullmatch(r"[\w$-]{1,60}", key) else quote(key))
        if meant := closest(key, names):
            self._reject(path, f"is not a known field; did you mean {meant}?")
            self.unread.append(prefix + meant)
        else:
            self._reject(path, f"is not a known field; the fields here are {', '.join(names)}")


def closest(word: str, names: Iterable[str]) -> str | None:
    """The name that `word` most likely misspells or cuts short."""
    word, names = word.strip().lower()[:60], list(names)
    longer = [name for name in names if name.startswith(f"{word}_")]
    return next(iter(longer or difflib.get_close_matches(word, names, n=1)), None)


def describe(node: Node) -> str:
    """A value as an error message names it."""
    if isinstance(node, str):
        return quote(node)
    if isinstance(node, Fields | list):
        return "a list" if isinstance(node, list) else "an object"
    return "null" if node is None else str(node).lower()


def number(node: Node) -> float:
    """The finite number that a scalar spells, or a ValueError that says what is needed."""
    if not isinstance(node, str) or not _NUMBER.fullmatch(text := node.strip().lower()):
        raise ValueError("must be a number")
    if "n" in text or not math.isfinite(value := float(text)):
        raise ValueError("must be a finite number")
    return value


def enum_number(field: FieldDescriptor, node: Node) -> int:
    """An enum's value by its full name, its number, or its short name such as `loops`."""
    assert field.enum_type
    values = field.enum_type.values
    prefix = values[0].name.removesuffix("UNSPECIFIED")
    text = node.strip().upper() if isinstance(node, str) else None
    for value in values:
        if text in (value.name, value.name.removeprefix(prefix), str(value.number)):
            return int(value.number)
    raise ValueError(f"must be one of {', '.join(value.name for value in values[1:])}")


def _scalar(field: FieldDescriptor, node: Node) -> object:
    match field.type:
        case FieldDescriptor.TYPE_STRING:
            if not isinstance(node, str) or re.search("[\ud800-\udfff]", node):
                raise ValueError("must be text")
            return node
        case FieldDescriptor.TYPE_BOOL:
            if (flag := _FLAGS.get(str(node).lower())) is None:
                raise ValueError("must be true or false")
            return flag
        case FieldDescriptor.TYPE_ENUM:
            return enum_number(field, node)
        case FieldDescriptor.TYPE_INT32 | FieldDescriptor.TYPE_INT64:
            limit = 2**31 if field.type == FieldDescriptor.TYPE_INT32 else 2**63
            if not (value := number(node)).is_integer():
                raise ValueError("must be a whole number")
            if not -limit <= value < limit:
                raise ValueError(f"must be smaller than {limit:,} in size")
            return int(value)
        case _:
            return number(node)
