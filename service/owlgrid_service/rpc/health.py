"""Keeps the health service true."""

import asyncio
from collections.abc import AsyncIterator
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

log = structlog.get_logger()


class Health:
    def __init__(self, pool: Pool, certificate_expiry: datetime | None) -> None:
        self._pool, self._expiry = pool, certificate_expiry
        self._servicer = health.aio.HealthServicer()

    def add_to(self, server: grpc.aio.Server) -> None:
        health_pb2_grpc.add_HealthServicer_to_server(self._servicer, server)

    async def shut_down(self) -> None:
        await self._servicer.enter_graceful_shutdown()

    @asynccontextmanager
    async def reporting(self, socket_name: str | None) -> AsyncIterator[None]:
        """Follow the server's state during the block, and also answer on the named socket."""
        fault = self._fault()
        await self._report(fault)
        following = asyncio.create_task(self._follow(fault))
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

    async def _follow(self, reported: str | None) -> None:
        while True:
            await asyncio.sleep(POLL_S)
            if bool(fault := self._fault()) != bool(reported):
                await self._report(reported := fault)
                if not fault:
                    log.info("serving again")

    async def _report(self, fault: str | None) -> None:
        status = HealthCheckResponse.NOT_SERVING if fault else HealthCheckResponse.SERVING
        for service in ("", SERVICE):
            await self._servicer.set(service, status)
        if fault:
            log.error("not serving", cause=fault)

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
