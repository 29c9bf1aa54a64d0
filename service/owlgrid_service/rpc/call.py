"""One call, as the servicer sees it."""

import re
import secrets
from typing import Any

import grpc
from google.protobuf.message import Message

from owlgrid_service.rpc.refusals import Refusal


class Call:
    def __init__(self, context: grpc.aio.ServicerContext[Any, Any], owner: str = "") -> None:
        self._context = context
        # Whose jobs it may see: the same for all calls with one token.
        self.owner = owner
        self._headers_sent = False
        self.metadata = {key: value for key, value in context.invocation_metadata() or ()}  # noqa: C416
        # A caller's own id ties our logs to theirs, but only a plain one is echoed.
        offered = str(self.metadata.get("x-request-id", ""))
        plain = re.fullmatch(r"[\w.:-]{1,64}", offered, re.ASCII)
        self.request_id = offered if plain else secrets.token_hex(8)
        # What the call's log line says, besides its outcome and duration.
        self.facts: dict[str, object] = {}

    async def send_headers(self, queue_position: int = 0) -> None:
        """Tell the caller that the call is accepted, and its place if it has to wait."""
        if not self._headers_sent:
            self._headers_sent = True
            await self._context.send_initial_metadata(
                (("x-request-id", self.request_id), ("x-queue-position", str(queue_position)))
            )

    async def send(self, response: Message) -> None:
        await self.send_headers()
        await self._context.write(response.SerializeToString())

    def refuse(self, refusal: Refusal) -> None:
        self._context.set_code(refusal.code)
        self._context.set_details(refusal.text)
        self._context.set_trailing_metadata(
            (("x-request-id", self.request_id), *refusal.trailers())
        )
