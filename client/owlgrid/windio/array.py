"""A layout as windIO's `electrical_collection_array`, and back.

An edge is [from, to, cable]. Nodes index the turbines followed by the substations, which are
counted from the end, so a lone substation is -1. The cable indexes `cable_type`. windIO knows no
parallel cables and no ties: the first are repeated edges, and the second are the edges, listed
last, that close a loop.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from owlgrid.coordinates import Pair, transform
from owlgrid.extras import require
from owlgrid.files.atomic import write_atomically
from owlgrid.files.saving import yaml_text
from owlgrid.files.text import FilePath, quote, refusal, warn
from owlgrid.text import counted
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import (
    VOLTAGE_CLASS_MEDIUM,
    VOLTAGE_CLASS_UNSPECIFIED,
    Farm,
    Problem,
    Site,
    Turbine,
)
from owlgrid.windio.document import Part, layouts, load_plant, substations, wind_farm
from owlgrid.windio.reading import cable_ids, crs_of, points, turbine_ids


def save_windio(
    problem: Problem, layout: Layout, path: FilePath, *, plant: FilePath | None = None
) -> None:
    """Write turbines, built substations and array cables as a windIO wind farm.

    Given the `plant` that the case came from, write that instead, with its includes written out
    and its substations and collection array replaced.
    """
    farm = problem.farm
    built = {platform.site for platform in layout.platforms}
    sites = [site for site in farm.sites if site.id in built]
    document = load_plant(plant) if plant else Part(_bare_farm(farm), str(path))
    target = wind_farm(document)
    _check_same_turbines(layouts(target)[0], farm)
    array = _collection_array(problem, layout, sites, target["electrical_collection_array"])
    target.value["electrical_substations"] = [
        {"electrical_substation": {"coordinates": _coordinates([site], farm.crs)}} for site in sites
    ]
    target.value["electrical_collection_array"] = array
    windio = require("windIO", "Writing windIO")
    try:
        windio.validate(target.value, "plant/wind_farm")
    except require("jsonschema", "Writing windIO").ValidationError as error:
        cause = " ".join(error.message.split())[:400]
        raise refusal(plant or path, f"is not valid under windIO's schema: {cause}") from None
    write_atomically(path, yaml_text(document.value))


def load_windio_layout(problem: Problem, path: FilePath, *, encoding: str | None = None) -> Layout:
    """The collection array in the plant that `problem` was imported from."""
    farm = wind_farm(load_plant(path, encoding))
    array = farm["electrical_collection_array"]
    if not array["edges"]:
        raise array["edges"].fault("is missing or empty, so the plant has no cable layout")
    _check_same_turbines(layouts(farm)[0], problem.farm)
    sites = _sites_of(farm, problem.farm)
    nodes = [turbine.id for turbine in problem.farm.turbines] + sites
    edges = [edge.one_each(3, "places in [from, to, cable]") for edge in array["edges"].items()]
    types = _cable_types([edge[2] for edge in edges], cable_ids(array["cables"]))
    counts: Counter[tuple[str, str, str]] = Counter()
    for (start, end, _), kind in zip(edges, types, strict=True):
        a, b = _pick(start, nodes), _pick(end, nodes)
        counts[(b, a, kind) if (b, a, kind) in counts else (a, b, kind)] += 1

    layout = Layout()
    group = {node: sites[0] if node in sites else node for node in nodes}
    for (a, b, kind), count in counts.items():
        layout.cables.add(a=a, b=b, type=kind, count=count, normally_open=group[a] == group[b])
        joined = group[a], group[b]
        group = {node: joined[0] if root in joined else root for node, root in group.items()}
    for site in sites:
        if any(site in ends[:2] for ends in counts):
            layout.platforms.add(site=site)
    if ties := sum(cable.normally_open for cable in layout.cables):
        warn(f"{path}: took {counted(ties, 'edge')} closing a loop as normally open.")
    return layout


def _bare_farm(farm: Farm) -> dict[str, Any]:
    layout = {
        "coordinates": _coordinates(farm.turbines, farm.crs),
        "turbine_identifiers": [turbine.id for turbine in farm.turbines],
    }
    return {"name": farm.name or "Wind farm", "layouts": [layout]}


def _coordinates(things: Sequence[Turbine | Site], crs: str) -> dict[str, Any]:
    positions = {"x": [thing.x_m for thing in things], "y": [thing.y_m for thing in things]}
    return {**positions, "crs": crs} if crs else positions


def _check_same_turbines(layout: Part, farm: Farm) -> None:
    """Edges go by index, so they would join the wrong turbines in any other plant."""
    same = turbine_ids(layout) == [turbine.id for turbine in farm.turbines]
    places = _on_map(layout["coordinates"], layout, farm) if same else []
    if not same or not all(map(_stands_at, farm.turbines, places)):
        raise layout.fault("does not have the case's turbines, in their order and positions")


def _sites_of(plant_farm: Part, farm: Farm) -> list[str]:
    """For each substation, the id of the case's site at its position."""
    found = []
    for coordinates in substations(plant_farm):
        for place in _on_map(coordinates, layouts(plant_farm)[0], farm):
            if not (site := next((s for s in farm.sites if _stands_at(s, place)), None)):
                raise coordinates.fault("is not at any site of the case")
            found.append(site.id)
    return found


