"""Makes Ctrl-C end the `owlgrid` command with one line, even while the package is loading.

The package imports this module first, because Python loads all of it before the command's `main`
can run. In a program that only uses the library, importing this module changes nothing.
"""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

EXIT_STATUS = 130


def _is_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python has not yet found the module, whose name precedes its arguments.
        return sys.orig_argv[-len(sys.argv)] in ("owlgrid", "-mowlgrid")
    return os.path.basename(program).removesuffix(".exe") == "owlgrid"  # noqa: PTH119


def _say_so() -> None:
    with suppress(OSError):
        os.write(2, b"Interrupted.\n")


def _exit_at_once(*_: object) -> None:
    """Raise nothing, since an import can swallow KeyboardInterrupt or turn it into ImportError."""
    _say_so()
    os._exit(EXIT_STATUS)


@contextmanager
def unwinding() -> Iterator[None]:
    """Let Ctrl-C raise KeyboardInterrupt in the block, so that the command can clean up."""
    guarded = signal.getsignal(signal.SIGINT) is _exit_at_once
    try:
        if guarded:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            yield
        finally:
            if guarded:  # The command has ended, and only Python's own exit is left.
                signal.signal(signal.SIGINT, signal.SIG_IGN)
    except (KeyboardInterrupt, SystemExit) as ending:
        # Within a command, Typer turns the first into the second.
        if isinstance(ending, SystemExit) and ending.code != EXIT_STATUS:
            raise
        _say_so()
        sys.exit(EXIT_STATUS)


# A shell starts a background job with Ctrl-C ignored, and it must stay so.
if _is_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, _exit_at_once)
