"""`--keep`, `--start` and `--compare` with a result of the case as it was before a change."""

from copy import deepcopy

import pytest

import owlgrid
from owlgrid.editing._fitting import as_start, fit_layout
from owlgrid.reporting.edits import cost_of_edits
from owlgrid.text import span
from tests.outputs.farms import SMALL, grid_farm

QUICK = {"method": "heuristic", "threads": 1, "search_rounds": 3}
QUICK_FLAGS = [f"--{name.replace('_', '-')}={value}" for name, value in QUICK.items()]


def routes(layout):
    return {frozenset((cable.a, cable.b)) for cable in layout.cables}


def small(topology="TOPOLOGY_BRANCHED"):
    problem = owlgrid.load_problem(SMALL)
    del problem.farm.routes[:]
    problem.rules.topology = topology
    return problem


def with_moved_platforms(problem):
    moved = deepcopy(problem)
    for site in moved.farm.sites:
        site.x_m -= 720
    return moved


def without(problem, turbine_id):
    smaller = deepcopy(problem)
    smaller.farm.turbines.remove(next(t for t in smaller.farm.turbines if t.id == turbine_id))
    return smaller


def with_new_turbine(problem):
    larger = deepcopy(problem)
    like = larger.farm.turbines[3]
    larger.farm.turbines.add(id="New", x_m=like.x_m + 230, y_m=like.y_m + 310, rated_mw=1)
    return larger


@pytest.fixture(scope="module")
def old(client):
    return client.solve(small(), **QUICK)


@pytest.fixture(scope="module")
def inner(old):
    """A turbine through which another sends its power."""
    return min({c.a for c in old.layout.cables} & {c.b for c in old.layout.cables} - {"S1", "S2"})


@pytest.fixture
def solve(command, client, old, tmp_path):
    """Runs the command beside old.json, and gives the run and its valid result."""

    def run(problem, *flags):
        owlgrid.save(problem, tmp_path / "case.json")
        owlgrid.save(old, tmp_path / "old.json")
        done = command("solve", "case.json", "--out=new.json", *flags, *QUICK_FLAGS)
        assert done.returncode == 0, done.stderr
        result = owlgrid.load_result(tmp_path / "new.json")
        assert not client.evaluate(problem, result.layout).violations
        return done, result

    return run


def change_from(old, new):
    difference = new.cost.total - old.cost.total
    assert abs(difference) > 1000
    return f"costs {abs(difference):,.0f} {'more' if difference > 0 else 'less'} a year"


def test_a_moved_platform_costs_the_change_from_the_results_own_cost(solve, client, old, tmp_path):
    moved = with_moved_platforms(small())
    done, new = solve(moved, "--keep=old.json", "--report=report.html")
    repriced = client.evaluate(moved, old.layout).cost.total
    for text in done.stdout, (tmp_path / "report.html").read_text():
        assert change_from(old, new) in text
        assert f"own cost of {old.cost.total:,.0f} a year" in text
        assert f"would cost {repriced:,.0f} a year" in text


def test_a_comparison_says_that_it_does_not_take_the_results_own_cost(solve, old):
    done, _ = solve(with_moved_platforms(small()), "--compare=old.json")
    assert f"not at its own total of {old.cost.total:,.0f}" in done.stderr


def test_the_routes_that_outlast_a_deleted_turbine_are_kept(solve, old, inner, tmp_path):
    done, new = solve(without(small(), inner), "--keep=old.json", "--report=report.html")
    lost = [cable for cable in old.layout.cables if inner in (cable.a, cable.b)]
    assert routes(old.layout) - routes(new.layout) == {frozenset((c.a, c.b)) for c in lost}
    assert f"the case has no '{inner}'" in done.stderr
    assert all(span(cable.a, cable.b) in done.stderr for cable in lost)
    assert f"Cables: {len(lost)} removed" in done.stdout
    assert change_from(old, new) in done.stdout
    assert "Not kept, as the case lacks an end" in (tmp_path / "report.html").read_text()


def test_a_new_turbine_joins_the_kept_routes(solve, old):
    done, new = solve(with_new_turbine(small()), "--keep=old.json")
    assert routes(old.layout) < routes(new.layout)
    assert "no cable to 'New'" in done.stderr
    assert change_from(old, new) in done.stdout


def test_a_start_may_have_lost_one_turbine_and_lack_another(solve, inner):
    done, _ = solve(without(with_new_turbine(small()), inner), "--start=old.json")
    assert f"the case has no '{inner}'" in done.stderr and "no cable to 'New'" in done.stderr


def test_the_layout_of_another_farm_is_refused(command, tmp_path):
    owlgrid.save(owlgrid.Result(layout=grid_farm(2, 2, 1)[1]), tmp_path / "other.json")
    done = command("solve", SMALL, "--start=other.json")
    assert done.returncode == 2
    assert "other.json: layout: no array cable of it fits the case" in done.stderr


def test_a_new_turbine_opens_one_cable_of_a_ring(client):
    rings = small("TOPOLOGY_RINGS")
    old = client.solve(rings, **QUICK)
    with pytest.warns(owlgrid.InputWarning, match="no cable to 'New'"):
        design = owlgrid.solve_with_edits(
            client, with_new_turbine(rings), owlgrid.Edits(keep=old.layout), baseline=old, **QUICK
        )
    assert design.result.HasField("layout")
    assert len(routes(old.layout) - routes(design.layout)) == 1
    assert design.baseline.evaluation.cost == old.cost


@pytest.mark.parametrize("ignore_failures", [False, True])
def test_without_a_comparable_cost_the_layout_is_said_to_be_priced_anew(
    client, old, ignore_failures
):
    moved = with_moved_platforms(small())
    design = owlgrid.solve_with_edits(
        client,
        moved,
        owlgrid.Edits(keep=old.layout),
        baseline=old if ignore_failures else None,
        ignore_failures=ignore_failures,
        **QUICK,
    )
    assert "priced on the case as it stands" in " ".join(cost_of_edits(moved, design))


def test_a_part_of_a_layout_is_no_baseline(client, old, inner):
    smaller, edits = without(small(), inner), owlgrid.Edits(keep=old.layout)
    with pytest.warns(owlgrid.InputWarning, match=inner):
        design = owlgrid.solve_with_edits(client, smaller, edits, **QUICK)
    assert design.baseline.name == "Unedited"


def test_the_start_joins_every_turbine_by_the_shortest_routes_allowed(client):
    problem, layout = grid_farm(2, 4, 2)
    problem = without(problem, "A02")
    problem.rules.forbidden_routes.add(a="A03", b="B03")
    problem.catalog.cables[0].id = "Renamed"
    problem.catalog.transformers[0].id = "Other"
    fitted = fit_layout(problem, layout)
    start = as_start(problem, fitted)
    assert "the catalog has no 'C1'" in fitted.warning
    assert "unconnected" not in {each.rule for each in client.evaluate(problem, start).violations}
    assert routes(start) - routes(layout) <= {frozenset(("A04", "B04"))}
    assert frozenset(("A04", "B04")) in routes(start)


def test_a_route_that_the_case_no_longer_lists_is_not_kept():
    problem, layout = grid_farm(2, 4, 2)
    problem.farm.routes.add(a="A01", b="A02")
    required = owlgrid.Edits(keep=layout).apply(problem).rules.required_routes
    assert [{route.a, route.b} for route in required] == [{"A01", "A02"}]
