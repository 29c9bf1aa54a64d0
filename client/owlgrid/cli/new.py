"""`owlgrid new`: a case from tables, GIS files, OpenStreetMap or windIO."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from owlgrid._cli.input_warnings import printing_warnings
from owlgrid._formats.dxf import DrawingUnit
from owlgrid.building import import_problem, load_built_layout
from owlgrid.building.osm import is_osm
from owlgrid.building.seabed.options import BathymetrySign, BathymetryUnit, split_grid_name
from owlgrid.cli.dialect import Decimal, Encoding
from owlgrid.cli.new_summary import gaps, summary
from owlgrid.cli.paths import check_outputs, is_standard_output
from owlgrid.cli.terminal import note, say
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.files import save
from owlgrid.files.text import warn
from owlgrid.tables.sheets import is_table
from owlgrid.v1.solve_pb2 import Result
from owlgrid.windio import load_windio_layout
from owlgrid.windio.reading import CapacityUnit


def _farm(text: str, metavar: str | None = "FILE") -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Farm")


def _seabed(text: str, metavar: str | None = "FILE") -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Seabed")


def _catalog(text: str, metavar: str | None = "FILE") -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Catalog")


def _economics(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Economics")


def new(
    *,
    out: Annotated[Path, typer.Option(help="The case to write: JSON or YAML.", metavar="CASE")],
    like: Annotated[
        Path | None,
        typer.Option(help="Take catalog, wind, economics and rules from this.", metavar="CASE"),
    ] = None,
    layout_out: Annotated[
        Path | None, typer.Option(help="Also write the layout that is built.", metavar="FILE")
    ] = None,
    no_assumptions: Annotated[
        bool,
        typer.Option("--no-assumptions", help="Add no starting values for rules and costs."),
    ] = False,
    turbines: Annotated[
        Path | None, _farm("Turbines: a table, a GIS file, file#layer or OptiWindNet's YAML.")
    ] = None,
    windio: Annotated[Path | None, _farm("A windIO plant, in place of --turbines.")] = None,
    farm: Annotated[str | None, _farm("One of that plant's farms.", "NAME")] = None,
    osm: Annotated[Path | None, _farm("An OpenStreetMap extract, in place of --turbines.")] = None,
    built: Annotated[Path | None, _farm("The built cables: GIS lines, or strings.")] = None,
    rated_mw: Annotated[float | None, _farm("For turbines without a rating.", "MW")] = None,
    sites: Annotated[Path | None, _farm("A table of places for platforms.")] = None,
    max_platforms: Annotated[int | None, _farm("How many sites may be built on.", "N")] = None,
    shore: Annotated[
        str | None, _farm("The landing point: X,Y or '54.03N 2.92W' or a table.", "PLACE")
    ] = None,
    boundary: Annotated[Path | None, _farm("The outline: a GIS file or a table.")] = None,
    obstacles: Annotated[list[Path] | None, _farm("Areas to avoid, likewise. Repeats.")] = None,
    crs: Annotated[str | None, _farm("The map that x and y are on.", "EPSG:N")] = None,
    column: Annotated[
        list[str] | None, _farm("Which heading holds a field. Repeats.", "ROLE=HEADING")
    ] = None,
    name: Annotated[str | None, _farm("The farm's name.", "TEXT")] = None,
    zones: Annotated[
        list[Path] | None, _seabed("Dear or risky seabed: a GIS file or a table. Repeats.")
    ] = None,
    zone_cost_per_m: Annotated[float | None, _seabed("For zones without one.", "PRICE")] = None,
    zone_failure_factor: Annotated[float | None, _seabed("For zones without one.", "N")] = None,
    assets: Annotated[
        list[Path] | None, _seabed("Existing pipelines and cables, likewise. Repeats.")
    ] = None,
    crossing_cost: Annotated[float | None, _seabed("For assets without one.", "PRICE")] = None,
    bathymetry: Annotated[
        Path | None, _seabed("Depths, for the risers: GeoTIFF, netCDF, XYZ or windIO.")
    ] = None,
    bathymetry_sign: Annotated[
        BathymetrySign | None, _seabed("What its positive values are.", None)
    ] = None,
    bathymetry_unit: Annotated[BathymetryUnit | None, _seabed("Their unit.", None)] = None,
    bathymetry_crs: Annotated[str | None, _seabed("The map that it is on.", "EPSG:N")] = None,
    bathymetry_no_data: Annotated[
        float | None, _seabed("The value that it has where the depth is unknown.", "VALUE")
    ] = None,
    water_depth_m: Annotated[float | None, _seabed("Where no file gives a depth.", "M")] = None,
    riser_height_m: Annotated[
        float | None, _seabed("Cable above the sea at each structure. Default: 20.", "M")
    ] = None,
    slope_deg: Annotated[float | None, _seabed("Steeper seabed becomes obstacles.", "DEG")] = None,
    slope_cost_per_m: Annotated[
        float | None, _seabed("Makes it zones instead, at this extra cost.", "PRICE")
    ] = None,
    slope_failure_factor: Annotated[
        float | None, _seabed("Makes it zones instead, with this factor.", "N")
    ] = None,
    simplify_m: Annotated[
        float | None, _seabed("How far zones, assets and slopes may move to lose corners.", "M")
    ] = None,
    cables: Annotated[
        list[Path] | None, _catalog("Cable types: a table, or ORBIT's files. Repeats.")
    ] = None,
    transformers: Annotated[Path | None, _catalog("A table of transformer types.")] = None,
    voltage_kv: Annotated[float | None, _catalog("For cables without a voltage.", "KV")] = None,
    power_factor: Annotated[float, _catalog("Turns amperes and MVA into MW.", "PF")] = 1.0,
    capacity_unit: Annotated[
        CapacityUnit | None, _catalog("The unit of a windIO cable's capacity.", None)
    ] = None,
    lifetime: Annotated[float | None, _economics("Years to pay it off.", "YEARS")] = None,
    interest_rate: Annotated[float | None, _economics("0.04 is 4% a year.", "RATE")] = None,
    energy_price: Annotated[float | None, _economics("The value of one MWh.", "PRICE")] = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    obstacle_radius_m: Annotated[
        float | None, _farm("For obstacles that are points without a radius.", "M")
    ] = None,
    drawing_unit: Annotated[
        DrawingUnit | None, _farm("The unit of DXF files. Default: m.", None)
    ] = None,
) -> None:
    """Build a case from tables, GIS files, OpenStreetMap or a windIO plant."""
    cable_files = [cables] if isinstance(cables, str | Path) else cables or []
    given = turbines, sites, shore, transformers, boundary, built, *cable_files, *(obstacles or [])
    seabed = *(zones or []), *(assets or []), bathymetry
    check_outputs(
        [*(split_grid_name(f)[0] for f in (*given, *seabed) if f), windio, osm, like],
        [out, layout_out],
    )
    economics = _checked_economics(lifetime, interest_rate, energy_price)
    lines = (
        built
        or osm
        or (turbines if turbines and (is_osm(turbines) or is_table(turbines)) else None)
    )
    columns = [_role_and_heading(text) for text in column or []]
    if layout_out and not (windio or lines):
        raise InvalidInputError(
            [Fault("--layout-out", "needs --windio, --osm, --built or a table of strings")]
        )
    if built and not layout_out:
        raise InvalidInputError([Fault("--built", "needs --layout-out")])
    if max_platforms is not None and not 0 < max_platforms < 2**31:
        raise InvalidInputError([Fault("--max-platforms", "must be at least 1")])
    with printing_warnings():
        problem = import_problem(
            turbines,
            windio=windio,
            farm=farm,
            osm=osm,
            sites=sites,
            cables=cables,
            transformers=transformers,
            boundary=boundary,
            obstacles=obstacles or [],
            obstacle_radius_m=obstacle_radius_m,
            drawing_unit=drawing_unit,
            shore=shore,
            like=like,
            name=name,
            rated_mw=rated_mw,
            crs=crs,
            voltage_kv=voltage_kv,
            power_factor=power_factor,
            capacity_unit=capacity_unit,
            encoding=encoding,
            decimal=decimal,
            columns=columns,
            zones=zones or [],
            assets=assets or [],
            zone_cost_per_m=zone_cost_per_m,
            zone_failure_factor=zone_failure_factor,
            crossing_cost=crossing_cost,
            simplify_m=simplify_m,
            bathymetry=bathymetry,
            bathymetry_sign=bathymetry_sign,
            bathymetry_unit=bathymetry_unit,
            bathymetry_crs=bathymetry_crs,
            bathymetry_no_data=bathymetry_no_data,
            water_depth_m=water_depth_m,
            riser_height_m=riser_height_m,
            slope_deg=slope_deg,
            slope_cost_per_m=slope_cost_per_m,
            slope_failure_factor=slope_failure_factor,
            # A built layout is to be judged as it is, and not by guessed rules and prices.
            assumptions=not (no_assumptions or layout_out),
        )
        for field, value in economics.items():
            setattr(problem.economics, field, value)
        if max_platforms:
            problem.rules.max_platforms = max_platforms
        if layout_out and lines:
            layout = load_built_layout(
                problem,
                lines,
                encoding=encoding,
                decimal=decimal,
                columns=columns,
                drawing_unit=drawing_unit,
            )
            save(Result(layout=layout), layout_out)
        elif layout_out and windio:
            layout = load_windio_layout(problem, windio, encoding=encoding, farm=farm)
            save(Result(layout=layout), layout_out)
        save(problem, out)
        tell = note if is_standard_output(out) else say
        for line in summary(problem):
            tell(line)
        if layout_out and not (like or no_assumptions):
            tell(
                "No engineering rules or costs were assumed, "
                "so that the built layout counts as drawn"
            )
        for line in gaps(problem):
            warn(line, kind=line)
    tell(f"Wrote {out}" + (f" and {layout_out}" if layout_out else ""))


def _role_and_heading(text: str) -> tuple[str, str]:
    role, _, heading = text.partition("=")
    if not heading.strip():
        raise InvalidInputError([Fault("--column", "must be ROLE=HEADING, such as lat=Breite")])
    return role.strip(), heading.strip()


def _checked_economics(
    lifetime: float | None, interest_rate: float | None, energy_price: float | None
) -> dict[str, float]:
    options = [
        ("--lifetime", "lifetime_years", lifetime, math.inf, "a number of years"),
        ("--interest-rate", "interest_rate", interest_rate, 1, "a fraction, such as 0.04 for 4%"),
        ("--energy-price", "energy_price_per_mwh", energy_price, math.inf, "the price of a MWh"),
    ]
    faults = [
        Fault(flag, f"must be {meaning}, not {value:g}")
        for flag, _, value, limit, meaning in options
        if value is not None and not 0 <= value < limit
    ]
    if faults:
        raise InvalidInputError(faults)
    return {field: value for _, field, value, _, _ in options if value is not None}
