import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest
import shapely

from owlgrid_service.domain.layout import Cable, Layout, Platform
from owlgrid_service.domain.problem import ListedRoute, RequiredRoute, Topology
from owlgrid_service.evaluation import evaluate
from owlgrid_service.evaluation.rules import MOST_LISTED_PER_RULE
from tests.evaluation.ladder import FARM, TIE, layout, problem, with_site, with_types
from tests.support.farms import random_farm

SUBSTATION = Platform("S", "whole", 1)
COLLECTOR = (Platform("S"),)
BOTH_SITES = layout(Cable("Z", "land", "ac"), platforms=(SUBSTATION, Platform("Z", "whole", 1)))
FORKED = layout(B2={"b": "A1"})
SWAPPED = layout(A2={"b": "B1"}, B2={"b": "A1"})
LOW_TIE = Cable("A1", "B1", "mv", normally_open=True)
# The tie from A2 to S bends on B1, with B1's own cables on one side of it or on both.
GRAZING = replace(TIE, b="S", via=((600, 800),))
PIERCING = replace(TIE, b="S", via=((600, 800), (900, 500)))
ROUTES = tuple(
    ListedRoute(*ends) for ends in [("S", "A1"), ("A1", "A2"), ("B1", "S"), ("B2", "B1")]
)
NOTCHED = ((-600, 0), (600, 0), (600, 1800), (0, 1000), (-600, 1800))
# An export cable that goes out between the strings, and round the west one.
COURSE = ((0, 2200), (-1500, 2200))
ONE_CABLE = replace(FARM, turbines=(replace(FARM.turbines[0], max_cables=1), *FARM.turbines[1:]))
# 10 km of it draw 76 Mvar, which leave 12.4 of its 40 MW.
CHARGING = {"voltage_kv": 220, "capacitance_uf_per_km": 0.5}
MIXED = layout(A2={"type": "lossy"})


def with_wall(east_m):
    """An obstacle that reaches from the west to about the cable A2-A1, which is at x = -600."""
    wall = ((-900, 1200), (east_m, 1200), (east_m, 1203), (-900, 1203))
    return problem(replace(FARM, obstacles=(wall,)))


def with_seam(gap_m):
    """Two obstacles, so far apart, with the cable A2-A1 midway between them."""
    west = shapely.box(-900, 1200, -600 - gap_m / 2, 1400)
    east = shapely.box(-600 + gap_m / 2, 1200, -300, 1400)
    return problem(
        replace(FARM, obstacles=tuple(tuple(x.exterior.coords[:4]) for x in (west, east)))
    )


def with_obstacle_on_the_boundary(gap_m):
    """The cable A2-A1 follows the boundary, and an obstacle comes this near to that."""
    boundary = ((-600, -100), (900, -100), (900, 2700), (-600, 2700))
    wall = ((gap_m - 600, 1200), (-300, 1200), (-300, 1400), (gap_m - 600, 1400))
    return problem(replace(FARM, boundary=boundary, obstacles=(wall,)))


VALID = {
    "through a narrow gap between obstacles": (with_seam(0.1), layout()),
    "between an obstacle and the boundary": (with_obstacle_on_the_boundary(0.1), layout()),
    "strings": (problem(topology=Topology.STRINGS), layout()),
    "a ring": (problem(topology=Topology.RINGS), layout(TIE)),
    "rings closed at the platform": (
        problem(topology=Topology.RINGS),
        layout(replace(TIE, b="S"), replace(TIE, a="S")),
    ),
    "a branch": (problem(topology=Topology.BRANCHED), FORKED),
    "a mesh": (problem(topology=Topology.MESH), layout(TIE, LOW_TIE)),
    "curtailment": (problem(allow_curtailment=True), layout(kind="thin")),
    "parallels": (problem(max_parallel_cables=2), layout(A1={"type": "thin", "count": 2})),
    "allowed crossings": (problem(allow_crossings=True), SWAPPED),
    "two platforms": (problem(max_platforms=2), BOTH_SITES),
    "a collection point": (problem(), layout(S={"type": "mv", "count": 3}, platforms=COLLECTOR)),
    "limits just met": (problem(max_feeders=2, max_transformers=1, max_export_cables=1), layout()),
    "listed routes either way round": (problem(replace(FARM, routes=ROUTES)), layout()),
    "touching a turbine": (problem(clearance_m=0), layout(GRAZING)),
    "a bend on its own end": (problem(), layout(TIE, A2={"via": ((-600, 1800), (-600, 800))})),
    "exactly the clearance": (problem(clearance_m=960), layout()),
    "passing an unbuilt site": (problem(), layout(replace(TIE, via=((0, 2600),)))),
    "along an obstacle": (with_wall(-599.7), layout()),
    "along the boundary": (problem(replace(FARM, boundary=NOTCHED)), layout()),
    "from outside the boundary": (
        problem(replace(FARM, boundary=((-600, 700), (600, 700), (600, 1800), (-600, 1800)))),
        layout(),
    ),
    "engineering limits just met": (
        problem(
            with_site(max_mw=40, max_feeders=2),
            max_feeders=1,
            max_turbine_cables=2,
            max_feeder_mw=20,
            max_cable_types=1,
        ),
        layout(),
    ),
    "a required tie": (problem(required_routes=(RequiredRoute("B2", "A2", "lossy"),)), layout(TIE)),
    "a cable that states no voltage": (with_types(problem(), whole={"input_kv": 20}), MIXED),
    "exactly the separation": (problem(separation_m=600, approach_m=500), layout()),
    "an export course, from the shore": (
        problem(with_site(export_via=COURSE), separation_m=100),
        layout(S={"a": "land", "b": "S", "via": COURSE[::-1]}),
    ),
    "an export cable through all": (
        problem(straight_cables=True),
        layout(S={"via": ((-900, 1300),)}),
    ),
}

