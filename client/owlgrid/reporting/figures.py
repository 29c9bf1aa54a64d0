"""The tables about one layout. They group the service's figures, and price nothing themselves."""

from collections import defaultdict

from owlgrid.design import KIND_NAMES, Design, converter_types, platform_kind
from owlgrid.reporting.table import Row, Table
from owlgrid.reporting.verdict import is_yearly
from owlgrid.text import (
    counted,
    energy,
    kilometres,
    money,
    percent,
    position,
    sentence_case,
    span,
    units,
)
from owlgrid.v1.evaluate_pb2 import Violation
from owlgrid.v1.layout_pb2 import (
    COMPONENT_KIND_PLATFORM,
    COMPONENT_KIND_TURBINE_EQUIPMENT,
    Component,
)
from owlgrid.v1.problem_pb2 import Problem


def bill_of_materials(problem: Problem, design: Design) -> Table:
    """What to buy. Lengths count every parallel cable."""
    ratings = {cable.id: cable.rated_mw for cable in problem.catalog.cables}
    sites = {site.id for site in problem.farm.sites}
    lots: defaultdict[tuple[str, str], list[Component]] = defaultdict(list)
    parts = design.evaluation.reliability.components
    for part in sorted(parts, key=lambda p: (p.kind, ratings.get(p.type, 0))):
        place = part.a if part.a in sites else "at turbines"
        lots[_item(problem, design, part), part.type or place].append(part)
    rows = [
        Row(
            [
                sentence_case(item),
                type_id,
                f"{sum(part.count or 1 for part in lot):,}",
                kilometres(metres) if (metres := sum(p.length_m * p.count for p in lot)) else "",
                money(sum(part.investment for part in lot)),
            ]
        )
        for (item, type_id), lot in lots.items()
    ]
    if rows:
        rows.append(
            Row(["Total", "", "", "", money(design.evaluation.cost.investment)], is_sum=True)
        )
    return Table(
        "Bill of materials", ["Item", "Type or site", "Units", "Length", "Investment"], rows, 2
    )


def cost_breakdown(problem: Problem, design: Design) -> Table:
    """The total, split by what was bought and by how energy is lost."""
    cost, reliability = design.evaluation.cost, design.evaluation.reliability
    bought: defaultdict[str, float] = defaultdict(float)
    lost: defaultdict[str, float] = defaultdict(float)
    repaired: defaultdict[str, float] = defaultdict(float)
    for part in sorted(reliability.components, key=lambda part: part.kind):
        item = _item(problem, design, part)
        items = item if part.kind == COMPONENT_KIND_TURBINE_EQUIPMENT else f"{item}s"
        bought[items] += part.investment
        repaired[f"repairs of {items}"] += part.repairs
        lost[f"energy lost to {item} failures"] += part.energy_not_served_mwh
    lost["energy curtailed"] = reliability.curtailed_mwh
    amounts = {
        **_shared_out(cost.annuity, bought, "annuity of the investment"),
        **_shared_out(cost.energy_not_served, lost, "energy not served"),
        "energy lost as heat": cost.losses,
        **_shared_out(cost.repairs, repaired, "repairs"),
    }
    rows = [
        Row([sentence_case(name), money(amount), percent(share, 1)], share)
        for name, amount in amounts.items()
        if cost.total and (share := amount / cost.total) > 1e-9
    ]
    if design.evaluation.HasField("cost"):
        rows.append(Row(["Total", money(cost.total), ""], is_sum=True))
    if not is_yearly(problem):
        return Table("Cost breakdown", ["Cause", "Investment", "Share"], rows)
    note = f"Equipment counts as the annuity of its price, {money(cost.investment)} in all."
    return Table("Cost breakdown", ["Cause", "Cost a year", "Share"], rows, note=note)


def _shared_out(amount: float, weights: dict[str, float], whole: str) -> dict[str, float]:
    total = sum(weights.values())
    return {name: amount * w / total for name, w in weights.items()} if total else {whole: amount}


