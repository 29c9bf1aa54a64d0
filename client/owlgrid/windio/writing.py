"""Writes a layout as a windIO wind farm, or into the plant that its case came from."""

import math
import re
from collections.abc import Sequence
from typing import Any

from owlgrid.errors import InvalidInputError
from owlgrid.extras import require
from owlgrid.files.atomic import write_atomically
from owlgrid.files.text import FilePath, quote, refusal, warn
from owlgrid.text import counted
from owlgrid.v1.layout_pb2 import Cable, Layout
from owlgrid.v1.problem_pb2 import Farm, Problem, Site, Turbine
from owlgrid.windio.cables import array_cables
from owlgrid.windio.document import (
    Part,
    cable_ids,
    layouts,
    load_plant,
    substation_entries,
    wind_farm,
)
from owlgrid.windio.farms import Matched, PlantFarm, listed, match_farms, on_map, stands_at
from owlgrid.windio.includes import plant_text
from owlgrid.windio.omissions import warn_of_omissions
from owlgrid.windio.ratings import MODEL_KEYS, turbine_models


def save_windio(
    problem: Problem,
    layout: Layout,
    path: FilePath,
    *,
    plant: FilePath | None = None,
    farm: str | None = None,
    encoding: str | None = None,
) -> None:
    """Write turbines, built substations and array cables as a windIO wind farm.

    Given the `plant` that the case came from, write that instead, with its includes written out
    and its substations and collection array replaced. In a list of farms, they are replaced in
    the farms with the case's turbines, or in the one with the name or number `farm`.
    """
    case = problem.farm
    document = load_plant(plant, encoding) if plant else Part(_bare_farm(case), str(path))
    matched = match_farms(document, case, farm)
    built = {platform.site for platform in layout.platforms}
    sites = [site for site in case.sites if site.id in built]
    cables = _array_of(problem, layout, sites)
    home = {turbine.id: each.number for each, turbines in matched for turbine in turbines}
    if any(len({home[end] for end in (c.a, c.b) if end in home}) > 1 for c in cables):
        matched = _merge(document, matched, case)
    for (each, turbines), (own_cables, own_sites) in zip(
        matched, _share_out(matched, cables, sites), strict=True
    ):
        array = _collection_array(problem, each, turbines, own_sites, own_cables)
        each.part.value["electrical_substations"] = _substations(each, own_sites, case)
        each.part.value["electrical_collection_array"] = array
        if cause := _schema_fault(each.part.value):
            if not plant:
                raise refusal(path, f"is not valid under windIO's schema: {cause}")
            warn(f"{each.part.where} keeps its own form, which is not valid windIO 2: {cause}.")
    warn_of_omissions(problem)
    write_atomically(path, plant_text(document.value, path))


def _bare_farm(case: Farm) -> dict[str, Any]:
    return {"name": case.name or "Wind farm", "layouts": [_layout(case.turbines, case.crs)]}


def _layout(turbines: Sequence[Turbine], crs: str) -> dict[str, Any]:
    ids = [turbine.id for turbine in turbines]
    return {"coordinates": _coordinates(turbines, crs), "turbine_identifiers": ids}


def _coordinates(things: Sequence[Turbine | Site], crs: str) -> dict[str, Any]:
    positions = {"x": [thing.x_m for thing in things], "y": [thing.y_m for thing in things]}
    return {**positions, "crs": crs} if crs else positions


def _array_of(problem: Problem, layout: Layout, sites: list[Site]) -> list[Cable]:
    """The layout's array cables, with the ties last."""
    kinds = {cable.id for cable in array_cables(problem)}
    nodes = {turbine.id for turbine in problem.farm.turbines} | {site.id for site in sites}
    array = [cable for cable in layout.cables if problem.farm.shore.id not in (cable.a, cable.b)]
    for cable in array:
        if not (cable.a in nodes and cable.b in nodes and cable.type in kinds):
            ends = f"{quote(cable.a)} to {quote(cable.b)}"
            raise refusal("layout", f"the cable from {ends} is not an array cable of this case")
    if ties := sum(cable.normally_open for cable in array):
        warn(f"windIO cannot mark ties, so the {counted(ties, 'tie')} went last among the edges.")
    if bent := sum(bool(cable.via) for cable in array):
        warn(f"windIO has no bends, so {counted(bent, 'cable')} will look straight.")
    return sorted(array, key=lambda cable: cable.normally_open)


def _merge(document: Part, matched: Matched, case: Farm) -> Matched:
    """Make the farms into the first of them, since an edge cannot lead out of its farm."""
    farms = [farm for farm, _ in matched]
    turbines = [turbine for _, own in matched for turbine in own]
    first, layout = farms[0].part.value, _layout(turbines, case.crs)
    warn(
        f"{document.file}: cables join turbines of different farms, which windIO cannot say, so "
        f"farms {listed(farms)} were written as one, with the other fields of the first."
    )
    try:
        models = [model.value for farm in farms for model in turbine_models(farm.part)]
    except InvalidInputError:  # The case was built with --rated-mw in their place.
        models = [None] * len(turbines)
    models = [
        model or {"name": f"{turbine.rated_mw:g} MW", "performance": _performance(turbine)}
        for model, turbine in zip(models, turbines, strict=True)
    ]
    distinct = [model for index, model in enumerate(models) if models.index(model) == index]
    entries = [entry.value for farm in farms for entry in substation_entries(farm.part)]
    for key in MODEL_KEYS:
        first.pop(key, None)
    if len(distinct) == 1:
        first["turbines"] = distinct[0]
    else:
        first["turbine_types"] = dict(enumerate(distinct))
        layout["turbine_types"] = [distinct.index(model) for model in models]
    first.update(name=case.name or "Wind farm", layouts=[layout], electrical_substations=entries)
    for farm in reversed(farms[1:]):
        del wind_farm(document).value[farm.number - 1]
    return [(farms[0], turbines)]


