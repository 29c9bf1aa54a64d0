"""A file for a worker to write and the server to read, also on a read-only file system."""

import ctypes
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import grpc

from owlgrid_service.rpc.refusals import Refusal


@contextmanager
def scratch_file(name: str) -> Iterator[Path]:
    """A path that lasts as long as the block."""
    with ExitStack() as stack:
        try:
            folder = tempfile.TemporaryDirectory(prefix="owlgrid-", ignore_cleanup_errors=True)
            path = Path(stack.enter_context(folder), name)
        except OSError as error:
            if sys.platform == "linux":
                in_memory = _memory_file(name)
                stack.callback(os.close, in_memory)
                path = Path(f"/proc/{os.getpid()}/fd/{in_memory}")
            else:
                text = f"The server needs a writable folder for this (TMPDIR): {error}"
                raise Refusal(grpc.StatusCode.FAILED_PRECONDITION, text) from None
        yield path


def _memory_file(name: str) -> int:
    """Open a file in memory by the C library, as conda's Python has no `os.memfd_create`."""
    close_on_exec = 1
    libc = ctypes.CDLL(None, use_errno=True)
    descriptor: int = libc.memfd_create(os.fsencode(name), close_on_exec)
    if descriptor < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return descriptor
