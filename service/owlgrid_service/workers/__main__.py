"""A worker process. Jobs come in on standard input, and messages go out on standard output."""

import ctypes
import gc
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from queue import Empty, SimpleQueue
from types import ModuleType
from typing import IO, Any

import psutil

from owlgrid_service import stdio
from owlgrid_service.domain.errors import FaultyFieldsError, TooLargeError, UnsupportedError
from owlgrid_service.domain.solve import StopReason
from owlgrid_service.workers.jobs import Job
from owlgrid_service.workers.messages import (
    AbortedError,
    DefectError,
    Done,
    Notice,
    Order,
    StartFailed,
    receive,
    send,
)
from owlgrid_service.workers.records import RecordWriter

PR_SET_PDEATHSIG = 1
# A worker that keeps this much more memory than it had when warm makes way for a new one.
BLOAT_BYTES = 200 * 2**20
# The solver warms up when it is needed or after this long idle, so a lone Evaluate never pays.
IDLE_S = 0.3

Tell = Callable[[object], None]
Orders = SimpleQueue[tuple[Order, threading.Event]]


def main() -> None:
    if sys.platform == "linux":
        # The closing pipe ends a worker too, but not while native code holds the interpreter.
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    tell = partial(send, stdio.take_output())
    orders: Orders = SimpleQueue()
    pipe = os.fdopen(stdio.take_input(), "rb")
    threading.Thread(target=listen, args=(pipe, orders), daemon=True).start()

    with starting(tell):
        records = RecordWriter(level=sys.argv[1])
        # Jobs and the warm-up both need these, and must not race through their imports.
        load("owlgrid_service.evaluation")
        load("owlgrid_service.power_flow")
    tell(Notice.LOADED)

    warm_up = WarmUp(tell)
    while True:
        try:
            order, stop = orders.get(timeout=None if warm_up.ident else IDLE_S)
        except Empty:
            warm_up.start()
            continue
        threads_before = {warm_up, *threading.enumerate()}
        records.call_fields = order.log_fields
        tell(perform(pickle.loads(order.job), stop, warm_up, tell))
        if not threads_end(set(threading.enumerate()) - threads_before) or warm_up.outgrown():
            os._exit(0)
        records.call_fields = {}
        tell(Notice.IDLE)


@contextmanager
def starting(tell: Tell) -> Iterator[None]:
    """A step without which the worker is of no use. If it fails, the worker says why and ends."""
    try:
        yield
    except BaseException as error:
        try:
            traceback.print_exc()
            tell(StartFailed(f"{type(error).__name__}: {error}"))
        finally:
            os._exit(1)


def load(name: str) -> ModuleType:
    """Imports make many objects and no garbage, so the collector would only slow them down."""
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def listen(pipe: IO[bytes], orders: Orders) -> None:
    """None in place of an order stops the latest one."""
    stop = threading.Event()
    for order in receive(pipe):
        if order is None:
            stop.set()
        else:
            stop = threading.Event()
            orders.put((order, stop))
    os._exit(0)


class WarmUp(threading.Thread):
    """Readies the solver, while jobs that do not need it go ahead."""

    def __init__(self, tell: Tell) -> None:
        super().__init__(daemon=True)
        self._tell = tell
        self._warm_bytes: int | None = None

    def run(self) -> None:
        self._tell(Notice.WARMING)
        interval = sys.getswitchinterval()
        sys.setswitchinterval(interval / 20)  # Or each NumPy call of a job would wait its turn.
        with starting(self._tell):
            load("owlgrid_service.methods").warm_up()
        sys.setswitchinterval(interval)
        gc.freeze()
        self._warm_bytes = psutil.Process().memory_info().rss
        self._tell(Notice.WARM)

    def outgrown(self) -> bool:
        if self._warm_bytes is None:
            return False
        gc.collect()
        with suppress(AttributeError, OSError, TypeError):
            ctypes.CDLL(None).malloc_trim(0)  # Only glibc hoards freed memory, and has this.
        return psutil.Process().memory_info().rss > self._warm_bytes + BLOAT_BYTES


def perform(job: Job[Any], stop: threading.Event, warm_up: WarmUp, tell: Tell) -> Done:
    if job.needs_solver and not warm_up.ident:
        warm_up.start()
    while job.needs_solver and warm_up.is_alive():
        if stop.is_set():
            return Done(error=AbortedError(StopReason.INTERRUPTED, "It was stopped at the start."))
        warm_up.join(0.05)
    tell(Notice.STARTED)
    try:
        return Done(job.run(tell, stop))
    except (UnsupportedError, FaultyFieldsError, TooLargeError) as refusal:
        return Done(error=refusal)
    except MemoryError:
        return Done(error=AbortedError(StopReason.MEMORY_LIMIT, "The worker ran out of memory."))
    except Exception as error:
        traceback.print_exc()
        message = f"The worker failed with {type(error).__name__}: {error}"
        return Done(error=DefectError(StopReason.WORKER_FAILED, message))


def threads_end(threads: set[threading.Thread]) -> bool:
    """Whether they all end within a second. One that is stuck inside HiGHS may not."""
    deadline = time.monotonic() + 1
    for thread in threads:
        thread.join(max(0, deadline - time.monotonic()))
    return not any(thread.is_alive() for thread in threads)


if __name__ == "__main__":
    main()
