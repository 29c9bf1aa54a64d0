"""Two layouts' main figures, side by side."""

from collections.abc import Callable

from owlgrid.design import Design
from owlgrid.equipment import array_voltages_kv
from owlgrid.reporting.table import Row, Table
from owlgrid.reporting.verdict import is_yearly
from owlgrid.text import energy, kilometres, kilovolts, money, percent
from owlgrid.v1.layout_pb2 import COMPONENT_KIND_ARRAY_CABLE, COMPONENT_KIND_TIE
from owlgrid.v1.problem_pb2 import Problem

Format = Callable[[float], str]


def comparison(problem: Problem, first: Design, second: Design) -> Table:
    """The difference is the second less the first. A figure that either lacks is left out."""
    before, after = _measures(problem, first), _measures(problem, second)
    rows = []
    for name, (old, show) in before.items():
        if name not in after or not (old or after[name][0]):
            continue
        new = after[name][0]
        size = show(abs(new - old))
        same = size == show(0) or abs(new - old) <= 1e-9 * abs(old)
        change = "" if same else ("+" if new > old else "\N{MINUS SIGN}") + size
        is_total = name.startswith("Total")
        if is_total and change and old:
            change += f" ({percent(abs(new - old) / old)})"
        rows.append(Row([name, show(old), show(new), change], is_sum=is_total))
    return Table("Comparison", ["", first.name, second.name, "Difference"], rows)


def _measures(problem: Problem, design: Design) -> dict[str, tuple[float, Format]]:
    evaluation, cost = design.evaluation, design.evaluation.cost
    measures: dict[str, tuple[float, Format]] = {}
    if not evaluation.HasField("cost"):
        return measures
    if is_yearly(problem):
        measures |= {
            "Investment": (cost.investment, money),
            "Annuity": (cost.annuity, money),
            "Cost of energy not served": (cost.energy_not_served, money),
            "Cost of heat": (cost.losses, money),
        }
    measures["Repairs"] = (cost.repairs, money)
    measures["Total a year" if is_yearly(problem) else "Total investment"] = (cost.total, money)
    if evaluation.HasField("reliability"):
        array_m = sum(
            part.length_m * part.count
            for part in evaluation.reliability.components
            if part.kind in (COMPONENT_KIND_ARRAY_CABLE, COMPONENT_KIND_TIE)
        )
        not_served = evaluation.reliability.energy_not_served_mwh
        measures["Array cable, with ties"] = (array_m, kilometres)
        crossings = sum(p.count * len(p.crossings) for p in evaluation.reliability.components)
        measures["Crossings of assets"] = (crossings, "{:,.0f}".format)
        measures["Energy not served, MWh a year"] = (not_served, energy)
        measures["Generation ratio"] = (evaluation.reliability.generation_ratio, percent)
    if len(voltages := array_voltages_kv(problem, design.layout)) == 1:
        measures["Array voltage"] = (voltages[0], kilovolts)
    measures["Violations"] = (len(evaluation.violations), "{:,.0f}".format)
    return measures
