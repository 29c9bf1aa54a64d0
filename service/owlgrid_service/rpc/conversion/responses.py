"""Layouts, evaluations and results as messages."""

from dataclasses import asdict
from enum import Enum
from functools import cache
from importlib.metadata import version
from typing import Any

from owlgrid.v1 import (
    evaluate_pb2,
    layout_pb2,
    power_flow_pb2,
    problem_pb2,
    siting_pb2,
    solve_pb2,
    wind_pb2,
)
from owlgrid_service.domain.layout import (
    Component,
    Cost,
    Evaluation,
    Layout,
    Reliability,
    Violation,
)
from owlgrid_service.domain.power_flow import BusKind, PowerFlow
from owlgrid_service.domain.problem import Point, Site
from owlgrid_service.domain.simulation import MonteCarlo
from owlgrid_service.domain.siting import Suggestion
from owlgrid_service.domain.solve import Event, Incumbent, Result
from owlgrid_service.domain.wind import ReducedWind


def write_layout(layout: Layout) -> layout_pb2.Layout:
    return layout_pb2.Layout(
        cables=[
            layout_pb2.Cable(
                a=cable.a,
                b=cable.b,
                type=cable.type,
                count=cable.count,
                normally_open=cable.normally_open,
                via=map(_point, cable.via),
            )
            for cable in layout.cables
        ],
        platforms=[layout_pb2.Platform(**vars(platform)) for platform in layout.platforms],
    )


def write_event(event: Event) -> solve_pb2.SolveResponse:
    if isinstance(event, Incumbent):
        incumbent = solve_pb2.Incumbent(
            layout=write_layout(event.layout),
            cost=_cost(event.evaluation.cost),
            elapsed_s=event.elapsed_s,
        )
        return solve_pb2.SolveResponse(incumbent=incumbent)
    return solve_pb2.SolveResponse(progress=solve_pb2.Progress(gap=event.gap, **asdict(event)))


def write_result(result: Result) -> solve_pb2.Result:
    best = result.best
    return solve_pb2.Result(
        status=solve_pb2.Status.Value(f"STATUS_{result.status.name}"),
        layout=write_layout(best.layout) if best else None,
        cost=_cost(best.evaluation.cost) if best else None,
        reliability=_reliability(best.evaluation.reliability) if best else None,
        lower_bound=result.lower_bound,
        gap=result.gap,
        iterations=result.iterations,
        elapsed_s=result.elapsed_s,
        candidate_routes=result.candidate_routes,
        all_routes=result.all_routes,
        stop_reason=solve_pb2.StopReason.Value(f"STOP_REASON_{result.stop_reason.name}"),
        message=result.message,
        model_size=solve_pb2.ModelSize(**asdict(result.model_size)) if result.model_size else None,
        method=solve_pb2.Method.Value(f"METHOD_{result.options.method.name}"),
        versions=_versions(),
        ignore_failures=result.options.ignore_failures,
        warnings=result.warnings,
    )


def write_evaluation(
    evaluation: Evaluation, monte_carlo: MonteCarlo | None = None
) -> evaluate_pb2.EvaluateResponse:
    return evaluate_pb2.EvaluateResponse(
        cost=_cost(evaluation.cost),
        violations=map(_violation, evaluation.violations),
        reliability=_reliability(evaluation.reliability),
        monte_carlo=evaluate_pb2.MonteCarloResult(**asdict(monte_carlo)) if monte_carlo else None,
        gradient=[evaluate_pb2.NodeGradient(**vars(node)) for node in evaluation.gradient],
        warnings=evaluation.warnings,
    )


def write_power_flow(flow: PowerFlow) -> power_flow_pb2.PowerFlowResponse:
    """Its fields have the protocol's names all the way down."""

    def as_fields(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        return {name: _kind(value) if isinstance(value, Enum) else value for name, value in pairs}

    return power_flow_pb2.PowerFlowResponse(**asdict(flow, dict_factory=as_fields))


def write_suggestion(suggestion: Suggestion) -> siting_pb2.SuggestSitesResponse:
    fields: dict[str, Any] = dict(vars(suggestion))
    fields["sites"] = [vars(each) | {"site": _site(each.site)} for each in suggestion.sites]
    if suggestion.layout and suggestion.cost and (grid := suggestion.cost_map):
        fields["layout"], fields["cost"] = write_layout(suggestion.layout), _cost(suggestion.cost)
        fields["cost_map"] = vars(grid) | {"origin": _point(grid.origin)}
    return siting_pb2.SuggestSitesResponse(**fields)


def write_wind(wind: ReducedWind) -> wind_pb2.BuildWindScenariosResponse:
    scenarios = [problem_pb2.WindScenario(**asdict(scenario)) for scenario in wind.scenarios]
    return wind_pb2.BuildWindScenariosResponse(
        wind=problem_pb2.Wind(scenarios=scenarios),
        capacity_factor=wind.capacity_factor,
        rms_error_pu=wind.rms_error_pu,
        curtailment_error=wind.curtailment_error,
        losses_error=wind.losses_error,
    )


def _site(site: Site) -> problem_pb2.Site:
    fields: dict[str, Any] = vars(site) | {"export_via": map(_point, site.export_via)}
    fields["x_m"], fields["y_m"] = fields.pop("at")
    return problem_pb2.Site(**fields)


def _cost(cost: Cost) -> layout_pb2.Cost:
    return layout_pb2.Cost(total=cost.total, **asdict(cost))


def _reliability(reliability: Reliability) -> layout_pb2.Reliability:
    return layout_pb2.Reliability(
        energy_offered_mwh=reliability.energy_offered_mwh,
        energy_not_served_mwh=reliability.energy_not_served_mwh,
        curtailed_mwh=reliability.curtailed_mwh,
        losses_mwh=reliability.losses_mwh,
        generation_ratio=reliability.generation_ratio,
        components=map(_component, reliability.components),
    )


def _component(component: Component) -> layout_pb2.Component:
    fields: dict[str, Any] = vars(component) | {"kind": _kind(component.kind)}
    fields["zones"] = [{"zone": zone, "length_m": metres} for zone, metres in component.zones]
    fields["crossings"] = [{"asset": asset, "at": _point(at)} for asset, at in component.crossings]
    return layout_pb2.Component(**fields)


def _kind(kind: Enum) -> str:
    return f"{'BUS' if isinstance(kind, BusKind) else 'COMPONENT'}_KIND_{kind.name}"


def _violation(violation: Violation) -> evaluate_pb2.Violation:
    at = _point(violation.at) if violation.at else None
    return evaluate_pb2.Violation(
        rule=violation.rule, ids=violation.ids, message=violation.message, at=at
    )


def _point(at: Point) -> problem_pb2.Point:
    return problem_pb2.Point(x_m=at[0], y_m=at[1])


@cache
def _versions() -> dict[str, str]:
    return {package: version(package) for package in ("owlgrid", "highspy", "pyomo", "numba")}
