"""An engineer's edits to a case: routes to require or forbid, and a layout to keep in part."""

from collections.abc import Sequence
from dataclasses import dataclass

from owlgrid.editing._fitting import routes_not_kept
from owlgrid.editing.checks import check_edits
from owlgrid.editing.routes import array_of, ends_of
from owlgrid.v1.layout_pb2 import Cable, Layout
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result

# A result has no field for edits, so a saved one is known by this among its warnings.
EDITED = (
    "this solve had edits that the case does not hold, and its status, lower bound and gap "
    "apply only with them"
)


@dataclass(frozen=True)
class Edits:
    """Additions to a case's required and forbidden routes.

    `require` holds (a, b) or (a, b, type), and `forbid` holds (a, b). `keep` requires every array
    route of a layout, unless it is forbidden, ends at a turbine in `free`, or no longer fits the
    case.
    """

    require: Sequence[Sequence[str]] = ()
    forbid: Sequence[Sequence[str]] = ()
    keep: Layout | None = None
    free: Sequence[str] = ()

    def __bool__(self) -> bool:
        return bool(self.require or self.forbid or self.free) or self.keep is not None

    def apply(self, problem: Problem) -> Problem:
        """A copy of the case with these edits among its rules. They never lift a rule."""
        check_edits(problem, self)
        edited = Problem()
        edited.CopyFrom(problem)
        rules = edited.rules
        required = {ends_of(route): route for route in rules.required_routes}
        for a, b, *types in [*self.require, *((c.a, c.b) for c in self.kept(problem))]:
            if (ends := frozenset((a, b))) not in required:
                required[ends] = rules.required_routes.add(a=a, b=b)
            required[ends].type = required[ends].type or "".join(types)
        forbidden = set(map(ends_of, rules.forbidden_routes))
        for a, b in self.forbid:
            if (ends := frozenset((a, b))) not in forbidden:
                forbidden.add(ends)
                rules.forbidden_routes.add(a=a, b=b)
        return edited

    def kept(self, problem: Problem) -> list[Cable]:
        """The cables of `keep` whose routes stay."""
        layout = self.keep or Layout()
        released = {*map(frozenset, self.forbid)}
        for cables in routes_not_kept(problem, layout).values():
            released.update(map(ends_of, cables))
        return [
            cable
            for cable in array_of(problem, layout)
            if ends_of(cable) not in released and ends_of(cable).isdisjoint(self.free)
        ]

    def are_met_by(self, problem: Problem, layout: Layout) -> bool:
        rules = self.apply(problem).rules
        laid = {ends_of(cable): cable.type for cable in array_of(problem, layout)}
        return laid.keys().isdisjoint(map(ends_of, rules.forbidden_routes)) and all(
            ends_of(route) in laid and route.type in ("", laid[ends_of(route)])
            for route in rules.required_routes
        )


def is_edited(result: Result) -> bool:
    return any(warning.startswith(EDITED) for warning in result.warnings)
