"""Proposed sites: where they lie, what they cost, and how good they are."""

import itertools
import math
from copy import deepcopy
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely

import owlgrid
from owlgrid.v1.problem_pb2 import TOPOLOGY_BRANCHED

BARROW = owlgrid.load_problem(Path(__file__).parents[2] / "examples" / "barrow.json")
TURBINES = [(0, 0), (700, 100), (1500, 0), (100, 800), (900, 900), (1600, 700)]
BOUNDARY = [(-400, -400), (2000, -400), (2000, 1300), (500, 1300), (-400, 1100)]
OBSTACLE = [(650, 300), (950, 300), (950, 600), (650, 600)]
# The search ends by itself on so small a farm.
PATIENT = {"time_limit_s": 600}


def farm(turbines=TURBINES, *, outlines=True, shore=False):
    problem = owlgrid.Problem(catalog=BARROW.catalog, economics=BARROW.economics)
    problem.rules.topology = TOPOLOGY_BRANCHED
    for cable in problem.catalog.cables:
        cable.failures_per_km_year = 0
    for unit in problem.catalog.transformers:
        unit.failures_per_year = 0
    for number, (x_m, y_m) in enumerate(turbines):
        problem.farm.turbines.add(id=f"T{number}", x_m=x_m, y_m=y_m, rated_mw=6)
    if outlines:
        for shape, points in (
            (problem.farm.boundary, BOUNDARY),
            (problem.farm.obstacles.add(), OBSTACLE),
        ):
            for x_m, y_m in points:
                shape.points.add(x_m=x_m, y_m=y_m)
    if shore:
        problem.farm.shore.id, problem.farm.shore.x_m, problem.farm.shore.y_m = "Shore", 30_000, 400
    return problem


def at(suggested):
    return suggested.site.x_m, suggested.site.y_m


def total_at(client, problem, x_m, y_m):
    problem = deepcopy(problem)
    problem.farm.sites.add(id="Here", x_m=x_m, y_m=y_m)
    return client.solve(problem, method="heuristic", search_rounds=3, threads=1).cost.total


@pytest.fixture(scope="module")
def suggestion(client):
    return client.suggest_sites(farm(), count=4, distance_m=150, **PATIENT)


def test_each_proposal_keeps_its_distances_and_the_best_layout_is_valid(client, suggestion):
    assert [each.built for each in suggestion.sites] == [True, False, False, False]
    totals = [each.total for each in suggestion.sites]
    assert totals == sorted(totals) and not suggestion.HasField("own_sites_total")
    for point in map(shapely.Point, map(at, suggestion.sites)):
        assert shapely.Polygon(BOUNDARY).contains(point)
        assert point.distance(shapely.multipoints(TURBINES)) >= 150
        assert point.distance(shapely.Polygon(OBSTACLE)) >= 30
    assert all(
        math.dist(*pair) > 600 for pair in itertools.combinations(map(at, suggestion.sites), 2)
    )
    evaluation = client.evaluate(owlgrid.with_sites(farm(), suggestion), suggestion.layout)
    assert not evaluation.violations and evaluation.cost == suggestion.cost


def test_no_point_of_a_grid_is_better_and_the_map_is_near_their_totals(client, suggestion):
    grid, free = (
        suggestion.cost_map,
        shapely.Polygon(BOUNDARY) - shapely.Polygon(OBSTACLE).buffer(30),
    )
    free -= shapely.multipoints(TURBINES).buffer(150)
    totals, errors = np.reshape(grid.totals, (-1, grid.columns)), []
    for row, column in itertools.product(*(range(3, size, 9) for size in totals.shape)):
        x_m = grid.origin.x_m + (column + 0.5) * grid.cell_m
        y_m = grid.origin.y_m + (row + 0.5) * grid.cell_m
        if shapely.contains_xy(free, x_m, y_m):
            total = total_at(client, farm(), x_m, y_m)
            assert suggestion.cost.total <= total
            errors.append(totals[row, column] / total - 1)
    assert len(errors) > 30 and np.abs(errors).mean() < 0.02
    assert totals[-1, 0] == 0  # beyond the boundary's slanted corner


def test_the_gradient_takes_it_to_the_fermat_point(client):
    corners = [(0, 0), (4000, 0), (2000, 2000 * math.sqrt(3))]
    problem = farm(corners, outlines=False)
    del problem.catalog.cables[1:]
    problem.catalog.cables[0].rated_mw = 6
    best = client.suggest_sites(problem, count=1, **PATIENT).sites
    assert len(best) == 1 and math.dist(at(best[0]), np.mean(corners, axis=0)) < 10


