"""A real server on a free loopback port, and what a test may want to know of it."""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, Self, TypeVar

import grpc
import psutil
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

T = TypeVar("T")

# Far more than anything should take, even while a loaded machine compiles the solver.
PATIENCE_S = 240


def wait_for(condition: Callable[[], T], patience_s: float = PATIENCE_S) -> T:
    deadline = time.monotonic() + patience_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def has_ended(process: psutil.Process) -> bool:
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Server:
    def __init__(self, *flags: str, **variables: str) -> None:
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("OWLGRID_")}
        self.process = subprocess.Popen(
            [sys.executable, "-m", "owlgrid_service", "--listen", "127.0.0.1:0", *flags],
            stderr=subprocess.PIPE,
            text=True,
            env=inherited | variables,
        )
        self.lines: list[str] = []
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        wait_for(lambda: not self._reader.is_alive() or self.logged("listening"))
        assert self.logged("listening"), "".join(self.lines)
        self.started = self.logged("listening")[0]
        self.address: str = self.started["address"]

    def logged(self, event: str, **facts: object) -> list[dict[str, Any]]:
        records = [json.loads(line) for line in self.lines if line.startswith("{")]
        wanted = {"event": event, **facts}.items()
        return [record for record in records if all(record.get(k) == v for k, v in wanted)]

    def health(self, service: str = "") -> str:
        with grpc.insecure_channel(self.address) as channel:
            answer = HealthStub(channel).Check(HealthCheckRequest(service=service))
        return str(HealthCheckResponse.ServingStatus.Name(answer.status))

    def workers(self) -> list[psutil.Process]:
        children = psutil.Process(self.process.pid).children(recursive=True)
        return [child for child in children if not has_ended(child)]

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.terminate()
        try:
            self.process.wait(30)
        finally:
            self.process.kill()
        self._reader.join()

    def _read(self) -> None:
        assert self.process.stderr
        with self.process.stderr as log:
            for line in log:
                self.lines.append(line)
