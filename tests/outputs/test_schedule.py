import csv
import io
import math

import pytest

import owlgrid
from tests.outputs.farms import TRICKY_NAMES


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
def test_no_cell_is_a_formula_whichever_delimiter_is_assumed(tricky, delimiter):
    table = csv.reader(io.StringIO(owlgrid.schedule_csv(*tricky)), delimiter=delimiter)
    assert not [cell for row in table for cell in row if cell.strip()[:1] in set("=+-@")]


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
