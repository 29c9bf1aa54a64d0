"""The server's life: listen, serve, and on a signal hand back the best layouts and leave."""

import asyncio
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, closing, suppress

import grpc
import structlog
from grpc_health.v1 import health
from grpc_reflection.v1alpha import reflection

from owlgrid_service.rpc import telemetry
from owlgrid_service.rpc.access import Tokens, certificate_expiry, server_credentials
from owlgrid_service.rpc.detached import Scheduler
from owlgrid_service.rpc.gateway import Gateway
from owlgrid_service.rpc.health import Health
from owlgrid_service.rpc.limits import transport_limit
from owlgrid_service.rpc.servicer import SERVICE, Servicer
from owlgrid_service.settings import Access, Address, Settings, SettingsError
from owlgrid_service.workers.pool import Pool
from owlgrid_service.workers.worker import Worker

# The first callers wait this long at most for the workers to load their compiled code.
WARMING_S = 8
# How long callers have to read their last results at a shutdown.
DRAINING_S = 5

log = structlog.get_logger()


def serve(
    settings: Settings,
    workers: list[Worker],
    start_worker: Callable[[], Worker],
    parent: int | None,
) -> None:
    """`parent` is a private server's pipe from the process that it serves."""
    telemetry.configure_logs(settings.operation.log_level)
    asyncio.run(_serve(settings, workers, start_worker, parent))


async def _serve(
    settings: Settings,
    workers: list[Worker],
    start_worker: Callable[[], Worker],
    parent: int | None,
) -> None:
    access, operation = settings.access, settings.operation
    told_to_stop = _stop_signal(parent)
    async with AsyncExitStack() as stack:
        pool = Pool(workers, start_worker, operation.workers, operation.queue_size)
        stack.enter_context(closing(pool))
        scheduler = await stack.enter_async_context(Scheduler.opened(pool, settings))
        endpoints = Servicer(pool, scheduler, settings).endpoints()
        gateway = Gateway(endpoints, Tokens(access), settings.limits, not settings.private)
        server = grpc.aio.server(interceptors=[gateway], options=_options(settings))
        services = SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME
        reflection.enable_server_reflection(services, server)
        address = _bind(server, access)
        status = Health(pool, certificate_expiry(access), scheduler.store_error)
        status.add_to(server)
        metrics = access.metrics_listen and telemetry.serve_metrics(
            access.metrics_listen, pool, lambda: scheduler.unfinished
        )
        await scheduler.resume()

        if not settings.private:
            await _until(lambda: pool.warm or pool.start_error or told_to_stop.is_set(), WARMING_S)
        async with status.reporting(access.health_socket):
            await server.start()
            if settings.private:
                with suppress(OSError):  # The parent has gone already.
                    print(address, flush=True)
            log.info(
                "listening",
                address=str(address),
                metrics_address=metrics and str(metrics),
                workers=pool.size,
                tls=bool(access.tls_cert),
            )
            await told_to_stop.wait()

            await status.shut_down()
            log.info("shutting down", calls=gateway.calls_in_flight)
            pool.drain()
            await _until(lambda: not gateway.calls_in_flight, DRAINING_S)
            await server.stop(grace=1)
    log.info("stopped")


def _options(settings: Settings) -> list[tuple[str, int]]:
    keepalive_ms = min(round(settings.operation.keepalive_s * 1000), 2**31 - 1)
    return [
        ("grpc.max_receive_message_length", transport_limit(settings.limits)),
        # Or a second server could share the port without a word, and take half of the calls.
        ("grpc.so_reuseport", 0),
        ("grpc.keepalive_time_ms", keepalive_ms),
        ("grpc.keepalive_timeout_ms", keepalive_ms),
        ("grpc.http2.ping_timeout_ms", keepalive_ms),
        ("grpc.http2.max_pings_without_data", 0),
        # By default gRPC hangs up on a client that pings a quiet stream more than every 5 minutes.
        ("grpc.http2.min_ping_interval_without_data_ms", 500),
        ("grpc.keepalive_permit_without_calls", 1),
    ]


def _bind(server: grpc.aio.Server, access: Access) -> Address:
    credentials = server_credentials(access)
    try:
        if credentials:
            port = server.add_secure_port(str(access.listen), credentials)
        else:
            port = server.add_insecure_port(str(access.listen))
    except RuntimeError:
        raise SettingsError(
            f"cannot listen on {access.listen}: the port is taken, or the host is not this machine"
        ) from None
    return access.listen._replace(port=port)


def _stop_signal(parent: int | None) -> asyncio.Event:
    """Set by SIGTERM, Ctrl-C and Ctrl-Break, and by any news from the `parent` pipe."""
    event, loop = asyncio.Event(), asyncio.get_running_loop()

    def set_event(*_: object) -> None:
        with suppress(RuntimeError):  # The loop has closed.
            loop.call_soon_threadsafe(event.set)

    def watch_parent(pipe: int) -> None:
        with suppress(OSError):
            os.read(pipe, 1)
        set_event()

    if sys.platform == "win32":
        # Its event loop takes no handlers, and Ctrl-Break is all that another process can send.
        for number in (signal.SIGINT, signal.SIGBREAK):
            signal.signal(number, set_event)
    else:
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, event.set)
    if parent is not None:
        threading.Thread(target=watch_parent, args=(parent,), daemon=True).start()
    return event


async def _until(condition: Callable[[], object], timeout_s: float) -> None:
    deadline = time.monotonic() + timeout_s
    while not condition() and time.monotonic() < deadline:
        await asyncio.sleep(0.02)
