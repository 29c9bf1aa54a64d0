"""In words: what the farm is, what was built, and how sure the solve is of it."""

from collections import defaultdict

from owlgrid.design import Connection, Design, connections, platform_kind
from owlgrid.editing.edits import EDITED, is_edited
from owlgrid.equipment import array_voltages_kv
from owlgrid.text import (
    counted,
    kilometres,
    kilovolts,
    megawatts,
    money,
    percent,
    sentence_case,
    span,
    units,
)
from owlgrid.v1 import solve_pb2
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result

_MOST_NAMED = 4
_ENDINGS = {
    solve_pb2.STOP_REASON_TIME_LIMIT: "reached its time limit",
    solve_pb2.STOP_REASON_WORK_LIMIT: "made all its search rounds",
    solve_pb2.STOP_REASON_EXHAUSTED: "had nothing more to try",
    solve_pb2.STOP_REASON_INTERRUPTED: "was interrupted",
    solve_pb2.STOP_REASON_SHUTDOWN: "was ended by the server's shutdown",
    solve_pb2.STOP_REASON_MEMORY_LIMIT: "ran out of memory",
    solve_pb2.STOP_REASON_WORKER_FAILED: "lost its worker",
}


def is_yearly(problem: Problem) -> bool:
    """Without economics the total is the investment, and "a year" would mislead."""
    return bool(problem.economics.ListFields())


def total_cost(problem: Problem, total: float) -> str:
    return f"{money(total)} a year" if is_yearly(problem) else money(total)


def farm_size(problem: Problem) -> str:
    farm = problem.farm
    rated_mw = sum(turbine.rated_mw for turbine in farm.turbines)
    size = f"{counted(len(farm.turbines), 'turbine')}, {megawatts(rated_mw)}"
    return size if farm.HasField("shore") else f"{size}, array only"


def what_is_built(problem: Problem, design: Design) -> list[str]:
    """A sentence for each platform, and for the array voltage, the ties and the seabed."""
    cables, sentences = connections(problem, design), []
    for platform in design.layout.platforms:
        here = [c for c in cables if platform.site in (c.cable.a, c.cable.b)]
        feeders = sum(not (c.is_export or c.cable.normally_open) for c in here)
        parts = [counted(feeders, "feeder")]
        if platform.transformer_type:
            parts.append(units(platform.transformer_count, platform.transformer_type))
        parts += [_export(c) for c in here if c.is_export]
        kind = sentence_case(platform_kind(problem, platform))
        sentences.append(f"{kind} at {platform.site}: {', '.join(parts)}.")
    if voltages := array_voltages_kv(problem, design.layout):
        sentences.append(f"Array voltage: {' and '.join(map(kilovolts, voltages))}.")
    return sentences + _ties(cables) + _on_the_seabed(problem, cables)


def _ties(cables: list[Connection]) -> list[str]:
    loaded, sentences = [cable for cable in cables if cable.intact_flow_mw], []
    if idle := sum(each.cable.normally_open for each in cables) - len(loaded):
        sentences.append(f"{counted(idle, 'tie')}, normally open, to close after a failure.")
    if loaded:
        flows = [f"{span(c.cable.a, c.cable.b)} {megawatts(c.intact_flow_mw)}" for c in loaded]
        named = ", ".join(flows[:_MOST_NAMED]) + " and more" * (len(flows) > _MOST_NAMED)
        carry = "carries" if len(loaded) == 1 else "carry"
        sentences.append(
            f"{counted(len(loaded), 'tie')} {carry} power with nothing failed, and must be closed "
            f"in strong wind: {named}."
        )
    return sentences


def _export(export: Connection) -> str:
    words = f"{units(export.count, export.cable.type)} to the shore"
    if export.charging_mvar and export.rated_mw is not None:
        charging = f"{export.charging_mvar:,.0f} Mvar of charging"
        words += f" ({megawatts(export.rated_mw)} after {charging})"
    return words


def _on_the_seabed(problem: Problem, cables: list[Connection]) -> list[str]:
    if not any(cable.figures for cable in cables):
        return []
    metres: defaultdict[str, float] = defaultdict(float)
    for cable in cables:
        for zone, length_m in cable.zones_m.items():
            metres[zone] += cable.count * length_m
    crossed = [each.asset for c in cables for each in c.crossings for _ in range(c.count)]
    sentences = []
    if len(metres) > _MOST_NAMED:
        sentences.append(f"Cables run in {len(metres):,} zones.")
    elif problem.farm.zones:
        lengths = ", ".join(f"{kilometres(m)} in {zone}" for zone, m in sorted(metres.items()))
        sentences.append(f"Cable in zones: {lengths or 'none'}.")
    if len(set(crossed)) > _MOST_NAMED:
        sentences.append(f"{len(crossed):,} crossings of {len(set(crossed)):,} assets.")
    elif problem.farm.assets:
        counts = ", ".join(f"{crossed.count(each)} of {each}" for each in sorted(set(crossed)))
        sentences.append(f"Crossings: {counts or 'none'}.")
    return sentences


def headline(design: Design) -> str:
    """The verdict in a few words."""
    if violations := design.evaluation.violations:
        return f"Invalid: {counted(len(violations), 'violation')}"
    if design.result is None:
        return "Obeys every rule" if design.evaluation.HasField("cost") else "Not evaluated"
    status = {
        solve_pb2.STATUS_OPTIMAL: "Optimal",
        solve_pb2.STATUS_FEASIBLE: "Feasible",
        solve_pb2.STATUS_INFEASIBLE: "Infeasible",
    }.get(design.result.status, "No layout found")
    return f"{status} with the edits" if is_edited(design.result) else status


def warnings(design: Design) -> list[str]:
    """Those of the solve, or else of the evaluation.

    The one that lists a solve's edits is for readers who lack their table.
    """
    given = design.result.warnings if design.result else design.evaluation.warnings
    return [text for text in given if not (design.edits and text.startswith(EDITED))]


def is_valid(design: Design) -> bool:
    return design.evaluation.HasField("cost") and not design.evaluation.violations


def how_sure(problem: Problem, result: Result) -> list[str]:
    """Why the solve ended, and what its bound proves."""
    ending = _ENDINGS.get(result.stop_reason, "finished")
    sentences = [f"The solve {ending} after {result.elapsed_s:,.1f} s."]
    if result.message:
        sentences.insert(0, sentence_case(result.message).rstrip(".") + ".")
    if result.HasField("lower_bound") and result.status != solve_pb2.STATUS_INFEASIBLE:
        routes = f"its {counted(result.candidate_routes, 'candidate route')}"
        routes = "any route that the case allows" if result.all_routes else routes
        bound = total_cost(problem, result.lower_bound)
        gap = f": a gap of {percent(max(result.gap, 0))}" if result.HasField("gap") else ""
        layout = "layout with the edits" if is_edited(result) else "layout"
        sentences.append(f"No {layout} on {routes} costs less than {bound}{gap}.")
    elif result.HasField("layout"):
        sentences.append("It proved no lower bound, so the gap is unknown.")
    if result.ignore_failures:
        sentences.append("Failures are left out of the costs and the bound.")
    return sentences
