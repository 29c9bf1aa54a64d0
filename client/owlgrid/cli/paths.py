"""Checks the paths that a command will write to, before it does any work."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from owlgrid.errors import Fault, InvalidInputError
from owlgrid.files import check_writable


def check_outputs(inputs: Iterable[Path | None], outputs: Iterable[Path | None]) -> None:
    """Refuse each output that is unwritable, or is also an input or another output."""
    taken = {_identity(path): f"would overwrite the input {path}" for path in inputs if path}
    faults: list[Fault] = []
    for path in filter(None, outputs):
        try:
            check_writable(path)
        except InvalidInputError as error:
            faults += error.faults
            continue
        if (identity := _identity(path)) in taken:
            faults.append(Fault(str(path), taken[identity]))
        taken.setdefault(identity, "is given for two outputs")
    if faults:
        raise InvalidInputError(faults)


def is_standard_output(path: Path) -> bool:
    with suppress(OSError):
        return os.path.samestat(path.stat(), os.fstat(1)) and not path.samefile(os.devnull)
    return False


def _identity(path: Path) -> object:
    """Equal for all names of one file. Devices and pipes lose nothing by being shared."""
    try:
        status = path.stat()
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return (status.st_dev, status.st_ino) if path.is_file() else object()
