"""Reads turbines, substations, cables, boundaries and exclusions from a windIO plant."""

from owlgrid._importing.inventory import Inventory
from owlgrid.coordinates import transform
from owlgrid.errors import InvalidInputError
from owlgrid.files.text import FilePath, quote, warn
from owlgrid.survey import Located, Survey
from owlgrid.v1.problem_pb2 import CableType, Problem, Site, Turbine
from owlgrid.windio._keys import account_for_keys
from owlgrid.windio.areas import read_areas
from owlgrid.windio.cables import CableRating, CapacityUnit, read_cables
from owlgrid.windio.document import (
    Part,
    cable_ids,
    crs_of,
    layouts,
    open_plant,
    points,
    substation_entries,
    system,
    turbine_ids,
    wind_farm,
)
from owlgrid.windio.farms import PlantFarm, choose_farms, listed
from owlgrid.windio.ratings import turbine_ratings

__all__ = [
    "CableRating",
    "CapacityUnit",
    "cable_ids",
    "crs_of",
    "points",
    "read_plant",
    "turbine_ids",
]

_MAX_SUBSTATION_MW = 10_000


def read_plant(
    path: FilePath,
    rated_mw: float | None,
    rating: CableRating | None,
    encoding: str | None,
    *,
    farm: str | None = None,
    like: Problem | None = None,
) -> Survey:
    """What a plant says of all its farms, or of the one with the name or number `farm`.

    Without a `rating`, its cables are left out. Those without a cost are priced from `like`.
    """
    plant = open_plant(path, encoding)
    farms = choose_farms(plant, farm)
    first = farms[0]
    # Farms that name no map are on that of the others.
    mapped = next((f.layout for f in farms if crs_of(f.layout["coordinates"])), first.layout)
    survey = Survey(Located(first.layout.where, [], crs_of(mapped["coordinates"])), name=first.name)
    if len(farms) > 1:
        warn(f"{path}: took farms {listed(farms)} as one case. --farm picks one of them.")
        survey.turbines.source = wind_farm(plant).where
        title = system(plant)["name"]
        names = dict.fromkeys(each.name for each in farms if each.name)
        survey.name = title.text() if isinstance(title.value, str) else " + ".join(names)
    for each, ids in zip(farms, _turbine_ids(farms), strict=True):
        paths = [layout.path for layout in layouts(each.part)]
        with Inventory(plant.file, "layout", paths) as inventory:
            inventory.use(paths[0])
            inventory.leave_out(paths[1:], "after a farm's first")
        ratings = turbine_ratings(each.part, rated_mw)
        _add_turbines(survey.turbines, each, ids, ratings)
        _add_sites(survey, each, each.layout if crs_of(each.layout["coordinates"]) else mapped)
        if rating:
            _add_cables(survey.cables, each, read_cables(each.part, ratings, rating, like))
    for site in system(plant)["site"].items():
        survey.parcels += read_areas(site["boundaries"], mapped)
        survey.obstacles += read_areas(site["exclusions"], mapped)
    account_for_keys(plant.file)
    return survey


def _turbine_ids(farms: list[PlantFarm]) -> list[list[str]]:
    """The ids in each farm. Those that owlgrid makes up run on from farm to farm."""
    ids: list[list[str]] = []
    for farm in farms:
        own, before = turbine_ids(farm.layout), sum(map(len, ids))
        made_up = [f"WT{before + number}" for number in range(1, len(own) + 1)]
        ids.append(own if farm.layout["turbine_identifiers"] else made_up)
    if len({name for own in ids for name in own}) == sum(len(set(own)) for own in ids):
        return ids
    example = quote(farms[0].qualified(ids[0][0]))
    warn(f"{farms[0].part.file}: the farms share turbine ids, so they are now like {example}.")
    return [[farm.qualified(name) for name in own] for farm, own in zip(farms, ids, strict=True)]


def _add_turbines(
    turbines: Located[Turbine], farm: PlantFarm, ids: list[str], ratings: list[float]
) -> None:
    coordinates = farm.layout["coordinates"]
    places, crs = points(coordinates), crs_of(coordinates)
    if crs and crs != turbines.crs:
        convert = transform(crs, turbines.crs, coordinates.where)
        places = [convert(*place) for place in places]
    elif crs != turbines.crs:
        warn(f"{coordinates.where} has no crs; took {quote(turbines.crs)} from another farm.")
    if {(turbine.x_m, turbine.y_m) for turbine in turbines.things}.intersection(places):
        raise coordinates.fault("has a turbine where an earlier farm has one; pick one with --farm")
    turbines.things += [
        Turbine(id=name, x_m=x, y_m=y, rated_mw=megawatts)
        for name, (x, y), megawatts in zip(ids, places, ratings, strict=True)
    ]


def _add_sites(survey: Survey, farm: PlantFarm, layout: Part) -> None:
    earlier = {
        (group.crs, site.x_m, site.y_m): site for group in survey.sites for site in group.things
    }
    for entry in substation_entries(farm.part):
        coordinates, sites = entry["coordinates"], []
        crs = crs_of(coordinates, layout)
        for x, y in points(coordinates):
            # Farms that share a substation each list it.
            if (site := earlier.get((crs, x, y))) is None:
                site = Site(id=f"OSS{len(survey.sites) + 1}", x_m=x, y_m=y)
                survey.sites.append(Located(coordinates.where, [site], crs))
            sites.append(site)
        if entry["capacity"]:
            _limit_sites(sites, entry["capacity"])


def _limit_sites(sites: list[Site], capacity: Part) -> None:
    """A substation that several farms list gets the largest capacity that they give it."""
    try:
        limits = [each.positive() for each in capacity.one_each(len(sites), "substations")]
        if max(limits) > _MAX_SUBSTATION_MW:
            raise capacity.fault("is too large to be in MW")
    except InvalidInputError as error:
        warn(f"{error}. It is not kept, so a design may send any power there.")
        return
    for site, limit in zip(sites, limits, strict=True):
        site.max_mw = max(site.max_mw, limit)


def _add_cables(cables: list[CableType], farm: PlantFarm, found: list[CableType]) -> None:
    earlier = {cable.id: cable for cable in cables}
    for cable in found:
        if cable.id not in earlier:
            cables.append(cable)
        elif cable != earlier[cable.id]:
            name, cable.id = cable.id, farm.qualified(cable.id)
            cables.append(cable)
            warn(
                f"{farm.part.where}: its cable {quote(name)} differs from an earlier farm's, "
                f"so it is now {quote(cable.id)}."
            )
