"""Writes messages as JSON or YAML that people can read and compare."""

import json
from pathlib import Path
from typing import Any

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from owlgrid.files.atomic import write_atomically
from owlgrid.files.documents import YAML_SUFFIXES
from owlgrid.files.text import FilePath
from owlgrid.v1.problem_pb2 import Problem

# A zero in these is a value like any other, and not a setting that was left alone.
_ALWAYS_WRITTEN = ("x_m", "y_m", "power_pu")


def save(message: Message, path: FilePath) -> None:
    """Write a case, a result or any other message: YAML if the suffix says so, else JSON."""
    # Programs read results and want every key. People edit cases and want only what is set.
    tree = MessageToDict(
        message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
    )
    _tidy(message, tree, drop_defaults=isinstance(message, Problem))
    as_yaml = Path(path).suffix.lower() in YAML_SUFFIXES
    write_atomically(path, yaml_text(tree) if as_yaml else _json_text(tree) + "\n")


def yaml_text(tree: object) -> str:
    """YAML with one record a line."""
    import yaml

    class Dumper(yaml.SafeDumper):
        """Quotes all text that YAML 1.2 could take for a number, as PyYAML does only for 1.1."""

        def represent_text(self, text: str) -> yaml.ScalarNode:
            plain = text[:1].isalpha() and text.isprintable()
            return self.represent_scalar("tag:yaml.org,2002:str", text, None if plain else '"')

    Dumper.add_representer(str, Dumper.represent_text)
    return yaml.dump(
        tree, Dumper=Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=200
    )


def _tidy(message: Message, tree: dict[str, Any], drop_defaults: bool) -> None:
    """Put the keys in the protocol's order, and drop the defaults if asked."""
    given = {field.name for field, _ in message.ListFields()}
    for name in (field.name for field in message.DESCRIPTOR.fields if field.name in tree):
        subtree = tree.pop(name)
        if drop_defaults and name not in given and name not in _ALWAYS_WRITTEN:
            continue
        value = getattr(message, name)
        pairs = zip(value, subtree, strict=True) if type(subtree) is list else [(value, subtree)]
        for child, branch in pairs:
            if isinstance(child, Message):
                _tidy(child, branch, drop_defaults)
        tree[name] = subtree


def _json_text(tree: Any, indent: str = "") -> str:
    """JSON with one record a line."""
    inner = indent + " "
    if isinstance(tree, list) and tree:
        lines = [
            _json_text(item, inner) if _holds_records(item) else _json_line(item) for item in tree
        ]
        brackets = "[]"
    elif isinstance(tree, dict) and tree:
        lines = [f"{_json_line(key)}: {_json_text(value, inner)}" for key, value in tree.items()]
        brackets = "{}"
    else:
        return _json_line(tree)
    body = ",\n".join(inner + line for line in lines)
    return f"{brackets[0]}\n{body}\n{indent}{brackets[1]}"


def _holds_records(item: object) -> bool:
    return isinstance(item, dict) and any(isinstance(v, list | dict) and v for v in item.values())


def _json_line(tree: object) -> str:
    return json.dumps(tree, ensure_ascii=False)
