"""Shows a solve as it runs: a bar on a terminal, and a few plain lines anywhere else."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from owlgrid.cli.terminal import note, stderr
from owlgrid.text import money, percent
from owlgrid.v1.solve_pb2 import Progress

_LONGEST_SILENCE_S = 60
_SLOW_START_S = 8
_SLOW_START = "Waiting for the solver. After an install, it first has to compile itself."


class Stopwatch:
    """The solve's own time, carried on between its events."""

    def __init__(self) -> None:
        self._began: float | None = None

    def set(self, progress: Progress) -> None:
        self._began = None if progress.queue_position else time.monotonic() - progress.elapsed_s

    @property
    def elapsed_s(self) -> float | None:
        """None until the solve has begun."""
        return None if self._began is None else time.monotonic() - self._began


@contextmanager
def showing_progress(
    time_limit_s: float, watch: Stopwatch, *, detached: bool = False
) -> Iterator[Callable[[Progress], None]]:
    """Gives the function to call with each state of the bounds."""
    hint = (
        "Ctrl-C leaves the job running." if detached else "Ctrl-C stops and keeps the best layout."
    )
    view = _Bar(time_limit_s, watch, hint) if stderr.is_interactive else _Lines()
    excuse = threading.Timer(_SLOW_START_S, note, [_SLOW_START])

    def show(progress: Progress) -> None:
        excuse.cancel()
        view.update(progress)

    with ExitStack() as stack:
        if isinstance(view, _Bar):
            stack.enter_context(Live(view, console=stderr, transient=True, redirect_stdout=False))
        stack.callback(excuse.cancel)
        excuse.start()
        yield show


class _Bar:
    def __init__(self, time_limit_s: float, watch: Stopwatch, hint: str) -> None:
        self._time_limit_s, self._watch, self._hint = time_limit_s, watch, hint
        self._state = "starting"

    def update(self, progress: Progress) -> None:
        self._state = _describe(progress)

    def __rich__(self) -> Group:
        elapsed_s = self._watch.elapsed_s
        bar = ProgressBar(self._time_limit_s, elapsed_s or 0, pulse=elapsed_s is None)
        clock = "" if elapsed_s is None else f"{elapsed_s:.0f} of {self._time_limit_s:g} s"
        grid = Table.grid(padding=(0, 2), expand=True)
        grid.add_column(ratio=1)
        grid.add_column(no_wrap=True)
        grid.add_column(no_wrap=True)
        grid.add_row(bar, Text(clock, "dim"), Text(self._state))
        # The last line is short, or the terminal's echo of ^C would wrap and strand the bar.
        return Group(grid, Text(self._hint, "dim"))


class _Lines:
    """Tells of each new kind of news at once, and of improvements ever more rarely."""

    def __init__(self) -> None:
        self._kind: object = (0, False, False)
        self._state = ""
        self._due_s = 0.0

    def update(self, progress: Progress) -> None:
        known = progress.HasField("upper_bound"), progress.HasField("lower_bound")
        kind = (progress.queue_position, *known)
        state, now = _describe(progress), progress.elapsed_s
        if kind != self._kind or (any(kind) and state != self._state and now >= self._due_s):
            note(f"{now:6.1f} s  {state}")
            self._kind, self._state = kind, state
            self._due_s = now + min(max(now, 1), _LONGEST_SILENCE_S)


def _describe(progress: Progress) -> str:
    if progress.queue_position:
        return f"waiting for a worker, number {progress.queue_position} in the queue"
    parts = ["no layout yet"]
    if progress.HasField("upper_bound"):
        parts = [f"best {money(progress.upper_bound)}"]
    if progress.HasField("lower_bound"):
        parts.append(f"bound {money(progress.lower_bound)}")
    if progress.HasField("gap"):
        parts.append(f"gap {percent(max(progress.gap, 0))}")
    return "  ".join(parts)
