"""All that the blocking and the asyncio client share, which is all but the waiting."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import grpc

from owlgrid import transport
from owlgrid.calls import OnIncumbent, OnProgress
from owlgrid.errors import ServiceError
from owlgrid.local import PrivateServer
from owlgrid.transport import Tls
from owlgrid.v1.jobs_pb2 import WatchSolveResponse
from owlgrid.v1.solve_pb2 import Incumbent, Result, SolveResponse

Event = SolveResponse | WatchSolveResponse
E = TypeVar("E", bound=Event)


class Endpoint:
    """A server, and how to reach it."""

    def __init__(self, address: str, tls: Tls | None, token: str | None) -> None:
        self.address, self.name = address, f"The server at {address}"
        self._metadata = transport.call_metadata(token)
        self._credentials = transport.channel_credentials(tls) if tls else None
        self.private_server: PrivateServer | None = None
        self.closed = False

    def own(self, server: PrivateServer) -> None:
        self.private_server, self.name = server, "The private server"

    def _check_open(self) -> None:
        if self.closed:
            raise ServiceError("The client was closed before the call could finish.") from None

    def channel(self, api: Any) -> Any:
        """`api` is `grpc` or `grpc.aio`."""
        options = transport.channel_options(self.address)
        if self._credentials:
            return api.secure_channel(self.address, self._credentials, options)
        return api.insecure_channel(self.address, options)

    @contextmanager
    def call(self, method: Any, request: object, timeout_s: float | None) -> Iterator[Any]:
        """A call that ends with the block, and fails with a typed error."""
        timeout = transport.call_timeout(timeout_s)
        try:
            call = method(request, timeout=timeout, metadata=self._metadata)
        except ValueError:  # This is how gRPC refuses a call on a closed channel.
            self._check_open()
            raise
        try:
            yield call
        except grpc.RpcError as error:
            self._check_open()
            raise transport.typed_error(error, self.name) from None
        finally:
            call.cancel()


class LastIncumbent:
    """Round a solve's stream, it puts the last layout on any `ServiceError`."""

    _best: Incumbent | None = None

    def __enter__(self) -> "LastIncumbent":
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, ServiceError):
            error.best = self._best

    def note(self, event: E) -> E:
        if event.HasField("incumbent"):
            self._best = event.incumbent
        return event


@dataclass
class Callbacks:
    """Hands a solve's events to the user's functions, and keeps its result."""

    on_progress: OnProgress | None
    on_incumbent: OnIncumbent | None
    _result: Result | None = None

    def take(self, event: Event) -> object:
        """Gives what the callback gave, which the asyncio client may have to await."""
        if self.on_progress and event.HasField("progress"):
            return self.on_progress(event.progress)
        if self.on_incumbent and event.HasField("incumbent"):
            return self.on_incumbent(event.incumbent)
        if event.HasField("result"):
            self._result = event.result
        return None

    def result(self, endpoint: Endpoint) -> Result:
        if self._result is None:
            raise ServiceError(f"{endpoint.name} ended the solve without a result")
        return self._result
