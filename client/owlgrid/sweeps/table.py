"""A sweep as tables: short ones for the terminal, and a full one for a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Final

from owlgrid.documents import Csv
from owlgrid.equipment import prices_repairs
from owlgrid.reporting.schedule import spreadsheet_cell
from owlgrid.reporting.table import Row, Table
from owlgrid.sweeps.outcomes import Outcome, outcomes
from owlgrid.text import money, percent
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.sweep_pb2 import SweepResponse

_COSTS = ("investment", "annuity", "energy_not_served", "losses", "repairs", "total")
_BOUNDS: Final = ("lower_bound", "gap")


def sweep_csv(problem: Problem, answers: Iterable[SweepResponse]) -> Csv:
    """A row for each variation: its design, what changed from the row before, costs and gap."""
    text = io.StringIO()
    rows = outcomes(problem, answers)
    repairs = prices_repairs(problem.catalog) or any(
        r.result.cost.repairs for r in rows if r.result
    )
    costs = [name for name in _COSTS if repairs or name != "repairs"]
    columns = ("variation", "status", "design", "builds", "remark", *costs, *_BOUNDS)
    writer = csv.writer(text)
    writer.writerow(columns)
    for row in rows:
        cells: list[str | float | None] = [row.name, row.status, row.letter, row.design, row.remark]
        result = row.result
        cells += [getattr(result.cost, n) if result and row.letter else None for n in costs]
        cells += [getattr(result, n) if result and result.HasField(n) else None for n in _BOUNDS]
        writer.writerow(map(spreadsheet_cell, cells))
    return Csv(text.getvalue())


def summary_tables(rows: Sequence[Outcome]) -> list[Table]:
    headers = ("Variation", "Design", "Investment", "Repairs a year", "Total a year", "Gap")
    designs = {row.letter: row.design for row in rows if row.letter}
    remarks = [Row((row.name, row.remark)) for row in rows if row.remark]
    tables = (
        Table("Variation", headers, [Row(_cells(row)) for row in rows], text_columns=2),
        Table("Design", ("Design", "Builds"), list(map(Row, designs.items())), text_columns=2),
        Table("At", ("At", "What changes"), remarks, text_columns=2),
    )
    return [table.without_empty_columns() for table in tables if table.rows]


def _cells(row: Outcome) -> list[str]:
    if not (row.result and row.letter):
        return [row.name, row.status, "", "", "", ""]
    cost = row.result.cost
    gap = percent(max(row.result.gap, 0)) if row.result.HasField("gap") else ""
    repairs = money(cost.repairs) if cost.repairs else ""
    return [row.name, row.letter, money(cost.investment), repairs, money(cost.total), gap]
