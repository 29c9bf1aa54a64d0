"""Warnings about input files, and the run that gathers, groups and orders them."""

import sys
import warnings
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

# Up to this many warnings of one kind stay apart. A larger group quotes this many of them.
_MOST_OF_A_KIND = 3


class InputWarning(UserWarning):
    """A file was read under an assumption, or in part, and its owner should check that.

    `changes_answer` is False if the warning is only for information. Many warnings of one kind
    come as one, whose text counts them and whose `messages` has them all.
    """

    def __init__(
        self, *args: object, changes_answer: bool = True, messages: Sequence[str] = ()
    ) -> None:
        super().__init__(*args)
        self.changes_answer = changes_answer
        self.messages = tuple(messages) or (str(self),)


@dataclass
class _Run:
    """The texts of the warnings so far, by kind and by whether they change the answer."""

    texts: dict[tuple[Hashable, bool], list[str]] = field(default_factory=dict)
    last_steps: list[Callable[[], None]] = field(default_factory=list)
    shared: dict[Hashable, Any] = field(default_factory=dict)


_run: ContextVar[_Run | None] = ContextVar("run", default=None)


def warn(message: str, *, changes_answer: bool = True, kind: Hashable = None) -> None:
    """Tell the user of an assumption. For a part of a file that is left out, use an `Inventory`.

    Pass `changes_answer=False` only if the case would be the same, or as good, had the user known.
    Warnings are of one kind if they come from one line of code, unless `kind` tells them apart.
    """
    if (run := _run.get()) is None:
        warnings.warn(InputWarning(message, changes_answer=changes_answer), stacklevel=2)
        return
    caller = sys._getframe(1)
    key = (caller.f_code, caller.f_lineno, kind), changes_answer
    run.texts.setdefault(key, []).append(message)


def at_end_of_run(step: Callable[[], None]) -> None:
    """Have the current run, if there is one, call `step` once all has been read without a fault."""
    if run := _run.get():
        run.last_steps.append(step)


def shared_in_run() -> dict[Hashable, Any] | None:
    """What the readers of the current run keep for each other, or None outside a run."""
    return run.shared if (run := _run.get()) else None


def _issue(found: Sequence[InputWarning]) -> None:
    for warning in found:
        # The level passes `one_run` and two frames of contextlib, to name the reader's caller.
        warnings.warn(warning, stacklevel=5)


@contextmanager
def one_run(show: Callable[[Sequence[InputWarning]], None] = _issue) -> Iterator[None]:
    """Hold back the warnings of a block or a decorated function, and give them at its end.

    They come grouped by kind, with those that change the answer first, even if the block fails.
    A run inside another is part of the outer one.
    """
    if _run.get():
        yield
        return
    run = _Run()
    token = _run.set(run)
    try:
        yield
        for step in run.last_steps:
            step()
    finally:
        _run.reset(token)
        show(sorted(_grouped(run), key=lambda warning: not warning.changes_answer))


def _grouped(run: _Run) -> Iterator[InputWarning]:
    for (_, changes_answer), repeated in run.texts.items():
        texts = list(dict.fromkeys(repeated))
        if len(texts) <= _MOST_OF_A_KIND:
            yield from (InputWarning(text, changes_answer=changes_answer) for text in texts)
        else:
            first = " ".join(texts[:_MOST_OF_A_KIND])
            text = f"{first} There are {len(texts):,} warnings like these in all."
            yield InputWarning(text, changes_answer=changes_answer, messages=texts)
