import json
import os
import pty
import re
import shutil
import signal
from contextlib import suppress

import pytest

import owlgrid
from owlgrid.v1 import solve_pb2
from tests.outputs.farms import AS_BUILT, BARROW, SMALL
from tests.support.server import Server, wait_for

# The search alone proves nothing, so it runs until it is stopped.
ENDLESS = ("solve", BARROW, "--method=heuristic", "--threads=1", "--time-limit=200")
QUICK = ("--method=heuristic", "--threads=1", "--search-rounds=3")


def events_in(folder):
    return [json.loads(line) for line in (folder / "events.jsonl").read_text().splitlines()]


def wait_for_a_layout(process, folder):
    path = folder / "events.jsonl"
    wait_for(lambda: process.poll() is not None or (path.exists() and "layout" in path.read_text()))


def test_a_solve_writes_its_result_events_and_pictures(command, tmp_path):
    outputs = ["--out=result.json", "--events=events.jsonl", "--report=r.html", "--bounds=b.svg"]
    run = command("solve", SMALL, "--topology", "branched", "--gap", "0.00001", *outputs)
    assert run.returncode == 0, run.stderr
    result, events = owlgrid.load_result(tmp_path / "result.json"), events_in(tmp_path)
    assert result.status == solve_pb2.STATUS_OPTIMAL
    assert result.cost.total == pytest.approx(941_950.2, abs=0.1)
    assert {kind for event in events[:-1] for kind in event} == {"progress", "incumbent"}
    assert events[-1] == {"result": json.loads((tmp_path / "result.json").read_text())}
    assert "Optimal. Total 941,950 a year, gap 0.00%" in run.stdout
    assert "\x1b" not in run.stdout + run.stderr
    for name in ("r.html", "b.svg"):
        assert "Best layout: 941,950" in (tmp_path / name).read_text()


def test_a_comparison_leaves_failures_out_when_the_solve_does(command, tmp_path):
    flags = ["--ignore-failures", "--start", AS_BUILT, "--compare", AS_BUILT, "--out=result.json"]
    run = command("solve", BARROW, *QUICK, *flags)
    result = owlgrid.load_result(tmp_path / "result.json")
    # The annuity of the 19,232,970 that were built.
    assert re.search(rf"Total a year +1,415,196 +{result.cost.total:,.0f}", run.stdout)
    assert result.stop_reason == solve_pb2.STOP_REASON_WORK_LIMIT
    assert "Failures are left out" in run.stdout


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_keeps_the_best_layout(command, client, tmp_path, interruption):
    server = {"OWLGRID_SERVER": None} if interruption == signal.SIGINT else {}
    process = command.start(*ENDLESS, "--out=result.json", "--events=events.jsonl", **server)
    wait_for_a_layout(process, tmp_path)
    os.killpg(process.pid, interruption)
    run = command.finish(process)
    assert run.returncode == 0, run.stderr
    result, events = owlgrid.load_result(tmp_path / "result.json"), events_in(tmp_path)
    evaluation = client.evaluate(owlgrid.load_problem(BARROW), result.layout)
    assert result.status == solve_pb2.STATUS_FEASIBLE
    assert result.stop_reason == solve_pb2.STOP_REASON_INTERRUPTED
    assert not evaluation.violations
    assert result.cost.total == pytest.approx(evaluation.cost.total)
    assert result.cost.total <= min(
        e["incumbent"]["cost"]["total"] for e in events if "incumbent" in e
    )
    assert result.reliability == evaluation.reliability
    assert "result" in events[-1]


def test_a_lost_connection_keeps_the_best_layout_and_exits_3(command, client, tmp_path):
    outputs = ["--out=result.json", "--events=events.jsonl", "--report=r.html", "--schedule=s.csv"]
    with Server("--workers", "1") as doomed:
        process = command.start(*ENDLESS, *outputs, "--server", doomed.address)
        wait_for_a_layout(process, tmp_path)
        doomed.process.kill()
        run = command.finish(process)
    assert run.returncode == 3
    result = owlgrid.load_result(tmp_path / "result.json")
    assert result.stop_reason == solve_pb2.STOP_REASON_INTERRUPTED
    assert not client.evaluate(owlgrid.load_problem(BARROW), result.layout).violations
    assert f"{result.cost.total:,.0f}" in (tmp_path / "r.html").read_text()
    assert "--start result.json" in run.stderr


