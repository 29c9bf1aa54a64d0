"""What maps of one farm share, so that they can be compared: frame, pens and sizes."""

import itertools
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from owlgrid.design import Design, Position, connections, corners, places
from owlgrid.drawing.scales import Frame, along, extent
from owlgrid.drawing.symbols import Pen, cable_pens
from owlgrid.v1.problem_pb2 import Farm, Problem

# A shore further off than this share of the farm's size would shrink the farm too much.
_NEAR_SHORE = 0.6
# The room for the start of a cable to a far shore, as a share of the farm's size.
_STUB = 0.08
_LEAST_SPACING_FOR_NAMES = 27


@dataclass(frozen=True)
class Sheet:
    frame: Frame
    pens: dict[str, Pen]
    spacing: float
    """Pixels from a typical turbine to its nearest neighbour."""

    @classmethod
    def for_designs(cls, problem: Problem, designs: Sequence[Design], width: float) -> "Sheet":
        array = [c for design in designs for c in connections(problem, design) if not c.is_export]
        courses = [position for connection in array for position in connection.course]
        frame = Frame.around(_in_view(problem.farm, courses), width)
        ratings = {cable.id: cable.rated_mw for cable in problem.catalog.cables}
        used = {connection.cable.type for connection in array}
        by_rating = sorted(used | ratings.keys(), key=lambda id_: (ratings.get(id_, math.inf), id_))
        spacing = _spacing_m(problem.farm) * frame.pixels_per_m
        return cls(frame, cable_pens(used, by_rating), spacing)

    @property
    def zoom(self) -> float:
        """Shrinks lines and symbols where turbines stand close."""
        return min(max(self.spacing / 50, 0.45), 1.0)

    @property
    def names_turbines(self) -> bool:
        return self.spacing >= _LEAST_SPACING_FOR_NAMES


def _in_view(farm: Farm, courses: list[Position]) -> list[Position]:
    positions = places(farm)
    shore = positions.pop(farm.shore.id) if farm.HasField("shore") else None
    in_view = [*positions.values(), *courses, *corners(farm.boundary)]
    if shore:
        west, south, east, north = extent(in_view)
        size = max(east - west, north - south)

        def is_near(at: Position) -> bool:
            beyond = max(west - at[0], at[0] - east, south - at[1], at[1] - north)
            return beyond <= _NEAR_SHORE * size

        for site in farm.sites:
            course = [positions[site.id], *((at.x_m, at.y_m) for at in site.export_via), shore]
            if is_near(shore):
                in_view += course
                continue
            near = list(itertools.takewhile(is_near, course))
            last, onward = near[-1], course[len(near)]
            in_view += [*near, along(last, onward, min(_STUB * size / math.dist(last, onward), 1))]
    return in_view


def _spacing_m(farm: Farm) -> float:
    positions = sorted({(turbine.x_m, turbine.y_m) for turbine in farm.turbines})
    if len(positions) < 2:
        return math.inf
    sample = positions[:: len(positions) // 50 + 1]
    return statistics.median(
        min(math.dist(one, other) for other in positions if other != one) for one in sample
    )
