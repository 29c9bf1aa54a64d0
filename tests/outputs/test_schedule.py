import csv
import io
import math

import pytest

import owlgrid
from tests.outputs.farms import PIPELINE, ROCK, SAND, TRICKY_NAMES


def rows_of(problem, design):
    return list(csv.DictReader(io.StringIO(owlgrid.schedule_csv(problem, design))))


def test_each_connection_has_a_row_with_its_figures(grid):
    rows = rows_of(*grid)
    bent, tie, export = rows[2], rows[-2], rows[-1]
    assert len(rows) == 27
    assert (bent["from"], bent["to"], bent["type"], bent["bends"]) == ("A03", "A02", "C2", "1")
    assert float(bent["length_m"]) == pytest.approx(2 * math.hypot(500, 330))
    assert float(bent["investment"]) == pytest.approx(240 * 2 * math.hypot(500, 330))
    assert bent["load_mw"] == "20"
    assert (tie["kind"], tie["normally_open"], tie["load_mw"]) == ("tie", "true", "0")
    assert (export["kind"], export["count"], export["rated_mw"]) == ("export cable", "2", "120")


def test_figures_that_are_unknown_are_empty_and_not_zero(grid):
    problem, design = grid
    row = rows_of(problem, owlgrid.Design(design.layout))[0]
    assert (row["from"], row["length_m"], row["investment"]) == ("A01", "", "")


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_no_cell_is_a_formula_whichever_delimiter_is_assumed(tricky, engineered, delimiter):
    text = owlgrid.schedule_csv(*tricky) + owlgrid.schedule_csv(*engineered)
    table = csv.reader(io.StringIO(text), delimiter=delimiter)
    assert not [cell for row in table for cell in row if cell.strip()[:1] in set("=+-@")]


def test_a_case_without_engineering_fields_has_no_further_columns(grid):
    assert list(rows_of(*grid)[0])[-1] == "losses_mwh"


def test_lengths_zones_crossings_and_repairs_follow_the_older_columns(grid, engineered):
    rows = rows_of(*engineered)
    assert list(rows[0])[:13] == list(rows_of(*grid)[0])
    for row in rows:
        parts = [float(row[name]) for name in ("route_length_m", "slack_m", "risers_m")]
        assert sum(parts) == pytest.approx(float(row["length_m"]))
    b02 = rows[5]
    assert (b02["route_length_m"], b02["length_m"], b02["voltage_kv"]) == ("1000", "1130", "66")
    assert (b02["crossings"], b02["crossed_assets"]) == ("1", PIPELINE)
    assert b02[f"zone_m:{SAND}"] == "200"
    assert [row["zone_m:" + ROCK.replace(";", ";'")] for row in rows[2:4]] == ["0", "600"]
    repairs = sum(float(row["repairs"]) for row in rows)
    assert repairs == pytest.approx(engineered[1].evaluation.cost.repairs)


def test_an_export_cable_has_the_rating_that_charging_leaves(engineered):
    problem, design = engineered
    export = rows_of(problem, design)[-1]
    mvar = 2 * math.pi * 50 * 0.15e-6 * float(export["length_m"]) / 1000 * 132**2
    assert (export["nominal_mw"], float(export["charging_mvar"])) == (
        "100",
        pytest.approx(2 * mvar),
    )
    assert float(export["rated_mw"]) == pytest.approx(2 * math.sqrt(50**2 - mvar**2 / 4))
    assert rows_of(problem, owlgrid.Design(design.layout))[-1]["rated_mw"] == ""


def test_a_result_from_before_components_had_ratings_takes_the_catalogs(grid):
    problem, design = grid
    older = owlgrid.Result(layout=design.layout, reliability=design.evaluation.reliability)
    for part in older.reliability.components:
        part.ClearField("rated_mw")
    assert rows_of(problem, older) == rows_of(problem, design)


def test_names_are_kept(tricky):
    assert {"'=SUM(A1:A9)", "'-1", TRICKY_NAMES[0]} <= {row["from"] for row in rows_of(*tricky)}


def test_a_file_beyond_ascii_has_the_mark_that_excel_needs(grid, tmp_path):
    problem, design = owlgrid.Problem(), grid[1]
    problem.CopyFrom(grid[0])
    owlgrid.schedule_csv(problem, design).save(tmp_path / "plain.csv")
    problem.farm.turbines[0].id = "Ærø"
    layout = owlgrid.Layout(cables=[{"a": "Ærø", "b": "West", "type": "C1"}])
    owlgrid.schedule_csv(problem, owlgrid.Design(layout)).save(tmp_path / "danish.csv")
    assert (tmp_path / "plain.csv").read_bytes().startswith(b"from,")
    assert (tmp_path / "danish.csv").read_bytes().startswith(b"\xef\xbb\xbffrom,")
