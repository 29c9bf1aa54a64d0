"""Chooses among the farms of a plant: by name or number, or by the turbines of a case."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from owlgrid.coordinates import WGS84, Pair, transform
from owlgrid.errors import InvalidInputError
from owlgrid.files.text import quote, warn
from owlgrid.v1.problem_pb2 import Farm, Site, Turbine
from owlgrid.windio.document import Part, crs_of, layouts, points, substations, wind_farm


@dataclass(frozen=True)
class PlantFarm:
    """One farm of a plant. `number` is its place in the list, from 1."""

    part: Part
    number: int

    @property
    def name(self) -> str:
        return self.part["name"].text() if isinstance(self.part["name"].value, str) else ""

    @property
    def layout(self) -> Part:
        if not (found := layouts(self.part)):
            raise self.part.fault("has no layouts")
        return found[0]

    def qualified(self, name: str) -> str:
        """A name that differs from the same one in another farm."""
        return f"F{self.number}-{name}"


Matched = list[tuple[PlantFarm, list[Turbine]]]


def choose_farms(plant: Part, choice: str | None) -> list[PlantFarm]:
    """The farm with this name or number, or all of them."""
    farms = [PlantFarm(part, n) for n, part in enumerate(wind_farm(plant).items(), 1)]
    if choice is None:
        return farms
    wanted = str(choice).strip().casefold()
    named = [farm for farm in farms if farm.name.strip().casefold() == wanted]
    numbered = [farm for farm in farms if str(farm.number) == wanted]
    if numbered and named and numbered != named:
        warn(f"--farm {wanted} is both a number and a name in {plant.file}; took the number.")
    if len(found := numbered or named) == 1:
        return found
    if found:
        raise plant.fault(f"several farms have that name; give --farm a number: {listed(found)}")
    raise plant.fault(f"has no farm {quote(str(choice))}; give --farm one of {listed(farms)}")


def listed(farms: Sequence[PlantFarm]) -> str:
    """The numbers and names, for a message."""
    return ", ".join(f"{f.number} ({quote(f.name)})" if f.name else str(f.number) for f in farms)


def match_farms(plant: Part, case: Farm, choice: str | None) -> Matched:
    """The farms that make up the case, each with the case's turbines in the file's order.

    Edges go by index, so they would join the wrong turbines in any other plant.
    """
    farms = choose_farms(plant, choice)
    matched: Matched = []
    for farm in farms:
        try:
            if found := _turbines_of(farm, case):
                matched.append((farm, found))
        except InvalidInputError:  # The case may well be of another farm in the list.
            if len(farms) == 1:
                raise
    if whole := [match for match in matched if len(match[1]) == len(case.turbines)]:
        likeness = [_likeness(farm, case) for farm, _ in whole]
        best = [match for match, n in zip(whole, likeness, strict=True) if n == max(likeness)]
        if len(best) > 1:
            alike = listed([farm for farm, _ in best])
            warn(f"{plant.file}: farms {alike} all have the case's turbines; took the first.")
        return best[:1]
    ids = sorted(turbine.id for _, turbines in matched for turbine in turbines)
    if not ids or ids != sorted(turbine.id for turbine in case.turbines):
        where = farms[0].layout if len(farms) == 1 else wind_farm(plant)
        raise where.fault("does not have the case's turbines at their positions")
    return matched


def on_map(coordinates: Part, layout: Part, case: Farm) -> list[Pair]:
    """The points on the case's map."""
    places, crs = points(coordinates), crs_of(coordinates, layout)
    if not crs and case.crs and _are_degrees(points(layout["coordinates"]), case):
        crs = WGS84
    if not (crs and case.crs) or crs == case.crs:
        return places
    convert = transform(crs, case.crs, coordinates.where)
    return [convert(*place) for place in places]


def stands_at(thing: Turbine | Site, place: Pair) -> bool:
    return math.dist((thing.x_m, thing.y_m), place) < 1


def _are_degrees(places: list[Pair], case: Farm) -> bool:
    """Whether the file left it to --crs to say that it has longitudes and latitudes."""
    small = all(abs(x) <= 360 and abs(y) <= 90 for x, y in places)
    return small and not any(stands_at(turbine, places[0]) for turbine in case.turbines)


def _turbines_of(farm: PlantFarm, case: Farm) -> list[Turbine]:
    left, found = list(case.turbines), []
    for place in on_map(farm.layout["coordinates"], farm.layout, case):
        index = next((n for n, turbine in enumerate(left) if stands_at(turbine, place)), None)
        if index is None:
            return []
        found.append(left.pop(index))
    return found


def _likeness(farm: PlantFarm, case: Farm) -> int:
    """Tells apart farms that are variants of one layout."""
    places = [p for part in substations(farm.part) for p in on_map(part, farm.layout, case)]
    at_sites = all(any(stands_at(site, place) for site in case.sites) for place in places)
    return 2 * (farm.name == case.name) + at_sites
