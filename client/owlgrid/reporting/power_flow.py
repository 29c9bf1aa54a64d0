"""What the report and the terminal say of a power flow."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from itertools import chain, zip_longest

from owlgrid.reporting.table import Row, Table, facts_table
from owlgrid.text import counted, number, percent, sentence_case, span
from owlgrid.v1.power_flow_pb2 import (
    Branch,
    PowerFlowResponse,
    PowerFlowState,
    PowerFlowViolation,
)

_INTACT_STATES = 2
_SAME = 1e-6
_FIGURES = ["Lowest, pu", "Highest, pu", "Loading", "Losses, MW"]
_SEVERITIES: dict[str, Callable[[PowerFlowState], float]] = {
    "high voltage": lambda state: state.max_voltage_pu,
    "low voltage": lambda state: -(state.min_voltage_pu or 1),
    "loading": lambda state: state.max_loading,
    "losses": lambda state: state.losses_mw,
}


def headline(flow: PowerFlowResponse) -> str:
    count = len(flow.violations) + flow.omitted_violations
    return counted(count, "violation") if count else "Within all limits"


def scope(flow: PowerFlowResponse) -> str:
    """How many violations there are of each rule, and what was checked."""
    failures = counted(len(flow.states) - _INTACT_STATES, "single failure")
    sentence = f"Checked the intact system at full wind and at none, and {failures}."
    if broken := sum(bool(state.violations) for state in flow.states):
        sentence += f" A limit is passed in {broken:,} of these {len(flow.states):,} states."
    counts = [(each.rule, each.count) for each in flow.violation_counts]
    # A power flow that was saved without the counts has only its list.
    counts = counts or Counter(each.rule for each in flow.violations).most_common()
    by_rule = ", ".join(f"{count:,} {rule}" for rule, count in counts)
    return f"By rule: {by_rule}. {sentence}" if counts else sentence


def warnings(flow: PowerFlowResponse) -> list[str]:
    return [f"{value.field} is not given, so {value.effect}." for value in flow.missing_values]


def worst_states(flow: PowerFlowResponse) -> Table:
    """The intact states, and the state that is worst by each measure."""
    solved = [number for number, state in enumerate(flow.states) if state.converged]
    reasons: dict[int, list[str]] = {number: [] for number in range(_INTACT_STATES)}
    for reason, severity in _SEVERITIES.items() if solved else ():
        worst = max(severity(flow.states[i]) for i in solved)
        first = next(i for i in solved if severity(flow.states[i]) >= worst - _SAME)
        reasons.setdefault(first, []).append(reason)
    rows = [
        Row([sentence_case(flow.states[i].name), ", ".join(own), *_figures(flow.states[i])])
        for i, own in reasons.items()
    ]
    return Table("Worst states", ["State", "Worst in", *_FIGURES], rows, text_columns=2)


def violations(flow: PowerFlowResponse, most: int | None = None) -> Table:
    """One row for each element and rule, in its worst state. `most` is shared among the rules."""
    groups: dict[tuple[str, ...], list[PowerFlowViolation]] = defaultdict(list)
    for each in flow.violations:
        groups[each.rule, each.element, "" if each.ids else each.state].append(each)
    rows = []
    for group in _worst_of_each_rule(list(groups.values()), most):
        worst = max(group, key=lambda each: round(abs(each.value - each.limit) / _SAME))
        intact = any(each.state == flow.states[0].name for each in group)
        others = "intact, and " * (intact and worst.state != flow.states[0].name)
        others += f"{len(group) - 1 - bool(others):,}"
        rows.append(Row([worst.rule, worst.message, worst.state, others * (len(group) > 1)]))
    notes = []
    if len(groups) > len(rows):
        notes.append(f"And {len(groups) - len(rows):,} more.")
    if flow.omitted_violations:
        notes.append(f"The {flow.omitted_violations:,} mildest violations are left out.")
    headers = ["Rule", "What", "Worst state", "Other states"]
    return Table("Violations", headers, rows, 3, " ".join(notes)).without_empty_columns()


def _worst_of_each_rule(
    groups: list[list[PowerFlowViolation]], most: int | None
) -> list[list[PowerFlowViolation]]:
    """The rules take turns to choose their next group, and the groups keep their order."""
    by_rule: dict[str, list[int]] = defaultdict(list)
    for index, group in enumerate(groups):
        by_rule[group[0].rule].append(index)
    turns = chain.from_iterable(zip_longest(*by_rule.values()))
    chosen = [index for index in turns if index is not None][:most]
    return [groups[index] for index in sorted(chosen)]


def switching(flow: PowerFlowResponse) -> Table:
    rated_mw = sum(bus.rated_mw for bus in flow.network.buses)
    rows = [
        Row(
            [
                sentence_case(state.name.removesuffix(" out")),
                *_operations(state),
                _megawatts(rated_mw - state.generation_mw),
                *_figures(state)[:3],
                str(state.violations or ""),
            ]
        )
        for state in flow.states[_INTACT_STATES:]
    ]
    headers = ["Failure", "Close", "Open", "Lost, MW", *_FIGURES[:3], "Violations"]
    note = "At full wind. The failed unit is isolated at both ends, and no loop is left closed."
    if any(state.omitted_switching for state in flow.states):
        note += " The longest switchings are only counted, and --full-lists gives them all."
    table = Table("Switching for each failure", headers, rows, text_columns=3, note=note)
    return table.without_empty_columns()


def fault_currents(flow: PowerFlowResponse) -> Table:
    """The worst place of each cable type."""
    worst = {}
    pairs = zip(flow.network.lines, flow.cables, strict=True)
    for line, cable in sorted(pairs, key=lambda pair: pair[1].short_circuit_ka):
        if cable.HasField("short_circuit_ka"):
            withstands = number(line.short_circuit_ka) if line.short_circuit_ka else "not given"
            cells = [line.type, span(cable.a, cable.b), f"{cable.short_circuit_ka:.1f}", withstands]
            worst[line.type] = Row(cells)
    headers = ["Cable type", "Worst at", "Fault, kA", "Withstands, kA"]
    return Table("Fault currents", headers, list(worst.values()), text_columns=2)


def typical_values(flow: PowerFlowResponse) -> Table:
    rows = [Row([each.field, each.id, number(each.value)]) for each in flow.typical_values]
    note = "These stand in for data that the case lacks. Confirm them with your suppliers."
    return Table("Typical values", ["Field", "Of", "Value"], rows, text_columns=2, note=note)


def settings(flow: PowerFlowResponse) -> Table:
    given, factor = flow.settings, flow.settings.power_factor
    sense = "" if abs(factor) == 1 else ", supplying" if factor > 0 else ", absorbing"
    facts = {
        "Power factor of the turbines": number(abs(factor)) + sense,
        "Voltage band": f"{number(given.min_voltage_pu)} to {number(given.max_voltage_pu)} pu",
        "Highest loading": f"{number(100 * given.max_loading)}% of the rated current",
        "Fault current of a turbine": f"{number(given.fault_current_pu)} times its rated current",
    }
    return facts_table("Settings of the power flow", facts)


def _figures(state: PowerFlowState) -> list[str]:
    if not state.converged:
        return ["no solution", "", "", ""]
    voltages = (f"{pu:.4f}" if pu else "" for pu in (state.min_voltage_pu, state.max_voltage_pu))
    return [*voltages, percent(state.max_loading, 1), f"{state.losses_mw:,.3f}"]


def _operations(state: PowerFlowState) -> list[str]:
    """What is closed, and what is opened."""
    if state.omitted_switching:
        return [f"{counted(state.omitted_switching, 'operation')} in all", ""]
    return [_branches(state.closed), _branches(state.opened)]


def _branches(branches: Iterable[Branch]) -> str:
    return ", ".join(span(e.a, e.b) if e.b else f"transformers at {e.a}" for e in branches)


def _megawatts(mw: float) -> str:
    return f"{max(mw, 0):,.1f}"
