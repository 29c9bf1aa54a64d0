"""The exit statuses of every command."""

from enum import IntEnum


class ExitStatus(IntEnum):
    DONE = 0
    NO_VALID_LAYOUT = 1
    BAD_INPUT = 2
    SERVICE_FAILED = 3
