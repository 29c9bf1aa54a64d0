"""Refusals arrive through a real nginx with its default buffers."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import grpc
import pytest

import owlgrid
from owlgrid_service.rpc.refusals import STATUS_BYTES, invalid
from owlgrid_service.rpc.validation import Fault

CONFIGURATION = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
    access_log off;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .;
    uwsgi_temp_path .; scgi_temp_path .;
    server {{
        listen unix:{folder}/socket http2;
        location / {{ grpc_pass grpc://{server}; }}
    }}
}}
"""
LETTERS = ["a", "%", "風", "🦉"]


@pytest.fixture(scope="module")
def proxied(server_address):
    nginx = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if not nginx:
        pytest.skip("it needs nginx")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "nginx.conf")
        file.write_text(CONFIGURATION.format(folder=folder, server=server_address))
        address = f"unix:{folder}/socket"
        with subprocess.Popen([nginx, "-p", folder, "-c", file, "-e", "stderr"]) as process:
            try:
                with grpc.insecure_channel(address) as channel:
                    grpc.channel_ready_future(channel).result(timeout=60)
                with owlgrid.Client(address) as client:
                    yield client
            finally:
                process.terminate()


@pytest.mark.parametrize("count", [1, 30, 80, 1500])
def test_a_refusal_of_many_faults_arrives(proxied, small, count):
    for index in range(count):
        small.farm.turbines.add(id=f"N{index}", x_m=-9000, y_m=10 * index, rated_mw=-1)
    with pytest.raises(owlgrid.InvalidInputError) as caught:
        proxied.solve(small)
    assert len(caught.value.faults) + caught.value.omitted == count
    assert len(caught.value.faults) >= min(count, 30)


@pytest.mark.parametrize("letter", LETTERS)
def test_a_refusal_that_quotes_long_texts_arrives(proxied, small, letter):
    for _ in range(40):
        small.farm.turbines.add(id=letter * 256, x_m=-9000, rated_mw=1)
    with pytest.raises(owlgrid.InvalidInputError, match=letter * 20):
        proxied.solve(small)
    with pytest.raises(owlgrid.NotFoundError):
        proxied.cancel_solve(letter * 9000)


@pytest.mark.parametrize("letter", LETTERS)
def test_the_longest_single_fault_fits(letter):
    refusal = invalid([Fault(letter * 9000, letter * 9000)] * 3)
    assert refusal.details[0].field_violations and refusal.header_bytes() <= STATUS_BYTES
