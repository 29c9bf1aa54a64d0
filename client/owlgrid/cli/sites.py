"""`owlgrid sites`: proposes where platforms should stand, and adds those sites to the case."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.text import Text

from owlgrid.cli import options as flags
from owlgrid.cli.connection import Connection, connect
from owlgrid.cli.groups import with_flag_groups
from owlgrid.cli.outputs import console_beside, save_or_rescue, write_each
from owlgrid.cli.paths import check_outputs
from owlgrid.cli.status import ExitStatus
from owlgrid.cli.summary import print_table
from owlgrid.cli.terminal import complain, note, warn
from owlgrid.drawing import sites_svg
from owlgrid.errors import InvalidInputError
from owlgrid.files import load_problem, save
from owlgrid.reporting.table import Row, Table
from owlgrid.reporting.verdict import total_cost
from owlgrid.siting import with_sites
from owlgrid.text import counted, money, number, percent, printable
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.siting_pb2 import SuggestSitesResponse
from owlgrid.v1.solve_pb2 import Result

_DEFAULT_TIME_LIMIT_S = 50


def _siting(flag: str, text: str, metavar: str) -> Any:
    return typer.Option(flag, help=text, metavar=metavar, rich_help_panel="Siting")


@with_flag_groups
def sites(
    case: flags.CaseArgument,
    *,
    out: Annotated[
        Path | None, flags.output("--out", "The case with the new sites. It may be CASE.", "CASE")
    ] = None,
    map_: Annotated[
        Path | None, flags.output("--map", "The cost over the farm.", "MAP.svg")
    ] = None,
    layout_out: Annotated[
        Path | None, flags.output("--layout-out", "The best layout, for --start.", "LAYOUT.json")
    ] = None,
    count: Annotated[
        int | None, _siting("--count", "Sites to propose. Default: 3, or one a platform.", "N")
    ] = None,
    platforms: Annotated[
        int | None, _siting("--platforms", "Replaces the case's max_platforms.", "N")
    ] = None,
    distance: Annotated[
        float | None, _siting("--distance", "Metres from any turbine. Default: 100 or more.", "M")
    ] = None,
    like: Annotated[
        str | None, _siting("--like", "The site whose prices they take. Default: the best.", "ID")
    ] = None,
    time_limit: Annotated[
        float | None, _siting("--time-limit", f"Seconds. Default: {_DEFAULT_TIME_LIMIT_S}.", "S")
    ] = None,
    threads: Annotated[
        int | None, _siting("--threads", "Cores. Default: all allowed.", "N")
    ] = None,
    seed: Annotated[int | None, _siting("--seed", "Seeds the search. Default: 0.", "N")] = None,
    connection: Connection,
) -> None:
    """Propose where platforms should stand, and add those sites to the case."""
    paths = {"--out": out, "--map": map_, "--layout-out": layout_out}
    check_outputs([], paths.values())
    check_outputs([case], [map_, layout_out])
    problem = load_problem(case)
    if platforms is not None:
        problem.rules.max_platforms = min(max(platforms, 0), 2**31 - 1)

    note(f"Searching for up to {time_limit or _DEFAULT_TIME_LIMIT_S:g} s.")
    with connect(connection) as client:
        suggestion = client.suggest_sites(
            problem,
            count=count,
            distance_m=distance,
            like=like,
            time_limit_s=time_limit,
            threads=threads,
            seed=seed,
        )
    if not suggestion.sites:
        complain(f"No position gave a layout: {suggestion.message}")
        raise typer.Exit(ExitStatus.NO_VALID_LAYOUT)
    if suggestion.interrupted:
        warn(suggestion.message)

    writers: dict[str, Callable[[Path], None]] = {
        "--out": lambda path: save_or_rescue(with_sites(problem, suggestion), path),
        "--map": lambda path: sites_svg(problem, suggestion).save(path),
        "--layout-out": lambda path: save(Result(layout=suggestion.layout), path),
    }
    given = {flag: path for flag, path in paths.items() if path}
    written, faults = write_each(writers, given)
    console = console_beside(given.values())
    print_table(console, _table(suggestion))
    for line in "", *_verdict(problem, suggestion), *(f"Wrote {path}" for path in written):
        console.print(Text(printable(line)), soft_wrap=True)
    if faults:
        raise InvalidInputError(faults)


def _table(suggestion: SuggestSitesResponse) -> Table:
    best, rows = suggestion.cost.total, []
    for each in suggestion.sites:
        excess = "" if each.built or not best else percent(each.total / best - 1)
        figures = f"{each.site.x_m:,.1f}", f"{each.site.y_m:,.1f}", money(each.total), excess
        rows.append(Row([each.site.id, "build" if each.built else "alternative", *figures]))
    headers = "", "Proposal", "x, m", "y, m", "Total", "Dearer by"
    return Table("Site", headers, rows, text_columns=2).without_empty_columns()


def _verdict(problem: Problem, suggestion: SuggestSitesResponse) -> Iterator[str]:
    best, own = suggestion.cost.total, suggestion.own_sites_total
    yield (
        f"The best of {counted(suggestion.solves, 'brief solve')} has a total of "
        f"{total_cost(problem, best)}, with every platform at least "
        f"{number(suggestion.distance_m)} m from a turbine."
    )
    if own > best:
        yield f"That is {percent(1 - best / own)} below one short solve on the case's own sites."
    elif suggestion.HasField("own_sites_total"):
        yield f"The case's own sites did as well or better, with {total_cost(problem, own)}."
    if not problem.farm.sites:
        yield "The case had no site to copy, so give the new ones their substation_cost."
    yield "This proves no bound. `owlgrid solve` on the new case gives the final layout."
