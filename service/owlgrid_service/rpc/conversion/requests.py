"""Messages that passed validation, as domain objects with every default filled in."""

from collections.abc import Iterable
from enum import Enum
from typing import Any, TypeVar

from google.protobuf.message import Message

from owlgrid.v1 import (
    export_pb2,
    layout_pb2,
    power_flow_pb2,
    problem_pb2,
    siting_pb2,
    solve_pb2,
    wind_pb2,
)
from owlgrid_service.domain.layout import Cable, Layout, Platform
from owlgrid_service.domain.power_flow import PowerFlowSettings
from owlgrid_service.domain.problem import (
    ArrayVoltage,
    Asset,
    CableType,
    Catalog,
    Economics,
    Farm,
    ListedRoute,
    Point,
    Problem,
    RequiredRoute,
    Rules,
    Shore,
    Site,
    TransformerType,
    Turbine,
    WindScenario,
    Zone,
)
from owlgrid_service.domain.siting import SitingSettings
from owlgrid_service.domain.solve import BendersOptions, ModelFormat, Options
from owlgrid_service.domain.wind import FarmOutput, PowerCurve, Weibull, WindRequest, WindSpeeds

Member = TypeVar("Member", bound=Enum)


def read_problem(message: problem_pb2.Problem) -> Problem:
    economics = message.economics
    return Problem(
        farm=_farm(message.farm),
        catalog=_catalog(message.catalog),
        wind=tuple(WindScenario(s.power_pu, s.hours) for s in message.wind.scenarios),
        economics=Economics(
            lifetime_years=economics.lifetime_years or Economics.lifetime_years,
            interest_rate=economics.interest_rate,
            energy_price_per_mwh=economics.energy_price_per_mwh,
        ),
        rules=_rules(message.rules),
    )


def read_layout(message: layout_pb2.Layout) -> Layout:
    return Layout(
        cables=tuple(
            Cable(c.a, c.b, c.type, c.count or 1, c.normally_open, _points(c.via))
            for c in message.cables
        ),
        platforms=tuple(
            Platform(p.site, p.transformer_type or None, p.transformer_count)
            for p in message.platforms
        ),
    )


def read_options(message: solve_pb2.Options, default_threads: int, memory_mb: int) -> Options:
    benders = message.benders
    return Options(
        method=_member(solve_pb2.Method.Name(message.method), Options.method),
        threads=message.threads or default_threads,
        seed=message.seed,
        ignore_failures=message.ignore_failures,
        benders=BendersOptions(
            partition=_member(
                solve_pb2.Partition.Name(benders.partition), BendersOptions.partition
            ),
            states_in_master=benders.states_in_master,
            textbook=benders.textbook,
        ),
        search_rounds=message.search_rounds or None,
        all_routes=message.all_routes,
        memory_mb=memory_mb,
        **_present(message, "time_limit_s", "gap"),
    )


def read_power_flow_settings(message: power_flow_pb2.PowerFlowSettings) -> PowerFlowSettings:
    return PowerFlowSettings(**{field.name: value for field, value in message.ListFields()})


def read_siting_settings(message: siting_pb2.SitingSettings) -> SitingSettings:
    return SitingSettings(**{field.name: value for field, value in message.ListFields()})


def read_model_format(message: export_pb2.ExportModelRequest) -> ModelFormat:
    return _member(export_pb2.ModelFormat.Name(message.format), ModelFormat.LP)


def read_wind_request(message: wind_pb2.BuildWindScenariosRequest) -> WindRequest:
    curve = PowerCurve(
        speeds_m_s=tuple(point.speed_m_s for point in message.power_curve),
        power_mw=tuple(point.power_mw for point in message.power_curve),
    )
    source: Weibull | WindSpeeds | FarmOutput
    if message.HasField("weibull"):
        source = Weibull(curve, message.weibull.scale_m_s, message.weibull.shape)
    elif message.HasField("wind_speeds"):
        speeds = message.wind_speeds
        source = WindSpeeds(curve, tuple(speeds.speeds_m_s), tuple(speeds.weights))
    else:
        source = FarmOutput(tuple(message.farm_output.power_mw), message.farm_output.rated_mw)
    return WindRequest(source, message.scenarios or WindRequest.scenarios)


def _farm(message: problem_pb2.Farm) -> Farm:
    return Farm(
        turbines=tuple(
            Turbine(t.id, (t.x_m, t.y_m), t.rated_mw, t.riser_m, t.max_cables or None)
            for t in message.turbines
        ),
        sites=tuple(map(_site, message.sites)),
        shore=_shore(message.shore) if message.HasField("shore") else None,
        routes=tuple(ListedRoute(r.a, r.b, r.length_m or None) for r in message.routes),
        boundary=_outline(message.boundary) or None,
        obstacles=tuple(map(_outline, message.obstacles)),
        name=message.name,
        zones=tuple(
            Zone(z.id, _outline(z), z.extra_cost_per_m, **_present(z, "failure_factor"))
            for z in message.zones
        ),
        assets=tuple(Asset(a.id, _points(a.points), a.crossing_cost) for a in message.assets),
    )


