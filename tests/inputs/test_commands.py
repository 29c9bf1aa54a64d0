"""`owlgrid new` and `owlgrid wind` as a user runs them, and the pages that teach them."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy
import pytest

import owlgrid

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.fixture
def shell(tmp_path, server_address):
    """Runs a command line in a copy of the tutorial's folder."""
    shutil.copytree(ROOT / "examples/tutorial", tmp_path, dirs_exist_ok=True)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "OWLGRID_SERVER": server_address}

    def shell(command, status=0):
        done = subprocess.run(
            command, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return shell


@pytest.mark.slow
def test_the_tutorial(shell, tmp_path, client):
    said = "".join(shell(command).stdout for command in blocks("tutorial.md", "sh"))
    assert blocks("tutorial.md", "text")[0] in said
    assert (tmp_path / "turbines.csv").read_text().startswith(blocks("tutorial.md", "csv")[0])
    assert "the case is array-only" in said
    assert owlgrid.load_problem(tmp_path / "case.yaml").rules.slack_fraction == 0.025
    assert "Owl Bank" in (tmp_path / "report.html").read_text()
    result = owlgrid.load_result(tmp_path / "result.json")
    verdict = client.evaluate(owlgrid.load_problem(tmp_path / "case.yaml"), result.layout)
    assert not verdict.violations
    assert verdict.cost.total == pytest.approx(result.cost.total)
    assert verdict.cost.energy_not_served > 0


def test_the_manuals_arrays_make_a_case_that_solves(client):
    names = {"numpy": numpy, "owlgrid": owlgrid}
    exec(blocks("files.md", "python")[-1], names)
    result = client.solve(names["problem"], method="heuristic", search_rounds=1, threads=1)
    assert len(result.layout.cables) == 12


def test_a_windio_plant_goes_in_and_its_array_comes_out(shell, tmp_path, write):
    plant = """
    name: Two
    layouts: {coordinates: {x: [0, 1000], y: [0, 0]}}
    electrical_substations: [{electrical_substation: {coordinates: {x: [0], y: [900]}}}]
    electrical_collection_array:
      edges: [[0, -1, 0], [1, 0, 0]]
      cables: {cable_type: [thin], cross_section: [95], capacity: [20], cost: [2]}"""
    write(plant, "plant.yaml")
    shell("owlgrid new --windio plant.yaml --rated-mw 8 --out case.json --layout-out built.json")
    shell(
        "owlgrid evaluate case.json built.json --out cost.json"
        " --windio back.yaml --windio-plant plant.yaml"
    )
    assert json.loads((tmp_path / "cost.json").read_text())["cost"]["total"] == 2 * 1900
    assert "cross_section: [95]" in (tmp_path / "back.yaml").read_text()


def test_the_seabed_with_no_assumptions(shell, tmp_path, write):
    write("2.0 54.3 -30\n2.3 54.3 -30\n2.0 54.5 -30\n2.3 54.5 -30", "depths.xyz")
    write("lat,lon\n54.3,2.1\n54.5,2.1", "gas.csv")
    said = shell(
        "owlgrid new --turbines turbines.csv --cables cables.csv --no-assumptions --out case.json"
        " --zones wreck.geojson --zone-failure-factor 3 --assets gas.csv --crossing-cost 5e5"
        " --bathymetry depths.xyz --riser-height-m 15"
    ).stdout
    assert "1 zone, 1 asset\nRisers of 45 m\n" in said
    problem = owlgrid.load_problem(tmp_path / "case.json")
    assert (problem.farm.zones[0].failure_factor, problem.farm.assets[0].crossing_cost) == (3, 5e5)
    assert not problem.HasField("rules")


def test_a_built_layout_gets_no_assumptions(shell, tmp_path, write):
    write("id,x,y,substation_id,string,order\nS,0,0,S,,\nA,900,0,S,0,0", "farm.csv")
    shell(
        "owlgrid new --turbines farm.csv --rated-mw 8 --cables cables.csv --out case.json"
        " --layout-out built.json"
    )
    problem = owlgrid.load_problem(tmp_path / "case.json")
    assert not (problem.HasField("rules") or problem.catalog.branch_cost)


def test_bad_tables_are_named_and_nothing_is_written(shell, tmp_path, write):
    write("id,x,y\nA,[red]1,0\nB,500,", "bad.csv")
    done = shell("owlgrid new --turbines bad.csv --rated-mw 8 --out case.json", status=2)
    assert done.stderr.splitlines() == [
        "Error: bad.csv, row 2, column 'x': '[red]1' is not a number",
        "Error: bad.csv, row 3, column 'y': is empty",
    ]
    assert not (tmp_path / "case.json").exists()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("new --turbines turbines.csv --out turbines.csv", "would overwrite the input"),
        ("new --turbines turbines.csv --interest-rate 5 --out a.json", "0.04 for 4%"),
        ("wind --weibull 10 2", "need --power-curve"),
        ("wind --weibull 10 0 --power-curve power-curve.csv", "weibull.shape"),
    ],
)
def test_misuse(shell, command, message):
    assert message in shell(f"owlgrid {command}", status=2).stderr


@pytest.mark.parametrize(
    "source",
    ["--speeds series.csv --power-curve power-curve.csv", "--farm-output series.csv --farm-mw 150"],
)
def test_a_series_keeps_its_energy(shell, write, source):
    write("Wind speed;Power (MW)\n2;0\n8;64\n12,5;150\n30;0", "series.csv")
    answer = json.loads(shell(f"owlgrid wind {source} --out /dev/stdout").stdout)
    hours = sum(level["power_pu"] * level["hours"] for level in answer["wind"]["scenarios"])
    assert hours == pytest.approx(8760 * (64 + 150) / 150 / 4)
