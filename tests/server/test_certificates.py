"""What gRPC cannot use is refused at once, on both sides, and what it can use is not."""

import codecs
import ipaddress
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from cryptography.x509.oid import ExtendedKeyUsageOID

import owlgrid
from owlgrid_service.rpc.access import server_credentials
from owlgrid_service.settings import SettingsError, read_settings
from tests.server.certificates import DAY, issue

EXPIRED = -2 * DAY, -DAY
P521, K256 = ec.generate_private_key(ec.SECP521R1()), ec.generate_private_key(ec.SECP256K1())
ED25519 = ed25519.Ed25519PrivateKey.generate()
HERE = Path()


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def as_server():
    flags = ["--tls-cert=own.pem", "--tls-key=own.key", "--client-ca=ca.pem"]
    return server_credentials(read_settings(flags).access)


def as_client():
    # A client connects at its first call, and this one makes none.
    with owlgrid.Client("127.0.0.1:1", tls=owlgrid.Tls("ca.pem", "own.pem", "own.key")) as client:
        return client


def append(name, other):
    Path(name).write_bytes(Path(name).read_bytes() + Path(other).read_bytes())


@pytest.mark.parametrize(
    ("traits", "cause"),
    [
        ({"key": ED25519}, r"has a key that gRPC cannot use \(Ed25519\); use one of RSA"),
        ({"key": P521}, r"has a key that gRPC cannot use \(P-521\)"),
        ({"key": K256}, r"has a key that gRPC cannot use \(secp256k1\)"),
        ({"valid": EXPIRED}, "expired at"),
        ({"valid": (DAY, 2 * DAY)}, "is not valid until"),
        ({"usage": ExtendedKeyUsageOID.CODE_SIGNING}, "lacks the extended key usage"),
    ],
)
def test_a_certificate_that_cannot_work_is_refused(traits, cause):
    issue(HERE, "own", issue(HERE, "ca"), **traits)
    with pytest.raises(SettingsError, match=f"--tls-cert own.pem {cause}"):
        as_server()
    with pytest.raises(owlgrid.InvalidInputError, match=f"client_cert: own.pem {cause}"):
        as_client()


@pytest.mark.parametrize(
    ("traits", "cause"),
    [({"valid": EXPIRED}, "expired at"), ({"key": K256}, "has a key that gRPC cannot check")],
)
def test_authorities_are_refused_unless_one_can_work(traits, cause):
    issue(HERE, "own", issue(HERE, "good"))
    issue(HERE, "ca", **traits)
    with pytest.raises(SettingsError, match=f"--client-ca ca.pem {cause}"):
        as_server()
    with pytest.raises(owlgrid.InvalidInputError, match=f"ca_cert: ca.pem {cause}"):
        as_client()
    append("ca.pem", "good.pem")
    assert as_server() and as_client()


def test_a_chain_with_an_expired_signer_is_refused():
    issue(HERE, "ca")
    issue(HERE, "own", issue(HERE, "signer", valid=EXPIRED))
    append("own.pem", "signer.pem")
    with pytest.raises(SettingsError, match=r"trial handshake.*certificate has expired"):
        as_server()


def test_only_a_server_must_name_a_host():
    issue(HERE, "own", issue(HERE, "ca"), host=None)
    assert as_client()
    with pytest.raises(SettingsError, match="names no host"):
        as_server()


@pytest.mark.parametrize(
    ("traits", "authority_key"),
    [
        ({"key": rsa.generate_private_key(65537, 2048)}, ED25519),
        ({"key": ec.generate_private_key(ec.SECP384R1())}, P521),
        ({"host": x509.DNSName("*.planner.example")}, None),
        ({"host": x509.IPAddress(ipaddress.ip_address("::1"))}, None),
    ],
)
def test_what_grpc_can_use_passes_even_from_a_windows_editor(traits, authority_key):
    issue(HERE, "own", issue(HERE, "ca", key=authority_key), **traits)
    append("own.pem", "ca.pem")
    for path in HERE.iterdir():
        path.write_bytes(codecs.BOM_UTF8 + path.read_bytes().replace(b"\n", b"\r\n"))
    assert as_server() and as_client()
