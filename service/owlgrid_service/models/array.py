"""The rules of the array that hold however loads are modelled: the forest and the seabed."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pyomo.core as pyo

from owlgrid_service.domain.problem import Topology
from owlgrid_service.models.frame import Frame, Line, Node, Offer, Role, Step, steps_of
from owlgrid_service.models.matrix import Expression, Model
from owlgrid_service.models.terms import rule, total, weighted
from owlgrid_service.seabed.detour_bounds import pairwise_detours_m

CLOSED = (Role.CLOSED, Role.PROTECTED)
# A shorter detour is not worth a row.
_LEAST_DETOUR_M = 0.01
MOST_DETOUR_M = 1e6


def tie_ends(node: Node) -> list[Step]:
    return [step for line in node.lines for step in line.steps if step.role is Role.TIE]


def add_array(m: Model, frame: Frame, *, by_offer: bool) -> None:
    """`by_offer` also sums the steps into `built`, for models that look at capacities."""
    topology = frame.space.rules.topology
    branches = frame.branches if by_offer else frame.station_branches
    m.lays = pyo.Var(frame.steps, domain=pyo.Binary)
    m.used = pyo.Var(frame.lines, domain=pyo.Binary)
    m.built = pyo.Var([offer for branch in branches for offer in branch.offers], domain=pyo.Binary)

    @rule(m, frame.turbines)
    def one_uplink(turbine: Node) -> Expression:
        """Each turbine has one closed cable toward its platform."""
        return total(m.lays, steps_of(turbine.arcs_out, *CLOSED)) == 1

    @rule(m, frame.lines)
    def one_connection(line: Line) -> Expression:
        """A route holds at most one connection."""
        if by_offer:
            return total(m.built, line.offers) == m.used[line]
        return total(m.lays, line.steps) == m.used[line]

    steps_by_offer = defaultdict(list)
    for step in frame.steps if by_offer else []:
        steps_by_offer[step.offer].append(step)

    @rule(m, [offer for line in frame.lines for offer in line.offers if by_offer])
    def of_kind(offer: Offer) -> Expression:
        """A kind of cable is built where it is laid, in either direction and in any role."""
        return total(m.lays, steps_by_offer[offer]) == m.built[offer]

    @rule(m, [] if topology.branches else frame.turbines)
    def no_branch(turbine: Node) -> Expression:
        """A string takes in at most one cable at a turbine. In a ring, the tip has the tie."""
        behind = total(m.lays, steps_of(turbine.arcs_in, *CLOSED) + tie_ends(turbine))
        return behind == 1 if topology is Topology.RINGS else behind <= 1


def add_seabed(m: Model, frame: Frame) -> Expression:
    """Add the crossings, and give the annuity of the detours that avoid them."""
    network, line = frame.space.network, frame.line
    pairs, detours_m = network.crossings, pairwise_detours_m(network)
    detours_m[network.lengths_m[pairs] + detours_m > frame.space.cables.reach_m.max()] = np.inf
    present, least_m = np.isin(pairs, list(line)).all(axis=1), detours_m.min(axis=1)
    cliques = clique_cover(pairs[present & np.isinf(least_m)].tolist())
    priced = present & np.isfinite(least_m) & (least_m > _LEAST_DETOUR_M)
    detours = {
        (line[a], line[b]): extra_m
        for (a, b), extra_m in zip(
            pairs[priced].tolist(), detours_m[priced].clip(max=MOST_DETOUR_M).tolist(), strict=True
        )
    }
    m.detour_m = pyo.Var(frame.lines if network.can_detour else [], bounds=(0, MOST_DETOUR_M))

    @rule(m, range(len(cliques)))
    def no_crossing(number: int) -> Expression:
        """Of routes that all cross each other and cannot go round, at most one is used."""
        return total(m.used, (line[route] for route in cliques[number])) <= 1

    @rule(m, detours)
    def goes_round(one: Line, other: Line) -> Expression:
        """Of two cables that would cross, one is longer by the way round an end of the other."""
        extra_m = detours[one, other]
        shares = zip((min(extra_m) / own_m for own_m in extra_m), (one, other), strict=True)
        return weighted(m.detour_m, shares) >= min(extra_m) * (m.used[one] + m.used[other] - 1)

    clashes = [
        (line[route], frame.node[site])
        for route, site in network.site_clashes.tolist()
        if route in line and site in frame.node
    ]

    @rule(m, clashes)
    def clears_platform(passing: Line, site: Node) -> Expression:
        """No cable passes within the clearance of a platform."""
        return m.used[passing] + m.platform[site] <= 1

    return detour_price(frame) * total(m.detour_m, m.detour_m)


def detour_price(frame: Frame) -> float:
    """The yearly cost of one unit of `detour_m`: a metre of the cheapest cable."""
    return float(frame.space.cables.annuity_per_m.min())


def clique_cover(pairs: Iterable[list[int]]) -> list[list[int]]:
    """Sets of routes that all cross each other, grown greedily until every pair is in one."""
    crosses: dict[int, set[int]] = defaultdict(set)
    for a, b in pairs:
        crosses[a].add(b)
        crosses[b].add(a)
    uncovered = {route: set(others) for route, others in crosses.items()}
    cliques = []
    for route, others in uncovered.items():
        while others:
            clique, candidates = [route], crosses[route]
            while candidates:
                clique.append(min(candidates & others or candidates))
                candidates = candidates & crosses[clique[-1]]
            for member in clique:
                uncovered[member].difference_update(clique)
            cliques.append(clique)
    return cliques
