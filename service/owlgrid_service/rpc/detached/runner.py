"""Takes one job to its end, going on from its best layout whenever a solve is cut off."""

import asyncio
import time
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace

import grpc

from owlgrid.v1 import jobs_pb2, solve_pb2
from owlgrid_service.domain.errors import StoreError
from owlgrid_service.domain.solve import Event, Incumbent, Options, Result, StopReason
from owlgrid_service.rpc import conversion
from owlgrid_service.rpc.detached.state import JobState
from owlgrid_service.rpc.detached.store import Store
from owlgrid_service.rpc.detached.turns import Turns
from owlgrid_service.rpc.options import options_for
from owlgrid_service.rpc.refusals import Refusal, refusal_or_defect
from owlgrid_service.rpc.telemetry import SOLVES
from owlgrid_service.settings import Settings
from owlgrid_service.workers.jobs import Solve
from owlgrid_service.workers.messages import AbortedError, StartError
from owlgrid_service.workers.pool import Pool
from owlgrid_service.workers.worker import STOP_MESSAGES, StopCheck, Worker

# A case that has crashed so many workers will crash the next one too.
MOST_CRASHES = 3
# A job ends once so many servers have died while it ran. After fewer it runs alone, so that the
# jobs which only ran beside it are not blamed.
MOST_SERVER_DEATHS = 4
ALONE_AFTER_DEATHS = 2
MOST_READS = 3
SAVE_EVERY_S = 2.0
RETRY_S = 2.0
# A solve that goes on gets at least this long, so that it can give a first layout and a bound.
LEAST_TIME_S = 5.0
MESSAGES = STOP_MESSAGES | {
    StopReason.INTERRUPTED: "The job was cancelled.",
    StopReason.TIME_LIMIT: "The time limit had passed when the job could go on.",
    StopReason.WORKER_FAILED: (
        f"The server crashed {MOST_SERVER_DEATHS} times while it ran this job, so the job was not "
        "tried again. It may need more memory than the server's machine or container has."
    ),
}


