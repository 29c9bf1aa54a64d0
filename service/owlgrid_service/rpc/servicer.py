"""The methods. Each takes a valid request, hands the work to a worker, and sends the answer."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from google.protobuf.message import Message

from owlgrid.v1 import service_pb2
from owlgrid.v1.evaluate_pb2 import EvaluateRequest
from owlgrid.v1.export_pb2 import ExportModelRequest, ExportModelResponse
from owlgrid.v1.jobs_pb2 import (
    CancelSolveRequest,
    ListSolvesRequest,
    StartSolveRequest,
    WatchSolveRequest,
)
from owlgrid.v1.power_flow_pb2 import PowerFlowRequest
from owlgrid.v1.siting_pb2 import SuggestSitesRequest
from owlgrid.v1.solve_pb2 import SolveRequest, SolveResponse
from owlgrid.v1.sweep_pb2 import SweepRequest
from owlgrid.v1.wind_pb2 import BuildWindScenariosRequest
from owlgrid_service.rpc import conversion, validation
from owlgrid_service.rpc.backlog import Backlog
from owlgrid_service.rpc.call import Call
from owlgrid_service.rpc.detached import JobCalls, Scheduler
from owlgrid_service.rpc.options import options_for, siting_settings_for
from owlgrid_service.rpc.scratch import scratch_file
from owlgrid_service.rpc.sweep import Sweeper
from owlgrid_service.rpc.telemetry import SOLVES
from owlgrid_service.settings import Settings
from owlgrid_service.workers import jobs
from owlgrid_service.workers.pool import Pool, shutting_down

T = TypeVar("T")

SERVICE = service_pb2.DESCRIPTOR.services_by_name["LayoutService"].full_name
CHUNK_BYTES = 2**20


class Endpoint(NamedTuple):
    request_type: type[Message]
    faults: Callable[[Any], Sequence[validation.Fault]]
    answer: Callable[[Any, Call], Awaitable[None]]


class Servicer:
    def __init__(self, pool: Pool, scheduler: Scheduler, settings: Settings) -> None:
        self._pool, self._settings = pool, settings
        self._sweeper = Sweeper(pool, settings)
        self._jobs = JobCalls(scheduler)

    def endpoints(self) -> dict[str, Endpoint]:
        by_name = {
            "Solve": Endpoint(SolveRequest, validation.solve_faults, self.solve),
            "Evaluate": Endpoint(EvaluateRequest, validation.evaluate_faults, self.evaluate),
            "PowerFlow": Endpoint(PowerFlowRequest, validation.power_flow_faults, self.power_flow),
            "Sweep": Endpoint(SweepRequest, validation.sweep_faults, self._sweeper.sweep),
            "ExportModel": Endpoint(ExportModelRequest, validation.export_faults, self.export),
            "BuildWindScenarios": Endpoint(
                BuildWindScenariosRequest, validation.wind_faults, self.build_wind_scenarios
            ),
            "SuggestSites": Endpoint(SuggestSitesRequest, validation.siting_faults, self.site),
            "StartSolve": Endpoint(StartSolveRequest, validation.start_faults, self._jobs.start),
            "WatchSolve": Endpoint(WatchSolveRequest, validation.job_id_faults, self._jobs.watch),
            "CancelSolve": Endpoint(
                CancelSolveRequest, validation.job_id_faults, self._jobs.cancel
            ),
            "ListSolves": Endpoint(ListSolvesRequest, validation.list_faults, self._jobs.list),
        }
        return {f"/{SERVICE}/{name}": endpoint for name, endpoint in by_name.items()}

    async def solve(self, request: SolveRequest, call: Call) -> None:
        starts = request.HasField("initial_layout")
        job = jobs.Solve(
            conversion.read_problem(request.problem),
            options_for(request.options, self._settings),
            conversion.read_layout(request.initial_layout) if starts else None,
        )
        await call.send_headers(self._pool.admit())
        backlog = Backlog()
        # A task of its own, so that a slow reader holds neither the solve nor the worker.
        solving = asyncio.create_task(
            self._pool.run(
                lambda worker, stop: worker.solve(job, backlog.add_from_thread, stop),
                job.options.time_limit_s,
                backlog.add_queue_position,
            )
        )
        solving.add_done_callback(lambda _: backlog.close())
        try:
            async for event in backlog:
                await call.send(event)
        finally:
            solving.cancel()
        result = solving.result()
        status, reason = result.status.name, result.stop_reason.name
        call.facts.update(solve_method=job.options.method.name, status=status, stop_reason=reason)
        SOLVES.labels(status, reason).inc()
        await call.send(SolveResponse(result=conversion.write_result(result)))

    async def evaluate(self, request: EvaluateRequest, call: Call) -> None:
        job = jobs.Evaluate(
            conversion.read_problem(request.problem),
            conversion.read_layout(request.layout),
            request.monte_carlo.years,
            request.monte_carlo.seed,
            request.gradient,
        )
        await call.send(conversion.write_evaluation(*await self._run(job, call)))

    async def power_flow(self, request: PowerFlowRequest, call: Call) -> None:
        job = jobs.CheckPowerFlow(
            conversion.read_problem(request.problem),
            conversion.read_layout(request.layout),
            conversion.read_power_flow_settings(request.settings),
        )
        flow = await self._run(job, call)
        # A large farm has thousands of states, and other calls must not wait for them.
        await call.send(await asyncio.to_thread(conversion.write_power_flow, flow))

    async def site(self, request: SuggestSitesRequest, call: Call) -> None:
        settings = siting_settings_for(request.settings, self._settings)
        job = jobs.SuggestSites(conversion.read_problem(request.problem), settings)
        suggestion = await self._run(job, call, settings.time_limit_s)
        if suggestion.interrupted:  # Only a shutdown interrupts a search whose caller still waits.
            if not suggestion.sites:
                raise shutting_down()
            message = "The server is shutting down, so these are the best sites found until then."
            suggestion = replace(suggestion, message=message)
        await call.send(conversion.write_suggestion(suggestion))

    async def export(self, request: ExportModelRequest, call: Call) -> None:
        options = options_for(request.options, self._settings)
        model_format = conversion.read_model_format(request)
        with scratch_file(f"model.{model_format.name.lower()}") as path:
            job = jobs.Export(conversion.read_problem(request.problem), options, model_format, path)
            await self._run(job, call, options.time_limit_s)
            with path.open("rb") as file:
                while chunk := file.read(CHUNK_BYTES):
                    await call.send(ExportModelResponse(chunk=chunk))

    async def build_wind_scenarios(self, request: BuildWindScenariosRequest, call: Call) -> None:
        job = jobs.ReduceWind(conversion.read_wind_request(request))
        await call.send(conversion.write_wind(await self._run(job, call)))

    async def _run(self, job: jobs.Job[T], call: Call, time_limit_s: float | None = None) -> T:
        limit_s = time_limit_s or self._settings.limits.max_time_limit_s
        await call.send_headers(self._pool.admit())
        return await self._pool.run(
            lambda worker, stop: worker.run(job, limit_s, stop), time_limit_s or 0
        )
