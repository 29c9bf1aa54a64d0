"""Everything that the library raises on purpose."""

from collections.abc import Iterable
from dataclasses import dataclass

from owlgrid.v1.solve_pb2 import Incumbent


class OwlgridError(Exception):
    """The base of all of owlgrid's errors. Its text is written for people."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input: where, such as `farm.turbines[12].rated_mw`, and why."""

    field: str
    cause: str

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}" if self.field else self.cause


class InvalidInputError(OwlgridError, ValueError):
    """The input has `faults`. If they were too many to send, `omitted` counts the rest."""

    def __init__(self, faults: Iterable[Fault], omitted: int = 0) -> None:
        self.faults, self.omitted = tuple(faults), omitted
        super().__init__(self.faults, omitted)

    def __str__(self) -> str:
        rest = [f"and {self.omitted:,} more"] if self.omitted else []
        return "\n".join([*map(str, self.faults), *rest])


class LimitError(OwlgridError):
    """The request passes a limit of the server, which the text names. Retrying will not help."""


class NotFoundError(OwlgridError, LookupError):
    """The server has no such job: it never had, it has expired, or it is another token's."""


class ServiceError(OwlgridError):
    """The service failed or cannot be reached.

    If that cut a solve short, `best` is the last layout that arrived. Pass `best.layout` as
    `initial_layout` to resume from it.
    """

    best: Incumbent | None = None


class UnavailableError(ServiceError):
    """The server cannot be reached, is shutting down, or lost the connection or the worker."""


class BusyError(ServiceError):
    """The server's queue or disk is full. It advises trying again after `retry_after_s` seconds."""

    def __init__(self, message: str, retry_after_s: float = 0.0) -> None:
        super().__init__(message)
        self.retry_after_s = retry_after_s


class AccessError(ServiceError):
    """The server wants a token, or another one."""


class DeadlineError(ServiceError):
    """The call's `timeout_s` passed."""
