"""The starting values of a new case."""

import pytest

from owlgrid import InputWarning, import_problem

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")

CABLES = """id,class,MW,kV,cost_per_m,failures_per_km_year,repair_hours
array,array,10,33,400,0.004,1440
export,export,100,132,1000,0.001,1440"""


@pytest.fixture
def case(write):
    """A small, old farm, whose turbines stand 300 m apart."""
    rows = "".join(f"\n{300 * (n % 4)},{300 * (n // 4)},2" for n in range(12))
    turbines = write("x,y,MW" + rows, "turbines.csv")
    return lambda cables=CABLES, **options: import_problem(
        turbines, cables=write(cables, "cables.csv"), assumptions=True, **options
    )


def test_each_value_is_told(case):
    with pytest.warns(InputWarning) as caught:
        problem = case(shore=(20_000, 0))
    told = "\n".join(str(warning.message) for warning in caught)
    rules, catalog = problem.rules, problem.catalog
    array, export = catalog.cables
    assert (rules.max_turbine_cables, rules.separation_m, rules.approach_m) == (3, 15, 150)
    assert (catalog.branch_cost, problem.farm.sites[0].feeder_cost) == (160_000, 400_000)
    assert (array.connection_cost, array.repair_cost) == (0, 1_600_000)
    assert (export.repair_cost, export.capacitance_uf_per_km) == (8_000_000, 0.2)
    assert catalog.compensation_cost_per_mvar == 24_000
    for field in (*rules.ListFields(), *catalog.ListFields()[1:], *export.ListFields()[-3:]):
        assert f"({field[0].name})" in told


def test_the_users_own_figures_stay(case, write):
    cables = "id,MW,cost_per_m,connection cost\nC,10,0.4,0"
    problem = case(cables, sites=write("x,y,feeder cost\n450,150,0"))
    (cable,) = problem.catalog.cables
    assert not (cable.connection_cost or problem.farm.sites[0].feeder_cost)
    assert not (cable.repair_cost or cable.termination_failures_per_year)
    assert problem.catalog.branch_cost == 160


def test_cost_that_stands_for_length_stays_length(case):
    problem = case("id,MW,cost_per_m\nC,10,1")
    assert not (problem.rules.slack_fraction or problem.catalog.branch_cost)


def test_another_case_is_not_added_to(case):
    other = case()
    other.ClearField("rules")
    assert not case(like=other).HasField("rules")


def test_a_guessed_capacitance_rules_out_no_cable(case):
    with pytest.warns(InputWarning, match="Charging current is left out for 'export'"):
        problem = case(shore=(200_000, 0))
    assert not problem.catalog.cables[1].capacitance_uf_per_km


def test_a_tight_farm_can_be_solved(case, client):
    problem = case("id,MW,cost_per_m\nC,4,400")
    result = client.solve(problem, method="heuristic", search_rounds=1, threads=1)
    assert len(result.layout.cables) == 12
    assert not client.evaluate(problem, result.layout).violations
