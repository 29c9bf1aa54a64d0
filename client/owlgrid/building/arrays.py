"""A case from NumPy arrays or plain lists. NumPy itself is never imported."""

from collections.abc import Iterable, Mapping
from typing import Any

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from owlgrid.building.like import complete_like
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.files.documents import Fields, Node
from owlgrid.files.messages import MessageReader, describe
from owlgrid.files.text import refusal
from owlgrid.v1.problem_pb2 import Economics, Problem, Rules, Wind

_XY = ("x_m", "y_m")


def build_problem(
    turbines: Iterable[Any],
    *,
    sites: Iterable[Any],
    rated_mw: float | Iterable[float] | None = None,
    cables: Iterable[Any] = (),
    transformers: Iterable[Any] = (),
    shore: Iterable[Any] | None = None,
    boundary: Iterable[Any] | None = None,
    obstacles: Iterable[Any] = (),
    wind: Wind | Iterable[Any] | None = None,
    economics: Economics | Mapping[str, Any] | None = None,
    rules: Rules | Mapping[str, Any] | None = None,
    like: Problem | None = None,
    name: str = "",
    crs: str = "",
    zones: Iterable[Any] = (),
    assets: Iterable[Any] = (),
) -> Problem:
    """Build a case from rows of numbers.

        build_problem(xy, rated_mw=8, sites=[(0, -500)], cables=[(40, 300), (80, 450)])

    Positions are rows of (x, y) in metres, cables of (rated_mw, cost_per_m), transformers of
    (rated_mw, cost) and wind of (power_pu, hours). Any row may instead be a dict of the protocol's
    fields, or its message. A dict of rows gives their ids; other rows are numbered WT1, S1, C1 and
    TR1. `rated_mw` is one rating or one for each turbine. `like` gives the catalog, wind,
    economics and rules that are not given here. Zones and assets are dicts of the protocol's
    fields, whose `points` may be rows of (x, y).
    """
    rows = _Rows()
    farm: dict[str, Any] = {
        "name": name,
        "crs": crs,
        "turbines": rows.records(turbines, "turbines", _XY, "WT"),
        "sites": rows.records(sites, "sites", _XY, "S"),
        "obstacles": [
            {"points": rows.records(outline, f"obstacles[{index}]", _XY)}
            for index, outline in enumerate(obstacles)
        ],
        "zones": rows.shapes(zones, "zones", "Z"),
        "assets": rows.shapes(assets, "assets", "A"),
    }
    _rate(farm["turbines"], rated_mw)
    if shore is not None:
        farm["shore"] = {"id": "Shore", **rows.record(_node(shore), "shore", _XY)}
    if boundary is not None:
        farm["boundary"] = {"points": rows.records(boundary, "boundary", _XY)}
    catalog = {
        "cables": rows.records(cables, "cables", ("rated_mw", "cost_per_m"), "C"),
        "transformers": rows.records(transformers, "transformers", ("rated_mw", "cost"), "TR"),
    }
    case = {"farm": farm, "catalog": catalog, "wind": wind, "economics": economics, "rules": rules}
    if not (wind is None or isinstance(wind, Wind)):
        case["wind"] = {"scenarios": rows.records(wind, "wind", ("power_pu", "hours"))}
    problem, reader = Problem(), MessageReader()
    reader.fill(problem, _node(case))
    if faults := rows.faults + reader.faults:
        raise InvalidInputError(faults)
    if like is not None:
        complete_like(problem, like)
    return problem


class _Rows:
    """Names the numbers in rows, and collects the faults of those with the wrong shape."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []

    def records(
        self, rows: object, path: str, keys: tuple[str, ...], prefix: str = ""
    ) -> list[dict[str, Node]]:
        node = _node(rows)
        if isinstance(node, list):
            node = Fields((f"{prefix}{number}", row) for number, row in enumerate(node, 1))
        if not isinstance(node, Fields):
            self.faults.append(Fault(path, f"must be a list of rows, not {describe(node)}"))
            return []
        return [
            {**({"id": name} if prefix else {}), **self.record(row, f"{path}[{index}]", keys)}
            for index, (name, row) in enumerate(node.items())
        ]

    def shapes(self, rows: object, path: str, prefix: str) -> list[dict[str, Any]]:
        return [
            record | {"points": self.records(record.get("points", []), f"{path}[{n}].points", _XY)}
            for n, record in enumerate(self.records(rows, path, (), prefix))
        ]

    def record(self, row: Node, path: str, keys: tuple[str, ...]) -> dict[str, Node]:
        if isinstance(row, Fields):
            return row
        if not keys:
            self.faults.append(Fault(path, f"must be a dict of fields, not {describe(row)}"))
            return {}
        if isinstance(row, list) and len(row) == len(keys) and None not in row:
            return dict(zip(keys, row, strict=True))
        found = f"{len(row) - row.count(None)} values" if isinstance(row, list) else describe(row)
        self.faults.append(Fault(path, f"must be a pair ({', '.join(keys)}), not {found}"))
        return {}


def _rate(turbines: list[dict[str, Node]], rated_mw: object) -> None:
    ratings = _node(rated_mw)
    if not isinstance(ratings, list):
        ratings = [ratings] * len(turbines)
    if len(ratings) != len(turbines):
        raise refusal("rated_mw", f"has {len(ratings)} values for {len(turbines)} turbines")
    for turbine, rating in zip(turbines, ratings, strict=True):
        if "ratedMw" not in turbine and turbine.setdefault("rated_mw", rating) is None:
            raise refusal("rated_mw", "is needed, unless every turbine has its own")


def _node(value: Any) -> Node:
    """Python's values in the form of a parsed file, so that both get the same checks."""
    if isinstance(value, Message):
        value = MessageToDict(value, preserving_proto_field_name=True)
    if hasattr(value, "to_numpy"):  # A data frame would iterate over its headings.
        value = value.to_numpy()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Mapping):
        return Fields((str(key), _node(item)) for key, item in value.items())
    return [_node(item) for item in value] if isinstance(value, Iterable) else str(value)
