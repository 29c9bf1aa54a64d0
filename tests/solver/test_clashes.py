"""Rules that cannot all hold are named, where a count shows it."""

from dataclasses import replace
from itertools import pairwise

import pytest

from owlgrid_service.domain.problem import RequiredRoute, Topology
from owlgrid_service.instance.diagnosis import why_infeasible
from owlgrid_service.instance.instance import Instance
from tests.evaluation.ladder import FARM, problem, with_site, with_types
from tests.support.problem_message import problem_message

ONE_SITE = replace(FARM, sites=FARM.sites[:1])
WALL = ((-100, 1500), (100, 1500), (100, 2000), (-100, 2000))


def chain(nodes, cable=None):
    return tuple(RequiredRoute(a, b, cable) for a, b in pairwise(nodes.split()))


def only_site(**fields):
    return replace(FARM, sites=with_site(**fields).sites[:1])


TWO_TYPES = chain("A1 A2", "mv") + chain("B1 B2", "lossy")
STAR = chain("A2 A1 B1") + chain("A1 B2")
CLASHES = {
    "3 required routes end at A1, but max_turbine_cables is 2": problem(
        required_routes=STAR, max_turbine_cables=2
    ),
    "3 required routes end at A1, but the strings topology has no branches": problem(
        required_routes=STAR, topology=Topology.STRINGS
    ),
    "2 required routes end at S, but max_feeders is 1": problem(
        required_routes=chain("A1 S B1"), max_feeders=1
    ),
    "required routes end at S, Z, but max_platforms is 1": problem(
        required_routes=chain("S A1") + chain("Z B2")
    ),
    "close a loop among A1, B1, but the branched topology has no ties": problem(
        required_routes=chain("S A1 B1 S"), topology=Topology.BRANCHED
    ),
    "close a loop among A1, A2, B1, but the loops topology allows only one tie end": problem(
        required_routes=chain("A1 A2 B1 A1")
    ),
    "put A1, A2, B2 on one feeder of 30 MW, but max_feeder_mw allows 25 MW": problem(
        required_routes=chain("A1 A2 B2"), max_feeder_mw=25, topology=Topology.BRANCHED
    ),
    "A1-B2 and A2-B1 are required, but with straight_cables they cross": problem(
        required_routes=chain("A1 B2") + chain("A2 B1"), straight_cables=True
    ),
    "A2-B2 is required, but has no straight course": problem(
        replace(FARM, obstacles=(WALL,)), required_routes=chain("A2 B2"), straight_cables=True
    ),
    "A2-B2 is required, but is longer than the max_length_m of thin": problem(
        required_routes=chain("A2 B2", "thin")
    ),
    "required routes name mv, lossy, but max_cable_types is 1": problem(
        required_routes=TWO_TYPES, max_cable_types=1
    ),
    "name mv of 66 kV, lossy of 20 kV, but the array has one voltage": with_types(
        problem(required_routes=TWO_TYPES), mv={"voltage_kv": 66}
    ),
    "the farm has 40 MW, but the sites' max_mw allow 39 MW": problem(only_site(max_mw=39)),
    "A1 has 10 MW, but max_feeder_mw is 9": problem(max_feeder_mw=9),
    "need 4 feeders within max_feeder_mw 15, but the sites' max_feeders allow 3": problem(
        only_site(max_feeders=3), max_feeder_mw=15
    ),
    "need 4 feeders with one cable at a turbine, but max_feeders is 3": problem(
        max_turbine_cables=1, max_feeders=3
    ),
    "a ring has two cables at each turbine, but only one may end at A1": problem(
        max_turbine_cables=1, topology=Topology.RINGS
    ),
    "but only 3 fit round an approach_m of 200 with a separation_m of 300": problem(
        ONE_SITE, max_feeder_mw=10, separation_m=300, approach_m=200
    ),
    "the export_via of S passes 40 m from A2, but separation_m is 50": problem(
        only_site(export_via=((0, 1840), (-2000, 1840))), separation_m=50
    ),
    "no chain of routes joins A2 to a site": problem(
        ONE_SITE, forbidden_routes=tuple(("A2", other) for other in ("A1", "B1", "B2", "S"))
    ),
}


@pytest.mark.parametrize("reason", CLASHES)
def test_a_clash_is_named(reason):
    assert reason in why_infeasible(Instance(CLASHES[reason]))


def test_rules_that_just_fit_are_no_clash():
    case = problem(
        only_site(max_mw=40, max_feeders=2),
        required_routes=chain("S A1 A2 B2 B1 S"),
        max_turbine_cables=2,
        max_feeder_mw=20,
    )
    assert why_infeasible(Instance(case)) is None


def test_a_required_route_across_the_export_cable_is_warned_of(client):
    farm = only_site(export_via=((0, 2400), (-3000, 2400)))
    case = problem_message(problem(farm, required_routes=chain("A1 A2 B2")))
    warning = client.solve(case, method="heuristic", search_rounds=1).warnings[0]
    assert "an export_via runs between the ends of the required A2-B2," in warning
