import json

import pytest

import owlgrid
from owlgrid.text import span
from tests.outputs.farms import SMALL

QUICK = {"method": "heuristic", "threads": 1, "search_rounds": 3}
QUICK_FLAGS = [f"--{name.replace('_', '-')}={value}" for name, value in QUICK.items()]


def routes(layout):
    return {frozenset((cable.a, cable.b)) for cable in layout.cables}


@pytest.fixture(scope="module")
def problem():
    problem = owlgrid.load_problem(SMALL)
    problem.rules.topology = "TOPOLOGY_BRANCHED"
    return problem


@pytest.fixture(scope="module")
def best(client, problem):
    return client.solve(problem, gap=0)


@pytest.fixture(scope="module")
def tip(problem, best):
    """The cable of a turbine that has no other."""
    inner = {cable.b for cable in best.layout.cables}
    return next(cable for cable in best.layout.cables if cable.a not in inner)


def test_an_edit_is_priced_against_a_solve_without_it(client, problem, best, tip, tmp_path):
    edits = owlgrid.Edits(forbid=[(tip.a, tip.b)])
    design = owlgrid.solve_with_edits(client, problem, edits, gap=0)
    assert routes(best.layout) - routes(design.layout) >= {frozenset((tip.a, tip.b))}
    assert design.baseline.result.cost.total == pytest.approx(best.cost.total)
    extra = design.result.cost.total - best.cost.total
    assert f"{extra:,.0f} more a year" in owlgrid.report_html(problem, design)

    owlgrid.save(design.result, tmp_path / "edited.json")
    later = owlgrid.report_html(problem, owlgrid.load_result(tmp_path / "edited.json"))
    assert design.result.lower_bound > best.cost.total
    assert "Optimal with the edits" in later
    assert "No layout with the edits on" in later
    assert f"forbidden {span(tip.a, tip.b)}" in later


def test_the_command_keeps_all_but_the_freed_routes(command, client, problem, best, tip, tmp_path):
    owlgrid.save(problem, tmp_path / "case.json")
    owlgrid.save(best, tmp_path / "first.json")
    edits = ["--keep=first.json", f"--free={tip.a}", f"--forbid={tip.b},{tip.a}"]
    outputs = ["--out=edited.json", "--events=events.jsonl", "--map=m.svg"]
    run = command("solve", "case.json", *edits, *outputs, *QUICK_FLAGS)
    assert run.returncode == 0, run.stderr
    result = owlgrid.load_result(tmp_path / "edited.json")
    assert routes(best.layout) - routes(result.layout) == {frozenset((tip.a, tip.b))}
    assert not client.evaluate(problem, result.layout).violations
    extra = result.cost.total - best.cost.total
    assert f'against "first", costs {extra:,.0f} more a year' in run.stdout
    assert "Cables: 1 removed, 1 added" in run.stdout
    assert "unedited" not in run.stderr
    assert "Warning" not in run.stderr
    assert 'class="removed"' in (tmp_path / "m.svg").read_text()
    last = json.loads((tmp_path / "events.jsonl").read_text().splitlines()[-1])
    assert last == {"result": json.loads((tmp_path / "edited.json").read_text())}


def test_the_command_says_when_it_solves_the_unedited_case(command, tip, tmp_path):
    edit = f"--require={tip.a},{tip.b},MV120"
    run = command("solve", SMALL, edit, "--out=edited.json", *QUICK_FLAGS)
    cables = owlgrid.load_result(tmp_path / "edited.json").layout.cables
    assert [c.type for c in cables if {c.a, c.b} == {tip.a, tip.b}] == ["MV120"]
    assert "Solving the unedited case" in run.stderr
    assert f"{span(tip.a, tip.b)} as MV120" in run.stdout
    assert "Without a lower bound" in run.stdout


def test_faulty_edits_come_at_once_under_their_flags(command, tip):
    route = f"{tip.a},{tip.b}"
    run = command(
        "solve", SMALL, "--forbid=T1", f"--require={route}", f"--forbid={route}", "--free=X"
    )
    assert run.returncode == 2
    assert run.stderr.splitlines() == [
        "Error: --forbid: 'T1' must be A,B, with ids of the case",
        f"Error: --require: '{tip.a}' to '{tip.b}' is forbidden by --forbid",
        "Error: --free: needs --keep, the layout to free turbines from",
        "Error: --free: 'X' is not a turbine of the case",
    ]