def _performance(turbine: Turbine) -> dict[str, float]:
    return {"rated_power": turbine.rated_mw * 1e6}


def _share_out(
    matched: Matched, cables: list[Cable], sites: list[Site]
) -> list[tuple[list[Cable], list[Site]]]:
    """The cables and substations of each farm. A substation that serves several is in each."""
    turbines = [(turbine, n) for n, (_, own) in enumerate(matched) for turbine in own]
    home = {turbine.id: n for turbine, n in turbines}
    nearest = {
        site.id: min((math.hypot(t.x_m - site.x_m, t.y_m - site.y_m), n) for t, n in turbines)[1]
        for site in sites
    }
    own: list[list[Cable]] = [[] for _ in matched]
    for cable in cables:
        own[home.get(cable.a, home.get(cable.b, nearest.get(cable.a, 0)))].append(cable)
    ends = [{end for cable in some for end in (cable.a, cable.b)} for some in own]
    for site in sites:
        if not any(site.id in some for some in ends):
            ends[nearest[site.id]].add(site.id)
    return [(some, [s for s in sites if s.id in ids]) for some, ids in zip(own, ends, strict=True)]


def _substations(farm: PlantFarm, sites: list[Site], case: Farm) -> Any:
    """The built sites in the farm's own form, with what else it said of those at their places."""
    old = farm.part["electrical_substations"].value
    if isinstance(old, dict) and "coordinates" in old and sites:
        if any(site.max_mw not in (0, old.get("capacity")) for site in sites):
            warn(f"{farm.part.where} has one entry for all substations, so max_mw is left out.")
        return {**old, "coordinates": _coordinates(sites, case.crs)}
    entries = [
        (place, entry.value)
        for entry in substation_entries(farm.part)
        for place in on_map(entry["coordinates"], layouts(farm.part)[0], case)
    ]
    written = []
    for site in sites:
        kept: dict[str, Any] = next(
            (entry for place, entry in entries if stands_at(site, place)), {}
        )
        own: dict[str, Any] = {"coordinates": _coordinates([site], case.crs)}
        if site.HasField("max_mw"):
            own["capacity"] = site.max_mw
        written.append({"electrical_substation": kept | own})
    return written


def _collection_array(
    problem: Problem,
    farm: PlantFarm,
    turbines: list[Turbine],
    sites: list[Site],
    cables: list[Cable],
) -> dict[str, Any]:
    kinds = {cable.id: index for index, cable in enumerate(array_cables(problem))}
    nodes = {turbine.id: index for index, turbine in enumerate(turbines)}
    nodes |= {site.id: index - len(sites) for index, site in enumerate(sites)}
    edges = [
        [nodes[cable.a], nodes[cable.b], kinds[cable.type]]
        for cable in cables
        for _ in range(cable.count or 1)
    ]
    turbine_mw = max(turbine.rated_mw for turbine in turbines)
    try:
        old = farm.part["electrical_collection_array"]
        kept, table = old.value or {}, _cable_table(problem, old["cables"], turbine_mw)
    except InvalidInputError:  # With --cables, the import never looked at it.
        kept, table = {}, _cable_table(problem, Part(None, farm.part.file), turbine_mw)
    return {**kept, "edges": edges, "cables": table}


def _cable_table(problem: Problem, old: Part, turbine_mw: float) -> dict[str, Any]:
    """The case's cables, with the plant's other columns for those that it had."""
    types, names = array_cables(problem), cable_ids(old)

    def column(key: str) -> list[Any]:
        values = dict(zip(names, (item.value for item in old[key].items()), strict=False))
        return [values.get(cable.id) for cable in types]

    ids = [cable.id for cable in types]
    table: dict[str, Any] = {"cable_type": ids, "cross_section": column("cross_section")}
    for key, value in (old.value or {}).items():
        if key not in table:
            table[key] = column(key) if isinstance(value, list) else value
    if ids == names == [str(index) for index in range(len(ids))]:
        table["cable_type"] = list(range(len(ids)))
    counts = [round(cable.rated_mw / turbine_mw, 6) for cable in types]
    # A plant that counts these same capacities in turbines goes on doing so.
    if counts != table.get("capacity", table.get("turbines_supplied")):
        table["capacity"] = [cable.rated_mw for cable in types]
        if "turbines_supplied" in table:
            table["turbines_supplied"] = [math.floor(count) for count in counts]
    table["cost"] = [cable.cost_per_m for cable in types]
    return table


def _schema_fault(farm: dict[str, Any]) -> str:
    windio = require("windIO", "Writing windIO")
    try:
        windio.validate(farm, "plant/wind_farm")
    except require("jsonschema", "Writing windIO").ValidationError as error:
        # The package's own words quote whole lists of coordinates.
        text = " ".join(error.message.split())
        fields = re.findall(r"instance path `\$\.([^`]+)`", text)
        fields += re.findall(r"path `\$` [^`']*'([^']+)'", text)
        return f"see {', '.join(dict.fromkeys(fields))}"[:200] if fields else text[:400]
    return ""
