"""The example cases, and what a solve says when it cannot or will not give a layout."""

import highspy
import pytest

import owlgrid
from owlgrid.v1.solve_pb2 import STATUS_INFEASIBLE, STATUS_OPTIMAL, STOP_REASON_PROVED
from tests.support.brute_force import brute_force
from tests.support.farms import random_farm
from tests.support.problem_message import problem_message


def example(name):
    return owlgrid.load_problem(f"examples/{name}.json")


def transformers(result):
    (platform,) = result.layout.platforms
    return platform.site, platform.transformer_count, platform.transformer_type


def ties(result):
    return sum(cable.normally_open for cable in result.layout.cables)


def test_small_is_proved_with_one_tie_and_without(client):
    problem = example("small")
    result = client.solve(problem, gap=1e-5)
    assert (result.status, result.stop_reason) == (STATUS_OPTIMAL, STOP_REASON_PROVED)
    assert result.cost.total == pytest.approx(932_321.9, abs=0.1)
    assert (transformers(result), ties(result), result.candidate_routes) == (
        ("S1", 2, "TR15"),
        1,
        18,
    )
    problem.rules.topology = "TOPOLOGY_BRANCHED"
    assert client.solve(problem, gap=0).cost.total == pytest.approx(941_950.2, abs=0.1)


def test_near_the_shore_a_collection_point_wins(client):
    result = client.solve(example("small-near-shore"), method="heuristic")
    assert result.cost.total == pytest.approx(172_620.8, abs=0.1)
    assert transformers(result) == ("S1", 0, "")
    assert (result.layout.cables[-1].count, result.layout.cables[-1].type) == (2, "MV120")


def test_failures_make_barrow_split_its_transformer_as_in_the_paper(client):
    problem, options = (
        example("barrow-paper"),
        {"method": "heuristic", "search_rounds": 12, "threads": 1},
    )
    wind_only = client.solve(problem, ignore_failures=True, **options)
    assert transformers(wind_only) == ("S1", 1, "TR120")
    assert wind_only.cost.energy_not_served == ties(wind_only) == 0
    with_failures = client.solve(problem, **options)
    assert (transformers(with_failures), ties(with_failures)) == (("S1", 2, "TR60"), 2)
    assert with_failures.cost.total == pytest.approx(2_017_190, abs=1)


def test_the_modern_farm_goes_round_its_obstacle(client):
    problem = example("modern")
    result = client.solve(problem, method="heuristic", search_rounds=4, threads=1)
    assert result.cost.losses > 0
    assert not client.evaluate(problem, result.layout).violations


def test_a_valid_initial_layout_is_the_first_incumbent(client):
    built, found = owlgrid.load_layout("examples/barrow-as-built.layout.json"), []
    result = client.solve(
        example("barrow"),
        initial_layout=built,
        on_incumbent=found.append,
        method="heuristic",
        search_rounds=1,
    )
    assert result.cost.total <= 2_059_528.5
    assert max(each.cost.total for each in found) <= 2_059_528.5
    assert not result.warnings


def test_an_invalid_initial_layout_is_named_and_does_no_harm(client):
    built = owlgrid.load_layout("examples/barrow-as-built.layout.json")
    built.cables[0].type = "MV120"
    result = client.solve(
        example("barrow"), initial_layout=built, method="heuristic", search_rounds=1
    )
    assert "WT1" in result.warnings[0]
    assert not client.evaluate(example("barrow"), result.layout).violations


def too_few_feeders(problem):
    problem.rules.max_feeders = 2


def too_small_a_platform(problem):
    del problem.catalog.transformers[1]
    problem.rules.max_transformers = problem.rules.max_export_cables = 1


def cables_too_short(problem):
    for cable in problem.catalog.cables[:2]:
        cable.max_length_m = 600


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (too_few_feeders, "30 turbines of 3 MW need 3 feeders of MV300, but max_feeders is 2"),
        (too_small_a_platform, "takes 90 MW to the shore with max_transformers 1"),
        (cables_too_short, "no chain of routes joins WT8"),
    ],
)
def test_an_infeasible_case_says_why(client, spoil, cause):
    problem = example("barrow")
    spoil(problem)
    result = client.solve(problem)
    assert result.status == STATUS_INFEASIBLE
    assert cause in result.message
    assert not result.HasField("layout")


@pytest.mark.parametrize("options", [{}, {"method": "benders", "textbook": True}])
def test_a_model_proves_infeasible_what_arithmetic_cannot(client, options):
    problem = example("small")
    del problem.farm.routes[13:]  # only WT1 reaches a site, and no cable carries nine turbines
    result = client.solve(problem, **options)
    assert result.status == STATUS_INFEASIBLE
    assert "13 listed routes" in result.message


def test_compact_refuses_a_mesh_by_name(client):
    with pytest.raises(owlgrid.InvalidInputError, match=r"options\.method.*allow_curtailment"):
        client.solve(example("barrow-paper"), method="compact")


@pytest.mark.parametrize("textbook", [False, True])
def test_complete_refuses_a_model_too_large_and_names_a_better_method(client, textbook):
    with pytest.raises(owlgrid.LimitError, match="METHOD_BENDERS"):
        client.solve(problem_message(random_farm(0, 150)), method="complete", textbook=textbook)


@pytest.mark.parametrize("file_format", ["lp", "mps"])
@pytest.mark.parametrize(
    ("method", "problem"),
    [
        ("compact", random_farm(4, 4, sites=2, losses=True)),
        ("compact", random_farm(6, 4, platforms=2, shore=False)),
        ("complete", random_farm(4, 3, curtailment=True, losses=True)),
    ],
    ids=["compact", "compact with two platforms", "complete"],
)
def test_an_exported_model_has_the_true_optimum(client, tmp_path, method, problem, file_format):
    message = problem_message(problem)
    message.farm.turbines[0].id, message.farm.turbines[1].id = "Ørsted 1: <a>", "Ørsted 1; <a>"
    path = tmp_path / f"model.{file_format}"
    path.write_bytes(client.export_model(message, method=method, format=file_format))
    assert "one_uplink(T3)" in path.read_text("ascii")
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(brute_force(problem).total, rel=1e-6)
