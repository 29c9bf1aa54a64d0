"""Edits in words."""

from owlgrid.editing._fitting import new_turbines, routes_not_kept
from owlgrid.editing.edits import Edits
from owlgrid.editing.routes import array_of
from owlgrid.text import counted, span
from owlgrid.v1.problem_pb2 import Problem


def listed(problem: Problem, edits: Edits) -> dict[str, str]:
    """Each kind of edit that was made, with what it applies to."""
    facts = {
        "required": ", ".join(
            span(a, b) + (f" as {types[0]}" if any(types) else "") for a, b, *types in edits.require
        ),
        "forbidden": ", ".join(span(a, b) for a, b in edits.forbid),
    }
    if edits.keep is not None:
        array = array_of(problem, edits.keep)
        facts |= {
            "kept": f"{len(edits.kept(problem)):,} of {counted(len(array), 'route')}",
            "freed": ", ".join(dict.fromkeys(edits.free)),
            "new turbines": ", ".join(new_turbines(problem, edits.keep)),
        }
        for reason, cables in routes_not_kept(problem, edits.keep).items():
            facts[f"not kept, {reason}"] = ", ".join(span(cable.a, cable.b) for cable in cables)
    return {kind: subjects for kind, subjects in facts.items() if subjects}


def in_brief(problem: Problem, edits: Edits) -> str:
    return "; ".join(f"{kind} {subjects}" for kind, subjects in listed(problem, edits).items())
