"""The gain of moving turbines with their cables priced: by owlgrid, and by OptiWindNet.

Both go on from the positions that are best for energy alone. It needs the extra topfarm.
"""

import argparse
import time
import warnings

import numpy as np
from topfarm.cost_models.electrical.optiwindnet_wrapper import WFNComponent

from examples.topfarm.move_turbines import TURBINE_MW, Farm
from owlgrid.integrations.connection import shared_client
from owlgrid.integrations.topfarm import OwlgridComponent


def gains(seed: int) -> list[float]:
    farm = Farm(seed=seed)
    # Twice, so that the others gain nothing by merely having had more iterations.
    first = farm.for_energy(farm.start)
    baseline, case = farm.verdict(farm.for_energy(first)), farm.case(first)
    cost = shared_client().solve(case).cost
    cables = [(int(c.rated_mw / TURBINE_MW), c.cost_per_m) for c in case.catalog.cables]
    figures = [baseline.electric_total]
    for component, output, per_year in (
        (OwlgridComponent(case), "electric_total", 1.0),
        (
            WFNComponent(first, np.zeros((1, 2)), cables),
            "cabling_cost",
            cost.annuity / cost.investment,
        ),
    ):
        began = time.perf_counter()
        at = farm.with_cables(first, component, output, per_year)
        seconds = time.perf_counter() - began
        figures += farm.verdict(at).profit - baseline.profit, seconds
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=3)
    warnings.simplefilter("ignore")
    print("| Start | Cables after | owlgrid: gain | Time, s | OptiWindNet: gain | Time, s |")
    print("| --- |", *["---: |"] * 5)
    rows = []
    for seed in range(parser.parse_args().starts):
        rows.append(gains(seed))
        print(f"| {seed + 1} |", *(f"{figure:,.0f} |" for figure in rows[-1]), flush=True)
    print("| Mean |", *(f"{figure:,.0f} |" for figure in np.mean(rows, axis=0)))


if __name__ == "__main__":
    main()
