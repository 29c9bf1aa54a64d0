"""The client for asyncio."""

import asyncio
import inspect
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing, asynccontextmanager
from typing import Any, Self, Unpack

import grpc

from owlgrid import calls, transport
from owlgrid.calls import (
    OnIncumbent,
    OnProgress,
    PowerFlowOptions,
    SitingOptions,
    SolveOptions,
    Variations,
)
from owlgrid.endpoint import Callbacks, Endpoint, Event, LastIncumbent
from owlgrid.errors import ServiceError
from owlgrid.local import PrivateServer
from owlgrid.transport import Tls
from owlgrid.v1.evaluate_pb2 import EvaluateResponse
from owlgrid.v1.jobs_pb2 import (
    CancelSolveResponse,
    Job,
    ListSolvesRequest,
    ListSolvesResponse,
    StartSolveResponse,
    WatchSolveResponse,
)
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.power_flow_pb2 import PowerFlowResponse
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.service_pb2_grpc import LayoutServiceStub
from owlgrid.v1.siting_pb2 import SuggestSitesResponse
from owlgrid.v1.solve_pb2 import Result, SolveResponse
from owlgrid.v1.sweep_pb2 import SweepResponse
from owlgrid.v1.wind_pb2 import BuildWindScenariosRequest, BuildWindScenariosResponse


