"""The tables of a case's engineering rules and prices. What is unset is left out."""

from collections.abc import Mapping, Sequence

from owlgrid.equipment import charging_types
from owlgrid.reporting.table import Row, Table, facts_table, given
from owlgrid.text import counted, kilovolts, number, span
from owlgrid.v1.problem_pb2 import Problem

_DEFAULT_APPROACH_FACTOR = 5
_DEFAULT_FREQUENCY_HZ = 50


def rules(problem: Problem) -> Table:
    limits, turbines = problem.rules, problem.farm.turbines
    approach_m = limits.approach_m or _DEFAULT_APPROACH_FACTOR * limits.separation_m
    own: dict[int, list[str]] = {}
    for turbine in turbines:
        if turbine.max_cables:
            own.setdefault(turbine.max_cables, []).append(turbine.id)
    facts = {
        "Cables at a turbine": given(limits.max_turbine_cables, "at most {}"),
        **{f"Cables at {_some(ids)}": f"at most {most}" for most, ids in sorted(own.items())},
        "Load of a feeder": given(limits.max_feeder_mw, "at most {} MW"),
        "Array cable types": given(limits.max_cable_types, "at most {}"),
        "Slack": given(100 * limits.slack_fraction, "{}%"),
        "Risers at turbines": _range_m([turbine.riser_m for turbine in turbines]),
        "Separation of cables": given(limits.separation_m, "{} m"),
        "Approach, exempt from it": given(approach_m if limits.separation_m else 0, "{} m"),
        "Required routes": ", ".join(
            span(route.a, route.b) + (f" as {route.type}" if route.type else "")
            for route in limits.required_routes
        ),
        "Forbidden routes": ", ".join(span(route.a, route.b) for route in limits.forbidden_routes),
    }
    return facts_table("Engineering rules", facts)


def prices(problem: Problem) -> Table:
    catalog = problem.catalog
    has_charging = bool(charging_types(catalog, problem.farm))
    frequency_hz = catalog.frequency_hz or _DEFAULT_FREQUENCY_HZ * has_charging
    facts = {
        "Branch at a turbine": given(catalog.branch_cost, "{} per cable beyond the second"),
        **{
            f"Equipment for {kilovolts(each.voltage_kv)}": given(
                each.cost_per_turbine, "{} per turbine"
            )
            for each in catalog.array_voltages
        },
        "Compensation": given(catalog.compensation_cost_per_mvar, "{} per Mvar"),
        "Fault level at the shore": given(problem.farm.shore.short_circuit_mva, "{} MVA"),
        "Grid frequency": given(frequency_hz, "{} Hz"),
    }
    return facts_table("Switchgear and compensation", facts)


def cables(problem: Problem) -> Table:
    headers = ["Type", "Price of a repair", "Failures of ends a year", "µF per km"]
    figures = {
        c.id: (c.repair_cost, c.termination_failures_per_year, c.capacitance_uf_per_km)
        for c in problem.catalog.cables
    }
    return _where_set("Repairs and charging of cables", headers, figures)


def reactances(problem: Problem) -> Table:
    headers = ["Type", "Reactance, Ω per km", "mH per km", "Withstands, kA"]
    figures = {
        c.id: (c.reactance_ohm_per_km, c.inductance_mh_per_km, c.short_circuit_ka)
        for c in problem.catalog.cables
    }
    return _where_set("Reactances and fault ratings of cables", headers, figures)


def site_conditions(problem: Problem) -> list[Table]:
    farm = problem.farm
    headers = ["Site", "Riser, m", "Price of a switch bay", "Most feeders", "Most MW"]
    sites = {
        s.id: (
            s.riser_m,
            s.feeder_cost,
            s.max_feeders,
            s.max_mw,
            len(s.export_via),
            s.short_circuit_mva,
        )
        for s in farm.sites
    }
    zones = [
        Row(
            [
                zone.id,
                number(zone.extra_cost_per_m),
                number(zone.failure_factor if zone.HasField("failure_factor") else 1),
            ]
        )
        for zone in farm.zones
    ]
    assets = [Row([asset.id, number(asset.crossing_cost)]) for asset in farm.assets]
    return [
        _where_set("Sites", [*headers, "Bends of the export course", "Fault level, MVA"], sites),
        Table("Zones", ["Zone", "Added price per m", "Failure factor"], zones),
        Table("Assets", ["Pipeline or cable", "Price of a crossing"], assets),
    ]


def _where_set(title: str, headers: list[str], figures: Mapping[str, Sequence[float]]) -> Table:
    rows = [Row([name, *map(given, own)]) for name, own in figures.items() if any(own)]
    return Table(title, headers, rows).without_empty_columns()


def _some(ids: Sequence[str]) -> str:
    return ", ".join(ids) if len(ids) <= 8 else f"{ids[0]} and {counted(len(ids) - 1, 'other')}"


def _range_m(lengths_m: Sequence[float]) -> str:
    least, most = min(lengths_m, default=0), max(lengths_m, default=0)
    return given(most, "{} m" if least == most else f"{number(least)} to {{}} m")
