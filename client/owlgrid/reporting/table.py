"""A table of plain text, which the report and the terminal each set in their own way."""

from collections.abc import Sequence
from dataclasses import dataclass

from owlgrid.text import number


@dataclass(frozen=True)
class Row:
    cells: Sequence[str]
    share: float | None = None
    """From 0 to 1, for a bar beside the figures."""
    is_sum: bool = False


@dataclass(frozen=True)
class Table:
    """A table without rows has nothing to say, and is left out."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Row]
    text_columns: int = 1
    """So many columns hold words, and the rest hold figures."""
    note: str = ""

    def without_empty_columns(self) -> "Table":
        kept = [i for i in range(len(self.headers)) if any(row.cells[i] for row in self.rows)]
        rows = [Row([row.cells[i] for i in kept], row.share, row.is_sum) for row in self.rows]
        text_columns = sum(i < self.text_columns for i in kept)
        return Table(self.title, [self.headers[i] for i in kept], rows, text_columns, self.note)


def facts_table(title: str, facts: dict[str, str]) -> Table:
    """A name and a value in each row. Empty values are left out."""
    return Table(title, [], [Row(fact) for fact in facts.items() if fact[1]], 2)


def given(value: float, pattern: str = "{}") -> str:
    """The cell for a field of the case, which is empty if that is unset."""
    return pattern.format(number(value)) if value else ""
