"""The gRPC status, with its details, that each way of failing gets."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import timedelta

import grpc
import structlog
from google.protobuf.any_pb2 import Any
from google.protobuf.message import Message
from google.rpc import error_details_pb2, status_pb2

from owlgrid_service.domain.errors import (
    FaultyFieldsError,
    StoreError,
    TooLargeError,
    UnsupportedError,
)
from owlgrid_service.domain.solve import StopReason
from owlgrid_service.rpc.validation import Fault
from owlgrid_service.workers.messages import AbortedError, DefectError
from owlgrid_service.workers.pool import QueueFullError

# By default nginx answers 502 if a response's headers pass 4 KiB. The status may take this much,
# which leaves room for the other headers and for their framing.
STATUS_BYTES = 3600
# Three texts of this length always fit, so every refusal can list at least one fault.
TEXT_BYTES = 380
# Faults are ranked on the event loop, which a million of them would hold up.
MOST_RANKED = 20_000

log = structlog.get_logger()


class Refusal(Exception):  # noqa: N818
    """Ends a call with a status other than OK."""

    def __init__(self, code: grpc.StatusCode, text: str, *details: Message) -> None:
        self.code, self.text, self.details = code, _clip(text), details
        super().__init__(self.text)

    def to_bytes(self) -> bytes:
        """As a google.rpc.Status."""
        status = status_pb2.Status(code=self.code.value[0], message=self.text)
        for detail in self.details:
            packed = status.details.add()
            packed.CopyFrom(detail) if isinstance(detail, Any) else packed.Pack(detail)
        return bytes(status.SerializeToString())

    @classmethod
    def from_bytes(cls, payload: bytes) -> "Refusal":
        status = status_pb2.Status.FromString(payload)
        codes = (code for code in grpc.StatusCode if code.value[0] == status.code)
        code = next(codes, grpc.StatusCode.OK)
        if code is grpc.StatusCode.OK:
            raise ValueError(f"{status.code} is not the code of a refusal")
        return cls(code, status.message, *status.details)

    def trailers(self) -> list[tuple[str, str | bytes]]:
        return [("grpc-status-details-bin", self.to_bytes())]

    def header_bytes(self) -> int:
        """The size on the wire, where the text is percent-encoded and the status is base64."""
        text = sum(1 if 32 <= byte < 127 and byte != ord("%") else 3 for byte in self.text.encode())
        return text + len(self.to_bytes()) * 4 // 3


def busy(text: str, retry_after_s: float) -> Refusal:
    advice = error_details_pb2.RetryInfo(retry_delay=timedelta(seconds=retry_after_s))
    return Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, text, advice)


def invalid(faults: Sequence[Fault]) -> Refusal:
    """List as many faults as fit in the headers, and count the rest."""
    order = _each_field_in_turn(faults)
    refusal = _listing(faults, order[:1])
    for count in range(2, len(order) + 1):
        longer = _listing(faults, order[:count])
        if longer.header_bytes() > STATUS_BYTES:
            break
        refusal = longer
    return refusal


def _each_field_in_turn(faults: Sequence[Fault]) -> list[int]:
    """Order the faults' indices so that one mistake in every turbine cannot hide the others."""
    seen: Counter[str] = Counter()
    turns = []
    for fault in faults[:MOST_RANKED]:
        field = re.sub(r"\[\d+\]", "", fault.field)
        turns.append(seen[field])
        seen[field] += 1
    return sorted(range(len(turns)), key=turns.__getitem__)


def _listing(faults: Sequence[Fault], chosen: Sequence[int]) -> Refusal:
    listed = error_details_pb2.BadRequest()
    for index in sorted(chosen):
        fault = faults[index]
        listed.field_violations.add(field=_clip(fault.field), description=_clip(fault.cause))
    omitted = len(faults) - len(listed.field_violations)
    info = error_details_pb2.ErrorInfo(
        reason="INVALID_REQUEST", domain="owlgrid", metadata={"omitted_faults": str(omitted)}
    )
    text = describe(faults[:10])
    if omitted:
        text = f"{len(faults):,} faults, of which the details leave out {omitted:,}. {text}"
    elif len(faults) > 1:
        text = f"{len(faults)} faults. {text}"
    return Refusal(grpc.StatusCode.INVALID_ARGUMENT, text, listed, info)


def describe(faults: Sequence[Fault]) -> str:
    return "; ".join(f"{f.field}: {f.cause}" if f.field else f.cause for f in faults)


def refusal_for(error: Exception) -> Refusal | None:
    """None for an error that nothing should raise."""
    match error:
        case Refusal():
            return error
        case UnsupportedError():
            return invalid([Fault(error.field, error.cause)])
        case FaultyFieldsError():
            return invalid([Fault(*fault) for fault in error.faults])
        case TooLargeError():
            return Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, str(error))
        case QueueFullError():
            return busy(str(error), error.retry_after_s)
        case StoreError():
            return Refusal(grpc.StatusCode.UNAVAILABLE, f"The server cannot read its jobs: {error}")
        case DefectError():
            return Refusal(grpc.StatusCode.INTERNAL, error.message)
        case AbortedError(reason=StopReason.TIME_LIMIT):
            text = "The work did not finish within its time limit."
            return Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, text)
        case AbortedError(reason=StopReason.MEMORY_LIMIT):
            return Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, error.message)
        case AbortedError():
            return Refusal(grpc.StatusCode.UNAVAILABLE, error.message)
    return None


def refusal_or_defect(error: Exception, logged_under: str) -> Refusal:
    """Call it while handling the error, so that a defect's traceback is logged."""
    if refusal := refusal_for(error):
        return refusal
    log.exception("defect")
    text = f"The server failed. Its log has the cause, under {logged_under}."
    return Refusal(grpc.StatusCode.INTERNAL, text)


def _clip(text: str) -> str:
    encoded = text.encode(errors="replace")
    if len(encoded) <= TEXT_BYTES:
        return encoded.decode()
    # The middle goes, since a long name tends to come before what is wrong with it.
    half = TEXT_BYTES // 2
    return f"{encoded[:half].decode(errors='ignore')} ... {encoded[-half:].decode(errors='ignore')}"
