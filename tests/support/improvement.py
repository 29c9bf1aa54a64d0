"""Improves a valid layout by trial and error, with nothing but the evaluator to judge it.

It knows none of the router's margins, so it finds whatever the rules allow and the router misses.
"""

import cmath
import math
from dataclasses import replace
from itertools import pairwise, product

import shapely

from owlgrid_service.domain.problem import VoltageClass
from owlgrid_service.evaluation import evaluate, price
from owlgrid_service.geometry.outlines import Outlines
from tests.support.courses import Courses

FIRST_STEP_M, LAST_STEP_M = 64, 0.2


def improved(problem, layout, random, cables=3):
    """With other types and courses for so many of its cables, and their bends moved."""
    trials, turbines = Trials(problem, layout), {turbine.id for turbine in problem.farm.turbines}
    courses = Courses(problem, [platform.site for platform in layout.platforms])
    array = [k for k, cable in enumerate(layout.cables) if turbines & {cable.a, cable.b}]
    random.shuffle(array)
    # The router has most to get wrong where a cable bends, or pays for its seabed.
    parts = evaluate(problem, layout).reliability.components
    array.sort(key=lambda k: not (layout.cables[k].via or parts[k].zones or parts[k].crossings))
    for number in array[:cables]:
        trials.try_other_cables(number, courses)
        if not problem.rules.straight_cables:
            trials.bend_at_zones(number, random)
    return trials.layout


class Trials:
    def __init__(self, problem, layout):
        self.problem, self.layout, self.total = problem, layout, price(problem, layout).total
        # The check lets a cable cut half a metre into an outline. A bound need not allow that.
        self.outlines = Outlines(problem.farm, margin_m=0.1)
        self.edges = [
            shapely.LineString(edge)
            for zone in problem.farm.zones
            for edge in pairwise((*zone.outline, zone.outline[0]))
        ]

    def attempt(self, number, **changes):
        """Keep a change of one cable, if it is valid and saves anything."""
        cables = list(self.layout.cables)
        cables[number] = replace(cables[number], **changes)
        layout = replace(self.layout, cables=tuple(cables))
        total = price(self.problem, layout).total
        at, cable = self.problem.farm.positions, cables[number]
        is_better = (
            total < self.total - 1e-3
            and not self.outlines.barred([(at[cable.a], *cable.via, at[cable.b])])
            and not evaluate(self.problem, layout).violations
        )
        if is_better:
            self.layout, self.total = layout, total
        return is_better

    def try_other_cables(self, number, courses):
        problem, cable = self.problem, self.layout.cables[number]
        bends = [cable.via, ()]
        if (problem.farm.zones or problem.farm.assets) and not problem.rules.straight_cables:
            bends += courses.priced.between(cable.a, cable.b)
        kinds = problem.catalog.cables_of(VoltageClass.MEDIUM)
        counts = range(1, problem.rules.max_parallel_cables + 1)
        for via, kind, count in product(dict.fromkeys(bends), kinds, counts):
            self.attempt(number, via=via, type=kind.id, count=count)

    def bend_at_zones(self, number, random):
        """Give a cable a bend wherever it crosses a zone's edge, and then move all its bends."""
        cable, at = self.layout.cables[number], self.problem.farm.positions
        path, via = (at[cable.a], *cable.via, at[cable.b]), []
        for start, end in pairwise(path):
            met = shapely.get_coordinates(
                shapely.intersection(self.edges, shapely.LineString([start, end]))
            )
            points = sorted(map(tuple, met.tolist()), key=lambda point: math.dist(start, point))
            via += [p for p in points if min(math.dist(p, start), math.dist(p, end)) > 2] + [end]
        via, step_m = via[:-1], FIRST_STEP_M
        while via and step_m > LAST_STEP_M:
            moves = 0
            for bend in range(len(via)):
                for direction in self._directions(via[bend], random):
                    moved = complex(*via[bend]) + step_m * direction
                    trial = [*via[:bend], (moved.real, moved.imag), *via[bend + 1 :]]
                    if self.attempt(number, via=tuple(trial)):
                        via, moves = trial, moves + 1
            step_m *= 0.8 if moves else 0.4

    def _directions(self, point, random):
        """Both ways along the nearest edge of a zone, and along one other line."""
        lines = [cmath.rect(1, random.uniform(0, math.pi))]
        if self.edges:
            nearest = self.edges[shapely.distance(self.edges, shapely.Point(point)).argmin()]
            start, end = (complex(*each) for each in nearest.coords)
            lines.append((end - start) / abs(end - start))
        return [sign * line for line in lines for sign in (1, -1)]