INVALID = [
    ("unconnected", "A2", problem(), layout(A2=None)),
    ("unconnected", "A2", problem(), layout(A2={"normally_open": True})),
    ("closed_loop", "A2 B2", problem(), layout(replace(TIE, normally_open=False))),
    ("branch", "A1 A2 B2", problem(topology=Topology.STRINGS), FORKED),
    ("tie", "A2 B2", problem(topology=Topology.BRANCHED), layout(TIE)),
    ("ring", "B2", problem(topology=Topology.RINGS), layout(replace(TIE, b="S"))),
    ("ring", "A1", problem(topology=Topology.RINGS), layout(TIE, LOW_TIE)),
    ("feeder_ties", "A1 A2", problem(), layout(TIE, LOW_TIE)),
    ("feeder_ties", "A1 A2 B2", problem(), layout(TIE, B2={"b": "A1"})),
    ("firm_capacity", "A1 S thin", problem(), layout(A1={"type": "thin"})),
    ("firm_capacity", "S half", problem(), layout(platforms=(Platform("S", "half", 1),))),
    ("voltage_class", "A1 S ac", problem(), layout(A1={"type": "ac"})),
    ("voltage_class", "S dc whole", problem(), layout(S={"type": "dc"})),
    (
        "collection_point",
        "S lossy",
        problem(),
        layout(kind="lossy", S={"type": "lossy"}, platforms=COLLECTOR),
    ),
    ("collection_point", "S mv ac", problem(), layout(S={"count": 2}, platforms=COLLECTOR)),
    ("export_connection", "S", problem(), layout(S=None)),
    ("export_connection", "S land", problem(), layout(S={"normally_open": True})),
    ("array_only", "S whole", problem(replace(FARM, shore=None)), layout(S=None)),
    ("max_platforms", "S Z", problem(), BOTH_SITES),
    ("duplicate_platform", "S", problem(), layout(platforms=(SUBSTATION, SUBSTATION))),
    ("max_feeders", "S", problem(max_feeders=2), layout(replace(TIE, b="S"))),
    ("max_feeders", "S", problem(max_feeders=2, max_parallel_cables=2), layout(A1={"count": 2})),
    (
        "max_transformers",
        "S",
        problem(max_transformers=1),
        layout(platforms=(Platform("S", "half", 2),)),
    ),
    ("max_export_cables", "S", problem(max_export_cables=1), layout(S={"count": 2})),
    ("max_parallel_cables", "A2 A1", problem(), layout(A2={"count": 2})),
    ("max_length", "A2 B2 thin", problem(), layout(replace(TIE, type="thin"))),
    ("duplicate_connection", "A1 S", problem(), layout(replace(TIE, a="S", b="A1"))),
    ("unbuilt_site", "A2 Z", problem(), layout(replace(TIE, b="Z"))),
    ("cable_ends", "A2 land", problem(), layout(Cable("A2", "land", "mv"))),
    (
        "cable_ends",
        "S Z",
        problem(max_platforms=2),
        replace(BOTH_SITES, cables=(*BOTH_SITES.cables, replace(TIE, a="S", b="Z"))),
    ),
    ("unlisted_route", "A2 B2", problem(replace(FARM, routes=ROUTES)), layout(TIE)),
    (
        "straight_cables",
        "A2 A1",
        problem(straight_cables=True),
        layout(A2={"via": ((-700, 1300),)}),
    ),
    ("crossing", "A2 B1 B2 A1", problem(), SWAPPED),
    (
        "crossing",
        "A2 B1 B2 A1",
        problem(),
        layout(A2={"b": "B1", "via": ((0, 1400), (0, 1400))}, B2={"b": "A1", "via": ((0, 1400),)}),
    ),
    ("crossing", "A2 S B1", problem(clearance_m=0), layout(PIERCING)),
    ("clearance", "A2 S B1", problem(), layout(replace(TIE, b="S", via=((575, 800),)))),
    ("obstacle", "A2 A1", with_wall(-599), layout()),
    ("boundary", "A2 B2", problem(replace(FARM, boundary=NOTCHED)), layout(TIE)),
    ("boundary", "A2 A1", with_obstacle_on_the_boundary(0), layout()),
    ("boundary", "A2 A1", with_obstacle_on_the_boundary(-0.2), layout()),
    (
        "substation_only",
        "S",
        problem(with_site(substation_only=True)),
        layout(S={"type": "mv", "count": 2}, platforms=COLLECTOR),
    ),
    ("max_turbine_cables", "A1", problem(max_turbine_cables=2), FORKED),
    ("max_turbine_cables", "A1", problem(ONE_CABLE, max_turbine_cables=3), layout()),
    ("max_feeders", "S", problem(with_site(max_feeders=1), max_feeders=5), layout()),
    ("max_mw", "S", problem(with_site(max_mw=39), allow_curtailment=True), layout()),
    ("max_feeder_mw", "A1 S", problem(max_feeder_mw=29), FORKED),
    ("max_cable_types", "lossy mv", problem(max_cable_types=1), layout(TIE)),
    ("array_voltage", "lossy mv", with_types(problem(), mv={"voltage_kv": 66}), MIXED),
    ("input_voltage", "S whole", with_types(problem(), whole={"input_kv": 66}), MIXED),
    ("required_route", "A2 B2", problem(required_routes=(RequiredRoute("A2", "B2"),)), layout()),
    ("required_route", "A1 A2", problem(required_routes=(RequiredRoute("A1", "A2", "mv"),)), MIXED),
    ("forbidden_route", "B2 A2", problem(forbidden_routes=(("B2", "A2"),)), layout(TIE)),
    ("separation", "A1 S B1 S", problem(separation_m=602, approach_m=500), layout()),
    (
        "separation",
        "B1 S A2 S",
        problem(separation_m=100),
        layout(replace(TIE, b="S", via=((550, 800),))),
    ),
    ("export_course", "S land", problem(with_site(export_via=((99, -999),))), layout()),
    (
        "crossing",
        "A2 B2 S land",
        problem(with_site(export_via=COURSE)),
        layout(TIE, S={"via": COURSE}),
    ),
    ("firm_capacity", "S land ac", with_types(problem(), ac=CHARGING), layout()),
    ("charging", "S land ac", with_types(problem(), ac=CHARGING | {"voltage_kv": 230}), layout()),
]


