"""Parses windIO's YAML, and reads each `!include` only when something asks for it."""

import io
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from owlgrid.errors import InvalidInputError
from owlgrid.extras import require
from owlgrid.files.saving import yaml_text
from owlgrid.files.text import FilePath, quote, read_bytes, read_text, refusal, warn

_MAX_NODES = 20_000_000
_NESTED = "includes itself, or is nested too deeply"


@dataclass(eq=False)
class Include:
    """An `!include` of `name`. `parents` are the files that led to it, the nearest last."""

    name: str
    parents: tuple[Path, ...]
    encoding: str | None

    @property
    def path(self) -> Path:
        return self.parents[-1].parent / self.name.replace("\\", "/")

    @cached_property
    def content(self) -> Any:
        """What the file holds, in which further includes are still unread."""
        parent, suffix = self.parents[-1], self.path.suffix.lower()
        cannot = f"cannot read {quote(self.path.name)}, which it includes"
        if suffix not in (".yaml", ".yml", ".nc"):
            raise refusal(parent, f"{cannot}: windIO includes only .yaml, .yml and .nc files")
        if not os.path.isfile(self.path):  # noqa: PTH113 (Path raises on odd text)
            raise refusal(parent, f"{cannot}: there is no such file")
        if self.path.resolve() in [file.resolve() for file in self.parents]:
            raise refusal(parent, _NESTED)
        if suffix == ".nc":
            return _read_netcdf(self.path)
        encoding = None if self.encoding and _is_utf8(self.path) else self.encoding
        return followed(parse(self.path, encoding, self.parents))


def followed(value: Any) -> Any:
    """The value itself, or what it includes."""
    return value.content if isinstance(value, Include) else value


def parse(path: FilePath, encoding: str | None, parents: tuple[Path, ...] = ()) -> Any:
    """One file as YAML 1.2, with the parser that the windIO package uses."""
    require("windIO", "Reading windIO")
    ruamel = require("ruamel.yaml", "Reading windIO")
    # A class for each file, since ruamel keeps constructors on the class.
    constructor: Any = type("PlantConstructor", (ruamel.SafeConstructor,), {})
    constructor.add_constructor(
        "!include",
        lambda loader, node: Include(
            loader.construct_scalar(node), (*parents, Path(path)), encoding
        ),
    )
    parser = ruamel.YAML(typ="safe", pure=True)
    parser.Constructor = constructor
    stream = io.StringIO(read_text(path, encoding))
    stream.name = Path(path).name
    try:
        tree = parser.load(stream)
        _check_size(tree, path)
    except RecursionError:
        raise refusal(path, _NESTED) from None
    except InvalidInputError:
        raise
    except Exception as error:  # Odd dates and keys raise more than YAMLError.
        raise refusal(path, f"cannot be read as windIO: {_one_line(error)}") from None
    return tree


def written_out(tree: Any, path: FilePath) -> Any:
    """A copy with each include replaced by its content. One that cannot be read stays."""
    copies: dict[int | Path, Any] = {}

    def copy(value: Any) -> Any:
        if not isinstance(value, Include | dict | list):
            return value
        key = value.path if isinstance(value, Include) else id(value)
        if key in copies:
            return copies[key]
        if isinstance(value, dict):
            copies[key] = {name: copy(item) for name, item in value.items()}
        elif isinstance(value, list):
            copies[key] = [copy(item) for item in value]
        else:
            try:
                copies[key] = copy(value.content)
            except InvalidInputError as error:
                warn(f"{error}. It stays an !include.")
                copies[key] = value
        return copies[key]

    try:
        result = copy(tree)
    except RecursionError:
        raise refusal(path, _NESTED) from None
    _check_size(result, path)
    return result


@dataclass
class _Link:
    """An include as it is written."""

    target: str


def plant_text(tree: Any, path: FilePath) -> str:
    """The YAML to write to `path`. Remaining includes point from there to the same files."""
    import yaml

    def relinked(value: Any) -> Any:
        if isinstance(value, Include):
            try:
                return _Link(Path(os.path.relpath(value.path, Path(path).parent)).as_posix())
            except ValueError:  # On another drive.
                return _Link(value.path.absolute().as_posix())
        if isinstance(value, dict):
            return {name: relinked(item) for name, item in value.items()}
        return [relinked(item) for item in value] if isinstance(value, list) else value

    yaml.SafeDumper.add_representer(
        _Link, lambda dumper, link: dumper.represent_scalar("!include", link.target)
    )
    return yaml_text(relinked(tree))


def _read_netcdf(path: Path) -> Any:
    # The package reads NetCDF only through an include, which it finds beside the stream's name.
    stream = io.StringIO("!include '{}'".format(path.name.replace("'", "''")))
    stream.name = os.fspath(path)
    try:
        return require("windIO", "Reading windIO").load_yaml(stream)
    except Exception as error:  # The package lets through whatever NetCDF raises.
        raise refusal(path, f"cannot be read as NetCDF: {_one_line(error)[:100]}") from None


def _is_utf8(path: Path) -> bool:
    data = read_bytes(path)
    return b"\0" not in data and data.decode(errors="ignore").encode() == data


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:400]


def _check_size(tree: object, path: FilePath) -> None:
    if _size(tree, {}) > _MAX_NODES:
        raise refusal(path, "its YAML aliases expand to too much data")


def _size(value: object, known: dict[int, int]) -> int:
    """The number of values once every alias is written out."""
    if not isinstance(value, dict | list):
        return 1
    if id(value) not in known:
        items = value.values() if isinstance(value, dict) else value
        known[id(value)] = 1 + sum(_size(item, known) for item in items)
    return known[id(value)]
