"""Lets Ctrl-C end a wait, but never the writing of what the wait has earned."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress


@contextmanager
def undisturbed() -> Iterator[None]:
    """Ignore requests to stop, except in an `until_interrupted` block."""
    with _handled_by(lambda *_: None):
        yield


@contextmanager
def until_interrupted() -> Iterator[None]:
    """End the block quietly on Ctrl-C, Ctrl-Break, SIGTERM or a closed terminal."""
    armed = True

    def interrupt(*_: object) -> None:
        nonlocal armed
        if armed:  # A second one would break into the cleaning up after the first.
            armed = False
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt), _handled_by(interrupt):
        yield


@contextmanager
def _handled_by(handler: Callable[..., None]) -> Iterator[None]:
    numbers = [signal.SIGINT, signal.SIGTERM]
    if sys.platform == "win32":
        numbers.append(signal.SIGBREAK)
    elif signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # Under nohup it must stay ignored.
        numbers.append(signal.SIGHUP)
    before = {number: signal.getsignal(number) for number in numbers}
    try:
        for number in numbers:
            signal.signal(number, handler)
        yield
    finally:
        for number, old in before.items():
            signal.signal(number, old)