def test_a_result_outlives_its_folder(command, tmp_path):
    (tmp_path / "gone").mkdir()
    flags = ["--out=gone/result.json", "--events=events.jsonl", "--map=m.svg"]
    process = command.start(*ENDLESS, *flags, TMPDIR=str(tmp_path))
    wait_for_a_layout(process, tmp_path)
    shutil.rmtree(tmp_path / "gone")
    process.send_signal(signal.SIGINT)
    run = command.finish(process)
    (spare,) = tmp_path.glob("owlgrid-*/result.json")
    assert run.returncode == 2
    assert str(spare) in run.stderr
    assert owlgrid.load_result(spare).layout.cables
    assert (tmp_path / "m.svg").exists()


def test_a_terminal_gets_a_bar_with_live_bounds(command):
    reader, terminal = pty.openpty()
    process = command.start(*ENDLESS, stderr=terminal)
    os.close(terminal)
    shown, interrupted = b"", False
    with suppress(OSError), os.fdopen(reader, "rb", buffering=0) as screen:
        while chunk := screen.read(4096):
            shown += chunk
            if not interrupted and re.search(rb"of 200 s.*best 2,\d{3},\d{3}", shown):
                process.send_signal(signal.SIGINT)
                interrupted = True
    assert interrupted
    assert "was interrupted" in command.finish(process).stdout
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l"), "the cursor stays hidden"


def test_a_closed_terminal_does_not_lose_the_layout(command, tmp_path):
    screen, terminal = pty.openpty()
    process = command.start(*ENDLESS, "--out=result.json", "--events=events.jsonl", stderr=terminal)
    os.close(terminal)
    wait_for_a_layout(process, tmp_path)
    os.close(screen)
    process.send_signal(signal.SIGHUP)
    assert command.finish(process).returncode == 0
    assert owlgrid.load_result(tmp_path / "result.json").layout.cables


def test_an_infeasible_case_says_why_and_exits_1(command, tmp_path):
    problem = owlgrid.load_problem(BARROW)
    problem.rules.max_feeders = 2
    owlgrid.save(problem, tmp_path / "case.json")
    run = command("solve", "case.json", "--out=result.json", "--report=r.html")
    assert run.returncode == 1
    assert re.search("Infeasible.*max_feeders", run.stdout, re.DOTALL)
    assert owlgrid.load_result(tmp_path / "result.json").status == solve_pb2.STATUS_INFEASIBLE


def test_faults_of_every_kind_come_at_once_and_nothing_is_written(command, tmp_path):
    case = json.loads(BARROW.read_text())
    case["farm"]["turbines"][12]["rated_mw"] = -3
    case["rules"]["max_feders"] = 4
    (tmp_path / "case.json").write_text(json.dumps(case))
    flags = ["--out=case.json", "--report=none/r.html", "--map=x", "--events=./x", "--gap=2"]
    run = command("solve", "case.json", *flags, "--start=missing.json", "--geojson=g.json")
    expected = [
        "rules.max_feders: is not a known field",
        "farm.turbines[12].rated_mw",
        "--gap",
        "missing.json: cannot be read",
        "case.json: would overwrite the input",
        "none/r.html: cannot be written",
        "x: is given for two outputs",
        "--geojson: farm.crs",
    ]
    assert run.returncode == 2
    for words, line in zip(expected, run.stderr.splitlines(), strict=True):
        assert line.startswith(f"Error: {words}")
    assert [path.name for path in tmp_path.iterdir()] == ["case.json"]


def test_a_refused_request_leaves_an_older_log_alone(command, tmp_path):
    (tmp_path / "events.jsonl").write_text("old")
    run = command("solve", SMALL, "--events=events.jsonl", "--method=heuristic", "--textbook")
    assert run.returncode == 2
    assert "--textbook" in run.stderr
    assert (tmp_path / "events.jsonl").read_text() == "old"


@pytest.mark.parametrize(("name", "section"), [("m.lp", "s.t."), ("m.MPS", "ROWS")])
def test_export_takes_its_format_from_the_suffix(command, tmp_path, name, section):
    run = command("export", SMALL, "--out", name)
    assert run.returncode == 0, run.stderr
    assert section in (tmp_path / name).read_text().split()


def test_export_refuses_a_format_that_the_suffix_contradicts(command):
    run = command("export", SMALL, "--out=m.lp", "--format=mps")
    assert (run.returncode, run.stderr.startswith("Error: --format")) == (2, True)
