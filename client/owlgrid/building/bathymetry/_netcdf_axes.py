"""The coordinate system of a netCDF grid, and the positions along its axes."""

import re
from pathlib import Path
from typing import Any

from owlgrid._formats.netcdf import attribute
from owlgrid._importing.inventory import unit_factor
from owlgrid.building.bathymetry.surfaces import unmasked
from owlgrid.building.bathymetry.systems import horizontal_and_vertical
from owlgrid.building.bathymetry.window import Floats, Windows
from owlgrid.extras import require
from owlgrid.files.text import warn
from owlgrid.tables.positions import FOOT_M

_CRS_ATTRIBUTES = (
    *("crs_wkt", "spatial_ref", "esri_pe_string", "crs", "epsg_code", "epsg"),
    *("proj4", "proj4text", "proj4_params"),
)
_AXIS_UNITS_M = (
    dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0)
    | dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), 1000.0)
    | dict.fromkeys(("cm", "centimeter", "centimeters", "centimetre", "centimetres"), 0.01)
    | dict.fromkeys(("ft", "foot", "feet", "international_foot"), FOOT_M)
    | dict.fromkeys(("us_survey_foot", "us_survey_feet", "us survey foot", "ftus"), 1200 / 3937)
)
_WGS84_RADIUS_M = 6_378_137
# GMT writes a placeholder, or the name of the axis, where a grid has no unit.
_NO_LENGTH = r"|1|-|none|unknown|user_._unit|[xy]|.*(deg|°|longitude|latitude).*"


def grid_mapping(dataset: Any, depths: Any) -> Any:
    """The variable that describes the coordinate system of the depths, or None."""
    # The attribute's long form names the axes too, as in "crs: lat lon".
    name = attribute(depths, "grid_mapping").partition(":")[0]
    variables = dataset.variables
    described = [each for each in variables.values() if attribute(each, "grid_mapping_name")]
    only = described[0] if len(described) == 1 else None
    return variables.get(name, variables.get("crs", only))


def system_of(dataset: Any, depths: Any, in_degrees: bool, file: Path) -> tuple[str, str, str]:
    """The system of the axes, and the unit and direction of the depths. Each may be empty."""
    crs, unit, positive = horizontal_and_vertical(_stated_system(dataset, depths), file)
    return (_degrees_of(crs) if crs and in_degrees else crs), unit, positive


def _stated_system(dataset: Any, depths: Any) -> str:
    mapping = grid_mapping(dataset, depths)
    for owner in (each for each in (mapping, depths, dataset) if each is not None):
        for name in _CRS_ATTRIBUTES:
            if text := attribute(owner, name):
                return f"EPSG:{text}" if text.isdigit() else text
    if mapping is None or not attribute(mapping, "grid_mapping_name"):
        return ""
    pyproj = require("pyproj", "Converting coordinates")
    try:
        return str(_from_parameters(mapping.__dict__, pyproj).to_wkt())
    except (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError):
        return attribute(mapping, "grid_mapping_name")  # Refused later, unless the user names one.


def _from_parameters(mapping: dict[str, Any], pyproj: Any) -> Any:
    """The system of a CF grid mapping, with two ways to give a datum that pyproj passes over."""
    named = _parsed(str(mapping.get("geographic_crs_name", "")))
    if named is not None and named.name == mapping["geographic_crs_name"]:
        mapping = {"horizontal_datum_name": named.datum.name} | mapping
    system = pyproj.CRS.from_cf(mapping)
    if system.is_bound or "towgs84" not in mapping:
        return system
    shift = pyproj.crs.coordinate_operation.ToWGS84Transformation(
        system.geodetic_crs, *map(float, mapping["towgs84"])
    )
    return pyproj.crs.BoundCRS(system, "WGS 84", shift)


def _degrees_of(crs: str) -> str:
    """The system of longitudes and latitudes on the datum of a map."""
    if (system := _parsed(crs)) is None:
        return crs
    if not system.is_bound:
        degrees = system.source_crs or system
        return ":".join(degrees.to_authority(min_confidence=100) or [degrees.to_wkt()])
    # A bound system carries its own shift to WGS 84, which must stay with it.
    bound = require("pyproj", "Converting coordinates").crs.BoundCRS
    degrees = system.source_crs.geodetic_crs
    return str(bound(degrees, system.target_crs, system.coordinate_operation).to_wkt())


def warn_of_unknown_datum(crs: str, file: Path) -> None:
    """Warn of a system that has an old ellipsoid but no datum, as no shift can be applied to it."""
    if (system := _parsed(crs)) is None or system.is_bound or system.ellipsoid is None:
        return
    radius_m, polar_radius_m = system.ellipsoid.semi_major_metre, system.ellipsoid.semi_minor_metre
    # Models that take the Earth for a sphere still mean the degrees of WGS 84.
    is_old = abs(radius_m - _WGS84_RADIUS_M) > 1 and radius_m != polar_radius_m
    if is_old and re.search("(?i)unknown|undefined|not specified", system.datum.name):
        warn(
            f"{file}: its grid mapping has the ellipsoid of an old datum but does not name the "
            "datum, so its depths may lie a few hundred metres off. Give --bathymetry-crs."
        )


def positions(axis: Any, crs: str, windows: Windows, where: str) -> Floats:
    """An axis's values in the unit of the map. `where` names the axis in a refusal."""
    unit = attribute(axis, "units")
    values = unmasked(axis[:]).squeeze()
    if re.fullmatch(_NO_LENGTH, unit, re.IGNORECASE):
        return values
    factor = unit_factor(unit, _AXIS_UNITS_M, where, "save it in metres or degrees")
    factor /= _map_unit_m(windows.crs or crs or windows.case.default_crs)
    # Files say "feet" for either foot, and the map knows which.
    return values if abs(factor - 1) < 1e-5 else values * factor


def _map_unit_m(crs: str) -> float:
    system = _parsed(crs)
    is_projected = system is not None and system.is_projected
    return float(system.axis_info[0].unit_conversion_factor) if is_projected else 1.0


def _parsed(crs: str) -> Any:
    """The system, or None. One that is not known is refused when the window is made."""
    if not crs:
        return None
    pyproj = require("pyproj", "Converting coordinates")
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        return None
