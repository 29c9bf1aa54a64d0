"""The one place where an error of the store is logged, counted and held for the health check."""

import time
from typing import Literal, NamedTuple, get_args

import structlog

from owlgrid_service.rpc.telemetry import STORE_ERRORS

Operation = Literal["read", "add", "update", "expire", "damage", "repair"]
# Health shows an error for this long, unless the same write succeeds sooner.
SHOWN_S = 30.0

log = structlog.get_logger()


class _Shown(NamedTuple):
    cause: str
    until: float


class StoreErrors:
    """The store's recent errors, by operation and job. It lives on the event loop."""

    def __init__(self) -> None:
        self._shown: dict[tuple[Operation, str], _Shown] = {}
        for operation in get_args(Operation):
            STORE_ERRORS.labels(operation)  # So that an alert sees the step from 0 to 1.

    def report(self, operation: Operation, cause: str, job_id: str = "") -> None:
        """Count an error, and log it unless it repeats one that is still shown."""
        STORE_ERRORS.labels(operation).inc()
        if self.cause(operation, job_id) != cause:
            log.error("store error", operation=operation, cause=cause, job=job_id or None)
        self._shown[operation, job_id] = _Shown(cause, time.monotonic() + SHOWN_S)

    def prolong(self, operation: Operation) -> None:
        """Keep showing an error whose cause is still there."""
        if cause := self.cause(operation):
            self._shown[operation, ""] = _Shown(cause, time.monotonic() + SHOWN_S)

    def clear(self, operation: Operation, job_id: str = "") -> None:
        self._shown.pop((operation, job_id), None)

    def cause(self, operation: Operation, job_id: str = "") -> str | None:
        shown = self._shown.get((operation, job_id))
        return shown.cause if shown and shown.until > time.monotonic() else None

    def any_cause(self) -> str | None:
        self._shown = {key: shown for key, shown in self._shown.items() if self.cause(*key)}
        return next((shown.cause for shown in self._shown.values()), None)