def _shore(message: problem_pb2.Shore) -> Shore:
    return Shore(message.id, (message.x_m, message.y_m), message.short_circuit_mva)


def _site(message: problem_pb2.Site) -> Site:
    return Site(
        id=message.id,
        at=(message.x_m, message.y_m),
        substation_cost=message.substation_cost,
        collection_point_cost=message.collection_point_cost,
        export_length_m=message.export_length_m or None,
        riser_m=message.riser_m,
        feeder_cost=message.feeder_cost,
        export_via=_points(message.export_via),
        short_circuit_mva=message.short_circuit_mva,
        substation_only=message.substation_only,
        **_present(message, "max_feeders", "max_mw"),
    )


def _catalog(message: problem_pb2.Catalog) -> Catalog:
    voltages = (ArrayVoltage(v.voltage_kv, v.cost_per_turbine) for v in message.array_voltages)
    return Catalog(
        cables=tuple(map(_cable_type, message.cables)),
        transformers=tuple(map(_transformer_type, message.transformers)),
        branch_cost=message.branch_cost,
        compensation_cost_per_mvar=message.compensation_cost_per_mvar,
        array_voltages=tuple(voltages),
        **_present(message, "frequency_hz"),
    )


def _cable_type(message: problem_pb2.CableType) -> CableType:
    voltage_class = problem_pb2.VoltageClass.Name(message.voltage_class)
    return CableType(
        id=message.id,
        rated_mw=message.rated_mw,
        cost_per_m=message.cost_per_m,
        voltage_class=_member(voltage_class, CableType.voltage_class),
        connection_cost=message.connection_cost,
        failures_per_km_year=message.failures_per_km_year,
        repair_hours=message.repair_hours,
        resistance_ohm_per_km=message.resistance_ohm_per_km,
        voltage_kv=message.voltage_kv,
        max_length_m=message.max_length_m or None,
        repair_cost=message.repair_cost,
        termination_failures_per_year=message.termination_failures_per_year,
        capacitance_uf_per_km=message.capacitance_uf_per_km,
        reactance_ohm_per_km=message.reactance_ohm_per_km,
        short_circuit_ka=message.short_circuit_ka,
        inductance_mh_per_km=message.inductance_mh_per_km,
        rated_a=message.rated_a,
    )


def _transformer_type(message: problem_pb2.TransformerType) -> TransformerType:
    return TransformerType(
        id=message.id,
        rated_mw=message.rated_mw,
        cost=message.cost,
        output=_member(problem_pb2.VoltageClass.Name(message.output), TransformerType.output),
        failures_per_year=message.failures_per_year,
        repair_hours=message.repair_hours,
        loss_fraction=message.loss_fraction,
        repair_cost=message.repair_cost,
        input_kv=message.input_kv or None,
        impedance_pu=message.impedance_pu,
        rated_mva=message.rated_mva,
    )


def _rules(message: problem_pb2.Rules) -> Rules:
    return Rules(
        topology=_member(problem_pb2.Topology.Name(message.topology), Rules.topology),
        allow_curtailment=message.allow_curtailment,
        allow_crossings=message.allow_crossings,
        straight_cables=message.straight_cables,
        slack_fraction=message.slack_fraction,
        separation_m=message.separation_m,
        approach_m=message.approach_m or None,
        required_routes=tuple(
            RequiredRoute(r.a, r.b, r.type or None) for r in message.required_routes
        ),
        forbidden_routes=tuple((route.a, route.b) for route in message.forbidden_routes),
        **_present(
            message,
            "clearance_m",
            "max_platforms",
            "max_feeders",
            "max_parallel_cables",
            "max_transformers",
            "max_export_cables",
            "max_turbine_cables",
            "max_feeder_mw",
            "max_cable_types",
        ),
    )


def _points(messages: Iterable[problem_pb2.Point]) -> tuple[Point, ...]:
    return tuple((point.x_m, point.y_m) for point in messages)


def _outline(message: problem_pb2.Polygon | problem_pb2.Zone) -> tuple[Point, ...]:
    """Each corner once, although the message may repeat the first at the end."""
    points = _points(message.points)
    return tuple(point for i, point in enumerate(points) if point != points[i - 1])


def _present(message: Message, *names: str) -> dict[str, Any]:
    """The optional fields that are set, so that the others keep the domain's defaults."""
    return {name: getattr(message, name) for name in names if message.HasField(name)}


def _member(name: str, default: Member) -> Member:
    """The member that a value such as TOPOLOGY_RINGS names, from the default's enum."""
    return next((member for member in type(default) if name.endswith(f"_{member.name}")), default)
