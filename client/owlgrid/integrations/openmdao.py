"""The electric system as an OpenMDAO component."""

from collections.abc import Mapping, Sequence
from typing import Any

from owlgrid.extras import importing_extra

with importing_extra("openmdao"):
    import numpy as np
    import openmdao.api as om

from owlgrid.integrations.cabling import QUANTITIES, Cabling, Quantity
from owlgrid.integrations.incremental import IncrementalSolver, NoLayoutError
from owlgrid.integrations.positions import Floats, positions_of
from owlgrid.v1.problem_pb2 import Problem

INPUTS = ("x_turbines", "y_turbines", "x_sites", "y_sites")
_FARTHEST_M = 1e8  # that the server takes


class ElectricSystem(om.ExplicitComponent):  # type: ignore[misc]
    """Designs the case's layout anew for each set of positions. `solver.latest` holds the last.

    The inputs are `x_turbines`, `y_turbines`, `x_sites` and `y_sites`. The outputs are `total`,
    `investment` and `array_length`, whose partials are those of the layout as it stands.
    `options` are the keywords of `IncrementalSolver`.
    """

    def __init__(self, problem: Problem, **options: Any) -> None:
        super().__init__()
        self.solver = IncrementalSolver(problem, **options)

    def setup(self) -> None:
        for name, values in zip(INPUTS, coordinates_of(self.solver.problem), strict=True):
            self.add_input(name, values, units="m")
        self.add_output("total", desc="Annuity, losses, lost energy and repairs, in money a year")
        self.add_output("investment", desc="In the case's money")
        self.add_output("array_length", units="m", desc="Of all array cables and ties")
        self.declare_partials(QUANTITIES, INPUTS)

    def compute(self, inputs: Any, outputs: Any) -> None:
        cabling = cabling_at(self.solver, [inputs[name] for name in INPUTS])
        for quantity in QUANTITIES:
            outputs[quantity] = cabling.value(quantity)

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        cabling = cabling_at(self.solver, [inputs[name] for name in INPUTS])
        set_partials(partials, cabling, {quantity: quantity for quantity in QUANTITIES}, INPUTS)


def coordinates_of(problem: Problem) -> list[Floats]:
    """The turbines' x and y, then the sites'."""
    return [*positions_of(problem.farm.turbines).T, *positions_of(problem.farm.sites).T]


def cabling_at(solver: IncrementalSolver, coordinates: Sequence[Floats]) -> Cabling:
    """They are ordered as `coordinates_of` gives them."""
    coordinates = [np.ravel(each) for each in coordinates]  # Ard gives its substations a row each.
    # An AnalysisError tells a driver that only this point has failed.
    if not (abs(np.concatenate(coordinates)) < _FARTHEST_M).all():
        raise om.AnalysisError(f"A position is not a finite number below {_FARTHEST_M:g} m.")
    try:
        return solver.solve(np.column_stack(coordinates[:2]), np.column_stack(coordinates[2:]))
    except NoLayoutError as error:
        raise om.AnalysisError(str(error)) from error


def partials_of(cabling: Cabling, quantity: Quantity) -> list[Floats]:
    """Ordered as `coordinates_of` gives the coordinates."""
    turbines, sites = cabling.gradient(quantity)
    return [*turbines.T, *sites.T]


def set_partials(
    partials: Any, cabling: Cabling, outputs: Mapping[str, Quantity], inputs: Sequence[str]
) -> None:
    for output, quantity in outputs.items():
        for name, values in zip(inputs, partials_of(cabling, quantity), strict=True):
            partials[output, name] = values
