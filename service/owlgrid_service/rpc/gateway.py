"""What every call passes through: the token check, parsing, limits, statuses and the log line."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

import grpc
import structlog
from google.protobuf.message import DecodeError, Message

from owlgrid_service.rpc import telemetry
from owlgrid_service.rpc.access import Tokens
from owlgrid_service.rpc.call import Call
from owlgrid_service.rpc.limits import check_limits, check_message_size
from owlgrid_service.rpc.refusals import Refusal, invalid, refusal_or_defect
from owlgrid_service.rpc.servicer import Endpoint
from owlgrid_service.rpc.validation import Fault
from owlgrid_service.settings import Limits

Context = grpc.aio.ServicerContext[Any, Any]

log = structlog.get_logger()


class Gateway(grpc.aio.ServerInterceptor):
    """Routes the layout service's calls itself, and guards those of health and reflection.

    gRPC's own routing answers bytes that do not parse with UNKNOWN, and a call without a request
    with silence. So each method is served as a stream of bytes, which is the same on the wire.
    """

    def __init__(
        self, endpoints: dict[str, Endpoint], tokens: Tokens, limits: Limits, open_health: bool
    ) -> None:
        self._endpoints, self._tokens, self._limits = endpoints, tokens, limits
        self._open_health = open_health
        self.calls_in_flight = 0

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], details: grpc.HandlerCallDetails
    ) -> Any:
        endpoint = self._endpoints.get(details.method)
        authorization = str(dict(details.invocation_metadata).get("authorization", ""))
        is_probe = self._open_health and details.method.startswith("/grpc.health.v1.Health/")
        if not (is_probe or self._tokens.admit(authorization)):
            answer: Callable[[Call, Context], Awaitable[None]] = _turn_away
        elif endpoint:
            answer = partial(self._answer, endpoint)
        else:
            return await continuation(details)
        # A caller's own text never becomes a label, or it could make labels without end.
        method = details.method.rpartition("/")[2] if endpoint else "other"

        async def handle(_requests: object, context: Context) -> None:
            await self._observe(method, answer, context, self._tokens.owner(authorization))

        return grpc.stream_stream_rpc_method_handler(handle)

    async def _answer(self, endpoint: Endpoint, call: Call, context: Context) -> None:
        request = _parse(endpoint.request_type, await context.read(), call, self._limits)
        check_limits(request, self._limits)
        if problem := getattr(request, "problem", None):
            call.facts["turbines"] = len(problem.farm.turbines)
        log.debug("call started", **call.facts)
        # On a thread, so that a request with a million faults cannot hold up health checks.
        if faults := await asyncio.to_thread(endpoint.faults, request):
            raise invalid(faults)
        await endpoint.answer(request, call)

    async def _observe(
        self,
        method: str,
        answer: Callable[[Call, Context], Awaitable[None]],
        context: Context,
        owner: str,
    ) -> None:
        call, began, code = Call(context, owner), time.monotonic(), grpc.StatusCode.OK
        structlog.contextvars.bind_contextvars(request_id=call.request_id, method=method)
        call.facts.update(peer=context.peer(), request_bytes=0)
        self.calls_in_flight += 1
        try:
            await answer(call, context)
        except asyncio.CancelledError:
            code = _why_left(context)
            raise
        except grpc.aio.BaseError:  # A write to a caller who has just left.
            code = _why_left(context)
        except Exception as error:
            refusal = refusal_or_defect(error, call.request_id)
            code, call.facts["cause"] = refusal.code, refusal.text
            call.refuse(refusal)
        finally:
            self.calls_in_flight -= 1
            duration_s = time.monotonic() - began
            telemetry.CALLS.labels(method, code.name).inc()
            telemetry.DURATION.labels(method).observe(duration_s)
            log.info("call ended", outcome=code.name, duration_s=round(duration_s, 3), **call.facts)


async def _turn_away(call: Call, context: Context) -> None:
    cause = "is not one of its own" if "authorization" in call.metadata else "is missing"
    text = f"The server wants a bearer token, and the call's {cause}."
    raise Refusal(grpc.StatusCode.UNAUTHENTICATED, text)


def _parse(kind: type[Message], payload: object, call: Call, limits: Limits) -> Message:
    if not isinstance(payload, bytes):
        raise invalid([Fault("", "the call holds no request, or one past max_message_mb")])
    call.facts["request_bytes"] = len(payload)
    check_message_size(len(payload), limits)
    try:
        request = kind.FromString(payload)
    except DecodeError:
        raise invalid([Fault("", f"the bytes are not a {kind.DESCRIPTOR.full_name}")]) from None
    request.DiscardUnknownFields()  # No limit counts them, and a job would store them.
    return request


def _why_left(context: Context) -> grpc.StatusCode:
    remaining_s = context.time_remaining()
    # The caller's clock started first, so its cancel comes just before the deadline here.
    expired = remaining_s is not None and remaining_s < 0.05
    return grpc.StatusCode.DEADLINE_EXCEEDED if expired else grpc.StatusCode.CANCELLED
