"""From a request to the instance that the methods work on."""

from dataclasses import dataclass
from typing import NamedTuple

from owlgrid_service.domain.errors import UnsupportedError
from owlgrid_service.domain.layout import Layout
from owlgrid_service.domain.problem import Problem
from owlgrid_service.domain.solve import Options
from owlgrid_service.evaluation import evaluate
from owlgrid_service.geometry.contacts import Path
from owlgrid_service.heuristics.configurations import ConfigurationSelector
from owlgrid_service.heuristics.construction import sweep_pairs
from owlgrid_service.instance.diagnosis import unreachable_turbines, why_not_these_cables
from owlgrid_service.instance.instance import Instance
from owlgrid_service.instance.tree_bound import SpanningTreeBound
from owlgrid_service.routing.candidates import all_pairs, count_pairs


@dataclass(frozen=True)
class PrepareParams:
    all_pairs_up_to: int = 16  # turbines
    max_all_pairs: int = 3500  # on request. Their crossings grow with the square of this.
    pairs_for_unreachable: int = 50_000


PARAMS = PrepareParams()


class Prepared(NamedTuple):
    """The bound and the selector do not depend on the candidate routes, so those may yet grow."""

    instance: Instance
    tree_bound: SpanningTreeBound
    selector: ConfigurationSelector


def check_all_routes(problem: Problem, options: Options) -> None:
    farm = problem.farm
    pairs = count_pairs(len(farm.turbines) + len(farm.sites), len(farm.turbines))
    if options.all_routes and not farm.routes and pairs > PARAMS.max_all_pairs:
        cause = f"the farm has {pairs:,} pairs of nodes, and the limit is {PARAMS.max_all_pairs:,}"
        raise UnsupportedError("options.all_routes", cause)


def as_solved(problem: Problem, options: Options) -> Problem:
    return problem.without_failures() if options.ignore_failures else problem


def prepare(
    problem: Problem, initial: Layout | None = None, *, all_routes: bool = False
) -> Prepared:
    instance = Instance(problem, _courses(problem, initial) if initial else None)
    tree_bound = SpanningTreeBound(instance)
    selector = ConfigurationSelector(instance, tree_bound)
    graph, turbines, nodes = instance.graph, instance.turbines, len(instance.graph.ids)
    if not problem.farm.routes and (all_routes or turbines <= PARAMS.all_pairs_up_to):
        pairs = all_pairs(nodes, turbines)
    else:
        pairs = sweep_pairs(instance, selector.ranked())
    for cable in initial.cables if initial else ():
        if cable.a != cable.b and cable.a in graph.node_of and cable.b in graph.node_of:
            pairs.add(graph.pair(cable.a, cable.b))
    instance = instance.extended(pair for pair in pairs if pair[0] < turbines)
    # Obstacles can bar all the likely routes of a turbine and leave an unlikely one.
    cut_off = unreachable_turbines(instance)[: PARAMS.pairs_for_unreachable // nodes]
    others = ((min(a, b), max(a, b)) for a in cut_off for b in range(nodes) if a != b)
    return Prepared(instance.extended(others), tree_bound, selector)


def with_one_cable_set(instance: Instance, method: str) -> Instance:
    """For a method that is a single model, and so cannot try one set after another."""
    sets = [
        each for each in instance.cable_sets if not why_not_these_cables(instance.with_cables(each))
    ]
    if len({each.voltage_kv for each in sets}) > 1:
        cause = f"{method} cannot choose the array voltage; keep the cables of one voltage_kv"
        raise UnsupportedError("catalog.cables", cause)
    if len(sets) > 1:
        cause = f"{method} cannot choose among cable types; keep only those that may be used"
        raise UnsupportedError("rules.max_cable_types", cause)
    return instance.narrowed(instance.with_cables(sets[0]).platform_options)


def _courses(problem: Problem, layout: Layout) -> dict[tuple[str, str], Path]:
    """Those of a valid layout's bent cables. A bound must not rest on dearer ones."""
    at, shore = problem.farm.positions, problem.farm.shore
    bent = [c for c in layout.cables if c.via and not (shore and shore.id in (c.a, c.b))]
    if not bent or evaluate(problem, layout).violations:
        return {}
    return {(c.a, c.b): (at[c.a], *c.via, at[c.b]) for c in bent}
