"""The flags that edit a solve, and their lists of ids, which may hold commas themselves."""

import csv
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from owlgrid.cli.preflight import Preflight
from owlgrid.editing.checks import check_edits
from owlgrid.editing.edits import Edits
from owlgrid.files.text import quote, refusal
from owlgrid.v1.problem_pb2 import Problem

Ids = tuple[str, ...]

# Two show that a text is ambiguous. The spare ones allow for those of the wrong length.
_MOST_READINGS = 8


def _option(flag: str, text: str, metavar: str) -> Any:
    return typer.Option(flag, help=text, metavar=metavar, readable=False, rich_help_panel="Edits")


@dataclass(frozen=True)
class EditFlags:
    require: Annotated[
        list[str] | None,
        _option("--require", "A route that must have a cable. Repeatable.", "A,B[,TYPE]"),
    ] = None
    forbid: Annotated[
        list[str] | None, _option("--forbid", "A route that may have none. Repeatable.", "A,B")
    ] = None
    keep: Annotated[
        Path | None, _option("--keep", "Requires this layout's array routes.", "RESULT.json")
    ] = None
    free: Annotated[
        list[str] | None, _option("--free", "Turbines whose routes are not kept.", "ID,ID,...")
    ] = None

    def read(self, preflight: Preflight, problem: Problem) -> Edits:
        """Faults go to the preflight."""
        turbines = {turbine.id for turbine in problem.farm.turbines}
        nodes = turbines | {site.id for site in problem.farm.sites}
        types = {cable.id for cable in problem.catalog.cables}
        required: list[Ids] = []
        forbidden: list[Ids] = []
        freed: list[str] = []
        for text in self.require or ():
            with preflight.collecting():
                required.append(_route("--require", text, [nodes, nodes, types]))
        for text in self.forbid or ():
            with preflight.collecting():
                forbidden.append(_route("--forbid", text, [nodes, nodes]))
        for text in self.free or ():
            with preflight.collecting():
                freed += _split("--free", text, [turbines] * (text.count(",") + 1), 1)
        kept = preflight.read_layout(self.keep) if self.keep else None
        edits = Edits(required, forbidden, kept, freed)
        if self.keep and preflight.failed_to_read(self.keep):
            edits = Edits(required, forbidden)
        if preflight.has_case:
            with preflight.collecting():
                check_edits(problem, edits, "--")
        return edits


def _route(flag: str, text: str, choices: Sequence[Collection[str]]) -> Ids:
    ids = _split(flag, text, choices, 2)
    if not 2 <= len(ids) <= len(choices):
        form = "A,B or A,B,TYPE" if len(choices) > 2 else "A,B"
        raise refusal(flag, f"{quote(text)} must be {form}, with ids of the case")
    return ids


def _split(flag: str, text: str, choices: Sequence[Collection[str]], least: int) -> Ids:
    """The one way to read the text as known ids, or else its cells as a line of CSV."""
    readings = [ids for ids in _readings(text.split(","), choices) if len(ids) >= least]
    if len(readings) > 1:
        one, other = (",".join(f'"{name}"' for name in ids) for ids in readings[:2])
        raise refusal(flag, f"{quote(text)} could be {one} or {other}; write it with those quotes")
    if readings:
        return readings[0]
    try:
        cells = next(csv.reader([text], skipinitialspace=True)) or [""]
    except csv.Error:
        raise refusal(flag, f"{quote(text)} must be one line of ids") from None
    return tuple(cell if any(cell in ids for ids in choices) else cell.strip() for cell in cells)


def _readings(pieces: Sequence[str], choices: Sequence[Collection[str]]) -> list[Ids]:
    """The ways to join the pieces into ids, the first from the first of `choices`, and so on."""
    ways: list[list[Ids]] = [[()], *([] for _ in pieces)]  # By the pieces that they use.
    for start in range(len(pieces)):
        for ids in ways[start][:_MOST_READINGS]:
            known = choices[len(ids)] if len(ids) < len(choices) else ()
            for end in range(start + 1, len(pieces) + 1):
                text = ",".join(pieces[start:end])
                if (name := text if text in known else text.strip()) in known:
                    ways[end].append((*ids, name))
    return ways[-1]
