"""Single changes to a design, priced by the evaluator, for what annealing only approximates.

That is the kinds of protected cables, a second tie on a feeder, ties that ease curtailment, and
equipment that backs up another platform.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import TypeVar

import numpy as np

from owlgrid_service.domain.arrays import Flags
from owlgrid_service.domain.problem import SLACK_MW, Topology
from owlgrid_service.evaluation import evaluate, price
from owlgrid_service.seabed.contacts import Path
from owlgrid_service.space.design import Design, Link, carried, to_layout
from owlgrid_service.space.space import Space

_MOST_TRIALS = 1500

Item = TypeVar("Item")


def needs_polish(space: Space) -> bool:
    several_ways = space.rules.max_parallel_cables > 1 or len(set(space.ratings_mw)) > 1
    return space.wants_ties or not space.firm or several_ways


def polish(space: Space, design: Design, paths: dict[int, Path], halt: Flags) -> Design:
    """A valid design that is no dearer than this valid one. Its cables keep their paths."""
    least = price(space.problem, to_layout(space, design, paths)).total
    # With one platform and one tie a feeder, annealing prices all but a few choices exactly.
    uncertain = space.rules.topology is Topology.MESH or space.platforms_can_help or not space.firm
    budget = min(_MOST_TRIALS, (100_000 if uncertain else 15_000) // space.turbines)
    position = unimproved = 0
    changes = list(islice(_changes(space, design), budget))
    while unimproved < len(changes) and budget and not halt[0]:
        changed = changes[position % len(changes)]
        layout = to_layout(space, changed, paths)
        total = price(space.problem, layout).total
        position, unimproved, budget = position + 1, unimproved + 1, budget - 1
        if total < least * (1 - 1e-10) and not evaluate(space.problem, layout).violations:
            design, least, unimproved = changed, total, 0
            changes = list(islice(_changes(space, design), position + budget))
    return design


def _changes(space: Space, design: Design) -> Iterator[Design]:
    network, cables = space.network, space.cables
    stations = [space.station_of(platform) for platform in design.platforms]
    usable = space.usable(stations, all_built=True)
    loads_mw = carried(design.parents(network), space.ratings_mw, len(network.ids))

    for i, station in enumerate(stations):
        for other in station.equipment:
            if not space.firm or other.rated_mw + SLACK_MW >= loads_mw[station.site]:
                yield replace(design, platforms=_swapped(design.platforms, i, other))
    for i, (route, kind) in enumerate(design.ties):
        yield replace(design, ties=design.ties[:i] + design.ties[i + 1 :])
        for other_kind in np.flatnonzero(usable[route]).tolist():
            if other_kind != kind:
                yield replace(design, ties=_swapped(design.ties, i, Link(route, other_kind)))
    for turbine, (route, kind) in enumerate(design.uplinks):
        costs = np.where(usable[route], cables.annuity[route], np.inf)
        costs[space.firm & (cables.rated_mw + SLACK_MW < loads_mw[turbine])] = np.inf
        for other_kind in np.argsort(costs, kind="stable")[:4].tolist():
            if other_kind != kind and np.isfinite(costs[other_kind]):
                link = Link(route, other_kind)
                yield replace(design, uplinks=_swapped(design.uplinks, turbine, link))
    if space.wants_ties and space.rules.topology is not Topology.RINGS:
        crossed = network.crossings[np.isin(network.crossings, design.routes).any(axis=1)]
        usable[design.routes] = usable[crossed.ravel()] = False
        ties = np.argwhere(usable)
        for route, kind in ties[np.argsort(cables.annuity[usable], kind="stable")].tolist():
            yield replace(design, ties=(*design.ties, Link(route, kind)))


def _swapped(items: tuple[Item, ...], index: int, item: Item) -> tuple[Item, ...]:
    return (*items[:index], item, *items[index + 1 :])
