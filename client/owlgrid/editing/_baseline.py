"""An earlier layout as the baseline of edits, although the case may have changed since."""

import math
from dataclasses import dataclass, field

from owlgrid.calls import SolveOptions
from owlgrid.client import Client
from owlgrid.design import Design
from owlgrid.editing._fitting import fit_layout
from owlgrid.recording import as_priced
from owlgrid.v1.evaluate_pb2 import EvaluateResponse
from owlgrid.v1.layout_pb2 import Layout
from owlgrid.v1.problem_pb2 import Problem
from owlgrid.v1.solve_pb2 import Result

# Totals that differ by a smaller share are one total, rounded in two ways.
_SAME = 1e-7


@dataclass(frozen=True)
class OutdatedDesign(Design):
    """A result of the case as it was. Its `evaluation` has the costs that the result states.

    `layout` is the part of `original` that the case still has places for. `repriced` is its
    evaluation on today's case, and None unless all of it fits.
    """

    original: Layout = field(default_factory=Layout)
    repriced: EvaluateResponse | None = None


@dataclass(frozen=True)
class RepricedDesign(Design):
    """A layout with no comparable cost of its own, so a change of the case cannot be seen."""


def earlier_design(
    client: Client, problem: Problem, options: SolveOptions, earlier: Result | Layout, name: str
) -> Design | None:
    """The baseline that a result or a layout gives. None if it has no cost and cannot be priced."""
    layout = earlier if isinstance(earlier, Layout) else earlier.layout
    fitted = fit_layout(problem, layout)
    repriced = None if fitted.misfits else client.evaluate(as_priced(problem, options), layout)
    if (
        isinstance(earlier, Layout)
        or not earlier.HasField("cost")
        or earlier.ignore_failures != bool(options.get("ignore_failures"))
    ):
        return RepricedDesign(layout, repriced, name) if repriced else None
    if repriced and math.isclose(repriced.cost.total, earlier.cost.total, rel_tol=_SAME):
        return Design(layout, repriced, name)
    stated = Design.from_result(earlier).evaluation
    if len(fitted.layout.cables) < len(layout.cables):
        stated.ClearField("reliability")  # Its components go by the order of the cables.
    return OutdatedDesign(fitted.layout, stated, name, original=layout, repriced=repriced)
