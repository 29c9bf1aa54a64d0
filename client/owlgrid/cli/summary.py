"""The summary in the terminal: what is built, what it costs and why, and the gap."""

from collections.abc import Sequence
from pathlib import Path

import rich.table
from rich.console import Console, JustifyMethod
from rich.text import Text

from owlgrid.cli.terminal import warn
from owlgrid.design import Design
from owlgrid.reporting import edits, figures, verdict
from owlgrid.reporting.comparison import comparison
from owlgrid.reporting.gradient import gradient_table
from owlgrid.reporting.table import Table
from owlgrid.text import money, percent, printable, sentence_case
from owlgrid.v1.problem_pb2 import Problem

_LOSSES_SHOWN = 4
_CHANGES_SHOWN = 20
_NODES_SHOWN = 10


def print_summary(
    console: Console,
    problem: Problem,
    design: Design,
    compare: Design | None,
    written: Sequence[Path],
) -> None:
    """The verdict comes last, where it stays on the screen."""

    def write(text: str, style: str = "") -> None:
        console.print(Text(printable(text), style), soft_wrap=True)

    write(": ".join(filter(None, [problem.farm.name, verdict.farm_size(problem)])), "bold")
    for sentence in verdict.what_is_built(problem, design):
        write(sentence)
    tables = [
        figures.bill_of_materials(problem, design),
        figures.cost_breakdown(problem, design),
        figures.greatest_losses(problem, design, _LOSSES_SHOWN),
        figures.monte_carlo(design),
        gradient_table(design, _NODES_SHOWN),
        *([comparison(problem, compare, design)] if compare else []),
        edits.edits_made(problem, design),
        edits.changed_cables(design, _CHANGES_SHOWN),
    ]
    for table in tables:
        if table.rows:
            write("")
            print_table(console, table)
    write("")
    for violation in design.evaluation.violations:
        place = f" (at {at})" if (at := figures.place_of(violation)) else ""
        write(f"Breaks {violation.rule}: {violation.message}{place}")
    write(_bottom_line(problem, design), "bold green" if verdict.is_valid(design) else "bold red")
    if design.result:
        for sentence in verdict.how_sure(problem, design.result):
            write(sentence)
    for sentence in edits.cost_of_edits(problem, design):
        write(sentence)
    for warning in verdict.warnings(design):
        warn(warning)
    if compare and compare.evaluation.violations:
        warn(f"{compare.name} breaks rules. `owlgrid evaluate` lists them.")
    for path in written:
        write(f"Wrote {path}")


def print_table(console: Console, table: Table, *, wrap: bool = True) -> None:
    """The title heads the first column. Figures are never cut short."""
    grid = rich.table.Table(box=None, pad_edge=False, header_style="bold")
    headers = table.headers or [""] * len(table.rows[0].cells)
    for index, header in enumerate([table.title, *headers[1:]]):
        justify: JustifyMethod = "left" if index < table.text_columns else "right"
        grid.add_column(Text(printable(header)), justify=justify, overflow="fold")
    for row in table.rows:
        cells = [f"  {row.cells[0]}", *row.cells[1:]]
        grid.add_row(*(Text(printable(cell)) for cell in cells), style="bold" if row.is_sum else "")
    if not wrap:  # Scripts read it by the line.
        grid.width = console.measure(grid, options=console.options.update_width(10_000)).maximum
    console.print(grid, crop=wrap)
    if table.note:
        console.print(Text(f"  {printable(table.note)}", "dim"), soft_wrap=True)


def _bottom_line(problem: Problem, design: Design) -> str:
    evaluation, facts = design.evaluation, []
    if evaluation.HasField("cost"):
        facts.append(f"total {verdict.total_cost(problem, evaluation.cost.total)}")
    if evaluation.cost.repairs:
        facts.append(f"of which repairs {money(evaluation.cost.repairs)}")
    if design.result and design.result.HasField("gap"):
        facts.append(f"gap {percent(max(design.result.gap, 0))}")
    if evaluation.reliability.HasField("generation_ratio"):
        facts.append(f"generation ratio {percent(evaluation.reliability.generation_ratio)}")
    sentences = [verdict.headline(design), sentence_case(", ".join(facts))]
    return " ".join(f"{sentence}." for sentence in sentences if sentence)
