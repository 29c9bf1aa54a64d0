"""The `--events` file: each streamed message as a line of JSON, written as it arrives."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from google.protobuf.json_format import MessageToDict

from owlgrid.cli.paths import is_standard_output
from owlgrid.endpoint import Event
from owlgrid.errors import Fault


class EventLog:
    """Opens its file at the first event, so that a refused request leaves an older log alone.

    A failure to write is kept in `faults`, since the solve is worth more than its log.
    """

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._file: BinaryIO | None = None
        self.faults: list[Fault] = []

    def add(self, event: Event) -> None:
        if self._path is None or self.faults:
            return
        tree = MessageToDict(
            event, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
        )
        try:
            self._file = self._file or _open(self._path)
            self._file.write(json.dumps(tree).encode() + b"\n")
            self._file.flush()
        except OSError as error:
            cause = f"{self._path}: cannot be written: {error.strerror}"
            self.faults.append(Fault("--events", cause))

    def close(self) -> None:
        if self._file:
            with suppress(OSError):  # Only a write that has already failed is still pending.
                self._file.close()


def _open(path: Path) -> BinaryIO:
    return os.fdopen(1, "wb", closefd=False) if is_standard_output(path) else path.open("wb")
