"""Many lines as one array of vertices, which can be refined and searched."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from owlgrid_service.numerics.arrays import Flags, Floats, Ints


class Places(NamedTuple):
    """Each is a leg, and a share of the way along it."""

    legs: Ints
    shares: Floats

    def where(self, chosen: Flags) -> "Places":
        return Places(self.legs[chosen], self.shares[chosen])


@dataclass(frozen=True)
class Polylines:
    """The vertices in order, and the line of each. A leg has the number of its first vertex."""

    points: Floats
    lines: Ints

    @cached_property
    def legs(self) -> Ints:
        return np.flatnonzero(self.lines[1:] == self.lines[:-1])

    @cached_property
    def is_end(self) -> Flags:
        changes = np.diff(self.lines, prepend=-1, append=-1) != 0
        return np.asarray(changes[1:] | changes[:-1])

    def along(self, legs: Ints) -> Floats:
        return np.asarray(self.points[legs + 1] - self.points[legs])

    def at(self, places: Places) -> Floats:
        return np.asarray(
            self.points[places.legs] + places.shares[:, None] * self.along(places.legs)
        )

    def near(self, reach_m: float) -> tuple[Ints, Places]:
        """Pairs of a vertex and a place within reach, where another line passes it."""
        legs, points = self.legs, self.points
        tree = shapely.STRtree(shapely.linestrings(points[np.column_stack([legs, legs + 1])]))
        vertex, found = tree.query(shapely.points(points), "dwithin", reach_m)
        others = self.lines[vertex] != self.lines[legs[found]]
        vertex, leg = vertex[others], legs[found[others]]
        along = self.along(leg)
        shares = dot(points[vertex] - points[leg], along) / dot(along, along)
        places, corner = Places(leg, shares.clip(0, 1)), leg + (shares > 1)
        onward = np.where(self.is_end[corner], corner, corner + np.where(shares > 1, 1, -1))
        offset = points[vertex] - self.at(places)
        # A leg's end counts if the next leg comes no nearer, or if the vertex is beside it.
        passes = dot(offset, points[onward] - points[corner]) <= 0
        passes |= np.abs(dot(offset, along)) <= np.abs(dot(offset, left(along)))
        return vertex[passes], places.where(passes)

    def on_circles(self, legs: Ints, centres: Floats, radius_m: float) -> Places:
        """Where each of these legs meets the circle about its centre."""
        along, offset = self.along(legs), centres - self.points[legs]
        middle = dot(offset, along) / dot(along, along)
        square = middle**2 + (radius_m**2 - dot(offset, offset)) / dot(along, along)
        legs, middle, half = legs[square > 0], middle[square > 0], np.sqrt(square[square > 0])
        places = Places(np.tile(legs, 2), np.append(middle - half, middle + half))
        return places.where((places.shares > 0) & (places.shares < 1))

    def split(self, places: Places, least_m: float) -> "Polylines":
        """With a vertex at each place that leaves no leg shorter than this."""
        lengths_m = np.linalg.norm(self.along(places.legs), axis=1)
        chosen, last = [], (-1, 0.0)
        for i in np.lexsort((places.shares, places.legs)):
            leg, share = places.legs[i], places.shares[i]
            if min(share - last[1] * (leg == last[0]), 1 - share) * lengths_m[i] > least_m:
                chosen.append(i)
                last = leg, share
        new = Places(places.legs[chosen], places.shares[chosen])
        return Polylines(
            np.insert(self.points, new.legs + 1, self.at(new), axis=0),
            np.insert(self.lines, new.legs + 1, self.lines[new.legs]),
        )


def dot(a: Floats, b: Floats) -> Floats:
    return np.asarray((a * b).sum(axis=1))


def unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12))


def left(vectors: Floats) -> Floats:
    """Turned by a right angle."""
    return vectors[:, ::-1] * [-1, 1]
