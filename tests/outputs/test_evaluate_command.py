import json
import socket

import pytest

import owlgrid
from tests.outputs.farms import (
    AS_BUILT,
    BARROW,
    TRICKY_NAMES,
    engineered_farm,
    grid_farm,
    tricky_farm,
)


@pytest.fixture
def save_case(tmp_path):
    def save(problem, layout):
        owlgrid.save(problem, tmp_path / "case.json")
        owlgrid.save(owlgrid.Result(layout=layout), tmp_path / "layout.json")
        return "case.json", "layout.json"

    return save


def test_the_gradient_is_shown_and_saved_when_asked_for(command, tmp_path):
    files = BARROW, AS_BUILT
    assert "Gradient" not in command("evaluate", *files).stdout
    done = command("evaluate", *files, "--gradient", "--out", "evaluation.json")
    gradient = json.loads((tmp_path / "evaluation.json").read_text())["gradient"]
    assert len(gradient) == 31 and "20 more turbines" in done.stdout
    platform = gradient[-1]
    row = [platform["id"], f"{platform['per_x_m']:+.2f}", f"{platform['per_y_m']:+z.2f}"]
    assert row in [line.split() for line in done.stdout.splitlines()]


def test_every_output_is_written_through_a_private_server(command, save_case, tmp_path):
    files = {"out": "e.json", "report": "r.html", "map": "m.svg", "schedule": "s.csv"}
    files |= {"geojson": "g.geojson", "windio": "w.yaml"}
    flags = [f"--{flag}={name}" for flag, name in files.items()]
    inputs = save_case(*grid_farm(2, 4, 2))
    run = command("evaluate", *inputs, *flags, "--monte-carlo", 20, OWLGRID_SERVER=None)
    assert run.returncode == 0, run.stderr
    assert {path.name for path in tmp_path.iterdir()} == {*inputs, *files.values()}
    assert all("A04" in (tmp_path / name).read_text() for name in files.values())
    assert json.loads((tmp_path / "e.json").read_text())["monte_carlo"]["years"] == 20
    assert "Substation at West: 2 feeders" in run.stdout
    assert "Simulated mean" in run.stdout


def test_a_layout_that_breaks_a_rule_is_priced_and_exits_1(command, save_case, tmp_path):
    run = command("evaluate", *save_case(*grid_farm(2, 4, 2)), "--topology=strings", "--out=e.json")
    evaluation = json.loads((tmp_path / "e.json").read_text())
    assert run.returncode == 1
    assert evaluation["violations"][0]["message"] in run.stdout
    assert f"{evaluation['cost']['total']:,.0f}" in run.stdout


def test_the_summary_has_the_voltage_the_repairs_and_the_place_of_a_violation(command, save_case):
    problem, layout = engineered_farm()
    problem.rules.forbidden_routes.add(a="B03", b="B04")
    run = command("evaluate", *save_case(problem, layout))
    (breach,) = (line for line in run.stdout.splitlines() if line.startswith("Breaks"))
    assert breach.startswith("Breaks forbidden_route: ")
    assert breach.endswith("(at east 502,500 m, north 6,001,000 m)")
    assert "Array voltage: 66 kV." in run.stdout
    assert "of which repairs" in run.stdout


def test_a_file_on_standard_output_is_not_mixed_with_the_summary(command):
    run = command("evaluate", BARROW, AS_BUILT, "--out", "/dev/stdout")
    assert json.loads(run.stdout)["cost"]["total"] == pytest.approx(2_059_528, abs=1)
    assert "Total 2,059,528 a year" in run.stderr


def test_a_reader_that_leaves_early_changes_nothing(command, tmp_path):
    process = command.start("evaluate", BARROW, AS_BUILT, "--out", "e.json")
    process.stdout.close()
    assert (process.wait(), process.stderr.read()) == (0, "")
    assert (tmp_path / "e.json").exists()


def test_names_stay_text_in_a_terminal_that_knows_only_ascii(command, save_case):
    problem, layout = tricky_farm()
    layout.cables[0].type = TRICKY_NAMES[4]
    run = command("evaluate", *save_case(problem, layout), PYTHONIOENCODING="ascii")
    assert run.returncode == 1
    assert not {"\x1b", "\x07"} & set(run.stdout + run.stderr)
    assert "[bold]x[/nothing] :smile: \\x1b[31mred" in run.stdout


def test_a_fault_in_a_layout_names_its_file(command, save_case):
    run = command("evaluate", *save_case(*grid_farm(2, 4, 2)), "--compare", AS_BUILT)
    assert run.returncode == 2
    assert f"{AS_BUILT}: layout.cables[0].a" in run.stderr


@pytest.mark.parametrize("make_link", ["symlink_to", "hardlink_to"])
def test_an_input_is_not_overwritten_under_another_name(command, save_case, tmp_path, make_link):
    inputs = save_case(*grid_farm(2, 4, 2))
    before = (tmp_path / "layout.json").read_bytes()
    getattr(tmp_path / "alias.json", make_link)(tmp_path / "layout.json")
    run = command("evaluate", *inputs, "--out", "alias.json")
    assert run.returncode == 2
    assert "alias.json: would overwrite the input layout.json" in run.stderr
    assert (tmp_path / "layout.json").read_bytes() == before


def test_a_server_that_cannot_be_reached_exits_3_but_bad_input_comes_first(command):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        unreachable = command("evaluate", BARROW, AS_BUILT, "--server", address)
        faulty = command("evaluate", BARROW, "missing.json", "--server", address)
    assert (unreachable.returncode, faulty.returncode) == (3, 2)
    assert address in unreachable.stderr
    assert "missing.json: cannot be read" in faulty.stderr
