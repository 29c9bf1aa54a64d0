"""Keeps the health service true."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from datetime import UTC, datetime

import grpc
import structlog
from grpc_health.v1 import health, health_pb2_grpc
from grpc_health.v1.health_pb2 import HealthCheckResponse

from owlgrid_service.rpc.probe import socket_address
from owlgrid_service.rpc.servicer import SERVICE
from owlgrid_service.workers.pool import Pool

POLL_S = 0.1
# This name ignores the store. A restart cures no disk, and loses the results that it has refused.
LIVENESS = "liveness"

log = structlog.get_logger()


class Health:
    def __init__(
        self, pool: Pool, certificate_expiry: datetime | None, store_error: Callable[[], str | None]
    ) -> None:
        self._pool = pool
        self._expiry = certificate_expiry
        self._store_error = store_error
        self._is_serving: dict[str, bool] = {}
        self._servicer = health.aio.HealthServicer()

    def add_to(self, server: grpc.aio.Server) -> None:
        health_pb2_grpc.add_HealthServicer_to_server(self._servicer, server)

    async def shut_down(self) -> None:
        await self._servicer.enter_graceful_shutdown()

    @asynccontextmanager
    async def reporting(self, socket_name: str | None) -> AsyncIterator[None]:
        """Follow the server's state during the block, and also answer on the named socket."""
        await self._report()
        following = asyncio.create_task(self._follow())
        local = await self._serve_locally(socket_name) if socket_name else None
        try:
            yield
        finally:
            following.cancel()
            if local:
                await local.stop(None)

    def _fault(self) -> str | None:
        if self._expiry and datetime.now(UTC) > self._expiry:
            return f"--tls-cert expired at {self._expiry:%Y-%m-%d %H:%M} UTC."
        error = self._pool.start_error
        return error.message if error else None

    async def _follow(self) -> None:
        while True:
            await asyncio.sleep(POLL_S)
            await self._report()

    async def _report(self) -> None:
        own_fault, store_error = self._fault(), self._store_error()
        fault = own_fault or (store_error and f"The store of jobs has an error: {store_error}.")
        was_serving = self._is_serving.get("", True)
        for service, serving in ("", not fault), (SERVICE, not fault), (LIVENESS, not own_fault):
            if serving != self._is_serving.get(service):
                self._is_serving[service] = serving
                status = HealthCheckResponse.SERVING if serving else HealthCheckResponse.NOT_SERVING
                await self._servicer.set(service, status)
        if fault and was_serving:
            log.error("not serving", cause=fault)
        elif not fault and not was_serving:
            log.info("serving again")

    async def _serve_locally(self, name: str) -> grpc.aio.Server | None:
        # A server of its own, or the socket would offer every other service without TLS too.
        server = grpc.aio.server()
        self.add_to(server)
        try:
            server.add_insecure_port(socket_address(name))
        except RuntimeError:
            # A second server in a container inherits the name, and must still be able to run.
            log.warning("health socket is taken", name=name)
            return None
        await server.start()
        return server
