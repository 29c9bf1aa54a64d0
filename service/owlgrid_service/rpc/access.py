"""Who may call: certificates and bearer tokens."""

import hashlib
import hmac
import re
import ssl
from pathlib import Path

import grpc

from owlgrid_service.settings import Access, SettingsError


class Tokens:
    """The bearer tokens that admit a caller. With none, all are admitted."""

    def __init__(self, access: Access) -> None:
        tokens = [access.token] if access.token is not None else []
        if access.token_file:
            # Windows' editors add a byte order mark.
            text = _read("--token-file", access.token_file).decode("utf-8-sig", errors="replace")
            listed = [line.strip() for line in text.splitlines() if line.strip()]
            if not listed:
                raise SettingsError(f"--token-file {access.token_file} holds no token")
            tokens += listed
        if not all(re.fullmatch(r"[!-~]+", token) for token in tokens):
            raise SettingsError("a token may hold only ASCII letters, digits and signs")
        self._digests = [_digest(token) for token in tokens]

    def admit(self, authorization: str) -> bool:
        scheme, _, token = authorization.partition(" ")
        # Digests are of one length, and all are compared, so the time taken tells nothing.
        offered = _digest(token.strip())
        matches = sum(hmac.compare_digest(offered, digest) for digest in self._digests)
        return not self._digests or (matches > 0 and scheme.lower() == "bearer")


def server_credentials(access: Access) -> grpc.ServerCredentials | None:
    if not (access.tls_cert and access.tls_key):
        return None
    chain, key = _read("--tls-cert", access.tls_cert), _read("--tls-key", access.tls_key)
    authority = _read("--client-ca", access.client_ca) if access.client_ca else None
    # gRPC would only say that it failed to bind.
    trial = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        trial.load_cert_chain(access.tls_cert, access.tls_key, password="")
    except ssl.SSLError:
        raise SettingsError(
            "--tls-cert and --tls-key must be a PEM certificate and its own unencrypted key"
        ) from None
    try:
        if access.client_ca:
            trial.load_verify_locations(access.client_ca)
    except ssl.SSLError:
        raise SettingsError(f"--client-ca {access.client_ca} is not a PEM certificate") from None
    return grpc.ssl_server_credentials(
        [(key, chain)], root_certificates=authority, require_client_auth=authority is not None
    )


def _read(flag: str, path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise SettingsError(f"{flag} {path} cannot be read: {error.strerror}") from None


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
