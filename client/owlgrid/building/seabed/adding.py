"""Adds what the seabed options ask for to a farm that is on its map."""

from owlgrid.building.faults import noting
from owlgrid.building.seabed.options import SeabedOptions
from owlgrid.errors import Fault, InvalidInputError
from owlgrid.extras import require
from owlgrid.tables.table import Dialect
from owlgrid.v1.problem_pb2 import Farm


def add_seabed(
    farm: Farm, options: SeabedOptions, dialect: Dialect, default_crs: str, turbines_source: str
) -> None:
    """The faults of all its files are raised together."""
    require("shapely", "Reading zones, assets or bathymetry")
    from owlgrid.building.bathymetry.reading import read_depths
    from owlgrid.building.bathymetry.risers import set_risers
    from owlgrid.building.bathymetry.slopes import add_slopes
    from owlgrid.building.seabed.projection import CaseMap
    from owlgrid.building.seabed.zones import add_assets, add_zones

    case, faults = CaseMap(farm, default_crs, turbines_source), list[Fault]()
    for add in add_zones, add_assets:
        with noting(faults):
            add(case, options, dialect)
    with noting(faults):
        path = options.bathymetry
        depths = read_depths(path, case, options, dialect) if path else None
        if depths or options.has("water_depth_m"):
            set_risers(farm, depths, options)
        if depths and options.slope_deg:
            add_slopes(case, depths, options.slope_deg, options)
    if faults:
        raise InvalidInputError(faults)
