"""What an engineer's edits were, what they cost, and which cables they changed."""

from collections import Counter

from owlgrid.design import Design
from owlgrid.editing._baseline import OutdatedDesign, RepricedDesign
from owlgrid.editing.routes import Change, changes, same_equipment
from owlgrid.editing.wording import listed
from owlgrid.reporting.table import Row, Table, facts_table
from owlgrid.reporting.verdict import is_yearly, total_cost
from owlgrid.text import counted, money, percent, sentence_case, span, units
from owlgrid.v1.layout_pb2 import Cable, Layout
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import STOP_REASON_INTERRUPTED

# A smaller share of the total is rounding.
_SAME = 1e-9


def edits_made(problem: Problem, design: Design) -> Table:
    facts = listed(problem, design.edits) if design.edits else {}
    return facts_table("Edits", {sentence_case(kind): words for kind, words in facts.items()})


def cost_of_edits(problem: Problem, design: Design) -> list[str]:
    """The difference from the baseline, and how much it proves."""
    if not (design.edits and design.evaluation.HasField("cost")):
        return []
    if not (baseline := design.baseline):
        return ["The unedited case was not solved, so the cost of the edits is unknown."]
    old, new = baseline.evaluation.cost, design.evaluation.cost
    amounts = _difference(old.total, new.total)
    if is_yearly(problem):
        share = f" ({percent(abs(new.total / old.total - 1))})" if old.total else ""
        amounts += " a year" + share * (amounts != "the same")
        amounts += f", and {_difference(old.investment, new.investment)} in investment"
    other = "the best one found without edits" if baseline.result else f'"{baseline.name}"'
    sentences = [f"The edited layout, against {other}, costs {amounts}."]
    sentences += _what_the_baseline_costs(problem, baseline)
    if baseline.result and baseline.result.stop_reason == STOP_REASON_INTERRUPTED:
        sentences.append("The solve without edits was interrupted.")
    if broken := len(baseline.evaluation.violations):
        breaches = counted(broken, "violation")
        sentences.append(
            f"That layout has {breaches} of the case's rules, so it is no alternative."
        )
    return [*sentences, *_how_sure(problem, design, baseline), _changed(design, baseline)]


def _what_the_baseline_costs(problem: Problem, baseline: Design) -> list[str]:
    if isinstance(baseline, RepricedDesign):
        return [
            "That layout has no cost of its own to compare, so it is priced on the case as it "
            "stands, and any change of the case is left out."
        ]
    if not isinstance(baseline, OutdatedDesign):
        return []
    own = total_cost(problem, baseline.evaluation.cost.total)
    sentences = [
        f"That is the change from the result's own cost of {own}, and it includes what has "
        "changed in the case since."
    ]
    if baseline.repriced and baseline.repriced.HasField("cost"):
        today = total_cost(problem, baseline.repriced.cost.total)
        broken = len(baseline.repriced.violations)
        breaches = f", with {counted(broken, 'violation')} of its rules" if broken else ""
        sentences.append(f"On the case as it stands, that layout would cost {today}{breaches}.")
    return sentences


def _difference(old: float, new: float) -> str:
    if abs(new - old) <= _SAME * abs(old):
        return "the same"
    return f"{money(abs(new - old))} {'more' if new > old else 'less'}"


def _how_sure(problem: Problem, design: Design, baseline: Design) -> list[str]:
    solves = [each.result for each in (design, baseline) if each.result]
    if not all(result.HasField("lower_bound") for result in solves):
        return ["Without a lower bound, it is unknown how much of that is due to the edits."]
    total = design.evaluation.cost.total
    difference = total - baseline.evaluation.cost.total
    gaps = [max(result.cost.total - result.lower_bound, 0.0) for result in solves]
    if max(gaps, default=0) <= _SAME * total:
        return []
    sentences = []
    if design.result and baseline.result:
        least, most = money(max(difference - gaps[0], 0)), total_cost(problem, difference + gaps[1])
        sentences.append(f"By the bounds of both solves, the edits cost from {least} to {most}.")
    if abs(difference) < max(gaps):
        gap = total_cost(problem, max(gaps))
        sentences.append(f"The difference is smaller than the gap of {gap}, so it proves little.")
    elif not baseline.result:
        gap = total_cost(problem, gaps[0])
        sentences.append(f"Within the gap, a layout with the edits may be up to {gap} cheaper.")
    return sentences


def _changed(design: Design, baseline: Design) -> str:
    kinds = Counter(map(_kind, changes(_as_it_was(baseline), design.layout)))
    counts = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items())
    # A cable's length changes with the case, if one of its ends has moved.
    respect = " its ends, type or bends" if isinstance(baseline, OutdatedDesign) else ""
    sentence = f"Cables: {counts}." if counts else f"No cable changed{respect}."
    old, new = _platforms(_as_it_was(baseline)), _platforms(design.layout)
    return sentence if old == new else f"{sentence} Platforms: {new}, in place of {old or 'none'}."


def _as_it_was(baseline: Design) -> Layout:
    return baseline.original if isinstance(baseline, OutdatedDesign) else baseline.layout


def _platforms(layout: Layout) -> str:
    return " and ".join(
        sorted(
            f"{p.site} with {units(p.transformer_count, p.transformer_type)}"
            if p.transformer_type
            else p.site
            for p in layout.platforms
        )
    )


def changed_cables(design: Design, most: int | None = None) -> Table:
    found = []
    if design.baseline and design.layout.cables:
        found = changes(_as_it_was(design.baseline), design.layout)
    rows = [
        Row([span(cable.a, cable.b), _kind(change), *map(_equipment, change)])
        for change in found[:most]
        if (cable := change.after or change.before)
    ]
    rest = len(found) - len(rows)
    note = f"And {rest:,} more, which the report lists." if rest else ""
    return Table("Changed cables", ["Cable", "Change", "Before", "After"], rows, 4, note)


def _kind(change: Change) -> str:
    before, after = change
    if before is None or after is None:
        return "added" if before is None else "removed"
    if before.normally_open != after.normally_open:
        return "opened" if after.normally_open else "closed"
    return "rerouted" if same_equipment(before, after) else "resized"


def _equipment(cable: Cable | None) -> str:
    if cable is None:
        return ""
    return units(cable.count or 1, cable.type) + ", tie" * cable.normally_open
