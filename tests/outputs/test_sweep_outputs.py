import csv
import io
from xml.etree import ElementTree

import pytest

import owlgrid
from owlgrid.v1.sweep_pb2 import SweepResponse


def answers_of(design):
    return [
        SweepResponse(name="base", result={"layout": design.layout, "cost": design.evaluation.cost})
    ]


def test_the_parts_add_up_to_the_total_with_repairs(engineered):
    problem, answers = engineered[0], answers_of(engineered[1])
    (row,) = csv.DictReader(io.StringIO(owlgrid.sweep_csv(problem, answers)))
    parts = [float(row[name]) for name in ("annuity", "energy_not_served", "losses", "repairs")]
    assert sum(parts) == pytest.approx(float(row["total"]))
    assert "2 feeders at 66 kV" in row["builds"]
    bars = ElementTree.fromstring(owlgrid.sweep_svg(problem, answers)).findall(
        ".//*[@class='cost']"
    )
    widths = [float(bar.find("{*}rect").get("width")) for bar in bars]
    assert [w / sum(widths) for w in widths] == pytest.approx(
        [p / sum(parts) for p in parts], abs=1e-3
    )


def test_repairs_are_left_out_where_they_have_no_price(grid):
    problem, answers = grid[0], answers_of(grid[1])
    assert (
        "repairs"
        not in (owlgrid.sweep_csv(problem, answers) + owlgrid.sweep_svg(problem, answers)).lower()
    )