@pytest.mark.parametrize("name", VALID)
def test_a_valid_layout_has_no_violation(name):
    assert evaluate(*VALID[name]).violations == ()


@pytest.mark.parametrize(("rule", "ids", "case", "design"), INVALID, ids=[r[0] for r in INVALID])
def test_a_breach_is_named_with_its_ids_and_nothing_else_is(rule, ids, case, design):
    violations = evaluate(case, design).violations
    assert {violation.rule for violation in violations} == {rule}
    assert violations[0].ids == tuple(ids.split())


@pytest.mark.parametrize(
    ("rule", "place"),
    [
        ("crossing", (0, 1300)),
        ("clearance", (575, 800)),
        ("obstacle", (-600, 1201.5)),
        ("max_turbine_cables", (-600, 800)),
        ("max_mw", (0, 0)),
    ],
)
def test_a_breach_has_its_place(rule, place):
    case, design = next(row[2:] for row in INVALID if row[0] == rule)
    assert evaluate(case, design).violations[0].at == pytest.approx(place, abs=1.5)


@pytest.mark.parametrize("gap_m", [0.01, 0, -0.4])
def test_a_cable_in_the_seam_of_two_obstacles_enters_both(gap_m):
    violations = evaluate(with_seam(gap_m), layout()).violations
    assert [each.message for each in violations] == [
        f"A2-A1 enters farm.obstacles[{number}]" for number in (0, 1)
    ]


def test_an_empty_layout_lacks_a_platform_and_every_turbine():
    rules = [violation.rule for violation in evaluate(problem(), Layout((), ())).violations]
    assert rules == ["unconnected"] * 4 + ["no_platform"]


def test_a_tangle_is_listed_in_part_and_says_so():
    case = random_farm(0, turbines=300, shore=False, curtailment=True, failures=False)
    ids = ["S1", *(turbine.id for turbine in case.farm.turbines)]
    tangle = tuple(Cable(a, b, "thick") for b, a in pairwise(ids))
    violations = evaluate(case, Layout(tangle, (Platform("S1"),))).violations
    crossings = [violation for violation in violations if violation.rule == "crossing"]
    assert len(crossings) == MOST_LISTED_PER_RULE + 1
    assert "more breaches" in crossings[-1].message


def test_the_manual_lists_exactly_the_rules_that_are_tested():
    manual = (Path(__file__).parents[2] / "docs" / "model.md").read_text(encoding="utf-8")
    section = manual.split("### Violations")[1].split("\n#")[0]
    listed = set(re.findall(r"^\| `(\w+)` \|", section, flags=re.MULTILINE))
    assert listed == {rule for rule, *_ in INVALID} | {"no_platform"}
