"""Results name what a user would otherwise miss: why there is no layout, and what is in doubt."""

from dataclasses import replace
from pathlib import Path

import pytest

import owlgrid
from owlgrid.design import Design
from owlgrid.reporting import verdict
from owlgrid.v1.solve_pb2 import STATUS_INFEASIBLE, STATUS_NO_LAYOUT_FOUND
from owlgrid_service.domain.layout import Platform
from owlgrid_service.domain.problem import (
    CableType,
    Catalog,
    Farm,
    Problem,
    Rules,
    Shore,
    Site,
    TransformerType,
    Turbine,
    VoltageClass,
)
from owlgrid_service.evaluation import evaluate, warnings_about
from owlgrid_service.rpc.conversion import write_layout
from tests.evaluation.ladder import FARM, TIE, layout, problem, with_types
from tests.support.problem_message import problem_message

CATALOG = Catalog(
    (CableType("mv", 90, 300), CableType("hv", 400, 900, VoltageClass.HIGH_AC)),
    (TransformerType("unit", 340, 1e6),),
)


def grid(turbines, *sites, **rules):
    places = tuple(Turbine(f"T{i}", (1000 * (i % 9), 1000 * (i // 9)), 15) for i in range(turbines))
    farm = Farm(places, sites, Shore("land", (3000, -9000)))
    return problem_message(Problem(farm, CATALOG, rules=Rules(**rules)))


@pytest.mark.parametrize(
    ("fields", "rules"),
    [({"max_mw": 340}, {}), ({"substation_only": True}, {"max_transformers": 1})],
)
def test_sites_with_the_power_but_not_the_room_for_whole_turbines_are_named(client, fields, rules):
    sites = (Site(f"S{i}", (500 + 3000 * i, 3500), **fields) for i in range(3))
    result = client.solve(grid(67, *sites, max_platforms=3, **rules))
    assert result.status == STATUS_INFEASIBLE
    assert "hold 66 of the 67 turbines" in result.message


def test_a_site_whose_export_runs_through_a_turbine_is_named_and_not_built(client):
    through = Site("S", (3500, 500), export_via=((3000, 0),))
    alone = client.solve(grid(6, through, separation_m=50))
    assert alone.status == STATUS_INFEASIBLE
    assert "the export_via of S passes 0 m from T3" in alone.message
    result = client.solve(grid(6, through, Site("Z", (9000, 500)), separation_m=50))
    assert [platform.site for platform in result.layout.platforms] == ["Z"]
    assert any("S passes 0 m from T3" in warning for warning in result.warnings)


def test_without_a_separation_an_export_through_a_turbine_gets_a_warning(client):
    result = client.solve(grid(6, Site("S", (3500, 500), export_via=((3000, 0),))))
    assert result.warnings == ["the course of S-land passes within the clearance_m of T3"]


def test_a_search_that_finds_no_layout_says_what_its_nearest_attempt_broke(client):
    turbines = tuple(Turbine(f"T{i}", (1000 * i, 0), mw) for i, mw in enumerate((6, 6, 6, 2, 2), 1))
    farm, catalog = Farm(turbines, (Site("S", (0, 500)),)), Catalog((CableType("mv", 11, 100),))
    case = problem_message(Problem(farm, catalog, rules=Rules(max_feeders=2)))
    result = client.solve(case, method="heuristic", search_rounds=5, threads=1)
    assert result.status == STATUS_NO_LAYOUT_FOUND
    assert "in the nearest attempt" in result.message


def test_an_export_without_a_course_is_said_to_meet_an_obstacle_or_a_cable(client):
    wreck = ((-100, -600), (100, -600), (100, -400), (-100, -400))
    beside = tuple((x + 100, y) for x, y in wreck)
    assert not warnings_about(problem(replace(FARM, obstacles=(beside,))), layout())
    case = problem_message(problem(replace(FARM, obstacles=(wreck,))))
    (warning,) = client.evaluate(case, write_layout(layout())).warnings
    assert "S-land has no course, and its line to the shore enters farm.obstacles[0]" in warning
    assert warning in client.solve(case).warnings
    north = replace(FARM, shore=Shore("land", (100, 9000)))
    assert "crosses A2-B2;" in warnings_about(problem(north), layout(TIE))[0]


def test_equipment_that_is_down_a_fifth_of_the_time_is_named():
    assert not warnings_about(problem(), layout())
    frail = {"failures_per_year": 1, "repair_hours": 2190}
    slow = {"failures_per_km_year": 0.1, "repair_hours": 2190}
    (warning,) = warnings_about(with_types(problem(), half=frail, ac=slow), layout())
    assert "a cable of ac for 20%, a transformer of half for 20%" in warning


def tie_flows_mw(case, design):
    parts = evaluate(case, design).reliability.components
    return [part.intact_flow_mw for part in parts if part.intact_flow_mw]


def test_a_tie_carries_what_an_overloaded_feeder_cannot_and_no_more():
    case, thin = problem(allow_curtailment=True), {"type": "thin"}
    assert tie_flows_mw(case, layout(TIE)) == []
    assert tie_flows_mw(case, layout(TIE, A1=thin)) == pytest.approx([5])
    assert tie_flows_mw(case, layout(TIE, A1=thin, B1=thin)) == []
    two_ties = layout(TIE, replace(TIE, a="A1", b="B1"), A1=thin)
    assert tie_flows_mw(case, two_ties) == pytest.approx([5])
    assert tie_flows_mw(case, layout(TIE, A1=thin, platforms=(Platform("S", "half", 1),))) == []


def test_the_papers_tie_is_said_to_carry_power_with_nothing_failed(client):
    case = owlgrid.load_problem("examples/barrow-paper.json")
    paper = owlgrid.load_layout(Path(__file__).parent / "cases" / "barrow-paper.layout.json")
    assert verdict.what_is_built(case, Design(paper, client.evaluate(case, paper)))[1:] == [
        "1 tie, normally open, to close after a failure.",
        "1 tie carries power with nothing failed, and must be closed in strong wind: "
        "WT23 \N{EN DASH} WT24 12 MW.",
    ]
