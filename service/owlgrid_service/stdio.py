"""Moves a pipe to the parent process off the standard streams, where libraries would touch it."""

import os
import sys
from typing import IO


def take_input() -> int:
    """A descriptor for what was standard input, which is the null device from now on.

    On Windows, loading NumPy or SciPy inspects standard input, and hangs for as long as another
    thread waits to read from it.
    """
    pipe = os.dup(0)
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        _redirect(0, to=nothing.fileno())
    return pipe


def take_output() -> IO[bytes]:
    """What was standard output. Whatever is printed from now on goes to standard error."""
    pipe = os.fdopen(os.dup(1), "wb")
    _redirect(1, to=2)
    return pipe


def _redirect(descriptor: int, to: int) -> None:
    os.dup2(to, descriptor)
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        # A DLL asks Windows for the streams, and under pythonw.exe dup2 does not tell Windows.
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(descriptor))
        ctypes.windll.kernel32.SetStdHandle(-10 - descriptor, handle)
