"""A case from an engineer's files: tables, GIS files and windIO."""

import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from owlgrid._formats.dxf import DrawingUnit
from owlgrid._importing.boundary import hold_structures
from owlgrid._importing.collection_points import settle_collection_points
from owlgrid._importing.input_warnings import one_run
from owlgrid._importing.inventory import Inventory
from owlgrid._importing.obstacles import add_obstacles, leave_out_far_obstacles
from owlgrid._importing.shapes import Shapes, read_shapes
from owlgrid.building.assumptions import assume_engineering
from owlgrid.building.cable_files import read_cable_files
from owlgrid.building.chart import chart, default_crs
from owlgrid.building.faults import noting
from owlgrid.building.geojson import _read_areas
from owlgrid.building.like import complete_like
from owlgrid.building.optiwindnet import is_optiwindnet_site, read_optiwindnet_site
from owlgrid.building.osm import is_osm, read_osm
from owlgrid.building.plane import open_water_near_centre
from owlgrid.building.plausibility import warn_if_implausible
from owlgrid.building.seabed.adding import add_seabed
from owlgrid.building.seabed.options import BathymetrySign, BathymetryUnit, SeabedOptions
from owlgrid.coordinates import WGS84
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.files.documents import YAML_SUFFIXES
from owlgrid.files.loading import load_problem
from owlgrid.files.messages import number
from owlgrid.files.text import FilePath, quote, refusal, warn
from owlgrid.survey import Located, Survey
from owlgrid.tables import catalog, positions, seabed
from owlgrid.tables._shape_columns import MAX_RADIUS_M, OBSTACLES
from owlgrid.tables.numbers import degrees
from owlgrid.tables.sheets import split_sheet_name
from owlgrid.tables.table import DecimalMark, Dialect
from owlgrid.v1.problem_pb2 import Farm, Problem, Shore, TransformerType
from owlgrid.windio._keys import note_read_elsewhere
from owlgrid.windio.reading import CableRating, CapacityUnit, read_plant


