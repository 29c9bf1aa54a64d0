"""The consoles that commands write to. They print text as it is, never as Rich markup."""

import errno
import io
import os
import sys

from rich.console import Console
from rich.text import Text

from owlgrid.text import printable

stdout = Console(markup=False, emoji=False, highlight=False)
stderr = Console(markup=False, emoji=False, highlight=False, stderr=True)


class _Unfailing(io.TextIOWrapper):
    def write(self, text: str) -> int:
        try:
            super().write(text)
            self.flush()
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EIO):
                raise
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.fileno())
        return len(text)


def make_printing_safe() -> None:
    """No closed terminal, departed reader or missing letter may cost the user a solve."""
    for name in ("stdout", "stderr"):
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            setattr(sys, name, _Unfailing(stream.buffer, stream.encoding, errors="replace"))


def say(text: str) -> None:
    stdout.print(printable(text), soft_wrap=True)


def note(text: str) -> None:
    """A remark that is no part of the command's output."""
    stderr.print(printable(text), soft_wrap=True)


def warn(text: str) -> None:
    stderr.print(Text.assemble(("Warning: ", "bold yellow"), printable(text)), soft_wrap=True)


def complain(text: str) -> None:
    stderr.print(Text.assemble(("Error: ", "bold red"), printable(text)), soft_wrap=True)
