"""The exit statuses of every command."""

from enum import IntEnum

from owlgrid.v1 import solve_pb2
from owlgrid.v1.solve_pb2 import Result


class ExitStatus(IntEnum):
    DONE = 0
    NO_VALID_LAYOUT = 1
    BAD_INPUT = 2
    SERVICE_FAILED = 3


def status_of(result: Result) -> ExitStatus:
    cut_off = (solve_pb2.STOP_REASON_SHUTDOWN, solve_pb2.STOP_REASON_MEMORY_LIMIT)
    if result.stop_reason == solve_pb2.STOP_REASON_WORKER_FAILED:
        return ExitStatus.SERVICE_FAILED
    if result.HasField("layout"):
        return ExitStatus.DONE
    return (
        ExitStatus.SERVICE_FAILED if result.stop_reason in cut_off else ExitStatus.NO_VALID_LAYOUT
    )
