"""Runs the server. `owlgrid serve` and `Client.local()` both come here."""

import logging
import os
import sys
from contextlib import suppress
from functools import partial
from logging.handlers import MemoryHandler


def main() -> None:
    try:
        _run()
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)


def _run() -> None:
    # Imported here, so that Ctrl-C during these imports gives no traceback.
    from owlgrid_service import stdio
    from owlgrid_service.settings import SettingsError, read_settings
    from owlgrid_service.workers.process import ONE_BLAS_THREAD
    from owlgrid_service.workers.worker import Worker

    os.environ.update(ONE_BLAS_THREAD)
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # Its own log lines are not JSON.
    # This process only forks to start a worker, and gRPC's fork handlers can hang or crash that.
    os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
    workers: list[Worker] = []
    try:
        settings, parent = read_settings(sys.argv[1:]), None
        if settings.private:
            parent = stdio.take_input()
            # Unbuffered, since whatever follows the token is the parent's word to stop.
            with open(parent, "rb", buffering=0, closefd=False) as pipe:
                settings = settings.for_parent(token=pipe.readline().decode().strip())
        operation = settings.operation
        # Holds what the workers say until the JSON log is set up.
        logging.basicConfig(handlers=[MemoryHandler(1000)], level=operation.log_level.upper())
        # The workers start first, so that their imports run beside those of this process.
        start_worker = partial(Worker, operation.memory_mb, operation.launch)
        with suppress(OSError):  # The pool tries again, and reports the cause.
            for _ in range(1 if settings.private else operation.workers):
                workers.append(start_worker())

        from owlgrid_service.rpc.server import serve

        serve(settings, workers, start_worker, parent)
    except SettingsError as error:
        print(f"owlgrid serve: {error}.", file=sys.stderr)
        sys.exit(2)
    finally:
        for worker in workers:
            worker.close()


if __name__ == "__main__":
    main()
