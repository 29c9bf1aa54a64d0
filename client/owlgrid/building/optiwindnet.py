"""Reads a site in OptiWindNet's YAML format."""

import math
import re
import warnings
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from owlgrid._importing.inventory import Inventory
from owlgrid.coordinates import WGS84
from owlgrid.errors import InvalidInputError
from owlgrid.files.documents import Fields, Node, read_document
from owlgrid.files.messages import describe, number
from owlgrid.files.text import FilePath, quote, read_text, refusal, warn
from owlgrid.survey import Located, Survey
from owlgrid.tables.numbers import degrees
from owlgrid.tables.positions import MAX_TURBINE_MW
from owlgrid.v1.problem_pb2 import Point, Site, Turbine

_MIN_SPAN_M = 100
_KEYS = ("COORDINATE_FORMAT", "TURBINES", "TURBINE", "SUBSTATIONS", "EXTENTS", "OBSTACLES")
_DESCRIPTIONS = ("HANDLE", "OPERATOR", "LANDSCAPE_ANGLE")


class _Entry(NamedTuple):
    label: str
    x: float
    y: float


def is_optiwindnet_site(path: FilePath, encoding: str | None) -> bool:
    """Whether a YAML file lists TURBINES, as no windIO plant does."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return bool(re.search(r"""(?m)^\s*["']?TURBINES["']?\s*:""", read_text(path, encoding)))
    except InvalidInputError:
        return False


def read_optiwindnet_site(path: FilePath, rated_mw: float | None, encoding: str | None) -> Survey:
    """Its turbines with their ratings, its substations, its extents and its obstacles."""
    site = read_document(path, encoding)
    if not isinstance(site, Fields):
        raise refusal(path, f"must be an object, not {describe(site)}")
    if site.repeated:
        raise refusal(path, f"gives {quote(site.repeated[0])} more than once")
    form = site.get("COORDINATE_FORMAT") or "latlon"
    if form not in ("latlon", "planar"):
        raise refusal(
            f"{path}, COORDINATE_FORMAT", f"must be latlon or planar, not {describe(form)}"
        )
    crs = WGS84 if form == "latlon" else ""

    def entries(key: str) -> list[_Entry]:
        return _entries(site.get(key), f"{path}, {key}", crs)

    if not (places := entries("TURBINES")):
        raise refusal(f"{path}, TURBINES", "is empty")
    span = max(math.dist(place[1:], places[0][1:]) for place in places)
    if not crs and 0 < span < _MIN_SPAN_M:
        raise refusal(path, f"its turbines lie within {span:.3g} units; scale them to metres")
    ratings = _ratings(site.get("TURBINE"), [each.label for each in places], rated_mw, path)
    turbines = [
        Turbine(id=name, x_m=x, y_m=y, rated_mw=rating)
        for (name, x, y), rating in zip(_named(places, "WT", path), ratings, strict=True)
    ]
    sites = [
        Site(id=name, x_m=x, y_m=y) for name, x, y in _named(entries("SUBSTATIONS"), "S", path)
    ]
    if not isinstance(obstacles := site.get("OBSTACLES") or [], list):
        raise refusal(
            f"{path}, OBSTACLES", f"must be a list of outlines, not {describe(obstacles)}"
        )
    with Inventory(path, "key", site) as keys:
        keys.use(*_KEYS)
        keys.leave_out(_DESCRIPTIONS, "with a description", changes_answer=False)
    return Survey(
        Located(str(path), turbines, crs),
        name=Path(path).stem,
        sites=[Located(str(path), sites, crs)] if sites else [],
        parcels=[_outline(site["EXTENTS"], f"{path}, EXTENTS", crs)] if site.get("EXTENTS") else [],
        obstacles=[
            _outline(each, f"{path}, OBSTACLES[{index}]", crs)
            for index, each in enumerate(obstacles)
        ],
    )


def _entries(node: Node, where: str, crs: str) -> list[_Entry]:
    """A block of text with a position on each line, or a list of them."""
    rows: list[Node]
    if isinstance(node, str):
        lines = (line.strip() for line in node.splitlines())
        rows = [list(re.findall(r"[^\s,;()\[\]]+", line)) for line in lines if line]
    elif node is None or isinstance(node, list):
        rows = node or []
    else:
        raise refusal(where, f"must be a list of positions, not {describe(node)}")
    return [_entry(row, f"{where}, entry {place}", crs) for place, row in enumerate(rows, 1)]


def _entry(row: Node, where: str, crs: str) -> _Entry:
    words = [word for word in row if isinstance(word, str)] if isinstance(row, list) else []
    if words != row or len(words) not in (2, 3):
        pair = "a latitude and a longitude" if crs else "x and y"
        raise refusal(where, f"must be {pair}, after a label or not, with no space within any")
    label, (first, second) = "".join(words[:-2]), words[-2:]
    try:
        if crs:
            return _Entry(label, degrees(second, "ew"), degrees(first, "ns"))
        return _Entry(label, number(first), number(second))
    except ValueError as error:
        hint = "; for metres, set COORDINATE_FORMAT: planar" * bool(crs)
        raise refusal(where, f"{quote(first)} or {quote(second)} {error}{hint}") from None


def _named(entries: list[_Entry], prefix: str, path: FilePath) -> list[_Entry]:
    """With their own labels if all have one and all differ, and else numbered."""
    ((label, times),) = Counter(each.label for each in entries).most_common(1) or [("", 0)]
    if times == 1 and all(each.label for each in entries):
        return entries
    if any(each.label for each in entries):
        cause = f"{quote(label)} is used {times} times" if label and times > 1 else "some have none"
        warn(f"{path}: numbered them {prefix}1 and on in place of their labels, since {cause}.")
    return [each._replace(label=f"{prefix}{place}") for place, each in enumerate(entries, 1)]


def _outline(node: Node, where: str, crs: str) -> Located[Point]:
    corners = list(dict.fromkeys((x, y) for _, x, y in _entries(node, where, crs)))
    if len(corners) < 3:
        raise refusal(where, "needs at least three different corners")
    return Located(where, [Point(x_m=x, y_m=y) for x, y in corners], crs)


def _ratings(models: Node, labels: list[str], given: float | None, path: FilePath) -> list[float]:
    """One model serves all. Of several, each takes a `prefix` of the labels, or the next `qty`."""
    where = f"{path}, TURBINE"
    listed = [
        m for m in (models if isinstance(models, list) else [models]) if isinstance(m, Fields)
    ]
    with Inventory(where, "key", (k for m in listed for k in m), changes_answer=False) as keys:
        keys.use("power_MW", "prefix", "qty")
    stated = [_positive(m, "power_MW", where) if m.get("power_MW") else None for m in listed]
    if not given and not (stated and all(stated)):
        raise refusal(where, "does not give every turbine's power_MW; give --rated-mw")
    if not any(stated):
        return [given or 0] * len(labels)
    if given and set(stated) - {None, given}:
        warn(f"{path}: its own ratings were kept; --rated-mw only fills the gaps.")
    powers = [power or given or 0 for power in stated]
    if max(powers) > MAX_TURBINE_MW:
        raise refusal(f"{where}, power_MW", f"{max(powers):g} is too large; check the unit")
    if isinstance(models, Fields):
        return powers * len(labels)
    if any(model.get("prefix") for model in listed):
        prefixes = [(str(m.get("prefix")), mw) for m, mw in zip(listed, powers, strict=True)]
        return [_by_prefix(label, prefixes, where) for label in labels]
    counts = [int(_positive(model, "qty", where)) for model in listed]
    if sum(counts) != len(labels):
        raise refusal(where, f"its qty adds up to {sum(counts):,}, for {len(labels):,} turbines")
    return [power for power, count in zip(powers, counts, strict=True) for _ in range(count)]


def _by_prefix(label: str, prefixes: list[tuple[str, float]], where: str) -> float:
    powers = [power for prefix, power in prefixes if label.startswith(prefix)]
    if len(powers) != 1:
        raise refusal(where, f"one prefix must fit {quote(label)}, and {len(powers)} do")
    return powers[0]


def _positive(model: Fields, key: str, where: str) -> float:
    try:
        if (value := number(model.get(key))) <= 0:
            raise ValueError("must be positive")
    except ValueError as error:
        raise refusal(f"{where}, {key}", f"{error}, not {describe(model.get(key))}") from None
    return value
