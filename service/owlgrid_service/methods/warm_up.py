"""Loads every compiled kernel, or compiles it the first time, so that no solve waits for that."""

import numpy as np

from owlgrid_service.domain.problem import CableType, Catalog, Farm, Problem, Site, Turbine
from owlgrid_service.domain.solve import BendersOptions, Options
from owlgrid_service.evaluation.flow import minimum_cut
from owlgrid_service.methods.branch import Branch
from owlgrid_service.methods.tracker import Tracker
from owlgrid_service.models.compact import Recipe
from owlgrid_service.search.search import Search
from owlgrid_service.space.floor import Floor
from owlgrid_service.space.space import Space


def warm_up() -> None:
    # In one row, so that some routes must bend.
    turbines = tuple(Turbine(f"T{i}", (500.0 * i, 0.0), 1.0) for i in range(1, 4))
    farm = Farm(turbines, (Site("S", (0.0, 0.0)),))
    problem = Problem(farm, Catalog((CableType("C", 2.0, 1.0),)))
    space, tracker = Space(problem), Tracker(problem, Options(time_limit_s=1e6), lambda _: None)
    search = Search(space, Floor(space), tracker.offer, tracker.halt)
    Branch(Recipe(space, space.stations), tracker, BendersOptions(), search).tighten(
        tracker.deadline
    )
    search.round(np.random.default_rng(0))
    search.annealer(search.entries[0].plan).collect(search.entries[0].sketch)
    minimum_cut(np.array([[0, 1]]), np.ones(1), np.ones(2), 1)
