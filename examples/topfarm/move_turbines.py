"""Place turbines with TopFarm and PyWake: first for energy alone, then with their cables priced.

It needs the extra topfarm. The wind is Horns Rev 1's, and the cables are the modern example's.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from py_wake.examples.data.dtu10mw import DTU10MW
from py_wake.examples.data.hornsrev1 import Hornsrev1Site
from py_wake.literature.gaussian_models import Bastankhah_PorteAgel_2014
from topfarm import TopFarmGroup, TopFarmProblem
from topfarm.constraint_components.boundary import XYBoundaryConstraint
from topfarm.constraint_components.spacing import SpacingConstraint
from topfarm.cost_models.cost_model_wrappers import CostModelComponent
from topfarm.cost_models.py_wake_wrapper import PyWakeAEPCostModelComponent
from topfarm.easy_drivers import EasyScipyOptimizeDriver

import owlgrid
from owlgrid.integrations.connection import shared_client
from owlgrid.integrations.positions import Floats
from owlgrid.integrations.topfarm import OwlgridComponent

MODERN = owlgrid.load_problem(Path(__file__).parents[1] / "modern.json")
PRICE_PER_GWH = 1000 * MODERN.economics.energy_price_per_mwh
TURBINE_MW, MW_PER_KM2, LEAST_SPACING_M = 10, 4, 540
DIRECTIONS, SPEEDS = np.arange(0, 360, 3), np.arange(4, 26, 2)


class Verdict(NamedTuple):
    energy_gwh: float
    electric_total: float

    @property
    def profit(self) -> float:
        """A year's revenue less the electric system. All other costs stay as they are."""
        return PRICE_PER_GWH * self.energy_gwh - self.electric_total


class Farm:
    """A square lease, with its platform in the middle."""

    def __init__(self, turbines: int = 24, seed: int = 0, iterations: int = 150) -> None:
        self.turbines, self.iterations = turbines, iterations
        self.wakes = Bastankhah_PorteAgel_2014(Hornsrev1Site(), DTU10MW(), k=0.0325)
        half_m = 500 * np.sqrt(turbines * TURBINE_MW / MW_PER_KM2)
        self.boundary = half_m * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
        self.start = np.random.default_rng(seed).uniform(-half_m, half_m, (turbines, 2))

    def case(self, at: Floats) -> owlgrid.Problem:
        problem = owlgrid.Problem(wind=MODERN.wind, economics=MODERN.economics)
        problem.catalog.cables.extend(c for c in MODERN.catalog.cables if c.voltage_kv == 66)
        problem.farm.sites.add(id="S")
        for number, (x_m, y_m) in enumerate(at, 1):
            problem.farm.turbines.add(id=f"WT{number}", x_m=x_m, y_m=y_m, rated_mw=TURBINE_MW)
        return problem

    def for_energy(self, start: Floats) -> Floats:
        return self._optimised(start, [], {"AEP": PRICE_PER_GWH})

    def with_cables(self, start: Floats, cables: Any, output: str, per_year: float = 1) -> Floats:
        """`cables` is a component, and each unit of its `output` costs so much a year."""
        return self._optimised(start, [cables], {"AEP": PRICE_PER_GWH, output: -per_year})

    def verdict(self, at: Floats) -> Verdict:
        """With a full solve of the cables."""
        energy_gwh = float(self.wakes.aep(*at.T, wd=DIRECTIONS, ws=SPEEDS))
        return Verdict(energy_gwh, shared_client().solve(self.case(at)).cost.total)

    def _optimised(self, start: Floats, more: list[Any], weights: dict[str, float]) -> Floats:
        energy = PyWakeAEPCostModelComponent(
            self.wakes, self.turbines, wd=DIRECTIONS, ws=SPEEDS, objective=False
        )
        profit = CostModelComponent(
            input_keys=[(name, 0.0) for name in weights],
            n_wt=self.turbines,
            cost_function=lambda **values: sum(w * values[name] for name, w in weights.items()),
            cost_gradient_function=lambda **_: list(weights.values()),
            output_keys=["profit"],
            maximize=True,
        )
        problem = TopFarmProblem(
            {"x": start[:, 0], "y": start[:, 1]},
            TopFarmGroup([energy, *more, profit]),
            driver=EasyScipyOptimizeDriver(maxiter=self.iterations, tol=1e-8, disp=False),
            constraints=[XYBoundaryConstraint(self.boundary), SpacingConstraint(LEAST_SPACING_M)],
            expected_cost=1,
        )
        state = problem.optimize()[1]
        return np.column_stack([state["x"], state["y"]])


def main() -> None:
    farm = Farm()
    first = farm.for_energy(farm.start)
    both = farm.with_cables(first, OwlgridComponent(farm.case(first)), "electric_total")
    before, after = farm.verdict(first), farm.verdict(both)
    for name, verdict in ("Turbines first", before), ("With cables", after):
        print(f"{name}: {verdict.energy_gwh:,.1f} GWh, cables {verdict.electric_total:,.0f} a year")
    print(f"Gain: {after.profit - before.profit:,.0f} a year")


if __name__ == "__main__":
    main()
