"""How far each path runs in each zone, and where it meets each asset."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from owlgrid_service.domain.problem import TOUCH_M, Asset, Farm, Point, Zone
from owlgrid_service.geometry.contacts import Path, lines_of


@dataclass
class Survey:
    """What lies along one path."""

    zones: list[tuple[Zone, float]] = field(default_factory=list)  # each with its metres
    crossings: list[tuple[Asset, Point]] = field(default_factory=list)

    @property
    def cost(self) -> float:
        """What it adds to the price of a cable."""
        in_zones = sum(zone.extra_cost_per_m * metres for zone, metres in self.zones)
        return in_zones + sum(asset.crossing_cost for asset, _ in self.crossings)

    @property
    def extra_exposure_m(self) -> float:
        """The cable fails as if it were this much longer."""
        return sum((zone.failure_factor - 1) * metres for zone, metres in self.zones)


def survey(farm: Farm, paths: Sequence[Path]) -> list[Survey]:
    surveys = [Survey() for _ in paths]
    if not (paths and (farm.zones or farm.assets)):
        return surveys
    lines = lines_of(paths)
    tree = shapely.STRtree(lines)
    for zone in farm.zones:
        area = shapely.Polygon(zone.outline)
        found = tree.query(area, predicate="intersects")
        inside_m = shapely.length(shapely.intersection(lines[found], area))
        for path, metres in zip(found[inside_m > 0], inside_m[inside_m > 0].tolist(), strict=True):
            surveys[path].zones.append((zone, metres))
    for asset in farm.assets:
        course = shapely.LineString(asset.course)
        for path in tree.query(course, predicate="intersects"):
            surveys[path].crossings += [(asset, at) for at in _meetings(lines[path], course)]
    return surveys


def _meetings(one: shapely.LineString, other: shapely.LineString) -> list[Point]:
    """A point for each separate place. A shared stretch is one place, however many legs it has."""
    places = shapely.get_parts(one.intersection(other).buffer(TOUCH_M))
    middles = shapely.get_coordinates(shapely.point_on_surface(places))
    return sorted((x, y) for x, y in np.round(middles, 2).tolist())
