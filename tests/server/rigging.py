"""Makes real processes misbehave. Each runs a copy of this file at its start, as sitecustomize."""

import os
import shutil
import sys
import threading
import time
from datetime import datetime, timedelta
from pathlib import Path
from types import SimpleNamespace


class Rigging:
    def __init__(self, folder):
        shutil.copy(__file__, folder / "sitecustomize.py")
        self._plan = folder / "plan"
        self.variables = {"PYTHONPATH": str(folder)}
        self.mend()

    def spoil(self, module, fate):
        """From now on, a worker that imports `module` will "raise", "crash" or "hang"."""
        self._plan.write_text(f"{module} {fate}")

    def skip_a_year(self):
        """Moves the clock that the server's health reads."""
        self._plan.with_name("later").touch()

    def mend(self):
        self._plan.write_text("")


def on_import(event, arguments):
    if event != "import" or arguments[0] not in ("psutil", "numpy", "highspy"):
        return
    name = arguments[0]
    if name != "psutil" and not os.path.samestat(os.fstat(0), Path(os.devnull).stat()):
        raise ImportError("Windows would hang here, since standard input is still the pipe")
    match Path(__file__).with_name("plan").read_text().split():
        case [module, "raise"] if module == name:
            raise ImportError(f"{name} is damaged")
        case [module, "crash"] if module == name:
            os._exit(7)
        case [module, "hang"] if module == name:
            time.sleep(3600)


def log_as_a_solver_might():
    import numpy
    import structlog

    log = structlog.get_logger()
    print("a library's unfinished line", end="", flush=True)
    odd = {"bound": numpy.inf, "loads": numpy.arange(2), "by_pair": {(1, 2): 3}}
    log.error("from a solver thread", name="100%", args=numpy.int64(3), **odd)
    log.debug("a detail")
    try:
        raise ValueError("a cause")
    except ValueError:
        log.exception("with a traceback")


def make_solves_log():
    from owlgrid_service.workers.jobs import Solve

    run = Solve.run

    def log_and_run(*arguments):
        thread = threading.Thread(target=log_as_a_solver_might)
        thread.start()
        thread.join()
        return run(*arguments)

    Solve.run = log_and_run


def health_clock(zone):
    later = Path(__file__).with_name("later").exists()
    return datetime.now(zone) + timedelta(days=365 * later)


if __name__ == "sitecustomize" and "owlgrid_service" in sys.orig_argv:
    os.environ["GRPC_VERBOSITY"] = "NONE"  # The server sets this too late for the next import.
    from owlgrid_service.rpc import health

    health.datetime = SimpleNamespace(now=health_clock)
if __name__ == "sitecustomize" and "owlgrid_service.workers" in sys.orig_argv:
    sys.addaudithook(on_import)
    make_solves_log()
