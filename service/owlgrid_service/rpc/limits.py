"""The sizes of a request that the server limits. They are only counted, so this comes first."""

import math
from collections.abc import Iterator

from google.protobuf.message import Message

from owlgrid.v1.evaluate_pb2 import EvaluateRequest
from owlgrid.v1.export_pb2 import ExportModelRequest
from owlgrid.v1.jobs_pb2 import StartSolveRequest
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.power_flow_pb2 import PowerFlowRequest
from owlgrid.v1.problem_pb2 import Asset, Catalog, Polygon, Problem, Zone
from owlgrid.v1.siting_pb2 import SitingSettings, SuggestSitesRequest
from owlgrid.v1.solve_pb2 import Options, SolveRequest
from owlgrid.v1.sweep_pb2 import SweepRequest
from owlgrid.v1.wind_pb2 import BuildWindScenariosRequest
from owlgrid_service.domain.errors import TooLargeError
from owlgrid_service.settings import Limits, flag

# The field of Limits, the amount asked for, and what that is an amount of.
Sizes = Iterator[tuple[str, float, str]]
_WITH_OPTIONS = SolveRequest, StartSolveRequest, SweepRequest, ExportModelRequest
_WITH_A_PROBLEM = *_WITH_OPTIONS, EvaluateRequest, PowerFlowRequest, SuggestSitesRequest


def transport_limit(limits: Limits) -> int:
    """The bytes past which gRPC refuses a request itself, in words that name no setting.

    It is above our own limit, so that most callers hear that one's name. It is finite, since
    gRPC would otherwise inflate a compressed request to any size.
    """
    return min(4 * limits.max_message_mb * 2**20, 2**31 - 1)


def check_message_size(size_bytes: int, limits: Limits) -> None:
    if size_bytes > (limit := limits.max_message_mb * 2**20):
        raise TooLargeError(
            f"{size_bytes} bytes in the request pass the server's limit of {limit}, which is "
            f"{limits.max_message_mb} MiB {how_to_set('max_message_mb')}."
        )


def check_limits(request: Message, limits: Limits) -> None:
    """Stops at the first excess, so a list is only walked once its length has passed."""
    for name, amount, what in _sizes(request):
        limit = getattr(limits, name)
        if limit < amount < math.inf:  # Infinity is a fault, which validation names.
            raise TooLargeError(
                f"{amount:,.10g} {what} pass the server's limit of {limit:,.10g} "
                f"{how_to_set(name)}."
            )


def how_to_set(name: str) -> str:
    return f"({name}, set by {flag(name)} or OWLGRID_{name.upper()})"


def _sizes(request: Message) -> Sizes:
    if isinstance(request, _WITH_A_PROBLEM):
        yield from _problem(request.problem)
    if isinstance(request, _WITH_OPTIONS):
        yield from _options(request.options)
    match request:
        case SolveRequest() | StartSolveRequest():
            yield from _layout(request.initial_layout)
        case EvaluateRequest():
            yield from _layout(request.layout)
            yield "max_monte_carlo_years", request.monte_carlo.years, "Monte Carlo years"
        case PowerFlowRequest():
            yield from _layout(request.layout)
        case SuggestSitesRequest():
            yield from _options(request.settings)
            platforms = min(request.problem.rules.max_platforms, len(request.problem.farm.turbines))
            yield "max_sites", request.settings.count or platforms, "sites to propose"
        case SweepRequest():
            yield "max_variations", len(request.variations), "variations"
            for index, variation in enumerate(request.variations):
                yield from _text(f"variations[{index}].name", variation.name)
                yield from _catalog(variation.catalog)
        case BuildWindScenariosRequest():
            yield "max_scenarios", request.scenarios, "wind scenarios"
            yield "max_points", len(request.power_curve), "points of the power curve"


def _problem(problem: Problem) -> Sizes:
    farm = problem.farm
    yield from _text("farm.name", farm.name)
    yield from _text("farm.crs", farm.crs)
    yield "max_turbines", len(farm.turbines), "turbines"
    yield "max_sites", len(farm.sites), "sites"
    yield "max_routes", len(farm.routes), "routes"
    yield "max_scenarios", len(problem.wind.scenarios), "wind scenarios"
    yield from _catalog(problem.catalog)
    rules = problem.rules
    yield "max_routes", len(rules.required_routes) + len(rules.forbidden_routes), "fixed routes"
    yield "max_points", len(farm.obstacles), "obstacles"
    yield "max_points", len(farm.zones) + len(farm.assets), "zones and assets"
    shapes: list[Polygon | Zone | Asset] = [
        farm.boundary,
        *farm.obstacles,
        *farm.zones,
        *farm.assets,
    ]
    yield "max_points", sum(len(shape.points) for shape in shapes), "polygon points"
    yield "max_points", sum(len(site.export_via) for site in farm.sites), "export bends"


def _text(field: str, text: str) -> Sizes:
    """Limit a free text. Every other text is an id or refers to one, and validation limits it."""
    yield "max_text_length", len(text), f"characters of {field}"


def _catalog(catalog: Catalog) -> Sizes:
    yield "max_catalog_entries", len(catalog.cables) + len(catalog.transformers), "catalog entries"
    yield "max_catalog_entries", len(catalog.array_voltages), "array voltages"


def _options(options: Options | SitingSettings) -> Sizes:
    yield "max_time_limit_s", options.time_limit_s, "seconds of time limit"
    yield "max_threads", options.threads, "threads"


def _layout(layout: Layout) -> Sizes:
    yield "max_routes", len(layout.cables) + len(layout.platforms), "cables and platforms"
    yield "max_points", sum(len(cable.via) for cable in layout.cables), "bends"
