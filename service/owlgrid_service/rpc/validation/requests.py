"""Faults of whole requests: the problem, and the options or layout that come with it."""

import re

from owlgrid.v1 import (
    evaluate_pb2,
    export_pb2,
    jobs_pb2,
    power_flow_pb2,
    problem_pb2,
    siting_pb2,
    solve_pb2,
    sweep_pb2,
)
from owlgrid_service.rpc.validation.faults import (
    LENGTH,
    LIMIT,
    LONGEST_ID,
    NOT_NEGATIVE,
    Checker,
    Fault,
    Range,
)
from owlgrid_service.rpc.validation.problem import problem_faults


def solve_faults(message: solve_pb2.SolveRequest | jobs_pb2.StartSolveRequest) -> list[Fault]:
    request = _with_problem(Checker(message))
    _check_options(request.part("options"))
    _check_layout(request.part("initial_layout"), message.problem)
    return request.faults


def start_faults(message: jobs_pb2.StartSolveRequest) -> list[Fault]:
    faults, length = solve_faults(message), len(message.request_id)
    if length > LONGEST_ID:
        faults.append(
            Fault("request_id", f"must have at most {LONGEST_ID} characters, not {length}")
        )
    return faults


def job_id_faults(message: jobs_pb2.WatchSolveRequest | jobs_pb2.CancelSolveRequest) -> list[Fault]:
    return [] if message.id else [Fault("id", "is required")]


def list_faults(message: jobs_pb2.ListSolvesRequest) -> list[Fault]:
    request = Checker(message)
    request.numbers(page_size=NOT_NEGATIVE)
    if not re.fullmatch("[0-9]{0,18}", message.page_token):
        request.add("page_token", "is not the next_page_token of an answer")
    return request.faults


def siting_faults(message: siting_pb2.SuggestSitesRequest) -> list[Fault]:
    request, farm = _with_problem(Checker(message), needs_sites=False), message.problem.farm
    settings, sites = request.part("settings"), {site.id for site in farm.sites}
    settings.optional_numbers(
        count=LIMIT, distance_m=Range(1, LENGTH.most), time_limit_s=Range(least=1e-9)
    )
    settings.numbers(threads=NOT_NEGATIVE, seed=NOT_NEGATIVE)
    if message.settings.like:
        settings.reference("like", sites, "site")
    if farm.routes:
        request.add("farm.routes", "would leave a new site without a route; remove the list")
    for i, route in enumerate(message.problem.rules.required_routes):
        if sites & {route.a, route.b}:
            request.add(f"rules.required_routes[{i}]", "ends at a site, and so fixes a platform")
    return request.faults


def evaluate_faults(message: evaluate_pb2.EvaluateRequest) -> list[Fault]:
    request = _with_problem(Checker(message))
    if request.require("layout"):
        _check_layout(request.part("layout"), message.problem)
    if request.has("monte_carlo"):
        request.part("monte_carlo").numbers(years=Range(least=2), seed=NOT_NEGATIVE)
    return request.faults


def power_flow_faults(message: power_flow_pb2.PowerFlowRequest) -> list[Fault]:
    request = _with_problem(Checker(message))
    if request.require("layout"):
        _check_layout(request.part("layout"), message.problem)
    settings, per_unit = request.part("settings"), "it is per unit: 1.05 is 105%"
    settings.optional_numbers(
        min_voltage_pu=Range(most=1, hint=f"{per_unit}, and the grid is at 1"),
        max_voltage_pu=Range(1, 2, hint=f"{per_unit}, and the grid is at 1"),
        max_loading=Range(0.01, 10, hint=per_unit),
        fault_current_pu=Range(most=20, hint="it is a multiple of the rated current"),
    )
    factor = message.settings.power_factor
    if settings.has("power_factor") and not 0.5 <= abs(factor) <= 1:
        cause = (
            f"must be from 0.5 to 1, or from -0.5 to -1 to absorb reactive power, not {factor:g}"
        )
        settings.add("power_factor", cause)
    return request.faults


def sweep_faults(message: sweep_pb2.SweepRequest) -> list[Fault]:
    """A faulty variation fails only itself, so it is no fault of the request."""
    request = _with_problem(Checker(message))
    _check_options(request.part("options"))
    if not message.variations:
        request.add("variations", "needs at least one variation")
    return request.faults


def export_faults(message: export_pb2.ExportModelRequest) -> list[Fault]:
    request = _with_problem(Checker(message))
    _check_options(request.part("options"))
    if message.options.method in (
        solve_pb2.METHOD_HEURISTIC,
        solve_pb2.METHOD_BENDERS,
        solve_pb2.METHOD_COLUMN_GENERATION,
    ):
        request.add("options.method", "has no single model to export; use complete or compact")
    request.enum("format")
    return request.faults


def _with_problem(request: Checker, *, needs_sites: bool = True) -> Checker:
    """Paths inside the problem start at the problem, as they do in a case file."""
    if request.require("problem"):
        request.faults += problem_faults(request.message.problem, needs_sites=needs_sites)
    return request


def _check_options(options: Checker) -> None:
    method_is_known = options.enum("method")
    options.optional_numbers(time_limit_s=Range(least=1e-9))
    options.fraction("gap")
    options.numbers(threads=NOT_NEGATIVE, seed=NOT_NEGATIVE, search_rounds=NOT_NEGATIVE)
    benders = options.part("benders")
    benders.enum("partition")
    benders.numbers(states_in_master=NOT_NEGATIVE)
    if method_is_known and options.message.method != solve_pb2.METHOD_BENDERS:
        for field, _ in benders.message.ListFields():
            if field.name != "textbook":
                benders.add(field.name, "applies only when the method is benders")
            elif options.message.method != solve_pb2.METHOD_COMPLETE:
                benders.add(field.name, "applies only when the method is benders or complete")


def _check_layout(layout: Checker, problem: problem_pb2.Problem) -> None:
    """Only what keeps a layout from being priced. A broken rule is for the evaluation to name."""
    farm, catalog = problem.farm, problem.catalog
    sites = {site.id for site in farm.sites}
    nodes = sites | {turbine.id for turbine in farm.turbines} | {farm.shore.id}
    cable_types = {cable.id for cable in catalog.cables}
    transformer_types = {unit.id for unit in catalog.transformers}
    for cable in layout.each("cables"):
        cable.reference("a", nodes, "turbine, site or shore")
        cable.reference("b", nodes, "turbine, site or shore")
        cable.reference("type", cable_types, "cable in the catalog")
        cable.numbers(count=NOT_NEGATIVE)
        for bend in cable.each("via"):
            bend.position()
    for platform in layout.each("platforms"):
        platform.reference("site", sites, "site")
        if platform.message.transformer_type:
            platform.reference("transformer_type", transformer_types, "transformer in the catalog")
            platform.numbers(transformer_count=Range(least=1, hint="transformer_type is set"))
        elif (
            platform.numbers(transformer_count=NOT_NEGATIVE) and platform.message.transformer_count
        ):
            platform.add("transformer_type", "is required, since transformer_count is set")
