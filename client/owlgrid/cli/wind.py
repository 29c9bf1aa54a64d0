"""`owlgrid wind`: a few wind scenarios from a Weibull fit or from measurements."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from owlgrid._cli.input_warnings import printing_warnings
from owlgrid.cli.connection import Connection, connect, with_connection
from owlgrid.cli.dialect import Decimal, Encoding
from owlgrid.cli.paths import check_outputs, is_standard_output
from owlgrid.cli.terminal import note, say, warn
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.files import load_problem, save
from owlgrid.tables.sheets import split_sheet_name
from owlgrid.tables.wind import (
    _split_table_number,
    read_farm_output,
    read_power_curve,
    read_wind_speeds,
)
from owlgrid.text import percent
from owlgrid.v1.wind_pb2 import BuildWindScenariosRequest, BuildWindScenariosResponse, Weibull

_USUAL_CAPACITY_FACTOR = 0.25, 0.7


def _source(text: str, metavar: str | None = "FILE") -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Wind")


@with_connection
def wind(
    *,
    scenarios: Annotated[
        int, typer.Option(help="The most scenarios to make.", metavar="N", min=3, max=10_000)
    ] = 5,
    case: Annotated[
        Path | None, typer.Option(help="Write this case, with the new wind.", metavar="FILE")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Where to write the scenarios or case.", metavar="FILE")
    ] = None,
    power_curve: Annotated[
        Path | None, _source("A table of power by wind speed, or a .wtg file.")
    ] = None,
    weibull: Annotated[
        tuple[float, float] | None, _source("A fit at hub height: scale in m/s, shape.", "A K")
    ] = None,
    speeds: Annotated[
        Path | None, _source("Wind speeds at hub height: a series, a histogram or Weibull fits.")
    ] = None,
    farm_output: Annotated[Path | None, _source("A series of the farm's output.")] = None,
    farm_mw: Annotated[
        float | None, _source("That farm's rating. Default: the case's.", "MW")
    ] = None,
    column: Annotated[str | None, _source("The heading of the series.", "TEXT")] = None,
    skip_gaps: Annotated[
        bool, typer.Option("--skip-gaps", help="Leave out gaps.", rich_help_panel="Wind")
    ] = False,
    encoding: Encoding = None,
    decimal: Decimal = None,
    connection: Connection,
) -> None:
    """Reduce a year of wind to a few scenarios."""
    misuses = {
        "give one of --weibull, --speeds and --farm-output": (
            sum(source is not None for source in (weibull, speeds, farm_output)) != 1
        ),
        "--weibull and --speeds need --power-curve": (weibull or speeds) and not power_curve,
        "--farm-output takes no --power-curve": farm_output and power_curve,
        "--farm-output needs --farm-mw or --case": farm_output and farm_mw is None and not case,
        "--case needs --out, which may be the same file": case and not out,
    }
    if faults := [Fault("", cause) for cause, applies in misuses.items() if applies]:
        raise InvalidInputError(faults)
    inputs = [_split_table_number(file)[0] for file in (power_curve, speeds, farm_output) if file]
    check_outputs([split_sheet_name(file)[0] for file in inputs], [out])
    problem = load_problem(case, encoding=encoding) if case else None
    if problem and farm_mw is None:
        farm_mw = round(sum(turbine.rated_mw for turbine in problem.farm.turbines), 6)

    dialect: dict[str, Any] = {"encoding": encoding, "decimal": decimal}
    series: dict[str, Any] = {"column": column, "skip_gaps": skip_gaps, **dialect}
    with printing_warnings():
        request = BuildWindScenariosRequest(
            scenarios=scenarios,
            power_curve=read_power_curve(power_curve, **dialect) if power_curve else None,
            weibull=Weibull(scale_m_s=weibull[0], shape=weibull[1]) if weibull else None,
            wind_speeds=read_wind_speeds(speeds, **series) if speeds else None,
            farm_output=read_farm_output(farm_output, farm_mw or 0, **series)
            if farm_output
            else None,
        )
    with connect(connection) as client:
        response = client.build_wind_scenarios(request)
    tell = note if out and is_standard_output(out) else say
    for line in _summary(response):
        tell(line)
    if not _USUAL_CAPACITY_FACTOR[0] <= response.capacity_factor <= _USUAL_CAPACITY_FACTOR[1]:
        warn("That capacity factor is unusual at sea. Check the units, the height and the curve.")
    if problem:
        problem.wind.CopyFrom(response.wind)
    if out:
        save(problem or response, out)
        tell(f"Wrote {out}")


def _summary(response: BuildWindScenariosResponse) -> Iterator[str]:
    yield "Output   Hours a year"
    for scenario in response.wind.scenarios:
        yield f"{scenario.power_pu:6.1%} {scenario.hours:14,.1f}"
    yield ""
    yield f"Capacity factor {percent(response.capacity_factor, 1)}. The yearly energy is exact."
    yield "Errors against the full distribution:"
    yield f"  output       {response.rms_error_pu:6.2%} of the rating, root mean square"
    yield f"  curtailment  {response.curtailment_error:6.2%} of the yearly energy, at worst"
    yield f"  losses       {response.losses_error:6.2%} too low"
