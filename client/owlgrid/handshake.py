"""Tries a TLS handshake between a gRPC server and a gRPC client, on loopback."""

import datetime
import re
import secrets
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import grpc
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

TIMEOUT_S = 20


class Party(NamedTuple):
    """One side of a handshake. All but the name are PEM."""

    chain: bytes
    key: bytes
    # What the other side trusts, and the host that it asks for.
    authority: bytes
    name: str = ""


def stand_in() -> Party:
    """A party that gRPC is known to accept, to face the one that is on trial."""
    # A name of its own, since authorities are looked up by name.
    key, name = ec.generate_private_key(ec.SECP256R1()), f"{secrets.token_hex(8)}.invalid"
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - day, now + day)
    pem = serialization.Encoding.PEM
    chain = builder.sign(key, hashes.SHA256()).public_bytes(pem)
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return Party(chain, secret, chain, name)


def handshake_failure(server: Party, client: Party) -> str | None:
    """What gRPC says if the two cannot connect. None too where not even stand-ins can."""
    failure = _try(server, client)
    return failure if failure and not _try(stand_in(), stand_in()) else None


def _try(server: Party, client: Party) -> str | None:
    listener = grpc.server(ThreadPoolExecutor(1), options=[("grpc.so_reuseport", 0)])
    offered = grpc.ssl_server_credentials([(server.key, server.chain)], client.authority, True)
    try:
        port = listener.add_secure_port("127.0.0.1:0", offered)
    except RuntimeError:
        return "it does not load"
    credentials = grpc.ssl_channel_credentials(server.authority, client.key, client.chain)
    options = [("grpc.ssl_target_name_override", server.name), ("grpc.enable_http_proxy", 0)]
    listener.start()
    try:
        with grpc.secure_channel(f"127.0.0.1:{port}", credentials, options) as channel:
            call: grpc.UnaryUnaryMultiCallable[bytes, bytes] = channel.unary_unary("/no/method")
            call(b"", timeout=TIMEOUT_S)
    except grpc.RpcError as error:
        # The server can only say that it lacks the method once the handshake has passed.
        if error.code() != grpc.StatusCode.UNIMPLEMENTED:
            return re.sub(rf".*(OPENSSL_internal:|:{port}: )|: OK$", "", error.details() or "")
    finally:
        listener.stop(None)
    return None
