"""JSON logs and Prometheus metrics."""

import logging
import sys
from collections.abc import Callable
from logging.handlers import MemoryHandler

import prometheus_client as prometheus
import structlog

from owlgrid_service.settings import Address, SettingsError
from owlgrid_service.workers.pool import Pool

CALLS = prometheus.Counter("owlgrid_calls", "Calls that have ended.", ["method", "outcome"])
SOLVES = prometheus.Counter("owlgrid_solves", "Solves with a result.", ["status", "stop_reason"])
STORE_ERRORS = prometheus.Counter(
    "owlgrid_store_errors", "Errors of the jobs' store.", ["operation"]
)
DURATION = prometheus.Histogram(
    "owlgrid_call_duration_seconds",
    "From a call's arrival to its end.",
    ["method"],
    buckets=(0.01, 0.05, 0.25, 1, 2.5, 10, 30, 65, 150, 600, 3700),
)


def configure_logs(level: str) -> None:
    """One JSON object a line on standard error, for the libraries' records too."""
    shared: list[structlog.typing.Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
    ]
    structlog.configure(
        processors=[*shared, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            processor=structlog.processors.JSONRenderer(),
            foreign_pre_chain=[structlog.stdlib.ExtraAdder(), _spread_worker_fields, *shared],
        )
    )
    for early in logging.root.handlers:
        if isinstance(early, MemoryHandler):
            early.setTarget(handler)  # It hands its records over when it is replaced.
    logging.basicConfig(handlers=[handler], level=level.upper(), force=True)
    logging.captureWarnings(True)


def _spread_worker_fields(
    _logger: object, _method: str, entry: structlog.typing.EventDict
) -> structlog.typing.EventDict:
    fields = entry.pop("worker_fields", {})
    return {**fields, **entry}


def serve_metrics(address: Address, pool: Pool, jobs: Callable[[], int]) -> Address:
    for name, text, read in (
        ("workers", "Calls that can run at once.", lambda: pool.size),
        ("workers_busy", "Workers that are at work.", lambda: pool.busy),
        ("queue_length", "Calls that wait for a worker.", lambda: pool.waiting),
        ("workers_replaced", "Workers replaced since the start.", lambda: pool.replacements),
        ("jobs_unfinished", "Detached solves that are queued or running.", jobs),
    ):
        prometheus.Gauge(f"owlgrid_{name}", text).set_function(read)
    try:
        server, _ = prometheus.start_http_server(address.port, address.host)
    except OSError as error:
        raise SettingsError(f"cannot serve metrics on {address}: {error.strerror}") from None
    return address._replace(port=server.server_port)
