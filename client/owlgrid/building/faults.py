"""Collects the faults of several files, to raise them together."""

from collections.abc import Iterator
from contextlib import contextmanager

from owlgrid.errors import Fault, InvalidInputError
from owlgrid.files.text import FilePath


@contextmanager
def noting(faults: list[Fault], source: FilePath = "") -> Iterator[None]:
    """Add the block's faults to the list. `source` is put before those that name only a field."""
    try:
        yield
    except InvalidInputError as error:
        for fault in error.faults:
            named = fault.field.startswith(str(source))
            faults.append(fault if named else Fault(f"{source}, {fault.field}", fault.cause))
