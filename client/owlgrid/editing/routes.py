"""The routes of a layout, and those in which two layouts differ."""

from typing import NamedTuple

from owlgrid.v1.layout_pb2 import Cable, Layout
from owlgrid.v1.problem_pb2 import ForbiddenRoute, Problem, RequiredRoute, Route

# Less than this is rounding, not another course.
_SAME_PLACE_M = 0.1


class Change(NamedTuple):
    """A route's connection in two layouts. None where a layout has none."""

    before: Cable | None
    after: Cable | None


def ends_of(route: Cable | Route | RequiredRoute | ForbiddenRoute) -> frozenset[str]:
    return frozenset((route.a, route.b))


def array_of(problem: Problem, layout: Layout) -> list[Cable]:
    """The array cables and ties."""
    return [cable for cable in layout.cables if problem.farm.shore.id not in (cable.a, cable.b)]


def changes(before: Layout, after: Layout) -> list[Change]:
    """The connections that were removed, then those added, then those altered."""
    old, new = ({ends_of(cable): cable for cable in each.cables} for each in (before, after))
    return [
        *(Change(cable, None) for ends, cable in old.items() if ends not in new),
        *(Change(None, cable) for ends, cable in new.items() if ends not in old),
        *(
            Change(old[ends], cable)
            for ends, cable in new.items()
            if ends in old
            and not (same_equipment(old[ends], cable) and _same_course(old[ends], cable))
        ),
    ]


def same_equipment(one: Cable, other: Cable) -> bool:
    return len({(cable.type, cable.count or 1, cable.normally_open) for cable in (one, other)}) == 1


def _same_course(one: Cable, other: Cable) -> bool:
    bends = other.via[:: 1 if one.a == other.a else -1]
    return len(one.via) == len(bends) and all(
        max(abs(p.x_m - q.x_m), abs(p.y_m - q.y_m)) < _SAME_PLACE_M
        for p, q in zip(one.via, bends, strict=True)
    )
