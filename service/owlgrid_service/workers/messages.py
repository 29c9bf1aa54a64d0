"""What a worker and its supervisor tell each other, besides a solve's events."""

import pickle
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from typing import IO, Any, Self

from owlgrid_service.domain.solve import StopReason


@dataclass(frozen=True)
class Order:
    # Still pickled, so that the thread which reads orders need not import what a job holds.
    job: bytes
    # What each of the job's log records says of its call.
    log_fields: Mapping[str, object]


class Notice(Enum):
    LOADED = auto()  # Jobs that need no solver can run.
    WARMING = auto()  # The solver is being loaded or compiled.
    WARM = auto()  # The solver is ready.
    STARTED = auto()  # The job's clock runs from now.
    IDLE = auto()  # The last job left nothing behind.
    GONE = auto()  # The pipe has closed.


@dataclass(frozen=True)
class Done:
    value: Any = None
    error: Exception | None = None


@dataclass(frozen=True)
class StartFailed:
    cause: str


class AbortedError(Exception):
    """A job did not reach its end."""

    def __init__(self, reason: StopReason, message: str) -> None:
        super().__init__(reason, message)
        self.reason, self.message = reason, message


class DefectError(AbortedError):
    """A job raised what it never should. The worker has logged the traceback."""


class StartError(AbortedError):
    """A job never began, because its worker did not become ready."""

    @classmethod
    def because(cls, cause: str | None) -> Self:
        return cls(StopReason.WORKER_FAILED, f"A worker could not start: {cause}")


def receive(pipe: IO[bytes]) -> Iterator[Any]:
    """The objects that come down a pipe, until it closes, perhaps in the middle of one."""
    with suppress(EOFError, pickle.UnpicklingError, OSError):
        while True:
            yield pickle.load(pipe)


def send(pipe: IO[bytes], message: object) -> None:
    # One write, so that the messages of several threads cannot mingle.
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()
