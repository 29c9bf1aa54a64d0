"""Sweep: solves each variation on the local workers or on Dask, and answers it exactly once."""

import asyncio
import importlib
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager, nullcontext

from owlgrid.v1.sweep_pb2 import SweepRequest, SweepResponse
from owlgrid_service.domain.solve import Options, Result
from owlgrid_service.rpc.call import Call
from owlgrid_service.rpc.conversion import read_problem, write_result
from owlgrid_service.rpc.options import options_for
from owlgrid_service.rpc.refusals import invalid, refusal_for
from owlgrid_service.rpc.telemetry import SOLVES
from owlgrid_service.rpc.validation import problem_faults
from owlgrid_service.rpc.variations import label, variation_faults, vary
from owlgrid_service.settings import Settings, SettingsError
from owlgrid_service.workers.jobs import Solve
from owlgrid_service.workers.pool import Pool, QueueFullError

Solver = Callable[[Solve], Awaitable[Result]]


class Sweeper:
    def __init__(self, pool: Pool, settings: Settings) -> None:
        self._pool, self._settings = pool, settings
        self._on_dask = 0
        if settings.operation.dask_scheduler:
            try:
                importlib.import_module("distributed")
            except ImportError:
                raise SettingsError("--dask-scheduler needs the extra named dask") from None

    async def sweep(self, request: SweepRequest, call: Call) -> None:
        call.facts["variations"] = len(request.variations)
        if scheduler := self._settings.operation.dask_scheduler:
            await self._sweep_on_dask(scheduler, request, call)
            return
        await call.send_headers(self._pool.admit())
        # Variations queue only as others end, so that other calls get their turn between them.
        lanes = min(self._pool.size, len(request.variations))
        options = options_for(request.options, self._settings, lanes)
        await _answer_all(request, call, options, self._solve_locally, asyncio.Semaphore(lanes))

    async def _solve_locally(self, job: Solve) -> Result:
        return await self._pool.run(
            lambda worker, stop: worker.solve(job, lambda event: None, stop),
            job.options.time_limit_s,
            admitted=True,
        )

    async def _sweep_on_dask(self, scheduler: str, request: SweepRequest, call: Call) -> None:
        from owlgrid_service.workers.cluster import Cluster

        pool, launch = self._pool, self._settings.operation.launch
        if self._on_dask >= pool.size + pool.queue_size:
            raise QueueFullError(pool.queue_size, retry_after_s=30)
        options = options_for(request.options, self._settings)
        most_threads = None if request.options.threads else self._settings.limits.max_threads
        self._on_dask += 1
        try:
            async with Cluster.connect(scheduler, launch, lambda: pool.draining) as cluster:
                await call.send_headers()
                await _answer_all(
                    request,
                    call,
                    options,
                    lambda job: cluster.solve(job, most_threads),
                    nullcontext(),
                )
        finally:
            self._on_dask -= 1


async def _answer_all(
    request: SweepRequest,
    call: Call,
    options: Options,
    solve: Solver,
    lane: AbstractAsyncContextManager[None],
) -> None:
    async def answer(index: int) -> SweepResponse:
        name = label(request.variations[index])
        try:
            async with lane:
                result = await solve(await asyncio.to_thread(_job, request, index, options))
        except Exception as error:
            if refusal := refusal_for(error):
                return SweepResponse(index=index, name=name, error=refusal.text)
            raise
        SOLVES.labels(result.status.name, result.stop_reason.name).inc()
        return SweepResponse(index=index, name=name, result=write_result(result))

    answers = [asyncio.create_task(answer(index)) for index in range(len(request.variations))]
    try:
        for ready in asyncio.as_completed(answers):
            await call.send(await ready)
    finally:
        for task in answers:
            task.cancel()


def _job(request: SweepRequest, index: int, options: Options) -> Solve:
    variation = request.variations[index]
    problem = vary(request.problem, variation)
    if faults := variation_faults(variation) or problem_faults(problem):
        raise invalid(faults)
    return Solve(read_problem(problem), options)
