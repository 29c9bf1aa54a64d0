"""Prints the warnings of a command's input files together."""

from collections.abc import Sequence
from contextlib import AbstractContextManager

from owlgrid._importing.input_warnings import InputWarning, one_run
from owlgrid.cli import terminal


def printing_warnings() -> AbstractContextManager[None]:
    """A block whose input warnings are printed at its end, grouped and the weighty ones first."""
    return one_run(_print)


def _print(found: Sequence[InputWarning]) -> None:
    weighty = [warning for warning in found if warning.changes_answer]
    others = [warning for warning in found if not warning.changes_answer]
    for title, group in ("These can change the answer:", weighty), ("For information:", others):
        if weighty and others:
            terminal.note(title)
        for warning in group:
            terminal.warn(str(warning))
