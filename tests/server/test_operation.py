"""Logs, metrics, reflection, and how the project is packaged."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import grpc
import pytest
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from prometheus_client.parser import text_string_to_metric_families

from owlgrid.v1.evaluate_pb2 import EvaluateRequest
from owlgrid.v1.service_pb2_grpc import LayoutServiceStub
from tests.support.server import wait_for

ROOT = Path(__file__).parents[2]


@pytest.fixture
def channel(server_address):
    with grpc.insecure_channel(server_address) as connected:
        yield connected


def test_a_call_is_logged_under_its_request_id(server, channel, barrow, as_built):
    request = EvaluateRequest(problem=barrow, layout=as_built)
    _, call = LayoutServiceStub(channel).Evaluate.with_call(
        request, metadata=[("x-request-id", "study-7")]
    )
    assert dict(call.initial_metadata())["x-request-id"] == "study-7"
    (line,) = wait_for(lambda: server.logged("call ended", request_id="study-7"))
    assert (line["method"], line["outcome"], line["turbines"]) == ("Evaluate", "OK", 30)
    assert line["request_bytes"] == request.ByteSize()
    assert line["duration_s"] >= 0


def test_a_callers_text_stays_text_in_logs_and_headers(server, channel, barrow, as_built):
    as_built.cables[0].type = '"}\r\n{"event": "forged"}\x1b[2J'
    with pytest.raises(grpc.RpcError) as caught:
        LayoutServiceStub(channel).Evaluate(
            EvaluateRequest(problem=barrow, layout=as_built), metadata=[("x-request-id", 'a" b')]
        )
    request_id = dict(caught.value.trailing_metadata())["x-request-id"]
    assert request_id.isalnum()
    (line,) = wait_for(lambda: server.logged("call ended", request_id=request_id))
    assert "forged" in line["cause"]
    assert all(json.loads(line)["event"] != "forged" for line in server.lines)


def test_metrics_count_calls(server, client, barrow, as_built):
    def sample(name, **labels):
        url = f"http://{server.started['metrics_address']}/metrics"
        with build_opener(ProxyHandler({})).open(url) as page:
            families = text_string_to_metric_families(page.read().decode())
        samples = [s for family in families for s in family.samples]
        return sum(s.value for s in samples if (s.name, s.labels) == (name, labels))

    before = sample("owlgrid_calls_total", method="Evaluate", outcome="OK")
    client.evaluate(barrow, as_built)
    wait_for(lambda: sample("owlgrid_calls_total", method="Evaluate", outcome="OK") > before)
    assert sample("owlgrid_workers") == len(server.workers())


def test_reflection_describes_the_service(channel):
    database = ProtoReflectionDescriptorDatabase(channel)
    assert {"owlgrid.v1.LayoutService", "grpc.health.v1.Health"} <= set(database.get_services())
    (service,) = database.FindFileContainingSymbol("owlgrid.v1.LayoutService").service
    assert {"Solve", "Evaluate", "PowerFlow"} <= {method.name for method in service.method}


def test_a_second_server_does_not_share_the_port(server_address):
    command = [sys.executable, "-m", "owlgrid", "serve", "--listen", server_address, "--workers=1"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2
    assert f"cannot listen on {server_address}" in done.stderr


def test_the_grpc_process_imports_no_solver():
    script = "import sys, owlgrid_service.rpc.server; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "grpc" in modules
    assert not {"numba", "pyomo", "highspy", "scipy", "distributed"} & set(modules)


def test_the_three_lists_of_dependencies_agree():
    root, client = (
        tomllib.loads((ROOT / name).read_text())["project"]
        for name in ("pyproject.toml", "client/pyproject.toml")
    )
    assert client["version"] == root["version"]
    assert set(client["dependencies"]) <= set(root["dependencies"])
    for name, extra in client["optional-dependencies"].items():
        own = root["optional-dependencies"].get(name, [])
        assert name == "all" or set(extra) <= {*root["dependencies"], *own}
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    for needed in map(Requirement, root["dependencies"] + root["optional-dependencies"]["dask"]):
        assert pins[canonicalize_name(needed.name)] in needed.specifier
