"""Writes a file whole or not at all."""

import contextlib
import errno
import os
import secrets
import stat
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from owlgrid.files.text import FilePath, refusal


def check_writable(path: FilePath) -> None:
    """Raise InvalidInputError now if `write_atomically` would. It leaves nothing behind."""
    with _named_errors(path):
        status = _status_of_writable(path)
        if not _is_stream(path, status):
            with _draft_beside(Path(path).resolve(), status):
                pass


def write_atomically(path: FilePath, data: str | bytes | Iterable[bytes]) -> None:
    """Replace a file in one step with text (as UTF-8), bytes or chunks of bytes.

    The file keeps its permissions, and a symbolic link stays a link. Pipes and devices such as
    /dev/stdout cannot be replaced, and are written directly.
    """
    data = data.encode() if isinstance(data, str) else data
    chunks = [data] if isinstance(data, bytes) else data
    with _named_errors(path):
        status = _status_of_writable(path)
        if _is_stream(path, status):
            with _open_stream(path, status) as stream:
                stream.writelines(chunks)
            return
        target = Path(path).resolve()
        with _draft_beside(target, status) as (draft, file):
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
            file.close()
            draft.replace(target)


@contextlib.contextmanager
def _named_errors(path: FilePath) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise refusal(path, "cannot be written: its folder does not exist") from None
    except OSError as error:
        raise refusal(path, f"cannot be written: {error.strerror}") from None


def _status_of_writable(path: FilePath) -> os.stat_result | None:
    """The status of what is at `path`, or None if nothing is."""
    if os.fspath(path).endswith(("/", os.sep)) or Path(path).is_dir():
        raise OSError(errno.EISDIR, "it is a folder")
    try:
        status = Path(path).stat()
    except FileNotFoundError:
        return None
    if _standard_descriptor(status) is None and not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
    return status


def _standard_descriptor(status: os.stat_result | None) -> int | None:
    """1 or 2 if this is the file behind standard output or error, as /dev/stdout is."""
    for descriptor in (1, 2):
        with contextlib.suppress(OSError):
            if status and os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def _is_stream(path: FilePath, status: os.stat_result | None) -> bool:
    return status is not None and (
        not stat.S_ISREG(status.st_mode)
        or _standard_descriptor(status) is not None
        or Path(path).parent == Path("/dev/fd")
    )


def _open_stream(path: FilePath, status: os.stat_result | None) -> BinaryIO:
    if (descriptor := _standard_descriptor(status)) is None:
        return Path(path).open("ab")
    sys.stdout.flush()
    return os.fdopen(descriptor, "wb", closefd=False)


@contextlib.contextmanager
def _draft_beside(target: Path, old: os.stat_result | None) -> Iterator[tuple[Path, BinaryIO]]:
    """A new file in the target's folder, with the old one's owner and mode. Removed afterwards."""
    draft = target.with_name(f".owlgrid-{secrets.token_hex(8)}.tmp")
    mode = stat.S_IMODE(old.st_mode) if old else 0o666
    with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        try:
            if old and sys.platform != "win32":
                # Not every user and file system may do this, and the content matters more.
                with contextlib.suppress(OSError):
                    os.fchmod(file.fileno(), mode)
                    os.fchown(file.fileno(), -1, old.st_gid)
                    os.fchown(file.fileno(), old.st_uid, -1)
            yield draft, file
        finally:
            with contextlib.suppress(OSError):
                file.close()
            draft.unlink(missing_ok=True)
