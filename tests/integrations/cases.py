"""A small array-only case with failures, which needs nothing but the client."""

from pathlib import Path

import numpy as np

import owlgrid

EXAMPLES = Path(__file__).parents[2] / "examples"
TURBINES = np.array(
    [
        (700 * column + 90 * row**2, 800 * row + 60 * column)
        for row in range(3)
        for column in range(3)
    ],
    dtype=float,
)
SITE = np.array([[-600.0, 700.0]])
QUICK = {"method": "heuristic", "search_rounds": 4}


def case():
    problem = owlgrid.load_problem(EXAMPLES / "barrow.json")
    problem.ClearField("farm")
    for number, (x_m, y_m) in enumerate(TURBINES):
        problem.farm.turbines.add(id=f"T{number}", x_m=x_m, y_m=y_m, rated_mw=3)
    problem.farm.sites.add(id="S", x_m=SITE[0, 0], y_m=SITE[0, 1])
    return problem