class AsyncClient:
    """`Client` with `await`. Cancelling a task cancels its call."""

    def __init__(self, address: str, *, tls: Tls | None = None, token: str | None = None) -> None:
        self._endpoint = Endpoint(address, tls, token)
        self._channel: grpc.aio.Channel | None = None

    @classmethod
    def local(cls, *, workers: int | None = None, dask_scheduler: str | None = None) -> Self:
        """A client of its own private server. The first call waits for that to start."""
        server = PrivateServer(workers, dask_scheduler)
        client = cls("", token=server.token)
        client._endpoint.own(server)
        return client

    async def close(self) -> None:
        """Close the connection, and stop the private server if there is one.

        Calls that are running, and any later ones, raise `ServiceError`.
        """
        self._endpoint.closed = True
        if self._channel:
            await self._channel.close(None)
        if server := self._endpoint.private_server:
            await asyncio.to_thread(server.stop)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def solve(
        self,
        problem: Problem,
        *,
        initial_layout: Layout | None = None,
        on_progress: OnProgress | None = None,
        on_incumbent: OnIncumbent | None = None,
        timeout_s: float | None = None,
        **options: Unpack[SolveOptions],
    ) -> Result:
        """Design a layout. The callbacks may be plain functions or coroutine functions."""
        events = self.stream(problem, initial_layout=initial_layout, timeout_s=timeout_s, **options)
        return await self._result_of(events, Callbacks(on_progress, on_incumbent))

    async def stream(
        self,
        problem: Problem,
        *,
        initial_layout: Layout | None = None,
        timeout_s: float | None = None,
        **options: Unpack[SolveOptions],
    ) -> AsyncGenerator[SolveResponse, None]:
        """Yield progress and incumbents, then one result. Leaving the loop cancels the solve."""
        request = calls.solve_request(problem, initial_layout, options)
        with LastIncumbent() as last:
            async with self._call("Solve", request, timeout_s) as events:
                async for event in events:
                    yield last.note(event)

    async def start_solve(
        self,
        problem: Problem,
        *,
        initial_layout: Layout | None = None,
        request_id: str | None = None,
        timeout_s: float | None = None,
        **options: Unpack[SolveOptions],
    ) -> str:
        """Start a job, which goes on without this client, and give its id.

        With a `request_id`, the call may be repeated: it then gives the same job.
        """
        request = calls.start_request(problem, initial_layout, request_id, options)
        async with self._call("StartSolve", request, timeout_s) as answer:
            response: StartSolveResponse = await answer
        return response.id

    async def watch_solve(
        self, job_id: str, *, include_problem: bool = False, timeout_s: float | None = None
    ) -> AsyncGenerator[WatchSolveResponse, None]:
        """Yield the job, its best layout and bounds, and its events up to its result.

        Leaving the loop does not end the job.
        """
        request = calls.watch_request(job_id, include_problem)
        with LastIncumbent() as last:
            async with self._call("WatchSolve", request, timeout_s) as events:
                async for event in events:
                    yield last.note(event)

    async def wait_for_solve(
        self,
        job_id: str,
        *,
        on_progress: OnProgress | None = None,
        on_incumbent: OnIncumbent | None = None,
        timeout_s: float | None = None,
    ) -> Result:
        """A job's result, once it has one. The callbacks are those of `solve`."""
        events = self.watch_solve(job_id, timeout_s=timeout_s)
        return await self._result_of(events, Callbacks(on_progress, on_incumbent))

    async def cancel_solve(self, job_id: str, *, timeout_s: float | None = None) -> Job:
        """End a job, which keeps its best layout. One that has ended is left as it is."""
        request = calls.cancel_request(job_id)
        async with self._call("CancelSolve", request, timeout_s) as answer:
            response: CancelSolveResponse = await answer
        return response.job

    async def list_solves(self, *, timeout_s: float | None = None) -> list[Job]:
        """The jobs of this client's token, newest first."""
        jobs: list[Job] = []
        request = ListSolvesRequest(page_size=1000)
        while True:
            async with self._call("ListSolves", request, timeout_s) as answer:
                response: ListSolvesResponse = await answer
            jobs += response.jobs
            if not response.next_page_token:
                return jobs
            request.page_token = response.next_page_token

    async def evaluate(
        self,
        problem: Problem,
        layout: Layout,
        *,
        monte_carlo_years: int | None = None,
        seed: int | None = None,
        gradient: bool = False,
        timeout_s: float | None = None,
    ) -> EvaluateResponse:
        """Check and price any layout. With `monte_carlo_years`, simulate its failures too.

        With `gradient`, also give the change for each metre that a turbine or platform moves.
        """
        request = calls.evaluate_request(problem, layout, monte_carlo_years, seed, gradient)
        async with self._call("Evaluate", request, timeout_s) as answer:
            response: EvaluateResponse = await answer
        return response

    async def power_flow(
        self,
        problem: Problem,
        layout: Layout,
        *,
        timeout_s: float | None = None,
        **settings: Unpack[PowerFlowOptions],
    ) -> PowerFlowResponse:
        """Check voltages, currents and fault levels, intact and after each single failure."""
        request = calls.power_flow_request(problem, layout, settings)
        async with self._call("PowerFlow", request, timeout_s) as answer:
            response: PowerFlowResponse = await answer
        return response

    async def suggest_sites(
        self, problem: Problem, *, timeout_s: float | None = None, **settings: Unpack[SitingOptions]
    ) -> SuggestSitesResponse:
        """Propose where platforms should stand. `with_sites` adds the proposals to the case."""
        request = calls.siting_request(problem, settings)
        async with self._call("SuggestSites", request, timeout_s) as answer:
            response: SuggestSitesResponse = await answer
        return response

    async def sweep(
        self,
        problem: Problem,
        variations: Variations,
        *,
        timeout_s: float | None = None,
        **options: Unpack[SolveOptions],
    ) -> AsyncGenerator[SweepResponse, None]:
        """Yield each variation's answer as it is ready. Leaving the loop cancels the rest."""
        request = calls.sweep_request(problem, variations, options)
        async with self._call("Sweep", request, timeout_s) as answers:
            async for answer in answers:
                yield answer

    async def export_model(
        self,
        problem: Problem,
        *,
        format: str | int = "lp",
        timeout_s: float | None = None,
        **options: Unpack[SolveOptions],
    ) -> bytes:
        """The complete or compact model as the contents of an "lp" or "mps" file."""
        request = calls.export_request(problem, format, options)
        async with self._call("ExportModel", request, timeout_s) as pieces:
            return b"".join([piece.chunk async for piece in pieces])

    async def build_wind_scenarios(
        self, request: BuildWindScenariosRequest, *, timeout_s: float | None = None
    ) -> BuildWindScenariosResponse:
        """Reduce a year of wind to a few scenarios."""
        async with self._call("BuildWindScenarios", request, timeout_s) as answer:
            response: BuildWindScenariosResponse = await answer
        return response

    async def _result_of(self, events: AsyncGenerator[Event, None], callbacks: Callbacks) -> Result:
        async with aclosing(events):
            async for event in events:
                if inspect.isawaitable(reaction := callbacks.take(event)):
                    await reaction
        return callbacks.result(self._endpoint)

    @asynccontextmanager
    async def _call(self, rpc: str, request: object, timeout_s: float | None) -> AsyncIterator[Any]:
        endpoint = self._endpoint
        transport.call_timeout(timeout_s)  # to refuse a bad one before waiting for a server
        await self._wait_for_server()
        # A channel belongs to the event loop that makes it, so the constructor cannot.
        self._channel = self._channel or endpoint.channel(grpc.aio)
        method = getattr(LayoutServiceStub(self._channel), rpc)
        try:
            with endpoint.call(method, request, timeout_s) as call:
                yield call
        except asyncio.CancelledError:
            # gRPC also raises this when its channel closes, though nobody has cancelled the task.
            task = asyncio.current_task()
            if not (task and task.cancelling()):
                endpoint._check_open()
            raise

    async def _wait_for_server(self) -> None:
        """Wait until a private server listens, and raise if the client is closed by then."""
        endpoint = self._endpoint
        try:
            if endpoint.private_server and not endpoint.address:
                endpoint.address = await asyncio.to_thread(endpoint.private_server.address)
        except (ServiceError, ValueError):  # Closing stops the server, and closes its pipe.
            endpoint._check_open()
            raise
        endpoint._check_open()
