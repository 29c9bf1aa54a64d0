"""The electric system as a cost model of TopFarm."""

from typing import Any

from owlgrid.extras import importing_extra

with importing_extra("topfarm"):
    import numpy as np
    from topfarm.cost_models.cost_model_wrappers import CostModelComponent

from owlgrid.integrations.cabling import Quantity
from owlgrid.integrations.incremental import IncrementalSolver
from owlgrid.integrations.openmdao import cabling_at, coordinates_of, partials_of
from owlgrid.integrations.positions import Floats
from owlgrid.v1.problem_pb2 import Problem

_INPUTS = ("x", "y", "xs", "ys")
_OUTPUTS: dict[str, Quantity] = {
    "electric_total": "total",
    "cabling_cost": "investment",
    "network_length": "array_length",
}


class OwlgridComponent(CostModelComponent):  # type: ignore[misc]
    """Stands in for TopFarm's `WFNComponent`, and adds `electric_total`, in money a year.

    With `objective`, that total is what TopFarm minimises. `options` are the keywords of
    `IncrementalSolver`, and `solver.latest` holds the last layout.
    """

    def __init__(self, problem: Problem, *, objective: bool = False, **options: Any) -> None:
        self.solver = IncrementalSolver(problem, **options)
        turbines = len(problem.farm.turbines)
        super().__init__(
            input_keys=list(zip(_INPUTS, coordinates_of(problem), strict=True)),
            n_wt=turbines,
            cost_function=self._costs,
            cost_gradient_function=self._gradients,
            output_keys=list(_OUTPUTS),
            additional_output=[("terse_links", np.zeros(turbines))],
            objective=objective,
        )

    def _costs(self, **inputs: Floats) -> tuple[list[float], dict[str, list[int]]]:
        cabling = cabling_at(self.solver, [inputs[name] for name in _INPUTS])
        links = [uplink.parent for uplink in cabling.uplinks()]
        return list(map(cabling.value, _OUTPUTS.values())), {"terse_links": links}

    def _gradients(self, **inputs: Floats) -> list[list[Floats]]:
        """By input, then by output."""
        cabling = cabling_at(self.solver, [inputs[name] for name in _INPUTS])
        by_output = (partials_of(cabling, quantity) for quantity in _OUTPUTS.values())
        return [list(by_input) for by_input in zip(*by_output, strict=True)]
