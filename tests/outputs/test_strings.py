"""The tables of strings for ORBIT and WOMBAT."""

import csv
import io

import pytest

import owlgrid
from tests.outputs.farms import grid_farm

pytestmark = pytest.mark.filterwarnings("ignore::owlgrid.InputWarning")


def rows(table):
    return {row["id"]: row for row in csv.DictReader(io.StringIO(table))}


def test_orbit_gets_each_string_from_the_platform_outwards(grid):
    with pytest.warns(owlgrid.InputWarning, match="lacks the layout's 2 ties"):
        table = rows(owlgrid.orbit_csv(*grid))
    assert len(table) == 25
    assert [table["West"][key] for key in ("substation_id", "string", "order")] == ["West", "", ""]
    assert [(table[name]["string"], table[name]["order"]) for name in ("A01", "A06", "D02")] == [
        ("0", "0"),
        ("0", "5"),
        ("3", "1"),
    ]
    assert float(table["A01"]["cable_length"]) == pytest.approx(2.5)
    # It bends round the obstacle.
    assert float(table["A03"]["cable_length"]) == pytest.approx(2 * (0.5**2 + 0.33**2) ** 0.5)
    assert (table["A01"]["longitude"], table["A01"]["latitude"][:8]) == ("3", "54.14810")


@pytest.mark.parametrize("crs", ["EPSG:32631", ""])
@pytest.mark.parametrize("table", [owlgrid.orbit_csv, owlgrid.wombat_csv])
def test_a_table_reads_back_as_the_same_farm_and_strings(tmp_path, table, crs):
    problem, layout = grid_farm(3, 6, 3)
    problem.farm.crs = crs
    table(problem, layout).save(tmp_path / "strings.csv")
    read = owlgrid.import_problem(tmp_path / "strings.csv", rated_mw=5, like=problem)
    for one, other in zip(read.farm.turbines, problem.farm.turbines, strict=True):
        assert one.id == other.id
        assert (one.x_m, one.y_m) == pytest.approx((other.x_m, other.y_m), abs=0.01)
    built = owlgrid.load_built_layout(read, tmp_path / "strings.csv")
    closed = [c for c in layout.cables if not c.normally_open and c.type != "HV"]
    assert [(c.a, c.b, c.type) for c in built.cables] == [(c.a, c.b, c.type) for c in closed]


def test_what_strings_cannot_hold_is_refused():
    problem, layout = grid_farm(2, 4, 2)
    layout.cables[4].b = "A01"
    with pytest.raises(owlgrid.InvalidInputError, match="branches at 'A01'"):
        owlgrid.orbit_csv(problem, layout)
    del layout.cables[4]
    with pytest.raises(owlgrid.InvalidInputError, match="no closed cable joins 'B01'"):
        owlgrid.wombat_csv(problem, layout)
    problem, layout = grid_farm(2, 4, 2)
    layout.cables[8].normally_open = False
    with pytest.raises(owlgrid.InvalidInputError, match="form a loop"):
        owlgrid.orbit_csv(problem, layout)


def test_a_name_is_no_formula(tricky):
    assert "'=SUM(A1:A9)" in rows(owlgrid.wombat_csv(*tricky))


def test_a_bare_layout_has_the_lengths_that_the_service_gives(engineered):
    problem, design = engineered
    with pytest.warns(owlgrid.InputWarning):
        assert owlgrid.wombat_csv(problem, design.layout) == owlgrid.wombat_csv(problem, design)
