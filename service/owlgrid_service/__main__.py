"""Runs the server. `owlgrid serve` and `Client.local()` both come here."""

import os
import sys

from owlgrid_service.settings import SettingsError, read_settings
from owlgrid_service.workers.worker import ONE_BLAS_THREAD, Worker


def main() -> None:
    os.environ.update(ONE_BLAS_THREAD)
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # Its own log lines are not JSON.
    workers = []
    try:
        settings = read_settings(sys.argv[1:])
        if settings.private:
            # Unbuffered, since whatever follows the token is the parent's word to stop.
            with open(0, "rb", buffering=0, closefd=False) as parent:
                settings = settings.for_parent(token=parent.readline().decode().strip())
        # The workers start first, so that their imports run beside those of this process.
        count = 1 if settings.private else settings.operation.workers
        workers = [Worker(settings.operation.memory_mb) for _ in range(count)]

        from owlgrid_service.rpc.server import serve

        serve(settings, workers)
    except SettingsError as error:
        print(f"owlgrid serve: {error}.", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        for worker in workers:
            worker.close()


if __name__ == "__main__":
    main()