class Runner:
    def __init__(self, state: JobState, store: Store, pool: Pool, settings: Settings) -> None:
        self._state, self._store, self._pool = state, store, pool
        self._is_resumed = False
        self._options = options_for(state.job.options, settings)
        self._waiting: asyncio.Task[object] | None = None

    def resume(self) -> None:
        """Take over a job that an earlier server left unfinished."""
        state = self._state
        self._is_resumed = True
        goes_on = not state.cancelled and state.server_deaths < MOST_SERVER_DEATHS
        if goes_on and state.job.state == jobs_pb2.JOB_STATE_RUNNING:
            state.restart()

    def cancel(self) -> None:
        """A solve that runs is asked to stop, and so still gives its result."""
        self._state.cancelled = True
        if self._waiting:
            self._waiting.cancel()

    async def run(self, turns: Turns) -> None:
        """End the job, unless the server shuts down and the store can keep it."""
        await self._run(turns)
        await self._state.close_attempt()

    async def _run(self, turns: Turns) -> None:
        state = self._state
        try:
            result = await self._outcome(turns)
        except Exception as error:
            await state.fail(refusal_or_defect(error, state.job.id))
            return
        if state.cancelled and result.stop_reason in (StopReason.INTERRUPTED, StopReason.SHUTDOWN):
            reason = StopReason.INTERRUPTED
            result = replace(result, stop_reason=reason, message=MESSAGES[reason])
        if result.stop_reason is StopReason.SHUTDOWN and self._store.durable:
            await state.save()
            return
        message = self._with_best_layout(result)
        status = solve_pb2.Status.Name(message.status).removeprefix("STATUS_")
        SOLVES.labels(status, result.stop_reason.name).inc()
        await state.finish(message, cancelled=result.stop_reason is StopReason.INTERRUPTED)

    async def _outcome(self, turns: Turns) -> Result:
        state = self._state
        if state.server_deaths >= MOST_SERVER_DEATHS:
            return self._unsolved(StopReason.WORKER_FAILED)
        count = turns.size if state.server_deaths >= ALONE_AFTER_DEATHS else 1
        if state.cancelled or not await self._wait(asyncio.create_task(turns.take(count))):
            return self._unsolved(StopReason.INTERRUPTED)
        try:
            return await self._solve_to_the_end()
        finally:
            turns.give_back(count)

    async def _wait(self, task: asyncio.Task[object]) -> bool:
        """Whether it ran to its end, which a cancel prevents."""
        self._waiting = task
        await asyncio.wait([task])
        self._waiting = None
        return not task.cancelled()

    async def _solve_to_the_end(self) -> Result:
        state = self._state
        crashes = failed_reads = 0
        while not (state.cancelled or self._pool.draining):
            if state.result and state.job.progress.elapsed_s >= self._options.time_limit_s:
                return self._unsolved(StopReason.TIME_LIMIT)
            # A resumed job that ran uncounted could kill one server after another for ever.
            if not await state.open_attempt() and self._is_resumed:
                await self._pause()
                continue
            try:
                result = await self._solve_once()
            except (StartError, StoreError) as error:
                failed_reads += isinstance(error, StoreError)
                if failed_reads == MOST_READS:
                    text = f"The server cannot read the job's case from its store: {error}."
                    raise Refusal(grpc.StatusCode.DATA_LOSS, text) from error
                await self._pause()
                continue
            crashes += result.stop_reason is StopReason.WORKER_FAILED
            if result.stop_reason is not StopReason.WORKER_FAILED or crashes == MOST_CRASHES:
                return result
            state.restart()
        return self._unsolved(StopReason.SHUTDOWN)

    async def _pause(self) -> None:
        """Wait out a fault that is not the job's, and keep its place meanwhile."""
        self._state.job.state = jobs_pb2.JOB_STATE_QUEUED
        await self._wait(asyncio.create_task(asyncio.sleep(RETRY_S)))

    async def _solve_once(self) -> Result:
        state, loop = self._state, asyncio.get_running_loop()
        solve, spent_s = await self._next_solve(), state.job.progress.elapsed_s
        events: asyncio.Queue[Event | None] = asyncio.Queue()

        def emit(event: Event | None) -> None:
            loop.call_soon_threadsafe(events.put_nowait, event)

        def work(worker: Worker, should_stop: StopCheck) -> Result:
            loop.call_soon_threadsafe(self._begin)
            return worker.solve(
                solve, emit, lambda: StopReason.INTERRUPTED if state.cancelled else should_stop()
            )

        if state.cancelled:
            return self._unsolved(StopReason.INTERRUPTED)
        solving = asyncio.create_task(
            self._pool.run(work, solve.options.time_limit_s, admitted=True)
        )
        solving.add_done_callback(lambda _: emit(None))
        self._waiting = solving
        await self._follow(events, spent_s)
        self._waiting = None
        if solving.cancelled():
            return self._unsolved(StopReason.INTERRUPTED)
        if self._pool.draining and isinstance(solving.exception(), AbortedError):
            return self._unsolved(StopReason.SHUTDOWN)
        result = solving.result()
        return replace(result, elapsed_s=spent_s + result.elapsed_s)

    def _begin(self) -> None:
        if self._waiting:  # or it was cancelled in the same turn of the loop
            self._waiting, self._state.job.state = None, jobs_pb2.JOB_STATE_RUNNING
            self._state.queue_at(0)

    async def _next_solve(self) -> Solve:
        request, best = await self._store.request(self._state.job.id), self._state.result
        assert request, "only a job that has ended can expire"
        limit_s = self._options.time_limit_s
        left_s = max(limit_s - self._state.job.progress.elapsed_s, min(limit_s, LEAST_TIME_S))
        given = request.initial_layout if request.HasField("initial_layout") else None
        start = best.layout if best else given
        return Solve(
            conversion.read_problem(request.problem),
            replace(self._options, time_limit_s=left_s),
            None if start is None else conversion.read_layout(start),
        )

    async def _follow(self, events: asyncio.Queue[Event | None], spent_s: float) -> None:
        """Pass the events on until None comes, and save the time that has been used."""
        state, began, saved = self._state, None, time.monotonic()
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(SAVE_EVERY_S):
                    event = await events.get()
                if event is None:
                    return
                began = began or time.monotonic() - event.elapsed_s
                event = replace(event, elapsed_s=spent_s + event.elapsed_s)
                if isinstance(event, Incumbent):
                    await state.improve(conversion.write_result(_result_of(event, self._options)))
                else:
                    state.report(conversion.write_event(event).progress)
            if began and time.monotonic() >= saved + SAVE_EVERY_S:
                saved = time.monotonic()
                state.job.progress.elapsed_s = spent_s + saved - began
                await state.save()

    def _unsolved(self, reason: StopReason) -> Result:
        elapsed_s = self._state.job.progress.elapsed_s
        return Result(self._options, reason, elapsed_s, message=MESSAGES[reason])

    def _with_best_layout(self, result: Result) -> solve_pb2.Result:
        """A solve that was cut off early has not yet found the layout that it started from."""
        state, message = self._state, conversion.write_result(result)
        if state.result and not result.best:
            ending, message = message, deepcopy(state.result)
            message.stop_reason, message.message = ending.stop_reason, ending.message
            message.elapsed_s = ending.elapsed_s
        if restarts := state.job.restarts:
            times = "once" if restarts == 1 else f"{restarts} times"
            message.warnings.append(
                f"the job was cut off {times}, and went on from its best layout with the time"
                " that was left; the proof of its bound began anew"
            )
        return message


def _result_of(best: Incumbent, options: Options) -> Result:
    return Result(options, StopReason.INTERRUPTED, best.elapsed_s, best)
