"""What zones and assets add to a leg, counted in metres of cable on plain seabed."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from owlgrid_service.domain.problem import Farm
from owlgrid_service.geometry.contacts import legs_of
from owlgrid_service.numerics.arrays import Floats
from owlgrid_service.numerics.kernels import kernel
from owlgrid_service.routing.corners import any_turn


@dataclass(frozen=True)
class SurchargeParams:
    # The router sees outlines simplified to about so many corners in all. Prices stay exact.
    corners: int = 300
    # A course may bend at about so many more points along the zones' edges, at least so far apart.
    edge_points: int = 200
    least_step_m: float = 60.0
    refinement: int = 6  # A second search divides the steps beside each such bend by this.
    margin_m: float = 0.05  # between a bend and a zone, and ten times that from an asset
    least_rate: float = 0.05


PARAMS = SurchargeParams()


class Weights(NamedTuple):
    """The metres of a cable that cost as much as a unit of its price, and a metre of exposure."""

    price: float = 0.0
    exposure: float = 0.0

    def metres(self, price: float, exposure_m: float) -> float:
        return self.price * price + self.exposure * exposure_m


SHORTEST = Weights()


class Surcharges(NamedTuple):
    """For the kernels. Each row is a leg's x0, y0, x1, y1, and a figure."""

    # With the zone on its left: the metres that it adds to each metre, and then its bounding box.
    zone_edges: Floats
    asset_legs: Floats  # with the metres that a crossing adds
    least_rate: float  # No metre counts as less than this.


NO_SURCHARGES = Surcharges(np.empty((0, 9)), np.empty((0, 5)), 1.0)


class Seabed:
    """A farm's zones and assets, as a cable with these weights sees them."""

    def __init__(self, farm: Farm, weights: Weights) -> None:
        zones = [
            (shapely.Polygon(zone.outline), rate)
            for zone in farm.zones
            if (rate := weights.metres(zone.extra_cost_per_m, zone.failure_factor - 1))
        ]
        assets = [
            (shapely.LineString(asset.course), metres)
            for asset in farm.assets
            if (metres := weights.metres(asset.crossing_cost, 0.0))
        ]
        tolerance_m = _tolerance_m([shape for shape, _ in zones + assets])
        zones = [(shapely.orient_polygons(z.simplify(tolerance_m)), rate) for z, rate in zones]
        assets = [(line.simplify(tolerance_m), metres) for line, metres in assets]
        edges = (_legs_with(zone.exterior, rate, *zone.bounds) for zone, rate in zones)
        self.surcharges = Surcharges(
            np.vstack([NO_SURCHARGES.zone_edges, *edges]),
            np.vstack([NO_SURCHARGES.asset_legs, *(_legs_with(*each) for each in assets)]),
            max(1.0 + sum(min(rate, 0.0) for _, rate in zones), PARAMS.least_rate),
        )

        # A course keeps to the cheaper side of a zone's edge.
        margin_m = tolerance_m + PARAMS.margin_m
        beside = (z.buffer(math.copysign(margin_m, r), join_style="mitre") for z, r in zones)
        rims = [ring for area in beside for ring in shapely.get_rings(shapely.get_parts(area))]
        self._step_m = max(sum(r.length for r in rims) / PARAMS.edge_points, PARAMS.least_step_m)
        margin_m = tolerance_m + 10 * PARAMS.margin_m
        around = [a.buffer(margin_m, cap_style="square", join_style="mitre") for a, _ in assets]
        self.corners = _corners_of([*(rim.segmentize(self._step_m) for rim in rims), *around])
        self._fine = _corners_of([rim.segmentize(self._step_m / PARAMS.refinement) for rim in rims])

    def finer_corners(self, bends: Floats) -> Floats:
        """Those on the zones' edges, within a step of these points."""
        offsets = np.abs(self._fine[:, None, :2] - bends)
        return np.asarray(self._fine[(offsets.max(axis=2) <= self._step_m).any(axis=1)])


def _tolerance_m(shapes: list[shapely.Geometry]) -> float:
    tolerance_m, most = 0.0, max(PARAMS.corners, 8 * len(shapes))
    while (
        shapes and shapely.get_num_coordinates(shapely.simplify(shapes, tolerance_m)).sum() > most
    ):
        if tolerance_m > max(shape.length for shape in shapes):
            break
        tolerance_m = 2 * tolerance_m or 0.5
    return tolerance_m


def _legs_with(line: shapely.LineString, *figures: float) -> Floats:
    legs = legs_of([list(line.coords)])[0]
    return np.column_stack([legs, np.tile(figures, (len(legs), 1))])


def _corners_of(shapes: list[shapely.Geometry]) -> Floats:
    return any_turn(np.unique(shapely.get_coordinates(shapes), axis=0))


@kernel
def surcharge(s: Surcharges, x: float, y: float, dx: float, dy: float, leg: float) -> float:
    """For a leg that starts at x, y and runs in the unit direction dx, dy."""
    zones = crossings = 0.0
    # Each edge that the leg's line crosses, before the leg or on it, starts or ends a zone's rate.
    for e in range(len(s.zone_edges)):
        sign, along = _meeting(s.zone_edges, e, x, y, dx, dy)
        zones += sign * s.zone_edges[e, 4] * (leg - min(max(along, 0.0), leg))
    for e in range(len(s.asset_legs)):
        sign, along = _meeting(s.asset_legs, e, x, y, dx, dy)
        if sign and 0 < along <= leg:
            crossings += s.asset_legs[e, 4]
    return max(zones, (s.least_rate - 1) * leg) + crossings


@kernel
def _meeting(legs: Floats, row: int, x: float, y: float, dx: float, dy: float) -> tuple[int, float]:
    """1 if a line crosses a leg to its left, -1 to its right, or 0. And how far along the line."""
    px, py, qx, qy = legs[row, 0] - x, legs[row, 1] - y, legs[row, 2] - x, legs[row, 3] - y
    p_side, q_side = dx * py - dy * px, dx * qy - dy * qx
    if (p_side > 0) == (q_side > 0):
        return 0, 0.0
    p_along, q_along = dx * px + dy * py, dx * qx + dy * qy
    return 1 if p_side > 0 else -1, p_along + p_side / (p_side - q_side) * (q_along - p_along)
