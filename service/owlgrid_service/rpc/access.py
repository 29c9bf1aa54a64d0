"""Who may call: certificates and bearer tokens."""

import codecs
import datetime
import hashlib
import hmac
import re
from pathlib import Path

import grpc

from owlgrid_service.settings import Access, SettingsError


class Tokens:
    """The bearer tokens that admit a caller. With none, all are admitted."""

    def __init__(self, access: Access) -> None:
        tokens = [access.token] if access.token is not None else []
        if access.token_file:
            text = _read("--token-file", access.token_file).decode(errors="replace")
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

    def owner(self, authorization: str) -> str:
        """A name for an admitted token that is safe to store. Without tokens, all share one."""
        return _digest(authorization.partition(" ")[2].strip()).hex() if self._digests else ""


def server_credentials(access: Access) -> grpc.ServerCredentials | None:
    if not (access.tls_cert and access.tls_key):
        return None
    from owlgrid import certificates  # Slow to import, and most servers are private.

    chain, key = _read("--tls-cert", access.tls_cert), _read("--tls-key", access.tls_key)
    if fault := certificates.identity_fault(chain, key, of_server=True):
        raise SettingsError(f"--tls-cert {access.tls_cert} {fault}")
    authority = _read("--client-ca", access.client_ca) if access.client_ca else None
    if authority is not None and (fault := certificates.authority_fault(authority)):
        raise SettingsError(f"--client-ca {access.client_ca} {fault}")
    return grpc.ssl_server_credentials(
        [(key, chain)], root_certificates=authority, require_client_auth=authority is not None
    )


def certificate_expiry(access: Access) -> datetime.datetime | None:
    if not access.tls_cert:
        return None
    from owlgrid import certificates

    return certificates.expiry(_read("--tls-cert", access.tls_cert))


def _read(flag: str, path: Path) -> bytes:
    try:
        return path.read_bytes().removeprefix(codecs.BOM_UTF8)  # Windows' editors add that.
    except OSError as error:
        raise SettingsError(f"{flag} {path} cannot be read: {error.strerror}") from None


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
