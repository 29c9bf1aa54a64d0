import asyncio
import os
import subprocess
import sys

import grpc
import psutil
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

import owlgrid
from owlgrid.transport import channel_credentials
from owlgrid.v1.service_pb2 import DESCRIPTOR
from owlgrid_service.rpc.access import Tokens, server_credentials
from owlgrid_service.rpc.servicer import SERVICE
from owlgrid_service.settings import SettingsError, read_settings
from tests.server.certificates import issue
from tests.support.server import Server, has_ended, wait_for

TOKEN, OTHER_TOKEN = "first-secret", "second-secret"
TLS = ["--tls-cert=server.pem", "--tls-key=server.key"]


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    authority = issue(folder, "ca")
    issue(folder, "server", authority)
    issue(folder, "client", authority)
    issue(folder, "stranger", issue(folder, "other-ca"))
    (folder / "tokens").write_text(f"{TOKEN}\r\n\r\n{OTHER_TOKEN}\r\n", encoding="utf-8-sig")
    return folder


@pytest.fixture(scope="module")
def guarded(keys):
    with Server(
        "--workers=1",
        "--log-level=debug",
        f"--tls-cert={keys / 'server.pem'}",
        f"--tls-key={keys / 'server.key'}",
        f"--client-ca={keys / 'ca.pem'}",
        OWLGRID_TOKEN_FILE=str(keys / "tokens"),
    ) as server:
        yield server


def tls_of(keys, name):
    return owlgrid.Tls(keys / "ca.pem", keys / f"{name}.pem", keys / f"{name}.key")


def test_only_a_listed_token_admits_and_none_is_logged(guarded, keys, barrow, as_built):
    def evaluate(token):
        with owlgrid.Client(guarded.address, tls=tls_of(keys, "client"), token=token) as client:
            return client.evaluate(barrow, as_built)

    assert evaluate(TOKEN).cost.total == evaluate(OTHER_TOKEN).cost.total > 0
    for token in (None, "third-secret", TOKEN[:-1]):
        with pytest.raises(owlgrid.AccessError):
            evaluate(token)
    wait_for(lambda: len(guarded.logged("call ended", outcome="UNAUTHENTICATED")) >= 3)
    assert "secre" not in "".join(guarded.lines)


def test_every_method_wants_a_token(guarded, keys):
    with grpc.secure_channel(guarded.address, channel_credentials(tls_of(keys, "client"))) as line:
        for method in DESCRIPTOR.services_by_name["LayoutService"].methods:
            with pytest.raises(grpc.RpcError) as caught:
                list(line.unary_stream(f"/{SERVICE}/{method.name}")(b""))
            assert caught.value.code() == grpc.StatusCode.UNAUTHENTICATED, method.name


def test_mutual_tls_needs_a_certificate_from_the_authority(guarded, keys, barrow, as_built):
    for tls in (None, owlgrid.Tls(keys / "ca.pem"), tls_of(keys, "stranger")):
        with (
            owlgrid.Client(guarded.address, tls=tls, token=TOKEN) as client,
            pytest.raises(owlgrid.UnavailableError),
        ):
            client.evaluate(barrow, as_built)


def test_health_needs_no_token_but_reflection_does(guarded, keys):
    with grpc.secure_channel(guarded.address, channel_credentials(tls_of(keys, "client"))) as line:
        assert HealthStub(line).Check(HealthCheckRequest()).status == HealthCheckResponse.SERVING
        with pytest.raises(grpc.RpcError) as caught:
            ProtoReflectionDescriptorDatabase(line).get_services()
    assert caught.value.code() == grpc.StatusCode.UNAUTHENTICATED


def test_a_command_connects_with_flags_and_variables(guarded, keys, barrow_path):
    layout = barrow_path.with_name("barrow-as-built.layout.json")
    command = [sys.executable, "-m", "owlgrid", "evaluate", barrow_path, layout]
    command += ["--ca-cert=ca.pem", "--client-cert=client.pem", "--client-key=client.key"]
    variables = os.environ | {"OWLGRID_SERVER": guarded.address, "OWLGRID_TOKEN": TOKEN}
    done = subprocess.run(command, cwd=keys, env=variables, capture_output=True, text=True)
    assert "2,059,528" in done.stdout, done.stderr


@pytest.mark.parametrize(
    ("flags", "allowed"),
    [
        ([], False),
        (TLS, False),
        (["--token=t"], False),
        ([*TLS, "--token=t"], True),
        ([*TLS, "--client-ca=ca.pem"], True),
        (["--insecure"], True),
    ],
)
@pytest.mark.parametrize("host", ["0.0.0.0", "[::]", "planner.example"])
def test_beyond_loopback_takes_tls_and_a_check_or_a_flag(host, flags, allowed):
    arguments = [f"--listen={host}:50051", *flags]  # These are only read. Nothing listens.
    if allowed:
        assert str(read_settings(arguments).access.listen) == f"{host}:50051"
    else:
        with pytest.raises(SettingsError, match="--insecure"):
            read_settings(arguments)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--token="], "--token is empty"),
        (["--token-file=missing"], "cannot be read"),
        ([f"--token-file={os.devnull}"], "holds no token"),
        (["--tls-cert=server.pem"], "go together"),
        (["--tls-cert=server.pem", "--tls-key=client.key"], "its own unencrypted key"),
        ([*TLS, "--client-ca=tokens"], "not a PEM certificate"),
        (["--client-ca=ca.pem"], "needs --tls-cert"),
        (["--metrics-listen=0.0.0.0:9100"], "--public-metrics"),
        (["--listen=50051"], "HOST:PORT"),
        (["--workers=0"], "at least 1"),
    ],
)
def test_a_bad_setting_is_named(keys, monkeypatch, flags, cause):
    monkeypatch.chdir(keys)
    with pytest.raises(SettingsError, match=cause):
        access = read_settings(flags).access
        Tokens(access)
        server_credentials(access)


def test_the_private_server_is_closed_to_others_and_ends_with_its_client(
    monkeypatch, barrow, as_built
):
    monkeypatch.setenv("OWLGRID_LISTEN", "not even an address")
    before = set(psutil.Process().children())

    async def use():
        async with owlgrid.AsyncClient.local() as client:
            assert (await client.evaluate(barrow, as_built)).cost.total > 0
            (server,) = set(psutil.Process().children()) - before
            (port,) = [c.laddr for c in server.net_connections() if c.status == "LISTEN"]
            assert port.ip.endswith("127.0.0.1")
            with (
                owlgrid.Client(f"127.0.0.1:{port.port}") as other,
                pytest.raises(owlgrid.AccessError),
            ):
                other.evaluate(barrow, as_built)
            assert os.getsid(server.pid) != os.getsid(0)
            return [server, *server.children()]

    processes = asyncio.run(use())
    assert len(processes) == 2
    assert all(map(has_ended, processes))


def test_the_private_server_dies_with_its_parent():
    script = "import owlgrid; client = owlgrid.Client.local(); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as parent:
        assert parent.stdout.readline()
        family = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
    assert len(family) == 2
    wait_for(lambda: all(map(has_ended, family)))


def test_a_private_server_that_cannot_start_says_why(monkeypatch):
    monkeypatch.setenv("OWLGRID_MEMORY_MB", "lots")
    with pytest.raises(owlgrid.ServiceError, match="OWLGRID_MEMORY_MB must be a whole number"):
        owlgrid.Client.local()
