"""`owlgrid evaluate`: checks and prices any layout."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from owlgrid.cli import options as flags
from owlgrid.cli.connection import Connection, connect
from owlgrid.cli.groups import with_flag_groups
from owlgrid.cli.outputs import LayoutFiles, Outputs
from owlgrid.cli.preflight import Preflight, blaming
from owlgrid.cli.status import ExitStatus
from owlgrid.cli.summary import print_summary
from owlgrid.client import Client
from owlgrid.design import Design
from owlgrid.errors import InvalidInputError
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Problem


@with_flag_groups
def evaluate(
    case: flags.CaseArgument,
    result: flags.LayoutArgument,
    *,
    out: Annotated[Path | None, flags.output("--out", "The evaluation.", "EVALUATION.json")] = None,
    files: LayoutFiles,
    topology: flags.TopologyFlag = None,
    compare: flags.CompareFlag = None,
    monte_carlo: Annotated[
        int | None,
        typer.Option(help="Also simulates so many years of failures and repairs.", metavar="YEARS"),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="Seeds the simulation. Default: 0.", metavar="N")
    ] = None,
    gradient: Annotated[
        bool,
        typer.Option("--gradient", help="Also gives the cost of moving each turbine and platform."),
    ] = False,
    connection: Connection,
) -> None:
    """Check a layout against the rules of a case, and price it."""
    outputs = Outputs(out, **vars(files))
    preflight = Preflight()
    problem = preflight.read_case(case, topology)
    layout = preflight.read_layout(result)
    other = preflight.read_layout(compare) if compare else None
    outputs.check(preflight, problem)
    preflight.finish(connection)

    reference = None
    with connect(connection) as client:
        design = evaluated(client, problem, layout, result, monte_carlo, seed, gradient)
        if compare and other is not None:
            reference = evaluated(client, problem, other, compare, monte_carlo, seed)
            if reference.name == design.name:
                design = replace(design, name=str(result))
                reference = replace(reference, name=str(compare))
    written, faults = outputs.write(problem, design, design.evaluation, reference)
    print_summary(outputs.console, problem, design, reference, written)
    if faults:
        raise InvalidInputError(faults)
    if design.evaluation.violations:
        raise typer.Exit(ExitStatus.NO_VALID_LAYOUT)


def evaluated(
    client: Client,
    problem: Problem,
    layout: Layout,
    path: Path,
    years: int | None = None,
    seed: int | None = None,
    gradient: bool = False,
) -> Design:
    """The design of a layout from a file, named after that file."""
    with blaming(path):
        evaluation = client.evaluate(
            problem, layout, monte_carlo_years=years, seed=seed, gradient=gradient
        )
    return Design(layout, evaluation, path.stem.removesuffix(".layout").removesuffix(".result"))
