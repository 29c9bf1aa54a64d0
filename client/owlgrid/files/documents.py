"""JSON and YAML as a tree whose scalars keep their spelling.

Only the field that a scalar goes into knows whether `010`, `1e3` or `NO` is a number, a flag or
a name, so the parsers are not allowed to decide.
"""

import json
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from owlgrid.files.text import FilePath, read_text, refusal

if TYPE_CHECKING:
    import yaml

Node: TypeAlias = "Fields | list[Node] | str | bool | None"

YAML_SUFFIXES = (".yaml", ".yml")
_YAML_NULLS = ("", "~", "null", "Null", "NULL")
_YAML_STANDARD_TAGS = "tag:yaml.org,2002:"
_SPARE_NODES = 200_000


class Fields(dict[str, Node]):
    """An object that remembers which of its keys were given more than once."""

    def __init__(self, pairs: Iterable[tuple[str, Node]]) -> None:
        pairs = list(pairs)
        super().__init__(pairs)
        self.repeated: list[str] = []
        if len(self) < len(pairs):
            self.repeated = [key for key, n in Counter(key for key, _ in pairs).items() if n > 1]


def read_document(path: FilePath, encoding: str | None = None) -> Node:
    """The tree in a file. Without a telling suffix, what opens with a bracket is JSON."""
    text = read_text(path, encoding)
    suffix = Path(path).suffix.lower()
    bracketed = text.lstrip().startswith(("{", "["))
    try:
        if suffix.endswith("json") or (bracketed and suffix not in YAML_SUFFIXES):
            return _parse_json(text, path)
        return _parse_yaml(text, path)
    except RecursionError:
        raise refusal(path, "is nested too deeply, or holds an alias to itself") from None


def _parse_json(text: str, path: FilePath) -> Node:
    try:
        tree: Node = json.loads(
            text, object_pairs_hook=Fields, parse_int=str, parse_float=str, parse_constant=str
        )
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise refusal(path, f"broken JSON at {where}: {_json_cause(error)}") from None
    return tree


def _json_cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :].lstrip()
    if not after:
        return "the file ends too early"
    # Python 3.13 and later name this fault, and earlier ones point at the bracket after the comma.
    if "trailing comma" in error.msg or (before.endswith(",") and after.startswith(("}", "]"))):
        return "no comma may follow the last item"
    if after.startswith(("//", "/*", "#")):
        return "JSON has no comments; YAML has"
    if after[0] in "'\u2018\u2019\u201c\u201d\u201e":
        return "text needs straight double quotes"
    return error.msg[0].lower() + error.msg[1:].removesuffix(" at")


def _parse_yaml(text: str, path: FilePath) -> Node:
    import yaml

    try:
        roots = list(yaml.compose_all(text, yaml.BaseLoader))
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        where = f" at line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        raise refusal(path, f"broken YAML{where}: {error.problem}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise refusal(path, f"broken YAML at line {line}: a control character") from None
    expander = _YamlExpander(path, budget=len(text) + _SPARE_NODES)
    trees = [tree for root in roots if (tree := expander.expand(root)) is not None]
    if len(trees) != 1:
        raise refusal(path, f"must hold one YAML document, not {len(trees)}")
    return trees[0]


class _YamlExpander:
    """Follows aliases and merge keys, within a budget that an alias bomb exceeds."""

    def __init__(self, path: FilePath, budget: int) -> None:
        self._path = path
        self._budget = budget

    def expand(self, node: "yaml.Node") -> Node:
        self._budget -= 1
        if self._budget < 0:
            raise refusal(self._path, "its YAML aliases expand to too much data")
        if not node.tag.startswith(_YAML_STANDARD_TAGS):
            raise self._refuse(node, f"the YAML tag {node.tag!r} is not supported")
        if isinstance(node.value, str):
            plain = getattr(node, "style", None) is None
            return None if plain and node.value in _YAML_NULLS else node.value
        if getattr(node, "id", None) == "sequence":
            return [self.expand(item) for item in node.value]
        return self._expand_mapping(node)

    def _expand_mapping(self, node: "yaml.Node") -> Fields:
        if not all(isinstance(key.value, str) for key, _ in node.value):
            raise self._refuse(node, "a key must be plain text")
        fields = Fields((key.value, self.expand(value)) for key, value in node.value)
        merged = fields.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, Fields):
                raise self._refuse(node, "'<<' merges only objects")
            for key, value in defaults.items():
                fields.setdefault(key, value)
            fields.repeated += defaults.repeated
        return fields

    def _refuse(self, node: "yaml.Node", cause: str) -> Exception:
        return refusal(self._path, f"line {node.start_mark.line + 1}: {cause}")