@one_run()
def import_problem(
    turbines: FilePath | None = None,
    *,
    windio: FilePath | None = None,
    sites: FilePath | None = None,
    cables: FilePath | Sequence[FilePath] | None = None,
    transformers: FilePath | None = None,
    boundary: FilePath | None = None,
    obstacles: FilePath | Sequence[FilePath] = (),
    shore: FilePath | tuple[float, float] | None = None,
    like: Problem | FilePath | None = None,
    name: str | None = None,
    rated_mw: float | None = None,
    crs: str | None = None,
    voltage_kv: float | None = None,
    power_factor: float = 1.0,
    capacity_unit: CapacityUnit | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    columns: Mapping[str, str] | Iterable[tuple[str, str]] = (),
    osm: FilePath | None = None,
    farm: str | None = None,
    zones: FilePath | Sequence[FilePath] = (),
    zone_cost_per_m: float | None = None,
    zone_failure_factor: float | None = None,
    assets: FilePath | Sequence[FilePath] = (),
    crossing_cost: float | None = None,
    simplify_m: float | None = None,
    bathymetry: FilePath | None = None,
    bathymetry_sign: BathymetrySign | None = None,
    bathymetry_unit: BathymetryUnit | None = None,
    bathymetry_crs: str | None = None,
    bathymetry_no_data: float | None = None,
    water_depth_m: float | None = None,
    riser_height_m: float | None = None,
    slope_deg: float | None = None,
    slope_cost_per_m: float | None = None,
    slope_failure_factor: float | None = None,
    assumptions: bool = False,
    obstacle_radius_m: float | None = None,
    drawing_unit: DrawingUnit | None = None,
) -> Problem:
    """Build a case from `turbines`, a `windio` plant or an `osm` extract, and further files.

    Tables are CSV or xlsx, and those of positions may be GIS files. `turbines` may also be a site
    of OptiWindNet, and `cables` ORBIT's files. `boundary` and `obstacles` are GIS files or tables
    of corners. An obstacle may also be a point, with its own radius or `obstacle_radius_m`.
    `columns` gives the heading for a role, such as "rated_mw". `drawing_unit` is that of DXF files.
    `shore` is (x, y), text such as "54.03N 2.92W", or a table of one row. `like` gives the
    catalog, wind, economics and rules that the files do not. `crs` names the map of positions in
    metres, and `farm` one of a plant's farms. The faults of all files are raised together, and
    each assumption is an InputWarning.

    `zones` and `assets` are GIS files or tables of points. `zone_cost_per_m`,
    `zone_failure_factor` and `crossing_cost` serve the features without a value of their own.
    `simplify_m` is how far an outline may move to lose corners. `bathymetry` is GeoTIFF, netCDF,
    XYZ or windIO, and `bathymetry_no_data` the value that marks its gaps. Each riser is its depth,
    or else `water_depth_m`, plus `riser_height_m` (default 20). Seabed steeper than `slope_deg`
    becomes obstacles, or zones if `slope_cost_per_m` or `slope_failure_factor` is given.

    With `assumptions` and no `like`, the engineering rules and costs that the files do not give
    get starting values, as in `owlgrid new`.
    """
    in_yaml = turbines is not None and Path(turbines).suffix.lower() in YAML_SUFFIXES
    if turbines and in_yaml and not (windio or is_optiwindnet_site(turbines, encoding)):
        turbines, windio = None, turbines
    if turbines and not osm and is_osm(turbines):
        turbines, osm = None, turbines
    _check_figures(rated_mw, voltage_kv, power_factor, obstacle_radius_m)
    if obstacle_radius_m and not obstacles:
        raise refusal("--obstacle-radius-m", "needs --obstacles")
    options = SeabedOptions(
        zones=_listed(zones or ()),
        zone_cost_per_m=zone_cost_per_m,
        zone_failure_factor=zone_failure_factor,
        assets=_listed(assets or ()),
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
    )
    has_seabed = any(map(options.has, ("zones", "assets", "bathymetry", "water_depth_m")))
    dialect = Dialect(encoding, decimal, _checked_columns(columns), drawing_unit=drawing_unit)
    faults = list(options.faults())
    survey = Survey(Located("", []))
    transformer_types: list[TransformerType] = []
    # A plant needs it first, but its faults are listed last.
    like_faults: list[Fault] = []
    if like is not None and not isinstance(like, Problem):
        with noting(like_faults, source=like):
            like = load_problem(like, encoding=encoding)
    with noting(faults):
        if sum(map(bool, (turbines, windio, osm))) != 1:
            raise refusal(
                "turbines", "give either a table of turbines, a windIO plant or an OSM file"
            )
        if farm and not windio:
            raise refusal("farm", "picks a farm of a windIO plant, so it needs one")
        if windio:
            rating = None if cables else CableRating(capacity_unit, voltage_kv, power_factor)
            other = like if isinstance(like, Problem) else None
            survey = read_plant(windio, rated_mw, rating, encoding, farm=farm, like=other)
            if bathymetry and Path(bathymetry) == Path(windio):
                note_read_elsewhere(os.fspath(windio), "bathymetry")
        elif osm:
            survey = read_osm(osm, rated_mw)
        elif turbines and in_yaml:
            survey = read_optiwindnet_site(turbines, rated_mw, encoding)
        elif turbines:
            found, substations = positions.read_turbines(turbines, rated_mw, dialect)
            survey = Survey(found, sites=[substations] if substations.things else [])
    if sites:
        with noting(faults):
            own = [site.id for group in survey.sites for site in group.things]
            survey.sites = [positions.read_sites(sites, dialect)]
            with Inventory(turbines or windio or osm or "", "substation", own) as replaced:
                replaced.use(*own * (sites == turbines))
                replaced.pass_over(own, f"that {sites} replaces")
    if cables:
        with noting(faults):
            survey.cables = read_cable_files(_listed(cables), voltage_kv, power_factor, dialect)
    if transformers:
        with noting(faults):
            transformer_types = catalog.read_transformers(transformers, power_factor, dialect)
    if shore is not None:
        with noting(faults):
            survey.shore = _read_shore(shore, dialect)
    if boundary:
        with noting(faults):
            areas = _read_areas(boundary, dialect)
            survey.parcels = [area.outline for area in areas]
            survey.obstacles += [hole for area in areas for hole in area.holes]
    avoided: list[Shapes] = []
    for path in _listed(obstacles):
        with noting(faults):
            avoided.append(read_shapes(path, OBSTACLES, dialect, "areas", obstacle_radius_m))
    if faults := faults + like_faults:
        raise InvalidInputError(faults)
    if not has_seabed:  # Its files are read once the farm is on its map.
        _check_columns_found(dialect)

    survey.name, unnamed_crs = name or survey.name, default_crs(survey, crs)
    problem = Problem(farm=chart(survey, crs))
    leave_out_far_obstacles(problem.farm, survey.obstacles)
    for found_shapes in avoided:
        with noting(faults):
            add_obstacles(problem.farm, found_shapes, unnamed_crs, survey.turbines.source)
    if faults:
        raise InvalidInputError(faults)
    hold_structures(problem.farm)
    warn_if_implausible(problem.farm)
    problem.catalog.cables.extend(survey.cables)
    problem.catalog.transformers.extend(transformer_types)
    if not problem.farm.sites:
        _propose_site(problem.farm)
    if has_seabed:
        add_seabed(problem.farm, options, dialect, unnamed_crs, survey.turbines.source)
        _check_columns_found(dialect)
    if isinstance(like, Problem):
        complete_like(problem, like)
    elif assumptions:
        assume_engineering(problem, dialect.stated)
    settle_collection_points(problem, are_given=bool(survey.sites), are_priced=bool(sites))
    if not sites and len(problem.farm.sites) > 1:
        # Substations in the farm's own file are not alternatives: the farm has them all.
        problem.rules.max_platforms = len(problem.farm.sites)
    return problem