def _on_map(coordinates: Part, layout: Part, farm: Farm) -> list[Pair]:
    crs = crs_of(coordinates, layout)
    if not (crs and farm.crs) or crs == farm.crs:
        return points(coordinates)
    convert = transform(crs, farm.crs, coordinates.where)
    return [convert(*point) for point in points(coordinates)]


def _stands_at(thing: Turbine | Site, place: Pair) -> bool:
    return math.dist((thing.x_m, thing.y_m), place) < 1


def _collection_array(
    problem: Problem, layout: Layout, sites: list[Site], old: Part
) -> dict[str, Any]:
    medium = (VOLTAGE_CLASS_UNSPECIFIED, VOLTAGE_CLASS_MEDIUM)
    types = [cable for cable in problem.catalog.cables if cable.voltage_class in medium]
    kinds = {cable.id: index for index, cable in enumerate(types)}
    nodes = {turbine.id: index for index, turbine in enumerate(problem.farm.turbines)}
    nodes |= {site.id: index - len(sites) for index, site in enumerate(sites)}
    array = [cable for cable in layout.cables if problem.farm.shore.id not in (cable.a, cable.b)]
    edges = []
    for cable in sorted(array, key=lambda cable: cable.normally_open):
        if not (cable.a in nodes and cable.b in nodes and cable.type in kinds):
            ends = f"{quote(cable.a)} to {quote(cable.b)}"
            raise refusal("layout", f"the cable from {ends} is not an array cable of this case")
        edges += [
            [nodes[cable.a], nodes[cable.b], kinds[cable.type]] for _ in range(cable.count or 1)
        ]
    if ties := sum(cable.normally_open for cable in array):
        warn(f"windIO cannot mark ties, so the {counted(ties, 'tie')} went last among the edges.")
    if bent := sum(bool(cable.via) for cable in array):
        warn(f"windIO has no bends, so {counted(bent, 'cable')} will look straight.")
    old_sections = (section.value for section in old["cables"]["cross_section"].items())
    sections = dict(zip(cable_ids(old["cables"]), old_sections, strict=False))
    cables = {
        "cable_type": [cable.id for cable in types],
        "cross_section": [sections.get(cable.id) for cable in types],
        "capacity": [cable.rated_mw for cable in types],
        "cost": [cable.cost_per_m for cable in types],
    }
    return {"edges": edges, "cables": cables}


def _pick(reference: Part, names: list[str]) -> str:
    """The name that an index or a name stands for."""
    if type(reference.value) is int and -len(names) <= reference.value < len(names):
        return names[reference.value]
    if isinstance(reference.value, str) and reference.value in names:
        return reference.value
    raise reference.fault(f"must be a name, or an index below {len(names)}")


def _cable_types(references: list[Part], names: list[str]) -> list[str]:
    """Numbers are indices, unless only the names fit them, as when types are called 1, 2 and 3."""
    spelled = [str(reference.value) for reference in references]
    if not set(spelled) <= set(names):
        return [_pick(reference, names) for reference in references]
    if all(type(ref.value) is int and 0 <= ref.value < len(names) for ref in references):
        indexed = [_pick(reference, names) for reference in references]
        if indexed != spelled:
            raise references[0].fault("could be an index or a name; put names in quotes")
    return spelled
