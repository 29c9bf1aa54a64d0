"""The blocking client."""

from collections.abc import Generator
from contextlib import closing
from typing import Self, Unpack

import grpc

from owlgrid import calls
from owlgrid.calls import (
    OnIncumbent,
    OnProgress,
    PowerFlowOptions,
    SitingOptions,
    SolveOptions,
    Variations,
)
from owlgrid.endpoint import Callbacks, Endpoint, Event, LastIncumbent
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


class Client:
    """A connection to the server at `address`, which is HOST:PORT. Threads may share it.

    Every call takes `timeout_s`, a deadline that includes waiting in the server's queue.
    None and infinity mean no deadline.
    """

    def __init__(self, address: str, *, tls: Tls | None = None, token: str | None = None) -> None:
        self._endpoint = Endpoint(address, tls, token)
        self._channel = self._endpoint.channel(grpc)
        self._stub = LayoutServiceStub(self._channel)

    @classmethod
    def local(cls, *, workers: int | None = None, dask_scheduler: str | None = None) -> Self:
        """A client of its own private server, which ends when the client is closed."""
        server = PrivateServer(workers, dask_scheduler)
        try:
            client = cls(server.address(), token=server.token)
        except BaseException:
            server.stop()
            raise
        client._endpoint.own(server)
        return client

    def close(self) -> None:
        """Close the connection, and stop the private server if there is one.

        Calls that are running, and any later ones, raise `ServiceError`.
        """
        self._endpoint.closed = True
        self._channel.close()
        if server := self._endpoint.private_server:
            server.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def solve(
        self,
        problem: Problem,
        *,
        initial_layout: Layout | None = None,
        on_progress: OnProgress | None = None,
        on_incumbent: OnIncumbent | None = None,
        timeout_s: float | None = None,
        **options: Unpack[SolveOptions],
    ) -> Result:
        """Design a layout. An exception in a callback cancels the solve and passes on."""
        events = self.stream(problem, initial_layout=initial_layout, timeout_s=timeout_s, **options)
        return self._result_of(events, Callbacks(on_progress, on_incumbent))

    def stream(
        self,
        problem: Problem,
        *,
        initial_layout: Layout | None = None,
        timeout_s: float | None = None,
        **options: Unpack[SolveOptions],
    ) -> Generator[SolveResponse, None, None]:
        """Yield progress and incumbents, then one result. Leaving the loop cancels the solve."""
        request = calls.solve_request(problem, initial_layout, options)
        with (
            LastIncumbent() as last,
            self._endpoint.call(self._stub.Solve, request, timeout_s) as events,
        ):
            yield from map(last.note, events)

    def start_solve(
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
        with self._endpoint.call(self._stub.StartSolve.future, request, timeout_s) as answer:
            response: StartSolveResponse = answer.result()
        return response.id

    def watch_solve(
        self, job_id: str, *, include_problem: bool = False, timeout_s: float | None = None
    ) -> Generator[WatchSolveResponse, None, None]:
        """Yield the job, its best layout and bounds, and its events up to its result.

        Leaving the loop does not end the job.
        """
        request = calls.watch_request(job_id, include_problem)
        with (
            LastIncumbent() as last,
            self._endpoint.call(self._stub.WatchSolve, request, timeout_s) as events,
        ):
            yield from map(last.note, events)

    def wait_for_solve(
        self,
        job_id: str,
        *,
        on_progress: OnProgress | None = None,
        on_incumbent: OnIncumbent | None = None,
        timeout_s: float | None = None,
    ) -> Result:
        """A job's result, once it has one. The callbacks are those of `solve`."""
        events = self.watch_solve(job_id, timeout_s=timeout_s)
        return self._result_of(events, Callbacks(on_progress, on_incumbent))

    def cancel_solve(self, job_id: str, *, timeout_s: float | None = None) -> Job:
        """End a job, which keeps its best layout. One that has ended is left as it is."""
        request = calls.cancel_request(job_id)
        with self._endpoint.call(self._stub.CancelSolve.future, request, timeout_s) as answer:
            response: CancelSolveResponse = answer.result()
        return response.job

    def list_solves(self, *, timeout_s: float | None = None) -> list[Job]:
        """The jobs of this client's token, newest first."""
        jobs: list[Job] = []
        request = ListSolvesRequest(page_size=1000)
        while True:
            with self._endpoint.call(self._stub.ListSolves.future, request, timeout_s) as answer:
                response: ListSolvesResponse = answer.result()
            jobs += response.jobs
            if not response.next_page_token:
                return jobs
            request.page_token = response.next_page_token

    def evaluate(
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
        with self._endpoint.call(self._stub.Evaluate.future, request, timeout_s) as answer:
            response: EvaluateResponse = answer.result()
        return response

    def power_flow(
        self,
        problem: Problem,
        layout: Layout,
        *,
        timeout_s: float | None = None,
        **settings: Unpack[PowerFlowOptions],
    ) -> PowerFlowResponse:
        """Check voltages, currents and fault levels, intact and after each single failure."""
        request = calls.power_flow_request(problem, layout, settings)
        with self._endpoint.call(self._stub.PowerFlow.future, request, timeout_s) as answer:
            response: PowerFlowResponse = answer.result()
        return response

    def suggest_sites(
        self, problem: Problem, *, timeout_s: float | None = None, **settings: Unpack[SitingOptions]
    ) -> SuggestSitesResponse:
        """Propose where platforms should stand. `with_sites` adds the proposals to the case."""
        request = calls.siting_request(problem, settings)
        with self._endpoint.call(self._stub.SuggestSites.future, request, timeout_s) as answer:
            response: SuggestSitesResponse = answer.result()
        return response

    def sweep(
        self,
        problem: Problem,
        variations: Variations,
        *,
        timeout_s: float | None = None,
        **options: Unpack[SolveOptions],
    ) -> Generator[SweepResponse, None, None]:
        """Yield each variation's answer as it is ready. Leaving the loop cancels the rest.

        A variation is a `Variation`, or a dict of its fields such as `{"topology": "branched"}`.
        """
        request = calls.sweep_request(problem, variations, options)
        with self._endpoint.call(self._stub.Sweep, request, timeout_s) as answers:
            yield from answers

    def export_model(
        self,
        problem: Problem,
        *,
        format: str | int = "lp",
        timeout_s: float | None = None,
        **options: Unpack[SolveOptions],
    ) -> bytes:
        """The complete or compact model as the contents of an "lp" or "mps" file."""
        request = calls.export_request(problem, format, options)
        with self._endpoint.call(self._stub.ExportModel, request, timeout_s) as pieces:
            return b"".join(piece.chunk for piece in pieces)

    def build_wind_scenarios(
        self, request: BuildWindScenariosRequest, *, timeout_s: float | None = None
    ) -> BuildWindScenariosResponse:
        """Reduce a year of wind to a few scenarios."""
        with self._endpoint.call(
            self._stub.BuildWindScenarios.future, request, timeout_s
        ) as answer:
            response: BuildWindScenariosResponse = answer.result()
        return response

    def _result_of(self, events: Generator[Event, None, None], callbacks: Callbacks) -> Result:
        with closing(events):
            for event in events:
                callbacks.take(event)
        return callbacks.result(self._endpoint)
