"""How a client reaches a server, and what a failed call means."""

import codecs
import re
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from pathlib import Path

import grpc

from owlgrid.errors import (
    AccessError,
    BusyError,
    DeadlineError,
    Fault,
    InvalidInputError,
    LimitError,
    NotFoundError,
    OwlgridError,
    ServiceError,
    UnavailableError,
)

# About three years. gRPC cannot send a much longer timeout, and takes a huge one as passed.
_LONGEST_TIMEOUT_S = 9e7


@dataclass(frozen=True)
class Tls:
    """The PEM files of an encrypted connection.

    Without `ca_cert` the public authorities are trusted. The other two are for mutual TLS.
    """

    ca_cert: str | PathLike[str] | None = None
    client_cert: str | PathLike[str] | None = None
    client_key: str | PathLike[str] | None = None


def channel_credentials(tls: Tls) -> grpc.ChannelCredentials:
    if bool(tls.client_cert) != bool(tls.client_key):
        raise InvalidInputError([Fault("client_cert", "and client_key go together")])
    from owlgrid import certificates  # Slow to import, and most connections have no TLS.

    authority = _read_pem("ca_cert", tls.ca_cert)
    key, chain = _read_pem("client_key", tls.client_key), _read_pem("client_cert", tls.client_cert)
    faults = []
    if authority and (cause := certificates.authority_fault(authority)):
        faults.append(Fault("ca_cert", f"{tls.ca_cert} {cause}"))
    if chain and key and (cause := certificates.identity_fault(chain, key, of_server=False)):
        faults.append(Fault("client_cert", f"{tls.client_cert} {cause}"))
    if faults:
        raise InvalidInputError(faults)
    return grpc.ssl_channel_credentials(authority, key, chain)


def _read_pem(field: str, path: str | PathLike[str] | None) -> bytes | None:
    if not path:
        return None
    try:
        pem = Path(path).read_bytes().removeprefix(codecs.BOM_UTF8)  # Windows' editors add that.
    except OSError as error:
        raise InvalidInputError([Fault(field, f"cannot read {path}: {error.strerror}")]) from None
    if b"-----BEGIN" not in pem:
        raise InvalidInputError([Fault(field, f"{path} is not a PEM file")])
    return pem


def channel_options(address: str) -> list[tuple[str, int]]:
    on_loopback = address.startswith(("127.", "localhost:", "[::1]:"))
    return [
        ("grpc.max_receive_message_length", -1),
        # Pings hold a quiet stream open through proxies, and find a server that has vanished.
        ("grpc.keepalive_time_ms", 30_000),
        ("grpc.keepalive_timeout_ms", 20_000),
        ("grpc.http2.ping_timeout_ms", 20_000),
        ("grpc.http2.max_pings_without_data", 0),
        # A caller who resumes after an outage should not wait out gRPC's two-minute back-off.
        ("grpc.max_reconnect_backoff_ms", 2_000),
        ("grpc.enable_http_proxy", int(not on_loopback)),
    ]


def call_metadata(token: str | None) -> tuple[tuple[str, str], ...]:
    if not token:
        return ()
    if not re.fullmatch(r"[!-~]+", token.strip()):
        raise InvalidInputError([Fault("token", "may hold only ASCII letters, digits and signs")])
    return (("authorization", f"Bearer {token.strip()}"),)


def call_timeout(timeout_s: float | None) -> float | None:
    """The timeout as gRPC takes it."""
    if timeout_s is None:
        return None
    if not isinstance(timeout_s, Real) or not timeout_s >= 0:
        cause = f"must be 0 or more seconds, or None or infinity for no limit, not {timeout_s!r}"
        raise InvalidInputError([Fault("timeout_s", cause)])
    return None if timeout_s > _LONGEST_TIMEOUT_S else float(timeout_s)


def oversized_request() -> LimitError:
    return LimitError(
        "The request is far larger than the server takes "
        "(max_message_mb, set by --max-message-mb or OWLGRID_MAX_MESSAGE_MB)."
    )


def typed_error(error: grpc.RpcError, server: str) -> OwlgridError:
    """The exception that stands for a failed call to `server`."""
    # Imported here, since most runs never fail and every command pays for its imports.
    from google.rpc import error_details_pb2, status_pb2

    text = error.details() or error.code().name
    bad_request = error_details_pb2.BadRequest()
    info = error_details_pb2.ErrorInfo()
    retry = error_details_pb2.RetryInfo()
    for key, value in error.trailing_metadata() or ():  # type: ignore[misc]
        if key == "grpc-status-details-bin":  # type: ignore[has-type]
            for detail in status_pb2.Status.FromString(value).details:  # type: ignore[has-type]
                any(detail.Unpack(known) for known in (bad_request, info, retry))

    match error.code():
        case grpc.StatusCode.INVALID_ARGUMENT:
            faults = [Fault(v.field, v.description) for v in bad_request.field_violations]
            omitted = int(info.metadata.get("omitted_faults", 0))
            return InvalidInputError(faults or [Fault("", text)], omitted)
        case grpc.StatusCode.RESOURCE_EXHAUSTED if retry.HasField("retry_delay"):
            return BusyError(text, retry.retry_delay.ToMilliseconds() / 1000)
        case grpc.StatusCode.RESOURCE_EXHAUSTED if "larger than max" in text:
            # gRPC refused it before the service could, and its figure is not the service's limit.
            return oversized_request()
        case grpc.StatusCode.RESOURCE_EXHAUSTED:
            return LimitError(text)
        case grpc.StatusCode.NOT_FOUND:
            return NotFoundError(text)
        case grpc.StatusCode.UNAUTHENTICATED | grpc.StatusCode.PERMISSION_DENIED:
            return AccessError(f"{server} refused the call: {text}")
        case grpc.StatusCode.DEADLINE_EXCEEDED:
            return DeadlineError(f"{server} did not finish the call within its timeout")
        case grpc.StatusCode.UNAVAILABLE:
            return UnavailableError(f"{server} is unavailable: {text}")
        case code:
            return ServiceError(f"{server} failed with {code.name}: {text}")
