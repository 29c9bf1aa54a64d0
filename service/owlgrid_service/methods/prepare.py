"""From a request to the space that the methods work in."""

from owlgrid_service.domain.errors import UnsupportedError
from owlgrid_service.domain.layout import Layout
from owlgrid_service.domain.problem import Problem, Topology
from owlgrid_service.domain.solve import Method, Options
from owlgrid_service.evaluation import evaluate
from owlgrid_service.seabed.candidates import all_pairs
from owlgrid_service.seabed.contacts import Path
from owlgrid_service.search.starts import sweep_pairs
from owlgrid_service.space.diagnosis import stranded
from owlgrid_service.space.space import Space

# Up to this many turbines, every pair is a candidate.
_SMALL_FARM = 16
_RESCUE_PAIRS = 50_000


def check_method(problem: Problem, options: Options) -> None:
    rules = problem.rules
    if options.method is Method.COMPACT and (
        rules.allow_curtailment or rules.topology is Topology.MESH
    ):
        feature = "rules.allow_curtailment" if rules.allow_curtailment else "TOPOLOGY_MESH"
        cause = f"METHOD_COMPACT cannot model {feature}; use METHOD_AUTO or METHOD_BENDERS"
        raise UnsupportedError("options.method", cause)


def as_solved(problem: Problem, options: Options) -> Problem:
    return problem.without_failures() if options.ignore_failures else problem


def _courses(problem: Problem, layout: Layout) -> dict[tuple[str, str], Path]:
    """Those of a valid layout's bent cables. A bound must not rest on longer ones."""
    at, shore = problem.farm.positions, problem.farm.shore
    bent = [c for c in layout.cables if c.via and not (shore and shore.id in (c.a, c.b))]
    if not bent or evaluate(problem, layout).violations:
        return {}
    return {(c.a, c.b): (at[c.a], *c.via, at[c.b]) for c in bent}


def build_space(problem: Problem, initial: Layout | None = None) -> Space:
    space = Space(problem, _courses(problem, initial) if initial else None)
    network, turbines = space.network, space.turbines
    pairs = all_pairs(len(network.ids), turbines) if turbines <= _SMALL_FARM else sweep_pairs(space)
    for cable in initial.cables if initial else ():
        if cable.a != cable.b and cable.a in network.node_of and cable.b in network.node_of:
            pairs.add(network.pair(cable.a, cable.b))
    space = space.extended(pair for pair in pairs if pair[0] < turbines)
    # Obstacles can bar all the likely routes of a turbine and leave an unlikely one.
    adrift = stranded(space)[: _RESCUE_PAIRS // len(network.ids)]
    return space.extended(
        (min(a, b), max(a, b)) for a in adrift for b in range(len(network.ids)) if a != b
    )
