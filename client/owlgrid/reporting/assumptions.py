"""The tables that say what a case assumes, with the defaults spelt out."""

from google.protobuf.descriptor import EnumDescriptor

from owlgrid.reporting import engineering
from owlgrid.reporting.table import Row, Table, facts_table, given
from owlgrid.reporting.verdict import is_yearly
from owlgrid.text import counted, kilometres, number
from owlgrid.v1 import problem_pb2
from owlgrid.v1.problem_pb2 import Problem, Site, Topology
from owlgrid.v1.solve_pb2 import Method, Result

_VOLTAGES = {problem_pb2.VOLTAGE_CLASS_HIGH_AC: "HVAC", problem_pb2.VOLTAGE_CLASS_HIGH_DC: "HVDC"}


def settings(problem: Problem) -> list[Table]:
    """The narrow tables."""
    tables = [_rules(problem), engineering.rules(problem), _economics(problem)]
    return [*tables, engineering.prices(problem), _wind(problem), _sites(problem)]


def catalog(problem: Problem) -> list[Table]:
    """The wide tables."""
    equipment = [_cables(problem), engineering.cables(problem), engineering.reactances(problem)]
    return [*equipment, _transformers(problem), *engineering.site_conditions(problem)]


def provenance(result: Result) -> Table:
    """How a layout was found."""
    size = result.model_size
    model = f"{counted(size.variables, 'variable')}, {counted(size.constraints, 'constraint')}"
    return facts_table(
        "The solve",
        {
            "Method": _word(Method.DESCRIPTOR, result.method),
            "Time": f"{result.elapsed_s:,.1f} s",
            "Iterations": given(result.iterations),
            "Candidate routes": given(result.candidate_routes),
            "Model": model if size.variables else "",
            "Software": ", ".join(" ".join(item) for item in sorted(result.versions.items())),
        },
    )


def _rules(problem: Problem) -> Table:
    rules, farm = problem.rules, problem.farm
    crossings = "Crossings of new cables" if farm.assets else "Crossings"
    facts = {
        "Topology": _word(Topology.DESCRIPTOR, rules.topology) or "loops",
        "Curtailment": "allowed" if rules.allow_curtailment else "none: firm capacity",
        crossings: "allowed" if rules.allow_crossings else "forbidden",
        "Bends": "forbidden" if rules.straight_cables else "allowed",
        "Clearance": f"{number(rules.clearance_m if rules.HasField('clearance_m') else 30)} m",
        "Routes": f"only the {len(farm.routes):,} listed" if farm.routes else "any",
        "Platforms": f"at most {rules.max_platforms or 1}",
        "Parallel array cables": f"at most {rules.max_parallel_cables or 1}",
        "Feeders per platform": _limit(rules.max_feeders),
    }
    if farm.HasField("shore"):
        facts["Transformers per platform"] = _limit(rules.max_transformers)
        facts["Export cables per platform"] = _limit(rules.max_export_cables)
    return facts_table("Rules", facts | {"Coordinate system": farm.crs})


def _economics(problem: Problem) -> Table:
    economics = problem.economics
    facts = {
        "Lifetime": f"{number(economics.lifetime_years or 1)} years",
        "Interest": f"{number(100 * economics.interest_rate)}%",
        "Value of energy": f"{number(economics.energy_price_per_mwh)} per MWh",
    }
    return facts_table(
        "Economics", facts if is_yearly(problem) else {"Total cost": "the investment"}
    )


def _wind(problem: Problem) -> Table:
    rows = [
        Row([f"{scenario.power_pu:.1%} of rating", number(round(scenario.hours, 1))])
        for scenario in problem.wind.scenarios
    ]
    return Table("Wind", ["Output", "Hours a year"], rows)


def _collection_point(site: Site) -> str:
    return "not offered" if site.substation_only else number(site.collection_point_cost)


def _sites(problem: Problem) -> Table:
    headers = ["Site", "Substation", "Collection point", "Export route"]
    rows = [
        Row(
            [
                site.id,
                number(site.substation_cost),
                _collection_point(site) if problem.farm.HasField("shore") else "",
                kilometres(site.export_length_m) if site.export_length_m else "",
            ]
        )
        for site in problem.farm.sites
    ]
    return Table("Prices of platforms", headers, rows).without_empty_columns()


def _cables(problem: Problem) -> Table:
    headers = ["Type", "Class", "MW", "kV", "Price per m", "Price of ends"]
    headers += ["Failures per km and year", "Repair, h", "Ω per km", "Longest, m"]
    rows = []
    for cable in problem.catalog.cables:
        figures = [cable.rated_mw, cable.voltage_kv, cable.cost_per_m, cable.connection_cost]
        figures += [cable.failures_per_km_year, cable.repair_hours]
        figures += [cable.resistance_ohm_per_km, cable.max_length_m]
        voltage = _VOLTAGES.get(cable.voltage_class, "medium")
        rows.append(Row([cable.id, voltage, *map(given, figures)]))
    return Table("Cables on offer", headers, rows, 2).without_empty_columns()


def _transformers(problem: Problem) -> Table:
    headers = ["Type", "Output", "MW", "Price", "Failures a year", "Repair, h", "Heat, %"]
    headers += ["Price of a repair", "Input, kV", "Impedance, %"]
    rows = []
    for unit in problem.catalog.transformers:
        figures = [unit.rated_mw, unit.cost, unit.failures_per_year, unit.repair_hours]
        figures += [100 * unit.loss_fraction, unit.repair_cost, unit.input_kv]
        figures.append(100 * unit.impedance_pu)
        rows.append(Row([unit.id, _VOLTAGES.get(unit.output, "HVAC"), *map(given, figures)]))
    return Table("Transformers on offer", headers, rows, 2).without_empty_columns()


def _word(enum: EnumDescriptor, value: int) -> str:
    """An enum's value as people say it, such as "loops". Empty if unspecified or unknown."""
    known = enum.values_by_number.get(value) if value else None
    return str(known.name).partition("_")[2].lower() if known else ""


def _limit(most: int) -> str:
    return f"at most {most}" if most else "no limit"
