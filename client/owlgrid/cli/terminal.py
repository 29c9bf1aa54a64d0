"""The consoles that commands write to. They print text as it is, never as Rich markup."""

import os

from rich.console import Console
from rich.text import Text

from owlgrid.text import printable


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """A reader that has gone, as `head` does, must not end a solve or change the status."""
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())
        self.quiet = True


stdout = _Console(markup=False, emoji=False, highlight=False)
stderr = _Console(markup=False, emoji=False, highlight=False, stderr=True)


def say(text: str) -> None:
    stdout.print(printable(text), soft_wrap=True)


def note(text: str) -> None:
    """A remark that is no part of the command's output."""
    stderr.print(printable(text), soft_wrap=True)


def warn(text: str) -> None:
    stderr.print(Text.assemble(("Warning: ", "bold yellow"), printable(text)), soft_wrap=True)


def complain(text: str) -> None:
    stderr.print(Text.assemble(("Error: ", "bold red"), printable(text)), soft_wrap=True)
