"""The consoles that commands write to. They print text as it is, never as Rich markup."""

from rich.console import Console
from rich.text import Text

from owlgrid.text import printable

stdout = Console(markup=False, emoji=False, highlight=False)
stderr = Console(markup=False, emoji=False, highlight=False, stderr=True)


def say(text: str) -> None:
    stdout.print(printable(text), soft_wrap=True)


def warn(text: str) -> None:
    stderr.print(Text.assemble(("Warning: ", "bold yellow"), printable(text)), soft_wrap=True)


def complain(text: str) -> None:
    stderr.print(Text.assemble(("Error: ", "bold red"), printable(text)), soft_wrap=True)
