"""A farm's zones and assets as the pathfinder sees them: what they cost, and where to bend."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely

from owlgrid_service.domain.problem import Farm
from owlgrid_service.geometry.contacts import legs_of
from owlgrid_service.numerics.arrays import Floats, Ints
from owlgrid_service.routing.corners import any_turn, corners_of
from owlgrid_service.routing.surcharges import Surcharges, Weights, leg_tree


@dataclass(frozen=True)
class SeabedParams:
    corners: int = 500  # Courses go round outlines that are simplified to about so many in all.
    # A first search may enter a zone at the corners of outlines that are simplified to so many.
    entries: int = 80
    margin_m: float = 0.05  # between a bend and a zone, and ten times that from an asset
    least_rate: float = 0.01


PARAMS = SeabedParams()


class Rims(NamedTuple):
    """Where a course may bend, just off the zones' edges and on their cheaper side."""

    legs: Floats  # along which it may refract
    corners: Floats  # round which it may go, with those of the assets
    entries: Floats  # where it may enter: a zone's main corners, and the far sides of its necks


class PricedSeabed:
    """Prices are those of the true outlines. A way round one may be `tolerance_m` too wide."""

    def __init__(self, farm: Farm) -> None:
        assets = [asset for asset in farm.assets if asset.crossing_cost]
        self._zones = [shapely.orient_polygons(shapely.Polygon(z.outline)) for z in farm.zones]
        lines = [shapely.remove_repeated_points(shapely.LineString(a.course)) for a in assets]
        self._tree = leg_tree(
            [np.array(zone.exterior.coords) for zone in self._zones],
            [np.array(line.coords) for line in lines],
        )
        prices = [z.extra_cost_per_m for z in farm.zones] + [a.crossing_cost for a in assets]
        self._prices = np.array(prices, dtype=float)
        self._risks = np.array([z.failure_factor - 1 for z in farm.zones] + [0.0] * len(assets))
        self._overlaps, self._touches = _contacts(self._zones)
        self.tolerance_m = _tolerance_m(self._zones + lines, PARAMS.corners)
        # A cable that ends on an asset may follow it, and so meet it in only one place.
        nodes = shapely.multipoints(list(farm.positions.values()))
        followed = shapely.get_coordinates([line for line in lines if line.intersects(nodes)])
        around = self._corners_round(lines, 10 * PARAMS.margin_m)
        self._asset_corners = np.vstack([around, any_turn(followed)])
        self._rims = cache(self._rims_with)

    def can_price(self, weights: Weights) -> bool:
        """Whether no zones make a metre so cheap that the surcharges must overstate it."""
        return self._least_rate(self._rates(weights)) >= PARAMS.least_rate

    def at(self, weights: Weights) -> tuple[Surcharges, Rims]:
        rates = self._rates(weights)
        rims = self._rims(tuple(np.sign(rates[: len(self._zones)]).tolist()))
        return Surcharges(self._tree, rates, max(self._least_rate(rates), PARAMS.least_rate)), rims

    def _rates(self, weights: Weights) -> Floats:
        """By zone and then by asset, what a metre in it or a crossing of it adds."""
        return np.asarray(weights.price * self._prices + weights.exposure * self._risks)

    def _least_rate(self, rates: Floats) -> float:
        """The least that a metre can count for, where cheap zones overlap."""
        if rates.min(initial=0.0) >= 0:
            return 1.0
        savings = np.minimum(rates[: len(self._zones)], 0.0)
        (zone, overlapping), (seamed, touching) = self._overlaps, self._touches
        on_a_seam = np.zeros(len(savings))
        np.minimum.at(on_a_seam, seamed, savings[touching])
        return 1.0 + float((np.bincount(zone, savings[overlapping]) + on_a_seam).min())

    def _rims_with(self, signs: tuple[float, ...]) -> Rims:
        """For cables to which the same zones are dear, and the same ones cheap."""
        rims, corners, entries = [], [self._asset_corners], [np.empty((0, 2))]
        coarse_m = _tolerance_m(self._zones, PARAMS.entries)
        for zone, sign in zip(self._zones, signs, strict=True):
            if sign:
                area = zone.buffer(sign * PARAMS.margin_m, join_style="mitre")
                rims += [list(ring.coords) for ring in shapely.get_rings(shapely.get_parts(area))]
                corners.append(self._corners_round([zone], sign * PARAMS.margin_m))
                entries += [
                    _entries(part, coarse_m) for part in shapely.get_parts(area) if part.area
                ]
        # A cable on the seam of two cheap zones is in both.
        one_side, other_side = self._touches
        is_seam = (np.take(signs, self._touches) < 0).all(axis=0) & (one_side < other_side)
        for one, other in self._touches.T[is_seam]:
            seams = shapely.get_parts(self._zones[one] & self._zones[other])
            rims += [list(seam.coords) for seam in seams if seam.length]
            entries.append(shapely.get_coordinates(seams))
        return Rims(legs_of(rims)[0], np.vstack(corners), any_turn(np.vstack(entries)))

    def _corners_round(self, shapes: Sequence[shapely.Geometry], margin_m: float) -> Floats:
        """Those outside the shapes, or with a negative margin, inside them."""
        outward = 1 if margin_m > 0 else -1
        areas = shapely.buffer(
            shapely.simplify(shapes, self.tolerance_m),
            margin_m + outward * self.tolerance_m,
            cap_style="square",
            join_style="mitre",
        )
        parts = [part for part in shapely.get_parts(areas) if not part.is_empty]
        holes = [shapely.Polygon(hole) for part in parts for hole in part.interiors]
        return np.vstack([corners_of(parts, outward), corners_of(holes, -outward)])


def _entries(area: shapely.Polygon, tolerance_m: float) -> Floats:
    """Its main corners, and the nearest point across the area from each that points inward."""
    outline = shapely.orient_polygons(area.simplify(tolerance_m))
    points = np.array(outline.exterior.coords)
    edges, entries = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1)), [points[:-1]]
    for corner in shapely.points(corners_of([outline], outward=-1)[:, :2]):
        others = edges[shapely.distance(corner, edges) > PARAMS.margin_m]
        spans = shapely.shortest_line(corner, others)
        across = spans[shapely.contains(outline, shapely.centroid(spans))]
        if len(across):
            far_side = shapely.get_point(across[shapely.length(across).argmin()], 1)
            from_the_rim = shapely.shortest_line(area.exterior, far_side)
            entries.append(shapely.get_coordinates(from_the_rim)[:1])
    return np.vstack(entries)


def _tolerance_m(shapes: Sequence[shapely.Geometry], corners: int) -> float:
    tolerance_m, most = 0.0, max(corners, 8 * len(shapes))
    longest_m = max((shape.length for shape in shapes), default=-math.inf)
    while (
        tolerance_m < longest_m
        and shapely.get_num_coordinates(shapely.simplify(shapes, tolerance_m)).sum() > most
    ):
        tolerance_m = 2 * tolerance_m or 0.25
    return tolerance_m


def _contacts(areas: Sequence[shapely.Polygon]) -> tuple[Ints, Ints]:
    """The pairs that overlap, as each does with itself, and those that only touch. As columns."""
    tree = shapely.STRtree(areas)
    pairs = tree.query(tree.geometries, "intersects")
    touch = shapely.touches(*tree.geometries[pairs])
    return pairs[:, ~touch], pairs[:, touch]
