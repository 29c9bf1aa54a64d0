"""Sorts the layouts of a sweep into designs, and says what changes from each to the next."""

from collections.abc import Iterable
from dataclasses import dataclass
from string import ascii_uppercase

from owlgrid.design import platform_kind
from owlgrid.equipment import array_voltages_kv
from owlgrid.text import counted, kilovolts, units
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result, Status
from owlgrid.v1.sweep_pb2 import SweepResponse


@dataclass(frozen=True)
class Outcome:
    """One variation. Without a layout, it has no letter and `remark` says why."""

    name: str
    result: Result | None
    remark: str
    letter: str = ""
    # Its platforms, its export cables if it has any, its feeders and its ties.
    features: tuple[str, ...] = ()

    @property
    def design(self) -> str:
        return ", ".join(self.features)

    @property
    def status(self) -> str:
        if self.result is None:
            return "failed"
        return Status.Name(self.result.status).removeprefix("STATUS_").lower().replace("_", " ")


def outcomes(problem: Problem, answers: Iterable[SweepResponse]) -> list[Outcome]:
    """In the order of the request.

    Layouts share a letter if they agree in platforms, export cables, array voltage, feeders and
    ties. Routes alone do not count, since a regular farm has many layouts of almost one cost.
    """
    letters: dict[tuple[str, ...], str] = {}
    previous: Layout | None = None
    rows = []
    for answer in sorted(answers, key=lambda answer: answer.index):
        result = answer.result if answer.HasField("result") else None
        if result is None or not result.HasField("layout"):
            rows.append(Outcome(answer.name, result, answer.error or answer.result.message))
            continue
        features = _features(problem, result.layout)
        letter = letters.setdefault(features, _letter(len(letters)))
        change = _change(problem, previous, result.layout) if previous else ""
        remark = "; ".join(filter(None, [change, result.message]))
        rows.append(Outcome(answer.name, result, remark, letter, features))
        previous = result.layout
    return rows


def _features(problem: Problem, layout: Layout) -> tuple[str, ...]:
    sites = {platform.site for platform in layout.platforms}
    platforms = sorted(
        f"{units(p.transformer_count, p.transformer_type)} at {p.site}"
        if p.transformer_type
        else f"{platform_kind(problem, p)} at {p.site}"
        for p in layout.platforms
    )
    exports, feeders, ties = [], 0, 0
    for cable in layout.cables:
        if problem.farm.HasField("shore") and problem.farm.shore.id in (cable.a, cable.b):
            exports.append(units(cable.count or 1, cable.type))
        elif cable.normally_open:
            ties += 1
        elif sites & {cable.a, cable.b}:
            feeders += 1
    export = [f"export {' + '.join(sorted(exports))}"] if exports else []
    array = " at ".join(
        [counted(feeders, "feeder"), *map(kilovolts, array_voltages_kv(problem, layout))]
    )
    return " + ".join(platforms), *export, array, counted(ties, "tie")


def _change(problem: Problem, before: Layout, after: Layout) -> str:
    pairs = zip(_features(problem, before), _features(problem, after), strict=False)
    if news := [new for old, new in pairs if new != old]:
        return f"now {', '.join(news)}"
    moved = len(_connections(after) - _connections(before))
    return f"{counted(moved, 'cable')} changed" if moved else ""


def _connections(layout: Layout) -> set[object]:
    return {(frozenset((c.a, c.b)), c.type, c.count or 1, c.normally_open) for c in layout.cables}


def _letter(rank: int) -> str:
    turn, place = divmod(rank, len(ascii_uppercase))
    return f"{ascii_uppercase[place]}{turn + 1 if turn else ''}"
