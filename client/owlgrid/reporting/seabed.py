"""The tables of what a layout's cables meet on the seabed: zones and assets."""

from owlgrid.design import Design, connections
from owlgrid.reporting.table import Row, Table
from owlgrid.text import kilometres, money, span, units
from owlgrid.v1.problem_pb2 import Problem

_NOTE = "Every parallel cable counts. The cables' prices include these amounts."


def cables_in_zones(problem: Problem, design: Design) -> Table:
    laid, rows = connections(problem, design), []
    for zone in problem.farm.zones:
        inside = [(c.count, c.zones_m[zone.id]) for c in laid if zone.id in c.zones_m]
        if metres := sum(count * length_m for count, length_m in inside):
            cables = f"{sum(count for count, _ in inside):,}"
            rows.append(
                Row([zone.id, cables, kilometres(metres), money(metres * zone.extra_cost_per_m)])
            )
    return Table("Cables in zones", ["Zone", "Cables", "Length", "Added price"], rows, note=_NOTE)


def crossings(problem: Problem, design: Design) -> Table:
    prices = {asset.id: asset.crossing_cost for asset in problem.farm.assets}
    found = [(each, c) for c in connections(problem, design) for each in c.crossings]
    rows = [
        Row(
            [
                crossing.asset,
                span(connection.cable.a, connection.cable.b),
                units(connection.count, connection.cable.type),
                f"{crossing.at.x_m:,.0f}",
                f"{crossing.at.y_m:,.0f}",
                money(connection.count * prices[crossing.asset])
                if crossing.asset in prices
                else "",
            ]
        )
        for crossing, connection in sorted(found, key=lambda pair: pair[0].asset)
    ]
    headers = ["Asset", "Cable", "Type", "East, m", "North, m", "Added price"]
    return Table("Crossings of assets", headers, rows, 3, _NOTE)