def greatest_losses(problem: Problem, design: Design, most: int) -> Table:
    """The components that lose the most energy, to failures and as heat together."""
    parts = design.evaluation.reliability.components
    losers = sorted((part for part in parts if _lost(part) > 1e-9), key=_lost, reverse=True)
    total = sum(map(_lost, losers))
    fails, heats = any(p.energy_not_served_mwh for p in losers), any(p.losses_mwh for p in losers)

    def row(name: str, type_: str, lot: list[Component]) -> Row:
        failures = energy(sum(part.energy_not_served_mwh for part in lot)) if fails else ""
        heat = energy(sum(part.losses_mwh for part in lot)) if heats else ""
        share = sum(map(_lost, lot)) / total
        return Row([name, type_, failures, heat, percent(share, 1)], share)

    rows = []
    for part in losers[:most]:
        where = span(part.a, part.b) if part.b else f"at {part.a}"
        name = f"{sentence_case(_item(problem, design, part))} {where}"
        rows.append(row(name, units(part.count, part.type), [part]))
    if rest := losers[most:]:
        rows.append(row(counted(len(rest), "other"), "", rest))
    headers = ["Component", "Type", "Failures", "Heat", "Share"]
    return Table("Greatest losses, MWh a year", headers, rows, 2).without_empty_columns()


def _lost(part: Component) -> float:
    return part.energy_not_served_mwh + part.losses_mwh


def energy_balance(design: Design) -> Table:
    flows = design.evaluation.reliability
    delivered = flows.energy_offered_mwh - flows.energy_not_served_mwh - flows.losses_mwh
    amounts = {
        "Offered by the wind": flows.energy_offered_mwh,
        "Curtailed with nothing failed": flows.curtailed_mwh,
        "Lost to failures": flows.energy_not_served_mwh - flows.curtailed_mwh,
        "Lost as heat": flows.losses_mwh,
        "Delivered": delivered,
    }
    rows = [
        Row(
            [name, energy(mwh), percent(mwh / flows.energy_offered_mwh)], is_sum=name == "Delivered"
        )
        for name, mwh in amounts.items()
        if flows.energy_offered_mwh and (mwh > 1e-6 or name == "Delivered")
    ]
    return Table("Energy", ["", "MWh a year", "Share"], rows)


def monte_carlo(design: Design) -> Table:
    simulated = design.evaluation.monte_carlo
    amounts = {
        "Expected, one failure at a time (N-1)": energy(
            design.evaluation.reliability.energy_not_served_mwh
        ),
        "Simulated mean": energy(simulated.mean_mwh),
        "95% confidence interval of the mean": (
            f"{energy(simulated.mean_low_mwh)} to {energy(simulated.mean_high_mwh)}"
        ),
        "Exceeded one year in ten (P90)": energy(simulated.p90_mwh),
        "Exceeded one year in a hundred (P99)": energy(simulated.p99_mwh),
    }
    rows = [Row(pair) for pair in amounts.items() if simulated.years]
    note = f"{counted(simulated.years, 'year')} simulated, with any number of units down at once."
    return Table("Monte Carlo", ["Energy not served", "MWh a year"], rows, note=note)


def violations(design: Design) -> Table:
    rows = [Row([v.rule, v.message, place_of(v)]) for v in design.evaluation.violations]
    return Table("Violations", ["Rule", "What is wrong", "Where"], rows, 3).without_empty_columns()


def place_of(violation: Violation) -> str:
    """Empty for a rule that has no one place."""
    return position(violation.at.x_m, violation.at.y_m) if violation.HasField("at") else ""


def _item(problem: Problem, design: Design, part: Component) -> str:
    if part.kind == COMPONENT_KIND_PLATFORM:
        built = (p for p in design.layout.platforms if p.site == part.a)
        return next((platform_kind(problem, platform) for platform in built), "platform")
    if not part.b and part.type in converter_types(problem):
        return "converter"
    return KIND_NAMES.get(part.kind, "component")
