"""A domain problem as a message, for sending random farms to a server."""

from dataclasses import asdict

from owlgrid.v1 import problem_pb2
from owlgrid_service.domain.problem import Problem


def problem_message(problem: Problem) -> problem_pb2.Problem:
    farm, catalog = problem.farm, problem.catalog
    return problem_pb2.Problem(
        farm={
            "name": farm.name,
            "turbines": [_node(turbine) for turbine in farm.turbines],
            "sites": [_node(site) for site in farm.sites],
            "shore": _node(farm.shore) if farm.shore else None,
            "routes": [asdict(route) for route in farm.routes],
            "boundary": _polygon(farm.boundary) if farm.boundary else None,
            "obstacles": [_polygon(obstacle) for obstacle in farm.obstacles],
            "zones": [_with_points(zone, "outline") for zone in farm.zones],
            "assets": [_with_points(asset, "course") for asset in farm.assets],
        },
        catalog=asdict(catalog)
        | {
            "cables": [_named(each, "voltage_class", "VOLTAGE_CLASS") for each in catalog.cables],
            "transformers": [_named(t, "output", "VOLTAGE_CLASS") for t in catalog.transformers],
        },
        wind={"scenarios": [asdict(scenario) for scenario in problem.wind]},
        economics=asdict(problem.economics),
        rules=_named(problem.rules, "topology", "TOPOLOGY")
        | {"forbidden_routes": [{"a": a, "b": b} for a, b in problem.rules.forbidden_routes]},
    )


def _node(node) -> dict:
    fields = asdict(node)
    fields["x_m"], fields["y_m"] = fields.pop("at")
    if "export_via" in fields:
        fields["export_via"] = _polygon(node.export_via)["points"]
    return fields


def _with_points(item, name: str) -> dict:
    fields = asdict(item)
    points = fields.pop(name)
    return fields | _polygon(points)


def _polygon(points) -> dict:
    return {"points": [{"x_m": x, "y_m": y} for x, y in points]}


def _named(item, enum_field: str, prefix: str) -> dict:
    return asdict(item) | {enum_field: f"{prefix}_{getattr(item, enum_field).name}"}
