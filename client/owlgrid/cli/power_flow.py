"""`owlgrid powerflow`: checks a layout by AC power flow and short circuit."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.text import Text

from owlgrid.cli import options as flags
from owlgrid.cli.connection import Connection, connect
from owlgrid.cli.evaluate import evaluated
from owlgrid.cli.groups import with_flag_groups
from owlgrid.cli.outputs import console_beside, write_each
from owlgrid.cli.preflight import Preflight, blaming
from owlgrid.cli.status import ExitStatus
from owlgrid.cli.summary import print_table
from owlgrid.cli.terminal import warn
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.files import save
from owlgrid.reporting import pandapower_json, power_flow, psse_raw, report_html
from owlgrid.reporting.page import load_templates
from owlgrid.reporting.pandapower import load_pandapower
from owlgrid.text import printable
from owlgrid.v1.power_flow_pb2 import PowerFlowResponse

_VIOLATIONS_SHOWN = 10


def _setting(flag: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(flag, help=text, metavar=metavar, rich_help_panel="Power flow")


@dataclass(frozen=True)
class Settings:
    power_factor: Annotated[
        float | None,
        _setting("--power-factor", "Of the turbines; negative absorbs Mvar. Default: 1.", "PF"),
    ] = None
    min_voltage_pu: Annotated[
        float | None, _setting("--min-voltage", "The lowest allowed. Default: 0.95.", "PU")
    ] = None
    max_voltage_pu: Annotated[
        float | None, _setting("--max-voltage", "The highest allowed. Default: 1.05.", "PU")
    ] = None
    max_loading: Annotated[
        float | None, _setting("--max-loading", "Of the rated current. Default: 1.", "PU")
    ] = None
    fault_current_pu: Annotated[
        float | None,
        _setting("--fault-current", "What turbines feed into a fault. Default: 1.2.", "PU"),
    ] = None
    typical_values: Annotated[
        bool, _setting("--typical-values", "Fills in missing electrical data, and lists it.")
    ] = False
    full_lists: Annotated[
        bool,
        _setting("--full-lists", "Lists every state's switching and curtailment, if long too."),
    ] = False


@with_flag_groups
def powerflow(
    case: flags.CaseArgument,
    result: flags.LayoutArgument,
    *,
    out: Annotated[Path | None, flags.output("--out", "All the results.", "FLOW.json")] = None,
    report: flags.ReportFlag = None,
    raw: Annotated[Path | None, flags.output("--raw", "The network as PSS/E RAW.", "FILE")] = None,
    pandapower: Annotated[
        Path | None, flags.output("--pandapower", "The network as pandapower's JSON.", "FILE")
    ] = None,
    settings: Settings,
    connection: Connection,
) -> None:
    """Check voltages, currents and fault levels, intact and after each single failure."""
    given = {"--out": out, "--report": report, "--raw": raw, "--pandapower": pandapower}
    paths = {flag: path for flag, path in given.items() if path}
    preflight = Preflight()
    problem, layout = preflight.read_case(case), preflight.read_layout(result)
    preflight.check_outputs(paths.values())
    for flag, load in ("--report", load_templates), ("--pandapower", load_pandapower):
        if flag in paths:
            with preflight.collecting(flag):
                load()
    preflight.finish(connection)

    with connect(connection) as client:
        design = evaluated(client, problem, layout, result)
        with blaming(result):
            try:
                flow = client.power_flow(problem, layout, **vars(settings))
            except InvalidInputError as error:
                raise _naming_the_flag(error) from None
    writers: dict[str, Callable[[Path], None]] = {
        "--out": lambda path: save(flow, path),
        "--report": lambda path: report_html(problem, design, power_flow=flow).save(path),
        "--raw": lambda path: psse_raw(flow, problem.farm.name).save(path),
        "--pandapower": lambda path: pandapower_json(flow, problem.farm.name).save(path),
    }
    written, faults = write_each(writers, paths)
    if design.evaluation.violations:
        warn("The layout breaks rules of the case. `owlgrid evaluate` lists them.")
    _print_summary(console_beside(paths.values()), flow, written)
    if faults:
        raise InvalidInputError(faults)
    if flow.violations:
        raise typer.Exit(ExitStatus.NO_VALID_LAYOUT)


def _naming_the_flag(error: InvalidInputError) -> InvalidInputError:
    """The service knows its setting, and not the flag for it."""
    faults = [
        Fault(fault.field, fault.cause.replace("settings.typical_values", "--typical-values"))
        for fault in error.faults
    ]
    return InvalidInputError(faults, error.omitted)


def _print_summary(console: Console, flow: PowerFlowResponse, written: list[Path]) -> None:
    for table in (
        power_flow.typical_values(flow),
        power_flow.worst_states(flow),
        power_flow.fault_currents(flow),
        power_flow.violations(flow, _VIOLATIONS_SHOWN),
    ):
        if table.rows:
            print_table(console, table)
            console.print()
    for warning in power_flow.warnings(flow):
        warn(warning)
    if flow.missing_values:
        warn("Give the missing figures in the case, or use --typical-values.")
    verdict = Text(power_flow.headline(flow), "bold red" if flow.violations else "bold green")
    console.print(Text.assemble(verdict, ". ", power_flow.scope(flow)), soft_wrap=True)
    for path in written:
        console.print(printable(f"Wrote {path}"), soft_wrap=True)
