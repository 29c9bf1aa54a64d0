"""The report: one HTML file that needs nothing else."""

import base64
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from owlgrid.design import Design, as_design
from owlgrid.documents import Html
from owlgrid.drawing import bounds_svg, loading_svg, single_line_svg, voltages_svg
from owlgrid.drawing.map import FULL_WIDTH, draw_map
from owlgrid.drawing.sheet import Sheet
from owlgrid.extras import require
from owlgrid.reporting import assumptions, edits, figures, seabed, verdict
from owlgrid.reporting import power_flow as electrical
from owlgrid.reporting.comparison import comparison
from owlgrid.reporting.table import Table
from owlgrid.text import TIMES, energy, money, percent, printable
from owlgrid.v1.power_flow_pb2 import PowerFlowResponse
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Progress, Result

if TYPE_CHECKING:
    import jinja2

_HALF_WIDTH = 470
_LOSSES_SHOWN = 10


def report_html(
    problem: Problem,
    design: Design | Result,
    *,
    compare: Design | Result | None = None,
    progress: Iterable[Progress] = (),
    power_flow: PowerFlowResponse | None = None,
) -> Html:
    """The report on a layout. `compare` is set beside it, and `progress` gives the bounds plot.

    `power_flow` is that of the layout, and adds a part on it.
    """
    design = as_design(problem, design)
    designs = [replace(design, name=design.name or "Proposed")]
    if compare is not None:
        reference = as_design(problem, compare)
        designs.insert(0, replace(reference, name=reference.name or "Reference"))
    compared = len(designs) > 1
    full = Sheet.for_designs(problem, designs, FULL_WIDTH)
    sheet = Sheet.for_designs(problem, designs, _HALF_WIDTH) if compared else full
    # Maps at half the width give the overview. A large farm needs the full width for its names.
    enlarged = designs if compared and not sheet.names_turbines else []
    bounded = [e for e in progress if e.HasField("upper_bound") or e.HasField("lower_bound")]
    templates = load_templates()
    script = templates.get_template("tooltips.js").render()
    page = templates.get_template("report.html").render(
        title=problem.farm.name or "Wind farm",
        size=verdict.farm_size(problem),
        columns=[_column(problem, each, sheet) for each in designs],
        comparison=comparison(problem, *designs) if compared else None,
        edits=_edits(problem, designs[-1], designs[0] if compared else None),
        enlarged=[(each.name, draw_map(problem, each, full)) for each in enlarged],
        bounds=bounds_svg(bounded) if bounded else None,
        power_flow=_power_flow(problem, design, power_flow) if power_flow else None,
        solve=assumptions.provenance(design.result) if design.result else None,
        settings=assumptions.settings(problem),
        catalog=assumptions.catalog(problem),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return Html(page)


def load_templates() -> "jinja2.Environment":
    """Templates that escape every value, or an error if Jinja is not installed."""
    jinja = require("jinja2", "The report")
    templates: jinja2.Environment = jinja.Environment(
        loader=jinja.PackageLoader("owlgrid.reporting"),
        autoescape=True,
        undefined=jinja.StrictUndefined,
        finalize=_typeset,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates


def _typeset(value: object) -> object:
    """Plain text made printable, with a count kept on the line of its type."""
    if type(value) is not str:
        return value
    return printable(value).replace(f" {TIMES} ", f"\N{NO-BREAK SPACE}{TIMES}\N{NO-BREAK SPACE}")


@dataclass(frozen=True)
class _Column:
    """All that the page says of one layout."""

    name: str
    headline: str
    is_valid: bool
    built: str
    proof: str
    warnings: list[str]
    highlights: list[tuple[str, str]]
    map: str
    violations: Table
    wide_tables: list[Table]
    narrow_tables: list[Table]


def _column(problem: Problem, design: Design, sheet: Sheet) -> _Column:
    result = design.result
    return _Column(
        name=design.name,
        headline=verdict.headline(design),
        is_valid=verdict.is_valid(design),
        built=" ".join(verdict.what_is_built(problem, design)),
        proof=" ".join(verdict.how_sure(problem, result)) if result else "",
        warnings=verdict.warnings(design),
        highlights=_highlights(problem, design),
        map=draw_map(problem, design, sheet),
        violations=figures.violations(design),
        wide_tables=[
            figures.cost_breakdown(problem, design),
            figures.bill_of_materials(problem, design),
            seabed.cables_in_zones(problem, design),
            seabed.crossings(problem, design),
            figures.greatest_losses(problem, design, _LOSSES_SHOWN),
        ],
        narrow_tables=[figures.energy_balance(design), figures.monte_carlo(design)],
    )


def _edits(problem: Problem, design: Design, compared: Design | None) -> dict[str, object]:
    tables, baseline = [edits.changed_cables(design)], design.baseline
    if baseline and design.layout.cables and not (compared and compared.layout == baseline.layout):
        tables.insert(0, replace(comparison(problem, baseline, design), title="Cost of the edits"))
    cost = " ".join(edits.cost_of_edits(problem, design))
    return {"made": edits.edits_made(problem, design), "cost": cost, "tables": tables}


def _power_flow(problem: Problem, design: Design, flow: PowerFlowResponse) -> dict[str, object]:
    first, highest = flow.states[0].name, loading_svg(problem, design, flow, highest=True)
    pictures = [
        ("Single-line diagram", first, single_line_svg(flow)),
        ("Loading", first, loading_svg(problem, design, flow)),
        ("Loading", "the highest of each cable in any state", highest),
    ]
    pictures += [
        ("Voltage along each feeder", state.name, voltages_svg(flow, number))
        for number, state in enumerate(flow.states)
        if state.voltages_pu and state.generation_mw
    ]
    return {
        "passes": not flow.violations,
        "headline": electrical.headline(flow),
        "scope": electrical.scope(flow),
        "warnings": electrical.warnings(flow),
        "findings": [
            electrical.violations(flow),
            electrical.worst_states(flow),
            electrical.fault_currents(flow),
        ],
        "pictures": pictures,
        "details": [
            electrical.switching(flow),
            electrical.settings(flow),
            electrical.typical_values(flow),
        ],
    }


def _highlights(problem: Problem, design: Design) -> list[tuple[str, str]]:
    cost, flows = design.evaluation.cost, design.evaluation.reliability
    if not design.evaluation.HasField("cost"):
        return []
    highlights = [("Total cost a year", money(cost.total))] if verdict.is_yearly(problem) else []
    highlights.append(("Investment", money(cost.investment)))
    if cost.repairs:
        highlights.append(("Repairs a year", money(cost.repairs)))
    if flows.HasField("generation_ratio"):
        highlights.append(("Not served, MWh a year", energy(flows.energy_not_served_mwh)))
        highlights.append(("Generation ratio", percent(flows.generation_ratio)))
    if design.result and design.result.HasField("gap"):
        highlights.append(("Gap to the lower bound", percent(max(design.result.gap, 0))))
    return highlights
