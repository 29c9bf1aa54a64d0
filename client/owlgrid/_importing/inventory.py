"""Accounts for every part of an input file, so that no reader can lose one in silence.

A reader makes an `Inventory` for each kind of part that its file has: rows, columns, sheets,
layers, features, variables, bands or keys. It lists all of them *before* it chooses among them,
and then marks each as used, or as left out for a reason:

    with Inventory(path, "variable", dataset.variables) as variables:
        variables.use("depth", "x", "y")
        variables.leave_out(flags, "with quality flags", changes_answer=False)

The inventory then warns, once for each reason, and once more for whatever was never marked:

    grid.nc: left out 2 variables with quality flags: 'qc', 'tid'.
    grid.nc: variables not used: 'slope'.

So a reader that forgets a part, or meets one that its author never thought of, still names it.
A reader never writes a warning of its own about something that it leaves out.

- The warnings come at the end of the `with` block, or at `report()`. An inventory that gets
  neither is reported at the end of the run. After a refusal, nothing is reported.
- A public function that reads files is decorated with `input_warnings.one_run()`, and a command
  runs inside `_cli.input_warnings.printing_warnings()`. These group and order the warnings.
- Where several readers may each take some of one file, they use `Inventory.shared`.
- A `tables.table.Table` keeps the inventories of its own sheets, rows and columns. Reading a cell
  marks its column, and reading a number marks its row. `Table.leave_out` gives a row its reason.
- An assumption, which leaves nothing out, goes to `files.text.warn`.
- A unit that a file states goes through `unit_factor`, which refuses one that it does not know.
"""

import os
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from types import TracebackType
from typing import Any, Generic, Self, TypeVar

from owlgrid._importing.input_warnings import at_end_of_run, shared_in_run, warn
from owlgrid.files.text import FilePath, quote, quote_some, refusal
from owlgrid.text import counted

Part = TypeVar("Part", bound=Hashable)

_MOST_NAMED = 10


def _plain_label(part: object) -> str:
    return quote(part) if isinstance(part, str) else str(part)


class Inventory(Generic[Part]):
    """The parts of one kind that a file holds, and what became of each.

    `noun` is what one part is called, and takes an "s" for several. `parts` are their names or
    numbers, and may be a `range` of any length. `label` writes a part for a message.
    `changes_answer` is for the parts that are never marked: pass False only where files of this
    kind usually hold more than a case needs, as tables have further columns.
    """

    def __init__(
        self,
        source: FilePath,
        noun: str,
        parts: Iterable[Part],
        *,
        label: Callable[[Part], str] = _plain_label,
        changes_answer: bool = True,
    ) -> None:
        self.source = os.fspath(source)
        self.noun = noun
        self.changes_answer = changes_answer
        self._parts: Collection[Any] = parts if isinstance(parts, range) else dict.fromkeys(parts)
        self._label = label
        self._used: set[Part] = set()
        self._reasons: dict[Part, tuple[str, bool]] = {}
        self._reasons_if_unused: dict[Part, tuple[str, bool]] = {}
        self._rest_is_used = False
        self._is_closed = False
        self._waits_for_run = False
        at_end_of_run(self._report)

    @classmethod
    def shared(
        cls,
        source: FilePath,
        noun: str,
        parts: Iterable[Part],
        *,
        label: Callable[[Part], str] = _plain_label,
        changes_answer: bool = True,
        within: Hashable = None,
    ) -> "Inventory[Part]":
        """The one inventory of these parts for the whole run, which reports it at its end.

        So a workbook's sheet of cables is not named as unused by the reader of its turbines.
        `within` tells apart lists of one file, such as the features of each layer.
        """
        if (known := shared_in_run()) is None:
            return cls(source, noun, parts, label=label, changes_answer=changes_answer)
        key = os.fspath(source), noun, within
        if key not in known:
            known[key] = cls(source, noun, (), label=label, changes_answer=changes_answer)
        inventory: Inventory[Part] = known[key]
        inventory._parts = dict.fromkeys((*inventory._parts, *parts))
        inventory._waits_for_run = True
        return inventory

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None
    ) -> None:
        if kind is None:
            self.report()
        elif not self._waits_for_run:
            self._is_closed = True

    def use(self, *parts: Part) -> None:
        """Mark parts as read. Any that the file does not hold are passed over."""
        self._used.update(parts)

    def use_rest(self) -> None:
        """Mark as read all that is not left out, where the parts go on as one array."""
        self._rest_is_used = True

    def leave_out(self, parts: Iterable[Part], why: str, *, changes_answer: bool = True) -> None:
        """Mark parts as left out, even if they were marked as used. A part keeps its first reason.

        `why` follows the noun and suits one part or many, like "without a position".
        """
        for part in parts:
            if part in self._parts:
                self._reasons.setdefault(part, (why, changes_answer))

    def pass_over(
        self, parts: Iterable[Part], why: str, *, changes_answer: bool = True, final: bool = False
    ) -> None:
        """Give a reason that holds only for those of the parts that no reader uses.

        A part keeps its first reason, unless a later one alone changes the answer, or is `final`.
        """
        for part in (part for part in parts if part in self._parts):
            earlier = self._reasons_if_unused.get(part)
            if final or not earlier or changes_answer > earlier[1]:
                self._reasons_if_unused[part] = why, changes_answer

    def is_used(self, part: Part) -> bool:
        return part in self._used

    @property
    def unmarked(self) -> list[Part]:
        """The parts that are neither used nor left out so far."""
        if self._rest_is_used:
            return []
        return [p for p in self._parts if p not in self._used and p not in self._reasons]

    def report(self) -> None:
        """Warn of every part that was not used. A second call does nothing."""
        if not self._waits_for_run:
            self._report()

    def _report(self) -> None:
        if self._is_closed:
            return
        self._is_closed = True
        unused = (part for part in self.unmarked if part in self._reasons_if_unused)
        self._reasons |= {part: self._reasons_if_unused[part] for part in unused}
        by_reason: dict[tuple[str, bool], list[Part]] = {}
        for part, reason in self._reasons.items():
            by_reason.setdefault(reason, []).append(part)
        for (why, changes_answer), parts in by_reason.items():
            text = f"left out {counted(len(parts), self.noun)} {why}: {self._listed(parts)}"
            self._warn(text, changes_answer)
        if parts := self.unmarked:
            self._warn(f"{self.noun}s not used: {self._listed(parts)}", self.changes_answer)

    def _warn(self, text: str, changes_answer: bool) -> None:
        # Each is a group already, and merging it with others would hide the names in it.
        message = f"{self.source}: {text}."
        warn(message, changes_answer=changes_answer, kind=message)

    def _listed(self, parts: list[Part]) -> str:
        rest = f" and {len(parts) - _MOST_NAMED:,} more" if len(parts) > _MOST_NAMED else ""
        return ", ".join(map(self._label, parts[:_MOST_NAMED])) + rest


def unit_factor(
    unit: str, factors: Mapping[str, float], where: FilePath, advice: str = ""
) -> float:
    """The factor of a unit that a file states, or a refusal that names the unit.

    `factors` has each known spelling in lower case, and "" if the unit may be missing.
    """
    if (factor := factors.get(" ".join(unit.lower().split()))) is not None:
        return factor
    lack = f"its unit {quote(unit)} is not known here" if unit.strip() else "needs a unit"
    raise refusal(where, f"{lack}; {advice or f'use one of {quote_some(filter(None, factors))}'}")