def _listed(paths: FilePath | Sequence[FilePath]) -> Sequence[FilePath]:
    return [paths] if isinstance(paths, str | os.PathLike) else paths


def _checked_columns(
    columns: Mapping[str, str] | Iterable[tuple[str, str]],
) -> list[tuple[str, str]]:
    pairs, roles = (
        list(columns.items() if isinstance(columns, Mapping) else columns),
        positions.ROLES | catalog.ROLES | seabed.ROLES,
    )
    for role, _ in pairs:
        if role not in roles:
            raise refusal("column", f"{quote(role)} is not one of {', '.join(sorted(roles))}")
    return pairs


def _check_columns_found(dialect: Dialect) -> None:
    faults = [
        Fault("column", f"no table that takes {role} has a heading {quote(heading)}")
        for role, heading in dialect.columns
        if (role, heading) not in dialect.found
    ]
    if faults:
        raise InvalidInputError(faults)


def _check_figures(
    rated_mw: float | None, voltage_kv: float | None, power_factor: float, radius_m: float | None
) -> None:
    limits = {
        "rated_mw": (rated_mw, positions.MAX_TURBINE_MW),
        "voltage_kv": (voltage_kv, catalog.MAX_KV),
        "power_factor": (power_factor, 1),
        "obstacle_radius_m": (radius_m, MAX_RADIUS_M),
    }
    faults = [
        Fault(name, f"must be above 0 and at most {most:g}, not {value:g}")
        for name, (value, most) in limits.items()
        if value is not None and not 0 < value <= most
    ]
    if faults:
        raise InvalidInputError(faults)


def _read_shore(shore: FilePath | tuple[float, float], dialect: Dialect) -> Located[Shore]:
    if not isinstance(shore, str | os.PathLike):
        shore = ",".join(map(str, shore))
    elif os.path.exists(split_sheet_name(shore)[0]):  # noqa: PTH110 (Path raises on odd text)
        return positions.read_shore(shore, dialect)
    text, crs = os.fspath(shore).strip(), ""
    try:
        if angles := re.fullmatch(r"(.+[NS])[ ,;]*(.+[EW])", text, re.IGNORECASE):
            x, y, crs = degrees(angles[2], "ew"), degrees(angles[1], "ns"), WGS84
        else:
            x, y = map(number, re.split(r"\s*[,; ]\s*", text))
    except ValueError:
        forms = "a file, metres like 505000,5987000 or degrees like '54.03N 2.92W'"
        raise refusal("shore", f"{quote(text)} is not {forms}") from None
    if not crs and 0 < math.hypot(x, y) < 200 and (x % 1 or y % 1):
        raise refusal("shore", f"{quote(text)} looks like degrees; write them like '54.03N 2.92W'")
    return Located("shore", [Shore(id="Shore", x_m=x, y_m=y)], crs)


def _propose_site(farm: Farm) -> None:
    if (place := open_water_near_centre(farm)) is None:
        raise refusal("sites", "none are given, and the middle of the farm has no room for one")
    site = farm.sites.add(id="OSS", x_m=round(place[0]), y_m=round(place[1]))
    while any(turbine.id == site.id for turbine in farm.turbines):
        site.id += "'"
    warn(
        f"No sites were given, so the case has one, {site.id}, at no cost near the middle of the "
        f"farm ({site.x_m:.0f}, {site.y_m:.0f}). Give the real candidates with --sites."
    )
