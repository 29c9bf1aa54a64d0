"""Finds what is wrong with edits, under their own names and not those of the rules they become."""

from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING

from owlgrid.editing._fitting import unknown_ends
from owlgrid.editing.routes import array_of, ends_of
from owlgrid.equipment import medium_voltage_types
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.files.text import quote
from owlgrid.v1.problem_pb2 import Problem

if TYPE_CHECKING:
    from owlgrid.editing.edits import Edits


def check_edits(problem: Problem, edits: "Edits", prefix: str = "") -> None:
    """Raise every fault at once. A prefix of "--" names the fields as flags."""
    checker = _Checker(problem, edits, prefix)
    checks = {
        "require": checker.require,
        "forbid": checker.forbid,
        "free": checker.free,
        "keep": checker.keep,
    }
    faults = [Fault(prefix + name, cause) for name, check in checks.items() for cause in check()]
    if faults:
        raise InvalidInputError(dict.fromkeys(faults))


class _Checker:
    """Each public method yields the causes of one field's faults."""

    def __init__(self, problem: Problem, edits: "Edits", prefix: str) -> None:
        self._problem, self._edits, self._prefix = problem, edits, prefix
        self._turbines = {turbine.id for turbine in problem.farm.turbines}
        self._nodes = self._turbines | {site.id for site in problem.farm.sites}
        self._listed = set(map(ends_of, problem.farm.routes))

    def require(self) -> Iterator[str]:
        rules = self._problem.rules
        offered = [cable.id for cable in medium_voltage_types(self._problem.catalog)]
        forbidders = {
            frozenset(route): f"{self._prefix}forbid"
            for route in self._edits.forbid
            if _has_shape(route, (2,))
        }
        for index, banned in enumerate(rules.forbidden_routes):
            forbidders[ends_of(banned)] = f"the case's rules.forbidden_routes[{index}]"
        typed = {
            ends_of(route): (route.type, f"the case's rules.required_routes[{index}]")
            for index, route in enumerate(rules.required_routes)
            if route.type
        }
        for route in self._edits.require:
            if not _has_shape(route, (2, 3)):
                yield f"{route!r} must be two ids, or two ids and a cable type"
                continue
            a, b, type_id = route[0], route[1], "".join(route[2:])
            name, ends = _name(a, b), frozenset((a, b))
            yield from self._buildable(a, b)
            if ends in forbidders:
                yield f"{name} is forbidden by {forbidders[ends]}"
            if type_id and type_id not in offered:
                choices = ", ".join(map(quote, offered))
                yield f"{quote(type_id)} is not one of the array cable types, {choices}"
            elif type_id:
                first, source = typed.setdefault(ends, (type_id, f"another {self._prefix}require"))
                if first != type_id:
                    yield f"{name} cannot be {quote(type_id)}: {source} makes it {quote(first)}"

    def forbid(self) -> Iterator[str]:
        required = {ends_of(r): i for i, r in enumerate(self._problem.rules.required_routes)}
        for route in self._edits.forbid:
            if not _has_shape(route, (2,)):
                yield f"{route!r} must be two ids"
                continue
            yield from self._joinable(*route)
            if (index := required.get(frozenset(route))) is not None:
                yield f"{_name(*route)} is required by the case's rules.required_routes[{index}]"

    def free(self) -> Iterator[str]:
        free = self._edits.free
        if free and self._edits.keep is None:
            yield f"needs {self._prefix}keep, the layout to free turbines from"
        if isinstance(free, str) or not all(isinstance(name, str) for name in free):
            yield f"{free!r} must be a list of ids"
            return
        for name in free:
            if name not in self._nodes:
                yield _unknown(name, "a turbine", self._turbines)
            elif name not in self._turbines:
                yield f"{quote(name)} is a site, and only turbines can be freed"

    def keep(self) -> Iterator[str]:
        if (layout := self._edits.keep) is None:
            return
        gone = unknown_ends(self._problem, layout)
        array = array_of(self._problem, layout)
        fitting = [cable for cable in array if gone.isdisjoint(ends_of(cable))]
        if not array:
            yield "the layout has no array cables"
        elif not fitting:
            yield f"no array cable fits: {_unknown(min(gone), 'a turbine or site', self._nodes)}"
        for cable in fitting:
            yield from self._joinable(cable.a, cable.b)

    def _buildable(self, a: str, b: str) -> Iterator[str]:
        yield from (causes := list(self._joinable(a, b)))
        if not causes and self._listed and frozenset((a, b)) not in self._listed:
            yield f"{_name(a, b)} is not among the case's farm.routes"

    def _joinable(self, a: str, b: str) -> Iterator[str]:
        if strangers := [end for end in (a, b) if end not in self._nodes]:
            yield from (_unknown(end, "a turbine or site", self._nodes) for end in strangers)
        elif a == b:
            yield f"{quote(a)} cannot be joined to itself"
        elif self._turbines.isdisjoint((a, b)):
            yield f"{_name(a, b)} joins two sites, but an array cable needs a turbine at one end"


def _has_shape(route: object, sizes: Collection[int]) -> bool:
    if isinstance(route, str) or not isinstance(route, Sequence):
        return False
    return len(route) in sizes and all(isinstance(part, str) for part in route)


def _name(a: str, b: str) -> str:
    return f"{quote(a)} to {quote(b)}"


def _unknown(name: str, kind: str, known: Collection[str]) -> str:
    # Ids differ in a digit or two, so only a slip of case or spacing is worth a guess.
    alike = sorted(id_ for id_ in known if _folded(id_) == _folded(name))
    hint = f"; did you mean {quote(alike[0])}?" if alike else ""
    return f"{quote(name)} is not {kind} of the case{hint}"


def _folded(name: str) -> str:
    return "".join(name.split()).casefold()