@pytest.mark.slow
def test_the_export_cable_draws_it_to_the_shore_and_a_survey_keeps_its_excess(client, suggestion):
    problem = farm(shore=True)
    problem.catalog.transformers[0].cost = problem.catalog.transformers[1].cost = 1
    like = problem.farm.sites.add(id="P1", x_m=300, y_m=400, substation_cost=7, max_feeders=5)
    like.collection_point_cost, like.export_length_m = 1e9, 29_700 + 2500
    like.substation_only = True
    for x_m in 1200, 9000:
        like.export_via.add(x_m=x_m, y_m=400)
    found = client.suggest_sites(problem, **PATIENT)
    site = found.sites[0].site
    assert (site.id, site.substation_cost, site.max_feeders) == ("P2", 7, 5)
    assert all(each.site.substation_only for each in found.sites)
    assert site.x_m > suggestion.sites[0].site.x_m and list(site.export_via) == like.export_via[1:]
    drawn_m = math.dist(at(found.sites[0]), (9000, 400)) + 21_000
    assert site.export_length_m == pytest.approx(drawn_m + 2500, abs=1)
    assert found.cost.total < found.own_sites_total
    assert not client.evaluate(owlgrid.with_sites(problem, found), found.layout).violations


@pytest.mark.parametrize(("substation_cost", "built"), [(1e4, 2), (1e8, 1)])
@pytest.mark.slow
def test_a_second_platform_is_built_only_where_it_pays(client, substation_cost, built):
    problem = farm([*TURBINES[:3], *((x + 9000, y) for x, y in TURBINES[3:])], outlines=False)
    problem.farm.sites.add(id="Old", x_m=5000, y_m=900, substation_cost=substation_cost)
    problem.rules.max_platforms = 2
    problem.rules.forbidden_routes.add(a="Old", b="T0")
    found = client.suggest_sites(problem, **PATIENT)
    assert [each.site.id for each in found.sites if each.built] == ["P1", "P2"][:built]
    assert found.cost.total < found.own_sites_total
    evaluation = client.evaluate(owlgrid.with_sites(problem, found), found.layout)
    assert not evaluation.violations and evaluation.cost == found.cost


@pytest.mark.slow
def test_a_site_that_may_only_be_a_substation_passes_that_on(client):
    problem = farm(shore=True)
    problem.farm.shore.x_m = 3000
    like = problem.farm.sites.add(id="Old", x_m=300, y_m=400, substation_cost=1e7)
    (free,) = client.suggest_sites(problem, count=1, **PATIENT).layout.platforms
    like.substation_only = True
    (bound,) = client.suggest_sites(problem, count=1, **PATIENT).layout.platforms
    assert not free.transformer_type and bound.transformer_type


def test_a_case_without_any_layout_says_why(client):
    problem = farm()
    problem.farm.sites.add(id="S", x_m=400, y_m=400, max_mw=7)
    found = client.suggest_sites(problem, **PATIENT)
    assert not found.sites and "max_mw" in found.message


def test_faults_are_named(client):
    problem = farm()
    with pytest.raises(owlgrid.InvalidInputError, match="distance_m: no free place"):
        client.suggest_sites(problem, distance_m=5000)
    with pytest.raises(owlgrid.LimitError, match="max_sites"):
        client.suggest_sites(problem, count=51)
    problem.farm.sites.add(id="S", x_m=400, y_m=400)
    problem.farm.routes.add(a="T0", b="S")
    problem.rules.required_routes.add(a="T0", b="S")
    with pytest.raises(owlgrid.InvalidInputError) as caught:
        client.suggest_sites(problem, count=0, like="T0", distance_m=-1)
    assert {fault.field for fault in caught.value.faults} == {
        *("farm.routes", "rules.required_routes[0]"),
        *("settings.count", "settings.like", "settings.distance_m"),
    }


@pytest.mark.slow
def test_the_command_extends_its_case_in_place_and_draws_the_map(command, tmp_path):
    problem = farm()
    problem.farm.name = "<b>&"
    problem.farm.sites.add(id="<Old>", x_m=-300, y_m=-300)
    owlgrid.save(problem, tmp_path / "case.yaml")
    flags = "--out=case.yaml", "--map=map.svg", "--layout-out=layout.json", "--count=2"
    done = command("sites", "case.yaml", *flags)
    assert done.returncode == 0 and "below one short solve on the case's own sites" in done.stdout
    saved = owlgrid.load_problem(tmp_path / "case.yaml")
    assert [site.id for site in saved.farm.sites] == ["<Old>", "P1", "P2"]
    assert command("evaluate", "case.yaml", "layout.json").returncode == 0
    picture = ElementTree.parse(tmp_path / "map.svg")
    shades = {cell.get("fill") for cell in picture.find(".//*[@class='costs']").iter()}
    assert len(shades) > 4 and "<Old>" in picture.getroot().itertext()
    refused = command("sites", "case.yaml", "--map=case.yaml")
    assert refused.returncode == 2 and "would overwrite" in refused.stderr
