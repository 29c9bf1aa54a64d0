"""One worker process as its supervisor sees it: its pipes, its start and its end."""

import logging
import math
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import IO, Any

import psutil

from owlgrid_service.workers.messages import Notice, Order, StartFailed, receive, send
from owlgrid_service.workers.records import Record, split_line

# How long a process whose pipe has closed may take to end, and its last output to arrive.
ENDING_S = 0.75
ONE_BLAS_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


@dataclass(frozen=True)
class Launch:
    """How a worker is started."""

    log_level: str = "info"
    start_timeout_s: float = 300


class WorkerProcess:
    """On Linux it dies with the thread that made it, and elsewhere when its input closes."""

    def __init__(self, launch: Launch, on_record: Callable[[Record], None]) -> None:
        self.warm = False
        self._launch, self._on_record = launch, on_record
        self._inbox: SimpleQueue[Any] = SimpleQueue()
        self._outbox: SimpleQueue[Order | Notice | None] = SimpleQueue()
        # Finite while it loads its libraries, and again while it warms up.
        self._ready_by = time.monotonic() + launch.start_timeout_s
        self._start_failure: str | None = None
        self._last_output = ""
        self._killed = False
        environment = {k: v for k, v in os.environ.items() if not k.startswith("OWLGRID_")}
        # Its own session, or on Windows its own hidden console, keeps the terminal's keys from it.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "owlgrid_service.workers", launch.log_level],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=environment | ONE_BLAS_THREAD | {"PYTHONIOENCODING": "utf-8"},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.pid = self._process.pid
        # A thread for each pipe, so that a frozen worker can never block its supervisor.
        _relay(self._write_orders, self._process.stdin)
        self._readers = (
            _relay(self._read_messages, self._process.stdout),
            _relay(self._read_output, self._process.stderr),
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    @property
    def killed_from_outside(self) -> bool:
        return self._process.poll() == -9 and not self._killed  # SIGKILL, which Windows lacks.

    def kill(self) -> None:
        self._killed = self._killed or self.alive
        # On Windows this may hit a virtual environment's launcher, which takes Python with it.
        self._process.kill()
        self._outbox.put(Notice.GONE)

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self._read_the_rest()

    def tell(self, order: Order | None) -> None:
        """Give it a job, or with None stop the latest one."""
        self._outbox.put(order)

    def next_message(self, timeout_s: float) -> Any:
        with suppress(Empty):
            return self._inbox.get(timeout=timeout_s)
        return None

    def end_if_stuck_starting(self) -> None:
        if self.alive and time.monotonic() > self._ready_by:
            limit_s = self._launch.start_timeout_s
            self._start_failure = f"it was not ready within {limit_s:g} s (--start-timeout-s)"
            self.kill()

    def start_failure(self) -> str | None:
        """Why it never became ready, once it has ended. None if its start was not to blame."""
        if self.alive:
            return None
        self._read_the_rest()
        crashed = self._process.returncode and not self._killed
        if crashed and self._ready_by < math.inf and not self._start_failure:
            last_words = f" after printing: {self._last_output}" if self._last_output else ""
            return f"it crashed ({self.how_it_ended()}){last_words}"
        return self._start_failure

    def how_it_ended(self) -> str | None:
        """None if it does not end soon."""
        with suppress(subprocess.TimeoutExpired):
            status = self._process.wait(ENDING_S)
            return f"signal {-status}" if status < 0 else f"exit status {status}"
        return None

    def resident_mb(self) -> float:
        with suppress(psutil.Error):
            process = psutil.Process(self.pid)
            # On Windows, a virtual environment's python.exe only launches the real one.
            family = [process, *process.children()] if os.name == "nt" else [process]
            return sum(member.memory_info().rss for member in family) / 2**20
        return 0.0

    def _read_the_rest(self) -> None:
        for reader in self._readers:
            reader.join(ENDING_S)

    def _write_orders(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while (order := self._outbox.get()) is not Notice.GONE:
                send(pipe, order)

    def _read_messages(self, pipe: IO[bytes]) -> None:
        try:
            with pipe:
                for message in receive(pipe):
                    match message:
                        case Notice.WARMING:
                            self._ready_by = time.monotonic() + self._launch.start_timeout_s
                        case Notice.LOADED | Notice.WARM:
                            self._ready_by, self.warm = math.inf, message is Notice.WARM
                        case StartFailed(cause):
                            self._start_failure = cause
                        case _:
                            self._inbox.put(message)
        finally:
            self._inbox.put(Notice.GONE)

    def _read_output(self, pipe: IO[bytes]) -> None:
        with pipe:
            for line in pipe:
                text, record = split_line(line.decode(errors="replace"))
                if text:
                    self._last_output = text
                    self._pass_on(Record(logging.WARNING, "worker output", {"text": text}))
                if record:
                    self._pass_on(record)

    def _pass_on(self, record: Record) -> None:
        record.fields.setdefault("pid", self.pid)
        self._on_record(record)


def _relay(work: Callable[[IO[bytes]], None], pipe: IO[bytes] | None) -> threading.Thread:
    thread = threading.Thread(target=work, args=(pipe,), daemon=True)
    thread.start()
    return thread
