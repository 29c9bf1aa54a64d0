import csv
import io
import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest
import yaml

import owlgrid
from owlgrid.v1.problem_pb2 import TOPOLOGY_STRINGS, Catalog
from owlgrid.v1.sweep_pb2 import SweepResponse
from tests.support.server import PATIENCE_S, Server, has_ended, wait_for
from tests.support.solves import ENDLESS, QUICK

ROOT = Path(__file__).parents[2]


def test_each_variation_is_solved_and_priced_as_its_own_problem(client, small):
    dearer = Catalog()
    dearer.CopyFrom(small.catalog)
    dearer.cables[0].cost_per_m = 250
    variation = {
        "energy_price_per_mwh": 123,
        "interest_rate": 0,
        "failure_rate_factor": 3,
        "repair_time_factor": 0.5,
        "topology": "strings",
        "catalog": dearer,
    }
    (answer,) = client.sweep(small, [variation], **QUICK)

    small.catalog.CopyFrom(dearer)
    small.economics.energy_price_per_mwh, small.economics.interest_rate = 123, 0
    small.rules.topology = TOPOLOGY_STRINGS
    for cable in small.catalog.cables:
        cable.failures_per_km_year, cable.repair_hours = 3 * cable.failures_per_km_year, 720
    for transformer in small.catalog.transformers:
        transformer.failures_per_year, transformer.repair_hours = 0.06, 720
    evaluation = client.evaluate(small, answer.result.layout)
    assert not evaluation.violations
    assert answer.result.cost.total == pytest.approx(evaluation.cost.total, rel=1e-12)


def test_a_failed_variation_stops_no_other_even_past_the_queues_size(lone, small):
    variations = [{"failure_rate_factor": -1}, {}, {"catalog": {}}, {"name": "x"}, {}]
    answers = sorted(lone.sweep(small, variations, **QUICK), key=lambda answer: answer.index)
    assert [answer.index for answer in answers] == [0, 1, 2, 3, 4]
    assert [a.result.HasField("layout") for a in answers] == [False, True, False, True, True]
    assert answers[0].error.startswith("failure_rate_factor")
    assert "catalog.cables" in answers[2].error
    assert [answers[1].name, answers[3].name] == ["base case", "x"]


def test_leaving_a_sweep_cancels_the_rest(lone, barrow, large):
    with closing(lone.sweep(large, [{"interest_rate": -5}, {}, {}], **ENDLESS)) as answers:
        assert next(answers).error
    assert lone.solve(barrow, timeout_s=PATIENCE_S, **QUICK).HasField("layout")


def test_the_command_shows_where_the_design_changes(server_address, small_path, tmp_path):
    command = [sys.executable, "-m", "owlgrid", "sweep", small_path, "--server", server_address]
    command += ["--failure-factor=0,0.001,5", "--interest=4%", "--method=heuristic"]
    command += ["--time-limit=30", "--out=s.json", "--table=s.csv", "--plot=s.svg"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    with (tmp_path / "s.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["design"] for row in rows] == ["A", "A", "B"]
    assert rows[0]["builds"].endswith("0 ties")
    assert "tie" in rows[2]["remark"]
    assert f"{float(rows[2]['total']):,.0f}" in done.stdout
    saved = json.loads((tmp_path / "s.json").read_text())["variations"]
    assert [each["name"] for each in saved] == [row["variation"] for row in rows]
    assert len(ElementTree.parse(tmp_path / "s.svg").findall(".//*[@class='design']")) == 2


def test_the_command_names_every_bad_value(server_address, small_path):
    command = [sys.executable, "-m", "owlgrid", "sweep", small_path, "--server", server_address]
    command += ["--interest=0,04", "--energy-price=-5", "--topology=star"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert all(text in done.stderr for text in ("'04'", "'-5'", "'star'"))


def test_names_stay_text_in_the_table_and_the_plot(small):
    answers = [SweepResponse(name="=1+1<script>\x07", error="<b>no</b>")]
    (row,) = csv.DictReader(io.StringIO(owlgrid.sweep_csv(small, answers)))
    assert row["variation"].startswith("'=")
    picture = ElementTree.fromstring(owlgrid.sweep_svg(small, answers))
    assert "<script>" in "".join(picture.itertext())


@pytest.fixture
def cluster(tmp_path, rigging):
    """The address of a real scheduler, and its two workers, started as the manual says."""
    manual = (ROOT / "docs/operations.md").read_text(encoding="utf-8").replace("\\\n", "")
    scheduler, worker = (line.split() for line in re.findall(r"(?m)^dask ([^#\n]*)", manual))
    worker.remove("tcp://127.0.0.1:8786")
    worker += ["--no-nanny", f"--local-directory={tmp_path}"]
    contact = tmp_path / "scheduler.json"
    with ExitStack() as stack:
        processes = []
        for role in ([*scheduler, "--port=0"], worker, worker):
            command = [sys.executable, "-m", "dask", *role, f"--scheduler-file={contact}"]
            process = subprocess.Popen(command, env=os.environ | rigging.variables)
            processes.append(psutil.Process(stack.enter_context(process).pid))
            stack.callback(end, processes[-1])
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
        # Each has a port for Dask and one for HTTP.
        wait_for(lambda: all(len(listeners(process)) >= 2 for process in processes))
        assert {host for process in processes for host in listeners(process)} == {"127.0.0.1"}
        yield json.loads(contact.read_text())["address"], processes[1:]


def end(process):
    with suppress(psutil.NoSuchProcess):
        process.kill()


def listeners(process):
    return [each.laddr.ip for each in process.net_connections() if each.status == "LISTEN"]


def test_compose_keeps_dasks_http_servers_on_loopback():
    services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
    for name in ("scheduler", "worker"):
        assert "--dashboard-address 127.0.0.1:0" in services[name]["command"]


def solvers_of(worker):
    with suppress(psutil.NoSuchProcess):
        return [c for c in worker.children() if "owlgrid_service.workers" in c.cmdline()]
    return []


@pytest.mark.slow
def test_dask_answers_each_variation_once_although_a_worker_is_killed(cluster, small, large):
    address, (victim, survivor) = cluster
    variations = [{"interest_rate": -5}, *({"energy_price_per_mwh": p} for p in (40, 80, 160))]
    with (
        Server("--workers=1", f"--dask-scheduler={address}") as server,
        owlgrid.Client(server.address) as client,
    ):
        sweep = client.sweep(small, variations, timeout_s=PATIENCE_S, **QUICK)
        answers = [next(sweep)]
        (orphan,) = wait_for(lambda: solvers_of(victim))
        victim.kill()
        answers += sweep
        assert sorted(answer.index for answer in answers) == [0, 1, 2, 3]
        totals = [a.result.cost.total for a in sorted(answers, key=lambda answer: answer.index)]
        assert 0 == totals[0] < totals[1] < totals[2] < totals[3]
        wait_for(lambda: has_ended(orphan))
        wait_for(lambda: len(server.logged("from a solver thread", method="Sweep")) == 3)

        with closing(client.sweep(large, variations[:2], **ENDLESS)) as endless:
            next(endless)
            (cancelled,) = wait_for(lambda: solvers_of(survivor))
        wait_for(lambda: has_ended(cancelled))
