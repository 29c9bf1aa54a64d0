"""The cable schedule, for a spreadsheet."""

import csv
import io
import re
from collections.abc import Sequence

from owlgrid.design import KIND_NAMES, Connection, Design, as_design, connections
from owlgrid.documents import Csv
from owlgrid.equipment import array_voltages_by_type, charging_types, prices_repairs
from owlgrid.lengths import Lengths
from owlgrid.text import printable
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result

_COLUMNS = (
    *("from", "to", "kind", "type", "count", "normally_open", "bends", "rated_mw"),
    *("length_m", "load_mw", "investment", "energy_not_served_mwh", "losses_mwh"),
)
# Where commas are decimal points, a spreadsheet begins a new cell after a semicolon.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")


def schedule_csv(problem: Problem, design: Design | Result) -> Csv:
    """A row for each connection: its ends, type, length, load, price and lost energy.

    Further columns follow where the case has slack, risers, charging, repairs, assets, zones or
    curtailment.
    """
    further, zones = further_columns(problem), [zone.id for zone in problem.farm.zones]
    columns = [*_COLUMNS, *further]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*columns, *(spreadsheet_cell(f"zone_m:{zone}") for zone in zones)])
    for connection in connections(problem, as_design(problem, design)):
        record, zones_m = cable_record(connection, further), connection.zones_m
        cells = [record.get(name) for name in columns]
        cells += [zones_m.get(zone, 0.0) if connection.figures else None for zone in zones]
        writer.writerow(map(spreadsheet_cell, cells))
    return Csv(text.getvalue())


def further_columns(problem: Problem) -> list[str]:
    """They depend on the case alone, so that all its schedules line up."""
    groups: dict[tuple[str, ...], object] = {
        ("route_length_m", "slack_m", "risers_m"): Lengths(problem).exceed_routes,
        ("voltage_kv",): array_voltages_by_type(problem.catalog),
        ("nominal_mw", "charging_mvar"): charging_types(problem.catalog, problem.farm),
        ("repairs",): prices_repairs(problem.catalog),
        ("crossings", "crossed_assets"): problem.farm.assets,
        ("zones",): problem.farm.zones,
        ("intact_flow_mw",): problem.rules.allow_curtailment,
    }
    return [name for names, applies in groups.items() if applies for name in names]


def cable_record(
    connection: Connection, further: Sequence[str] = ()
) -> dict[str, str | float | None]:
    """The facts of a connection by column. Those that are unknown are left out."""
    cable, figures = connection.cable, connection.figures
    record: dict[str, str | float | None] = {
        "from": cable.a,
        "to": cable.b,
        "kind": KIND_NAMES[connection.kind],
        "type": cable.type,
        "count": connection.count,
        "normally_open": cable.normally_open,
        "bends": len(cable.via),
        "rated_mw": connection.rated_mw,
    }
    more: dict[str, str | float | None] = {
        "route_length_m": connection.length.route_m,
        "slack_m": connection.length.slack_m,
        "risers_m": connection.length.risers_m,
        "voltage_kv": connection.voltage_kv,
        "nominal_mw": connection.nominal_mw,
    }
    if figures:
        record |= {name: getattr(figures, name) for name in _COLUMNS if name not in record}
        more |= {
            "charging_mvar": figures.charging_mvar,
            "repairs": figures.repairs,
            "intact_flow_mw": figures.intact_flow_mw,
            "crossings": len(figures.crossings),
            "crossed_assets": ", ".join(dict.fromkeys(each.asset for each in figures.crossings)),
            "zones": ", ".join(f"{each.zone}: {each.length_m:.0f} m" for each in figures.zones),
        }
    return record | {name: more[name] for name in further if name in more}


def spreadsheet_cell(value: str | float | None, decimals: int = 6) -> str:
    """The text of a cell. An apostrophe keeps a name that looks like a formula from being one."""
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", printable(value))
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:.{decimals}f}".rstrip("0").rstrip(".")
