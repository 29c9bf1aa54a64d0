"""StartSolve, WatchSolve, CancelSolve and ListSolves."""

import grpc

from owlgrid.v1.jobs_pb2 import (
    CancelSolveRequest,
    CancelSolveResponse,
    ListSolvesRequest,
    ListSolvesResponse,
    StartSolveRequest,
    StartSolveResponse,
    WatchSolveRequest,
    WatchSolveResponse,
)
from owlgrid_service.rpc.call import Call
from owlgrid_service.rpc.detached.scheduler import Scheduler
from owlgrid_service.rpc.detached.state import JobState
from owlgrid_service.rpc.refusals import Refusal

PAGE_SIZE, LARGEST_PAGE = 100, 1000


class JobCalls:
    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler

    async def start(self, request: StartSolveRequest, call: Call) -> None:
        job = (await self._scheduler.start(call.owner, request)).job
        call.facts["job"] = job.id
        await call.send(StartSolveResponse(id=job.id, job=self._scheduler.shown(job)))

    async def watch(self, request: WatchSolveRequest, call: Call) -> None:
        state = await self._find(request.id, call)
        problem = await self._scheduler.problem_of(state) if request.include_problem else None
        with state.watching() as events:
            job = self._scheduler.shown(state.job)
            await call.send(WatchSolveResponse(job=job, problem=problem))
            async for event in events:
                fields = {field.name: value for field, value in event.ListFields()}
                await call.send(WatchSolveResponse(**fields))
        _check_ended(state)
        if failure := state.failure:
            raise Refusal(failure.code, failure.text, *failure.details)
        await call.send(WatchSolveResponse(result=state.result))

    async def cancel(self, request: CancelSolveRequest, call: Call) -> None:
        state = await self._find(request.id, call)
        await self._scheduler.cancel(state)
        _check_ended(state)
        await call.send(CancelSolveResponse(job=self._scheduler.shown(state.job)))

    async def list(self, request: ListSolvesRequest, call: Call) -> None:
        below = int(request.page_token or 2**63 - 1)
        size = min(request.page_size or PAGE_SIZE, LARGEST_PAGE)
        jobs, last = await self._scheduler.page(call.owner, below, size)
        await call.send(ListSolvesResponse(jobs=jobs, next_page_token=str(last or "")))

    async def _find(self, job_id: str, call: Call) -> JobState:
        state = await self._scheduler.find(call.owner, job_id)
        call.facts["job"] = state.job.id
        return state


def _check_ended(state: JobState) -> None:
    if not state.has_ended:
        text = "The server is shutting down. The job goes on when it is back."
        raise Refusal(grpc.StatusCode.UNAVAILABLE, text)
