"""The requests of both clients, made from keywords."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypedDict, TypeVar

from google.protobuf.message import DecodeError, EncodeError, Message

from owlgrid.errors import Fault, InvalidInputError
from owlgrid.transport import oversized_request
from owlgrid.v1.evaluate_pb2 import EvaluateRequest, MonteCarloSettings
from owlgrid.v1.export_pb2 import ExportModelRequest
from owlgrid.v1.jobs_pb2 import CancelSolveRequest, StartSolveRequest, WatchSolveRequest
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.power_flow_pb2 import PowerFlowRequest, PowerFlowSettings
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.siting_pb2 import SitingSettings, SuggestSitesRequest
from owlgrid.v1.solve_pb2 import BendersOptions, Incumbent, Options, Progress, SolveRequest
from owlgrid.v1.sweep_pb2 import SweepRequest, Variation

M = TypeVar("M", bound=Message)
OnProgress = Callable[[Progress], object]
OnIncumbent = Callable[[Incumbent], object]
Variations = Iterable[Variation | Mapping[str, Any]]


class SolveOptions(TypedDict, total=False):
    """The fields of `Options` and `BendersOptions`. None leaves one at its default.

    `method` and `partition` take a name, such as "benders", or the protocol's enum value.
    """

    method: str | int | None
    time_limit_s: float | None
    gap: float | None
    threads: int | None
    seed: int | None
    ignore_failures: bool | None
    search_rounds: int | None
    all_routes: bool | None
    partition: str | int | None
    states_in_master: int | None
    textbook: bool | None


class PowerFlowOptions(TypedDict, total=False):
    """The fields of `PowerFlowSettings`. None leaves one at its default."""

    power_factor: float | None
    min_voltage_pu: float | None
    max_voltage_pu: float | None
    max_loading: float | None
    fault_current_pu: float | None
    typical_values: bool | None
    full_lists: bool | None


class SitingOptions(TypedDict, total=False):
    """The fields of `SitingSettings`. None leaves one at its default."""

    count: int | None
    distance_m: float | None
    like: str | None
    time_limit_s: float | None
    threads: int | None
    seed: int | None


def solve_request(
    problem: Problem, initial_layout: Layout | None, options: SolveOptions
) -> SolveRequest:
    return _build(
        SolveRequest, "", problem=problem, options=_options(options), initial_layout=initial_layout
    )


def start_request(
    problem: Problem, initial_layout: Layout | None, request_id: str | None, options: SolveOptions
) -> StartSolveRequest:
    return _build(
        StartSolveRequest,
        "",
        problem=problem,
        options=_options(options),
        initial_layout=initial_layout,
        request_id=request_id,
    )


def watch_request(job_id: str, include_problem: bool) -> WatchSolveRequest:
    return _build(WatchSolveRequest, "", id=job_id, include_problem=include_problem)


def cancel_request(job_id: str) -> CancelSolveRequest:
    return _build(CancelSolveRequest, "", id=job_id)


def siting_request(problem: Problem, options: SitingOptions) -> SuggestSitesRequest:
    settings = _build(SitingSettings, "settings.", **options)
    return _build(SuggestSitesRequest, "", problem=problem, settings=settings)


def evaluate_request(
    problem: Problem, layout: Layout, years: int | None, seed: int | None, gradient: bool = False
) -> EvaluateRequest:
    settings = _build(MonteCarloSettings, "monte_carlo.", years=years, seed=seed)
    monte_carlo = None if years is None else settings
    return _build(
        EvaluateRequest,
        "",
        problem=problem,
        layout=layout,
        monte_carlo=monte_carlo,
        gradient=gradient,
    )


def power_flow_request(
    problem: Problem, layout: Layout, options: PowerFlowOptions
) -> PowerFlowRequest:
    settings = _build(PowerFlowSettings, "settings.", **options)
    return _build(PowerFlowRequest, "", problem=problem, layout=layout, settings=settings)


def sweep_request(problem: Problem, variations: Variations, options: SolveOptions) -> SweepRequest:
    built = [
        each if isinstance(each, Variation) else _build(Variation, f"variations[{i}].", **each)
        for i, each in enumerate(variations)
    ]
    return _build(SweepRequest, "", problem=problem, options=_options(options), variations=built)


def export_request(
    problem: Problem, model_format: str | int, options: SolveOptions
) -> ExportModelRequest:
    return _build(
        ExportModelRequest, "", problem=problem, options=_options(options), format=model_format
    )


def _options(keywords: SolveOptions) -> Options:
    rest: dict[str, Any] = dict(keywords)
    own = {name: rest.pop(name, None) for name in BendersOptions.DESCRIPTOR.fields_by_name}
    benders = _build(BendersOptions, "options.benders.", **own)
    # Other methods refuse Benders' settings, so the defaults are not sent.
    if benders.ListFields():
        rest["benders"] = benders
    return _build(Options, "options.", **rest)


def _build(kind: type[M], path: str, /, **values: Any) -> M:
    """A message of `kind`, or an error that names each value that does not fit its field."""
    message, faults = kind(), []
    fields = kind.DESCRIPTOR.fields_by_name
    for name, value in values.items():
        if name not in fields:
            faults.append(Fault(path + name, f"is unknown; the fields are {', '.join(fields)}"))
            continue
        if isinstance(value, str) and (enum := fields[name].enum_type):
            prefix = enum.values[0].name.removesuffix("UNSPECIFIED")
            choices = {v.name.removeprefix(prefix).lower(): v.number for v in enum.values[1:]}
            choice = value.upper().removeprefix(prefix).lower()
            if choice not in choices:
                faults.append(Fault(path + name, f"{value!r} is not one of {', '.join(choices)}"))
                continue
            value = choices[choice]
        try:
            message.MergeFrom(kind(**{name: value}))
        except (DecodeError, EncodeError):  # Protobuf cannot copy a message past 2 GiB.
            raise oversized_request() from None
        except (TypeError, ValueError, OverflowError) as error:
            faults.append(Fault(path + name, f"cannot take this {type(value).__name__}: {error}"))
    if faults:
        raise InvalidInputError(faults)
    return message
