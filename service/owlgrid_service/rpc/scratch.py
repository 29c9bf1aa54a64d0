"""A file for a worker to write and the server to read, also on a read-only file system."""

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
                in_memory = os.memfd_create(name)
                stack.callback(os.close, in_memory)
                path = Path(f"/proc/{os.getpid()}/fd/{in_memory}")
            else:
                text = f"The server needs a writable folder for this (TMPDIR): {error}"
                raise Refusal(grpc.StatusCode.FAILED_PRECONDITION, text) from None
        yield path
