"""Local search with the evaluator's prices, for what annealing only approximates.

That is the options of protected cables, a second tie on a feeder, ties that ease curtailment, and
equipment that backs up another platform.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeVar

import numpy as np

from owlgrid_service.domain.problem import SLACK_MW, Topology
from owlgrid_service.evaluation import evaluate, price
from owlgrid_service.geometry.contacts import Paths
from owlgrid_service.instance.design import Design, Link
from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.layouts import to_layout
from owlgrid_service.numerics.arrays import Flags

Item = TypeVar("Item")


@dataclass(frozen=True)
class PolishParams:
    max_trials: int = 1500
    # Trials times turbines: where annealing's prices are nearly exact, and where they are not.
    work: int = 15_000
    inexact_work: int = 100_000
    options_per_cable: int = 4


PARAMS = PolishParams()


def needs_polish(instance: Instance) -> bool:
    has_choices = instance.rules.max_parallel_cables > 1 or len(set(instance.ratings_mw)) > 1
    return instance.uses_ties or not instance.firm_capacity or has_choices


def polish(instance: Instance, design: Design, paths: Paths, stop_flag: Flags) -> Design:
    """First-improvement descent from a valid design. Its cables keep their paths."""
    problem = instance.problem
    least = price(problem, to_layout(instance, design, paths)).total
    mesh = instance.rules.topology is Topology.MESH
    inexact = mesh or instance.has_platform_backup or not instance.firm_capacity
    work = PARAMS.inexact_work if inexact else PARAMS.work
    budget = min(PARAMS.max_trials, work // instance.turbines)
    position = unimproved = 0
    neighbours = list(islice(_neighbours(instance, design), budget))
    while unimproved < len(neighbours) and budget and not stop_flag[0]:
        neighbour = neighbours[position % len(neighbours)]
        layout = to_layout(instance, neighbour, paths)
        total = price(problem, layout).total
        position, unimproved, budget = position + 1, unimproved + 1, budget - 1
        if total < least * (1 - 1e-10) and not evaluate(problem, layout).violations:
            design, least, unimproved = neighbour, total, 0
            neighbours = list(islice(_neighbours(instance, design), position + budget))
    return design


def _neighbours(instance: Instance, design: Design) -> Iterator[Design]:
    graph, cables, firm = instance.graph, instance.cables, instance.firm_capacity
    platforms = [instance.option_of(platform) for platform in design.platforms]
    usable, loads_mw = instance.usable(platforms, all_built=True), design.loads_mw(graph)

    for i, platform in enumerate(platforms):
        for other in platform.designs:
            if not firm or other.rated_mw + SLACK_MW >= loads_mw[platform.site]:
                yield replace(design, platforms=_swapped(design.platforms, i, other))
    for i, (route, current) in enumerate(design.ties):
        yield replace(design, ties=design.ties[:i] + design.ties[i + 1 :])
        for option in np.flatnonzero(usable[route]).tolist():
            if option != current:
                yield replace(design, ties=_swapped(design.ties, i, Link(route, option)))
    for turbine, (route, current) in enumerate(design.uplinks):
        costs = np.where(usable[route], cables.fixed[route], np.inf)
        costs[firm & (cables.rated_mw + SLACK_MW < loads_mw[turbine])] = np.inf
        for option in np.argsort(costs, kind="stable")[: PARAMS.options_per_cable].tolist():
            if option != current and np.isfinite(costs[option]):
                link = Link(route, option)
                yield replace(design, uplinks=_swapped(design.uplinks, turbine, link))
    if instance.uses_ties and not instance.requires_ties:
        crossed = graph.crossings[np.isin(graph.crossings, design.routes).any(axis=1)]
        usable[design.routes] = usable[crossed.ravel()] = False
        ties = np.argwhere(usable)
        for route, option in ties[np.argsort(cables.fixed[usable], kind="stable")].tolist():
            yield replace(design, ties=(*design.ties, Link(route, option)))


def _swapped(items: tuple[Item, ...], index: int, item: Item) -> tuple[Item, ...]:
    return (*items[:index], item, *items[index + 1 :])
